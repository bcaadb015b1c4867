"""The files of Stata, SPSS, SAS and R. Their libraries load on first use."""

import importlib
import io
from collections.abc import Mapping
from concurrent.futures import BrokenExecutor
from typing import Any

import pandas as pd

from latentcore import prose
from latentcore.errors import InputError
from latentcore.parallel import run_apart
from latentcore.tables import limits
from latentcore.tables.formats.sheets import choose_sheet
from latentcore.tables.formats.typed import Typed, typed_table

LABELLED_FORMATS = {
    "Stata": "read_dta",
    "SPSS": "read_sav",
    "SPSS portable": "read_por",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}


def _read_apart(content: bytes, kind: str, has_rows: bool = True) -> tuple[pd.DataFrame, Any]:
    """pyreadstat's table and metadata, from another process: a damaged file can crash the one that reads it."""
    function, most_cells = LABELLED_FORMATS[kind], limits.MOST_CELLS

    def read() -> Any:  # nested, so that it is sent whole and that process need not import latentcore
        reader = getattr(importlib.import_module("pyreadstat"), function)
        empty, about = reader(io.BytesIO(content), metadataonly=True)
        row_limit = most_cells // max(about.number_columns, 1) + 1
        return (
            reader(io.BytesIO(content), dates_as_pandas_datetime=True, row_limit=row_limit)
            if has_rows
            else (empty, about)
        )

    try:
        return run_apart(read)
    except BrokenExecutor:
        raise ValueError("its reader crashed") from None


def read_labelled_file(content: bytes, kind: str) -> Typed:
    """Codes that the file declares as missing become missing."""
    if kind == "Stata":  # pandas knows its monthly and quarterly dates, but hides which labels a column has
        with pd.read_stata(io.BytesIO(content), convert_categoricals=False, iterator=True) as file:
            data, labels = file.read(), file.variable_labels()
            about = _read_apart(content, kind, has_rows=False)[1] if file.value_labels() else None
    else:
        data, about = _read_apart(content, kind)
        labels = about.column_names_to_labels
    typed = typed_table(data)
    typed.labels = {name: label for name, label in labels.items() if label}
    typed.value_labels = about.variable_value_labels if about else {}
    return typed


def _r_times(unit: str) -> Any:
    def convert(values: Any, _attributes: Mapping[str, Any]) -> Any:
        return (
            pd.to_datetime(pd.Series(values).astype("float64"), unit=unit)
            .dt.round("us")
            .dt.as_unit("us")
            .array
        )

    return convert


def read_r(content: bytes, sheet: str | int | None) -> Typed:
    """An .rds file's data frame, or one of those in an .RData file."""
    import rdata

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _r_times("D"), "POSIXct": _r_times("s")}
    parsed = rdata.parser.parse_data(content, extension=".rda" if content.startswith(b"RD") else ".rds")
    found = rdata.conversion.convert(parsed, classes, default_encoding="utf-8")
    objects = found if isinstance(found, dict) else {"": found}
    frames = {
        str(name): value.to_pandas() if hasattr(value, "to_pandas") else pd.DataFrame(value)
        for name, value in objects.items()
        if getattr(value, "ndim", 0) == 2
    }
    if not frames:
        held = prose.listing(map(prose.quoted, filter(None, objects))) or "another kind of object"
        raise InputError(f"It holds no data frame, only {held}. In R, save the table with saveRDS.")
    names = sorted(frames, key=lambda name: not isinstance(objects[name], pd.DataFrame))
    name = choose_sheet(sheet or 0, names)
    data = frames[name]
    data = data.rename_axis([None] * data.index.nlevels)
    is_counted = data.index.astype("str").str.isdecimal().all()
    typed = typed_table(data.reset_index(drop=True) if is_counted else data)
    if name:
        typed.sheet, typed.sheets = name, names
    return typed
