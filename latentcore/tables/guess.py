"""Which columns the fast parser may convert, going by rows from all along the file."""

import contextlib
import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from latentcore.tables.cells import TEXT
from latentcore.tables.dates import looks_like_date
from latentcore.tables.marks import NO, PLAIN_MARKS, YES
from latentcore.tables.numbers import CODE, LONGEST_EXACT_INTEGER, looks_numeric, proves_a_decimal_point
from latentcore.tables.source import any_block

TRUE, FALSE = (
    sorted({case(word) for word in words for case in (str, str.title, str.upper)}) for words in (YES, NO)
)
_FORMS = {
    pa.int64(): rf"0|-?[1-9][0-9]{{0,{LONGEST_EXACT_INTEGER - 1}}}",
    pa.float64(): rf"(?!0[0-9]|(?:{CODE.pattern})\n)-?[0-9]*\.?[0-9]+(?:[eE][+-]?[0-9]+)?",
    pa.timestamp("us"): r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[T ][0-9:]+(?:\.[0-9]{1,6})?)?",
    pa.bool_(): "|".join(TRUE + FALSE),
}
_LINES_OF = {kind: re.compile(rf"(?:(?:{form})\n)++") for kind, form in _FORMS.items()}
_MARKS = frozenset(PLAIN_MARKS)
_POINT_FOR_COMMA = str.maketrans(",.", ".,")
_CELLS_TO_JUDGE, _LATER_ROWS = 15_000, 500
_NEXT_LINE = re.compile(rb"[\r\n]([^\r\n]+)")


@dataclass(frozen=True)
class Guess:
    """`marks` are the missing values of a converted column. Unless `converts_first_row`, it loses its first cell."""

    types: list[pa.DataType]
    decimal: str = "."
    marks: tuple[str, ...] = ("",)
    converts_first_row: bool = False


def _plain_type(cells: Sequence[str], decimal: str) -> pa.DataType:
    """What some of a column's cells are, if they are written as programs write them."""
    present = set(cells) - _MARKS
    lines = "\n".join(present) + "\n"
    if decimal == ",":
        lines = lines.translate(_POINT_FOR_COMMA)
    kind = next((kind for kind, pattern in _LINES_OF.items() if pattern.fullmatch(lines)), TEXT)
    if kind == pa.float64() and not proves_a_decimal_point(lines.split()):
        return TEXT  # 1.234 may be a thousand
    is_one_sided = present.isdisjoint(TRUE) or present.isdisjoint(FALSE)
    if kind == pa.bool_() and is_one_sided and min(map(len, present)) <= 2:
        return TEXT  # alone, NO may be Norway and F female
    return kind


def _has_padded_cell(block: np.ndarray, separator: str) -> bool:
    """Whether any cell may start like 007 or 0x1F, which Arrow would take for a number."""
    before, first, after, third = block[:-3], block[1:-2], block[2:-1], block[3:]
    found = first == ord("0")
    found &= after > ord(".")
    if separator == ",":  # quotes, blanks and line ends come before it
        found &= before <= ord(",")
    else:
        found &= ((before < ord(",")) | (before == ord(separator))) & (after != ord(separator))
    if not found.any():
        return False
    if separator not in "/:":  # 01/02 and 09:30 are no numbers
        found &= (third != ord("/")) & (third != ord(":"))
    return bool(found.any())


def _has_leading_zero(content: memoryview, separator: str) -> bool:
    end = memoryview(bytes(content[-3:]) + b"\n")  # the last line may have no end
    return any(
        any_block(part, lambda own: _has_padded_cell(own, separator), overlap=3) for part in (content, end)
    )


def _may_be_data(row: list[str]) -> bool:
    return not all(row[1:]) or any(
        looks_numeric(cell) or looks_like_date(cell) or (len(cell) > 1 and cell in TRUE + FALSE)
        for cell in row
    )


def _spread_rows(content: memoryview, separator: str, n_rows: int) -> Iterator[list[str]]:
    """A line from each stretch of the text, at a place that no repeating pattern shares. It may be a cell's piece."""
    end, shifts = 0, np.random.default_rng(0).random(n_rows)
    for place in (np.arange(n_rows) + shifts) * (len(content) / n_rows):
        if not (found := _NEXT_LINE.search(content, max(end, int(place)))):
            return
        end = found.end()
        with contextlib.suppress(csv.Error):
            yield list(map(str.strip, next(csv.reader([found[1].decode()], delimiter=separator))))


def guess_types(content: memoryview, separator: str, top: list[list[str]]) -> Guess:
    """`top` has the first rows, stripped."""
    converts_first_row = _may_be_data(top[0])
    n_rows = max(10, _CELLS_TO_JUDGE // len(top[0]))
    breaks_in_names = "".join(top[0]).count("\n")
    later = itertools.islice(
        _spread_rows(content, separator, min(n_rows, _LATER_ROWS)), breaks_in_names, None
    )
    rows = [*top[:n_rows], *(row for row in later if len(row) == len(top[0]))]
    columns = list(zip(*rows, strict=True))

    def type_of(cells: Sequence[str], decimal: str) -> pa.DataType:
        kind = _plain_type(cells[1:], decimal)  # the first cell may be a name, and proves nothing
        return TEXT if converts_first_row and _plain_type(cells, decimal) != kind else kind

    types, decimal = [type_of(cells, ".") for cells in columns], "."
    if pa.float64() not in types:
        types = [
            type_of(cells, ",") if kind == TEXT else kind for cells, kind in zip(columns, types, strict=True)
        ]
        decimal = "," if pa.float64() in types else "."
    if pa.int64() in types and _has_leading_zero(content, separator):
        types = [TEXT if kind == pa.int64() else kind for kind in types]
    marks = {""}.union(*(_MARKS.intersection(row) for row in rows[not converts_first_row :]))
    return Guess(types, decimal, tuple(marks), converts_first_row)
