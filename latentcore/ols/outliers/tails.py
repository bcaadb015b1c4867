"""Whether the rows that the robust method flags stand apart, or are only the tail of the others."""

from dataclasses import dataclass

import numpy as np

from latentcore.arrays import Bools, Floats
from latentcore.design import Design
from latentcore.inference.shape import Remedy, Shape, find_shape

# Lenient, since trimming hides part of the skew or unevenness that it is there to find.
_SHAPE_ALPHA = 0.03
# A tail thins out gradually. Rows this many times as far out as all the others are no part of it.
_GAP = 4.0


@dataclass(frozen=True, eq=False)
class Tails:
    """Which flagged rows stand apart from the others.

    shape: of the kept rows. outliers (n,): the flagged rows that it does not account for.
    """

    shape: Shape
    remedy: Remedy | None
    outliers: Bools


def judge_tails(design: Design, residuals: Floats, flagged: Bools) -> Tails:
    """Tell outliers from the tail of skewed, uneven or curved data.

    `residuals` (n,) are from the fit of the rows not `flagged`, in a design with one case a row.
    """
    shape = find_shape(design.subset(np.flatnonzero(~flagged)), _SHAPE_ALPHA) if flagged.any() else Shape()
    if not shape.clauses():
        return Tails(shape, None, flagged)
    sizes = np.abs(residuals)
    ladder = np.sort(np.append(sizes[flagged], sizes[~flagged].max()))
    beyond_a_gap = ladder[1:][ladder[1:] > _GAP * ladder[:-1]]
    return Tails(shape, shape.remedy(design), flagged & (sizes >= beyond_a_gap.min(initial=np.inf)))
