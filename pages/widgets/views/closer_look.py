"""A trend's six checks as lines, each with the way to the method behind it."""

import streamlit as st

import latentcore as lc
from latentcore.design.roles import FOLLOW_UP
from latentcore.methods import Method, closer_look_at
from pages.widgets.common.text import md
from pages.widgets.forms.method_page import MethodPage
from pages.widgets.hosting import navigation
from pages.widgets.visitor import state

_LABELS = {"bend": "A bend", "subgroup": "Subgroups", "few rows": "A few rows"}


def _destination(result: lc.TrendResult, name: str, method: Method) -> tuple[str, state.Preset]:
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
    unit = question.cases.roles.unit
    allowed = result.settings["columns"] or []
    terms = [term.name for term in question.design.columns if term.sources & set(question.factor.columns)]
    search = {**model, "depth": 1, "terms": terms, "descriptors": allowed}
    presets: dict[str, state.Preset] = {
        "confounding": {
            **picked,
            "only_predictors": [predictor],
            "only_by": [column] if column else allowed,
            "by": column,
        },
        "subgroup": {**search, "descriptors": [column] if column else allowed},
        # One unit alone cannot be tested, only listed.
        "units": {**search, "descriptors": [unit], "min_size": len(question.design.columns) + 2, "n_null": 0},
    }
    # Where the method does not suit a yes or no, ranges of the predictor show a bend, or odd ends, as well.
    if question.is_yes_no and not method.for_yes_no:
        return "emm", {**search, "descriptors": [predictor]}
    return method.key, presets.get(name, model)


def _icon(found: bool, matters: bool, applies: bool, is_doubtful: bool) -> str:
    if matters:
        return ":orange[:material/warning:]"
    if found or is_doubtful:
        return ":blue[:material/info:]"
    return ":green[:material/check_circle:]" if applies else ":gray[:material/remove:]"


def show_checks(page: MethodPage, result: lc.TrendResult) -> None:
    outcome = result.question.design.formula.response.columns[0]
    with st.container(gap="xxsmall", key="checks"):
        for name, check in result.checks.iterrows():
            label = _LABELS.get(name, name.capitalize())
            heading, words, way = st.columns([1.45, 7, 1.6], gap="xsmall", vertical_alignment="center")
            heading.markdown(
                f"{_icon(check['found'], check['matters'], check['applies'], check['is_doubtful'])} **{label}**"
            )
            (words.markdown if check["applies"] else words.caption)(md(check["summary"]))
            method = closer_look_at(name)
            if not (check["applies"] and method and outcome in page.dataset.outcomes):
                continue
            key, preset = _destination(result, name, method)
            if way.button(
                navigation.PAGES[key].label,
                key=f"open-{name.replace(' ', '-')}",
                type="tertiary",
                icon=":material/arrow_forward:",
                help="Look closer",
            ):
                page.workspace.page(key).open_with(preset, run=True)
                navigation.go_to(key)
