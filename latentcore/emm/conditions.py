"""Conditions on one column, as people read them and as `filter_rows` does."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

import numpy as np
import pandas as pd

from latentcore.design import quote_name

OPERATORS = ("=", "!=", "<=", ">=", "is missing", "is present")


@dataclass(frozen=True)
class Condition:
    """One condition of a subgroup. Only "is missing" holds for a missing cell.

    Attributes
    ----------
    column : str
        The column's name.
    operator : str
        "=", "!=", "<=", ">=", "is missing" or "is present".
    value : str
        A level, a number or a date, as text.
    is_number : bool
        Whether the value is a number, which `code` then leaves unquoted.

    Examples
    --------
    >>> import latentcore as lc
    >>> lc.emm.Condition("house type", "=", "flat").code
    '`house type` == "flat"'
    """

    column: str
    operator: str
    value: str = ""
    is_number: bool = False

    def __str__(self) -> str:
        return (
            f"{self.column} {self.operator} {self.value}"
            if self.operator[:2] != "is"
            else f"{self.column} {self.operator}"
        )

    @property
    def code(self) -> str:
        """The condition in the notation of `filter_rows`."""
        name = quote_name(self.column)
        if self.operator == "is missing":
            return f"missing({name})"
        if self.operator.startswith("is"):
            return f"not missing({name})"
        text = '"' + self.value.replace("\\", "\\\\").replace('"', '\\"') + '"'
        return f"{name} {'==' if self.operator == '=' else self.operator} {self.value if self.is_number else text}"


def describe(conditions: Sequence[Condition]) -> str:
    """The conditions joined by "and", with two bounds on one column as a range."""
    lower = {c.column: c for c in conditions if c.operator == ">="}
    upper = {c.column: c for c in conditions if c.operator == "<="}
    parts = []
    for condition in conditions:
        low, high = lower.get(condition.column), upper.get(condition.column)
        if not (low and high and condition in (low, high)):
            parts.append(str(condition))
        elif condition == low:
            parts.append(
                f"{low.column} = {low.value}" if low.value == high.value else f"{low.value} <= {high}"
            )
    return " and ".join(parts)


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
