"""A table in an HTML page, as many programs write it under the name of an Excel file."""

import itertools
from dataclasses import dataclass, field
from html.parser import HTMLParser

from latentcore.errors import InputError
from latentcore.tables import limits
from latentcore.tables.formats.sheets import choose_sheet
from latentcore.tables.layout.grid import Grid

# Spans may make a table this many times larger than its markup, and no more.
_MOST_CELLS_A_LETTER = 10


@dataclass
class _Table:
    """`cells` has each one's pieces of text, by (row, column). `open_cell` is the one being read."""

    cells: dict[tuple[int, int], list[str]] = field(default_factory=dict)
    row: int = -1
    column: int = 0
    open_cell: list[str] | None = None


def _span(value: str | None) -> int:
    return max(int(value), 1) if value and value.isdecimal() and len(value) < 6 else 1


class _Tables(HTMLParser):
    def __init__(self, room: int) -> None:
        super().__init__()
        self.found: list[_Table] = []
        self.open: list[_Table] = []
        self.room = room

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.found.append(_Table())
            self.open.append(self.found[-1])
        elif tag == "tr" and self.open:
            self.open[-1].row, self.open[-1].column, self.open[-1].open_cell = self.open[-1].row + 1, 0, None
        elif tag in ("td", "th") and self.open:
            self._open_cell(self.open[-1], *(_span(dict(attrs).get(name)) for name in ("rowspan", "colspan")))
        elif tag in ("br", "p", "div", "li", "sup"):  # so that a footnote's number never joins a value
            self.handle_data(" ^" if tag == "sup" else " ")

    def _open_cell(self, table: _Table, height: int, width: int) -> None:
        self.room -= height * width
        if self.room < 0:
            raise InputError("Its cells span far more rows and columns than it has. Export the table as CSV.")
        table.row, table.open_cell = max(table.row, 0), []
        while (table.row, table.column) in table.cells:
            table.column += 1
        for down, across in itertools.product(range(height), range(width)):
            table.cells[table.row + down, table.column + across] = [] if across else table.open_cell

    def handle_endtag(self, tag: str) -> None:
        if tag == "table" and self.open:
            self.open.pop()
        elif tag in ("td", "th") and self.open:
            self.open[-1].open_cell = None

    def handle_data(self, data: str) -> None:
        if self.open and self.open[-1].open_cell is not None and not self.cdata_elem:
            self.open[-1].open_cell.append(data)


def read_web_page(text: bytes, sheet: str | int | None) -> tuple[Grid, str, list[str]]:
    """One table's cells, by default the largest's; its name; and the names of all."""
    parser = _Tables(_MOST_CELLS_A_LETTER * len(text))
    parser.feed(text.decode())
    tables = {f"table {k + 1}": table for k, table in enumerate(one for one in parser.found if one.cells)}
    if not tables:
        raise InputError("It is an HTML page with no table in it. Download the data itself.")
    name = (
        max(tables, key=lambda name: len(tables[name].cells))
        if sheet is None
        else choose_sheet(sheet, [*tables])
    )
    cells, n_rows = tables[name].cells, tables[name].row + 1
    limits.check_shape(n_rows, width := max(column for _, column in cells) + 1)
    columns = [
        [" ".join("".join(cells.get((i, j), ())).split()) for i in range(n_rows)] for j in range(width)
    ]
    return Grid.of(columns), name, list(tables)
