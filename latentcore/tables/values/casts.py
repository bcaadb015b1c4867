"""Convert a column by an Arrow cast. A column that needs any judgement is left to its spellings."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from latentcore.tables.table import ColumnRules
from latentcore.tables.values.dates import FIRST_YEAR
from latentcore.tables.values.numbers import LONGEST_EXACT_INTEGER, may_be_choices, proves_decimal_mark
from latentcore.tables.values.reading import GLIMPSE, TEXT, Reading

_COMMON_MARKS = ("NA", "NaN", "nan", "N/A", "NULL", "null", "?", ".", "-")
_WHOLE = re.compile(r"-?\d+")
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:[\d:.]+Z?")


def _without(cells: pa.ChunkedArray, marks: list[str]) -> pa.ChunkedArray:
    is_mark = pc.is_in(cells, pa.array(marks, TEXT))
    return pc.if_else(is_mark, None, cells) if pc.any(is_mark).as_py() else cells


def _may_hold_codes(cells: pa.ChunkedArray) -> bool:
    """Cells such as 007 or 0x1F, or with more digits than a float keeps."""
    lengths = pc.binary_length(cells)
    suspects = cells.filter(pc.or_(pc.starts_with(cells, "0"), pc.greater(lengths, LONGEST_EXACT_INTEGER)))
    return not pc.all(pc.or_(pc.equal(suspects, "0"), pc.match_substring(suspects, ".")), min_count=0).as_py()


def _numbers(cells: pa.ChunkedArray, decimal: str | None) -> Reading | None:
    if decimal == ",":
        if pc.any(pc.match_substring(cells, ".")).as_py():
            return None
        cells = pc.replace_substring(cells, ",", ".")
    numbers = cells.cast(pa.float64() if decimal else pa.int64())
    if _may_hold_codes(cells) or (decimal and not pc.all(pc.is_finite(numbers)).as_py()):
        return None
    return Reading(np.require(numbers.to_numpy(), requirements="W"), "number", decimal=decimal)


def _times(cells: pa.ChunkedArray, zone: str | None) -> Reading | None:
    times = np.require(cells.cast(pa.timestamp("us", zone)).to_numpy(), requirements="W")
    return None if (times < np.datetime64(f"{FIRST_YEAR}-01-01")).any() else Reading(times, "date")


def cast_column(cells: pa.ChunkedArray, rules: ColumnRules) -> Reading | None:
    """Whole numbers, decimals or ISO times as programs write them. None for anything else."""
    marks = ["", *rules.missing, *(_COMMON_MARKS if rules.usual_missing else ())]
    first = [cell for cell in cells[:GLIMPSE].to_pylist() if cell not in marks]
    decimal = next((mark for mark in rules.decimal or ".," if proves_decimal_mark(first, mark)), None)
    are_numbers = (decimal and not may_be_choices(first)) or all(map(_WHOLE.fullmatch, first))
    try:
        if first and are_numbers and rules.type in (None, "number"):
            return _numbers(_without(cells, marks), decimal)
        if first and all(map(_ISO_TIME.fullmatch, first)) and rules.type in (None, "date"):
            return _times(_without(cells, marks), "UTC" if first[0].endswith("Z") else None)
    except pa.ArrowInvalid:
        pass
    return None
