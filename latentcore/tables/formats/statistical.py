"""The files of Stata, SPSS, SAS and R. Their libraries load on first use."""

import io
from collections.abc import Mapping
from typing import Any

import pandas as pd

from latentcore import prose
from latentcore.errors import InputError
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


def read_labelled_file(content: bytes, kind: str) -> Typed:
    """Codes that the file declares as missing become missing."""
    import pyreadstat

    read = getattr(pyreadstat, LABELLED_FORMATS[kind])
    _, about = read(io.BytesIO(content), metadataonly=True)
    limits.check_shape(about.number_rows or 0, about.number_columns)
    if kind == "Stata":  # pandas also knows its weekly, monthly and quarterly dates
        data = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    else:
        data, about = read(io.BytesIO(content), dates_as_pandas_datetime=True)
    typed = typed_table(data)
    typed.labels = {name: label for name, label in about.column_names_to_labels.items() if label}
    typed.value_labels = about.variable_value_labels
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
    is_counted = data.index.astype("str").str.isdecimal().all()
    typed = typed_table(data.reset_index(drop=True) if is_counted else data)
    if name:
        typed.sheet, typed.sheets = name, names
    return typed
