"""Quotation marks. Every file is rewritten to use them by the standard before it is split.

A mark opens a cell only if another closes it. A cell that would swallow lines that look like rows is no cell.
"""

import re
from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from latentcore import prose
from latentcore.arrays import Bools, Ints
from latentcore.tables.layout.grid import Row
from latentcore.tables.values.reading import TEXT

WHITESPACE, ALIGNED, ONE_COLUMN = "whitespace", "aligned", "none"
UNUSED = "\x1f"
IsRow = Callable[[Row], bool]


class Dialect:
    """The patterns for one separator."""

    def __init__(self, separator: str) -> None:
        self.by_blanks = separator == WHITESPACE
        self.delimiter = {WHITESPACE: " ", ONE_COLUMN: UNUSED}.get(separator, separator)
        ends = r" \t\n" if self.by_blanks else rf"\x{ord(self.delimiter):02x}\n"
        gap = r"[ \t]+" if self.by_blanks else rf"\x{ord(self.delimiter):02x}"
        inside, padding = (r'[^"\n]', "") if self.by_blanks else ('[^"]', " *")
        cell = rf'(?:{padding}"((?:{inside}++|"")*+)"{padding}(?=[{ends}]|\Z)|([^{ends}]*+))'
        standard = rf'(?:"(?:{inside}|"")*"|[^"{ends}]*)'
        self.standard = rf"{standard}(?:{gap}{standard})*\n"
        self.cell = re.compile(rf"{cell}(?:{gap}|\Z)")
        self.record = re.compile(rf"(?>{cell})(?:{gap}(?>{cell}))*+\n".encode())

    def pairs(self, record: str) -> list[tuple[str, str]]:
        """Each cell as (quoted text, bare text), one of which is empty."""
        found = self.cell.findall((record.strip(" \t") if self.by_blanks else record) + self.delimiter)
        return found[:-1]

    def cells(self, record: str) -> Row:
        if '"' not in record:
            return record.split() if self.by_blanks else record.split(self.delimiter)
        return [bare or quoted.replace('""', '"') for quoted, bare in self.pairs(record)]

    def rows(self, text: str) -> Iterator[tuple[int, Row]]:
        """The line from 0 and the cells of each record in a text that ends with a line feed."""
        records = text.split("\n")[:-1]
        if '"' in text:
            records = [found[0][:-1].decode() for found in self.record.finditer(text.encode())]
        line = 0
        for record in records:
            yield line, self.cells(record)
            line += 1 + record.count("\n")


def line_edges(content: bytes) -> Ints:
    """Where each line starts, and where the last one ends."""
    return np.append(0, np.flatnonzero(np.frombuffer(content, np.uint8) == ord("\n")) + 1)


def pieces(content: bytes, edges: Ints) -> pa.Array:
    return pa.Array.from_buffers(TEXT, len(edges) - 1, [None, pa.py_buffer(edges), pa.py_buffer(content)])


def punctuation(content: bytes, delimiter: str) -> tuple[Bools, Bools]:
    """For each separator and line feed in a text with standard quotes: whether it is a feed, and is quoted."""
    others = bytes(set(range(256)) - set(f'"\n{delimiter}'.encode()))
    marks = np.frombuffer(content.translate(None, others), np.uint8)
    if b'"' not in content:
        return marks == ord("\n"), np.zeros(len(marks), dtype=bool)
    is_quote = marks == ord('"')
    return (marks == ord("\n"))[~is_quote], np.logical_xor.accumulate(is_quote)[~is_quote]


def _joining_records(content: bytes, dialect: Dialect, width: int) -> Ints:
    """The first line of each record whose quotes join two lines that have enough separators for a row."""
    is_feed, is_quoted = punctuation(content, dialect.delimiter)
    widths, goes_on = np.diff(np.flatnonzero(is_feed), prepend=-1), is_quoted[is_feed]
    is_wide = widths >= width
    is_next_wide = np.roll(is_wide | ((widths == 1) & np.roll(is_wide, -1)), -1)  # also past a blank line
    firsts = np.flatnonzero(~np.roll(goes_on, 1))
    return np.unique(
        firsts[firsts.searchsorted(np.flatnonzero(goes_on & is_wide & is_next_wide), "right") - 1]
    )


def _odd_pieces(content: bytes, edges: Ints, pattern: str) -> Ints:
    is_standard = pc.match_substring_regex(pieces(content, edges), f"^(?:{pattern})*$")
    return np.flatnonzero(~is_standard.to_numpy(zero_copy_only=False))


def _share_of_rows(record: bytes, dialect: Dialect, width: int, is_row: IsRow) -> float:
    """Of the lines that a quoted cell spans, the share that would each be a row."""
    lines, delimiter = [line for line in record.split(b"\n") if line], dialect.delimiter.encode()
    wide = [line for line in lines if line.count(delimiter) >= width - 1]
    if len(lines) < 2 or 2 * len(wide) <= len(lines):
        return 0.0
    return sum(is_row(dialect.cells(line.decode())) for line in wide) / len(lines)


def _where(lines: list[int]) -> str:
    return f"line {lines[0] + 1:,}" + (f" and {len(lines) - 1:,} more" if len(lines) > 1 else "")


def _rewritten(
    content: bytes, lines: Ints, dialect: Dialect, width: int, is_row: IsRow, line_breaks: bool | None
) -> tuple[bytes, list[int], list[int]]:
    """The text with the records that start on these lines made standard; and the lone and doubtful among them."""
    parts, copied, end, lone, doubtful = [], 0, 0, [], []
    is_standard = re.compile(dialect.standard.replace(']|""', ']++|""').encode()).fullmatch
    for line, start in zip(lines.tolist(), line_edges(content)[lines].tolist(), strict=True):
        if start < end:
            continue
        record = dialect.record.match(content, start)[0]  # type: ignore[index]
        share = 0.0 if line_breaks is not None else _share_of_rows(record, dialect, width, is_row)
        # Two lines of two words each are as likely an address, and in one column any line is a row.
        is_telling = width > 2 or (width == 2 and (record.count(b"\n") > 2 or not is_row(["a", "a"])))
        if line_breaks is False or (share > 2 / 3 and is_telling):
            record = record[: record.index(b"\n") + 1]
        elif share > 1 / 2:
            doubtful.append(line)
        end = start + len(record)
        if not is_standard(record):
            pairs = dialect.pairs(record[:-1].decode())
            if any(bare.lstrip().startswith('"') and bare.count('"') % 2 for _, bare in pairs):
                lone.append(line)
            cells = ('"' + (quoted or bare.replace('"', '""')) + '"' for quoted, bare in pairs)
            parts += [content[copied:start], dialect.delimiter.join(cells).encode(), b"\n"]
            copied = end
    return b"".join([*parts, content[copied:]]), lone, doubtful


def standardised(
    content: bytes, dialect: Dialect, width: int, is_row: IsRow, line_breaks: bool | None
) -> tuple[bytes, list[str]]:
    """The text, with as many lines as before, and notes. `line_breaks`: whether quoted cells may span lines."""
    odd = _odd_pieces(content, line_edges(content), dialect.standard)
    if not len(odd):
        return content, []
    is_sound = not len(_odd_pieces(content, np.array([0, len(content)]), dialect.standard))
    if not is_sound and b'\\"' in content:
        unescaped = re.sub(rb'\\([\\"])', lambda found: b'""' if found[1] == b'"' else b"\\", content)
        if len(fewer := _odd_pieces(unescaped, line_edges(unescaped), dialect.standard)) < len(odd):
            content, odd = unescaped, fewer
    suspects = _joining_records(content, dialect, width) if is_sound and line_breaks is None else odd
    mended, lone, doubtful = _rewritten(content, suspects, dialect, width, is_row, line_breaks)
    if suspects is not odd and mended != content:  # a mark has lost its partner, so that the others pair anew
        mended, lone, doubtful = _rewritten(content, odd, dialect, width, is_row, line_breaks)
    notes = []
    if lone:
        notes.append(
            f"A lone quotation mark, on {_where(lone)}, was kept as text. If it opens a cell of several lines, "
            "close it and set line_breaks=True."
        )
    if doubtful:
        notes.append(
            f"{prose.count(len(doubtful), 'quoted cell')}, from {_where(doubtful)}, may hold lines that are rows. "
            "To read each line as a row, set line_breaks=False."
        )
    return mended, notes
