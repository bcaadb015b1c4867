"""Find the table in a grid: its header, and its rows without titles, footnotes or blanks."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from latentcore import prose
from latentcore.arrays import Ints
from latentcore.errors import InputError
from latentcore.tables.cells import TEXT
from latentcore.tables.footer import find_end
from latentcore.tables.grid import Grid, Rows
from latentcore.tables.header import find_header
from latentcore.tables.top import HEAD_ROWS, Row, Sample

ROW_NAMES = "row"


@dataclass(frozen=True, eq=False)
class Body:
    """`header_row` counts from 1, and is 0 if there is none. `was_trimmed`: titles, notes or the like are gone."""

    columns: dict[str, pa.ChunkedArray]
    header_row: int
    notes: list[str]
    was_trimmed: bool


def _as_array(rows: Rows) -> Ints:
    return np.arange(rows.start, rows.stop) if isinstance(rows, range) else rows


def _without(rows: Rows, unwanted: Ints) -> Rows:
    if not len(rows) or not np.any((unwanted >= rows[0]) & (unwanted <= rows[-1])):
        return rows
    rows = _as_array(rows)
    return rows[~np.isin(rows, unwanted, kind="table")]


def _check_widths(grid: Grid, rows: Rows, named: int, width: int, pad: bool) -> None:
    """Refuse a row with content past the header's last field, or one that stops before its last name."""
    if grid.widths is None or grid.lines is None:
        return
    rows = _as_array(rows)
    is_long = ~np.isin(rows, grid.equal_to([""] * len(grid.columns), width), kind="table")
    ragged = np.flatnonzero(is_long | ((grid.widths[rows] < named) & (not pad)))
    if len(ragged):
        row = rows[ragged[0]]
        remedy = (
            "Put quotes around a cell that holds the separator"
            if is_long[ragged[0]]
            else "Complete it, or set pad_short_rows"
        )
        others = f" ({len(ragged):,} lines are ragged in all)" * (len(ragged) > 1)
        raise InputError(
            f"Line {grid.lines[row]:,} has {prose.count(grid.widths[row], 'field')}, where the "
            f"table has {width:,}{others}. {remedy}."
        )


def _only_counts(labels: pa.ChunkedArray) -> bool:
    first = str(labels[0].as_py())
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
        if name or len(Grid([column]).equal_to([""])) < len(column)
    ]
    if names and len(pairs) > 1 and not pairs[0][0] and pairs[1][0]:
        labels = pairs[0][1] if pairs[0][1].type != TEXT else pc.utf8_trim_whitespace(pairs[0][1])
        if _only_counts(labels):
            pairs = pairs[1:]
            notes.append("Dropped an unnamed first column that only numbers the rows.")
        else:
            pairs[0] = (ROW_NAMES, labels)
            notes.append(f"The first column has no name, and was called '{ROW_NAMES}'.")
    given = [name or f"column_{j + 1}" for j, (name, _) in enumerate(pairs)]
    final = prose.distinct_names(given)
    if names and (
        changed := [prose.quoted(new) for (old, _), new in zip(pairs, final, strict=True) if old != new]
    ):
        notes.append(f"Blank or repeated names became {prose.listing(changed)}.")
    return {name: column for name, (_, column) in zip(final, pairs, strict=True)}, notes


def find_body(grid: Grid, header_row: int | None, footer_rows: int | None, pad_short_rows: bool) -> Body:
    sample = Sample(grid)
    if not sample.present:
        raise InputError(
            "It is empty: there is nothing on line 1 or after it."
            if len(grid) <= HEAD_ROWS
            else f"Its first {HEAD_ROWS} lines are empty. Remove them."
        )
    names, header, start, notes = find_header(sample, header_row)
    rows = _without(range(start, len(grid)), grid.equal_to([""] * len(grid.columns)))
    n_rows, end_notes = find_end(sample, rows, footer_rows)
    if not n_rows:
        raise InputError(
            f"Line {header + 1:,} is a header with no rows under it." if names else "It has no rows."
        )
    was_trimmed = start > (names is not None) or n_rows < len(rows)
    rows = rows[:n_rows]
    end = int(rows[-1]) + 1
    width = sample.width if names is None else grid.width_of(header)
    if names is not None and width == sample.width - 1 and any(row[width] for row in sample.lower):
        labels = [row[0] for row in sample.rows[start:end] if any(row)]
        if len(set(labels)) == len(labels) > 1 and all(
            grid.width_of(i) == width + 1 for i in sample.present if start <= i < end
        ):
            names, width = ["", *names[:-1]], width + 1  # R gives its row names no field in the header
    if names is not None and sample.typed and not sample.fits(names)[0]:
        kept = _without(rows, grid.equal_to(grid.rows(header, header + 1)[0]))
        if 0 < len(kept) < len(rows):
            notes.append(
                f"Skipped {prose.count(len(rows) - len(kept), 'repeat')} of the header inside the table."
            )
            rows = kept
    named = max((j + 1 for j, name in enumerate(names or sample.rows[start]) if name), default=width)
    _check_widths(grid, rows, min(named, width), width, pad_short_rows)
    columns = [
        column[start:end] if len(rows) == end - start else column.take(_as_array(rows))
        for column in grid.columns[:width]
    ]
    labelled, name_notes = _label_columns(names and names[:width], columns)
    return Body(labelled, header + 1, [*notes, *end_notes, *name_notes], was_trimmed)
