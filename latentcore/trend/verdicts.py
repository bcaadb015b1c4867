"""The verdicts, and what one check reports."""

from dataclasses import dataclass, field

import numpy as np

from latentcore.arrays import Bools, Floats, Ints
from latentcore.trend.slopes import Slope

# The first that applies is given.
VERDICTS = (
    "rests on few rows",
    "reverses",
    "opposite for some",
    "explained away",
    "varies",
    "bends",
    "holds",
    "no clear trend",
)


@dataclass(frozen=True, eq=False)
class Evidence:
    """What shows a finding: rows in groups (-1 for none) with their slopes, a curve, or marked rows.

    Groups without `labels` are units. With marked rows, the one slope is that without them.
    """

    codes: Ints | None = None
    labels: list[str] = field(default_factory=list)
    slopes: list[Slope] = field(default_factory=list)
    title: str = ""
    is_binned: bool = False
    curve: Floats | None = None
    marked: Bools | None = None


@dataclass(frozen=True, eq=False)
class Check:
    """What one check found.

    `summary` is one line. `verdict` is set if the finding is large enough to decide it, with `conclusion` to lead.
    `is_doubtful` marks one that was not found, but is worth a mention among the findings.
    """

    summary: str
    found: bool = False
    p_value: float = np.nan
    column: str = ""
    applies: bool = True
    verdict: str = ""
    conclusion: str = ""
    is_doubtful: bool = False
    evidence: Evidence = field(default_factory=Evidence)


def not_applicable(reason: str) -> Check:
    return Check(f"Does not apply: {reason}.", applies=False)
