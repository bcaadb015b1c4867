"""One slope with a robust error, in any rows and beside any controls."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from latentcore.arrays import Floats, Ints, group_sums, renumbered
from latentcore.design import Cases
from latentcore.inference.added_terms import new_directions
from latentcore.inference.coefficients import t_quantile
from latentcore.paradox.slopes import within_slopes

_LEAST_SPARE_CASES = 2
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Slope:
    """All but `n_cases` are NaN if the rows do not determine it."""

    estimate: float
    std_error: float
    df: float
    n_cases: int

    @property
    def p_value(self) -> float:
        return (
            1.0
            if np.isnan(self.estimate)
            else float(2 * special.stdtr(self.df, -abs(self.estimate) / self.std_error))
        )

    @property
    def interval(self) -> tuple[float, float]:
        return self.interval_among(1)

    def interval_among(self, n_slopes: int) -> tuple[float, float]:
        """The 95% interval for one that was chosen from so many."""
        margin = float(t_quantile(1 - 0.05 / n_slopes, self.df)) * self.std_error
        return self.estimate - margin, self.estimate + margin


def less_group_means(values: Floats, groups: Ints, cases: Cases) -> Floats:
    """values (n, k), less their means in each of the groups, whose codes have no gaps."""
    if not groups.any():
        return values - cases.mean(values)
    return (
        values - (group_sums(values, groups, cases.mass) / np.bincount(groups, cases.mass)[:, None])[groups]
    )


def directions_within(columns: Floats, groups: Ints, cases: Cases) -> Floats:
    """(n, q) an orthonormal basis for how `columns` (n, k) vary within the groups."""
    centred = less_group_means(columns, groups, cases)
    # A column that is constant within groups leaves only rounding error, which must not become a direction.
    varies = np.einsum("ij,ij->j", centred, centred) > 1e-24 * np.einsum("ij,ij->j", columns, columns)
    return new_directions(np.empty((len(columns), 0)), centred if varies.all() else centred[:, varies], cases)


def fit_slope(y: Floats, x: Floats, controls: Floats, groups: Ints | None, cases: Cases) -> Slope:
    """The slope of y on x (n,), beside controls (n, k) and a mean for each group, with the scan's standard error."""
    unknown = Slope(np.nan, np.nan, np.nan, cases.n)
    if not len(y) or not np.ptp(x):
        return unknown
    groups = np.zeros(len(y), dtype=np.intp) if groups is None else renumbered(groups)[1]
    spare = cases.n - int(groups.max()) - 2
    spreads = np.array([y.std() or 1.0, x.std()])
    pair = less_group_means(np.array([y, x]).T, groups, cases) / spreads
    basis: Floats = np.empty((len(y), 0))
    if controls.shape[1]:
        basis = directions_within(controls, groups, cases)
        pair = pair - basis @ (basis.T @ (pair if cases.mass is None else pair * cases.mass[:, None]))
    if spare - basis.shape[1] < _LEAST_SPARE_CASES or cases.mean(pair[:, 1] ** 2) < 1e-9:
        return unknown
    slopes = within_slopes(np.ascontiguousarray(pair.T), np.array([0]), np.array([1]), groups, None, cases)
    unit, left = spreads[0] / spreads[1], spare - basis.shape[1]
    error = slopes.std_error.item() * (spare / left) ** 0.5
    slope = slopes.slope.item()
    return Slope(
        slope * unit if abs(slope) > _ROUNDING else 0.0, error * unit, min(slopes.df.item(), left), cases.n
    )
