"""Sums of one outcome's features over described subgroups, and over all of their refinements."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from latentcore.arrays import Floats, Ints, blocks
from latentcore.emm.language import Bits, Language, count_bits, pack, unpack
from latentcore.emm.quality import Scorer, masked_sums

_CELLS_A_PRODUCT = 4_096


def _by_cell(cell_of: Ints, n_cells: int, scorer: Scorer) -> Floats:
    total = np.zeros((n_cells, scorer.width))
    for rows in blocks(len(cell_of), max(n_cells, 2_000_000 // scorer.width)):
        n_rows = rows.stop - rows.start
        members = sparse.csc_array((np.ones(n_rows), cell_of[rows], np.arange(n_rows + 1)), (n_cells, n_rows))
        total += members @ scorer.features(rows)
    return total


class Summer:
    """Sums the scorer's features over the language's cells."""

    def __init__(self, language: Language, scorer: Scorer) -> None:
        self.language, self.scorer = language, scorer
        self._features: Callable[[Ints | slice], Floats] = scorer.features
        if language.cell_of is not None:
            self._features = _by_cell(language.cell_of, language.n_cells, scorer).__getitem__
        self._everything = pack(np.ones((1, language.n_cells), dtype=bool))
        self._whole = self._by_bin(self._everything)

    def of(self, descriptions: Ints) -> Floats:
        """(features, K) for K descriptions."""
        covers = self.language.cell_cover(descriptions)
        return masked_sums(covers, self.language.n_cells, self._features, self.scorer.width)

    def of_children(self, parents: Ints) -> tuple[Floats, Floats]:
        """(conditions, parents, features) sums, and the parents' sizes. A parent with no condition is the table."""
        language = self.language
        by_bin = self._whole
        if parents.shape[1]:
            # A parent with most of the cells is the table less the others.
            covers = language.cell_cover(parents)
            is_large = count_bits(covers) > language.n_cells / 2
            covers[is_large] ^= self._everything
            by_bin = self._by_bin(covers)
            by_bin[is_large] = self._whole - by_bin[is_large]
        by_parent = by_bin.transpose(1, 0, 2).reshape(by_bin.shape[1], -1)
        return (language.combine @ by_parent).reshape(len(language), len(parents), -1), by_bin[:, 0, 0]

    def _by_bin(self, covers: Bits) -> Floats:
        """(covers, bins, features), in time proportional to the cells covered."""
        language, width = self.language, self.scorer.width
        owner, cells = np.divmod(np.flatnonzero(unpack(covers, language.n_cells)), language.n_cells)
        n_bins = language.marks.shape[1]
        by_bin = np.zeros((len(covers) * n_bins, width))
        for part in blocks(len(cells), min(_CELLS_A_PRODUCT, 2_000_000 // width)):
            marked = language.marks[cells[part]]
            first, last = owner[part][[0, -1]]
            marked.indices += np.repeat(
                ((owner[part] - first) * n_bins).astype(np.int32), np.diff(marked.indptr)
            )
            shape = ((last - first + 1) * n_bins, marked.shape[0])
            spread = sparse.csc_array((marked.data, marked.indices, marked.indptr), shape)
            by_bin[first * n_bins : (last + 1) * n_bins] += spread @ self._features(cells[part])
        return by_bin.reshape(len(covers), n_bins, width)
