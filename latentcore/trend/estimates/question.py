"""The trend that is asked about: an outcome and one predictor, each on the scale that suits it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import Bools, Floats, Ints, renumbered, sample_cases, tally
from latentcore.columns import as_levels, as_yes_no, get_column
from latentcore.design import Cases, Design
from latentcore.design.formula import Factor
from latentcore.errors import InputError
from latentcore.inference.families import Number
from latentcore.trend import policy
from latentcore.trend.estimates.model import Model
from latentcore.trend.estimates.outcome import Reading, find_level, table_values


@dataclass(frozen=True, eq=False)
class Levels:
    """A predictor in levels: (n,) `codes`, with a label and the table's own value for each.

    `level` is compared with `against`, or with all the others if that is None. `is_chosen` if the user did not say.
    """

    codes: Ints
    labels: list[str]
    values: list[Any]
    level: int = 1
    against: int | None = 0
    is_chosen: bool = False

    @property
    def order(self) -> list[int]:
        """The levels that get a predictor each, the one asked about first."""
        others = range(0 if self.against is None else len(self.labels))
        return [self.level, *(code for code in others if code not in (self.level, self.against))]

    @property
    def compared(self) -> Bools:
        return np.isin(self.codes, self.order[1:], invert=True)

    def predictors(self) -> Floats:
        return (np.array(self.order)[:, None] == self.codes).T.astype(float)


@dataclass(frozen=True, eq=False)
class Question:
    """One trend. `plain` is its model with nothing held equal. With `is_doubling`, x is a log to base 2.

    along: the column that the formula asks the slope's change with, or "".
    """

    outcome: Reading
    design: Design
    factor: Factor
    plain: Model
    levels: Levels | None = None
    is_doubling: bool = False
    is_date: bool = False
    is_randomised: bool = False
    along: str = ""

    @property
    def cases(self) -> Cases:
        return self.plain.cases

    @property
    def x(self) -> Floats:
        return self.plain.x

    @property
    def y(self) -> Floats:
        return self.plain.family.y

    @property
    def is_yes_no(self) -> bool:
        return self.design.yes_no is not None

    @property
    def is_gap(self) -> bool:
        return self.levels is not None

    def comparing(self, level: int, against: int, n_chosen_from: int) -> "Question":
        assert self.levels is not None
        levels = replace(self.levels, level=level, against=against)
        plain = replace(self.plain, predictors=levels.predictors(), n_chosen_from=n_chosen_from)
        return replace(self, levels=levels, plain=plain)

    def on_rows(self, rows: Bools) -> "Question":
        levels = self.levels and replace(self.levels, codes=self.levels.codes[rows])
        design = self.design.subset(np.flatnonzero(rows))
        return replace(self, design=design, plain=self.plain.on_rows(rows), levels=levels)


def _find_factor(design: Design, term: str | None) -> tuple[Factor, str | None]:
    """The predictor that `term` names, and the level if it names one, as in cut[Fair]."""
    factors = [factors_of_term[0] for factors_of_term in design.formula.terms if len(factors_of_term) == 1]
    if not factors:
        raise InputError('A trend needs a predictor. Write the formula like "y ~ x".')
    if term is None:
        return factors[0], None
    for factor in factors:
        if term == factor.label or (term,) == factor.columns:
            return factor, None
        for level in design.encoder.levels.get(factor, ()):
            if term == f"{factor.label}[{level}]":
                return factor, level
    known = prose.listing(prose.quoted(factor.label) for factor in factors)
    raise InputError(f"term is {prose.quoted(term)}, but the formula's predictors are {known}.")


def _check_form(design: Design, factor: Factor) -> str:
    """The column that the predictor is crossed with, or ""."""
    name = prose.quoted(factor.label)
    if not design.formula.has_intercept:
        raise InputError("A trend needs an intercept. Remove '- 1' or '0 +' from the formula.")
    if not np.ptp(design.values[factor]):
        raise InputError(f"{name} has no trend of its own: it is constant in the rows used. Choose another.")
    uses = [term for term in design.formula.terms if any(set(f.columns) & set(factor.columns) for f in term)]
    crossed = [other for term in uses for other in term if other is not factor]
    if (
        factor.degree > 1
        or len(crossed) > 1
        or len(uses) > 1 + len(crossed)
        or any(
            not other.is_column or other.degree > 1 or other.columns == factor.columns for other in crossed
        )
    ):
        raise InputError(
            f"Give {name} once, without powers: a bend is what the checks look for. It may be crossed with one other "
            "column, as in y ~ x * z."
        )
    return crossed[0].columns[0] if crossed else ""


def _levels(
    design: Design, column: pd.Series, factor: Factor, one_level: str | None, contrast: tuple[Any, Any] | None
) -> Levels | None:
    """None for a quantity. Of many levels, the two largest stand in until two are chosen."""
    counts, values = design.cases.counts, design.values[factor]
    is_pair = len(np.unique(values[:50])) <= 2 and len(np.unique(values)) == 2
    if not (factor in design.encoder.levels or is_pair or contrast):
        return None
    codes, labels = as_levels(column)
    if len(labels) > policy.MOST_LEVELS_OF_A_PREDICTOR:
        raise InputError(
            f"{prose.quoted(factor.label)} has {len(labels):,} different values, too many to compare as levels. "
            "Leave contrast out, or group them with add_column."
        )
    levels = Levels(renumbered(codes)[1], labels, table_values(column, codes))
    if contrast:
        level, against = (
            find_level("contrast", one, factor.label, labels, levels.values) for one in contrast
        )
        if level == against:
            raise InputError(f"contrast names {prose.quoted(contrast[0])} twice. Give two different levels.")
        return replace(levels, level=level, against=against)
    if len(labels) == 2:
        _, words = as_yes_no(column, counts) or (None, None)
        level = labels.index(one_level or (words.yes if words and words.is_worded else labels[1]))
        return replace(levels, level=level, against=1 - level)
    if one_level is not None:
        return replace(levels, level=labels.index(one_level), against=None)
    against, level = np.argsort(-tally(codes, counts), kind="stable")[:2].tolist()
    return replace(levels, level=level, against=against, is_chosen=True)


def _with_a_ratio(outcome: Reading, levels: Levels | None, factor: Factor) -> Reading:
    """No ratio exists to a level where nothing happened. A plain count is then told as a difference."""
    if levels is None or not outcome.family.is_a_rate:
        return outcome
    totals = np.bincount(levels.codes, outcome.family.y)
    empty = [code for code in (levels.level, levels.against) if code is not None and not totals[code]]
    if not empty:
        return outcome
    if outcome.beside is None:
        return replace(outcome, kind="number", family=Number(outcome.family.y))
    raise InputError(
        f"There are no events where {prose.quoted(factor.label)} is {levels.labels[empty[0]]}, so the ratio of rates "
        "has no finite value. Compare other levels, or check whether there was an event as a yes or no."
    )


def _skew(values: Floats) -> float:
    centred = values - values.mean()
    return float(np.mean(centred**3) / max(np.mean(centred**2) ** 1.5, 1e-300))


def skews_of(values: Floats) -> policy.Skews | None:
    """None unless all are positive."""
    if values.min() <= 0:
        return None
    scaled = values / values.max()
    return policy.Skews(_skew(scaled), _skew(np.delete(scaled, scaled.argmax())), _skew(np.log(scaled)))


def _choose_logs(outcome: Reading, x: Floats, x_is_free: bool) -> tuple[bool, bool]:
    """Whether to take the outcome, and the predictor, in logs."""
    design, y = outcome.design, outcome.design.y
    rows = sample_cases(design.cases.counts, len(y), policy.CASES_TO_JUDGE)
    y_is_free = outcome.kind == "number" and design.formula.response.is_column
    y_skews = skews_of(y[rows]) if y_is_free and y.min() > 0 else None
    x_skews = skews_of(x[rows]) if x_is_free and x.min() > 0 else None
    if outcome.family.is_a_rate:
        y = np.log((outcome.family.y + 0.5) / outcome.family.observed()[1])

    def misfit(log_y: bool, log_x: bool) -> float:
        up, across = np.log(y[rows]) if log_y else y[rows], np.log(x[rows]) if log_x else x[rows]
        explained = float(np.corrcoef(up, across)[0, 1]) ** 2 if np.ptp(up) and np.ptp(across) else 0.0
        return len(rows) * float(np.log(max(1 - explained, 1e-15)))

    return policy.in_logs(y_skews, x_skews, misfit)


def ask(
    outcome: Reading,
    data: pd.DataFrame,
    term: str | None,
    contrast: tuple[Any, Any] | None,
    is_randomised: bool,
) -> Question:
    design = outcome.design
    factor, one_level = _find_factor(design, term)
    along = _check_form(design, factor)
    x = design.values[factor]
    column = get_column(data, factor.columns[0]).iloc[design.rows] if factor.is_column else pd.Series(x)
    levels = _levels(design, column, factor, one_level, contrast)
    outcome = _with_a_ratio(outcome, levels, factor)
    is_date = levels is None and column.dtype.kind == "M"
    log_y, log_x = _choose_logs(outcome, x, factor.is_column and levels is None and not is_date)
    family = Number(np.log(design.y), is_logged=True) if log_y else outcome.family
    predictors = levels.predictors() if levels else (np.log2(x) if log_x else x)[:, None]
    plain = Model(family, design.cases, predictors, levels is not None)
    return Question(outcome, design, factor, plain, levels, log_x, is_date, is_randomised, along)
