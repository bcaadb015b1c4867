"""The outlier page."""

import pandas as pd
import streamlit as st

import latentcore as lc
from latentcore import prose
from latentcore.charts import outliers as charts
from latentcore.columns import ORIGINAL_ROW
from latentcore.design.reshape import row_label
from pages.widgets.common.text import md
from pages.widgets.data.tables import download, show_table
from pages.widgets.forms.method_page import MethodPage
from pages.widgets.forms.model_form import STANDARD_ERRORS, pick_model, require_outcome
from pages.widgets.views import result_view as view

METHODS = {"interval": "Published rule", "robust": "Robust"}

page = MethodPage("outliers")
require_outcome(page)
with page.form("Find outliers"):
    formula = pick_model(page)
    method = page.choice(
        "Method",
        "method",
        list(METHODS),
        "robust",
        format_func=METHODS.get,
        help="The published rule removes rows outside the prediction band, round after round, and eats into clean "
        "data. The robust method also finds outliers that hide each other, and rarely flags a clean row.",
    )
    with page.advanced:
        settings = {
            "level": page.number(
                "Level",
                "level",
                0.95,
                0.5,
                0.9999,
                step=0.01,
                format="%.4g",
                help="Published rule: the band's coverage. Robust: the chance that a clean table gets no flag.",
            ),
            "min_removed": page.number(
                "Stop below this many rows a round",
                "min_removed",
                1,
                1,
                10**6,
                help="For the published rule.",
            ),
            "max_iter": page.number(
                "Most rounds", "max_iter", 50, 1, 1000, help="The search stops here at the latest."
            ),
            "standard_errors": page.choice(
                "Standard errors",
                "standard_errors",
                list(STANDARD_ERRORS),
                format_func=STANDARD_ERRORS.get,
                help="For the tables before and after. They do not change which rows go.",
            ),
            "seed": page.seed(),
        }
result = page.run(
    lambda progress: lc.find_outliers(
        formula, page.data, method=method, progress=progress, **settings, **page.roles
    )
)
removed = result.iteration.to_numpy() > 0


def flagged_rows() -> None:
    details = result.flagged.drop(columns="row").set_axis(pd.Index(result.flagged["row"], name=ORIGINAL_ROW))
    rows = pd.concat([details, view.numbered(page.data)[removed].set_axis(details.index)], axis=1)
    if len(rows):
        st.caption(
            "Check these rows before you drop them: an outlier may be an error, or the most telling row you have."
        )
        show_table(rows, exact=True)
    else:
        st.caption("No row was flagged.")
    with st.container(horizontal=True):
        download("The cleaned data (CSV)", lambda: view.numbered(page.data)[~removed], "cleaned")
        if len(rows):
            download("The flagged rows (CSV)", lambda: rows, "flagged")


def before_and_after() -> None:
    for name, fit in (("All rows", result.before), ("Kept rows", result.after)):
        test = (
            f", F = {prose.number(fit.f_statistic)} ({prose.p_value(fit.f_p_value)})" if fit.df_model else ""
        )
        st.markdown(f"**{name}** ({fit.n_rows:,}): R² = {fit.r_squared:.3f}{md(test)}")
        show_table(fit.coefficients)
    show_table(
        result.tables["fit"][["ss_total", "ss_explained", "ss_residual", "sigma", "adjusted_r_squared"]]
    )


def rounds() -> None:
    st.caption(
        f"How far the answer depends on the rows removed. The search ended because {md(result.stop_reason)}."
    )
    view.show_chart(charts.coefficient_paths(result), "paths")
    show_table(result.rounds)


def chosen_fit() -> lc.OLSResult:
    which = st.radio("Fit of", ["All rows", "Kept rows"], horizontal=True, **page.view_field("fit"))
    return result.before if which == "All rows" else result.after


def residuals() -> None:
    fit = chosen_fit()
    st.caption(
        "A good model leaves a level cloud on the left and a straight line on the right. Removed rows are coloured."
    )
    left, right = st.columns(2)
    with left:
        view.show_chart(charts.residual_chart(result, fit), "residuals")
    with right:
        view.show_kept_chart(page, "quantiles", lambda: charts.quantile_chart(result, fit), fit)


def influence() -> None:
    fit = chosen_fit()
    st.caption("Cook's distance is how far the fit would move without that one row.")
    view.show_chart(charts.influence_chart(result, fit), "influence")


def disagreements() -> None:
    table = result.tables["disagreements"]
    st.caption("Rows that only one method flags." if len(table) else "The two methods flag the same rows.")
    if len(table):
        show_table(table)


def the_rounds() -> None:
    number = last = len(result.steps)
    chart_place = st.container()
    if last > 1:
        number = st.select_slider(
            "Step through the rounds",
            range(1, last + 1),
            last,
            lambda k: "All rounds (slide to step through them)" if k == last else f"Round {k}",
            label_visibility="collapsed",
            **page.view_field("round"),
        )
    label = page.workspace.remember("row label", lambda: row_label(page.data))
    names = None if label is None else page.data[label]
    with chart_place:
        view.show_kept_chart(page, "round", lambda: charts.round_chart(result, number, names), number)


with page.body:
    with view.show_findings(result):
        the_rounds()
    if result.suggested_terms:
        words, action = st.columns([5, 1], vertical_alignment="center")
        words.warning(md(result.shape_warning), icon=":material/warning:")
        with action:
            page.rerun_with(
                "Add these terms", formula=" + ".join([result.settings["formula"], *result.suggested_terms])
            )
    elif result.remedy:
        page.rerun_with(md(result.remedy.label), formula=result.remedy.formula)
    view.show_warnings(result, shown=[result.shape_warning])
    view.show_tabs(
        page,
        {
            "Flagged rows": flagged_rows,
            "Before and after": before_and_after,
            "Rounds": rounds,
            "Residuals": residuals,
            "Influence": influence,
            "Where the methods differ": disagreements,
        },
    )
