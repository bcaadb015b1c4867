"""A trend's six checks as lines, each with the way to the method behind it."""

import streamlit as st

import latentcore as lc
from latentcore.design.roles import FOLLOW_UP
from pages.widgets import navigation, state
from pages.widgets.method_page import MethodPage
from pages.widgets.text import md

_LABELS = {
    "bend": "A bend",
    "confounding": "Confounding",
    "subgroup": "Subgroups",
    "units": "Units",
    "few rows": "A few rows",
    "hidden groups": "Hidden groups",
}


def _destination(result: lc.TrendResult, name: str) -> tuple[str, state.Preset]:
    """The page for one check, and its form filled in."""
    question, column = result.question, result.checks.loc[name, "column"]
    formula, predictor = question.design.formula, question.factor.columns[0]
    picked = {
        "outcome": formula.response.columns[0],
        "predictors": list(dict.fromkeys([predictor, *formula.predictor_columns])),
    }
    picked |= {role: result.settings[role] for role in FOLLOW_UP if role in result.settings}
    fits_the_pickers = all(
        factor.is_column and not factor.as_category for factor in [formula.response, *formula.factors]
    )
    model = picked if fits_the_pickers else {**picked, "formula": formula.text}
    allowed = result.settings["columns"] or []
    terms = [term.name for term in question.design.columns if term.sources & set(question.factor.columns)]
    search = {**model, "depth": 1, "terms": terms, "descriptors": allowed}
    if name == "confounding":
        return "paradox", {
            **picked,
            "only_predictors": [predictor],
            "only_by": [column] if column else allowed,
            "by": column,
        }
    if name == "subgroup":
        return "emm", {**search, "descriptors": [column] if column else allowed}
    if name == "units":
        return "emm", {
            **search,
            "descriptors": [question.cases.roles.unit],
            "min_size": len(question.design.columns) + 2,
            "n_null": 0,  # one unit alone cannot be tested, only listed
        }
    # The other methods do not suit a yes or no. Ranges of the predictor show a bend, or odd ends, as well.
    if question.is_yes_no:
        return "emm", {**search, "descriptors": [predictor]}
    return {"bend": "posterior", "few rows": "outliers", "hidden groups": "dogr"}[name], model


def _icon(found: bool, matters: bool, applies: bool, is_doubtful: bool) -> str:
    if matters:
        return ":orange[:material/warning:]"
    if found or is_doubtful:
        return ":blue[:material/info:]"
    return ":green[:material/check_circle:]" if applies else ":gray[:material/remove:]"


def show_checks(page: MethodPage, result: lc.TrendResult) -> None:
    with st.container(gap="xxsmall", key="checks"):
        for name, check in result.checks.iterrows():
            label, words, way = st.columns([1.45, 7, 1.6], gap="xsmall", vertical_alignment="center")
            label.markdown(
                f"{_icon(check['found'], check['matters'], check['applies'], check['is_doubtful'])} **{_LABELS[name]}**"
            )
            (words.markdown if check["applies"] else words.caption)(md(check["summary"]))
            if (
                not check["applies"]
                or result.question.design.formula.response.columns[0] not in page.dataset.outcomes
            ):
                continue
            key, preset = _destination(result, name)
            if way.button(
                navigation.PAGES[key].label,
                key=f"open-{name.replace(' ', '-')}",
                type="tertiary",
                icon=":material/arrow_forward:",
                help="Look closer",
            ):
                page.workspace.page(key).open_with(preset, run=True)
                navigation.go_to(key)
