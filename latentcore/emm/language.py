"""All the conditions that a search may use, in the forms that make it fast."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from latentcore.arrays import Bools, Ints, renumbered, tally
from latentcore.columns import as_levels, as_numbers, is_quantity
from latentcore.columns.cuts import cut_points, short_date, short_number
from latentcore.design import Cases
from latentcore.emm.conditions import OPERATORS, Condition

Bits = NDArray[np.uint64]
_LEAST_ROWS_A_CELL, _MOST_CELL_CODES = 4, 20_000_000
_EQUAL, _OTHER, _AT_MOST, _AT_LEAST, _MISSING, _PRESENT = range(len(OPERATORS))


def pack(masks: Bools) -> Bits:
    """(..., n) booleans as bits, 64 to a word."""
    packed = np.packbits(masks, axis=-1, bitorder="little")
    words = np.zeros((*masks.shape[:-1], -(-packed.shape[-1] // 8) * 8), dtype=np.uint8)
    words[..., : packed.shape[-1]] = packed
    return words.view(np.uint64)


def unpack(bits: Bits, n_rows: int) -> Bools:
    return np.unpackbits(bits.view(np.uint8), axis=-1, count=n_rows, bitorder="little").view(bool)


def count_bits(bits: Bits) -> Ints:
    return np.bitwise_count(bits).sum(axis=-1, dtype=np.intp)


class CaseCounter:
    """Counts the cases in sets of rows, given as bits. Counts are split into binary digits, each a set of rows."""

    def __init__(self, cases: Cases) -> None:
        counts = cases.counts
        self._digits = (
            None
            if counts is None
            else [pack(counts >> place & 1 == 1) for place in range(int(counts.max()).bit_length())]
        )

    def __call__(self, bits: Bits) -> Ints:
        if self._digits is None:
            return count_bits(bits)
        return np.sum([count_bits(bits & digit) << place for place, digit in enumerate(self._digits)], axis=0)


@dataclass(frozen=True, eq=False)
class Descriptor:
    """A column in bins, of which the last is for missing cells.

    A condition is an operator with a bin, and `inside` (conditions, bins) says which bins it takes.
    `write` turns an operator and a bin into the condition's value.
    """

    name: str
    bins: Ints
    operators: Ints
    places: Ints
    inside: Bools
    write: Callable[[int, int], str]
    is_number: bool


@dataclass(frozen=True, eq=False)
class _Thresholds:
    """(2, cuts) values just below and just above each cut."""

    around: np.ndarray

    def __call__(self, operator: int, cut: int) -> str:
        value, neighbour = self.around[:: 1 if operator == _AT_MOST else -1, cut]
        if isinstance(value, pd.Timestamp):
            return short_date(value, neighbour)
        return short_number(float(value), float(neighbour))


@dataclass(frozen=True)
class _Levels:
    labels: list[str]

    def __call__(self, operator: int, level: int) -> str:
        return self.labels[level]


def bin_column(column: pd.Series, n_bins: int, min_size: int, counts: Ints | None = None) -> Descriptor:
    """Cut a column into bins or levels, and list the conditions that it allows."""
    write: Callable[[int, int], str]
    if is_quantity(column):
        values = as_numbers(column)
        missing = np.isnan(values)
        distinct, sizes = np.unique(values[~missing], return_counts=True)
        if counts is not None:
            sizes = tally(np.searchsorted(distinct, values[~missing]), counts[~missing])
        cuts = cut_points(sizes, n_bins)
        cuts = cuts[np.isfinite(distinct[cuts]) & np.isfinite(distinct[cuts + 1])]
        around = distinct[[cuts, cuts + 1]] if len(cuts) else np.empty((2, 0))
        bins, width = np.searchsorted(around[0], values), len(cuts) + 1
        if column.dtype.kind == "M":
            dates = [[column.iloc[np.argmax(values == value)] for value in side] for side in around]
            around = np.array(dates, dtype=object)
        below = np.arange(width + 1) <= np.arange(len(cuts))[:, None]
        kinds, inside, write = [_AT_MOST, _AT_LEAST], np.vstack([below, ~below]), _Thresholds(around)
    else:
        codes, labels = as_levels(column)
        missing = codes < 0
        # Levels too rare to be a subgroup share one bin.
        common = np.flatnonzero(tally(codes + 1, counts, len(labels) + 1)[1:] >= min_size)
        width = len(common) + 1
        lookup = np.full(len(labels) + 1, len(common))
        lookup[common] = np.arange(len(common))
        equal = np.eye(len(common), width + 1, dtype=bool)
        if len(labels) == 2:  # "= no" says what "!= yes" does, even if no is rare
            common, lookup, width, equal = np.arange(2), np.arange(3), 2, np.eye(2, 3, dtype=bool)
        bins, write = lookup[codes], _Levels([labels[level] for level in common])
        kinds, inside = (
            ([_EQUAL], equal) if len(labels) == 2 else ([_EQUAL, _OTHER], np.vstack([equal, ~equal]))
        )
    n_places = len(inside) // len(kinds)
    operators, places = np.repeat(kinds, n_places), np.arange(len(inside)) % max(n_places, 1)
    inside[:, width] = False
    if missing.any():
        bins[missing] = width
        is_last = np.arange(width + 1) == width
        inside = np.vstack([inside, is_last, ~is_last])
        operators, places = np.append(operators, [_MISSING, _PRESENT]), np.append(places, [0, 0])
    compact = bins.astype(np.min_scalar_type(width))
    return Descriptor(
        str(column.name), compact, operators, places, inside, write, column.dtype.kind in "iufm"
    )


def _condition_bits(descriptor: Descriptor) -> Bits:
    each_bin = pack(
        descriptor.bins == np.arange(descriptor.inside.shape[1], dtype=descriptor.bins.dtype)[:, None]
    )
    if each_bin.size * len(descriptor.inside) < 1_000_000:
        return descriptor.inside.astype(np.uint64) @ each_bin  # bins are disjoint, so a sum is a union
    return np.array([np.bitwise_or.reduce(each_bin[inside]) for inside in descriptor.inside])


def _meeting(bits: Bits, descriptions: Ints) -> Bits:
    covered = bits[descriptions[:, 0]]
    for conditions in descriptions.T[1:]:
        covered &= bits[conditions]
    return covered


def _cells(descriptors: Sequence[Descriptor], n_rows: int) -> Ints | None:
    """A number for each row, shared by those in the same bin of every column. None if that merges too few."""
    cell, n_cells = np.zeros(n_rows, dtype=np.intp), 1
    for descriptor in descriptors:
        width = descriptor.inside.shape[1]
        if n_cells * width > _MOST_CELL_CODES:
            return None
        present, cell = renumbered(cell * width + descriptor.bins)
        n_cells = len(present)
        if n_cells > n_rows / _LEAST_ROWS_A_CELL:
            return None
    return cell


class Language:
    """C conditions over n rows.

    bits (C, words): each condition's rows, whose cases `size` counts.
    Rows that no condition tells apart may be merged: then `cell_of` gives
    each row's cell. Otherwise it is None, and a cell is a row. cell_bits: each condition's cells.

    The sums of any features under every condition are `combine @ (marks.T @ features)`, where `marks` (cells, B)
    has each cell's bins. To keep it sparse, a column's commonest bin is left out, and comes back as the total
    (bin 0) less the others.
    """

    def __init__(self, descriptors: Sequence[Descriptor], cases: Cases, min_size: int) -> None:
        n_rows = cases.n_rows
        self.descriptors, self.n_cases, self.size = descriptors, cases.n, CaseCounter(cases)
        bits = np.concatenate([_condition_bits(descriptor) for descriptor in descriptors])
        sizes = self.size(bits)
        source = np.repeat(np.arange(len(descriptors)), [len(d.inside) for d in descriptors])
        local = np.concatenate([np.arange(len(d.inside)) for d in descriptors])
        operators = np.concatenate([d.operators for d in descriptors])
        # Of conditions with the same rows, the simplest stays: "=" before a bound or a negation.
        first_with: dict[bytes, int] = {}
        for c in np.argsort(operators != _EQUAL, kind="stable"):
            if min_size <= sizes[c] < cases.n:
                first_with.setdefault(bits[c].tobytes(), c)
        kept = np.sort(np.fromiter(first_with.values(), np.intp))
        self.bits, self._source, self._local = bits[kept], source[kept], local[kept]

        self.cell_of, self.cell_bits, self.n_cells = _cells(descriptors, n_rows), self.bits, n_rows
        if self.cell_of is not None:
            self.n_cells = int(self.cell_of.max()) + 1
            examples = np.empty(self.n_cells, dtype=np.intp)
            examples[self.cell_of] = np.arange(n_rows)
            descriptors = [replace(column, bins=column.bins[examples]) for column in descriptors]
            self.cell_bits = np.concatenate([_condition_bits(column) for column in descriptors])[kept]

        ends = np.cumsum([1, *(d.inside.shape[1] for d in descriptors)])
        combine = np.zeros((len(bits), ends[-1]), dtype=np.int8)
        marks = np.zeros((len(descriptors) + 1, self.n_cells), dtype=np.int32)
        is_marked = np.ones(marks.shape, dtype=bool)
        for j, descriptor in enumerate(descriptors):
            commonest = np.bincount(descriptor.bins).argmax()
            takes_commonest = descriptor.inside[:, commonest].astype(np.int8)
            of_column = source == j
            combine[of_column, 0] = takes_commonest
            combine[of_column, ends[j] : ends[j + 1]] = descriptor.inside - takes_commonest[:, None]
            marks[j + 1], is_marked[j + 1] = descriptor.bins + ends[j], descriptor.bins != commonest
        self.combine = sparse.csr_array(combine[kept]).astype(float)
        indices = marks.T[is_marked.T]
        starts = np.append(0, np.cumsum(is_marked.sum(axis=0))).astype(
            sparse.get_index_dtype(maxval=len(indices))
        )
        self.marks = sparse.csr_array(
            (np.ones(len(indices), dtype=np.int8), indices, starts), (self.n_cells, ends[-1])
        )

    def __len__(self) -> int:
        return len(self.bits)

    def condition(self, c: int) -> Condition:
        descriptor = self.descriptors[self._source[c]]
        operator, place = (
            int(values[self._local[c]]) for values in (descriptor.operators, descriptor.places)
        )
        value = descriptor.write(operator, place) if operator < _MISSING else ""
        return Condition(descriptor.name, OPERATORS[operator], value, descriptor.is_number)

    def cover(self, descriptions: Ints) -> Bits:
        """(K, words) rows of K descriptions, each a row of conditions. To be shorter, one repeats a condition."""
        return _meeting(self.bits, descriptions)

    def cell_cover(self, descriptions: Ints) -> Bits:
        return _meeting(self.cell_bits, descriptions)
