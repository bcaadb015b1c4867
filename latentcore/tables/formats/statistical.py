"""The files of Stata, SPSS and SAS. Their libraries load on first use."""

import codecs
import importlib
import io
import re
from concurrent.futures import BrokenExecutor
from typing import Any

import pandas as pd

from latentcore import prose
from latentcore.errors import InputError
from latentcore.parallel import run_apart
from latentcore.tables import limits
from latentcore.tables.formats.containers import reading
from latentcore.tables.formats.typed import Typed, times_since, typed_table

LABELLED_FORMATS = {
    "Stata": "read_dta",
    "SPSS": "read_sav",
    "SPSS portable": "read_por",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}
# Only a column's display format says that its numbers are times. Each has its start, and its unit in seconds.
# pyreadstat knows few of these formats, and wraps durations round at a day.
_TIMES = {
    "SPSS": {r"[AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR": ("1582-10-14", 1), r"[DM]?TIME": (None, 1)},
    "SAS": {
        r"DATETIME|(DATE|MDY)AMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|(B|E|IS)8601(D[NTXZ]|LX)|NLDATM\w*|\w{3}DFDT": (
            "1960-01-01",
            1,
        ),
        r"DATE|DAY|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|(DOW|MON)NAME|JUL(DAY|IAN)|MONTH|MONYY|QTRR?"
        r"|(WEEK|WORD)DAT[EX]|WEEKDAY|(YY)?WEEK[UVW]|YEAR|YYMON|(B|E|IS)8601DA|NLDATE\w*|MINGUO|NENGO|H(EB)?DATE"
        r"|\w{3}DF(D[DEN]|DWN|M[NY]|W[DK]X)": ("1960-01-01", 86_400),
        r"TIME(AMPM)?|HHMM|HOUR|MMSS|TOD|(B|E|IS)8601(T[MXZ]|LZ)|NLTIM\w*": (None, 1),
    },
}


def _read_apart(content: bytes, kind: str, encoding: str | None = None) -> tuple[pd.DataFrame, Any]:
    """pyreadstat's table and metadata, from another process: a damaged file can crash the one that reads it."""
    function, most_cells = LABELLED_FORMATS[kind], limits.MOST_CELLS
    options = {"encoding": encoding} if encoding else {}

    def read() -> Any:  # nested, so that it is sent whole and that process need not import latentcore
        reader = getattr(importlib.import_module("pyreadstat"), function)
        empty, about = reader(io.BytesIO(content), metadataonly=True, **options)
        if kind == "Stata":
            return empty, about
        row_limit = most_cells // max(about.number_columns, 1) + 1
        return reader(io.BytesIO(content), disable_datetime_conversion=True, row_limit=row_limit, **options)

    try:
        return run_apart(read)
    except BrokenExecutor:
        raise ValueError("its reader crashed") from None


def _decoded(content: bytes, kind: str, encoding: str | None) -> tuple[pd.DataFrame, Any, list[str]]:
    try:
        name = (
            codecs.lookup(encoding).name.replace("_", "-") if encoding and kind != "SPSS portable" else None
        )
    except (LookupError, TypeError):
        raise InputError(f"{encoding!r} is not a text encoding. Try 'utf-8' or 'cp1252'.") from None
    try:
        return *_read_apart(content, kind, name), []
    except Exception as error:
        if not re.search("codec can't decode|requested encoding", str(error)):
            raise
        if encoding or kind == "SPSS portable":
            raise InputError(
                f"Its text is not valid {encoding or 'UTF-8'}. Set encoding to that of the file."
            ) from None
    note = "The file's text is not UTF-8, so it was read as cp1252. If letters look wrong, set encoding."
    return *_decoded(content, kind, "cp1252")[:2], [note]


def _convert_times(data: pd.DataFrame, formats: dict[str, str | None], program: str) -> list[str]:
    notes = []
    for name in data.select_dtypes("number"):
        written = re.sub(r"[\d.]*$", "", (formats.get(name) or "").upper())
        for start, seconds in (
            time for pattern, time in _TIMES[program].items() if re.fullmatch(pattern, written)
        ):
            data[name] = times_since(start, data[name], seconds) if start else data[name] / 3_600
            if not start:
                notes.append(
                    f"In {prose.quoted(name)}, times were read as hours. For another unit, add a column."
                )
    return notes


def read_labelled_file(content: bytes, kind: str, encoding: str | None) -> Typed:
    """Codes that the file declares as missing become missing."""
    if kind == "Stata":  # pandas knows its monthly and quarterly dates, but hides which labels a column has
        with (
            reading(kind),
            pd.read_stata(io.BytesIO(content), convert_categoricals=False, iterator=True) as file,
        ):
            data, labels, notes = file.read(), file.variable_labels(), list[str]()
            about = _read_apart(content, kind)[1] if file.value_labels() else None
    else:
        with reading(kind):
            data, about, notes = _decoded(content, kind, encoding)
        labels = about.column_names_to_labels
        notes += _convert_times(data, about.original_variable_types, kind.split()[0])
    typed = typed_table(data)
    typed.notes += notes
    typed.labels = {name: label for name, label in labels.items() if label}
    typed.value_labels = about.variable_value_labels if about else {}
    return typed
