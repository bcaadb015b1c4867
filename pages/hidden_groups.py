"""The DoGR page."""

import streamlit as st

import latentcore as lc
from latentcore.charts import dogr as charts
from latentcore.charts.partial import drawable_terms
from latentcore.charts.radar import SCALINGS
from pages.widgets.common.text import md
from pages.widgets.data.tables import download, show_table
from pages.widgets.forms.method_page import MethodPage
from pages.widgets.forms.model_form import MODEL_KINDS, pick_model, require_outcome
from pages.widgets.views import prediction
from pages.widgets.views import result_view as view

page = MethodPage("dogr")
require_outcome(page)
with page.form("Find groups"):
    formula = pick_model(page)
    groups = page.choice(
        "Number of groups",
        "n_components",
        ["Automatic", *range(1, 13)],
        help="Automatic tries 1, 2, 3 and so on, and keeps the best balance of fit and simplicity (BIC).",
    )
    with page.advanced:
        settings = {
            "max_components": page.number(
                "Most groups to try", "max_components", 8, 2, 20, help="Where Automatic stops."
            ),
            "n_starts": page.number(
                "Starts",
                "n_starts",
                10,
                1,
                200,
                help="Fits from different first guesses. The best one is kept.",
            ),
            "max_iter": page.number("Most iterations", "max_iter", 1000, 10, 100_000, help="For each start."),
            "ridge": page.number(
                "Ridge penalty",
                "ridge",
                0.0,
                0.0,
                1e6,
                step=1.0,
                help="Pulls slopes towards 0. A penalty of 10 halves the slopes of a typical group of 10 rows.",
            ),
            "max_vif": page.number(
                "Drop predictors with a VIF above",
                "max_vif",
                5.0,
                1.1,
                1e6,
                step=1.0,
                help="The variance inflation factor is high for a predictor that the others nearly determine.",
            ),
            "seed": page.seed(),
        }
n_components = None if groups == "Automatic" else groups
result = page.run(
    lambda progress: lc.fit_dogr(
        formula, page.data, n_components=n_components, progress=progress, **settings, **page.roles
    )
)
unused = [name for name in page.dataset.columns(*MODEL_KINDS) if name not in result.design.formula.columns]


def slopes() -> None:
    st.caption(
        "Each group's slope with its 95% interval. A ring marks a sign credibly opposite to the overall one."
    )
    view.show_chart(charts.forest(result), "forest")
    columns = [
        "estimate",
        "std_error",
        "ci_low",
        "ci_high",
        "p_value",
        "pooled_estimate",
        "p_vs_pooled",
        "reversal",
        *["in_probability"] * result.design.is_rate,
    ]
    show_table(result.coefficients.loc[result.coefficients["estimable"], columns])


def profiles() -> None:
    st.caption(
        "The radar shows each group's average, on the columns that separate the groups most. Its legend gives the "
        "outcome's mean and 95% interval."
    )
    show_table(result.components)


def main_charts() -> None:
    """The groups' lines, and beside them who is in each."""
    lines, beside = st.columns([5, 4]) if result.n_components > 1 else (st.container(), None)
    with lines:
        chart_place = st.container()
        term = view.pick_term(page, drawable_terms(result.design), charts.leading_term(result))
        with chart_place:
            view.show_kept_chart(page, "overlay", lambda: charts.overlay(result, term), term)
    if beside:
        lines.caption(
            "Marks are rates among the rows that the predictors place in each group."
            if result.design.is_rate
            else "Each row has the colour of its likeliest group, and is fainter the less sure that is."
        )
        chart_place = beside.container()
        scaling = beside.selectbox(
            "Scale",
            list(SCALINGS),
            0,
            SCALINGS.__getitem__,
            label_visibility="collapsed",
            **page.view_field("scaling"),
        )
        with chart_place:
            view.show_kept_chart(
                page, "radar", lambda: charts.radar(result, page.other_numbers(), scaling), scaling
            )


def cross_table() -> None:
    if not unused:
        st.caption("The model uses every column, so none is left to compare the groups with.")
        return
    st.caption("The fit never saw these columns. If the groups line up with one, that may be what they are.")
    ordered = sorted(
        unused,
        key=lambda name: (name != result.matching_column, page.dataset.profiles[name].kind != "category"),
    )
    column = st.selectbox(
        "Compare with", ordered, format_func=page.dataset.brief, width=320, **page.view_field("cross")
    )
    counts = result.cross_table(page.data, column)
    view.show_chart(charts.cross_table_chart(counts), "cross")
    download("These counts (CSV)", lambda: counts, "cross_table")


def how_many() -> None:
    if len(result.selection) == 1:
        st.caption("You set the number of groups. Choose Automatic to see how other numbers compare.")
        return
    st.caption(
        "BIC weighs fit against complexity. ICL also charges for groups that overlap, so it asks for fewer."
    )
    view.show_chart(charts.selection_curve(result), "selection")


def against_others() -> None:
    st.caption(
        "DoGR against one regression (OLS) and a decision tree (CART), on rows that each fit has not seen."
    )
    shared = {name: result.settings[name] for name in ("formula", "ridge", "max_vif", "seed")}
    comparison = page.state.extras.results.comparison
    if comparison is None:
        page.offer(
            "Run the comparison",
            lambda progress: lc.compare_predictions(
                data=page.data, progress=progress, **shared, **page.roles
            ),
        )
    else:
        view.show_findings(comparison)
        view.show_chart(charts.comparison_chart(comparison), "comparison")
        view.show_warnings(comparison)
        view.take_away(page, comparison)


with page.body:
    with view.show_findings(result):
        shows_components = True
        if result.is_one_population:
            with st.container(horizontal=True, vertical_alignment="center"):
                if result.remedy:
                    page.rerun_with(md(result.remedy.label), formula=result.remedy.formula)
                shows_components = st.toggle(
                    f"Show the {result.n_components} components", **page.view_field("components")
                )
        if shows_components:
            main_charts()
        else:
            view.show_kept_chart(page, "rival", lambda: charts.one_population(result))
    view.show_warnings(result)
    tabs = {
        "Slopes": slopes,
        "Group profiles": profiles,
        "What are the groups?": cross_table,
        "How many groups?": how_many,
    }
    tabs |= {} if result.design.is_rate else {"Does it predict better?": against_others}
    view.show_tabs(
        page, (tabs if shows_components else {}) | {"Predict": lambda: prediction.show(page, result)}
    )
