"""Fast routes for numbers and ISO dates that need no cleaning. Each gives None unless it is sure."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from latentcore import prose
from latentcore.tables import marks
from latentcore.tables.cells import (
    TEXT,
    are_empty,
    bytes_at,
    cell_edges,
    first_bytes,
    with_nulls,
)
from latentcore.tables.dates import ZONE_REMARK, starts_too_early
from latentcore.tables.numbers import (
    LONGEST_EXACT_INTEGER,
    PADDED_BY_MISTAKE,
    looks_numeric,
    proves_a_decimal_point,
)
from latentcore.tables.reading import GLIMPSE, Habits, Reading

_PLAIN_MARKS = pa.array(marks.PLAIN_MARKS, TEXT)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ][\d:.]+(?P<zone>Z|[+-][\d:]+)?)?")
_FINER_THAN_MICROSECONDS = re.compile(r"\.\d{7}")


def _writable(values: pa.ChunkedArray) -> np.ndarray:
    """NumPy joins long chunks, since fresh memory costs less from its allocator than from Arrow's."""
    if values.num_chunks > 1 and not values.null_count and len(values) > 1_000 * values.num_chunks:
        return np.concatenate(
            [_flags(own) if own.type == pa.bool_() else own.to_numpy() for own in values.chunks]
        )
    array = values.to_numpy()
    return array if array.flags.writeable else array.copy()


def _flags(chunk: pa.Array) -> np.ndarray:
    bits = np.unpackbits(np.frombuffer(chunk.buffers()[1], np.uint8), bitorder="little")
    return bits[chunk.offset : chunk.offset + len(chunk)].view(bool)


def converted(cells: pa.ChunkedArray, decimal: str) -> Reading:
    """A column that the parser has given its type."""
    if cells.type == pa.bool_():
        return Reading(
            pd.BooleanDtype().__from_arrow__(cells) if cells.null_count else _writable(cells), "yes/no"
        )
    if pa.types.is_timestamp(cells.type):
        return Reading(_writable(cells), "date")
    return Reading(_writable(cells), "number", decimal=decimal if cells.type == pa.float64() else None)


def _without_marks(cells: pa.Array) -> pa.Array:
    """Among numbers and dates, only a cell that starts with a letter can be one of the plain marks."""
    is_null = are_empty(cells)
    if len(words := np.flatnonzero((first_bytes(cells) > ord("9")) & ~is_null)):
        is_null[words] = pc.is_in(cells.take(words), _PLAIN_MARKS).to_numpy(zero_copy_only=False)
    return with_nulls(cells, is_null)


def _present(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    return pa.chunked_array(list(map(_without_marks, cells.chunks)), TEXT)


def _cast(cells: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray | None:
    try:
        cells[:GLIMPSE].cast(kind)  # a failing cast is slow, so fail on a few cells where possible
        return cells.cast(kind)
    except pa.ArrowInvalid:
        return None


def _count_codes(cells: pa.Array, are_whole: bool, are_exact: bool) -> int:
    """Cells such as 007 or 0x1F, and whole numbers with more digits than a float keeps."""
    edges = cell_edges(cells)
    lengths = np.diff(edges)
    is_code = (first_bytes(cells) == ord("0")) & (lengths > 1)
    if not are_whole and is_code.any():
        is_code &= bytes_at(cells, edges[:-1] + 1) != ord(".")
    if not are_exact:
        is_code |= lengths > LONGEST_EXACT_INTEGER
    rows = np.flatnonzero(is_code)
    return len(rows) if are_whole or not len(rows) else pc.ascii_is_decimal(cells.take(rows)).true_count


def _holds_codes(cells: pa.ChunkedArray, numbers: pa.ChunkedArray, are_decimals: bool) -> bool:
    are_whole = numbers.type == pa.int64()
    n_codes = sum(
        _count_codes(chunk, are_whole, are_whole and not numbers.null_count) for chunk in cells.chunks
    )
    return n_codes > PADDED_BY_MISTAKE * len(cells) * are_decimals


def plain_numbers(cells: pa.ChunkedArray, glimpse: list[str], habits: Habits) -> Reading | None:
    if not all(looks_numeric(cell) or marks.is_missing_mark(cell) for cell in glimpse[:5]):
        return None
    has_point, is_proven = any("." in cell for cell in glimpse), proves_a_decimal_point(glimpse)
    may_group = not is_proven and (habits.is_european or habits.decimal == ",")  # 1.234 may be a thousand
    present = _present(cells)
    for kind in [pa.int64()] * (not has_point) + [pa.float64()] * (not may_group):
        if (numbers := _cast(present, kind)) is None:
            continue
        if _holds_codes(present, numbers, is_proven):
            return None
        is_two_way = kind == pa.float64() and not is_proven
        return Reading(
            _writable(numbers), "number", decimal="." if is_proven else None, is_two_way=is_two_way
        )
    return None


def _are_in_utc(cells: pa.ChunkedArray, zone: str) -> bool:
    return not zone.strip("Z+-0:") and bool(pc.all(pc.ends_with(cells, zone)).as_py())


def plain_times(name: str, cells: pa.ChunkedArray, glimpse: list[str]) -> Reading | None:
    """ISO dates, all with a zone or all without."""
    first = [cell for cell in glimpse if cell not in marks.PLAIN_MARKS]
    found = _ISO.fullmatch(first[0]) if first else None
    if found is None or not all(map(_ISO.fullmatch, first)):
        return None
    unit = "ns" if any(map(_FINER_THAN_MICROSECONDS.search, first)) else "us"
    present = _present(cells)
    times = _cast(present, pa.timestamp(unit, "UTC" if found["zone"] else None))
    if times is None or starts_too_early(times):
        return None
    values = _writable(times.cast(pa.timestamp(unit)))
    if unit == "ns":
        values = (values + np.timedelta64(500, "ns")).astype("datetime64[us]")
    was_moved = found["zone"] and not _are_in_utc(present, found["zone"])
    return Reading(values, "date", [f"In {prose.quoted(name)}, {ZONE_REMARK}."] if was_moved else [])
