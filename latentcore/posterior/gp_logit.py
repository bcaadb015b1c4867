"""A Gaussian process on the log odds of a yes, by Laplace's approximation.

On the kernel's low-rank factor, the posterior's mode is a logistic fit with a ridge of 1.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import linalg, special

from latentcore.arrays import Bools, Floats, Ints, sample_positions
from latentcore.design import Design
from latentcore.inference.links import LOGIT
from latentcore.posterior import gp
from latentcore.posterior.inputs import Inputs, take
from latentcore.posterior.kernel import Kernel, tune_kernel
from latentcore.posterior.stage import FirstStage, HeldOut, rows_to_keep
from latentcore.progress import SILENT, Progress

_MOST_STEPS, _SETTLED, _TUNINGS = 50, 1e-8, 3
# A row's outcome is never taken to be surer than this variance when tuning, or one surprise would rule the kernel.
_LEAST_VARIANCE = 0.01


def _base_log_odds(y: Floats) -> float:
    return float(special.logit((y.sum() + 0.5) / (len(y) + 1)))


def ridge_logit(features: Floats, y: Floats, base: float) -> tuple[Floats, Floats]:
    """The likeliest weights under a standard Gaussian prior, and the information in the data at them."""

    def loss(weights: Floats) -> float:
        return float(
            weights @ weights / 2 - special.log_expit((2 * y - 1) * (base + features @ weights)).sum()
        )

    weights = np.zeros(features.shape[1])
    for _ in range(_MOST_STEPS):
        chances = special.expit(base + features @ weights)
        scaled = features * np.sqrt(chances * (1 - chances))[:, None]
        information, pull = scaled.T @ scaled, (y - chances) @ features - weights
        step = linalg.cho_solve(linalg.cho_factor(information + np.eye(len(pull))), pull)
        if step @ pull < _SETTLED * len(y):
            break
        before = loss(weights)
        while loss(weights + step) > before:
            step /= 2
        weights = weights + step
    return weights, information


def _condition(kernel: Kernel, x: Floats, y: Floats, seed: int) -> tuple[gp.Process, Floats]:
    """The approximate posterior, as that of a process with a noise of 1; and its features at x, on its axes."""
    process, factor = gp.span(kernel, x, seed, SILENT)
    features = np.hstack([factor.T, kernel.linear_features(x)])
    weights, information = ridge_logit(features, y, _base_log_odds(y))
    spreads, axes = np.linalg.eigh(information)
    spreads = np.maximum(spreads, 0.0)
    return replace(
        process, axes=axes, spreads=spreads, pulls=(spreads + 1) * (weights @ axes)
    ), features @ axes


def _tune(x: Floats, y: Floats, owner: Ints, seed: int, progress: Progress) -> Kernel:
    """In turns: fit, and tune the kernel on that fit's working outcome, which is Gaussian with known noise."""
    base, kernel = _base_log_odds(y), None
    f: Floats = np.zeros(len(y))
    for turn in range(_TUNINGS):
        if kernel is not None:
            process, turned = _condition(kernel, x, y, seed)
            f = process.moments(turned, 1.0)[0]
        chances = special.expit(base + f)
        noise = 1 / np.maximum(chances * (1 - chances), _LEAST_VARIANCE)
        stretch = progress.between(turn / _TUNINGS, (turn + 1) / _TUNINGS)
        kernel = tune_kernel(x, f + (y - chances) * noise, owner, seed, stretch, noise, kernel)
    assert kernel is not None
    return kernel


def _mean_probability(mean: Floats, variance: Floats) -> Floats:
    """Of Gaussian log odds, by MacKay's approximation."""
    return special.expit(mean / np.sqrt(1 + np.pi * variance / 8))


def _predict_fold(
    x: Floats, y: Floats, owner: Ints, kernel: Kernel | None, seed: int, is_held: Bools
) -> Floats:
    seen_x, seen_y = x[~is_held], y[~is_held]
    process = _condition(kernel or _tune(seen_x, seen_y, owner, seed, SILENT), seen_x, seen_y, seed)[0]
    mean, variance = process.moments(process.features(x[is_held]) @ process.axes, 1.0)
    return _mean_probability(_base_log_odds(seen_y) + mean, variance)


def _left_out_in_turn(log_odds: Floats, variance: Floats, y: Floats) -> Floats:
    """Each row's probability, one Newton step back from having seen it."""
    chances = special.expit(log_odds)
    unseen = variance / np.maximum(1 - chances * (1 - chances) * variance, 1e-9)
    return _mean_probability(log_odds - unseen * (y - chances), unseen)


def fit_gp_logit(design: Design, inputs: Inputs, n_draws: int, seed: int, progress: Progress) -> FirstStage:
    """As `fit_gp`, for a design whose outcome is 0 or 1."""
    rows = sample_positions(len(design.y), min(gp.PIVOT_ROWS, rows_to_keep(n_draws)), seed)
    x, y = inputs.matrix(take(design.values, rows)), design.y[rows]
    kernel = _tune(x, y, inputs.owner, seed, progress.between(0, 0.6))
    (process, turned), base = _condition(kernel, x, y, seed), _base_log_odds(y)
    weights = process.draw_weights(np.ones(n_draws), np.random.default_rng([seed, 2]))
    if (is_small := gp.needs_retuning(len(y), inputs)) or design.cases.clusters is not None:
        predict = partial(_predict_fold, x, y, inputs.owner, None if is_small else kernel, seed)
        held_out = gp.cross_validate(design, rows, predict, seed, progress.between(0.6, 1))
    else:
        mean, variance = process.moments(turned, 1.0)
        held_out = HeldOut(
            rows, _left_out_in_turn(base + mean, variance, y), None, "each row left out in turn"
        )
    is_sampled = len(rows) < len(design.y)
    return FirstStage(
        name="Gaussian process",
        rows=rows,
        f=base + weights @ turned.T,
        sigma=np.full(n_draws, LOGIT.noise_sd),
        at=gp.Draws(process, inputs, weights, base, 1.0, seed),
        held_out=held_out,
        tables={"kernel": gp.kernel_table(kernel, inputs, 1.0).assign(noise_sd=LOGIT.noise_sd)},
        warnings=[f"The Gaussian process was fitted to a random {len(rows):,} of the rows."] * is_sampled,
        link=LOGIT,
    )
