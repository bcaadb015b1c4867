"""Linear summaries, whole and sparse."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lars_path_gram

from latentcore import prose
from latentcore.arrays import Floats, Ints
from latentcore.design import Design
from latentcore.errors import InputError
from latentcore.inference.coefficients import classical_table
from latentcore.inference.links import LOGIT, Link
from latentcore.inference.pooled import pooled_logit_table
from latentcore.inference.solve import least_squares
from latentcore.posterior.projection import Projection, Sums, Target, project
from latentcore.posterior.regions import Region

MOST_STEPS = 60

# The path's last steps, among terms that add nothing, set these off. `catch_warnings` is not safe among threads.
warnings.filterwarnings("ignore", "Regressors in active set|Early stopping the lars path", ConvergenceWarning)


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


def ols_table(
    design: Design, rows: Ints, columns: Sequence[int], link: Link | None = None
) -> pd.DataFrame | None:
    """One regression on the data itself. None if there are too few rows for it, or it is on another scale."""
    if link is not None:
        return pooled_logit_table(design.subset(rows).keeping(columns)) if link is LOGIT else None
    fit = least_squares(design.x[rows][:, list(columns)], design.y[rows], has_intercept=True)
    return classical_table(fit, [design.names[j] for j in columns]) if fit.df > 0 else None


def in_probability(table: pd.DataFrame, design: Design, x: Floats, link: Link) -> pd.DataFrame:
    """A linear summary's table with each slope as an average change in probability over the rows x."""
    columns = [design.names.index(term) for term in table.index]
    effects = link.average_effects(design.keeping(columns), x[:, columns], table["estimate"].to_numpy())
    return table.assign(in_probability=[np.nan, *effects[1:]])


def summary_fields(
    design: Design, region: Region, terms: list[str] | None, is_whole: bool, link: Link | None
) -> tuple[dict[str, Any], Floats, list[str]]:
    """What a linear `Summary` has, the posterior mean's centred fit, and warnings."""
    names = design.names
    if unknown := [term for term in terms or () if term not in names]:
        raise InputError(
            f"terms has {prose.quoted(unknown[0])}, but the model's are "
            f"{prose.listing(map(prose.quoted, names[1:]), 10)}."
        )
    everything = list(range(len(names)))
    chosen = [j for j in everything if not j or terms is None or names[j] in terms]
    if is_whole and len(chosen) >= len(region.target.mean):
        raise InputError(
            f"A linear summary of all {len(chosen) - 1:,} terms needs more rows than that. Use the sparse path."
        )
    projection, draws, fitted = linear_summary(
        region.target, region.matrix(design)[:, chosen], [names[j] for j in chosen]
    )
    if draws.shape[1] < 2:
        raise InputError(
            "No term of the summary varies in these rows. Widen the region, or choose other terms."
        )
    dropped = [prose.quoted(names[j]) for j in chosen if names[j] not in draws]
    table = credible_table(draws)
    fields = {
        "r2": projection.r2,
        "phi": projection.phi,
        "coefficients": in_probability(table, design, region.matrix(design), link) if link else table,
        "coefficient_draws": draws,
        "ols": ols_table(design, region.rows, everything, link),
        "refit": ols_table(design, region.rows, chosen, link) if chosen != everything else None,
    }
    if not dropped:
        return fields, fitted, []
    return fields, fitted, [f"Left out {prose.listing(dropped)}: constant or aliased in this region."]


def lasso_steps(target: Target, x: Floats, slopes: Floats | None) -> tuple[list[list[int]], list[Projection]]:
    """The adaptive lasso's sets of columns of x (n, p), without an intercept, in their order of entry.

    Each has its projection, in the columns' own units.
    They are weighted by `slopes`, or else by those of the whole linear summary.
    """
    scale = x.std(axis=0)
    sums = Sums.of(target, (x - x.mean(axis=0)) / np.where(scale > 0, scale, np.inf))
    weights = np.abs(project(target, sums).weights.mean(axis=0) if slopes is None else slopes * scale)
    weights /= weights.max() or 1.0
    pull = weights * (sums.with_draws.mean(axis=0) if slopes is None else sums.gram @ (slopes * scale))
    # Scaled up, because the path otherwise ends at an absolute threshold before the weakest columns enter.
    pull *= 1e8 / (np.abs(pull).max() or 1.0)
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
    projections = [project(target, sums.keeping(step)) for step in steps]
    return steps, [
        replace(fit, weights=fit.weights / scale[step]) for fit, step in zip(projections, steps, strict=True)
    ]
