"""The EMM page."""

import contextlib

import pandas as pd
import streamlit as st

import latentcore as lc
from latentcore.charts import emm as charts
from latentcore.charts.partial import drawable_terms
from latentcore.design import build_design
from latentcore.emm.findings import ALPHA
from pages.widgets.common.text import md
from pages.widgets.data.tables import download, show_table
from pages.widgets.forms.method_page import MethodPage
from pages.widgets.forms.model_form import MODEL_KINDS, pick_columns, pick_model, require_outcome
from pages.widgets.forms.subgroup_editor import edit_conditions
from pages.widgets.views import result_view as view

QUALITIES = {
    "slope_difference": "A different slope",
    "sign_change": "An opposite sign",
    "cook": "A different fit",
}
QUALITY_MEANINGS = {
    "slope_difference": "Quality is how surely a slope differs from the other rows' (-log10 of an uncorrected p).",
    "sign_change": "Quality is how many standard errors a slope lies on the opposite side of zero.",
    "cook": "Quality is Cook's distance: how far the subgroup's coefficients are from the overall ones.",
}
# Above this, 199 more searches would take minutes, so the default drops to the fewest that can reach p = 0.05.
MANY_ROWS = 50_000


def coefficient_names(formula: str) -> list[str]:
    with contextlib.suppress(lc.InputError):  # the run itself reports a bad formula
        return build_design(formula, page.data, roles=page.dataset.roles).names
    return []


page = MethodPage("emm")
require_outcome(page)
with page.form("Search"):
    formula = pick_model(page)
    quality = page.choice(
        "Look for",
        "quality",
        list(QUALITIES),
        format_func=QUALITIES.get,
        help="A slope unlike the other rows', a slope with the opposite sign, or a whole fit that is "
        "far from the overall one (Cook's distance).",
    )
    depth = page.number(
        "Most conditions", "depth", 2, 1, 5, help="How many conditions may describe one subgroup."
    )
    with page.advanced:
        descriptors = pick_columns(
            page,
            "Describe subgroups by",
            "descriptors",
            list(
                dict.fromkeys([*page.dataset.columns(*MODEL_KINDS), *filter(None, [page.dataset.roles.unit])])
            ),
            [],
            "Empty for every column that the model does not use.",
        )
        names = page.workspace.remember(("coefficients", formula), lambda: coefficient_names(formula))
        terms = pick_columns(
            page,
            "Coefficients of interest",
            "terms",
            names,
            [],
            "Empty for all. Search once to list a new model's.",
        )
        exhaustive = st.checkbox(
            "Exhaustive search",
            page.preset("exhaustive", False),
            **page.field("exhaustive"),
            help="Try every description, which is only possible with few columns or conditions.",
        )
        beam_width = page.number(
            "Beam width", "beam_width", 50, 1, 2_000, help="Subgroups refined further at each step."
        )
        settings = {
            "min_size": page.optional_number(
                "Fewest rows in a subgroup", "min_size", 3, 10**7, "Small subgroups are noisy."
            ),
            "bins": page.number(
                "Bins", "bins", 12, 2, 100, help="Numbers and dates are cut into this many equal parts."
            ),
            "top": page.number(
                "Subgroups to list", "top", 20, 1, 200, help="Near copies of a better one are never listed."
            ),
            "n_null": page.number(
                "Searches on null data",
                "n_null",
                199 if len(page.data) <= MANY_ROWS else 19,
                0,
                9_999,
                help="They give the p-values. 0 skips them.",
            ),
            "seed": page.seed(),
        }
        prune = st.checkbox(
            "Prune by bounds",
            page.preset("prune", False),
            help="For a different fit only. The result is the same.",
            **page.field("prune"),
        )
result = page.run(
    lambda progress: lc.mine_subgroups(
        formula,
        page.data,
        descriptors=descriptors or None,
        quality=quality,
        terms=terms or None,
        depth=depth,
        beam_width=None if exhaustive else beam_width,
        prune=prune and quality == "cook",
        progress=progress,
        **settings,
        **page.roles,
    )
)


def coefficients() -> None:
    st.caption("The intervals ignore that this subgroup was picked for being extreme, so they flatter it.")
    view.show_chart(charts.coefficients_chart(result, fits), "coefficients")
    names = {"subgroup": "Subgroup", "rest": "Other rows", "all": "All rows"}
    show_table(fits["estimate"].unstack("rows", sort=False).rename(columns=names))


def profile() -> None:
    st.caption("Who is in it: its averages beside the other rows', on the columns where they differ most.")
    view.show_kept_chart(page, "radar", lambda: charts.radar(result, row, page.other_numbers()), row)


def conditions() -> None:
    st.caption("How exceptional the subgroup is with all its conditions, and with each one taken away.")
    view.show_chart(charts.contributions_chart(result, row), "contributions")


def its_rows() -> None:
    rows = view.numbered(page.data)[result.mask(row).to_numpy()]
    show_table(rows, exact=True)
    download("These rows (CSV)", lambda: rows, f"subgroup_{row + 1}")


def against_chance() -> None:
    st.caption(QUALITY_MEANINGS[result.settings["quality"]])
    view.show_chart(charts.size_quality_chart(result, row), "size-quality")


def overlap() -> None:
    st.caption(
        "Of the rows in either of two subgroups, the share in both. Subgroups that overlap may be one finding."
    )
    view.show_chart(charts.overlap_chart(result), "overlap")


def build_your_own() -> None:
    st.caption("Edit the chosen subgroup, or clear it and build another.")
    try:
        chosen = edit_conditions(page, f"own-{row}", result.conditions[row] if result.conditions else [])
        if chosen:
            shared = {name: result.settings[name] for name in ("formula", "quality", "terms")}
            built = lc.score_subgroup(
                data=page.data, conditions=[condition.code for condition in chosen], **shared, **page.roles
            )
            view.show_findings(built)
            view.show_chart(charts.overlay(built), "own")
    except lc.InputError as error:
        st.error(md(error), icon=":material/error:")


with page.body:
    chart_place = view.show_findings(result)
    row, tabs = 0, {"Build your own": build_your_own}
    is_shown = len(result.subgroups) > 0
    if (
        is_shown
        and result.subgroups["p_value"].notna().any()
        and not (result.subgroups["p_value"] <= ALPHA).any()
    ):
        is_shown = chart_place.toggle("Show the candidates all the same", **page.view_field("candidates"))
        if not is_shown:
            with chart_place:
                view.show_chart(charts.size_quality_chart(result), "size-quality")
    if is_shown:
        ranked = result.subgroups[["description", "size", "quality", "p_value", "term", "slope"]]
        is_tested = result.subgroups["p_value"].notna().any()
        st.caption(
            "Tick a subgroup to look at it."
            + (" Its p-value allows for the whole search." if is_tested else "")
        )
        row = view.pick_row(page, ranked.set_axis(pd.RangeIndex(1, len(ranked) + 1, name="rank")), "subgroup")
        fits = page.remember(row, lambda: result.compare(row))
        with chart_place:
            lines = st.container()
            with st.container(
                horizontal=True, vertical_alignment="center", horizontal_alignment="distribute"
            ):
                st.markdown(f"Subgroup {row + 1}: **{md(ranked['description'].iloc[row])}**", width="content")
                term = view.pick_term(page, drawable_terms(result.design), ranked["term"].iloc[row])
        with lines:
            view.show_kept_chart(page, "overlay", lambda: charts.overlay(result, row, term, fits), row, term)
        tabs = {
            "Coefficients": coefficients,
            "Profile": profile,
            "Conditions": conditions,
            "Its rows": its_rows,
            "Against chance": against_chance,
            "Overlap": overlap,
            **tabs,
        }
    view.show_warnings(result)
    view.show_tabs(page, tabs)
