"""The table's other columns, each in the forms that holding it equal and splitting by it need."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from latentcore.arrays import Bools, Floats, Ints, renumbered, sample_cases, tally
from latentcore.columns import as_groups, as_levels, as_numbers, is_quantity
from latentcore.columns.cuts import cut_points, short_date, short_number
from latentcore.columns.values import date_of
from latentcore.design import Cases
from latentcore.inference.splines import NaturalSpline
from latentcore.trend import policy
from latentcore.trend.estimates.model import Term


@dataclass(frozen=True, eq=False)
class Side:
    """Some `rows` (n,) against the `others` that have a value: one `level`, or the values up to an `edge`."""

    rows: Bools
    others: Bools
    level: int | None = None
    edge: str = ""


def level_term(name: str, codes: Ints, cases: Cases) -> Term:
    """A mean for each of the (n,) codes, and for -1. Many are absorbed."""
    present, own = renumbered(codes + 1)
    if policy.is_absorbed(len(present), len(codes)):
        return Term(name, own)
    but_largest = np.delete(np.arange(len(present)), tally(own, cases.counts).argmax())
    return Term(name, (but_largest[:, None] == own).T)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A column that may be held equal, or explain the trend.

    codes (n,): its levels, or a few bins, with -1 where missing. numbers (n,): its values, if it is a quantity.
    """

    name: str
    codes: Ints
    labels: list[str]
    numbers: Floats | None = None
    is_binned: bool = False
    is_date: bool = False

    @classmethod
    def of(cls, column: pd.Series, cases: Cases, as_category: bool = False) -> "Candidate":
        if as_category or not is_quantity(column):
            return cls(str(column.name), *as_levels(column))
        numbers = as_numbers(column)
        most_values, n_bins = policy.values_shown_and_bins(cases.n)
        is_binned = (
            len(np.unique(numbers[:200])) > most_values + 1
            or len(np.unique(numbers[np.isfinite(numbers)])) > most_values
        )
        codes, labels = as_groups(column, n_bins, most_values, cases.counts)
        numbers = numbers if codes.min() >= 0 else np.where(codes >= 0, numbers, np.nan)
        return cls(str(column.name), codes, labels, numbers, is_binned, column.dtype.kind == "M")

    @property
    def present(self) -> Bools:
        return self.codes >= 0

    def taking(self, rows: Ints) -> "Candidate":
        numbers = None if self.numbers is None else self.numbers[rows]
        return replace(self, codes=self.codes[rows], numbers=numbers)

    def _line(self) -> Floats:
        """(n, 1) the standardised number, and if it has blanks a second column that marks them."""
        assert self.numbers is not None
        present = self.present
        known = self.numbers[present]
        if not len(known):
            return np.empty((len(present), 0))
        size = np.abs(known).max() or 1.0
        known /= size
        known -= known.mean()
        line = np.zeros(len(present))
        line[present] = known / (np.sqrt(known @ known / len(known)) or 1.0)
        return line[:, None] if present.all() else np.array([line, ~present]).T

    def _bends(self, cases: Cases) -> Floats:
        assert self.numbers is not None
        present = self.present
        known, counts = self.numbers[present], None if cases.counts is None else cases.counts[present]
        if not len(known):
            return np.empty((len(present), 0))
        spline = NaturalSpline.through(known, policy.bends_of_background(cases.n), counts)
        # At its first knot, and so for a blank, each bend is 0.
        return spline.bends(np.where(present, self.numbers, spline.knots[0]))

    def terms(self, cases: Cases) -> list[Term]:
        """What holds it equal: its levels; or else a line, and then what frees a number from that line."""
        if self.numbers is None:
            return [level_term(self.name, self.codes, cases)]
        line, known = Term(self.name, self._line()), self.numbers[self.present]
        distinct = np.unique(known[:1_000])
        if len(distinct) <= policy.MOST_CODES:
            distinct = np.unique(known)
        if len(distinct) <= 2:
            return [line]
        if policy.may_be_codes(distinct, cases.n):
            codes = np.where(self.present, np.searchsorted(distinct, self.numbers), -1)
            # The line stands for one of the levels, and a second is the base.
            return [line, Term(self.name, (np.arange(1, len(distinct) - 1)[:, None] == codes).T)]
        return [line, Term(self.name, self._bends(cases))]

    def main_effect(self, cases: Cases) -> Floats:
        """(n, k) a few columns that let the outcome's level follow it. Rare levels share one."""
        if self.is_binned:
            return np.vstack([self._line().T, self._bends(cases).T]).T
        sizes = tally(self.codes + 1, cases.counts)
        n_common = min(policy.most_levels_split(cases.n_rows), np.count_nonzero(sizes) - 1)
        return (np.argsort(-sizes, kind="stable")[:n_common, None] == self.codes + 1).T.astype(float)

    def sides(self, cases: Cases) -> list[Side]:
        """Each side of a quantity's deciles, and each level against the rest. A blank is on neither side."""
        sides, present = [] if self.numbers is None else self._cuts(cases), self.present
        if not self.is_binned and (self.numbers is None or len(self.labels) > 2):
            sizes = tally(self.codes + 1, cases.counts, len(self.labels) + 1)[1:]
            most = 1 if len(self.labels) == 2 else policy.most_levels_split(cases.n_rows)
            for level in np.argsort(-sizes, kind="stable")[:most]:
                sides.append(Side(self.codes == level, present & (self.codes != level), int(level)))
        return sides

    def _cuts(self, cases: Cases) -> list[Side]:
        assert self.numbers is not None
        present = self.present
        known, counts = self.numbers[present], None if cases.counts is None else cases.counts[present]
        if not len(known):
            return []
        distinct, sizes = np.unique(
            known[sample_cases(counts, len(known), policy.CASES_TO_JUDGE)], return_counts=True
        )
        sides = []
        for cut in cut_points(sizes, policy.N_CUTS):
            low, high = (float(value) for value in distinct[cut : cut + 2])
            edge = short_date(date_of(low), date_of(high)) if self.is_date else short_number(low, high)
            rows = self.numbers <= (low if self.is_date else float(edge))
            sides.append(Side(rows, present & ~rows, None if cut or self.is_binned else 0, edge))
        return sides
