"""The Gaussian process as a linear model, through a pivoted Cholesky factor of its kernel."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import linalg, special
from scipy.linalg import blas, lapack

from latentcore import prose
from latentcore.arrays import Bools, Floats, Ints, blocks, sample_positions
from latentcore.design import Design
from latentcore.design.encoder import Values
from latentcore.inference.folds import describe_folds, make_folds
from latentcore.parallel import run_tasks
from latentcore.posterior.inputs import Inputs, take
from latentcore.posterior.kernel import MOST_TUNING_ROWS, Kernel, tune_kernel
from latentcore.posterior.stage import N_FOLDS, FirstStage, HeldOut, rows_to_keep
from latentcore.progress import SILENT, Progress

MOST_RANK = 2_000
MOST_FITTED_ROWS = 200_000
_EXACT_UP_TO = 500
PIVOT_ROWS = 10_000
_PIVOTS_A_STEP = 160
# The factor stops growing once it leaves out less than this share of the noise variance.
_NEGLIGIBLE = 0.005
_ROWS_A_BLOCK = 2_500
# With fewer rows than either, a kernel tuned on all of them flatters the leave-one-out error.
_ROWS_TO_RETUNE, _ROWS_A_PREDICTOR = 1_000, 40


def _pivots(kernel: Kernel, x: Floats, rng: np.random.Generator, progress: Progress) -> tuple[Ints, Floats]:
    """Rows that span the smooth kernel, and its (rank, n) factor. They are drawn a batch at a time, each with
    the chance of the variance that it still has unexplained."""
    is_exact = len(x) <= _EXACT_UP_TO
    tolerance = (
        1e-11 * kernel.signal if is_exact else max(1e-11 * kernel.signal, 0.1 * _NEGLIGIBLE * kernel.noise)
    )
    factor = np.empty((min(MOST_RANK, len(x)), len(x)))
    left = np.full(len(x), kernel.signal)
    pivots = np.empty(0, dtype=np.intp)
    while (rank := len(pivots)) < len(factor) and (
        not rank or (left.max() > 10 * tolerance and (is_exact or left.mean() > 10 * tolerance))
    ):
        progress(rank / len(factor), "Factoring the kernel")
        race = left / rng.exponential(size=len(x))
        batch = np.argsort(-race)[: len(x) if is_exact else _PIVOTS_A_STEP]
        among = kernel.smooth(x[batch], x[batch]) - factor[:rank, batch].T @ factor[:rank, batch]
        least = tolerance if is_exact else max(tolerance, 0.02 * left[batch].mean())
        root, order, taken, _ = lapack.dpstrf(among, tol=least, lower=True)
        taken = min(taken, len(factor) - rank)
        if not taken:
            break
        batch = batch[order[:taken] - 1]
        unexplained = kernel.smooth(x[batch], x) - factor[:rank, batch].T @ factor[:rank]
        factor[rank : rank + taken] = new = linalg.solve_triangular(
            root[:taken, :taken], unexplained, lower=True, check_finite=False
        )
        left = np.maximum(left - np.einsum("kn,kn->n", new, new), 0.0)
        pivots = np.append(pivots, batch)
    return pivots, factor[: len(pivots)]


@dataclass(frozen=True, eq=False)
class Process:
    """A Gaussian process given the data.

    In standard units, f(x) = features(x) w with w ~ N(0, I), plus what the factor leaves out.
    `axes` diagonalise the features' Gram matrix, with eigenvalues `spreads`. `pulls` is features' y on those axes,
    and `squares` is y'y, all weighted by `trust`.
    """

    kernel: Kernel
    pivots: Floats
    root: Floats
    axes: Floats
    spreads: Floats
    pulls: Floats
    squares: float = 0.0

    def features(self, x: Floats) -> Floats:
        between = self.kernel.smooth(x, self.pivots).T
        smooth = linalg.solve_triangular(
            self.root, between, lower=True, check_finite=False, overwrite_b=True
        ).T
        return np.hstack([smooth, self.kernel.linear_features(x)])

    def left_out(self, features: Floats) -> Floats:
        smooth = features[:, : len(self.root)]
        return np.maximum(self.kernel.signal - np.einsum("ij,ij->i", smooth, smooth), 0.0)

    def trust(self, features: Floats) -> Floats:
        """Each row's weight. What the factor leaves out of f is taken as independent from row to row (FITC),
        so it adds to a row's noise when fitting, and is part of f again when drawing."""
        return self.kernel.noise / (self.kernel.noise + self.left_out(features))

    def moments(self, turned: Floats, noise: float) -> tuple[Floats, Floats]:
        """The mean and variance of features w, from `features @ axes` and the noise variance."""
        return turned @ (self.pulls / (self.spreads + noise)), turned**2 @ (noise / (self.spreads + noise))

    def draw_noise(self, n_rows: int, n_draws: int, rng: np.random.Generator) -> Floats:
        """Independent draws of the noise variance under Jeffreys' prior, with w integrated out."""

        def log_density(logs: Floats) -> Floats:
            noise = np.exp(logs)[:, None]
            unexplained = np.maximum(self.squares - (self.pulls**2 / (self.spreads + noise)).sum(axis=1), 0.0)
            return (
                -(n_rows * logs + np.log1p(self.spreads / noise).sum(axis=1) + unexplained / noise[:, 0]) / 2
            )

        # With no noise at all the posterior is improper, so it stops well below the tuned value.
        grid = np.linspace(np.log(self.kernel.noise) - 6, 3.0, 200)
        for _ in range(2):
            values = log_density(grid)
            likely = np.flatnonzero(values > values.max() - 15)
            grid = np.linspace(grid[max(likely[0] - 1, 0)], grid[min(likely[-1] + 1, len(grid) - 1)], 300)
        chances = special.softmax(log_density(grid))
        return np.exp(np.interp(rng.random(n_draws), np.cumsum(chances) - chances / 2, grid))

    def draw_weights(self, noise: Floats, rng: np.random.Generator) -> Floats:
        """(draws, features) on the `axes`, a row for each noise variance."""
        precision = self.spreads + noise[:, None]
        return self.pulls / precision + rng.normal(size=precision.shape) * np.sqrt(noise[:, None] / precision)


def span(kernel: Kernel, x: Floats, seed: int, progress: Progress) -> tuple[Process, Floats]:
    """A process that has its features but no data yet, and the kernel's (rank, n) factor at x."""
    pivots, factor = _pivots(kernel, x, np.random.default_rng([seed, 1]), progress)
    root, empty = np.asfortranarray(np.tril(factor[:, pivots].T)), np.empty(0)
    return Process(kernel, x[pivots], root, empty, empty, empty), factor


def condition(kernel: Kernel, x: Floats, y: Floats, seed: int, progress: Progress) -> Process:
    """The posterior given all rows, which pass through in blocks."""
    sample = sample_positions(len(y), PIVOT_ROWS, seed)
    process, factor = span(kernel, x[sample], seed, progress.between(0, 0.3))
    width = len(factor) + x.shape[1] + 1
    gram, pulls, squares = np.zeros((width, width), order="F"), np.zeros(width), 0.0
    for rows in blocks(len(y), _ROWS_A_BLOCK):
        progress(0.3 + 0.6 * rows.start / len(y), "Passing over the rows")
        is_known = len(sample) == len(y)
        features = (
            np.hstack([factor[:, rows].T, kernel.linear_features(x[rows])])
            if is_known
            else process.features(x[rows])
        )
        root = np.sqrt(process.trust(features))
        features *= root[:, None]
        squares += float(np.sum((root * y[rows]) ** 2))
        gram = blas.dsyrk(1.0, features.T, 1.0, gram, lower=True, overwrite_c=True)
        pulls += (root * y[rows]) @ features
    spreads, axes = linalg.eigh(gram, driver="evd", overwrite_a=True, check_finite=False)
    return replace(process, axes=axes, spreads=np.maximum(spreads, 0.0), pulls=pulls @ axes, squares=squares)


@dataclass(frozen=True, eq=False)
class Draws:
    """The posterior draws as a function of new locations, in the data's units."""

    process: Process
    inputs: Inputs
    weights: Floats
    centre: float
    scale: float
    seed: int

    def __call__(self, values: Values) -> Floats:
        x = self.inputs.matrix(values)
        draws = np.empty((len(self.weights), len(x)))
        rng = np.random.default_rng([self.seed, 3])
        for rows in blocks(len(x), _ROWS_A_BLOCK):
            features = self.process.features(x[rows])
            smooth = features[:, : len(self.process.root)]
            # Away from the data, the part of the prior that the factor leaves out is real uncertainty.
            rest = self.process.kernel.smooth(x[rows], x[rows]) - smooth @ smooth.T
            root, order, rank, _ = lapack.dpstrf(rest, tol=1e-4 * self.process.kernel.noise, lower=True)
            extra = rng.normal(size=(len(draws), rank)) @ np.tril(root[:, :rank])[np.argsort(order)].T
            draws[:, rows] = np.linalg.multi_dot([self.weights, self.process.axes.T, features.T]) + extra
        return self.centre + self.scale * draws


def kernel_table(kernel: Kernel, inputs: Inputs, y_scale: float) -> pd.DataFrame:
    first = np.unique(inputs.owner, return_index=True)[1]
    unit = np.array([1.0 if variable.levels else variable.scale for variable in inputs.variables])
    columns = {
        "length": kernel.lengths[first] * unit,
        "linear_sd": np.sqrt(kernel.linear[first]) * y_scale / unit,
    }
    index = pd.Index([variable.name for variable in inputs.variables], name="predictor")
    return pd.DataFrame(columns, index).assign(
        signal_sd=np.sqrt(kernel.signal) * y_scale, noise_sd=np.sqrt(kernel.noise) * y_scale
    )


def _predict_fold(
    x: Floats, y: Floats, owner: Ints, kernel: Kernel | None, seed: int, is_held: np.ndarray
) -> Floats:
    seen_x, seen_y = x[~is_held], y[~is_held]
    kernel = kernel or tune_kernel(seen_x, seen_y, owner, seed, SILENT)
    process = condition(kernel, seen_x, seen_y, seed, SILENT)
    return process.moments(process.features(x[is_held]) @ process.axes, kernel.noise)[0]


def needs_retuning(n_rows: int, inputs: Inputs) -> bool:
    return n_rows < max(_ROWS_TO_RETUNE, _ROWS_A_PREDICTOR * len(inputs.variables))


def cross_validate(
    design: Design, rows: Ints, predict: Callable[[Bools], Floats], seed: int, progress: Progress
) -> HeldOut:
    """Each of the design's `rows` from the other folds. `predict` is told which of them are held out."""
    folds = make_folds(design.cases.subset(rows), N_FOLDS, np.random.default_rng([seed, 4]))
    held = [folds == fold for fold in range(folds.max() + 1)]
    predictions = np.empty(len(rows))
    for is_held, part in zip(
        held, run_tasks(predict, held, progress, "Checking on held-out rows"), strict=True
    ):
        predictions[is_held] = part
    return HeldOut(rows, predictions, folds, describe_folds(design.cases, folds))


def fit_gp(design: Design, inputs: Inputs, n_draws: int, seed: int, progress: Progress) -> FirstStage:
    """Tune the kernel, draw from the posterior, and predict rows without having seen them."""
    fitted = sample_positions(len(design.y), MOST_FITTED_ROWS, seed)
    centre, scale = float(design.y.mean()), float(design.y.std())
    x, y = inputs.matrix(take(design.values, fitted)), (design.y[fitted] - centre) / scale
    kernel = tune_kernel(x, y, inputs.owner, seed, progress.between(0, 0.4))
    process = condition(kernel, x, y, seed, progress.between(0.4, 0.8))
    rng = np.random.default_rng([seed, 2])
    noise = process.draw_noise(len(y), n_draws, rng)
    weights = process.draw_weights(noise, rng)

    kept = sample_positions(len(y), rows_to_keep(n_draws), seed)
    f, alone, left_out = np.empty((n_draws, len(kept))), np.empty(len(kept)), 0.0
    typical = float(np.median(noise))
    for part in blocks(len(kept), _ROWS_A_BLOCK):
        progress(0.8 + 0.1 * part.start / len(kept), "Drawing from the posterior")
        features, observed = process.features(x[kept[part]]), y[kept[part]]
        trust, turned = process.trust(features), features @ process.axes
        # Row scales go on the small factors, since each pass over the draws themselves is costly.
        shocks = rng.standard_normal((n_draws, len(observed)))
        shocks *= np.sqrt(noise[:, None])
        shocks *= scale * np.sqrt(1 - trust)
        shocks += centre + scale * (1 - trust) * observed
        np.matmul(weights, turned.T * (scale * trust), out=f[:, part])
        f[:, part] += shocks
        mean, variance = process.moments(turned, typical)
        alone[part] = observed - (observed - mean) / np.maximum(1 - trust * variance / typical, 1e-9)
        left_out += process.left_out(features).sum() / len(kept)

    held_out = HeldOut(fitted[kept], centre + scale * alone, None, "each row left out in turn")
    is_small = needs_retuning(len(y), inputs)
    if is_small or design.cases.clusters is not None:
        predict = partial(_predict_fold, x[kept], y[kept], inputs.owner, None if is_small else kernel, seed)
        held_out = cross_validate(design, fitted[kept], predict, seed, progress.between(0.9, 1))
        held_out = replace(held_out, predictions=centre + scale * held_out.predictions)

    warnings = []
    if left_out > 2 * _NEGLIGIBLE * typical:
        warnings.append(
            f"For speed, the model was approximated (at rank {len(process.root):,}). That leaves out "
            f"{prose.percent(left_out / kernel.signal)} of its variance, which is treated as independent "
            "from row to row."
        )
    if len(y) > MOST_TUNING_ROWS:
        used = f"all {len(y):,}" if len(y) == len(design.y) else f"a random {len(y):,}"
        warnings.append(
            f"The kernel was tuned on a random {MOST_TUNING_ROWS:,} rows, and its rank-{len(process.root):,} "
            f"approximation was fitted to {used}."
        )
    summary = {
        "rank": len(process.root),
        "variance_left_out": left_out / kernel.signal,
        "rows_fitted": len(y),
    }
    return FirstStage(
        name="Gaussian process",
        rows=fitted[kept],
        f=f,
        sigma=scale * np.sqrt(noise),
        at=Draws(process, inputs, weights, centre, scale, seed),
        held_out=held_out,
        tables={"kernel": kernel_table(kernel, inputs, scale), "approximation": pd.DataFrame([summary])},
        warnings=warnings,
    )
