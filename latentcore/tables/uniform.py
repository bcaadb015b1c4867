"""Arrow's parser, for delimited text whose rows are all one width. It converts plain columns on the way."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from latentcore.tables import limits
from latentcore.tables.cells import TEXT
from latentcore.tables.dates import looks_like_date
from latentcore.tables.grid import Grid
from latentcore.tables.marks import PLAIN_MARKS
from latentcore.tables.numbers import LONGEST_EXACT_INTEGER, looks_numeric, proves_a_decimal_point
from latentcore.tables.source import any_block, count_lines, has_byte

_TRUE, _FALSE = ["True", "TRUE", "true", "Yes", "YES", "yes"], ["False", "FALSE", "false", "No", "NO", "no"]
_FORMS = {
    pa.int64(): rf"0|-?[1-9][0-9]{{0,{LONGEST_EXACT_INTEGER - 1}}}",
    pa.float64(): r"(?!0[0-9])-?[0-9]*\.?[0-9]+(?:[eE][+-]?[0-9]+)?",
    pa.timestamp("us"): r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[T ][0-9:]+(?:\.[0-9]{1,6})?)?",
    pa.bool_(): "|".join(_TRUE + _FALSE),
}
_LINES_OF = {kind: re.compile(rf"(?:(?:{form})\n)++") for kind, form in _FORMS.items()}
_FAILED_COLUMN = re.compile(r"In CSV column #(\d+)")
# Arrow's default pool claims memory in huge pages, which slows a process's first large read.
_POOL = pa.jemalloc_memory_pool() if "jemalloc" in pa.supported_memory_backends() else None
_MOST_COLUMNS_FOR_POOL = 200  # the default is better at many small pieces
_MARKS = frozenset(PLAIN_MARKS)
_POINT_FOR_COMMA = str.maketrans(",.", ".,")
_SPARSE = 20
_BLOCK_BYTES = 1 << 21
_MOST_RETRIES, _CELLS_TO_JUDGE = 2, 30_000


def _plain_type(name: str, cells: Sequence[str], decimal: str) -> pa.DataType:
    """What a column's first cells are, if they are written as programs write them."""
    present = set(cells) - _MARKS
    lines = "\n".join(present) + "\n"
    if decimal == ",":
        lines = lines.translate(_POINT_FOR_COMMA)
    kind = next((kind for kind, pattern in _LINES_OF.items() if pattern.fullmatch(lines)), TEXT)
    is_doubtful = kind == pa.float64() and not proves_a_decimal_point(
        lines.split()
    )  # 1.234 may be a thousand
    is_doubtful |= present <= {"No", "NO", "no"}  # alone, it may be Norway
    return TEXT if is_doubtful or name in _TRUE + _FALSE else kind


def _has_padded_cell(block: np.ndarray, separator: str) -> bool:
    """Whether any cell may start like 007 or 0x1F, which Arrow would take for a number."""
    before, first, after, third = block[:-3], block[1:-2], block[2:-1], block[3:]
    found = first == ord("0")
    found &= after > ord(".")
    if separator <= ",":  # as are quotes, blanks and line ends
        found &= before <= ord(",")
    else:
        found &= ((before <= ord(",")) | (before == ord(separator))) & (after != ord(separator))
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


def _plain_types(top: list[list[str]], decimal: str) -> list[pa.DataType]:
    judged = top[: max(20, _CELLS_TO_JUDGE // len(top[0]))]
    return [_plain_type(name, cells, decimal) for name, *cells in zip(*judged, strict=True)]


def _types_and_decimal(
    content: memoryview, separator: str, top: list[list[str]]
) -> tuple[list[pa.DataType], str]:
    names = top[0]
    if not all(names[1:]) or any(looks_numeric(name) or looks_like_date(name) for name in names):
        return [TEXT] * len(names), "."  # the first row may be data, which a converted column would skip
    types, decimal = _plain_types(top, "."), "."
    if (
        pa.float64() not in types
        and TEXT in types
        and pa.float64() in (with_commas := _plain_types(top, ","))
    ):
        types, decimal = with_commas, ","
    n_whole, row_bytes = types.count(pa.int64()), len(separator.join(top[-1]))
    if n_whole and (row_bytes > _SPARSE * n_whole or _has_leading_zero(content, separator)):
        types = [TEXT if kind == pa.int64() else kind for kind in types]
    return types, decimal


@dataclass(frozen=True)
class _Dialect:
    """`marks` are missing values in a converted column. `has_breaks`: whether cells may hold line breaks."""

    separator: str
    decimal: str
    marks: list[str]
    has_breaks: bool


def _parse(content: memoryview, dialect: _Dialect, types: list[pa.DataType]) -> list[pa.ChunkedArray]:
    """The rows under the first."""
    names = list(map(str, range(len(types))))
    return arrow_csv.read_csv(
        pa.BufferReader(content),
        arrow_csv.ReadOptions(
            column_names=names, skip_rows_after_names=1, block_size=max(_BLOCK_BYTES, len(names) << 12)
        ),
        arrow_csv.ParseOptions(
            delimiter=dialect.separator, newlines_in_values=dialect.has_breaks, ignore_empty_lines=False
        ),
        arrow_csv.ConvertOptions(
            check_utf8=False,
            column_types=dict(zip(names, types, strict=True)),
            null_values=dialect.marks,
            true_values=_TRUE,
            false_values=_FALSE,
            decimal_point=dialect.decimal,
        ),
        memory_pool=_POOL if len(names) <= _MOST_COLUMNS_FOR_POOL else None,
    ).columns


def _parse_what_fits(
    content: memoryview, dialect: _Dialect, types: list[pa.DataType]
) -> list[pa.ChunkedArray] | None:
    """A column with a later cell of another form is left as text. None if a row has another width."""
    types, retries = list(types), 0
    while True:
        try:
            return _parse(content, dialect, types)
        except (pa.ArrowException, ValueError) as error:
            failed = _FAILED_COLUMN.match(str(error))
        if failed and retries < _MOST_RETRIES:
            types[int(failed[1])] = TEXT
            retries += 1
        elif failed and set(types) != {TEXT}:
            types = [TEXT] * len(types)
        elif not dialect.has_breaks:  # Arrow stops if it has cut the file at a quoted line break
            dialect = replace(dialect, has_breaks=True)
        else:
            return None


def _is_unclosed(content: memoryview, last_cell: object) -> bool:
    """Arrow lets an unclosed quotation swallow the rest of the file, into the very last cell."""
    if not (isinstance(last_cell, str) and re.search("[\r\n]", last_cell)):
        return False
    closed = last_cell.replace('"', '""').encode() + b'"'
    return not bytes(content[-len(closed) - 3 :]).rstrip(b"\r\n").endswith(b'"' + closed)


def _would_be_rounded(column: pa.ChunkedArray) -> bool:
    """Whole numbers with gaps become floats, which hold only so many digits."""
    if column.type != pa.int64() or not column.null_count:
        return False
    return any(abs(end or 0) >= 10**LONGEST_EXACT_INTEGER for end in pc.min_max(column).as_py().values())


def _with_plain_line_ends(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if column.type == TEXT and any(has_byte(chunk.buffers()[2], b"\r") for chunk in column.chunks):
        return pc.replace_substring_regex(column, "\r\n?", "\n")
    return column


def uniform_grid(content: memoryview, separator: str, sample: list[list[str]], convert: bool) -> Grid | None:
    """`sample` has the first rows, all of one width. None if the rest is not like them."""
    width = len(sample[0])
    limits.check_shape(0, width)
    if len(content) > min(4 * limits.MOST_ROWS * width, limits.MOST_CELLS) and not has_byte(content, b'"'):
        limits.check_shape(count_lines(content) - 1, width)
    top = [list(map(str.strip, row)) for row in sample]
    types, decimal = _types_and_decimal(content, separator, top) if convert else ([TEXT] * width, ".")
    marks = sorted({""}.union(*(_MARKS.intersection(row) for row in top[1:])))
    has_breaks = any("\n" in "".join(row) for row in sample)
    columns = _parse_what_fits(content, _Dialect(separator, decimal, marks, has_breaks), types)
    if columns is None or not len(columns[0]):
        return None
    limits.check_shape(len(columns[0]), width)
    if _is_unclosed(content, columns[-1][-1].as_py()):
        return None
    if b"\r" in bytes(content[:200_000]):
        columns = list(map(_with_plain_line_ends, columns))
    grid = Grid.under(sample[0], columns, top, decimal)
    # Once converted, a row of NA cannot be told from a blank line.
    if set(types) != {TEXT} and (
        any(map(_would_be_rounded, columns)) or (len(marks) > 1 and len(grid.equal_to([""] * width)))
    ):
        return uniform_grid(content, separator, sample, convert=False)
    return grid
