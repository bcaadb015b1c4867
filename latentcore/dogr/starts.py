"""First guesses at the groups. No one kind suits all data, so the kinds take turns.

Each takes z (d, n) and returns a label for each row.
"""

from collections.abc import Callable

import numpy as np
from scipy.cluster.vq import vq

from latentcore.arrays import Floats, Ints
from latentcore.dogr.sweep import weighted_moments

_ROWS = 2_000
_LLOYD_STEPS = 8
# Each component starts with some of every row. None is then empty, and EM is less often trapped by a
# poor first cut or by a few rows that happen to line up.
_BLUR = 0.1


def _k_means(points: Floats, k: int, rng: np.random.Generator) -> Ints:
    """A few Lloyd steps on (n, m) points from random rows.

    k-means++ seeds on outliers, and scikit-learn's k-means takes longer to set up than EM takes to run here.
    """
    points = np.ascontiguousarray(points)
    centres = points[rng.choice(len(points), k, replace=False)]
    for _ in range(_LLOYD_STEPS):
        labels = vq(points, centres, check_finite=False)[0]
        members = (labels == np.arange(k)[:, None]).astype(float)
        sizes = members.sum(axis=1, keepdims=True)
        centres = np.where(sizes > 0, members @ points / np.maximum(sizes, 1), centres)
    return labels


def _whiten(z: Floats) -> Floats:
    left, singular, _ = np.linalg.svd((z[1:] - z[1:].mean(axis=1, keepdims=True)).T, full_matrices=False)
    return left[:, singular >= 1e-8 * singular[0]]


def _residuals(z: Floats, fitted_on: Ints | slice = slice(None)) -> Floats:
    return z[-1] - np.linalg.lstsq(z[:-1, fitted_on].T, z[-1, fitted_on])[0] @ z[:-1]


def _slices(values: Floats, k: int) -> Ints:
    return np.argsort(np.argsort(values, kind="stable")) * k // len(values)


def _whitened(z: Floats, k: int, rng: np.random.Generator) -> Ints:
    """Separates long thin groups, which k-means on the raw columns cuts across."""
    return _k_means(_whiten(z), k, rng)


def _standardized(z: Floats, k: int, rng: np.random.Generator) -> Ints:
    return _k_means(z[1:].T, k, rng)


def _by_residual(z: Floats, k: int, rng: np.random.Generator) -> Ints:
    """Separates parallel lines."""
    return _k_means(_residuals(z)[:, None], k, rng)


def _random_lines(z: Floats, k: int, rng: np.random.Generator) -> Ints:
    """Separates crossing lines: each row joins the nearest of k lines through a few random rows."""
    size = min(len(z), z.shape[1])
    distances = [np.abs(_residuals(z, rng.choice(z.shape[1], size, replace=False))) for _ in range(k)]
    return np.asarray(np.argmin(distances, axis=0))


def _by_distance(z: Floats, k: int, rng: np.random.Generator) -> Ints:
    """Separates a tight core from heavy-tailed predictors: shells around a random row."""
    points = _whiten(z[:-1])
    return _slices(np.linalg.norm(points - points[rng.integers(len(points))], axis=1), k)


def _random_cells(z: Floats, k: int, rng: np.random.Generator) -> Ints:
    points = np.ascontiguousarray(_whiten(z))
    return vq(points, points[rng.choice(len(points), k, replace=False)], check_finite=False)[0]


def _random_rows(z: Floats, k: int, rng: np.random.Generator) -> Ints:
    return rng.integers(k, size=len(z.T))


_KINDS: tuple[Callable[[Floats, int, np.random.Generator], Ints], ...] = (
    _whitened,
    _standardized,
    _by_residual,
    _random_lines,
    _random_cells,
    _whitened,
    _standardized,
    _by_distance,
    _random_lines,
    _random_rows,
)
# A start that saw a yes/no outcome would split the yeses from the noes.
_KINDS_WITHOUT_OUTCOME = (_whitened, _standardized, _random_cells, _random_cells, _random_rows)


def starting_moments(z: Floats, n_components: int, start: int, seed: int, is_yes_no: bool = False) -> Floats:
    """(K, d, d) moments for start number `start`, which is the same however many starts there are."""
    rng = np.random.default_rng([seed, n_components, start])
    n_rows = z.shape[1]
    limit = max(_ROWS, 4 * n_components * len(z))
    sample = z if n_rows <= limit else z[:, rng.choice(n_rows, limit, replace=False)]
    kinds, seen = (_KINDS_WITHOUT_OUTCOME, sample[:-1]) if is_yes_no else (_KINDS, sample)
    labels = kinds[start % len(kinds)](seen, n_components, rng)
    shares = (labels == np.arange(n_components)[:, None]) * (1 - _BLUR) + _BLUR / n_components
    return weighted_moments(shares, sample) * (n_rows / sample.shape[1])
