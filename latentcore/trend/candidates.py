"""The columns that may explain a trend, each in the forms that the checks need."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import Bools, Floats, Ints, renumbered, sample_cases, tally
from latentcore.columns import (
    as_groups,
    as_levels,
    as_numbers,
    column_names,
    get_column,
    glance_at,
    is_quantity,
)
from latentcore.columns.defaults import SAME_MEASURE
from latentcore.columns.values import date_of
from latentcore.design import Cases
from latentcore.emm.conditions import cut_points, short_date, short_number
from latentcore.errors import InputError
from latentcore.inference.splines import NaturalSpline
from latentcore.trend.question import Question

_MOST_CODED_LEVELS, _MOST_DUMMY_CELLS, _MOST_DUMMIES = 8, 12_000_000, 60
_CASES_TO_JUDGE = 20_000
_N_CUTS = 10
_LEAST_TO_SEE_A_CUT = 8


@dataclass(frozen=True, eq=False)
class Side:
    """Some `rows` (n,) in words, with words for the rest."""

    rows: Bools
    inside: str
    outside: str


@dataclass(frozen=True, eq=False)
class Candidate:
    """A column that may explain the trend.

    codes (n,): its levels, or a few bins, with -1 where missing. numbers (n,): its values, if it is a quantity.
    """

    name: str
    is_date: bool
    codes: Ints
    labels: list[str]
    numbers: Floats | None
    is_binned: bool
    is_unit: bool = False

    @property
    def present(self) -> Bools:
        return self.codes >= 0

    def taking(self, rows: Ints) -> "Candidate":
        numbers = None if self.numbers is None else self.numbers[rows]
        return replace(self, codes=self.codes[rows], numbers=numbers)

    def curve(self, cases: Cases) -> Floats:
        """(n, k) a smooth function of a binned quantity, with 0 where it is missing."""
        assert self.numbers is not None
        present, counts = self.present, cases.counts
        known = self.numbers[present]
        if not len(known):
            return np.empty((len(present), 0))
        spline = NaturalSpline.through(
            known, 1 if cases.n < 80 else 3, None if counts is None else counts[present]
        )
        filled = np.where(present, self.numbers, known[0])
        return (
            np.vstack([(filled - known.mean()) / (known.std() or 1.0), spline.bends(filled).T]).T
            * present[:, None]
        )

    def main_effect(self, cases: Cases) -> Floats:
        """(n, k) columns that let the outcome's level follow it. Missing values get a level; rare levels share one."""
        if self.is_binned:
            return (
                self.curve(cases)
                if self.present.all()
                else np.column_stack([self.curve(cases), self.present])
            )
        sizes = tally(self.codes + 1, cases.counts)
        most = int(np.clip(_MOST_DUMMY_CELLS // cases.n_rows, 12, _MOST_DUMMIES))
        common = np.argsort(-sizes, kind="stable")[: min(most, np.count_nonzero(sizes) - 1)]
        return (common[:, None] == self.codes + 1).T.astype(float)

    def sides(self, cases: Cases, least: int) -> list[Side]:
        """Each level against the rest, and each side of a quantity's deciles, with `least` cases on both sides."""
        sides = [] if self.numbers is None else self._cuts(cases)
        if not self.is_binned and (self.numbers is None or len(self.labels) > 2):
            sizes = tally(self.codes + 1, cases.counts, len(self.labels) + 1)[1:]
            is_pair = len(self.labels) == 2 and self.present.all()
            for level in np.argsort(-sizes, kind="stable")[: 1 if is_pair else _MOST_DUMMIES]:
                outside = self.where(1 - level) if is_pair else "elsewhere"
                sides.append(Side(self.codes == level, self.where(level), outside))
        return [side for side in sides if least <= cases.size(side.rows) <= cases.n - least]

    def where(self, group: int) -> str:
        return f"where {prose.name(self.name)} is {self.labels[group]}"

    def _cuts(self, cases: Cases) -> list[Side]:
        assert self.numbers is not None
        present, name = self.present, prose.name(self.name)
        known = self.numbers[present]
        sample = known[
            sample_cases(None if cases.counts is None else cases.counts[present], len(known), _CASES_TO_JUDGE)
        ]
        distinct, sizes = np.unique(sample, return_counts=True)
        sides = []
        for cut in cut_points(sizes, _N_CUTS):
            low, high = (float(value) for value in distinct[cut : cut + 2])
            edge = short_date(date_of(low), date_of(high)) if self.is_date else short_number(low, high)
            if len(distinct) == 2:
                words = f"where {name} is {edge}", f"where it is {prose.figure(high)}"
            else:
                words = f"where {name} is at most {edge}", "above that"
            sides.append(
                Side(
                    self.numbers <= (low if self.is_date else float(edge)),
                    words[0],
                    words[1] if present.all() else "elsewhere",
                )
            )
        return sides


def _is_cut_from(values: Floats, numbers: Floats) -> bool:
    """Whether two `values` only say on which side of a threshold the `numbers` lie, as "low weight" does of weight."""
    is_top = values == values.max()
    if min(is_top.sum(), (~is_top).sum()) < _LEAST_TO_SEE_A_CUT or np.ptp(values[~is_top]):
        return False
    top, bottom = numbers[is_top], numbers[~is_top]
    return bool(top.min() > bottom.max() or top.max() < bottom.min())


def _correlation(candidate: Candidate, values: Floats, cases: Cases) -> float:
    """How strongly a candidate correlates with (n,) values, from 0 to 1.

    For levels, their means of the values are used. 0 where a column with so many levels could match by luck.
    """
    rows = sample_cases(cases.counts, cases.n_rows, _CASES_TO_JUDGE)
    rows = rows[candidate.codes[rows] >= 0]
    if len(rows) < 5 or (candidate.numbers is None and len(candidate.labels) > _MOST_CODED_LEVELS):
        return 0.0
    if candidate.numbers is None:
        codes = renumbered(candidate.codes[rows])[1]
        other: Floats = (np.bincount(codes, values[rows]) / np.bincount(codes))[codes]
    else:
        other = candidate.numbers[rows]
        if _is_cut_from(values[rows], other):
            return 1.0
    return (
        abs(float(np.corrcoef(other, values[rows])[0, 1])) if np.ptp(other) and np.ptp(values[rows]) else 0.0
    )


def _as_candidate(column: pd.Series, cases: Cases, is_unit: bool) -> Candidate:
    if is_unit or not is_quantity(column):
        return Candidate(str(column.name), False, *as_levels(column), None, False, is_unit)
    numbers = as_numbers(column)
    most_values = min(_MOST_CODED_LEVELS, max(cases.n // 10, 2))
    is_binned = (
        len(np.unique(numbers[:200])) > most_values + 1
        or len(np.unique(numbers[np.isfinite(numbers)])) > most_values
    )
    codes, labels = as_groups(column, 3 if cases.n < 150 else 5, most_values, cases.counts)
    return Candidate(
        str(column.name),
        column.dtype.kind == "M",
        codes,
        labels,
        np.where(codes >= 0, numbers, np.nan),
        is_binned,
    )


def find_candidates(
    question: Question, data: pd.DataFrame, names: Sequence[str] | None
) -> tuple[list[Candidate], list[str]]:
    """The columns to try, and a note on those left out."""
    design, cases, roles = question.design, question.cases, question.cases.roles
    apart = [*design.formula.response.columns, *question.factor.columns, roles.counts, roles.weights]
    for name in names or ():
        get_column(data, name)
        if name in apart:
            raise InputError(
                f"{prose.quoted(name)} is the outcome, the predictor, a count or a weight, so it cannot explain "
                "the trend. Remove it from columns."
            )
    rows = data if len(design.rows) == len(data) else data.iloc[design.rows]
    candidates, left_out = [], []
    for name in dict.fromkeys(column_names(data) if names is None else names):
        if name in apart:
            continue
        column = get_column(rows, name)
        profile, is_unit = glance_at(column, cases.counts), name == roles.unit
        if not (profile.is_usable or is_unit) or profile.n_missing > len(column) - 10:
            left_out.append(f"{prose.quoted(name)} ({'nearly empty' if profile.is_usable else profile.kind})")
            continue
        candidate = _as_candidate(column, cases, is_unit)
        if not is_unit and _correlation(candidate, question.y, cases) > SAME_MEASURE:
            left_out.append(f"{prose.quoted(name)} (another measure of the outcome)")
        elif not is_unit and _correlation(candidate, question.x, cases) > SAME_MEASURE:
            left_out.append(f"{prose.quoted(name)} (another measure of the predictor)")
        else:
            candidates.append(candidate)
    return candidates, [f"Not tried as an explanation: {prose.listing(left_out, 12)}."] if left_out else []
