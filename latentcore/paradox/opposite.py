"""Single groups whose own slope goes against the overall one."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from latentcore.arrays import Bools, Floats, Ints
from latentcore.design import Cases
from latentcore.inference.slopes import Slopes, within_slopes

ALPHA = 0.05
_LEAST_CASES = 8


@dataclass(frozen=True, eq=False)
class Comparison:
    """Outcomes and predictors, as positions among the m variables of values (m, n), in the groups `codes`.

    `line` (n,) is the quantity whose bins the groups are, if any. Slopes also adjust for it as a straight line.
    """

    values: Floats
    outcomes: Ints
    predictors: Ints
    codes: Ints
    line: Floats | None
    cases: Cases

    def slopes(self, by_group: bool = False) -> Slopes:
        return within_slopes(
            self.values, self.outcomes, self.predictors, self.codes, self.line, self.cases, by_group
        )

    def part(self, rows: Bools, y: Ints, x: Ints) -> tuple[Slopes, tuple[Ints, Ints]]:
        """The slopes on some rows for the pairs at these positions among its own, and the index that picks them."""
        ys, at_y = np.unique(self.outcomes[y], return_inverse=True)
        xs, at_x = np.unique(self.predictors[x], return_inverse=True)
        chosen, needed = np.flatnonzero(rows), np.union1d(ys, xs)
        values = np.array([self.values[j].take(chosen) for j in needed])
        ys, xs = np.searchsorted(needed, ys), np.searchsorted(needed, xs)
        line = None if self.line is None else self.line[chosen]
        slopes = within_slopes(values, ys, xs, self.codes[chosen], line, self.cases.subset(chosen))
        return slopes, (at_y, at_x)


def opposite_groups(
    comparison: Comparison, pooled: Slopes, within: Slopes, tested: Bools, n_tests: int
) -> Iterator[dict[str, Any]]:
    """The columns of each group's credibly opposite slopes, with Bonferroni's correction for `n_tests`.

    A credible trend must oppose the group's: the pooled one or, where the groups cancel out, the other groups'.
    """
    # The full test is never more lenient than the classical t, so only groups that pass that are refitted.
    screened = tested & (-np.sign(pooled.slope) * within.group_t > -special.ndtri(ALPHA / n_tests / 2))
    for group in np.flatnonzero(screened.any(axis=(1, 2))):
        inside = comparison.codes == group
        if (
            min(size := comparison.cases.size(inside), comparison.cases.n - comparison.cases.size(inside))
            < _LEAST_CASES
        ):
            continue
        y, x = np.nonzero(screened[group])
        in_group, at = comparison.part(inside, y, x)
        slope, rest_slope = in_group.slope[at], within.rest_slope[group, y, x]
        p_own, p_trend = in_group.p_values(at), pooled.p_values((y, x))
        # The other groups hold most of the rows, so they are only fitted where their test can count.
        if (may_count := (rest_slope * slope < 0) & (p_trend > p_own) & (n_tests * p_own <= ALPHA)).any():
            rest, at_rest = comparison.part(~inside, y[may_count], x[may_count])
            p_trend[may_count] = np.minimum(p_trend[may_count], rest.p_values(at_rest))
        adjusted = n_tests * np.maximum(p_own, p_trend)
        is_found = (
            (adjusted <= ALPHA)
            & (slope * pooled.slope[y, x] < 0)
            & (in_group.x_squares[at] > 1e-6 * pooled.x_squares[y, x])
        )
        columns = {
            "outcome": y,
            "predictor": x,
            "group": np.full(len(y), group),
            "n_rows": np.full(len(y), size),
            "slope": slope,
            "std_error": in_group.std_error[at],
            "pooled_slope": pooled.slope[y, x],
            "rest_slope": rest_slope,
            "p_adjusted": adjusted,
        }
        yield {name: column[is_found] for name, column in columns.items()}
