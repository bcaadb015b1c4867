"""A column as numbers, as levels or as bins."""

import numpy as np
import pandas as pd

from latentcore.arrays import Floats, Ints
from latentcore.errors import InputError
from latentcore.prose import level_label, quoted

_SECONDS_A_DAY = 86_400


def is_quantity(column: pd.Series) -> bool:
    """Whether values are amounts (numbers, dates, durations) and not labels."""
    return column.dtype.kind in "iufMm"


def as_numbers(column: pd.Series) -> Floats:
    """Floats with NaN for missing values. Dates count days since 1970, and durations days."""
    if column.dtype.kind == "M":
        column = column - pd.Timestamp(0, unit="s", tz=column.dt.tz)
    if column.dtype.kind == "m":
        column = column.dt.total_seconds() / _SECONDS_A_DAY
    if column.dtype.kind not in "iufb":
        present = column.dropna()
        words = present[pd.to_numeric(present.astype(str), errors="coerce").isna()]
        example = next(iter(words if len(words) else present), None)
        if example is None:
            return np.full(len(column), np.nan)
        raise InputError(
            f"Column {quoted(column.name)} holds text (such as {quoted(example)}) where numbers are needed. "
            "Choose a numeric column, or convert this one."
        )
    return column.to_numpy(dtype=float, na_value=np.nan)


def as_levels(column: pd.Series) -> tuple[Ints, list[str]]:
    """Each row's level (-1 if missing), and the levels that occur: sorted, or in a categorical's order."""
    if column.dtype == object:
        column = column.map(level_label, na_action="ignore")
    elif column.dtype.kind == "f":
        column = column.where(np.isfinite(as_numbers(column)))
    codes, levels = pd.factorize(column, sort=True)
    return codes.astype(np.intp), [level_label(level) for level in levels]


def date_of(days: float) -> pd.Timestamp:
    """The date that `as_numbers` gives as this number."""
    return pd.Timestamp(round(days * _SECONDS_A_DAY), unit="s")


def _bin_edge(value: float, column: pd.Series) -> str:
    if column.dtype.kind == "M":
        return level_label(date_of(value))
    return f"{value:.6g}"


def _bin_tops(known: Floats, counts: Ints | None, n_bins: int) -> Floats:
    n_cases = len(known) if counts is None else int(counts.sum())
    places = np.arange(1, n_bins + 1) * n_cases // n_bins - 1
    if counts is None:
        return np.unique(np.partition(known, places)[places])
    order = np.argsort(known)
    return np.unique(known[order[np.searchsorted(np.cumsum(counts[order]), places, side="right")]])


def as_groups(
    column: pd.Series, n_bins: int = 5, most_values: int = 12, counts: Ints | None = None
) -> tuple[Ints, list[str]]:
    """As `as_levels`, but a quantity with more than `most_values` values is cut into bins of like size."""
    if not is_quantity(column) or (
        column.head(1_000).nunique() <= most_values and column.nunique() <= most_values
    ):
        return as_levels(column)
    values = as_numbers(column)
    present = np.isfinite(values)
    known = values[present]
    tops = _bin_tops(known, None if counts is None else counts[present], n_bins)
    if len(tops) == 1:  # nearly every row holds the largest value
        tops = np.unique(known)[-2:]
    codes = np.zeros(len(values), dtype=np.intp)
    bottoms = [known.min()]
    for top in tops[:-1]:
        codes += values > top
        bottoms.append(np.where(known > top, known, np.inf).min())
    codes[~present] = -1
    ends = [
        (_bin_edge(low, column), _bin_edge(high, column)) for low, high in zip(bottoms, tops, strict=True)
    ]
    return codes, [low if low == high else f"{low} to {high}" for low, high in ends]
