"""A new row's outcome, with an interval that allows for not knowing its group."""

import numpy as np
from scipy import special

from latentcore.arrays import Floats, blocks
from latentcore.dogr.mixture import Mixture, regressor_covariances
from latentcore.dogr.sweep import memberships
from latentcore.inference.coefficients import t_quantile
from latentcore.inference.mixtures import mixture_interval

_DRAWS, _ROWS_A_BLOCK = 400, 2_000


def outcome_interval(mixture: Mixture, z: Floats, level: float) -> Floats:
    """(2, n) quantiles of the mixture for one more outcome at z (d, n). Each component is widened as far as the
    prediction interval of its own regression would be."""
    sizes, means = mixture.sizes, mixture.means
    normal = regressor_covariances(mixture.covariances, means, sizes, mixture.layout.ridge)
    away = z[1:-1] - means[:, 1:-1, None]
    leverage = (1 + (away * np.linalg.solve(normal, away)).sum(axis=1)) / sizes[:, None]
    df = np.maximum(sizes - mixture.layout.n_coefficients, 1.0)
    widening = t_quantile(level, df) / t_quantile(level, np.inf) * np.sqrt(sizes / df)
    scales = (widening * np.sqrt(mixture.noise))[:, None] * np.sqrt(1 + leverage)
    return mixture_interval(
        memberships(mixture, z, with_outcome=False)[0], mixture.expected(z), scales, level
    )


def probability_interval(mixture: Mixture, covariance: Floats, z: Floats, level: float) -> Floats:
    """(2, n) for the probability of a yes, over draws of the coefficients with that (K q, K q) covariance."""
    spreads, axes = np.linalg.eigh(covariance)
    shocks = (
        np.random.default_rng(0).standard_normal((_DRAWS // 2, len(axes)))
        @ (axes * np.sqrt(spreads.clip(0))).T
    )
    draws = mixture.coefficients + np.vstack([shocks, -shocks]).reshape(_DRAWS, *mixture.coefficients.shape)
    ends = np.empty((2, z.shape[1]))
    for rows in blocks(z.shape[1], _ROWS_A_BLOCK):
        shares = memberships(mixture, z[:, rows], with_outcome=False)[0]
        chances = (shares * special.expit(draws @ z[:-1, rows])).sum(axis=1)
        ends[:, rows] = np.quantile(chances, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return ends
