"""Linear summaries, whole and sparse."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lars_path_gram

from latentcore.arrays import Floats, Ints
from latentcore.design import Design
from latentcore.inference.coefficients import classical_table
from latentcore.inference.solve import least_squares
from latentcore.posterior.projection import Projection, Sums, Target, project

MOST_STEPS = 60


def linear_summary(
    target: Target, x: Floats, names: Sequence[str]
) -> tuple[Projection, pd.DataFrame, Floats]:
    """Project onto x (n, p), intercept first. Returns also each draw's coefficients, less aliased ones, and
    the posterior mean's centred fit."""
    fit = least_squares(x, target.mean, has_intercept=True)
    basis = fit.basis(x)[:, 1:]
    projection = project(target, Sums.of(target, basis))
    draws = projection.weights @ fit.to_coefficients[:, 1:].T
    draws[:, 0] += target.level
    return (
        projection,
        pd.DataFrame(draws, columns=[names[j] for j in fit.kept]),
        basis @ projection.weights.mean(axis=0),
    )


def credible_table(draws: pd.DataFrame) -> pd.DataFrame:
    low, high = np.quantile(draws, [0.025, 0.975], axis=0)
    columns = {"estimate": draws.mean(), "std_error": draws.std(), "ci_low": low, "ci_high": high}
    return pd.DataFrame({**columns, "probability_positive": (draws > 0).mean()}).rename_axis("term")


def ols_table(design: Design, rows: Ints, columns: Sequence[int]) -> pd.DataFrame | None:
    """Least squares on the data itself, or None if there are too few rows for it."""
    fit = least_squares(design.x[rows][:, list(columns)], design.y[rows], has_intercept=True)
    return classical_table(fit, [design.names[j] for j in columns]) if fit.df > 0 else None


def lasso_steps(target: Target, x: Floats, slopes: Floats | None) -> tuple[list[list[int]], list[Projection]]:
    """The adaptive lasso's sets of columns of x (n, p), without an intercept, in their order of entry.

    Columns are weighted by `slopes`, or else by those of the whole linear summary.
    """
    scale = x.std(axis=0)
    sums = Sums.of(target, (x - x.mean(axis=0)) / np.where(scale > 0, scale, np.inf))
    weights = np.abs(project(target, sums).weights.mean(axis=0) if slopes is None else slopes * scale)
    weights /= weights.max() or 1.0
    pull = weights * (sums.with_draws.mean(axis=0) if slopes is None else sums.gram @ (slopes * scale))
    # Scaled up, because the path otherwise ends at an absolute threshold before the weakest columns enter.
    pull *= 1e8 / (np.abs(pull).max() or 1.0)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        path = lars_path_gram(
            pull,
            sums.gram * np.outer(weights, weights) * 1e4,
            n_samples=1,
            method="lasso",
            max_iter=4 * MOST_STEPS,
        )[2]
    entered = (path != 0).argmax(axis=1)
    steps: list[list[int]] = []
    for active in (np.flatnonzero(column) for column in path.T):
        if len(active) == len(steps) + 1 <= min(MOST_STEPS, len(x) - 2):
            steps.append(sorted(active.tolist(), key=entered.__getitem__))
    return steps, [project(target, sums.keeping(step)) for step in steps]
