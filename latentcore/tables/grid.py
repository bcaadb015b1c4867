"""A file's cells as text, before anything is known about headers or types."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from latentcore.arrays import Bools, Ints
from latentcore.tables import limits

TEXT = pa.large_string()  # as pandas stores it
_CELLS_A_BATCH = 500_000


def _texts(cells: pa.ChunkedArray) -> list[str]:
    if cells.type == TEXT:
        return pc.utf8_trim_whitespace(cells).to_pylist()
    return ["" if value is None else str(value) for value in cells.to_pylist()]


def _matches(cells: pa.ChunkedArray, cell: str) -> Ints:
    """Where `cells` hold this text, once stripped. No converted cell equals a word."""
    if cells.type != TEXT:
        if cell or not cells.null_count:
            return np.empty(0, dtype=np.intp)
        found = cells.is_null()
    elif cell:
        found = pc.equal(pc.utf8_trim_whitespace(cells), cell)
    else:
        found = pc.or_(pc.utf8_is_space(cells), pc.equal(pc.binary_length(cells), 0))
    return pc.indices_nonzero(found.combine_chunks()).to_numpy().astype(np.intp)


@dataclass(frozen=True, eq=False)
class Grid:
    """Arrow string `columns`, padded with "". `widths` and `lines` give each row's fields and first line, or are
    None if all rows are as wide as the grid.

    In a clean file, plain columns are already converted, and `top` has the first rows as they were written.
    """

    columns: list[pa.ChunkedArray]
    widths: Ints | None = None
    lines: Ints | None = None
    top: Sequence[list[str]] = ()

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def rows(self, start: int, stop: int) -> list[list[str]]:
        """Some rows, with their cells stripped."""
        known = [list(row) for row in self.top[start:stop]]
        start += len(known)
        if start >= min(stop, len(self)):
            return known
        return known + [
            list(row) for row in zip(*(_texts(column[start:stop]) for column in self.columns), strict=True)
        ]

    def equal_to(self, cells: Sequence[str], first_column: int = 0) -> Bools:
        """Which rows hold just these cells, looking at later columns only for the rows still in doubt."""
        pairs = sorted(
            zip(self.columns[first_column:], cells, strict=False),
            key=lambda pair: pair[0].type == TEXT,
        )
        rows = None
        for column, cell in pairs:
            own = column if rows is None else column[rows[0] : rows[-1] + 1].take(rows - rows[0])
            found = _matches(own, cell)
            rows = found if rows is None else rows[found]
            if not len(rows):
                break
        marked = np.zeros(len(self), dtype=bool)
        marked[rows] = True
        return marked

    def width_of(self, row: int) -> int:
        return len(self.columns) if self.widths is None else int(self.widths[row])

    @classmethod
    def under(cls, first_row: list[str], columns: list[pa.ChunkedArray], top: list[list[str]]) -> "Grid":
        """From the columns under the first row. A converted one gets a stand-in for its name."""
        stand_ins = {kind: pa.array([0], pa.int64()).cast(kind) for kind in {own.type for own in columns}}
        return cls(
            [
                pa.chunked_array(
                    [pa.array([name], TEXT) if own.type == TEXT else stand_ins[own.type], *own.chunks]
                )
                for name, own in zip(first_row, columns, strict=True)
            ],
            top=top,
        )

    @classmethod
    def from_records(cls, records: Iterable[tuple[int, list[str]]]) -> "Grid":
        """From (line, cells) pairs, a batch at a time, so that few Python strings exist at once."""
        chunks: list[list[pa.Array]] = []
        widths: list[int] = []
        lines: list[int] = []
        source = iter(records)
        while batch := list(
            itertools.islice(source, _CELLS_A_BATCH // max(len(chunks), 25 if chunks else 1_000))
        ):
            before = len(widths)
            lines += [line for line, _ in batch]
            widths += [len(cells) for _, cells in batch]
            width = max(len(chunks), *widths[before:])
            limits.check_shape(len(widths), width)
            chunks += [[pa.repeat(pa.scalar("", TEXT), before)] for _ in range(width - len(chunks))]
            by_column = itertools.zip_longest(*(cells for _, cells in batch), fillvalue="")
            for own, cells in itertools.zip_longest(chunks, by_column):
                own.append(pa.array(cells or [""] * len(batch), TEXT))
        return cls(
            [pa.chunked_array(own) for own in chunks],
            np.array(widths, dtype=np.intp),
            np.array(lines, dtype=np.intp),
        )
