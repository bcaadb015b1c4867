"""From a check of a verdict to the method behind it, with the same rows, background and units where it can."""

import contextlib

import streamlit as st

import latentcore as lc
from latentcore import prose
from latentcore.design import build_design, quote_name, write_formula
from latentcore.design.roles import FOLLOW_UP
from latentcore.methods import closer_look_at
from pages.widgets.forms.method_page import MethodPage
from pages.widgets.hosting import navigation
from pages.widgets.visitor import state

# The verdict absorbs levels and keeps rows with blanks. The methods fit every term, on complete rows.
_MOST_TERMS, _CASES_A_TERM, _LEAST_COMPLETE = 20, 10, 0.95


def _background(page: MethodPage, result: lc.TrendResult) -> tuple[list[str], list[str]]:
    """The held columns that a formula has room for, those that move the answer most first; and the rest."""
    design, standing = result.question.design, result.standing
    held = [name for name in standing.index[standing["is_held"]] if name not in design.formula.columns]
    room = min(_MOST_TERMS, design.cases.n // _CASES_A_TERM) - len(design.columns)
    kept: list[str] = []
    for name in sorted(held, key=lambda name: -abs(result.shares.get(name, 0.0))):
        profile = page.dataset.profiles[name]
        is_amount = profile.kind in ("number", "date") and name != page.dataset.roles.unit
        n_terms = 1 if is_amount else profile.n_distinct - 1
        is_complete = page.data[[*kept, name]].iloc[design.rows].notna().all(axis=1).mean() >= _LEAST_COMPLETE
        if n_terms <= room and is_complete and name != page.dataset.roles.unit:
            room, kept = room - n_terms, [*kept, name]
    return kept, [name for name in held if name not in kept]


def _formula(result: lc.TrendResult, background: list[str]) -> str:
    """The verdict's, with the logs that it took and the background."""
    question, written = result.question, result.question.design.formula
    outcome, right = written.response.source, written.right_side
    if result.voice.is_ratio and question.plain.family.has_free_noise:
        outcome = f"log({outcome})"
    if question.is_doubling:
        spelt = {factor: factor.written for factor in written.factors}
        spelt[question.factor] = f"log2({question.factor.source})"
        right = " + ".join(":".join(spelt[factor] for factor in term) for term in written.terms)
    return " + ".join([f"{outcome} ~ {right}", *map(quote_name, background)])


def _differences(result: lc.TrendResult, left_out: list[str], n_rows: int) -> list[str]:
    voice, design, told = result.voice, result.question.design, []
    if left_out:
        told.append(f"does not hold equal {prose.listing(map(prose.name, left_out), 4)}")
    if n_lost := len(design.rows) - n_rows:
        told.append(f"leaves out {prose.count(n_lost, 'row')} with blanks")
    if voice.is_ratio and not result.question.plain.family.has_free_noise:
        told.append("works in differences, not in percent")
    if voice.levels and len(result.levels) > 2:
        told.append(f"compares every level of {voice.predictor} with the first")
    return told


def _origin(result: lc.TrendResult, differences: list[str], is_logged: bool = False) -> str:
    start = f"From the verdict on {prose.name(result.question.design.outcome)} and {result.voice.predictor}"
    logs = " Like the verdict it works in logs, where +0.1 is about 10%." * is_logged
    if differences:
        return f"{start}, but this method {prose.listing(differences)}, so its figures can differ.{logs}"
    return f"{start}, with the same rows, background and units.{logs}"


def _form(page: MethodPage, result: lc.TrendResult, name: str, key: str) -> state.Preset:
    question, column, written = (
        result.question,
        result.checks.loc[name, "column"],
        result.question.design.formula,
    )
    predictor, allowed = question.factor.columns[0], result.settings["columns"] or []
    picked = {"outcome": written.response.columns[0], "predictors": [predictor]}
    picked |= {role: result.settings[role] for role in FOLLOW_UP if role in result.settings}
    standing = result.standing
    usable = [
        one for one in standing.index[standing["standing"] == "before"] if not allowed or one in allowed
    ]
    if key == "paradox":
        plain = ["works in plain units"] * (result.voice.is_ratio or question.is_doubling)
        origin = _origin(result, ["holds one column equal at a time", *plain])
        scope = {"only_predictors": [predictor], "only_by": [column] if column else usable, "by": column}
        return {**picked, **scope, "origin": origin}
    background, left_out = _background(page, result)
    formula, design = _formula(result, background), question.design
    with contextlib.suppress(lc.InputError):  # the run itself says what is wrong
        design = build_design(formula, page.data, roles=page.dataset.roles)
    model: state.Preset = {
        **picked,
        "predictors": list(dict.fromkeys([predictor, *written.predictor_columns, *background])),
        "origin": _origin(
            result, _differences(result, left_out, len(design.rows)), formula.startswith("log(")
        ),
    }
    if formula != write_formula(model["outcome"], model["predictors"]):
        model["formula"] = formula
    if key != "emm":
        return model
    terms = [term.name for term in design.columns if term.sources & set(question.factor.columns)]
    search = {**model, "depth": 1, "terms": terms}
    if name == "units":  # one unit alone cannot be tested, only listed
        return {**search, "descriptors": [question.cases.roles.unit], "min_size": len(terms) + 3, "n_null": 0}
    return {**search, "descriptors": [predictor] if name != "subgroup" else [column] if column else usable}


def offer(page: MethodPage, result: lc.TrendResult, name: str) -> None:
    """A button for the check `name`, if some method can look closer at it."""
    method, outcome = closer_look_at(name), result.question.design.formula.response.columns[0]
    if method is None or outcome not in page.dataset.outcomes:
        return
    # Where the method does not suit a yes or no, ranges of the predictor show odd ends as well.
    key = "emm" if result.question.is_yes_no and not method.for_yes_no else method.key
    label = f"Look closer with {navigation.PAGES[key].label}"
    if st.button(label, f"open-{name.replace(' ', '-')}", type="tertiary", icon=":material/arrow_forward:"):
        page.workspace.page(key).open_with(_form(page, result, name, key), run=True)
        navigation.go_to(key)
