"""A two-level column as yes and no."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from latentcore.arrays import Floats, Ints, tally
from latentcore.columns.values import as_levels, is_quantity
from latentcore.tables.values import marks

# Words for a result, each with the words for its opposite.
_OPPOSITES = (
    (marks.YES, marks.NO),
    ({"admitted", "admit", "accepted", "approved"}, {"rejected", "reject", "denied", "declined", "refused"}),
    ({"success", "pass", "passed"}, {"failure", "fail", "failed"}),
    ({"survived"}, {"died", "perished"}),
    ({"won", "win"}, {"lost", "loss"}),
)


@dataclass(frozen=True)
class YesNo:
    """The two levels. `is_worded` if their words say which is the yes, as admitted and rejected do."""

    no: str
    yes: str
    is_worded: bool = False


def worded_yes(labels: list[str]) -> int | None:
    """Which of two labels is the yes, if their words tell."""
    for position in (0, 1):
        this, other = labels[position].lower(), labels[1 - position].lower()
        if any(this in yes and other in no for yes, no in _OPPOSITES):
            return position
    return None


def as_yes_no(column: pd.Series, counts: Ints | None = None) -> tuple[Floats, YesNo] | None:
    """1, 0 or NaN for each row, and the levels. None unless the column has exactly two.

    The yes is the one that the words name, or else the larger number, or else the level with more cases.
    """
    codes, labels = as_levels(column)
    if len(labels) != 2:
        return None
    worded = worded_yes(labels)
    sizes = tally(codes + 1, counts, 3)[1:]
    yes = int(is_quantity(column) or sizes[1] >= sizes[0]) if worded is None else worded
    return np.where(codes < 0, np.nan, codes == yes), YesNo(labels[1 - yes], labels[yes], worded is not None)
