"""Smooth curves in a few columns."""

from dataclasses import dataclass

import numpy as np

from latentcore.arrays import Floats, Ints, blocks, sample_cases

_CASES_FOR_KNOTS, _ROWS_IN_CACHE = 20_000, 8_192


@dataclass(frozen=True, eq=False)
class NaturalSpline:
    """A cubic spline that is straight beyond its outer `knots`."""

    knots: Floats

    @classmethod
    def through(cls, values: Floats, n_bends: int, counts: Ints | None = None) -> "NaturalSpline":
        """A spline with knots at the values' quantiles, and up to `n_bends` columns beyond a straight line."""
        sample = values[sample_cases(counts, len(values), _CASES_FOR_KNOTS)]
        distinct = np.unique(sample)
        if len(distinct) <= n_bends + 2:
            return cls(distinct)
        shares = np.linspace(0, 1, n_bends + 2)
        knots = np.unique(np.quantile(sample, shares))
        # Heavy ties put several knots on one value.
        return cls(knots if len(knots) == len(shares) else np.quantile(distinct, shares))

    @property
    def n_bends(self) -> int:
        return max(len(self.knots) - 2, 0)

    def bends(self, values: Floats) -> Floats:
        """(n, n_bends) the columns that the curve adds to a constant and a straight line."""
        if not self.n_bends:
            return np.empty((len(values), 0))
        span = self.knots[-1] - self.knots[0]
        knots, at = (self.knots - self.knots[0]) / span, (values - self.knots[0]) / span
        bends = np.empty((self.n_bends, len(at)))
        for rows in blocks(len(at), _ROWS_IN_CACHE):
            past = np.maximum(at[rows] - knots[:, None], 0.0)
            cubes = past * past * past
            pieces = (cubes[:-1] - cubes[-1]) / (1 - knots[:-1, None])
            bends[:, rows] = pieces[:-1] - pieces[-1]
        return bends.T
