"""Find the separator and the table's width, from the run of lines that looks most like a table."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from latentcore.tables.layout.aligned import column_starts, cut_line
from latentcore.tables.layout.grid import Row
from latentcore.tables.layout.kinds import COMMENT, RULE, is_value, kind_of, reads_as_prose
from latentcore.tables.layout.quotes import ALIGNED, ONE_COLUMN, WHITESPACE, Dialect

SEPARATORS = ("\t", ";", "|", ",", WHITESPACE, ALIGNED, ONE_COLUMN)
_WINDOW_BYTES, _LEAST_LINES = 30_000, 8
_JUDGED_RUNS, _JUDGED_ROWS, _JUDGED_COLUMNS = 5, 12, 30
_OTHER_SEPARATOR = re.compile(r"[;\t|]|\S {2,}\S")
_LEAST_MERIT = 0.45


@dataclass(frozen=True)
class Block:
    """Lines of one width. `valued` are its columns of numbers or dates, and `span` its lines in the sample."""

    separator: str
    width: int
    merit: float = 0.0
    valued: tuple[int, ...] = ()
    is_headed: bool = False
    span: range = range(0)

    def is_row(self, cells: Row) -> bool:
        return len(cells) == self.width and all(kind_of(cells[j].strip()) != "text" for j in self.valued)


def sample_of(content: bytes) -> str:
    """Whole lines from the start, the middle and the end of a text that ends with a line feed."""
    last = content.rfind(b"\n", 0, max(len(content) - _WINDOW_BYTES, 0)) + 1
    windows, end = [], 0
    for aim in (0, (len(content) - _WINDOW_BYTES) // 2, last):
        start = end = max(end, content.rfind(b"\n", 0, max(aim, 0)) + 1)
        for _ in range(_LEAST_LINES):
            end = content.find(b"\n", end) + 1 or len(content)
        end = content.find(b"\n", max(end - 1, start + _WINDOW_BYTES)) + 1 or len(content)
        windows.append(content[start:end])
    return (b"".join(windows) + content[end:]).decode()


def aligned_starts(sample: str) -> list[int]:
    lines = (line.rstrip().expandtabs() for line in sample.split("\n"))
    return column_starts([line for line in lines if line and not RULE.fullmatch(line)])


def _rows(sample: str, separator: str) -> list[tuple[int, Row]]:
    """The line and the cells of each record that has any."""
    rows: Iterator[tuple[int, Row]]
    if separator == ALIGNED:
        starts = aligned_starts(sample)
        rows = enumerate(cut_line(line.expandtabs(), starts) for line in sample.split("\n"))
    else:
        rows = Dialect(separator).rows(sample)
    texts = ((line, cells, "".join(cells).strip()) for line, cells in rows)
    return [(line, cells) for line, cells, text in texts if text and not RULE.fullmatch(text[:200])]


def _is_misread(separator: str, body: list[Row], header: Row | None, above: int, share: float) -> bool:
    """Splits that are even, yet wrong. `above` is the width of the line above, and `share` that of values."""
    if separator == ONE_COLUMN:  # 1,5 or 100 200 is one number only under a name without that mark
        numbers = "".join(row[0].strip() for row in body if kind_of(row[0].strip()) == "number")
        marks = set(numbers) & set(", ")
        return share <= 0.5 or (bool(marks) and (header is None or bool(marks & set(header[0]))))
    is_list = above == 1 and not header  # of names or addresses, under its heading
    if separator == WHITESPACE:
        return is_list and len(body[0]) == 2 and share <= 0.5
    return is_list and separator == "," and not share and all(reads_as_prose(row, False) for row in body)


def _judge(rows: list[tuple[int, Row]], run: range, separator: str) -> Block:
    """How much a run of rows looks like a table: long, of one width, with values, under a header, and no prose."""
    width, by_blanks = len(rows[run[0]][1]), separator in (WHITESPACE, ALIGNED)
    places = [k for k, (_, cells) in enumerate(rows) if len(cells) == width]
    members = [rows[k][1] for k in run]
    body = (members[1:] or members)[-_JUDGED_ROWS:]
    columns = [[cell.strip() for cell in column] for column in zip(*body, strict=True)][:_JUDGED_COLUMNS]
    shares = [sum(map(is_value, column)) / len(column) for column in columns]
    share = sum(shares) / len(shares)
    above = len(rows[run[0] - 1][1]) if run[0] else 0
    first = next((k for k, row in enumerate(members[:200]) if any(map(is_value, row[:_JUDGED_COLUMNS]))), 0)
    header = members[first - 1] if first and not COMMENT.match(members[first - 1][0]) else None
    coverage = len(places) / len(rows)
    is_uneven_text = not share and coverage < 1 and (width < 3 or len(run) < max(3, len(rows) / 2))
    is_chance = (len(run) == 1 and coverage < 0.5) or (separator == WHITESPACE and is_uneven_text)
    if is_chance or _is_misread(separator, body, header, above, share):
        return Block(separator, width)
    cells = [cell for column in columns for cell in column]
    leftovers = sum(
        bool(_OTHER_SEPARATOR.search(cell)) or (by_blanks and "," in cell and not is_value(cell))
        for cell in cells
    )
    prose = sum(
        bool(COMMENT.match(row[0])) or ((by_blanks or share < 0.3) and reads_as_prose(row, by_blanks))
        for row in body
    )
    density = len(places) / (places[-1] - places[0] + 1)
    merit = max(len(run) / (len(run) + 1), density * len(places) / (len(places) + 1))
    merit += 0.5 * share + 0.25 * coverage - 0.4 * (len(rows) - 1 - places[-1]) / len(rows)
    merit += 0.25 if header else 0.15 if above == width - 1 > 1 and share else 0  # R leaves a name out
    merit -= 0.5 * leftovers / len(cells) + 0.4 * prose / len(body)
    merit -= {WHITESPACE: 0.3, ALIGNED: 0.31, ONE_COLUMN: 0.1}.get(separator, 0)
    if separator == "," and not header and any(all(mark in "".join(row) for row in body) for mark in "\t;"):
        merit -= 0.3  # decimal commas
    valued = tuple(j for j, column_share in enumerate(shares) if column_share > 0.5)
    is_headed = bool(header and valued and not prose and len(run) > 2)
    return Block(separator, width, merit, valued, is_headed, range(rows[run[0]][0], rows[run[-1]][0] + 1))


def _blocks(sample: str, separator: str) -> Iterator[Block]:
    rows = _rows(sample, separator)
    groups = itertools.groupby(range(len(rows)), lambda k: len(rows[k][1]))
    runs = [list(run) for width, run in groups if width > 1 or separator == ONE_COLUMN]
    usual = Counter(len(cells) for _, cells in rows)
    runs.sort(key=lambda run: (len(run), usual[len(rows[run[0]][1])]), reverse=True)
    for run in runs[:_JUDGED_RUNS] + sorted(runs[_JUDGED_RUNS:])[-_JUDGED_RUNS:]:
        yield _judge(rows, range(run[0], run[-1] + 1), separator)


def find_block(sample: str, separator: str | None) -> Block:
    """The likeliest table in the sample, with any separator unless one is given."""
    blocks: list[Block] = []
    for candidate in [separator] if separator else SEPARATORS:
        needed = {WHITESPACE: "[ \t]", ALIGNED: "  |\t", ONE_COLUMN: ""}.get(candidate, re.escape(candidate))
        if re.search(needed, sample):
            blocks += _blocks(sample, candidate)
    best = max(blocks, key=lambda block: round(block.merit, 3), default=Block(separator or ONE_COLUMN, 1))
    if best.width == 2:  # a long list of settings above a short table
        tables = (block for block in blocks if block.is_headed and block.width > 2)
        best = next((block for block in tables if block.span.start >= best.span.stop), best)
    return best if separator or best.merit > _LEAST_MERIT else Block(ONE_COLUMN, 1)
