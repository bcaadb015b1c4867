"""A file's cells as text, before anything is known about headers or types."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from latentcore.arrays import Ints
from latentcore.tables.values.reading import TEXT

Row = list[str]
_ROWS_A_PAGE = 64


@dataclass(frozen=True, eq=False)
class Grid:
    """Text `columns`, padded with "".

    width: how many fields the table's rows seem to have. widths: how many each row has.
    lines: the line on which each row starts, from 1, and then the one after the last.
    by_blanks: only blanks set cells apart, so that a sentence splits as a row does.
    """

    columns: list[pa.ChunkedArray]
    width: int
    widths: Ints
    lines: Ints
    by_blanks: bool = False
    _pages: dict[int, list[tuple[str, ...]]] = field(default_factory=dict)

    @classmethod
    def of(cls, columns: Sequence[Sequence[str]]) -> "Grid":
        """A grid from cells that have a row a line, all of one width."""
        n_rows = len(columns[0]) if columns else 0
        arrays = [pa.chunked_array([cells], TEXT) for cells in columns]
        return cls(arrays, len(columns), np.full(n_rows, len(columns)), np.arange(1, n_rows + 2))

    def __len__(self) -> int:
        return len(self.widths)

    def as_written(self, i: int) -> tuple[str, ...]:
        page, place = divmod(i, _ROWS_A_PAGE)
        if page not in self._pages:
            cells = (column.slice(page * _ROWS_A_PAGE, _ROWS_A_PAGE).to_pylist() for column in self.columns)
            self._pages[page] = list(zip(*cells, strict=True))
        return self._pages[page][place]

    def row(self, i: int) -> Row:
        """Its cells, stripped. A row outside the grid is blank."""
        return list(map(str.strip, self.as_written(i))) if 0 <= i < len(self) else [""] * len(self.columns)

    def n_lines(self, start: int, stop: int) -> int:
        return int(self.lines[stop] - self.lines[start])

    def blank_rows(self, first_column: int = 0) -> Ints:
        """Those with nothing from this column on. Each column is only looked at for the rows still in doubt."""
        rows = np.arange(len(self))
        for column in self.columns[first_column:]:
            cells = column if len(rows) == len(self) else column.take(rows)
            rows = rows[pc.less(cells, "!").to_numpy()]  # empty, or starting with a blank
            rows = (
                rows[pc.equal(pc.utf8_trim_whitespace(column.take(rows)), "").to_numpy()]
                if len(rows)
                else rows
            )
            if not len(rows):
                break
        return rows

    def repeats_of(self, i: int) -> Ints:
        """The later rows that are written just as this one is."""
        cells = self.as_written(i)
        rows = np.flatnonzero(pc.equal(self.columns[0], cells[0]).to_numpy())
        rows = rows[rows > i]
        for column, cell in zip(self.columns, cells, strict=True):
            rows = rows[pc.equal(column.take(rows), cell).to_numpy()] if len(rows) else rows
        return rows
