"""Columns of text: which marks in them mean missing, and fast routes that give None unless they are sure."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from latentcore import prose
from latentcore.arrays import Bools
from latentcore.tables import marks
from latentcore.tables.cells import TEXT, are_empty, bytes_at, cell_edges, with_nulls
from latentcore.tables.numbers import CODE
from latentcore.tables.reading import (
    GLIMPSE,
    MOST_LEVELS,
    Reading,
    has_many_levels,
    resemble_dates,
    resemble_numbers,
)
from latentcore.tables.table import ColumnRules

# Beside a plus, a minus is a level too.
SIGNS_AND_MARKS = frozenset({"+", *marks.MISSING_MARKS})
_SIGNS_AND_MARKS = pa.array(sorted(SIGNS_AND_MARKS), TEXT)
_PADDING, _MARK = 1, 2


def missing_in_text(
    name: str, spellings: list[str], rules: ColumnRules, marks_are_missing: bool = False
) -> tuple[list[str], list[str]]:
    """The spellings that mean missing, and notes. `spellings` must have a column's SIGNS_AND_MARKS."""
    declared = ["", *rules.missing]
    found = [cell for cell in spellings if marks.is_missing_mark(cell) and cell not in declared]
    may_be_levels = {*marks.AMBIGUOUS, "nat", *["-", "--"] * ("+" in spellings)}
    levels = [
        cell for cell in found if cell.lower() in may_be_levels and cell != "NaN" and not marks_are_missing
    ]
    taken = [cell for cell in found if cell not in levels and rules.usual_missing]
    notes = []
    if kept := [cell for cell in levels if cell.lower() in marks.AMBIGUOUS]:
        notes.append(
            f"In {prose.quoted(name)}, {prose.listing(map(prose.quoted, kept))} stayed a category. If it "
            "means missing, add it to missing."
        )
    if taken:
        notes.append(
            f"In {prose.quoted(name)}, {prose.listing(map(prose.quoted, taken))} was read as missing. To "
            "keep it, turn off usual_missing."
        )
    return declared + taken, notes


def codes_note(name: str, code: str) -> str:
    return (
        f"{prose.quoted(name)} holds codes such as {prose.quoted(code)}, so it stays text. "
        "To change that, set its type."
    )


def _signs(place: int) -> bytes:
    """For `bytes.translate`: whether padding, or a mark in either case, has each byte at this place."""
    padding, ends = (
        {text.encode()[place] for text in texts if text}
        for texts in (marks.PADDING, [*SIGNS_AND_MARKS, *map(str.upper, SIGNS_AND_MARKS)])
    )
    return bytes(_PADDING * (byte in padding) + _MARK * (byte in ends) for byte in range(256))


_FIRST_SIGNS, _LAST_SIGNS = _signs(0), _signs(-1)


def _suspects(cells: pa.Array) -> tuple[Bools, Bools]:
    """Which cells may be padded, and which may be marks. The bytes at its ends clear nearly every one."""
    edges = cell_edges(cells)
    first = np.frombuffer(bytes_at(cells, edges[:-1]).tobytes().translate(_FIRST_SIGNS), np.uint8)
    last = np.frombuffer(bytes_at(cells, edges[1:] - 1).tobytes().translate(_LAST_SIGNS), np.uint8)
    return (first | last) & _PADDING > 0, first & last & _MARK > 0


class _Chunk:
    """Some cells, stripped. `spellings` are the SIGNS_AND_MARKS among them, which can only be at `rows`."""

    def __init__(self, cells: pa.Array) -> None:
        may_be_padded, may_be_mark = _suspects(cells)
        self.was_padded = False
        if may_be_padded.any():
            suspects = cells.take(np.flatnonzero(may_be_padded))
            self.was_padded = not pc.utf8_trim(suspects, marks.PADDING).equals(suspects)
        if self.was_padded:
            cells = pc.utf8_trim(cells, marks.PADDING)
            may_be_mark |= may_be_padded
        self.cells, self.is_blank = cells, are_empty(cells)
        self.rows, edges = np.flatnonzero(may_be_mark), cell_edges(cells)
        self.rows = self.rows[edges[self.rows + 1] - edges[self.rows] <= marks.LONGEST_MARK]
        self.spellings: list[str] = []
        if len(self.rows):
            self.short = cells.take(self.rows)
            short = self.short.unique()
            self.spellings = short.filter(pc.is_in(pc.ascii_lower(short), _SIGNS_AND_MARKS)).to_pylist()

    def without(self, missing: list[str]) -> pa.Array:
        is_null = self.is_blank.copy()
        if set(self.spellings) & set(missing):
            is_null[self.rows] = pc.is_in(self.short, pa.array(missing, TEXT)).to_numpy(zero_copy_only=False)
        return with_nulls(self.cells, is_null)


def _long_text(name: str, cells: pa.ChunkedArray, rules: ColumnRules, are_codes: bool = False) -> Reading:
    chunks = list(map(_Chunk, cells.chunks))
    spellings = list(dict.fromkeys(cell for own in chunks for cell in own.spellings))
    missing, notes = missing_in_text(name, spellings, rules, marks_are_missing=are_codes)
    cells = pa.chunked_array([own.without(missing) for own in chunks], TEXT)
    return Reading(pd.array(cells, dtype="str"), "text", notes)


def _without(cells: pa.ChunkedArray, missing: list[str]) -> pa.ChunkedArray:
    if missing == [""]:
        return pa.chunked_array([with_nulls(chunk, are_empty(chunk)) for chunk in cells.chunks], TEXT)
    return pa.chunked_array([_Chunk(chunk).without(missing) for chunk in cells.chunks], TEXT)


def _present(cells: Iterable[str]) -> list[str]:
    return [cell for cell in map(str.strip, cells) if not marks.is_missing_mark(cell)]


def _spread(cells: pa.Array | pa.ChunkedArray) -> list[str]:
    """Cells from all along a column."""
    return _present(cells[row].as_py() for row in range(0, len(cells), 1 + len(cells) // GLIMPSE))


def _are_words(cells: list[str]) -> bool:
    return not (resemble_numbers(cells) or resemble_dates(cells))


def plain_text(name: str, cells: pa.ChunkedArray, glimpse: list[str], rules: ColumnRules) -> Reading | None:
    """Words, with no padding that would merge levels."""
    first = _present(set(glimpse))
    if {cell.lower() for cell in first} <= marks.YES | marks.NO:
        return None
    if not (_are_words(first) and _are_words(_spread(cells))):
        return None
    is_varied = len(first) > GLIMPSE / 4 and has_many_levels(cells)
    spellings = None if is_varied else cells.unique()
    if spellings is not None and not _are_words(_spread(spellings)):
        return None
    if spellings is None or len(spellings) > MOST_LEVELS:
        return _long_text(name, cells, rules)
    if (stripped := _Chunk(spellings)).was_padded:
        return None
    missing, notes = missing_in_text(name, stripped.spellings, rules)
    levels = [cell for cell in spellings.to_pylist() if cell not in missing]
    if len(levels) < len(spellings):
        cells = _without(cells, missing)
    return Reading(pd.array(cells, dtype="str"), "text", notes, levels=levels)


def plain_codes(name: str, cells: pa.ChunkedArray, glimpse: list[str], rules: ColumnRules) -> Reading | None:
    """Account numbers and the like: digits alone, too many to judge one spelling at a time."""
    codes = list(filter(CODE.fullmatch, glimpse))
    if not (any(code.startswith("0") for code in codes) and has_many_levels(cells)):
        return None
    reading = _long_text(name, cells, rules, are_codes=True)
    if not pc.all(pc.ascii_is_decimal(pa.array(reading.values))).as_py():
        return None
    reading.notes.insert(0, codes_note(name, codes[0]))
    return reading
