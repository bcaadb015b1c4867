"""Upper bounds on Cook's distance that need no regression: 7.2 to 7.5 in Duivesteijn (2013)."""

import numpy as np

from latentcore.arrays import Floats, Ints
from latentcore.emm.quality import Scorer
from latentcore.inference.covariance import case_leverage

BOUND_NAMES = ("7.5", "7.4", "7.3", "7.2")


def _largest_first(values: Floats, counts: Ints) -> tuple[Floats, Floats]:
    """The corners of the curve from a number of cases to the largest sum that so many can have."""
    order = np.argsort(-values)
    return np.append(0.0, np.cumsum(counts[order])), np.append(0.0, np.cumsum((values * counts)[order]))


class CookBounds:
    """Bounds on the quality of subgroups, from the leverage and residuals of the rows that they leave out."""

    def __init__(self, scorer: Scorer) -> None:
        self.scorer, cases = scorer, scorer.cases
        counts = np.ones(cases.n_rows, dtype=np.intp) if cases.counts is None else cases.counts
        weights = 1.0 if cases.case_weights is None else cases.case_weights
        self._most_leverage = _largest_first(case_leverage(scorer.basis, cases), counts)
        self._most_squares = _largest_first(weights * scorer.residuals**2, counts)

    def __call__(self, sums: Floats) -> Floats:
        """(4, K) bounds, loosest first. One is infinite unless the rows left out have a total leverage below 1."""
        scorer = self.scorer
        left_out = scorer.total[:, None] - sums
        trace, squares = scorer.trace_and_squares(left_out)
        count = np.rint(left_out[0])
        traces = np.stack([np.interp(count, *self._most_leverage), trace]).repeat(2, axis=0)
        squares = np.stack([np.interp(count, *self._most_squares), squares] * 2)
        # The shift in some coefficients is at most the shift in all, so for a subset only the divisor changes.
        bounds = (
            traces / np.maximum(1 - traces, 1e-9) ** 2 * squares / (len(scorer.overall) * scorer.variance)
        )
        return np.where(traces < 1 - 1e-6, bounds * (1 + 1e-9), np.inf)
