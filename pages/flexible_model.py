"""The posterior-summaries page: fit once, then add summaries without refitting."""

import streamlit as st

import latentcore as lc
from latentcore import prose
from latentcore.charts import posterior as charts
from latentcore.posterior.draws_file import LAYOUT
from latentcore.posterior.findings import FOUND_NOTHING
from latentcore.progress import ProgressCallback
from pages.widgets.common.text import md
from pages.widgets.data.tables import download, show_table
from pages.widgets.forms.method_page import MethodPage
from pages.widgets.forms.model_form import pick_model, require_outcome
from pages.widgets.forms.summary_list import SummaryList
from pages.widgets.views import prediction
from pages.widgets.views import result_view as view

MODELS = {
    "gp": "Gaussian process",
    "horseshoe": "Horseshoe (sparse linear)",
    "bart": "BART (trees)",
    "draws": "My own draws",
}
MOST_EFFECTS = 12

page = MethodPage("posterior")
require_outcome(page)
with page.form("Fit the model"):
    formula = pick_model(page, n_default=5)
    model = page.choice(
        "Flexible model",
        "model",
        list(MODELS),
        format_func=MODELS.get,
        help="A Gaussian process suits smooth effects, the horseshoe many weak predictors, and BART jumps. "
        "Draws from other software are uploaded under Advanced.",
    )
    with page.advanced:
        n_draws = page.number(
            "Posterior draws", "n_draws", 1000, 100, 10_000, step=100, help="More give steadier intervals."
        )
        seed = page.seed()
        upload = st.file_uploader("Draws from other software", key=page.key("draws"), help=LAYOUT)
        if upload is not None:
            page.state.draws = (upload.name, upload.getvalue())
        elif page.state.draws:
            st.caption(f"Kept from before: {md(page.state.draws[0])}.")


def fit(progress: ProgressCallback) -> lc.Posterior:
    if model != "draws":
        return lc.fit_posterior(
            formula, page.data, model=model, n_draws=n_draws, seed=seed, progress=progress, **page.roles
        )
    if page.state.draws is None:
        raise lc.InputError(f"Upload the draws under Advanced first. {LAYOUT}")
    f, sigma = lc.read_draws(page.state.draws[1])
    return lc.posterior_from_draws(formula, page.data, f=f, sigma=sigma, **page.roles)


posterior = page.run(fit)


def effects() -> None:
    if summary.effects is None:
        st.caption(
            "The straight-line slopes that best mimic the model, with 95% intervals, beside a plain regression."
        )
        view.show_chart(charts.coefficients_chart(summary, position), "coefficients")
        return
    st.caption(
        "How the model's prediction moves with each predictor, largest first and on one scale, with 95% bands. "
        "Zero is an average row, and the marks along the bottom show where the rows lie."
    )
    if summary.slope_curve is not None:
        view.show_chart(charts.slope_chart(summary, position), "slope")
    shown = charts.effects_by_size(summary)
    if len(shown) > MOST_EFFECTS:
        shown = st.multiselect(
            "Effects",
            shown,
            shown[:6],
            " × ".join,
            max_selections=MOST_EFFECTS,
            **page.view_field(f"effects-{position}"),
        )
    for k, names in enumerate(shown):
        if k % 2 == 0:
            places = st.columns(2)
        with places[k % 2]:
            third = 0
            if len(names) == 3:
                values = [
                    value if isinstance(value, str) else prose.number(value)
                    for value in summary.effects[names]["value_3"].unique()
                ]
                third = st.selectbox(
                    md(names[2]),
                    range(len(values)),
                    len(values) // 2,
                    values.__getitem__,
                    **page.view_field(f"third-{names}"),
                )
            view.show_chart(charts.effect_chart(summary, names, position, third), f"effect-{k}")


def what_it_misses() -> None:
    if len(summary.tree) == 1:
        st.caption("This summary leaves no pattern of the model unexplained.")
    else:
        st.caption(
            "Where the model is above (+) or below (-) this summary. Predictors nested in each other may interact."
        )
        view.show_chart(charts.tree_chart(summary), "tree")
    if ranking := summaries.ranking:
        view.show_findings(ranking)
        view.show_chart(charts.ranking_chart(ranking), "ranking")
        download("All pairs (CSV)", lambda: ranking.pairs, "pairs")
    elif len(posterior.inputs.variables) > 1:
        page.offer("Rank all pairs", summaries.rank)


def fewer_terms() -> None:
    further = page.state.extras.results
    try:
        path = further.sparse_path = further.sparse_path or posterior.sparse_path()
    except lc.InputError as error:
        st.info(md(error))
        return
    view.show_findings(path)
    for which in charts.DIAGNOSTICS:
        view.show_chart(charts.path_chart(path, which), f"path-{which}")
    terms = list(dict.fromkeys(path.steps["terms"].explode()))
    term = st.selectbox(
        "Follow the slope of", terms, 0, page.dataset.brief, width=320, **page.view_field("followed")
    )
    view.show_chart(charts.coefficient_path_chart(path, term), "path-slope")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        size = st.number_input(
            "Terms", 1, len(path.steps), path.suggested_size, width=140, **page.view_field("size")
        )
        st.button("Add this summary", on_click=summaries.request, args=(lambda _: [path.summary(size)],))
        download("The path (CSV)", lambda: path.tables["steps"], "sparse_path")


def side_by_side() -> None:
    linear = {
        k: other
        for k, other in enumerate(summaries.items)
        if other.effects is None and other.settings["terms"] is None
    }
    if not any(other.is_local for other in linear.values()):
        st.caption(
            "Add a local summary, above, to see how the slopes change from one part of the data to another."
        )
        return
    view.show_chart(charts.side_by_side_chart(dict(list(linear.items())[-9:])), "local")


def check() -> None:
    st.caption("Every summary describes this fit, so it can be no better than the fit is.")
    show_table(posterior.check)
    view.show_chart(charts.fit_chart(posterior), "fit")
    if posterior.diagnostics is None:
        if model == "gp":
            st.caption("There is no chain to diagnose: a Gaussian process's draws are independent.")
    else:
        st.caption(
            "The sampler has settled if R-hat is below about 1.05. Intervals want 100 or more effective draws."
        )
        show_table(posterior.diagnostics)
    view.take_away(page, posterior)


with page.body:
    summaries = SummaryList(page, posterior)
    summaries.serve()
    if not summaries.items:
        view.show_findings(posterior)
        st.stop()
    answer = st.container()
    with st.container(horizontal=True):
        position = summaries.choose()
        summaries.controls()
    summary = summaries.items[position]
    with answer:
        # How well a summary mimics the model is beside the point if the model has found nothing.
        lead = [FOUND_NOTHING] if posterior.found_nothing else []
        chart_place = view.show_sentences(
            list(dict.fromkeys([*lead, *summary.findings, *posterior.findings])), summary.function
        )
    for place, which in zip(chart_place.columns([3, 2]), charts.DIAGNOSTICS, strict=True):
        with place:
            view.show_chart(charts.diagnostics_chart(summaries.items, which), which)
    view.show_warnings(summary, posterior, shown=lead)
    tabs = {
        "Effects": effects,
        "What it misses": what_it_misses,
        "Fewer terms": fewer_terms,
        "Local slopes": side_by_side,
        "Is the fit good?": check,
    }
    tabs |= {"Predict": lambda: prediction.show(page, posterior)} if posterior.stage.at else {}
    view.show_tabs(page, tabs, summary)
