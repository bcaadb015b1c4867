"""Where to cut a quantity, and the shortest way to write each cut."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

import numpy as np
import pandas as pd


def short_number(value: float, neighbour: float) -> str:
    """The shortest number from `value` up to, but not including, the next value that occurs."""
    exact = Decimal(repr(value))
    chosen = exact
    # A value that is already short is kept: "ram >= 16" says more than "ram >= 10".
    most_digits = 4 if value.is_integer() and abs(value) < 1e4 else 3
    if math.isfinite(neighbour) and len(exact.normalize().as_tuple().digits) > most_digits:
        rounding = ROUND_CEILING if neighbour > value else ROUND_FLOOR
        for digits in range(2, 17):
            rounded = exact.quantize(Decimal(1).scaleb(exact.adjusted() - digits + 1), rounding)
            if abs(float(rounded) - value) < abs(neighbour - value):
                chosen = rounded
                break
    return (
        f"{chosen.normalize():f}" if chosen == 0 or 1e-6 < abs(chosen) < 1e15 else f"{chosen.normalize():e}"
    )


def short_date(value: pd.Timestamp, neighbour: pd.Timestamp) -> str:
    """As `short_number`: a day if one lies between the two, else a minute, else the exact time."""
    value, neighbour = value.tz_localize(None), neighbour.tz_localize(None)
    for unit, form in (("D", "%Y-%m-%d"), ("min", "%Y-%m-%d %H:%M")):
        rounded = value.ceil(unit) if neighbour > value else value.floor(unit)
        if abs(rounded - value) < abs(neighbour - value):
            return rounded.strftime(form)
    return str(value)


def cut_points(counts: np.ndarray, bins: int) -> np.ndarray:
    """Where to cut sorted distinct values with these `counts`: after each of the returned positions."""
    if len(counts) <= bins:
        return np.arange(len(counts) - 1)
    ends = np.cumsum(counts)
    targets = np.arange(1, bins) * ends[-1] / bins
    at = np.searchsorted(ends, targets)
    # Where a target falls inside a run of ties, a cut goes on the side that keeps the tail at least a bin.
    before = (ends[at] > targets) & (targets > ends[-1] / 2)
    heavy = counts[at] > ends[-1] / bins
    cuts = np.concatenate([at - before, at[heavy] - 1, at[heavy]])
    return np.unique(cuts[(cuts >= 0) & (cuts < len(counts) - 1)])
