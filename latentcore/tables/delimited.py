"""Split UTF-8 text into cells: by a separator, by runs of blanks, or by aligned columns."""

import contextlib
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from latentcore.errors import InputError
from latentcore.tables.grid import Grid
from latentcore.tables.numbers import looks_numeric
from latentcore.tables.uniform import uniform_grid

WHITESPACE, ALIGNED, ONE_COLUMN = "whitespace", "aligned", "none"
SEPARATORS = ("\t", ";", "|", ",", WHITESPACE, ALIGNED, ONE_COLUMN)

Records = Iterator[tuple[int, list[str]]]
_SAMPLE_BYTES, _SAMPLE_RECORDS = 2_000_000, 120
_SEPARATOR_LINE = re.compile(rb'"?sep=(.)"?[ ]*(?=\r|\n)', re.IGNORECASE)
_WORD = re.compile(r'"((?:[^"\\]|""|\\.)*+)"(?=\s|$)|(\S+)')
_DECORATION = re.compile(r"\s*(```\w*|[-=_+|: ]*[-=_]{3}[-=_+|: ]*)\s*")
_OTHER_SEPARATOR = re.compile(r"[;\t|]|\S {2,}\S")
_COMMENTED_HEADER = re.compile(rb"((?:#.*\n)*)# +(.*\n)(?=([-+.\d ][-+.,;\deE \t]*)\r?\n)")
_END, _NO_DELIMITER = "\ue000end", "\x1f"


def _lines(content: bytes | memoryview) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(content), "utf-8", errors="ignore", newline=None)


def _by_separator(lines: Iterable[str], separator: str) -> Records:
    delimiter = "\ue001" if separator == ONE_COLUMN else separator
    reader = csv.reader(itertools.chain(lines, ["\n", _END]), delimiter=delimiter, skipinitialspace=True)
    line, previous = 1, None
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                raise InputError(
                    f"A quotation mark on line {line:,} is never closed. Close it, or double it."
                )
            if previous:
                yield previous
            previous, line = (line, cells), reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"A cell that starts on line {line:,} never ends. Check its quotation marks."
        ) from None


def _by_blanks(lines: Iterable[str]) -> Records:
    for number, line in enumerate(lines, start=1):
        words = _WORD.findall(line) if '"' in line else None
        yield (
            number,
            line.split()
            if words is None
            else [bare or re.sub(r'["\\]"', '"', inside) for inside, bare in words],
        )


def _column_starts(lines: list[str]) -> list[int]:
    """Where columns begin in aligned text: after positions that are blank in every line of the table."""
    lines = [line for line in lines if re.search(r"\S {2,}\S", line)] or lines
    inked = np.zeros((len(lines), max(map(len, lines), default=0) + 1), dtype=bool)
    for marks, line in zip(inked, lines, strict=True):
        marks[: len(line)] = [character != " " for character in line]
    edges = np.flatnonzero(np.diff(inked.any(axis=0), prepend=False)).reshape(-1, 2)
    starts, previous_end = [0], None
    for start, end in edges:
        # After a single blank, a piece that lacks a heading or has only one continues the last column.
        is_whole = inked[0, start:end].any() and inked[1:, start:end].any()
        if previous_end is not None and (
            start - previous_end > 1 or (is_whole and inked[1:, starts[-1] : start].any())
        ):
            starts.append(int(previous_end))
        previous_end = end
    return starts


def _by_position(lines: Iterable[str]) -> Records:
    expanded = (line.rstrip().expandtabs() for line in lines)
    head = list(itertools.islice(expanded, 2_000))
    starts = _column_starts([line[:5_000] for line in head if line and not _DECORATION.fullmatch(line)])
    for number, line in enumerate(itertools.chain(head, expanded), start=1):
        is_cut = any(start < len(line) and line[start] != " " for start in starts[1:])
        yield (
            number,
            [line] if is_cut else [line[a:b].strip() for a, b in itertools.zip_longest(starts, starts[1:])],
        )


def _records(content: bytes | memoryview, separator: str) -> Records:
    lines = _lines(content)
    records = (
        _by_blanks(lines)
        if separator == WHITESPACE
        else _by_position(lines)
        if separator == ALIGNED
        else _by_separator(lines, separator)
    )
    for line, cells in records:
        first = next(filter(None, cells[:2]), "")
        is_rule = first.startswith(("```", "---", "===", "___", ":--", "+--")) and _DECORATION.fullmatch(
            " ".join(cells)
        )
        yield line, [] if is_rule else cells


def _first_rows(head: bytes, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    # The head may end inside a quotation; the full pass reports real faults.
    with contextlib.suppress(InputError):
        rows.extend(cells for _, cells in itertools.islice(_records(head, separator), _SAMPLE_RECORDS))
    return rows


def _has_text(row: list[str]) -> bool:
    return any(map(str.strip, row))


def _sample(head: bytes, separator: str) -> list[list[str]]:
    return list(filter(_has_text, _first_rows(head, separator)))


def usual_width(widths: Iterable[int]) -> int:
    """The commonest width above 1, and of equally common ones the first."""
    return max(counts := Counter(width for width in widths if width > 1), key=counts.__getitem__, default=1)


def _merit(rows: list[list[str]], separator: str) -> float:
    """How much a split looks like a table: rows of one width, under a header, with no separator left in them."""
    width = usual_width(map(len, rows))
    body = [row for row in rows if len(row) == width]
    if width == 1:
        return 0.0
    first = rows.index(body[0])
    cells = [cell.strip() for row in body[:30] for cell in row[:60]]
    numeric = np.mean([looks_numeric(cell) for cell in cells])
    above = len(rows[first - 1]) if first else 0
    if (
        separator in (WHITESPACE, ALIGNED)
        and (not numeric or width == 2 == above + 1)
        and len(body) < len(rows)
    ):
        return 0.0
    if separator == "," and above == 1 and all(looks_numeric(",".join(row)) for row in rows[first:]):
        return 0.0  # one column of numbers such as 1,5 or 1,234
    even = (len(body) + (above == width - 1 > 1)) / len(rows)
    leftovers = np.mean(
        [
            bool(_OTHER_SEPARATOR.search(cell))
            or (separator in (WHITESPACE, ALIGNED) and "," in cell and not looks_numeric(cell))
            for cell in cells
        ]
    )
    doubt = 0.3 * (separator in (WHITESPACE, ALIGNED)) + 0.3 * (1 < above != width - 1 and above > width)
    return float(even - leftovers / 2 - doubt + 0.01 * numeric * (separator != ALIGNED))


def _is_two_word_list(head: bytes) -> bool:
    """Such as full names: one column, although a blank would split it evenly."""
    return not re.search(rb'["\t,;|\d]|  ', head) and all(len(row) == 2 for row in _sample(head, WHITESPACE))


def _uncomment_header(content: memoryview) -> memoryview:
    """NumPy and gnuplot write the names as the last comment above the numbers."""
    found = _COMMENTED_HEADER.match(content)
    if found and len({len(re.findall(rb"[^\s,;]+", line)) for line in found.group(2, 3)}) == 1:
        return memoryview(found[1] + content[found.start(2) :])
    return content


def _detect(head: bytes) -> str:
    best, best_merit = ONE_COLUMN, 0.25
    for separator in SEPARATORS[:-1]:
        if (
            separator.encode() in head
            if len(separator) == 1
            else best_merit < 0.7 and (b" " in head or b"\t" in head)
        ):
            merit = _merit(_sample(head, separator), separator)
            if merit > best_merit + 1e-3:
                best, best_merit = separator, merit
    return best


def _has_blank_before_a_quote(head: bytes, delimiter: str) -> bool:
    """As in `1, "a"`, where Arrow would keep the quotes. Inside a quoted cell, the mark is doubled and harmless."""
    blanks = re.escape(delimiter).encode() + b" +"
    if b'"' not in head or not re.search(blanks + b'"', head):
        return False
    outside = b'"'.join(head.split(b'"')[::2])
    return bool(re.search(blanks + b'"', outside) or re.search(blanks + b'"[^"]', head))


def _fast_grid(content: memoryview, head: bytes, separator: str, convert: bool) -> Grid | None:
    """None unless the text is plainly delimited, with rows of one width from the first line on."""
    delimiter = _NO_DELIMITER if separator == ONE_COLUMN else separator
    if len(delimiter.encode()) > 1 or _has_blank_before_a_quote(head, delimiter):
        return None
    if re.search(rb"```|---|===", head[:10_000]):
        return None
    rows = _first_rows(head, separator)
    sample = list(itertools.takewhile(_has_text, rows))
    if not sample or len({len(row) for row in rows if _has_text(row)}) != 1:
        return None
    return uniform_grid(content, delimiter, sample, convert)


def _whole_lines(content: memoryview) -> bytes:
    """The start of the text, not cut inside a line."""
    head = bytes(content[:_SAMPLE_BYTES])
    end = max(head.rfind(b"\n"), head.rfind(b"\r")) + 1
    return head[:end] if end and len(content) > len(head) else head


def split_text(content: memoryview, separator: str | None, convert: bool) -> tuple[Grid, str, list[str]]:
    """The cells of UTF-8 text, the separator that was used, and notes.

    `convert` allows plain columns to be given their type on the way, which halves the time.
    """
    if declared := _SEPARATOR_LINE.match(content):
        content, separator = content[declared.end() :], separator or declared[1].decode()
    if (
        separator is not None
        and separator not in SEPARATORS
        and (not isinstance(separator, str) or len(separator) != 1 or separator in '"\r\n')
    ):
        raise InputError(
            f"separator must be one character, 'whitespace', 'aligned' or 'none', not {separator!r}."
        )
    content = _uncomment_header(content)
    head = _whole_lines(content)
    if re.match(rb'\s*(<(!doctype|html|\?xml)|[\[{]\s*["{])', head, re.IGNORECASE):
        raise InputError("Line 1 starts like JSON, HTML or XML, not like a table. Save the table as CSV.")
    notes = []
    if separator is None and _is_two_word_list(head):
        separator = ONE_COLUMN
        notes.append(
            "Each line has two words, which were kept as one column. To split them, set separator to 'whitespace'."
        )
    separator = WHITESPACE if separator == " " else separator or _detect(head)
    grid = _fast_grid(content, head, separator, convert)
    return Grid.from_records(_records(content, separator)) if grid is None else grid, separator, notes
