"""Least squares by QR on centred, scaled columns."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from latentcore.arrays import Floats, Ints, blocks
from latentcore.design.roles import Cases
from latentcore.parallel import single_threaded_blas

# A column is aliased when the earlier ones leave less than this share of its length.
ALIAS_TOLERANCE = 1e-11
_BLOCK_CELLS = 40_000


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """The fit of y on the columns `kept` of a matrix x.

    (x[:, kept] - centre) @ whitener has orthonormal columns, and `effects` is y's projection on them, once each
    row is counted by its mass. `n_rows` counts cases.
    """

    kept: Ints
    centre: Floats
    whitener: Floats
    effects: Floats
    y_centre: float
    rss: float
    n_rows: int
    condition: float

    @property
    def df(self) -> int:
        return self.n_rows - len(self.kept)

    @property
    def sigma(self) -> float:
        return float(np.sqrt(self.rss / self.df))

    @property
    def to_coefficients(self) -> Floats:
        """(p, p) map from the orthonormal basis to coefficients. Times its transpose, it is (X'X)^-1."""
        mapping = self.whitener.copy()
        mapping[0] -= self.centre @ self.whitener
        return mapping

    @property
    def coefficients(self) -> Floats:
        estimates = self.whitener @ self.effects
        estimates[0] += self.y_centre - self.centre @ estimates
        return estimates

    def basis(self, x: Floats) -> Floats:
        """(n, p) rows of x in the orthonormal basis, stored column by column."""
        columns = x if x.shape[1] == len(self.kept) else x[:, self.kept]
        out = np.empty(columns.shape, order="F")
        with single_threaded_blas():
            for rows in blocks(len(x), _block_rows(x.shape[1])):
                out[rows] = (self.whitener.T @ (columns[rows] - self.centre).T).T
        return out

    def predict(self, basis: Floats) -> Floats:
        return self.y_centre + basis @ self.effects


def _block_rows(width: int) -> int:
    return max(_BLOCK_CELLS // width, 8 * width)


def _triangle(x: Floats, y: Floats, centre: Floats, y_centre: float, mass: Floats | None) -> Floats:
    """(p + 1, p + 1) R of the QR of [x, y] less their centres, taken in blocks that fit in cache."""
    width = x.shape[1] + 1
    triangle = np.zeros((width, width))
    for rows in blocks(len(y), _block_rows(width)):
        stacked = np.empty((rows.stop - rows.start + width, width), order="F")
        np.subtract(x[rows], centre, out=stacked[:-width, :-1])
        np.subtract(y[rows], y_centre, out=stacked[:-width, -1])
        if mass is not None:
            stacked[:-width] *= np.sqrt(mass[rows, None])
        stacked[-width:] = triangle
        triangle = np.triu(linalg.lapack.dgeqrf(stacked, lwork=64 * width, overwrite_a=True)[0][:width])
    return triangle


def _drop_aliased(triangle: Floats, lengths: Floats) -> tuple[Floats, Ints]:
    """Remove, from left to right, each column that the ones before it explain. The last column is y."""
    kept = list(range(len(lengths)))
    position = 0
    while position < len(kept):
        if abs(triangle[position, position]) > ALIAS_TOLERANCE * lengths[kept[position]]:
            position += 1
            continue
        identity = np.eye(len(triangle))
        triangle = linalg.qr_delete(identity, triangle, position, which="col", check_finite=False)[1][:-1]
        del kept[position]
    return triangle, np.array(kept, dtype=np.intp)


def least_squares(x: Floats, y: Floats, has_intercept: bool, cases: Cases | None = None) -> LeastSquares:
    """Fit y (n,) on x (n, p), whose first column is all ones if `has_intercept`."""
    cases = cases or Cases(len(y))
    centre = np.zeros(x.shape[1])
    y_centre = 0.0
    if has_intercept:
        centre[1:], y_centre = cases.mean(x[:, 1:]), float(cases.mean(y))
    with single_threaded_blas():
        triangle = _triangle(x, y, centre, y_centre, cases.mass)
    spreads = np.linalg.norm(triangle[:, :-1], axis=0)
    triangle, kept = _drop_aliased(triangle, np.hypot(spreads, np.sqrt(cases.n) * centre))
    scaled = triangle[:-1, :-1] / spreads[kept]
    return LeastSquares(
        kept=kept,
        centre=centre[kept],
        whitener=linalg.solve_triangular(scaled, np.eye(len(kept))) / spreads[kept, None],
        effects=triangle[:-1, -1],
        y_centre=y_centre,
        rss=float(triangle[-1, -1] ** 2),
        n_rows=cases.n,
        condition=float(np.linalg.cond(scaled)) if len(kept) else 1.0,
    )
