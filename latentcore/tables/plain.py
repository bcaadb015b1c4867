"""Fast routes for columns that need no cleaning. Each gives None unless it is sure."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from latentcore.arrays import Bools
from latentcore.tables import marks
from latentcore.tables.numbers import LONGEST_EXACT_INTEGER, looks_numeric, proves_a_decimal_point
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


def _byte_table(texts: Iterable[str], place: int) -> Bools:
    """Which bytes some of `texts` have at this place."""
    return np.isin(np.arange(256), [text.encode()[place] for text in texts if text])


_MAY_START = _byte_table([*marks.PADDING, *marks.MISSING_MARKS, *map(str.upper, marks.MISSING_MARKS)], 0)
_MAY_END = _byte_table(marks.PADDING, -1)


def _writable(values: pa.ChunkedArray) -> np.ndarray:
    """Copied only where Arrow would hand over memory that cannot be written to."""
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


def _holds_codes(cells: pa.ChunkedArray, numbers: pa.ChunkedArray) -> bool:
    """Leading zeros, or more digits than a float keeps."""
    lengths = pc.binary_length(cells)
    is_exact = numbers.type == pa.int64() and not numbers.null_count
    if not is_exact and (pc.max(lengths).as_py() or 0) > LONGEST_EXACT_INTEGER:
        return True
    return bool(pc.any(pc.and_(pc.starts_with(cells, "0"), pc.greater(lengths, 1))).as_py())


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
            if not has_point and _holds_codes(present, numbers):
                return None
            is_two_way = kind == pa.float64() and not is_proven
            return Reading(
                _writable(numbers), "number", decimal="." if is_proven else None, is_two_way=is_two_way
            )
    return None


def _without_blanks(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    has_blanks = pc.min(pc.binary_length(cells)).as_py() == 0
    return pc.if_else(pc.equal(cells, ""), None, cells) if has_blanks else cells


def plain_times(cells: pa.ChunkedArray, glimpse: list[str]) -> Reading | None:
    """ISO dates."""
    if not all(_ISO_START.match(cell) for cell in glimpse if cell) or not any(glimpse):
        return None
    times = _cast(_without_blanks(cells), pa.timestamp("us"))
    return None if times is None else converted(times)


def _needs_cleaning(cells: pa.Array) -> bool:
    """Whether a cell is padded, or marks a missing value. The bytes at its ends clear nearly every one."""
    _, offsets, data = cells.buffers()
    if not len(cells) or not data.size:
        return False
    edges = np.frombuffer(offsets, np.int64)[cells.offset : cells.offset + len(cells) + 1]
    letters = np.frombuffer(data, np.uint8)
    first, last = letters.take(edges[:-1], mode="clip"), letters.take(edges[1:] - 1, mode="clip")
    is_suspect = _MAY_START.take(first) | _MAY_END.take(last)
    if not is_suspect.any():
        return False
    suspects = cells.filter(is_suspect & (edges[1:] > edges[:-1]))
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
