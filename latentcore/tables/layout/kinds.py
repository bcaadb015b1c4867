"""What a single cell, or a line of them, looks like."""

import re
from collections.abc import Sequence

from latentcore.tables.values.dates import looks_like_date
from latentcore.tables.values.marks import is_missing_mark
from latentcore.tables.values.numbers import looks_numeric

COMMENT = re.compile(r"(#+|%+|//+|!|/?\*+)(\s|$)|##|#.* .* ")
RULE = re.compile(r" *(```\w*|[-=_+|: ]*?[-=_]{3}[-=_+|: ]*)")
_SMALL_WORDS = frozenset("by of for the and per with in at is are was were from to this".split())  # noqa: SIM905
_DIGIT, _STATUS = re.compile(r"\d"), re.compile(" [bep]$")
_LONGEST_VALUE = 80


def kind_of(cell: str) -> str:
    """One of "number", "date" and "text", or "" for a missing value."""
    if is_missing_mark(cell):
        return ""
    if len(cell) > _LONGEST_VALUE or not _DIGIT.search(cell):
        return "text"
    if cell.replace(".", "", 1).isdecimal() or looks_numeric(_STATUS.sub("", cell)):
        return "number"
    return "date" if looks_like_date(cell) else "text"


def is_value(cell: str) -> bool:
    return kind_of(cell.strip()) in ("number", "date")


def filled(row: Sequence[str]) -> int:
    return len(row) - row.count("")


def reads_as_prose(cells: Sequence[str], by_blanks: bool) -> bool:
    """Whether a line's cells, as written, are pieces of a comment, a sentence or a detail such as `Date: 2 May`."""
    words = [cell for cell in cells if cell.strip()]
    if not words or COMMENT.match(words[0]) or words[0].endswith(":"):
        return bool(words)
    if by_blanks:
        return any(word in _SMALL_WORDS or word.endswith((":", ",")) for word in words[1:-1])
    return len(words) > 1 and all(word.startswith(" ") for word in words[1:])
