"""Arrow's parser, for delimited text whose rows are all one width. It converts plain columns on the way."""

import re
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from latentcore.tables import limits
from latentcore.tables.cells import TEXT
from latentcore.tables.dates import starts_too_early
from latentcore.tables.grid import Grid
from latentcore.tables.guess import FALSE, TRUE, Guess, guess_types
from latentcore.tables.numbers import LONGEST_EXACT_INTEGER
from latentcore.tables.source import count_lines, has_byte

_FAILED_COLUMN = re.compile(r"In CSV column #(\d+)")
# Arrow's default pool claims memory in huge pages, which slows a process's first large read.
_POOL = pa.jemalloc_memory_pool() if "jemalloc" in pa.supported_memory_backends() else None
_MOST_COLUMNS_FOR_POOL = 200  # the default is better at many small pieces
_BLOCK_BYTES = 1 << 22
_MOST_RETRIES = 2


def _parse(content: memoryview, separator: str, guess: Guess, has_breaks: bool) -> list[pa.ChunkedArray]:
    names = list(map(str, range(len(guess.types))))
    return arrow_csv.read_csv(
        pa.BufferReader(content),
        arrow_csv.ReadOptions(
            column_names=names,
            skip_rows_after_names=int(not guess.converts_first_row),
            block_size=max(_BLOCK_BYTES, len(names) << 12),
        ),
        arrow_csv.ParseOptions(delimiter=separator, newlines_in_values=has_breaks, ignore_empty_lines=False),
        arrow_csv.ConvertOptions(
            check_utf8=False,
            column_types=dict(zip(names, guess.types, strict=True)),
            null_values=guess.marks,
            true_values=TRUE,
            false_values=FALSE,
            decimal_point=guess.decimal,
        ),
        memory_pool=_POOL if len(names) <= _MOST_COLUMNS_FOR_POOL else None,
    ).columns


def _parse_what_fits(
    content: memoryview, separator: str, guess: Guess, has_breaks: bool
) -> list[pa.ChunkedArray] | None:
    """A column with a cell of another form is left as text. None if a row has another width."""
    types, retries = list(guess.types), 0
    while True:
        try:
            return _parse(content, separator, replace(guess, types=types), has_breaks)
        except (pa.ArrowException, ValueError) as error:
            failed = _FAILED_COLUMN.match(str(error))
        if failed and retries < _MOST_RETRIES:
            types[int(failed[1])] = TEXT
            retries += 1
        elif failed and set(types) != {TEXT}:
            types = [TEXT] * len(types)
        elif not has_breaks:  # Arrow stops if it has cut the file at a quoted line break
            has_breaks = True
        else:
            return None


def _is_unclosed(content: memoryview, last_cell: object) -> bool:
    """Arrow lets an unclosed quotation swallow the rest of the file, into the very last cell."""
    if not (isinstance(last_cell, str) and re.search("[\r\n]", last_cell)):
        return False
    closed = last_cell.replace('"', '""').encode() + b'"'
    return not bytes(content[-len(closed) - 3 :]).rstrip(b"\r\n").endswith(b'"' + closed)


def _is_doubtful(column: pa.ChunkedArray) -> bool:
    """Very early dates, or long whole numbers that their gaps would turn into rounded floats."""
    if pa.types.is_timestamp(column.type):
        return starts_too_early(column)
    if column.type != pa.int64() or not column.null_count:
        return False
    return any(abs(end or 0) >= 10**LONGEST_EXACT_INTEGER for end in pc.min_max(column).as_py().values())


def _with_plain_line_ends(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if column.type == TEXT and any(has_byte(chunk.buffers()[2], b"\r") for chunk in column.chunks):
        return pc.replace_substring_regex(column, "\r\n?", "\n")
    return column


def _under(names: list[str], columns: list[pa.ChunkedArray]) -> list[pa.ChunkedArray]:
    """A converted column gets a stand-in for its name."""
    stand_ins = {kind: pa.array([0], pa.int64()).cast(kind) for kind in {own.type for own in columns}}
    return [
        pa.chunked_array([pa.array([name], TEXT) if own.type == TEXT else stand_ins[own.type], *own.chunks])
        for name, own in zip(names, columns, strict=True)
    ]


def uniform_grid(content: memoryview, separator: str, sample: list[list[str]], convert: bool) -> Grid | None:
    """`sample` has the first rows, all of one width. None if the rest is not like them."""
    width = len(sample[0])
    limits.check_shape(0, width)
    if len(content) > min(4 * limits.MOST_ROWS * width, limits.MOST_CELLS) and not has_byte(content, b'"'):
        limits.check_shape(count_lines(content) - 1, width)
    top = [list(map(str.strip, row)) for row in sample]
    guess = guess_types(content, separator, top) if convert else Guess([TEXT] * width)
    has_breaks = any("\n" in "".join(row) for row in sample)
    columns = _parse_what_fits(content, separator, guess, has_breaks)
    if columns is None or not len(columns[0]):
        return None
    limits.check_shape(len(columns[0]) - guess.converts_first_row, width)
    if _is_unclosed(content, columns[-1][-1].as_py()):
        return None
    if b"\r" in bytes(content[:200_000]):
        columns = list(map(_with_plain_line_ends, columns))
    if not guess.converts_first_row:
        columns = _under(sample[0], columns)
    grid = Grid(columns, top=top, decimal=guess.decimal, lacks_first_row=not guess.converts_first_row)
    # Once converted, a row of NA cannot be told from a blank line.
    if grid.has_converted and (
        any(map(_is_doubtful, columns)) or (len(guess.marks) > 1 and len(grid.equal_to([""] * width)))
    ):
        return uniform_grid(content, separator, sample, convert=False)
    return grid
