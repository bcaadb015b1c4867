"""Logistic regression by Newton's method, in an orthonormal basis."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from latentcore.arrays import Bools, Floats

_MOST_STEPS = 100
# In log odds. At a maximum the last step is next to nothing, while a separated row still moves by about 1.
_STILL_MOVING = 0.05
_CERTAIN = 18.0


@dataclass(frozen=True, eq=False)
class Logit:
    """A fitted logistic regression.

    effects (p,): on the basis. log_odds (n,). root (p, p): times its transpose, the effects' covariance.
    separated (n,): rows whose probability runs off to 0 or 1, as the effects go on along `drift` (p,).
    """

    effects: Floats
    log_odds: Floats
    root: Floats
    deviance: float
    separated: Bools
    drift: Floats

    @property
    def probabilities(self) -> Floats:
        return special.expit(self.log_odds)

    @property
    def variances(self) -> Floats:
        return _variances(self.log_odds)


def _variances(log_odds: Floats) -> Floats:
    return np.maximum(special.expit(log_odds) * special.expit(-log_odds), 1e-100)


def _deviance(signs: Floats, log_odds: Floats, mass: Floats) -> float:
    return float(-2 * mass @ special.log_expit(signs * log_odds))


def fit_logit(basis: Floats, is_yes: Bools, mass: Floats | None = None) -> Logit:
    """Maximum likelihood for outcomes `is_yes` (n,) on a basis (n, p), each row counted `mass` times."""
    mass = np.ones(len(basis)) if mass is None else mass
    signs = np.where(is_yes, 1.0, -1.0)
    effects: Floats = np.zeros(basis.shape[1])
    log_odds = basis @ effects
    deviance = _deviance(signs, log_odds, mass)
    for _ in range(_MOST_STEPS):
        scaled = basis * np.sqrt(mass * _variances(log_odds))[:, None]
        spreads, axes = np.linalg.eigh(scaled.T @ scaled)
        root = axes / np.sqrt(np.maximum(spreads, 1e-15 * spreads[-1]))
        step = root @ ((mass * signs * special.expit(-signs * log_odds)) @ basis @ root)
        moves = basis @ step
        length = 1.0
        while (reached := _deviance(signs, log_odds + length * moves, mass)) > deviance * (
            1 + 1e-13
        ) and length > 1e-6:
            length /= 2
        effects, log_odds, gain, deviance = (
            effects + length * step,
            log_odds + length * moves,
            deviance - reached,
            reached,
        )
        is_moving, is_certain = np.abs(moves) > _STILL_MOVING, signs * log_odds > _CERTAIN
        only_runs_off = is_moving.any() and is_certain[is_moving].all() and gain < 1e-8 * (1 + deviance)
        if np.abs(moves).max() < 1e-7 or gain <= 0 or only_runs_off:
            break
    return Logit(effects, log_odds, root, deviance, is_moving & is_certain, step)
