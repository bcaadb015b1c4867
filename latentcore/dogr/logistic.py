"""Components with a logistic regression each, for a yes/no outcome, which is the last entry of z as 0 or 1.

A start's state is its (K, d, d) moments with one more row: each component's coefficients times its size, so that
the whole state scales with the number of rows and can be extrapolated as one.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from latentcore.arrays import Bools, Floats, blocks
from latentcore.dogr.mixture import Layout, Mixture, maximize
from latentcore.dogr.sweep import normalize

# A Gaussian prior with a standard deviation of 5 on each standardised coefficient. Without it, a component whose
# rows happen to separate would have no finite maximum.
_PRECISION = 0.04
_LEAST_OF_EITHER = 5.0
_LONGEST_STEP = 2.0
_BLOCK_CELLS = 400_000


@dataclass(frozen=True, eq=False)
class LogisticMixture(Mixture):
    """Its `coefficients` are in log odds, and its `noise` is NaN."""

    @property
    def precisions(self) -> Floats:
        """(d - 1,) of the prior on a component's coefficients."""
        return _PRECISION + self.layout.ridge * (np.arange(self.layout.n_coefficients) > 0)

    @property
    def penalty(self) -> Floats:
        return 0.5 * (self.coefficients**2 @ self.precisions).sum(axis=-1)

    @property
    def single_valued(self) -> Bools:
        """Components of nearly all yes, or all no: they only repeat the outcome."""
        rates = self.means[..., -1]
        return self.sizes * np.minimum(rates, 1 - rates) < _LEAST_OF_EITHER

    def expected(self, z: Floats) -> Floats:
        return special.expit(self.coefficients @ z[:-1])

    def log_densities(self, z: Floats, with_outcome: bool = True) -> Floats:
        alone = super().log_densities(z, with_outcome=False)
        return (
            alone + special.log_expit(self.coefficients @ (z[:-1] * (2 * z[-1] - 1)))
            if with_outcome
            else alone
        )

    def information(self, z: Floats, shares: Floats) -> Floats:
        """(..., K, d - 1, d - 1) what rows with those memberships say of the coefficients, without the prior."""
        chances = self.expected(z)
        return _weighted_products(shares * chances * (1 - chances), z[:-1])


def _weighted_products(weights: Floats, z: Floats) -> Floats:
    return (z * weights[..., None, :]) @ z.T


def _state(moments: Floats, coefficients: Floats) -> Floats:
    row = np.concatenate([coefficients, np.zeros_like(coefficients[..., :1])], axis=-1) * moments[..., :1, 0]
    return np.concatenate([moments, row[..., None, :]], axis=-2)


def first_state(moments: Floats, layout: Layout) -> Floats:
    """From moments alone: near one half, a logistic curve is a quarter as steep as its log odds."""
    lines = maximize(moments, layout).coefficients
    return _state(moments, 4 * lines - 2 * (np.arange(layout.n_coefficients) == 0))


def from_state(state: Floats, layout: Layout) -> LogisticMixture:
    shapes = maximize(state[..., :-1, :], layout)
    own: dict[str, Any] = {
        "coefficients": state[..., -1, :-1] / shapes.sizes[..., None],
        "noise": shapes.noise * np.nan,
    }
    return LogisticMixture(**vars(shapes) | own)


def advance(z: Floats, layout: Layout, state: Floats) -> tuple[Floats, Floats]:
    """An E-step, and one Newton step for each component. Returns the (S,) objectives, and the next state."""
    mixture = from_state(state, layout)
    objective, moments = -mixture.penalty, np.zeros_like(state[..., :-1, :])
    pull = -mixture.coefficients * mixture.precisions
    information = np.zeros_like(moments[..., 1:, 1:]) + np.diag(mixture.precisions)
    for rows in blocks(z.shape[1], max(256, _BLOCK_CELLS // mixture.means.size)):
        part = z[:, rows]
        shares = mixture.log_densities(part)
        objective += normalize(shares)
        moments += _weighted_products(shares, part)
        pull += (shares * (part[-1] - mixture.expected(part))) @ part[:-1].T
        information += mixture.information(part, shares)
    step = np.linalg.solve(information, pull[..., None])[..., 0]
    # Far from the maximum, Newton's step can overshoot without bound.
    reach = np.sqrt(
        np.einsum("...i,...ij,...j", step, moments[..., :-1, :-1], step).clip(0)
        / np.maximum(moments[..., 0, 0], 1e-8)
    )
    step /= np.maximum(reach / _LONGEST_STEP, 1.0)[..., None]
    return objective, _state(moments, mixture.coefficients + step)
