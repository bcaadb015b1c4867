"""Columns of text cells, looked at through their bytes so that little is copied."""

import numpy as np
import pyarrow as pa

from latentcore.arrays import Bools, Ints

TEXT = pa.large_string()  # as pandas stores it
LONG_COLUMN = 50_000


def cell_edges(cells: pa.Array) -> Ints:
    """Where each cell starts among the array's bytes, and where the last one ends."""
    return np.frombuffer(cells.buffers()[1], np.int64)[cells.offset : cells.offset + len(cells) + 1]


def bytes_at(cells: pa.Array, places: Ints) -> np.ndarray:
    """A place past either end gives the byte at that end."""
    letters = np.frombuffer(cells.buffers()[2], np.uint8)
    return letters.take(places, mode="clip") if len(letters) else np.zeros(len(places), np.uint8)


def first_bytes(cells: pa.Array) -> np.ndarray:
    """That of an empty cell means nothing."""
    return bytes_at(cells, cell_edges(cells)[:-1])


def are_empty(cells: pa.Array) -> Bools:
    edges = cell_edges(cells)
    return edges[1:] == edges[:-1]


def with_nulls(cells: pa.Array, is_null: Bools) -> pa.Array:
    if not is_null.any():
        return cells
    validity = pa.py_buffer(np.packbits(~is_null, bitorder="little"))
    edges = cells.buffers()[1].slice(8 * cells.offset)
    return pa.Array.from_buffers(TEXT, len(cells), [validity, edges, cells.buffers()[2]])


def encoded(cells: pa.ChunkedArray) -> tuple[Ints, pa.Array]:
    """Each cell's place among the distinct ones, and those in order of appearance."""
    coded = cells.dictionary_encode().combine_chunks()
    return coded.indices.to_numpy().astype(np.intp), coded.dictionary
