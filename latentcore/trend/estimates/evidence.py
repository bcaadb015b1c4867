"""What shows a finding in a chart, and the mark of a check that cannot apply."""

from dataclasses import dataclass, field

from latentcore.arrays import Bools, Floats, Ints
from latentcore.trend.estimates.model import Slope


@dataclass(frozen=True)
class Skipped:
    """A check that does not apply, with the key of the `reason`."""

    reason: str


@dataclass(frozen=True, eq=False)
class Evidence:
    """Rows in groups (-1 for none) with their slopes, a curve, or marked rows.

    Groups without `labels` are units. With marked rows, the one slope is that without them.
    points (n, 3): the predictor, the outcome with the background held equal, and its weight in a mean. None for the
    rows as they are.
    curve (m, 2): the like-for-like mean along the predictor, which `is_bent` if the verdict says so.
    is_crude: whether the groups are to be set against the crude slope, and not the like-for-like one.
    """

    codes: Ints | None = None
    labels: list[str] = field(default_factory=list)
    slopes: list[Slope] = field(default_factory=list)
    title: str = ""
    is_binned: bool = False
    points: Floats | None = None
    curve: Floats | None = None
    marked: Bools | None = None
    is_bent: bool = False
    is_crude: bool = False
