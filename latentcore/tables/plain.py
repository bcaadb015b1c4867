"""Fast routes for columns that need no cleaning. Each gives None unless it is sure."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from latentcore.tables import marks
from latentcore.tables.grid import cell_edges, end_bytes, has_empty_cell
from latentcore.tables.numbers import (
    LONGEST_EXACT_INTEGER,
    PADDED_BY_MISTAKE,
    looks_numeric,
    proves_a_decimal_point,
)
from latentcore.tables.reading import (
    GLIMPSE,
    MOST_LEVELS,
    Habits,
    Reading,
    is_mostly_distinct,
    resemble_dates,
    resemble_numbers,
)

_PLAIN_MARKS = pa.array(marks.PLAIN_MARKS)
_ISO_START = re.compile(r"\d{4}-\d\d-\d\d")


def _flags(texts: Iterable[str], place: int) -> bytes:
    """For `bytes.translate`: 1 for each byte that some of `texts` have at this place."""
    found = {text.encode()[place] for text in texts if text}
    return bytes(byte in found for byte in range(256))


_MAY_START = _flags([*marks.PADDING, *marks.MISSING_MARKS, *map(str.upper, marks.MISSING_MARKS)], 0)
_MAY_END = _flags(marks.PADDING, -1)


def _writable(values: pa.ChunkedArray) -> np.ndarray:
    """NumPy joins long chunks, since fresh memory costs less from its allocator than from Arrow's."""
    if values.num_chunks > 1 and not values.null_count and len(values) > 1_000 * values.num_chunks:
        return np.concatenate([chunk.to_numpy(zero_copy_only=False) for chunk in values.chunks])
    array = values.to_numpy()
    return array if array.flags.writeable else array.copy()


def converted(cells: pa.ChunkedArray) -> Reading:
    """A column that already has its type."""
    if cells.type == pa.bool_():
        return Reading(
            pd.BooleanDtype().__from_arrow__(cells) if cells.null_count else _writable(cells), "yes/no"
        )
    if pa.types.is_timestamp(cells.type):
        return Reading(_writable(cells), "date")
    return Reading(_writable(cells), "number", decimal="." if cells.type == pa.float64() else None)


def _cast(cells: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray | None:
    try:
        cells[:GLIMPSE].cast(kind)  # a failing cast is slow, so fail on a few cells where possible
        return cells.cast(kind)
    except pa.ArrowInvalid:
        return None


def _holds_codes(cells: pa.ChunkedArray, numbers: pa.ChunkedArray, are_decimals: bool) -> bool:
    """Leading zeros, or whole numbers with more digits than a float keeps."""
    lengths = pc.binary_length(cells)
    is_exact = numbers.type == pa.int64() and not numbers.null_count
    if not (is_exact or are_decimals) and (pc.max(lengths).as_py() or 0) > LONGEST_EXACT_INTEGER:
        return True
    is_padded = pc.and_(pc.starts_with(cells, "0"), pc.greater(lengths, 1))
    if numbers.type == pa.float64():
        is_padded = pc.and_(is_padded, pc.ascii_is_decimal(cells))
    return (pc.sum(is_padded).as_py() or 0) > PADDED_BY_MISTAKE * len(cells) * are_decimals


def plain_numbers(cells: pa.ChunkedArray, glimpse: list[str], habits: Habits) -> Reading | None:
    if not all(looks_numeric(cell) or marks.is_missing_mark(cell) for cell in glimpse[:5]):
        return None
    has_point, is_proven = any("." in cell for cell in glimpse), proves_a_decimal_point(glimpse)
    may_group = not is_proven and (habits.is_european or habits.decimal == ",")  # 1.234 may be a thousand
    kinds = [pa.int64()] * (not has_point) + [pa.float64()] * (not may_group)
    for with_marks in (False, True)[not set(glimpse).isdisjoint(marks.PLAIN_MARKS) :]:
        present = pc.if_else(pc.is_in(cells, _PLAIN_MARKS), None, cells) if with_marks else cells
        for kind in kinds:
            if (numbers := _cast(present, kind)) is None:
                continue
            if _holds_codes(present, numbers, is_proven):
                return None
            is_two_way = kind == pa.float64() and not is_proven
            return Reading(
                _writable(numbers), "number", decimal="." if is_proven else None, is_two_way=is_two_way
            )
    return None


def _without_blanks(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    has_blanks = any(map(has_empty_cell, cells.chunks))
    return pc.if_else(pc.equal(cells, ""), None, cells) if has_blanks else cells


def plain_times(cells: pa.ChunkedArray, glimpse: list[str]) -> Reading | None:
    """ISO dates."""
    if not all(_ISO_START.match(cell) for cell in glimpse if cell) or not any(glimpse):
        return None
    times = _cast(_without_blanks(cells), pa.timestamp("us"))
    return None if times is None else converted(times)


def _needs_cleaning(cells: pa.Array) -> bool:
    """Whether a cell is padded, or marks a missing value. The bytes at its ends clear nearly every one."""
    first = end_bytes(cells).tobytes().translate(_MAY_START)
    last = end_bytes(cells, last=True).tobytes().translate(_MAY_END)
    if 1 not in first and 1 not in last:
        return False
    is_suspect = np.frombuffer(first, bool) | np.frombuffer(last, bool)
    suspects = cells.filter(is_suspect & (np.diff(cell_edges(cells)) > 0))
    short = suspects.filter(pc.less_equal(pc.binary_length(suspects), marks.LONGEST_MARK))
    is_mark = pc.is_in(pc.ascii_lower(short), pa.array(marks.MISSING_MARKS))
    return bool(pc.any(is_mark).as_py()) or not pc.utf8_trim(suspects, marks.PADDING).equals(suspects)


def _spread(cells: pa.Array | pa.ChunkedArray) -> list[str]:
    """Cells from all along a column."""
    return [cell for row in range(0, len(cells), 1 + len(cells) // GLIMPSE) if (cell := cells[row].as_py())]


def plain_text(cells: pa.ChunkedArray, glimpse: list[str]) -> Reading | None:
    """Words, with nothing to trim and nothing but blanks for missing."""
    first = set(glimpse) - {""}
    if (
        not first
        or any(map(marks.is_missing_mark, first))
        or {cell.lower() for cell in first} <= marks.YES | marks.NO
    ):
        return None
    if resemble_numbers(first) or resemble_dates(first):
        return None
    spellings = cells if is_mostly_distinct(cells) else pa.chunked_array([cells.unique()])
    samples = [_spread(cells)] if spellings is cells else [_spread(spellings), _spread(cells)]
    if any(resemble_numbers(own) or resemble_dates(own) for own in samples):
        return None
    if any(map(_needs_cleaning, spellings.chunks)):
        return None
    present = _without_blanks(spellings)
    if present is not spellings:
        cells = present if spellings is cells else _without_blanks(cells)
    levels = present.drop_null().to_pylist() if len(spellings) <= MOST_LEVELS else []
    return Reading(pd.array(cells, dtype="str"), "text", levels=levels)
