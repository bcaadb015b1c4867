"""Where each other column stands: background to hold equal, a result, or unused."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import Ints, sample_cases
from latentcore.columns import as_numbers, column_names, get_column, glance_at
from latentcore.columns.role_candidates import is_unit_name
from latentcore.design import Design
from latentcore.errors import InputError
from latentcore.inference.families import Family
from latentcore.parallel import on_threads
from latentcore.trend import policy
from latentcore.trend.estimates.candidates import Candidate
from latentcore.trend.estimates.layout import Layout
from latentcore.trend.estimates.question import Question
from latentcore.trend.estimates.relatives import Values, find_relatives

BEFORE, AFTER, UNUSED = "before", "after", "unused"


@dataclass(frozen=True)
class Standing:
    """A column's `place`, and the key of the `reason` for it. A relative is one `of` the outcome or the predictor."""

    place: str
    reason: str
    is_guess: bool = True
    of: str = ""
    has_blanks_apart: bool = False


@dataclass(frozen=True)
class Told:
    """What the user said of the columns. `columns` are the only ones to guess about, or None for all."""

    before: Sequence[str] = ()
    after: Sequence[str] = ()
    columns: Sequence[str] | None = None


def controls_of(question: Question) -> list[str]:
    return [name for name in question.design.formula.predictor_columns if name not in question.factor.columns]


def check_told(question: Question, data: pd.DataFrame, told: Told) -> None:
    roles = question.cases.roles
    asked = [*question.design.formula.response.columns, *question.factor.columns, roles.counts, roles.weights]
    asked.append(question.outcome.beside)
    for setting, names in (("columns", told.columns or ()), ("before", told.before), ("after", told.after)):
        for name in names:
            get_column(data, name)
            if name in asked:
                raise InputError(
                    f"{prose.quoted(name)} is the outcome or the predictor, or has a role, so it cannot explain "
                    f"the trend. Remove it from {setting}."
                )
    for name in told.after:
        if name in told.before or name in controls_of(question):
            where = "before" if name in told.before else "the formula, as a control,"
            raise InputError(f"{prose.quoted(name)} is in {where} and in after. Remove it from one of them.")


def _is_label(column: pd.Series, n_distinct: int) -> bool:
    """Whether numbers are names, as those of shops are."""
    if column.dtype.kind not in "iuf" or not is_unit_name(str(column.name)):
        return False
    numbers = as_numbers(column.dropna())
    return policy.MOST_CODES < n_distinct <= len(numbers) / 2 and bool((numbers == np.round(numbers)).all())


def outcome_forms(design: Design, family: Family) -> list[tuple[str, Values]]:
    """The outcome as the table has it. A count is also a rate, and a time also has its event."""
    forms = [design.y, family.y if family.has_strata else family.observed()[0]][: 1 + family.is_a_rate]
    return [("outcome", Values.of(None, values)) for values in forms]


def _targets(question: Question, rows: Ints) -> list[tuple[str, Values]]:
    design, levels = question.design.subset(rows), question.levels
    x = design.values[question.factor].astype(float)
    predictor = (
        Values.of(levels.codes[rows], None) if levels and len(levels.labels) > 2 else Values.of(None, x)
    )
    return [*outcome_forms(design, question.plain.family.subset(rows)), ("predictor", predictor)]


def first_standing(
    question: Question, data: pd.DataFrame, told: Told, layout: Layout
) -> tuple[dict[str, Standing], dict[str, Candidate]]:
    """Each other column's standing by what was told and by its structure, and the usable ones as candidates."""
    design, cases, roles = question.design, question.cases, question.cases.roles
    used = data if len(design.rows) == len(data) else data.iloc[design.rows]
    asked, controls = [*design.formula.response.columns, *question.factor.columns], controls_of(question)
    as_category = {factor.columns[0] for factor in design.encoder.levels}
    standing: dict[str, Standing] = {}
    usable: list[tuple[pd.Series, bool]] = []
    for name in dict.fromkeys(column_names(data)):
        is_before = name in told.before or name in controls
        if name in asked:
            continue
        if name in told.after:
            standing[name] = Standing(AFTER, "told", False)
        elif name in (roles.counts, roles.weights, question.outcome.beside):
            standing[name] = Standing(UNUSED, "bookkeeping", False)
        elif name in layout.reasons:
            is_held = any(term.name == name for term in (*layout.terms, *layout.offered))
            standing[name] = Standing(BEFORE if is_held else UNUSED, layout.reasons[name], False)
            if is_held:
                usable.append((get_column(used, name), name == roles.unit))
        elif not is_before and told.columns is not None and name not in told.columns:
            standing[name] = Standing(UNUSED, "left out", False)
        else:
            column = get_column(used, name)
            profile = glance_at(column, cases.counts)
            if profile.n_distinct < 2 or not (profile.is_usable or is_before):
                standing[name] = Standing(UNUSED, profile.kind, not is_before)
                continue
            is_label = name in as_category or _is_label(column, profile.n_distinct)
            usable.append((column, is_label))
            standing[name] = Standing(BEFORE, "told", False) if is_before else Standing(BEFORE, "no sign")

    made = on_threads(lambda pair: Candidate.of(pair[0], cases, pair[1]), usable, len(usable) * len(used))
    candidates = {candidate.name: candidate for candidate in made}
    guessed = [candidates[name] for name in candidates if standing[name].is_guess]
    rows = sample_cases(cases.counts, cases.n_rows, policy.CASES_TO_JUDGE)
    # A column that was told to be background may still complete a sum.
    pool = [candidate for name, candidate in candidates.items() if name not in layout.reasons]
    relatives = find_relatives(pool, _targets(question, rows), rows)
    for candidate in guessed:
        reason, whose = relatives.get(candidate.name, ("", ""))
        if reason != "blanks" and policy.is_nearly_empty(cases.size(candidate.present), cases.n):
            standing[candidate.name] = Standing(UNUSED, "nearly empty")
        elif reason:
            standing[candidate.name] = Standing(UNUSED if reason == "fixes" else AFTER, reason, of=whose)
    return standing, {name: column for name, column in candidates.items() if standing[name].place != UNUSED}
