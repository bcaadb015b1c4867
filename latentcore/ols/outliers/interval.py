"""Broekman's Algorithm 1: remove the rows outside the prediction interval, refit, and repeat."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special, stats

from latentcore.arrays import Floats, blocks
from latentcore.inference.coefficients import t_quantile
from latentcore.inference.pooled import is_perfect
from latentcore.inference.solve import LeastSquares
from latentcore.ols.outliers.subsets import Round, Search, SubsetFit
from latentcore.parallel import run_tasks
from latentcore.progress import SILENT, Progress
from latentcore.prose import count

PERFECT_FIT = "the remaining rows fit perfectly"
_MOST_SIMULATED_CELLS = 100_000


def remove_outside_intervals(
    subset: SubsetFit,
    level: float,
    min_removed: int,
    max_iter: int,
    name_loss: Callable[[np.ndarray], str] = lambda kept: "leave a coefficient undetermined",
    progress: Progress = SILENT,
) -> Search:
    """Run the rounds. `name_loss` words what keeping only some rows would do to the model."""
    iteration = np.zeros(len(subset.y), dtype=np.intp)
    rounds: list[Round] = []

    def current() -> Round:
        return Round(subset.fit, float(t_quantile(level, subset.fit.df)) * subset.fit.sigma)

    def stop(reason: str, early: bool = False) -> Search:
        return Search(iteration, rounds, current(), reason, early)

    for number in range(1, max_iter + 1):
        progress(number / (number + 10), f"Round {number}")
        this = current()
        if is_perfect(this.fit):
            return stop(PERFECT_FIT, early=True)
        outside = subset.outside_band(this.reach)
        if not len(outside):
            return stop(f"round {number} found no row outside the band")
        kept = subset.kept.copy()
        kept[outside] = False
        if this.fit.df - len(outside) < 2:
            return stop(f"round {number} would leave too few rows to fit", early=True)
        if not subset.move_to(kept):
            return stop(f"round {number} would {name_loss(kept)}", early=True)
        iteration[outside] = number
        rounds.append(replace(this, n_removed=len(outside)))
        if len(outside) < min_removed:
            return stop(f"round {number} removed fewer than {count(min_removed, 'row')}")
    return stop(f"the limit of {count(max_iter, 'round')} was reached", early=True)


def removed_in_the_limit(n_rows: int, df: int, level: float, min_removed: int, max_iter: int) -> float:
    """Rows removed from a large Gaussian sample: each round cuts at a multiple of what the last cut left."""
    multiple, variance, share_removed = float(t_quantile(level, df)), 1.0, 0.0
    for _ in range(max_iter):
        cut = multiple * np.sqrt(variance)
        before, share_removed = share_removed, float(2 * special.ndtr(-cut))
        variance = special.chdtr(3, cut**2) / special.chdtr(1, cut**2)
        if n_rows * (share_removed - before) < max(min_removed, 1):
            break
    return n_rows * share_removed


def _removed_from_noise(
    basis: Floats, level: float, min_removed: int, max_iter: int, seeds: list[list[int]]
) -> list[int]:
    n_rows, p = len(basis), len(basis.T)
    counts = []
    for seed in seeds:
        noise = np.random.default_rng(seed).standard_normal(n_rows)
        effects = basis.T @ noise
        rss = max(float(noise @ noise - effects @ effects), 0.0)
        fit = LeastSquares(np.arange(p), np.zeros(p), np.eye(p), effects, 0.0, rss, n_rows, 1.0)
        search = remove_outside_intervals(
            SubsetFit(basis, noise, False, fit, basis), level, min_removed, max_iter
        )
        counts.append(int(np.count_nonzero(search.iteration)))
    return counts


def removed_from_clean_data(
    basis: Floats, level: float, min_removed: int, max_iter: int, seed: int
) -> tuple[float, float, float]:
    """Mean, 5th and 95th percentile of the rows removed when these predictors get pure Gaussian noise."""
    n_rows, p = len(basis), len(basis.T)
    if n_rows * p > _MOST_SIMULATED_CELLS and n_rows > 20 * p:
        mean = removed_in_the_limit(n_rows, n_rows - p, level, min_removed, max_iter)
        # Each round's luck carries into the next, which about doubles the binomial spread.
        margin = 2 * stats.norm.ppf(0.95) * np.sqrt(mean)
        return mean, max(mean - margin, 0.0), mean + margin
    n_tables = int(np.clip(4 * _MOST_SIMULATED_CELLS / (n_rows * p), 10 if p > 100 else 25, 100))
    seeds = [[seed, table] for table in range(n_tables)]
    # These fits are mostly interpreter time, so a small table gains nothing from being split among workers.
    tasks = [seeds[part] for part in blocks(n_tables, 1_000_000 // (n_rows * p))]
    counts = np.concatenate(
        run_tasks(partial(_removed_from_noise, basis, level, min_removed, max_iter), tasks)
    )
    low, high = np.quantile(counts, [0.05, 0.95])
    return float(np.mean(counts)), float(low), float(high)
