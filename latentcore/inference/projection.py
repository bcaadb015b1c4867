"""Weighted least squares on wide backgrounds: columns come in blocks that are never joined, and levels are absorbed."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, reduce
from itertools import combinations

import numpy as np
from scipy import sparse

from latentcore.arrays import Bools, Floats, Ints, blocks, renumbered
from latentcore.parallel import Outcome, on_threads

Block = Floats | Bools

# A direction with less than this share of its squared length left is rounding error.
NOTHING_LEFT = 1e-11
_CELLS_A_PART, _MOST_KEPT_CELLS = 200_000, 4_000_000
_RUNS = 8
_MOST_STEPS, _SETTLED = 2_000, 1e-24


class Levels:
    """A mean for each level of one or more columns of `codes` (n,), fitted without their dummies."""

    def __init__(self, codes: Sequence[Ints], weights: Floats) -> None:
        own = [renumbered(column)[1] for column in codes]
        starts = np.cumsum([0, *(column.max() + 1 for column in own)])
        self.places = [column + start for column, start in zip(own, starts, strict=False)]
        self.rank = int(starts[-1]) - len(own) + 1
        width, n_levels = len(own), starts[-1]
        entries = (
            np.repeat(weights, width),
            np.column_stack(self.places).ravel(),
            np.arange(len(weights) + 1) * width,
        )
        self._summing = sparse.csc_array(entries, (n_levels, len(weights)))
        self.sizes = np.maximum(self._summing @ np.ones(len(weights)), 1e-300)
        # The dummies' cross-products are these tables, their transposes, and the sizes on the diagonal.
        self._crossings = [
            sparse.csr_array((weights, pair), (n_levels, n_levels)) for pair in combinations(self.places, 2)
        ]

    def sums(self, values: Block) -> Floats:
        return self._summing @ values

    def solve(self, sums: Floats) -> Floats:
        """(levels, k) effects from weighted `sums`, by conjugate gradients. One column of codes takes one step."""
        effects, left = np.zeros(sums.shape), sums.copy()
        direction = left / self.sizes[:, None]
        size = first = np.einsum("ij,ij->j", left, direction)
        for _ in range(_MOST_STEPS):
            is_open = size > _SETTLED * first
            if not is_open.any():
                break
            pushed = self.sizes[:, None] * direction
            pushed += sum(table @ direction + table.T @ direction for table in self._crossings)
            step = is_open * size / np.maximum(np.einsum("ij,ij->j", direction, pushed), 1e-300)
            effects += step * direction
            left -= step * pushed
            scaled = left / self.sizes[:, None]
            before, size = size, np.einsum("ij,ij->j", left, scaled)
            direction = scaled + is_open * size / np.maximum(before, 1e-300) * direction
        return effects

    def spread(self, effects: Floats, rows: slice = slice(None)) -> Floats:
        """Each row's sum of its levels' effects."""
        return reduce(np.add, (effects.take(place[rows], axis=0) for place in self.places))


class Projection:
    """Fits anything on `columns`, which are (n, k) blocks, and on a mean for each level of the `absorbed` codes.

    The blocks should be of like size and roughly centred. What some of them repeat is shared evenly among them.
    """

    def __init__(self, columns: Sequence[Block], absorbed: Sequence[Ints], weights: Floats) -> None:
        self.columns, self.weights = columns, weights
        self.edges = np.cumsum([0, *(block.shape[1] for block in columns)])
        self.levels = Levels(absorbed, weights) if absorbed else None
        width, taken = self.edges[-1], np.zeros(self.edges[-1])
        if self.levels:
            sums = np.hstack([self.levels.sums(block) for block in columns])
            self._means = self.levels.solve(sums)
            taken = np.einsum("ij,ij->j", self._means, sums)
        self._stretches = list(blocks(len(weights), max(_CELLS_A_PART // width, 2_048)))
        self._kept: dict[int, Floats] = {}
        if len(weights) * width <= _MOST_KEPT_CELLS:
            self._kept = {rows.start: self._part(rows) for rows in self._stretches}
        root, is_unweighted = np.sqrt(weights), (weights == 1).all()

        def squared(rows: slice, part: Floats) -> Floats:
            scaled = part if is_unweighted else part * root[rows]
            return scaled @ scaled.T

        self.gram = self._summed(squared) + np.zeros((width, width))
        self.lengths = np.sqrt(np.maximum(self.gram.diagonal() + taken, 1e-300))

    def _part(self, rows: slice) -> Floats:
        """A stretch of rows as a (p, m) array, less the absorbed means."""
        if self._kept:
            return self._kept[rows.start]
        part = np.concatenate([block[rows].T for block in self.columns], dtype=float)
        if self.levels:
            part -= self.levels.spread(self._means, rows).T
        return part

    def _in_runs(self, work: Callable[[list[slice]], Outcome]) -> list[Outcome]:
        """Work on all stretches, in a few runs that threads share."""
        runs = [
            self._stretches[run] for run in blocks(len(self._stretches), 1 + len(self._stretches) // _RUNS)
        ]
        return on_threads(work, runs, len(self.weights) * self.edges[-1])

    def _summed(self, function: Callable[[slice, Floats], Floats]) -> Floats:
        sums = self._in_runs(lambda run: sum(function(rows, self._part(rows)) for rows in run))
        return np.asarray(sum(sums))

    def _filled(self, empty: Floats, function: Callable[[Floats], Floats]) -> Floats:
        """An array whose last axis is the rows, with the function of each stretch in its place."""

        def fill(run: list[slice]) -> None:
            for rows in run:
                empty[..., rows] = function(self._part(rows))

        self._in_runs(fill)
        return empty

    @cached_property
    def root(self) -> Floats:
        """(p, q) takes the columns to an orthonormal basis. Times its transpose, it is the inverse of `gram`."""
        return self._root_of_first(len(self.gram))

    def _root_of_first(self, width: int) -> Floats:
        lengths = self.lengths[:width]
        spreads, axes = np.linalg.eigh(self.gram[:width, :width] / np.outer(lengths, lengths))
        is_real = spreads > NOTHING_LEFT
        return axes[:, is_real] / np.sqrt(spreads[is_real]) / lengths[:, None]

    def last_beyond_the_others(self, n_last: int) -> Floats:
        """(p, n_last) coefficients that give what the other columns leave of each of the last ones."""
        root = self._root_of_first(len(self.gram) - n_last)
        return np.vstack([-root @ (root.T @ self.gram[:-n_last, -n_last:]), np.eye(n_last)])

    @property
    def rank(self) -> int:
        return self.root.shape[1] + (self.levels.rank if self.levels else 0)

    def determines(self, column: int) -> bool:
        """Whether the other columns leave this one a coefficient of its own."""
        return bool(self.root[column] @ (self.root.T @ self.gram[:, column]) > 1 - 1e-4)

    def stretches(self, coefficients: Floats) -> Iterator[tuple[slice, Floats]]:
        """As `times`, but a stretch of m rows at a time, as a (k, m) array."""
        return ((rows, coefficients.T @ self._part(rows)) for rows in self._stretches)

    def times(self, coefficients: Floats) -> Floats:
        """(n, k) the columns, less the absorbed means, times (p, k) coefficients."""
        product = np.empty((coefficients.shape[1], len(self.weights)))
        return self._filled(product, lambda part: coefficients.T @ part).T

    def products(self, values: Floats) -> Floats:
        """(p, k) the unweighted sums of the columns, less the absorbed means, times (n, k) values."""
        return self._summed(lambda rows, part: part @ values[rows])

    def coefficients(self, values: Floats) -> Floats:
        """(p, k) for (n, k) values."""
        return self.root @ (self.root.T @ self.products(values * self.weights[:, None]))

    def fitted(self, values: Floats, coefficients: Floats) -> Floats:
        fitted = self.times(coefficients)
        if self.levels:
            fitted += self.levels.spread(self.levels.solve(self.levels.sums(values)))
        return fitted

    def rest(self, values: Floats) -> Floats:
        """(n, k) values less their fit."""
        fitted = self.fitted(values, self.coefficients(values))
        return np.subtract(values, fitted, out=fitted)

    @cached_property
    def leverage(self) -> Floats:
        """(n,) of each row. With two or more absorbed columns it is approximate."""
        root = self.root

        def squared_lengths(part: Floats) -> Floats:
            basis = root.T @ part
            return np.einsum("ij,ij->j", basis, basis)

        hat = self._filled(np.empty(len(self.weights)), squared_lengths)
        hat *= self.weights
        if self.levels:
            hat += 1 - np.prod(
                [1 - self.weights / self.levels.sizes[at] for at in self.levels.places], axis=0
            )
        return np.minimum(hat, 1.0)
