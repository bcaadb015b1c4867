"""The linear model under the horseshoe prior, by Gibbs sampling with Makalic and Schmidt's auxiliaries."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from latentcore.arrays import Floats, blocks, sample_positions
from latentcore.design import Design
from latentcore.design.encoder import Encoder, Values
from latentcore.errors import InputError
from latentcore.inference.folds import describe_folds, make_folds
from latentcore.parallel import run_tasks, stop_if_cancelled
from latentcore.posterior.stage import (
    N_FOLDS,
    FirstStage,
    HeldOut,
    chain_diagnostics,
    rows_to_keep,
)
from latentcore.progress import Progress

MOST_SLOPES = 500
_CHAINS, _DRAWS_A_FOLD = 4, 60


def gibbs(moments: Floats, n_kept: int, seed: list[int]) -> tuple[Floats, Floats, Floats]:
    """One chain for each of the (C, p + 2, p + 2) sums of (1, x, y)(1, x, y)'.

    The global scale is half-Cauchy(1 / sqrt(n)), Piironen and Vehtari's choice when half the slopes may matter.
    Returns (C, kept, p + 1) coefficients, with the unshrunk intercept first; (C, kept) noise variances; and the
    (C, p) mean slopes over every step, kept or not.
    """
    rng = np.random.default_rng(seed)
    n_chains, p = len(moments), moments.shape[1] - 2
    n_rows = moments[:, 0, 0]
    means = moments[:, 0, 1:] / n_rows[:, None]
    centred = moments[:, 1:, 1:] - n_rows[:, None, None] * means[:, :, None] * means[:, None, :]
    gram, pull, squares = centred[:, :p, :p], centred[:, :p, p], centred[:, p, p]
    thin, warm_up = (16, 500) if p <= 60 else (2, 300)
    local, local_mixer = 1 / rng.exponential(size=(2, n_chains, p))
    overall, overall_mixer = 1 / rng.exponential(size=(2, n_chains, 1))
    coefficients, noises = np.empty((n_chains, n_kept, p + 1)), np.empty((n_chains, n_kept))
    slopes, noise = np.empty((n_chains, p)), np.empty(n_chains)
    slope_sums = np.zeros((n_chains, p))
    identity, widest, shapes = np.eye(p), 1e10 / n_rows[:, None], ((n_rows - 1) / 2).tolist()
    total = warm_up + thin * n_kept
    for step in range(total):
        stop_if_cancelled()
        scale = np.sqrt((local * overall).clip(1e-20, widest))
        precision = gram * scale[:, :, None] * scale[:, None, :] + identity
        shocks, pulls = rng.standard_normal((n_chains, p)), scale * pull
        for c in range(n_chains):  # the noise is drawn with the slopes integrated out, which mixes faster
            root = lapack.dpotrf(precision[c].T, lower=True, overwrite_a=True, clean=False)[0]
            explained = lapack.dtrtrs(root, pulls[c], lower=True)[0]
            noise[c] = (
                max(squares[c] - explained @ explained, 1e-14 * n_rows[c]) / 2 / rng.standard_gamma(shapes[c])
            )
            slopes[c] = lapack.dtrtrs(root, explained + math.sqrt(noise[c]) * shocks[c], lower=True, trans=1)[
                0
            ]
        slopes *= scale
        if step >= warm_up:
            slope_sums += slopes
        energy = slopes**2 / (2 * noise[:, None])
        local = (1 / local_mixer + energy / overall) / rng.exponential(size=local.shape)
        overall = (1 / overall_mixer + (energy / local).sum(axis=1, keepdims=True)) / rng.gamma(
            (p + 1) / 2, size=overall.shape
        )
        local_mixer = (1 + 1 / local) / rng.exponential(size=local.shape)
        overall_mixer = (n_rows[:, None] + 1 / overall) / rng.exponential(size=overall.shape)
        if step >= warm_up and (step - warm_up) % thin == 0:
            intercept = rng.normal(means[:, p] - np.vecdot(means[:, :p], slopes), np.sqrt(noise / n_rows))
            coefficients[:, (step - warm_up) // thin] = np.column_stack([intercept, slopes])
            noises[:, (step - warm_up) // thin] = noise
    return coefficients, noises, slope_sums / (total - warm_up)


def _run_chains(task: tuple[Floats, int, list[int]]) -> tuple[Floats, Floats, Floats]:
    return gibbs(*task)


@dataclass(frozen=True, eq=False)
class _Draws:
    encoder: Encoder
    coefficients: Floats

    def __call__(self, values: Values) -> Floats:
        return self.coefficients @ self.encoder.fill(values, len(next(iter(values.values())))).T


def fit_horseshoe(design: Design, n_draws: int, seed: int, progress: Progress) -> FirstStage:
    """Sample the chains, and one more without each fold for the check."""
    n_rows, width = design.x.shape
    if width - 1 > MOST_SLOPES:
        raise InputError(
            f"The horseshoe takes at most {MOST_SLOPES} slopes, and this model has {width - 1:,}. Use fewer."
        )
    centre = np.append(design.x.mean(axis=0), design.y.mean())
    scale = np.append(design.x.std(axis=0), design.y.std())
    centre[0], scale[0] = 0.0, 1.0
    folds = make_folds(design.cases, N_FOLDS, np.random.default_rng(seed))
    by_fold = np.zeros((folds.max() + 1, width + 1, width + 1))
    for rows in blocks(n_rows, 50_000):
        z = (np.column_stack([design.x[rows], design.y[rows]]) - centre) / scale
        by_fold += [in_fold.T @ in_fold for in_fold in (z[folds[rows] == k] for k in range(len(by_fold)))]
    whole = by_fold.sum(axis=0)
    tasks = [
        (np.array([whole] * _CHAINS), -(-n_draws // _CHAINS), [seed, 0]),
        (whole - by_fold, _DRAWS_A_FOLD, [seed, 1]),
    ]
    (standard, noise, mean_slopes), (in_folds, _, _) = run_tasks(
        _run_chains, tasks, progress, "Sampling the horseshoe"
    )
    coefficients, fold_means = (
        estimates * scale[-1] / scale[:-1] for estimates in (standard, in_folds.mean(axis=1))
    )
    for estimates in (coefficients, fold_means):
        estimates[..., 0] += centre[-1] - estimates @ centre[:-1]
    sigma = scale[-1] * np.sqrt(noise)

    draws = coefficients.reshape(-1, width)[:n_draws]
    kept = sample_positions(n_rows, rows_to_keep(n_draws), seed)
    predictions = np.vecdot(design.x, fold_means[folds])
    watched = {
        "Noise (sigma)": sigma,
        **{name: coefficients[..., j] for j, name in enumerate(design.names)},
    }
    return FirstStage(
        name="horseshoe linear model",
        rows=kept,
        f=draws @ design.x[kept].T,
        sigma=sigma.ravel()[:n_draws],
        at=_Draws(design.encoder, draws),
        held_out=HeldOut(np.arange(n_rows), predictions, folds, describe_folds(design.cases, folds)),
        diagnostics=chain_diagnostics(watched),
        slopes=mean_slopes.mean(axis=0) * scale[-1] / scale[1:-1],
    )
