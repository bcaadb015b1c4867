"""What each column of a table is, and so what it is good for."""

import difflib
import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from latentcore.arrays import Floats, Ints
from latentcore.errors import InputError
from latentcore.prose import listing, quoted

Kind = Literal["number", "category", "yes/no", "date", "identifier", "free text", "constant", "empty"]

ORIGINAL_ROW = "original_row"
_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|pid|uuid|key|index|row|rownames?|no|nr)$)|[a-z](Id|ID)$")
_MOST_CATEGORIES = 100
_SECONDS_A_DAY = 86_400


def require_table(data: object, name: str = "data") -> None:
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"{name} must be a pandas DataFrame, not {type(data).__name__}. Try lc.read_table(path).data."
        )


def row_numbers(index: pd.Index) -> Ints:
    """Each row's number from 1, counted before any `filter_rows`."""
    if index.name == ORIGINAL_ROW and index.dtype.kind == "i":
        return index.to_numpy(dtype=np.intp)
    return np.arange(1, len(index) + 1)


def flat_table(table: pd.DataFrame) -> pd.DataFrame:
    """`table` with its named index levels as ordinary columns."""
    named = any(name is not None for name in table.index.names)
    return table.reset_index(drop=not named, allow_duplicates=True)


def column_names(data: pd.DataFrame) -> list[str]:
    return [str(label) for label in data.columns]


def missing_column(name: str, names: Sequence[str]) -> InputError:
    close = difflib.get_close_matches(name, names, n=1)
    hint = (
        f"Did you mean {quoted(close[0])}?"
        if close
        else f"It has {listing(map(quoted, names), 8) or 'none'}."
    )
    return InputError(f"The table has no column {quoted(name)}. {hint}")


def get_column(data: pd.DataFrame, name: Hashable) -> pd.Series:
    """The one column called `name`, with numbers and dates stored as objects given their own type."""
    names = column_names(data)
    name = str(name)
    if name not in names:
        raise missing_column(name, names)
    if names.count(name) > 1:
        raise InputError(
            f"{names.count(name)} columns are called {quoted(name)}. Rename or drop all but one."
        )
    return _typed(data.iloc[:, names.index(name)])


def get_columns(data: pd.DataFrame, names: Iterable[str]) -> dict[str, pd.Series]:
    """As `get_column` for each name, without searching a wide table again each time."""
    if not (data.columns.is_unique and data.columns.inferred_type == "string"):
        return {name: get_column(data, name) for name in names}
    return {name: _typed(data[name]) if name in data.columns else get_column(data, name) for name in names}


def _typed(column: pd.Series) -> pd.Series:
    if column.dtype.kind == "c":
        raise InputError(f"Column {quoted(column.name)} holds complex numbers. Use their real part or size.")
    if column.dtype == object:
        inferred = pd.api.types.infer_dtype(column, skipna=True)
        if inferred in ("integer", "floating", "mixed-integer-float", "decimal"):
            return column.where(column.notna(), np.nan).astype(float)
        if inferred == "boolean":
            return column.astype("boolean")
        if inferred in ("date", "datetime"):
            return pd.to_datetime(column, utc=True, errors="coerce").dt.tz_localize(None)
    return column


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


def level_label(value: object) -> str:
    """A level as text: 3.0 and 3 are the same level, whatever type a missing value forced on the column."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating) and float(value).is_integer() and abs(float(value)) < 1e15:
        return str(int(value))
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return value.date().isoformat()
    return str(value)


def as_levels(column: pd.Series) -> tuple[Ints, list[str]]:
    """Each row's level (-1 if missing), and the levels that occur: sorted, or in a categorical's order."""
    if column.dtype == object:
        column = column.map(level_label, na_action="ignore")
    elif column.dtype.kind == "f":
        column = column.where(np.isfinite(as_numbers(column)))
    codes, levels = pd.factorize(column, sort=True)
    return codes.astype(np.intp), [level_label(level) for level in levels]


def _bin_edge(value: float, column: pd.Series) -> str:
    if column.dtype.kind == "M":
        return level_label(pd.Timestamp(round(value * _SECONDS_A_DAY), unit="s"))
    return f"{value:.6g}"


def as_groups(column: pd.Series, n_bins: int = 5, most_values: int = 12) -> tuple[Ints, list[str]]:
    """As `as_levels`, but a quantity with more than `most_values` values is cut into bins of like size."""
    if not is_quantity(column) or (
        column.head(1_000).nunique() <= most_values and column.nunique() <= most_values
    ):
        return as_levels(column)
    values = as_numbers(column)
    present = np.isfinite(values)
    known = values[present]
    places = np.arange(1, n_bins + 1) * len(known) // n_bins - 1
    known.partition(places)
    tops = np.unique(known[places])
    if len(tops) == 1:  # nearly every row holds the largest value
        tops = np.unique(known)[-2:]
    codes = np.zeros(len(values), dtype=np.intp)
    bottoms = [known.min()]
    for top in tops[:-1]:
        codes += values > top
        bottoms.append(known.min(where=known > top, initial=np.inf))
    codes[~present] = -1
    ends = [
        (_bin_edge(low, column), _bin_edge(high, column)) for low, high in zip(bottoms, tops, strict=True)
    ]
    return codes, [low if low == high else f"{low} to {high}" for low, high in ends]


@dataclass(frozen=True)
class ColumnProfile:
    name: str
    kind: Kind
    n_missing: int
    n_distinct: int

    @property
    def is_usable(self) -> bool:
        """Whether the column can say anything about groups of rows."""
        return self.kind in ("number", "category", "yes/no", "date")


def _counts_rows(name: str, present: pd.Series, n_distinct: int) -> bool:
    """Whether a numeric column only numbers its rows."""
    named_as_id = bool(_ID_NAME.search(name)) and n_distinct > 0.9 * len(present)
    if not named_as_id and (n_distinct < len(present) or len(present) < 10):
        return False
    values = as_numbers(present)
    if not np.isfinite(values).all() or (values != np.round(values)).any():
        return False
    return named_as_id or (values[0] in (0, 1) and bool((np.diff(values) == 1).all()))


def _kind(name: str, present: pd.Series, n_distinct: int) -> Kind:
    if n_distinct < 2:
        return "constant" if n_distinct else "empty"
    if present.dtype.kind == "b":
        return "yes/no"
    if present.dtype.kind == "M":
        return "date"
    if is_quantity(present):
        return "identifier" if _counts_rows(name, present, n_distinct) else "number"
    mostly_unique = n_distinct > 0.5 * len(present) and n_distinct > 12
    many_rare = n_distinct > _MOST_CATEGORIES and n_distinct > 0.1 * len(present)
    if mostly_unique or many_rare or n_distinct == len(present) > 3:
        words = present.head(200).astype(str).str.count(" ").mean() + 1
        return "free text" if words >= 3 or n_distinct < 0.9 * len(present) else "identifier"
    return "category"


def profile_column(column: pd.Series) -> ColumnProfile:
    present = column.dropna() if column.hasnans else column
    n_distinct = len((present.astype(str) if present.dtype == object else present).unique())
    name = str(column.name)
    return ColumnProfile(name, _kind(name, present, n_distinct), len(column) - len(present), n_distinct)


def glance_at(column: pd.Series) -> ColumnProfile:
    """As `profile_column`, but for a column of many different fractions, `n_distinct` counts only its first rows."""
    if column.dtype.kind == "f":
        first = as_numbers(column.head(1_000))
        fractions = np.unique(first[np.isfinite(first) & (first != np.round(first))])
        if len(fractions) > _MOST_CATEGORIES:
            return ColumnProfile(str(column.name), "number", int(column.isna().sum()), len(fractions))
    return profile_column(column)


def profile_columns(data: pd.DataFrame, names: Iterable[str] | None = None) -> dict[str, ColumnProfile]:
    chosen = column_names(data) if names is None else names
    return {name: profile_column(column) for name, column in get_columns(data, chosen).items()}
