"""A workbook's sheet as a grid of text cells."""

import datetime
import io
from collections.abc import Sequence

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from latentcore import prose
from latentcore.errors import InputError
from latentcore.tables import limits
from latentcore.tables.formats.containers import reading
from latentcore.tables.layout.grid import Grid

_FAR_OFF = (
    "The sheet has a cell far from the others, so that it spans {}. Press Ctrl+End to find it, and delete it; "
    "or copy the table to a new sheet."
)
_MOST_CELLS_A_BYTE = 100


def choose_sheet(sheet: str | int, names: Sequence[str]) -> str:
    """By its name, or by its position from 0."""
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        return names[sheet]
    if not (isinstance(sheet, str) and sheet in names):
        listed = prose.listing(map(prose.quoted, names), 12)
        raise InputError(f"It has no sheet {prose.quoted(sheet)}. Its sheets are {listed}.")
    return sheet


def _cell_text(cell: object) -> str:
    if isinstance(cell, datetime.timedelta):
        cell = cell / datetime.timedelta(hours=1)
    if isinstance(cell, float):
        text = str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell)
        return f"{text}0" if text[-4:-3] == "." else text  # a real number, never to be taken for a thousand
    return cell.isoformat() if isinstance(cell, datetime.date | datetime.time) else str(cell)


def _open_sheet(workbook: CalamineWorkbook, sheet: str | int | None) -> CalamineSheet:
    """By default, the first visible one that holds a table."""
    if sheet is not None:
        return workbook.get_sheet_by_name(choose_sheet(sheet, workbook.sheet_names))
    visible = [about.name for about in workbook.sheets_metadata if about.visible == SheetVisibleEnum.Visible]
    passed = []
    for candidate in map(workbook.get_sheet_by_name, visible or workbook.sheet_names):
        if min(candidate.height, candidate.width) > 1:
            return candidate
        passed.append(candidate)
    return max(passed, key=lambda candidate: candidate.height)


def _fill_merged(rows: list[list], sheet: CalamineSheet) -> list[str]:
    """Give a cell that is merged down a column to each of its rows. Returns a note, unless only headings are."""
    n_in_body = 0
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
        for row in rows[top + 1 : bottom + 1]:
            if left < len(row) and any(cell != "" for cell in row):
                row[left] = rows[top][left]
                n_in_body += all(any(isinstance(cell, float) for cell in end) for end in (rows[top], row))
    note = f"Merged cells were repeated on each row that they cover, which filled {prose.count(n_in_body, 'cell')}."
    return [note] if n_in_body else []


def read_sheet(content: bytes, sheet: str | int | None) -> tuple[Grid, str, list[str], list[str]]:
    """One sheet's cells, its name, all sheets' names, and notes."""
    with reading("Excel"):
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        try:
            chosen = _open_sheet(workbook, sheet)
        except CalamineError as error:
            if "limit exceeded" in str(error):
                raise InputError(_FAR_OFF.format("over 100,000,000 cells")) from None
            raise
        height, width = (last + 1 for last in chosen.end or (0, 0))
        if height * width > max(1_000_000, _MOST_CELLS_A_BYTE * len(content)):
            raise InputError(_FAR_OFF.format(f"{height:,} rows and {width:,} columns"))
        limits.check_shape(height, width)
        rows = chosen.to_python(skip_empty_area=False)
        notes = _fill_merged(rows, chosen)
    columns = list(zip(*rows, strict=True))
    if timed := [j + 1 for j, cells in enumerate(columns) if datetime.timedelta in set(map(type, cells))]:
        notes.append(
            f"Durations, in column {prose.listing(timed)} of the sheet, were read as hours. For another unit, "
            "add a column."
        )
    return (
        Grid.of([list(map(_cell_text, cells)) for cells in columns]),
        chosen.name,
        workbook.sheet_names,
        notes,
    )
