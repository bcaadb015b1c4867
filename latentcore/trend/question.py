"""The trend that is asked about: an outcome, one predictor as numbers, and the controls."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import Bools, Floats, Ints, tally
from latentcore.columns import as_yes_no, get_column
from latentcore.design import Cases, Design
from latentcore.design.formula import Factor
from latentcore.design.phrases import Outcome, Term
from latentcore.errors import InputError
from latentcore.inference.added_terms import new_directions
from latentcore.paradox.measures import OTHER_LEVELS
from latentcore.trend.slopes import Slope, fit_slope
from latentcore.trend.voice import Voice

ALPHA = 0.05
# A difference in slope matters if it is this share of the overall slope, and moves the outcome by this many of its
# standard deviations over one of the predictor's.
SHARE_THAT_MATTERS, _LEAST_STANDARD_CHANGE = 0.25, 0.01
_MOST_LEVELS_ASKED = 4


class Confounder(NamedTuple):
    name: str
    columns: Floats


@dataclass(frozen=True, eq=False)
class Question:
    """One trend as arrays.

    y and x are (n,), and the controls (n, k), without a constant. A yes/no outcome is 0 or 1.
    For a many-level predictor, x marks one level, and `other_levels` (n, j) tell the rest apart.
    A `confounder` that has been found is held fixed in later checks, so that it is not told twice.
    """

    design: Design
    factor: Factor
    voice: Voice
    y: Floats
    x: Floats
    controls: Floats
    other_levels: Floats
    confounder: Confounder | None = None

    @property
    def cases(self) -> Cases:
        return self.design.cases

    @property
    def is_yes_no(self) -> bool:
        return self.design.yes_no is not None

    @property
    def is_gap(self) -> bool:
        """Whether the predictor has two values, so that its slope is the gap between them."""
        return self.voice.term.levels is not None

    @property
    def held(self) -> Floats:
        """(n, k) the confounder's columns, if there is one."""
        return self.confounder.columns if self.confounder else np.empty((len(self.x), 0))

    def slope(
        self, rows: Bools | None = None, groups: Ints | None = None, more: Floats | None = None
    ) -> Slope:
        """The slope in some `rows`, within `groups` (n,) and beside `more` (n, k) controls."""
        controls = self.controls if more is None else np.hstack([self.controls, more])
        if rows is None or rows.all():
            return fit_slope(self.y, self.x, controls, groups, self.cases)
        chosen = np.flatnonzero(rows)
        chosen_groups = None if groups is None else groups[chosen]
        return fit_slope(
            self.y[chosen], self.x[chosen], controls[chosen], chosen_groups, self.cases.subset(chosen)
        )

    @cached_property
    def x_spread(self) -> float:
        return float(self.cases.variance(self.x) ** 0.5)

    @cached_property
    def overall(self) -> Slope:
        return self.slope()

    @cached_property
    def adjusted(self) -> Floats:
        """(n, 2) x and y less the controls' part, so that their simple slope is the overall one."""
        pair = np.column_stack([self.x, self.y])
        controls = new_directions(
            np.empty((len(pair), 0)), self.controls - self.cases.mean(self.controls), self.cases
        )
        return pair - controls @ (
            controls.T @ (pair if self.cases.mass is None else pair * self.cases.mass[:, None])
        )

    def least_that_matters(self, slope: float, outcome_spread: float) -> float:
        """The smallest difference that matters beside this `slope`, on a scale where the outcome has that spread."""
        return max(
            SHARE_THAT_MATTERS * abs(slope),
            _LEAST_STANDARD_CHANGE * outcome_spread / self.x_spread,
        )

    def on_rows(self, rows: Bools) -> "Question":
        chosen = np.flatnonzero(rows)
        arrays = {name: getattr(self, name)[chosen] for name in ("y", "x", "controls", "other_levels")}
        return replace(self, design=self.design.subset(chosen), **arrays)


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


def _check_form(design: Design, factor: Factor) -> Bools:
    """Which of the design's columns are the predictor's."""
    name = prose.quoted(factor.label)
    if not design.formula.has_intercept:
        raise InputError("A trend needs an intercept. Remove '- 1' or '0 +' from the formula.")
    is_predictor = np.array([bool(column.sources & set(factor.columns)) for column in design.columns])
    if not is_predictor.any():
        raise InputError(
            f"{name} has no trend of its own: it is constant, or the other predictors determine it. Choose another."
        )
    if factor.degree > 1 or any(
        column.parts[0][0] is not factor or len(column.parts) > 1
        for column, belongs in zip(design.columns, is_predictor, strict=True)
        if belongs
    ):
        raise InputError(
            f"Give {name} once, without powers or interactions: those are what the checks look for."
        )
    return is_predictor


def _levels_to_ask(design: Design, factor: Factor, y: Floats) -> list[int]:
    """The levels that stand out most from the rest."""
    codes, cases = design.values[factor], design.cases
    mass = cases.full_mass
    sizes = np.bincount(codes, mass)
    strength = np.abs(np.bincount(codes, mass * (y - cases.mean(y)))) / np.sqrt(sizes * (1 - sizes / cases.n))
    is_common = tally(codes, cases.counts) >= min(10, cases.n / len(sizes) / 2)
    return [int(level) for level in np.argsort(-strength, kind="stable") if is_common[level]][
        :_MOST_LEVELS_ASKED
    ]


def ask(design: Design, data: pd.DataFrame, term: str | None) -> list[Question]:
    """One question, or for a many-level predictor one for each of its most distinctive levels, strongest first."""
    factor, level = _find_factor(design, term)
    is_predictor, counts = _check_form(design, factor), design.cases.counts
    outcome = Outcome(design.outcome, design.yes_no)
    y = design.y if design.yes_no is None else (design.y == design.y.max()).astype(float)
    controls, nothing = design.x[:, ~is_predictor][:, 1:], np.empty((len(y), 0))
    is_held = controls.shape[1] > 0
    values, labels = design.values[factor], design.encoder.levels.get(factor)
    if labels is not None and len(labels) > 2:
        asked = _levels_to_ask(design, factor, y) if level is None else [labels.index(level)]
        voices = [Voice(outcome, Term(factor.label, (OTHER_LEVELS, labels[code])), is_held) for code in asked]
        return [
            Question(
                design, factor, voice, y, (values == code).astype(float), controls, design.x[:, is_predictor]
            )
            for code, voice in zip(asked, voices, strict=True)
        ]
    if labels is not None:
        return [
            Question(
                design,
                factor,
                Voice(outcome, Term(factor.label, (labels[0], labels[1])), is_held),
                y,
                values.astype(float),
                controls,
                nothing,
            )
        ]
    if len(np.unique(values[:50])) <= 2 and (two_levels := as_yes_no(pd.Series(values), counts)):
        x, levels = two_levels
        return [
            Question(
                design,
                factor,
                Voice(outcome, Term(factor.label, (levels.no, levels.yes)), is_held),
                y,
                x,
                controls,
                nothing,
            )
        ]
    is_date = factor.is_column and get_column(data, factor.columns[0]).dtype.kind == "M"
    voice = Voice.of_amount(
        outcome, factor.label, float(design.cases.variance(values)) ** 0.5, is_date, is_held
    )
    return [Question(design, factor, voice, y, values, controls, nothing)]
