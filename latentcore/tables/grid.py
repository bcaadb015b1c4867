"""A file's cells as text, before anything is known about headers or types."""

import functools
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from latentcore.arrays import Ints
from latentcore.tables import limits
from latentcore.tables.cells import TEXT, are_empty, first_bytes

Rows = Ints | range  # a range while none is skipped
_CELLS_A_BATCH = 500_000


def _may_be_blank(cells: pa.Array) -> bool:
    return bool(are_empty(cells).any() or (first_bytes(cells).view(np.int8) <= ord(" ")).any())


def _texts(cells: pa.ChunkedArray) -> list[str]:
    if cells.type == TEXT:
        return pc.utf8_trim_whitespace(cells).to_pylist()
    return ["" if value is None else str(value) for value in cells.to_pylist()]


def _matches(cells: pa.ChunkedArray, cell: str) -> pa.Array:
    """Which text cells hold just this, once stripped."""
    if cell:
        return pc.equal(pc.utf8_trim_whitespace(cells), cell).combine_chunks()
    if not any(map(_may_be_blank, cells.chunks)):
        return pa.repeat(False, len(cells))
    return pc.or_(pc.utf8_is_space(cells), pc.equal(cells, "")).combine_chunks()


@dataclass(frozen=True, eq=False)
class Grid:
    """Arrow string `columns`, padded with "". `widths` and `lines` give each row's fields and first line, or are
    None if all rows are as wide as the grid.

    In a clean file, plain columns are already converted, and `top` has the first rows as they were written.
    `decimal` is the mark that the converted columns had. If `lacks_first_row`, they start with a stand-in.
    """

    columns: list[pa.ChunkedArray]
    widths: Ints | None = None
    lines: Ints | None = None
    top: Sequence[list[str]] = ()
    decimal: str = "."
    lacks_first_row: bool = False

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    @property
    def has_converted(self) -> bool:
        return any(column.type != TEXT for column in self.columns)

    def rows(self, start: int, stop: int) -> list[list[str]]:
        """Some rows, with their cells stripped."""
        known = [list(row) for row in self.top[start:stop]]
        start += len(known)
        if start >= min(stop, len(self)):
            return known
        return known + [
            list(row) for row in zip(*(_texts(column[start:stop]) for column in self.columns), strict=True)
        ]

    def equal_to(self, cells: Sequence[str], first_column: int = 0) -> Ints:
        """The rows that hold just these cells, looking at later columns only for the rows still in doubt."""
        pairs = list(zip(self.columns[first_column:], cells, strict=False))
        converted = [(column, cell) for column, cell in pairs if column.type != TEXT]
        if any(cell or not column.null_count for column, cell in converted):
            return np.empty(0, dtype=np.intp)  # of text, only a blank can equal a converted cell
        gaps = [column.is_null() for column, _ in converted]
        found = functools.reduce(pc.and_, gaps).combine_chunks() if gaps else None
        for column, cell in (pair for pair in pairs if pair[0].type == TEXT):
            if found is None:
                found = _matches(column, cell)
            elif found.true_count:
                found = pc.replace_with_mask(found, found, _matches(column.filter(found), cell))
        return np.arange(len(self)) if found is None else pc.indices_nonzero(found).to_numpy().astype(np.intp)

    def width_of(self, row: int) -> int:
        return len(self.columns) if self.widths is None else int(self.widths[row])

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
