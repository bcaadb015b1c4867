"""Find where the data ends, above any footnotes and summary rows."""

import itertools
import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import Floats, Ints
from latentcore.tables.layout.grid import Row
from latentcore.tables.layout.kinds import filled, is_value, kind_of
from latentcore.tables.layout.profile import Profile
from latentcore.tables.values.numbers import NumberForms

_MOST_LINES, _MOST_GAPS = 5_000, 200
_NOTE = re.compile(r"(?i)[*†‡©#¹²³]|(foot)?notes?\b|sources?\s*:|\(?\w\)\s|\[\w\]\s|\(\d+ rows?\)")
_PROSE = re.compile(r": |:$| .* .* ")
_MARK = re.compile(r"[(\[]?(\d\d?|[a-z]|[*†‡]+)[)\]./]?")
_SENTENCE = re.compile(r"\w .*[a-z\d)]{3}\.$| .* .* ")
_SUMMARY = re.compile(
    r"(?i)((grand|overall|column)\s+)?(totals?|sum|summe|gesamt|insgesamt|mean|average|avg|mittelwert|moyenne|median"
    r"|variance|minimum|maximum|(st|std|standard)[._ ]*(dev(iation)?|err(or)?))(\s*\(.*\))?[.:]?"
)
# These are also names and states, so they need another summary row above them, or the right number.
_SHORT_SUMMARIES: dict[str, Callable[[Floats], float]] = {
    **dict.fromkeys(("sd", "s.d", "std"), lambda values: float(np.std(values, ddof=1))),
    **dict.fromkeys(
        ("se", "s.e", "sem"), lambda values: float(np.std(values, ddof=1) / np.sqrt(len(values)))
    ),
    **{"n": len, "count": len, "min": np.min, "max": np.max, "range": np.ptp, "all": np.sum},
}


def _is_footnote(profile: Profile, row: Row) -> bool:
    """Whether it is a mark with a sentence beside it, in a column that has no sentences."""
    cells = list(filter(None, row))
    if len(cells) != 2 or not (_MARK.fullmatch(cells[0]) and _SENTENCE.search(cells[1])):
        return False
    upper = profile.column(j := row.index(cells[1]), below=-1)
    return (profile.n_used > 2 or j in profile.typed) and not any(
        map(_SENTENCE.search, upper[: len(upper) // 2 + 1])
    )


def _is_note(profile: Profile, i: int, is_set_apart: bool, is_last: bool) -> bool | None:
    """True for a note, False for a row of data, and None for what may be either, such as a name without values."""
    grid, row, (matching, other) = profile.grid, profile.grid.row(i), profile.fits(i)
    lead = next((cell for cell in row if kind_of(cell) == "text"), "")
    text = " ".join(filter(None, row)) if grid.by_blanks and other else lead
    is_odd, is_sparse = grid.widths[i] != profile.width, 2 * filled(row) <= profile.n_used
    is_misplaced = is_odd or (bool(lead) and row.index(lead) in profile.typed)
    names = profile.column(row.index(lead), below=-1) if lead and not is_misplaced else []
    names = names[: len(names) // 2 + 1]  # the lower ones may be notes
    is_marked = bool(_NOTE.match(text)) and not any(map(_NOTE.match, names))
    is_prose = bool(_PROSE.search(text)) and not any(map(_PROSE.search, names))
    has_values = matching > 0 if profile.typed else filled(row) > 1
    if is_set_apart and lead and (is_odd or not has_values or (is_sparse and other)):
        return True
    if _is_footnote(profile, row):
        return True
    if has_values:
        is_short = filled(row) < profile.n_used
        is_labelled = row[0] == lead and ":" in text and (is_marked or is_short)
        is_out_of_place = is_misplaced and (is_odd or row[0] == lead or is_sparse)
        return bool((is_marked or is_prose) and (is_labelled or is_out_of_place))
    is_sentence = is_prose and (is_misplaced or ":" in text or (is_last and filled(row) < 3))
    return True if is_marked or is_sentence or (is_odd and " " in text and 0 in profile.typed) else None


def _end_of_rows(profile: Profile, rows: Ints) -> int:
    """How many of the rows stand above the notes."""
    end, n_scraps = len(rows), 0
    for place in range(end - 1, max(end - _MOST_LINES, 0), -1):
        is_note = _is_note(profile, rows[place], rows[place - 1] < rows[place] - 1, is_last=place == end - 1)
        # A lone year or page number may stand among the notes.
        if is_note is False and not profile.fits(rows[place])[1]:
            n_scraps += 1
        is_sparse = 2 * filled(profile.grid.row(rows[place])) <= profile.n_used
        if profile.width == 1 or (is_note is False and (n_scraps > 1 or not is_sparse)):
            break
        end = place if is_note else end
    return end


def _has_the_right_number(profile: Profile, above: Ints, i: int, label: str) -> bool:
    """Whether the row's first numbers are the statistic that its label names."""
    row = profile.grid.row(i)
    columns = [j for j, kind in profile.typed.items() if kind == kind_of(row[j]) == "number"]
    for j in columns[:3]:
        cells = pd.Series(profile.grid.columns[j].take(np.append(above, i)), dtype="str")
        forms = NumberForms.of(cells.str.strip())
        *values, given = forms.values(forms.evident_mark(np.ones(len(above) + 1)) or ".")
        known = np.array(values)[np.isfinite(values)]
        if len(known) < 2 or not np.isclose(_SHORT_SUMMARIES[label](known), given, rtol=0.02):
            return False
    return len(columns) > 1


def _summary_labels(profile: Profile, rows: Ints) -> list[str]:
    """The labels of the last rows, as far as those sum up the others."""
    labels: list[str] = []
    for i in reversed(rows[2:][-12:].tolist()):
        j, label = next(((j, cell) for j, cell in enumerate(profile.grid.row(i)) if cell), (0, ""))
        is_level = any(profile.grid.row(k)[j] == label for k in profile.examples if k != i)
        if is_level or not (_SUMMARY.fullmatch(label) or label.lower().rstrip(".:") in _SHORT_SUMMARIES):
            break
        labels.insert(0, label)
    while labels and not _SUMMARY.fullmatch(labels[0]):
        place = len(rows) - len(labels)
        if _has_the_right_number(profile, rows[:place], rows[place], labels[0].lower().rstrip(".:")):
            break
        labels.pop(0)
    return labels


def _second_table(profile: Profile, rows: Ints, header: int) -> int:
    """Where another table starts, or the rows' end: a gap or a title, and other names over other values."""
    grid = profile.grid
    is_set_apart = (np.diff(rows) > 1) | (grid.widths[rows[1:]] != grid.widths[rows[:-1]])
    for place in (np.flatnonzero(is_set_apart)[:_MOST_GAPS] + 1).tolist():
        below = list(itertools.dropwhile(lambda row: filled(row) < 2, map(grid.row, rows[place : place + 6])))
        if (
            len(below) < 2
            or below[0] == grid.row(header)
            or not any(map(is_value, grid.row(rows[place - 1])))
        ):
            continue
        names = list(filter(None, below[0]))
        are_names = len(set(names)) == len(names) and all(kind_of(name) == "text" for name in names)
        if are_names and any(name and is_value(cell) for name, cell in zip(*below[:2], strict=True)):
            return place
    return len(rows)


def find_end(profile: Profile, rows: Ints, header: int, footer_rows: int | None) -> tuple[int, list[str]]:
    """How many of `rows`, the non-blank ones under the header, are data; and notes."""
    grid, notes = profile.grid, []
    if footer_rows is None:
        own = _second_table(profile, rows, header)
        end = _end_of_rows(profile, rows[:own])
    else:
        own, end = len(rows), max(len(rows) - footer_rows, 0)
    if end < len(rows):
        n_lines = sum(grid.n_lines(i, i + 1) for i in rows[end:])
        text = " ".join(filter(None, grid.row(rows[end])))
        notes.append(
            f"Skipped {prose.count(n_lines, 'line')} under the table, from {prose.quoted(text)}. "
            + "They hold another table. " * (own < len(rows))
            + "To change that, set footer_rows."
        )
    if footer_rows is None and profile.typed and (labels := _summary_labels(profile, rows[:end])):
        notes.append(
            f"Skipped {prose.count(len(labels), 'summary row')} at the end: "
            f"{prose.listing(map(prose.quoted, labels))}. "
            f"To keep such rows, set footer_rows={len(rows) - end}."
        )
        end -= len(labels)
    return end, notes
