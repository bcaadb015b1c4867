"""Least squares on changing subsets of the rows, without going back to a full QR each time."""

import math
from dataclasses import dataclass, replace

import numpy as np

from latentcore.arrays import Bools, Floats, Ints, blocks
from latentcore.inference.covariance import leverage
from latentcore.inference.solve import LeastSquares, least_squares

# Updates subtract large sums, so start afresh once this little of a direction or of the residuals is left.
_WORN_OUT = 1e-5
_CELLS_A_BLOCK = 100_000


@dataclass(frozen=True, eq=False)
class Round:
    """One fit of an outlier search. A row is outside its band if |residual| > reach sqrt(1 + leverage)."""

    fit: LeastSquares
    reach: float
    n_removed: int = 0
    n_restored: int = 0


@dataclass(frozen=True, eq=False)
class Search:
    """The course of one method's rounds.

    iteration (n,): 0 for a kept row, else the round that removed it. `final` is the fit of the kept rows.
    """

    iteration: Ints
    rounds: list[Round]
    final: Round
    reason: str
    stopped_early: bool = False


class SubsetFit:
    """The fit of y (n,) on x (n, p) over the rows `kept`, with `residuals` for all n rows.

    In a basis that is orthonormal for some rows, the fit of similar rows is a well-conditioned p x p problem
    that only the rows entering or leaving change.
    """

    def __init__(self, x: Floats, y: Floats, has_intercept: bool, fit: LeastSquares, basis: Floats) -> None:
        """`fit` and `basis` are those of all rows."""
        self.x, self.y, self.has_intercept = x, y, has_intercept
        self._restart(np.ones(len(y), dtype=bool), fit, basis)

    def _restart(self, kept: Bools, fit: LeastSquares, basis: Floats) -> None:
        self.kept, self.fit, self._start, self._basis = kept, fit, fit, basis
        self._gram = self._root = np.eye(basis.shape[1])
        self._start_residuals = self.y - fit.predict(basis)
        # Over the kept rows: the sums of basis times starting residual, and of its square.
        self._pull, self._squares, self._most_squares = np.zeros(basis.shape[1]), fit.rss, fit.rss
        self._shift = np.zeros(basis.shape[1])
        self._residuals: Floats | None = self._start_residuals
        self._leverage: Floats | None = None
        self._bounds: tuple[Floats, Floats] | None = None

    @property
    def residuals(self) -> Floats:
        if self._residuals is None:
            self._residuals = self._start_residuals - self._basis @ self._shift
        return self._residuals

    def outside_band(self, reach: float) -> Ints:
        """The kept rows with |residual| > reach sqrt(1 + leverage)."""
        if self._bounds is None:
            self._bounds = np.abs(self._start_residuals), np.sqrt(leverage(self._basis))
        sizes, lengths = self._bounds
        # A residual has moved by at most its row's length times that of the shift, which clears most rows.
        near = np.flatnonzero((sizes + lengths * math.sqrt(self._shift @ self._shift) > reach) & self.kept)
        rows = self._basis.T.take(near, axis=1).T
        residuals = self._start_residuals[near] - rows @ self._shift
        return near[np.abs(residuals) > reach * np.sqrt(1 + leverage(rows @ self._root))]

    @property
    def leverage(self) -> Floats:
        if self._leverage is None:
            parts = blocks(len(self.y), _CELLS_A_BLOCK // len(self._root))
            self._leverage = np.concatenate(
                [leverage((self._root.T @ self._basis[rows].T).T) for rows in parts]
            )
        return self._leverage

    def depends_on(self, rows: Ints, sources: Ints) -> Bools:
        """Which of `rows` have a prediction that the outcome of one of the kept `sources` moves."""
        weights = (self._basis[rows] @ self._root) @ (self._basis[sources] @ self._root).T
        return np.abs(weights).max(axis=1, initial=0.0) > 1e-6

    def move_to(self, kept: Bools) -> bool:
        """Refit on `kept`. Returns False, and changes nothing, if those rows do not determine every coefficient."""
        changed = np.flatnonzero(kept != self.kept)
        if not len(changed):
            return True
        rows, signs = self._basis.T.take(changed, axis=1).T, np.where(kept[changed], 1.0, -1.0)
        signed = rows.T * signs
        gram = self._gram + signed @ rows
        spreads = np.linalg.eigvalsh(gram)
        if spreads[0] > _WORN_OUT * max(spreads[-1], 1.0):
            factor = np.linalg.cholesky(gram)
            root = np.linalg.inv(factor).T
            moved = self._start_residuals[changed]
            pull, squares = self._pull + signed @ moved, self._squares + float((signs * moved) @ moved)
            shift = root @ (root.T @ pull)
            rss = squares - float(shift @ pull)
            self._most_squares = max(self._most_squares, squares)
            if rss > _WORN_OUT * self._most_squares:
                self.kept, self._gram, self._root = kept, gram, root
                self._residuals = self._leverage = None
                self._pull, self._squares, self._shift = pull, squares, shift
                self.fit = replace(
                    self._start,
                    whitener=self._start.whitener @ root,
                    effects=factor.T @ (self._start.effects + shift),
                    rss=rss,
                    n_rows=self.fit.n_rows + int(signs.sum()),
                )
                return True
        fit = least_squares(self.x[kept], self.y[kept], self.has_intercept)
        if len(fit.kept) < self.x.shape[1]:
            return False
        self._restart(kept, fit, fit.basis(self.x))
        return True

    def anchor(self, kept: Bools) -> int:
        """A row outside `kept` for one coefficient that `kept` leaves undetermined: of those that bear on it,
        the one with the middle residual."""
        spreads, axes = np.linalg.eigh(self._basis[kept].T @ self._basis[kept])
        outside = np.flatnonzero(~kept)
        bearings = self._basis[outside] @ axes[:, spreads <= max(1e-12, spreads[0])]
        alike = bearings @ bearings[leverage(bearings).argmax()]
        candidates = outside[alike >= alike.max() / 2]
        return int(candidates[np.argsort(self.residuals[candidates])[len(candidates) // 2]])
