"""Find where the data ends, above any footnotes and totals."""

import re

from latentcore import prose
from latentcore.tables.grid import Rows
from latentcore.tables.top import Sample, filled, kind_of

_TAIL = 40
_NOTE = re.compile(r"(?i)[*†‡©#]|(foot)?notes?\b|sources?\s*:|\(?\w\)\s|\[\w\]\s|\(\d+ rows?\)")
_TOTAL = re.compile(r"(?i)(grand\s+)?totals?:?|sum|summe|gesamt")


def _ends_in_data(sample: Sample, last: int) -> bool:
    """No note or total is a full-width row that starts with a number."""
    row = sample.grid.rows(last, last + 1)[0]
    return sample.typed.get(0) == kind_of(row[0]) and sample.grid.width_of(last) == sample.width


def find_end(sample: Sample, rows: Rows, footer_rows: int | None) -> tuple[int, list[str]]:
    """How many of `rows`, the non-blank ones under the header, are data; and notes."""
    if footer_rows is not None:
        return max(len(rows) - footer_rows, 0), []
    if len(rows) > 1 and _ends_in_data(sample, int(rows[-1])):
        return len(rows), []
    grid, last = sample.grid, list(map(int, rows[-_TAIL:]))
    tail = (
        [(i, row) for i, row in enumerate(grid.rows(last[0], last[-1] + 1), last[0]) if any(row)]
        if last
        else []
    )
    wordy = any(row[0].count(" ") > 2 for row in sample.lower[: len(sample.lower) // 2 + 1])
    cut = len(tail)
    for place in range(len(tail) - 1, 0, -1):
        i, row = tail[place]
        lead = next(filter(None, row))
        is_marked = (
            bool(_NOTE.match(lead))
            and kind_of(lead) == "text"
            and sum(bool(_NOTE.match(own[0])) for own in sample.lower[: len(sample.lower) // 2]) == 0
        )
        is_prose = kind_of(lead) == "text" and (": " in lead or lead.count(" ") > 2) and not wordy
        is_odd = grid.width_of(i) != sample.width
        is_full = sample.fits(row)[0] > 0 if sample.typed else filled(row) > 1
        is_labelled = ":" in lead and (is_marked or filled(row) < sample.n_used)
        is_misplaced = is_odd or 0 in sample.typed
        if sample.width == 1 or (is_full and not ((is_marked or is_prose) and (is_misplaced or is_labelled))):
            break
        after_blank = tail[place - 1][0] < i - 1 and kind_of(lead) == "text"
        # A long name with no values is only taken for a note if no plain row follows it.
        is_prose &= is_misplaced or is_labelled or place == cut - 1
        if is_marked or is_prose or after_blank or (is_odd and " " in lead and 0 in sample.typed):
            cut = place
    notes = []
    if cut < len(tail):
        notes.append(
            f"Skipped {prose.count(len(tail) - cut, 'line')} of notes under the table, from "
            f"{prose.quoted(next(filter(None, tail[cut][1])))}. To change that, set footer_rows."
        )
    if (
        cut > 2
        and sample.typed
        and _TOTAL.fullmatch(label := tail[cut - 1][1][0])
        and all(row[0] != label for _, row in tail[: cut - 1])
    ):
        cut -= 1
        notes.append(f"Skipped the last row, {prose.quoted(label)}, as a total. To keep it, set footer_rows.")
    return len(rows) - (len(tail) - cut), notes
