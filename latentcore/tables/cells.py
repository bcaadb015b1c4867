"""Columns of text cells, looked at through their bytes so that little is copied."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pyarrow as pa

from latentcore.arrays import Bools, Ints, blocks
from latentcore.tables.threads import N_THREADS, each

TEXT = pa.large_string()  # as pandas stores it
LONG_COLUMN = 50_000
_Result = TypeVar("_Result")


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


def by_parts(function: Callable[[pa.ChunkedArray], _Result], cells: pa.ChunkedArray) -> list[_Result]:
    """A long column is shared among the threads, since it is often the only one with work to do."""
    size = max(-(-len(cells) // N_THREADS), 4 * LONG_COLUMN)
    return each(function, [cells[part] for part in blocks(len(cells), size)])


def joined(parts: list[pa.ChunkedArray]) -> pa.ChunkedArray:
    return pa.chunked_array([chunk for part in parts for chunk in part.chunks])


def distinct(cells: pa.ChunkedArray) -> pa.Array:
    first, *later = by_parts(pa.ChunkedArray.unique, cells)
    return pa.chunked_array([first, *later]).unique() if later else first


def encoded(cells: pa.ChunkedArray) -> tuple[Ints, pa.Array]:
    """Each cell's place among the distinct ones, and those in order of appearance."""
    parts = by_parts(pa.ChunkedArray.dictionary_encode, cells)
    merged = pa.concat_arrays([part.chunk(0).dictionary for part in parts]).dictionary_encode()
    codes, places, row = np.empty(len(cells), np.intp), merged.indices.to_numpy().astype(np.intp), 0
    for part in parts:
        for chunk in part.chunks:
            places.take(chunk.indices.to_numpy(), out=codes[row : row + len(chunk)], mode="clip")
            row += len(chunk)
        places = places[len(part.chunk(0).dictionary) :]
    return codes, merged.dictionary
