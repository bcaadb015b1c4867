"""Columns that are told apart by their position in the line. The table's body sets the cuts, never its prose."""

import itertools
import re
from statistics import median

import numpy as np

from latentcore.arrays import Bools
from latentcore.tables.layout.grid import Row
from latentcore.tables.layout.kinds import kind_of, reads_as_prose

_WIDE_GAP = re.compile(r"\S {2,}\S|^ {2,}\S")
_LONGEST_LINE, _JUDGED_WORDS = 5_000, 40


def _n_values(line: str) -> int:
    return sum(kind_of(word) != "text" for word in line.split()[:_JUDGED_WORDS])


def _body(lines: list[str], n_values: list[int]) -> list[int]:
    """The run of lines that looks most like rows: with values and wide gaps, or failing values, with the gaps."""
    has_gap = [bool(_WIDE_GAP.search(line)) for line in lines]
    has_values = sum(bool(n) and gap for n, gap in zip(n_values, has_gap, strict=True)) > 1

    def may_be_row(i: int) -> bool:
        if not has_gap[i] and reads_as_prose(lines[i].split(), by_blanks=True):
            return False
        return (bool(n_values[i]) if has_values else has_gap[i]) or len(lines[i].split()) == 1

    runs = [list(run) for is_row, run in itertools.groupby(range(len(lines)), may_be_row) if is_row]
    n_words = [len(line.split()) for line in lines]
    weights = [
        (1 + n) / words if gap else 0 for n, words, gap in zip(n_values, n_words, has_gap, strict=True)
    ]
    run = max(runs, key=lambda run: sum(weights[i] for i in run), default=[])
    if len(run) > 2:  # a title or a note with a number in it
        usual_values, usual_words = median(n_values[i] for i in run), median(n_words[i] for i in run)
        for end in (0, -1):
            while n_values[run[end]] < usual_values and n_words[run[end]] > usual_words:
                run.pop(end)
    return run


def _blank_runs(inked: Bools) -> list[list[int]]:
    """The stretches that are blank in every line, between inked ones."""
    edges = np.flatnonzero(np.diff(inked.any(axis=0), prepend=False))
    return edges[1:-1].reshape(-1, 2).tolist()


def column_starts(lines: list[str]) -> list[int]:
    """Where the columns begin. `lines` are not blank, and have no tabs."""
    lines = [line[:_LONGEST_LINE] for line in lines]
    n_values = list(map(_n_values, lines))
    if not (body := _body(lines, n_values)):
        return [0]
    length = max(map(len, lines)) + 1
    inked = np.array([line.ljust(length) for line in lines]).view("U1").reshape(-1, length) != " "
    wide_gaps = [(start, end) for start, end in _blank_runs(inked[body]) if end - start > 1]
    above = body[0] - 1
    is_headed = above >= 0 and any(n_values[i] for i in body)
    is_headed = is_headed and all(not inked[[above, *body], a:b].any(axis=0).all() for a, b in wide_gaps)
    inked = inked[[above, *body] if is_headed else body]
    starts = [0]
    gaps = _blank_runs(inked)
    for (start, end), (stop, _) in itertools.pairwise([*gaps, [length, 0]]):
        # After a single blank, a piece that lacks a heading or has only one continues the last column.
        is_whole = inked[0, end:stop].any() and inked[1:, end:stop].any()
        if end - start > 1 or (is_whole and inked[1:, starts[-1] : start].any()):
            starts.append(start)
    return starts


def cut_line(line: str, starts: list[int]) -> Row:
    """Cut an aligned line into cells. A line with a word across a cut is left whole."""
    if any(line[start - 1 : start + 1].count(" ") == 0 and start < len(line) for start in starts[1:]):
        return [line]
    return [line[start:end].strip() for start, end in itertools.zip_longest(starts, starts[1:])]
