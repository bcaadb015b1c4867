"""What every format with typed columns comes down to."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from latentcore import prose
from latentcore.errors import InputError
from latentcore.tables import limits
from latentcore.tables.access import ROW_NAMES, flat_table, get_column
from latentcore.tables.formats.containers import converting
from latentcore.tables.values.dates import ZONE_REMARK
from latentcore.tables.values.numbers import LONGEST_EXACT_INTEGER


@dataclass
class Typed:
    """A table from a format that stores types.

    `labels` describe columns, and `value_labels` their codes. `sheets` name the file's tables, if several.
    """

    data: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    value_labels: dict[str, dict[Any, str]] = field(default_factory=dict)
    sheet: str | None = None
    sheets: list[str] = field(default_factory=list)


def times_since(start: str, counts: pd.Series, seconds_each: int) -> pd.Series:
    """Counts of days or seconds as dates. One beyond any calendar, such as an infinity, is missing."""
    seconds = counts.to_numpy(float, na_value=np.nan) * seconds_each
    seconds = np.where(np.abs(seconds) < 1e12, seconds, np.nan)
    return pd.Series(
        np.datetime64(start, "us") + np.rint(seconds * 1e6).astype("timedelta64[us]"), counts.index
    )


def _ordinary(column: pd.Series) -> tuple[pd.Series, str]:
    """The column in a type that every method takes, and a remark if its owner should know."""
    kind = pd.api.types.infer_dtype(column) if column.dtype == object else column.dtype.kind
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return column.dt.tz_convert(None), ZONE_REMARK
    if column.dtype == "float32":  # by its shortest digits, so that 27.498 does not become 27.49799919
        return pa.array(column).cast(pa.string()).cast(pa.float64()).to_pandas(), ""
    if kind == "f":
        return column.astype("float64"), ""
    if kind in ("i", "u", "integer"):
        is_long = max(map(abs, map(int, column.dropna().agg(["min", "max"]).fillna(0)))) >= 2**53
        if is_long:
            return pd.Series(pd.array(column.tolist()) if column.hasnans else column.tolist()), ""
        return column.astype("float64" if column.hasnans else "int64"), ""
    if kind == "decimal":
        digits = ("".join(map(str, number.as_tuple().digits)).strip("0") for number in column.dropna())
        if max(map(len, digits)) > LONGEST_EXACT_INTEGER:
            text = column.map("{:f}".format, na_action="ignore").astype("str")
            return text, "decimals too long to hold exactly stay text. To round them, set the type to number"
    if kind in ("boolean", "decimal", "date", "datetime", "floating", "mixed-integer-float"):
        return get_column(column.to_frame("it"), "it"), ""
    if column.dtype == object or isinstance(column.dtype, pd.StringDtype):
        text = (column.map(str, na_action="ignore") if column.dtype == object else column).astype("str")
        return text.mask(text == ""), ""
    return column, ""


def typed_table(data: pd.DataFrame) -> Typed:
    """The table with its rows' names as a column, distinct names for its columns, and ordinary types."""
    limits.check_shape(*data.shape)
    if data.empty:
        raise InputError("It is empty: it has no rows.")
    notes = []
    if not any(data.index.names) and data.index.dtype.kind not in "iu":
        data = data.rename_axis([ROW_NAMES] * data.index.nlevels)
        notes.append(f"The rows' names became a column called '{ROW_NAMES}'.")
    data = flat_table(data)
    names = prose.distinct_names(
        str(name).strip() or f"column_{j + 1}" for j, name in enumerate(data.columns)
    )
    columns = {}
    for name, (_, column) in zip(names, data.items(), strict=True):
        with converting(f"its column {prose.quoted(name)}"):
            columns[name] = _ordinary(column)
    notes += [f"In {prose.quoted(name)}, {remark}." for name, (_, remark) in columns.items() if remark]
    return Typed(pd.DataFrame({name: column for name, (column, _) in columns.items()}), notes)
