"""Least trimmed squares by concentration steps from many starts (Rousseeuw and Van Driessen's FAST-LTS)."""

import numpy as np

from latentcore.arrays import Bools, Floats, sample_positions

_ROWS = 1_500
_STARTS = 400
_FINALISTS = 8
_BUDGET = 3e8


def _solve(x: Floats, y: Floats) -> Floats:
    """(S, p) least squares of y (S, m) on x (S, m, p). Directions that the rows miss get 0."""
    gram = x.mT @ x
    diagonal = np.einsum("sii->si", gram)
    diagonal += 1e-11 * diagonal.mean(axis=1, keepdims=True) + 1e-200
    return np.linalg.solve(gram, x.mT @ y[..., None])[..., 0]


def _concentrate(x: Floats, y: Floats, coefficients: Floats, size: int, steps: int) -> tuple[Floats, Floats]:
    """Refit each of the (S, p) candidates on its `size` closest rows. Returns them and their trimmed sums."""
    loss = np.full(len(coefficients), np.inf)
    for step in range(steps + 1):
        squares = (y - coefficients @ x.T) ** 2
        closest = np.argpartition(squares, size - 1, axis=1)[:, :size]
        before, loss = loss, np.take_along_axis(squares, closest, axis=1).sum(axis=1)
        if step == steps or (loss >= before * (1 - 1e-6)).all():
            break
        coefficients = _solve(x[closest], y[closest])
    return coefficients, loss


def core_size(n_rows: int, p: int) -> int:
    """Just over half the rows, or more where half could be fitted closely by luck."""
    return min(n_rows, max((n_rows + p + 1) // 2, min(5 * p + 2, (3 * n_rows + p + 3) // 4)))


def trimmed_core(basis: Floats, residuals: Floats, seed: int) -> Bools:
    """Which rows the least-trimmed-squares fit rests on, from the basis (n, p) and residuals of all rows."""
    n_rows, p = basis.shape
    rng = np.random.default_rng(seed)
    sample = sample_positions(n_rows, max(_ROWS, 20 * p), seed)
    x, y = basis[sample], residuals[sample]
    size = core_size(len(y), p)
    n_starts = int(np.clip(_BUDGET / (len(y) * p * max(p, 10)), 2, _STARTS))
    elemental = np.argpartition(rng.random((n_starts, len(y))), p - 1, axis=1)[:, :p]
    # The fit of all rows is a start too: with many dummies, few elemental sets see every level.
    starts = np.vstack([np.zeros(p), _solve(x[elemental], y[elemental])])
    screened = sample_positions(len(y), max(300, 10 * p), seed)
    candidates, loss = _concentrate(x[screened], y[screened], starts, core_size(len(screened), p), 2)
    candidates, loss = _concentrate(x, y, candidates[np.argsort(loss)[:_FINALISTS]], size, 30)
    distances = np.abs(residuals - basis @ candidates[loss.argmin()])
    core = np.zeros(n_rows, dtype=bool)
    core[np.argpartition(distances, core_size(n_rows, p) - 1)[: core_size(n_rows, p)]] = True
    return core
