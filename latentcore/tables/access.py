"""Finding a table's columns by name, and its rows by number."""

import difflib
from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import pandas as pd

from latentcore.arrays import Ints
from latentcore.errors import InputError
from latentcore.prose import listing, quoted

ORIGINAL_ROW = "original_row"
ROW_NAMES = "row"  # the column that a file's unnamed row names become


def require_table(data: object, name: str = "data") -> None:
    """Refuse anything but a DataFrame, calling it `name`."""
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
    """The columns' names as text."""
    return [str(label) for label in data.columns.tolist()]


def missing_column(name: str, names: Sequence[str]) -> InputError:
    """The refusal for an unknown column, with the nearest name."""
    close = difflib.get_close_matches(name, names, n=1)
    hint = (
        f"Did you mean {quoted(close[0])}?"
        if close
        else f"It has {listing(map(quoted, names), 8) or 'none'}."
    )
    return InputError(f"The table has no column {quoted(name)}. {hint}")


def get_column(data: pd.DataFrame, name: Hashable) -> pd.Series:
    """The one column called `name`, with numbers and dates stored as objects given their own type."""
    name = str(name)
    if data.columns.inferred_type == "string" and data.columns.is_unique and name in data.columns:
        return _typed(data[name])
    names = column_names(data)
    if name not in names:
        raise missing_column(name, names)
    if names.count(name) > 1:
        raise InputError(
            f"{names.count(name)} columns are called {quoted(name)}. Rename or drop all but one."
        )
    return _typed(data.iloc[:, names.index(name)])


def get_columns(data: pd.DataFrame, names: Iterable[str]) -> dict[str, pd.Series]:
    """`get_column` for each of `names`, by name."""
    return {name: get_column(data, name) for name in names}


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
