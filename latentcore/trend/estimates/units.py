"""Do units have slopes of their own?"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from latentcore.arrays import Floats, Ints, renumbered, tally
from latentcore.inference.covariance import effective_number
from latentcore.inference.projection import Projection
from latentcore.trend import policy
from latentcore.trend.estimates.evidence import Skipped
from latentcore.trend.estimates.model import Model


@dataclass(frozen=True, eq=False)
class Units:
    """How the slopes of `n_units` differ. codes (n,): each row's unit. slopes: each unit's own, or NaN.

    spread: their standard deviation without their noise. difference: twice that on the scale of the link, over a
    standard deviation of x. gain: the sum of squares that it accounts for.
    """

    p_value: float
    n_units: int
    spread: float
    difference: float
    gain: float
    codes: Ints
    slopes: Floats
    is_beyond_subgroup: bool

    @property
    def reach(self) -> float:
        """Eight in ten slopes lie this close to the average."""
        return float(special.ndtri(0.9)) * self.spread


def find_units(curved: Model, codes: Ints | None, explained: Floats | None) -> Units | Skipped:
    """Test whether the units' slopes differ by more than their noise allows.

    `codes` (n,) are the units. `explained` (n, k) are the columns of a subgroup that was found, which
    units must differ beyond.
    """
    cases = curved.cases
    if codes is None:
        return Skipped("no unit")
    fit, units = curved.fit, renumbered(codes)[1]
    mass, sizes = fit.projection.weights, tally(units, cases.counts)
    pair = np.column_stack([curved.standard_x, fit.working_outcome])
    x, y = Projection([np.ones((len(mass), 1))], [units], mass).rest(pair).T
    squares = np.bincount(units, mass * x * x)
    is_judged = (squares > 1e-9 * mass.sum() / len(sizes)) & (sizes >= policy.LEAST_CASES_A_UNIT)
    if is_judged.sum() < policy.LEAST_CLUSTERS:
        return Skipped("few units")

    shared = [*curved.columns()[0], x[:, None] * curved.family.room(pair[:, 1] - y)]
    residuals = Projection([*shared, *([] if explained is None else [explained])], [units], mass).rest(
        y[:, None]
    )[:, 0]

    # Within a unit, the cross products of x times the residual average 0 if its slope is the common one.
    counts, kept = 1.0 if cases.counts is None else cases.counts, 1 - 1 / np.maximum(sizes, 2)
    pieces = (mass * x * residuals) ** 2 / counts / kept[units]
    pulls, noise = np.bincount(units, mass * x * residuals), np.bincount(units, pieces)
    scale = np.where(is_judged, 1 / (squares + np.median(squares[is_judged])), 0.0)
    excess = float(scale @ (pulls**2 - noise))
    variances = 2 * scale**2 * np.maximum(noise**2 - np.bincount(units, pieces**2 / counts), 0.0)
    df = max(float(effective_number(variances)), 1.0)
    z = excess / max(variances.sum(), 1e-300) ** 0.5
    p_value = float(special.chdtrc(df, max(df + z * (2 * df) ** 0.5, 0.0)))

    variance = max(excess, 0.0) / float(scale @ (squares**2 * kept))
    unit = curved.family.steepness(fit) / curved.x_spread
    slopes = np.where(
        is_judged, unit * np.bincount(units, mass * x * y) / np.maximum(squares, 1e-300), np.nan
    )
    spread, gain = variance**0.5, variance * float(squares.sum())
    return Units(
        p_value, int(is_judged.sum()), unit * spread, 2 * spread, gain, units, slopes, explained is not None
    )
