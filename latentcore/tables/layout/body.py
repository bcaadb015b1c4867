"""The table in a grid. Each line becomes a row or the header, or is skipped with a note that counts it."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from latentcore import prose
from latentcore.arrays import Ints
from latentcore.errors import InputError
from latentcore.tables.access import ROW_NAMES
from latentcore.tables.layout.footer import find_end
from latentcore.tables.layout.grid import Grid, Row
from latentcore.tables.layout.header import Header, find_header
from latentcore.tables.layout.kinds import COMMENT
from latentcore.tables.layout.profile import Profile


@dataclass(frozen=True, eq=False)
class Body:
    """The table's columns of cells, by name. `header_row` counts from 1, and is 0 if there is none."""

    columns: dict[str, pa.ChunkedArray]
    header_row: int
    notes: list[str]


def _without(rows: Ints, unwanted: Ints) -> Ints:
    return rows[~np.isin(rows, unwanted, kind="table")] if len(unwanted) and len(rows) else rows


def _check_widths(grid: Grid, rows: Ints, named: int, width: int, pad: bool) -> None:
    """Refuse a row with content past the header's last field, or one that stops before its last name."""
    is_long = grid.widths[rows] > len(grid.columns)
    if width < len(grid.columns):
        is_long |= ~np.isin(rows, grid.blank_rows(width), kind="table")
    ragged = np.flatnonzero(is_long if pad else is_long | (grid.widths[rows] < named))
    if len(ragged):
        row, cure = rows[ragged[0]], "Complete it, or set pad_short_rows"
        cure = "Put quotes around a cell that holds the separator" if is_long[ragged[0]] else cure
        if len(ragged) == len(rows):
            cure = f"If the names are on another line, set header_row. Otherwise: {cure.lower()}"
        others = f" ({len(ragged):,} lines are ragged in all)" if len(ragged) > 1 else ""
        raise InputError(
            f"Line {grid.lines[row]:,} has {prose.count(grid.widths[row], 'field')}, where the "
            f"table has {width:,}{others}. {cure}."
        )


def _only_counts(labels: pa.ChunkedArray) -> bool:
    first = labels[0].as_py()
    return first in ("0", "1") and labels.equals(
        pa.chunked_array([np.arange(len(labels)) + int(first)]).cast(labels.type)
    )


def _label_columns(
    names: Row | None, columns: list[pa.ChunkedArray]
) -> tuple[dict[str, pa.ChunkedArray], list[str]]:
    notes = []
    pairs = [
        (name, column)
        for name, column in zip(names or [""] * len(columns), columns, strict=True)
        if name or pc.any(pc.not_equal(pc.utf8_trim_whitespace(column), "")).as_py()
    ]
    if names and len(pairs) > 1 and not pairs[0][0] and pairs[1][0]:
        labels = pc.utf8_trim_whitespace(pairs[0][1])
        if _only_counts(labels):
            pairs = pairs[1:]
            notes.append("Dropped an unnamed first column that only numbers the rows.")
        else:
            pairs[0] = (ROW_NAMES, labels)
            notes.append(f"The first column has no name, and was called '{ROW_NAMES}'.")
    final = prose.distinct_names(name or f"column_{j + 1}" for j, (name, _) in enumerate(pairs))
    changed = [prose.quoted(new) for (old, _), new in zip(pairs, final, strict=True) if old != new]
    if names and changed:
        notes.append(f"Blank or repeated names became {prose.listing(changed)}.")
    return {name: column for name, (_, column) in zip(final, pairs, strict=True)}, notes


def _has_row_names(profile: Profile, header: Header, rows: Ints) -> bool:
    """R gives its row names no field in the header."""
    grid, first = profile.grid, rows[:100].tolist()
    if grid.widths[header.row] != profile.width - 1 or (grid.widths[first] != profile.width).any():
        return False
    labels = {grid.row(i)[0] for i in first}
    return len(labels) == len(first) > 1 and bool(profile.column(profile.width - 1, header.row))


def _without_inserts(profile: Profile, header: Header, rows: Ints) -> tuple[Ints, list[str]]:
    """The rows less repeats of the header and lines of comment, and notes."""
    grid = profile.grid
    is_wordy = header.names is not None and profile.typed and not profile.fits(header.row)[0]
    repeats = grid.repeats_of(header.row) if is_wordy else rows[:0]
    repeats = repeats[repeats <= rows[-1]]
    odd = rows[grid.widths[rows] != profile.width]
    is_comment = [bool(COMMENT.match(cell)) for cell in grid.columns[0].take(odd).to_pylist()]
    notes = []
    comments = odd[np.array(is_comment, dtype=bool)]
    for skipped, noun, what in ((repeats, "repeat", "the header"), (comments, "line", "comment")):
        if 0 < len(skipped) < len(rows):
            rows = _without(rows, skipped)
            notes.append(f"Skipped {prose.count(len(skipped), noun)} of {what} inside the table.")
    return rows, notes


def find_body(grid: Grid, header_row: int | None, footer_rows: int | None, pad_short_rows: bool) -> Body:
    """Find the table in a grid, leaving out titles, blank rows and footers, and note what was skipped."""
    blank = grid.blank_rows()
    present = _without(np.arange(len(grid)), blank)
    if not len(present):
        raise InputError("It is empty: there is nothing on line 1 or after it.")
    profile = Profile(grid, present)
    header = find_header(profile, present, header_row)
    names, rows = header.names, present[present >= header.start]
    n_rows, end_notes = find_end(profile, rows, header.row, footer_rows)
    if not n_rows:
        raise InputError(
            f"Line {grid.lines[header.row]:,} is a header with no rows under it."
            if names
            else "It has no rows."
        )
    rows, insert_notes = _without_inserts(profile, header, rows[:n_rows])
    width = profile.width if names is None else min(int(grid.widths[header.row]), len(grid.columns))
    if names is not None and _has_row_names(profile, header, rows):
        names, width = ["", *names[:-1]], width + 1
    named = max((j + 1 for j, name in enumerate(names or grid.row(rows[0])) if name), default=width)
    _check_widths(grid, rows, min(named, width), width, pad_short_rows)
    is_unbroken = rows[-1] - rows[0] + 1 == len(rows)
    columns = [
        column.slice(rows[0], len(rows)) if is_unbroken else column.take(rows)
        for column in grid.columns[:width]
    ]
    labelled, name_notes = _label_columns(names and names[:width], columns)
    notes = [*header.notes, *insert_notes, *end_notes, *name_notes]
    n_above, n_blank = grid.n_lines(0, header.top), int(np.count_nonzero(blank >= header.start))
    above = [f"Skipped {prose.count(n_above, 'line')} above the table. To change that, set header_row."]
    empty = [f"Skipped {prose.count(n_blank, 'line')} with no values."]
    return Body(labelled, header.row + 1, (above if n_above else []) + notes + (empty if n_blank else []))
