"""Project every posterior draw onto a summary's columns, through one linear smoother."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from latentcore.arrays import Floats

_LOG_PENALTIES = (-18.0, 6.0)


@dataclass(frozen=True, eq=False)
class Target:
    """Draws `f` (draws, n) to be summarised, each less its own `level`. `y` is None at generated locations."""

    f: Floats
    level: Floats
    squares: Floats
    mean: Floats
    y: Floats | None
    sigma: Floats

    @classmethod
    def of(cls, f: Floats, y: Floats | None, sigma: Floats) -> "Target":
        level = f.mean(axis=1)
        squares = np.array(
            [(centred := draw - middle) @ centred for draw, middle in zip(f, level, strict=True)]
        )
        return cls(f, level, squares, f.mean(axis=0) - level.mean(), y, sigma)


@dataclass(frozen=True, eq=False)
class Sums:
    """Products of centred columns Z (n, k) with themselves, with each draw and with the outcome."""

    gram: Floats
    with_draws: Floats
    with_y: Floats

    @classmethod
    def of(cls, target: Target, columns: Floats) -> "Sums":
        with_draws = target.f @ columns - np.outer(target.level, columns.sum(axis=0))
        with_y = np.zeros(columns.shape[1]) if target.y is None else (target.y - target.y.mean()) @ columns
        return cls(columns.T @ columns, with_draws, with_y)

    def joined(self, more: "Sums", between: Floats) -> "Sums":
        gram = np.block([[self.gram, between], [between.T, more.gram]])
        return Sums(gram, np.hstack([self.with_draws, more.with_draws]), np.append(self.with_y, more.with_y))

    def keeping(self, chosen: Sequence[int]) -> "Sums":
        return Sums(self.gram[np.ix_(chosen, chosen)], self.with_draws[:, chosen], self.with_y[list(chosen)])


@dataclass(frozen=True, eq=False)
class Projection:
    """For each draw: `weights` (draws, k) on the columns, and the two diagnostics."""

    weights: Floats
    r2: Floats
    phi: Floats


def _inverse(gram: Floats, penalty: Floats) -> Floats:
    floor = 1e-11 * max(gram.diagonal().max(initial=0.0), 1e-200)
    return linalg.cho_solve(
        linalg.cho_factor(gram + np.diag(penalty + floor), check_finite=False), np.eye(len(gram))
    )


def project(target: Target, sums: Sums, penalty: Floats | None = None) -> Projection:
    """Fit every draw on the columns behind `sums`, by least squares with a `penalty` (k,) on each weight."""
    n_rows = target.f.shape[1]
    weights = sums.with_draws @ _inverse(sums.gram, np.zeros(len(sums.gram)) if penalty is None else penalty)
    length = np.vecdot(weights @ sums.gram, weights)
    missed = np.maximum(target.squares - 2 * np.vecdot(weights, sums.with_draws) + length, 0.0)
    if target.y is None:  # what new outcomes would give, on average
        error = missed / n_rows + target.sigma**2
    else:
        about_mean = target.y.var() - (2 * weights @ sums.with_y - length) / n_rows
        error = np.maximum(about_mean, 0.0) + (target.y.mean() - target.level) ** 2
    return Projection(
        weights, 1 - missed / np.maximum(target.squares, 1e-300), np.sqrt(error) / target.sigma - 1
    )


def choose_penalty(target: Target, sums: Sums, block: np.ndarray, start: Floats) -> tuple[Floats, Floats]:
    """Minimise GCV for the posterior mean. `block` (k,) numbers each column's penalty, or is -1 for none.

    Returns the logs of the penalties, and each column's penalty.
    """
    n_rows = len(target.mean)
    total = max(float(target.mean @ target.mean), 1e-300)
    pull = sums.with_draws.mean(axis=0) / np.sqrt(total)

    def penalties(logs: Floats) -> Floats:
        return n_rows * np.append(np.exp(logs), 0.0)[block]

    def criterion(logs: Floats) -> tuple[float, np.ndarray]:
        """n log GCV, and its gradient. Without the n, the search's first step is too short to gain anything."""
        penalty = penalties(logs)
        inverse = _inverse(sums.gram, penalty)
        weights = inverse @ pull
        missed = max(1 - weights @ pull - penalty @ weights**2, 0.0) + 1e-10
        influence = inverse @ sums.gram
        spare = max(n_rows - 1 - influence.trace(), 1e-3)
        by_column = (
            2
            * penalty
            * (weights * (inverse @ (penalty * weights)) / missed - np.vecdot(influence, inverse) / spare)
        )
        by_penalty = np.bincount(block + 1, by_column, len(logs) + 1)[1:]
        return n_rows * (np.log(missed) - 2 * np.log(spare)), n_rows * by_penalty

    if not len(start):
        return start, penalties(start)
    options = {"maxiter": 30, "gtol": 0.01, "ftol": 1e-9}
    logs = optimize.minimize(
        criterion, start, method="L-BFGS-B", jac=True, bounds=[_LOG_PENALTIES] * len(start), options=options
    ).x
    return logs, penalties(logs)
