"""Split UTF-8 text into a grid of text cells."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from latentcore.arrays import Ints
from latentcore.errors import InputError
from latentcore.tables import limits
from latentcore.tables.layout import quotes
from latentcore.tables.layout.aligned import cut_line
from latentcore.tables.layout.grid import Grid
from latentcore.tables.layout.kinds import RULE, is_value, reads_as_prose
from latentcore.tables.layout.quotes import ALIGNED, ONE_COLUMN, UNUSED, WHITESPACE, Dialect
from latentcore.tables.layout.separators import SEPARATORS, aligned_starts, find_block, sample_of
from latentcore.tables.values.reading import TEXT

_SEPARATOR_LINE = re.compile(rb'"?sep=(.)"? *(?=\n)', re.IGNORECASE)
_COMMENTED_HEADER = re.compile(rb"((?:#.*\n)*)# +(.*)\n(?=([-+.\d ][-+.,;\deE \t]*)\n)")
_BLOCK_BYTES = 1 << 22
_QUOTE, _FEED, _BLANK, _TAB = b'"\n \t'


def _uncomment_header(content: bytes) -> bytes:
    """NumPy and gnuplot write the names as the last comment above the numbers."""
    if not (found := _COMMENTED_HEADER.match(content)):
        return content
    names, numbers = (re.findall(r"[^\s,;]+", line.decode()) for line in found.group(2, 3))
    names_marks, numbers_marks = (set(line) & set(b",;") for line in found.group(2, 3))
    are_names = not any(map(is_value, names)) and not reads_as_prose(names, by_blanks=True)
    if are_names and len(names) == len(numbers) and names_marks == numbers_marks:
        return found[1] + content[found.start(2) :]
    return content


def _with_single_blanks(content: bytes) -> bytes:
    """Outside quotes, each run of blanks as one, and none at the ends of a line."""
    letters = np.frombuffer(content, np.uint8)
    is_gap = (letters == _BLANK) | (letters == _TAB)
    if b'"' in content:
        is_gap &= ~np.logical_xor.accumulate(letters == _QUOTE)
    is_spare = is_gap & np.append(True, (is_gap | (letters == _FEED))[:-1])
    return np.where(is_gap, _BLANK, letters)[~is_spare].tobytes().replace(b" \n", b"\n")


def _measure(content: bytes, delimiter: str) -> tuple[Ints, Ints]:
    """Each record's number of fields, and the line from 0 on which it starts, with one more for the end."""
    is_feed, is_quoted = quotes.punctuation(content, delimiter)
    widths = np.diff(np.flatnonzero(is_feed[~is_quoted] if is_quoted.any() else is_feed), prepend=-1)
    return widths, np.append(0, np.flatnonzero(~is_quoted[is_feed]) + 1)


def _parse(content: bytes | pa.Buffer, delimiter: str, width: int, has_breaks: bool) -> list[pa.ChunkedArray]:
    """Standard records of one width."""
    names = list(map(str, range(width)))
    parse = arrow_csv.ParseOptions(
        delimiter=delimiter, newlines_in_values=has_breaks, ignore_empty_lines=False
    )
    convert = arrow_csv.ConvertOptions(check_utf8=False, column_types=dict.fromkeys(names, TEXT))
    for block_size in (max(_BLOCK_BYTES, width << 12), len(content) + 1):  # a record must fit in a block
        options = arrow_csv.ReadOptions(column_names=names, block_size=block_size)
        try:
            return arrow_csv.read_csv(pa.BufferReader(content), options, parse, convert).columns
        except pa.ArrowInvalid as error:
            cause = error
    raise InputError(f"It cannot be split into cells ({str(cause)[:100]}). Set separator.")


def _grid(content: bytes, delimiter: str, width: int, by_blanks: bool) -> Grid:
    """Parse delimited text into cells.

    The records of each width are parsed together, padded, and put back in order.
    """
    widths, lines = _measure(content, delimiter)
    has_breaks = lines[-1] > len(widths)
    limits.check_shape(len(widths) - 1, width)
    if (widths == width).all():
        return Grid(_parse(content, delimiter, width, has_breaks), width, widths, lines + 1, by_blanks)
    # A paragraph with hundreds of separators is kept as one cell, so that it does not widen every row.
    fields = np.where(widths > max(4 * width, min(1_000, 5_000_000 // len(widths))), 0, widths)
    records, order = (
        quotes.pieces(content, quotes.line_edges(content)[lines]),
        np.argsort(fields, kind="stable"),
    )
    chunks: list[list[pa.Array]] = [[] for _ in range(max(width, fields.max()))]
    for rows in np.split(order, np.flatnonzero(np.diff(fields[order])) + 1):
        group, n_fields = records.take(rows), int(fields[rows[0]])
        text = group.buffers()[2].slice(0, pc.sum(pc.binary_length(group)).as_py())
        parsed = _parse(text, delimiter, n_fields, has_breaks) if n_fields else [pa.chunked_array([group])]
        padding = [pa.repeat(pa.scalar("", TEXT), len(rows))]
        for j, column in enumerate(chunks):
            column += parsed[j].chunks if j < len(parsed) else padding
    places = np.argsort(order, kind="stable")
    return Grid(
        [pa.chunked_array(column).take(places) for column in chunks], width, widths, lines + 1, by_blanks
    )


def _check_separator(separator: object) -> None:
    is_character = isinstance(separator, str) and len(separator) == 1 and separator not in '"\r\n\0'
    if not (separator is None or separator in SEPARATORS or is_character):
        raise InputError(
            f"separator must be one character, 'whitespace', 'aligned' or 'none', not {separator!r}."
        )


def _is_two_word_list(sample: str) -> bool:
    """Such as full names: one column, although a blank would split it evenly."""
    lines = filter(str.strip, sample.split("\n"))
    return not re.search(r'["\t,;|\d]|  ', sample) and all(len(line.split()) == 2 for line in lines)


def _are_quoted_whole(sample: str) -> bool:
    """As when a spreadsheet saves a table that it had opened as one column. A comma and a blank is prose."""
    lines = [line for line in sample.split("\n")[:200] if line]
    if len(lines) < 2 or not all(re.fullmatch(r'"([^"]|"")*+"', line) for line in lines):
        return False
    bare = [re.sub(r'""(.*?)""(?=[,;\t|]|$)', "", line[1:-1]) for line in lines]
    return any(
        re.search(rf"[{mark}]\S", bare[0]) and len({line.count(mark) for line in bare}) == 1
        for mark in ",;\t|"
    )


def split_text(
    content: bytes, separator: str | None, line_breaks: bool | None
) -> tuple[Grid, str, list[str]]:
    """The cells of a text whose lines end in line feeds, the separator that was used, and notes."""
    if declared := _SEPARATOR_LINE.match(content):
        content, separator = content[declared.end() :], separator or declared[1].decode()
    _check_separator(separator)
    if content.endswith(b"\n\n") or not content.endswith(b"\n"):
        content = content.rstrip(b"\n") + b"\n"
    content = _uncomment_header(content)
    if separator and not separator.isascii():  # Arrow splits at a byte
        grid, _, notes = split_text(content.replace(separator.encode(), UNUSED.encode()), UNUSED, line_breaks)
        grid.columns[:] = [pc.replace_substring(column, UNUSED, separator) for column in grid.columns]
        return grid, separator, notes
    sample, notes = sample_of(content), []
    if separator is None and _are_quoted_whole(sample):
        inner = re.sub(rb'(?m)^"(.*)"$', lambda line: line[1].replace(b'""', b'"'), content)
        grid, separator, notes = split_text(inner, find_block(sample_of(inner), None).separator, line_breaks)
        note = "Each whole line was in quotes, which were taken off. To keep one column, set separator to 'none'."
        return grid, separator, [note, *notes]
    if separator is None and sample.strip() and _is_two_word_list(sample):
        separator = ONE_COLUMN
        notes.append(
            "Each line has two words, which were kept as one column. To split them, set separator to 'whitespace'."
        )
    block = find_block(sample, WHITESPACE if separator == " " else separator)
    dialect = Dialect(UNUSED if block.separator == ALIGNED else block.separator)
    if block.separator == ALIGNED:
        starts = aligned_starts(sample)
        lines = (
            "" if RULE.fullmatch(line) else line.expandtabs() for line in content.decode().split("\n")[:-1]
        )
        content = "".join(UNUSED.join(cut_line(line, starts)) + "\n" for line in lines).encode()
    if b'"' in content:
        content, told = quotes.standardised(content, dialect, block.width, block.is_row, line_breaks)
        notes += told
    if any(map(RULE.fullmatch, sample.split("\n"))):
        content = re.sub(rf'("[^"]*")|(?m:^{RULE.pattern}$)'.encode(), rb"\1", content)
    if dialect.by_blanks:
        content = _with_single_blanks(content)
    grid = _grid(content, dialect.delimiter, block.width, by_blanks=block.separator in (WHITESPACE, ALIGNED))
    return grid, block.separator, notes
