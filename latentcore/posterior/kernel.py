"""The Gaussian process's kernel, and its hyperparameters by maximum marginal likelihood.

k(a, b) = signal exp(-|(a - b) / lengths|^2 / 2) + sum(linear a b) + 1, on standardised inputs and outcome.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.linalg import blas, lapack

from latentcore.arrays import Floats, Ints, sample_positions
from latentcore.progress import Progress

# Larger blocks come closer to the full likelihood, and a smaller table can afford them.
_LEAST_BLOCK_ROWS, _MOST_BLOCK_ROWS, _ROWS_TIMES_BLOCK_ROWS = 250, 500, 1_000_000
MOST_TUNING_ROWS = 8_000
_LEAST_NOISE = 1e-6
# Standard deviations of weak log-normal priors, which only matter where the likelihood is flat.
_LENGTH_SPREAD, _VARIANCE_SPREAD = 1.5, 3.0


@dataclass(frozen=True, eq=False)
class Kernel:
    """The kernel's hyperparameters. `lengths` and `linear` have an entry for each input column."""

    signal: float
    noise: float
    lengths: Floats
    linear: Floats

    @classmethod
    def from_logs(cls, logs: Floats, owner: Ints) -> "Kernel":
        """The kernel for the logs of: signal, noise, a length for each variable, and a linear variance for each."""
        values = np.exp(logs)
        lengths, linear = values[2:].reshape(2, -1)[:, owner]
        return cls(float(values[0]), float(values[1]), lengths, linear)

    def logs(self, owner: Ints) -> Floats:
        first = np.unique(owner, return_index=True)[1]
        return np.log([self.signal, self.noise, *self.lengths[first], *self.linear[first]])

    def smooth(self, a: Floats, b: Floats) -> Floats:
        """The squared-exponential part between the rows of a and of b."""
        a, b = a / self.lengths, b / self.lengths
        half_a, half_b = (np.einsum("ij,ij->i", rows, rows)[:, None] / 2 for rows in (a, b))
        left = np.hstack([a, np.log(self.signal) - half_a, np.ones_like(half_a)])
        exponent = left @ np.hstack([b, np.ones_like(half_b), -half_b]).T
        # Far smaller values would only bring slow subnormal arithmetic.
        return np.exp(exponent.clip(-60.0, np.log(self.signal), out=exponent), out=exponent)

    def linear_features(self, x: Floats) -> Floats:
        return np.column_stack([np.ones(len(x)), x * np.sqrt(self.linear)])


def _invert_lower(factor: Floats) -> Floats:
    """Invert a lower triangle in place, by halves: products run at twice the speed of OpenBLAS's own inverse."""
    half = len(factor) // 2
    if half < 32:
        factor[:] = lapack.dtrtri(factor, lower=True)[0]
        return factor
    first, second = _invert_lower(factor[:half, :half]), _invert_lower(factor[half:, half:])
    below = blas.dtrmm(-1.0, first, factor[half:, :half], side=1, lower=True)
    factor[half:, :half] = blas.dtrmm(1.0, second, below, lower=True, overwrite_b=True)
    return factor


def block_likelihood(
    logs: Floats, owner: Ints, x: Floats, y: Floats, relative_noise: Floats | float = 1.0
) -> tuple[float, Floats]:
    """Minus the log marginal likelihood of one block of rows, less a constant, and its gradient."""
    kernel = Kernel.from_logs(logs, owner)
    smooth, features = kernel.smooth(x, x), kernel.linear_features(x)
    # All matrices are symmetric, and only their lower triangles are kept up.
    covariance = blas.dsyrk(1.0, features, 1.0, smooth.T, lower=True)
    covariance.T.flat[:: len(y) + 1] += kernel.noise * relative_noise
    factor, failed = lapack.dpotrf(covariance, lower=True, overwrite_a=True, clean=False)
    if failed:
        return 1e10, np.zeros(len(logs))
    log_root = np.log(factor.diagonal()).sum()
    weights = lapack.dpotrs(factor, y, lower=True)[0]
    inverse = lapack.dlauum(_invert_lower(factor), lower=True, overwrite_c=True)[0]
    pull = blas.dsyr(-1.0, weights, lower=True, a=inverse, overwrite_a=True)
    by_linear = np.einsum("ij,ij->j", features, blas.dsymm(1.0, pull, features, lower=True))[1:]
    by_noise = kernel.noise * np.sum(relative_noise * pull.diagonal())
    pull *= smooth.T
    scaled = x / kernel.lengths
    pulled = blas.dsymm(1.0, pull, np.column_stack([np.ones(len(y)), scaled]), lower=True)
    totals = pulled[:, 0]
    by_length = 2 * (totals @ scaled**2 - np.einsum("ij,ij->j", scaled, pulled[:, 1:]))
    gradient = np.concatenate(
        [[totals.sum(), by_noise], np.bincount(owner, by_length), np.bincount(owner, by_linear)]
    )
    return float(y @ weights / 2 + log_root), gradient / 2


def _neighbourhoods(points: Floats, rows: Ints, n_blocks: int) -> list[Ints]:
    """Cut `rows` into blocks of like size, each time across the widest direction."""
    if n_blocks < 2:
        return [rows]
    inside = points[rows]
    ordered = rows[np.argsort(inside[:, inside.var(axis=0).argmax()], kind="stable")]
    cut = len(rows) * (n_blocks // 2) // n_blocks
    return _neighbourhoods(points, ordered[:cut], n_blocks // 2) + _neighbourhoods(
        points, ordered[cut:], n_blocks - n_blocks // 2
    )


def tune_kernel(
    x: Floats,
    y: Floats,
    owner: Ints,
    seed: int,
    progress: Progress,
    noise: Floats | None = None,
    start: Kernel | None = None,
) -> Kernel:
    """Maximise the likelihood summed over blocks of neighbours, which keep the fine detail that a random
    subset loses. Neighbours depend on the lengths, so the blocks are cut twice, unless there is a `start`.

    With each row's `noise` variance (n,) given, the kernel's own stays at 1.
    """
    sample = sample_positions(len(y), MOST_TUNING_ROWS, seed)
    x, y, n_variables = x[sample], y[sample], owner.max() + 1
    relative_noise = np.ones(len(y)) if noise is None else noise[sample]
    n_blocks = math.ceil(
        len(y) / np.clip(_ROWS_TIMES_BLOCK_ROWS / len(y), _LEAST_BLOCK_ROWS, _MOST_BLOCK_ROWS)
    )
    centre = np.log(
        np.concatenate([[0.5, 0.25], np.repeat([np.sqrt(n_variables), 0.2 / n_variables], n_variables)])
    )
    spread = np.concatenate(
        [[_VARIANCE_SPREAD] * 2, np.repeat([_LENGTH_SPREAD, _VARIANCE_SPREAD], n_variables)]
    )
    bounds = [
        (-12.0, 5.0),
        (np.log(_LEAST_NOISE), 1.0) if noise is None else (0.0, 0.0),
        *[(-5.0, 7.0)] * n_variables,
        *[(-14.0, 4.0)] * n_variables,
    ]
    # Each tuned length can absorb noise, so it is charged a degree of freedom, as in an unbiased variance.
    charge = np.zeros(len(centre))
    charge[1] = min(n_variables, len(y) / 2) / 2
    n_calls = 0

    def objective(logs: Floats, parts: list[Ints]) -> tuple[float, Floats]:
        nonlocal n_calls
        n_calls += 1
        progress(n_calls / (n_calls + 25), "Tuning the Gaussian process")
        value, gradient = float(np.sum(((logs - centre) / spread) ** 2) / 2), (logs - centre) / spread**2
        value, gradient = value - float(charge @ logs), gradient - charge
        for rows in parts:
            block_value, block_gradient = block_likelihood(
                logs, owner, x[rows], y[rows], relative_noise[rows]
            )
            value, gradient = value + block_value, gradient + block_gradient
        # Scaled so that the optimiser's first step, of unit length, is a sensible one.
        return value / np.sqrt(len(y)), gradient / np.sqrt(len(y))

    logs = centre if start is None else start.logs(owner)
    for most_steps in [40] if n_blocks == 1 or start else [12, 40]:
        parts = _neighbourhoods(x / Kernel.from_logs(logs, owner).lengths, np.arange(len(y)), n_blocks)
        options = {"maxiter": most_steps, "ftol": 2e-5, "maxcor": 20}
        logs = optimize.minimize(
            objective, logs, (parts,), "L-BFGS-B", True, bounds=bounds, options=options
        ).x
    return Kernel.from_logs(logs, owner)
