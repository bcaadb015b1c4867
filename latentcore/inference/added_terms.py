"""Whether some columns add to a model, by a test that withstands uneven noise and allows for the roles."""

from dataclasses import dataclass

import numpy as np

from latentcore.arrays import Floats
from latentcore.design.roles import Cases
from latentcore.inference.covariance import sandwich, wald_test


@dataclass(frozen=True, eq=False)
class Addition:
    """fitted (n,): what the columns add to the fit. gain: the share of the residual variation that this explains."""

    fitted: Floats
    gain: float
    p_value: float


def new_directions(basis: Floats, columns: Floats, cases: Cases) -> Floats:
    """(n, q) an orthonormal basis for what `columns` (n, k) hold beyond the orthonormal `basis` (n, p)."""
    if not columns.shape[1]:
        return columns
    mass = 1.0 if cases.mass is None else cases.mass[:, None]
    lengths = np.sqrt((mass * columns**2).sum(axis=0))
    left = columns / np.where(lengths > 0, lengths, 1.0)
    left = left - basis @ (basis.T @ (mass * left))
    spreads, axes = np.linalg.eigh(left.T @ (mass * left))
    is_real = spreads > 1e-12
    return left @ (axes[:, is_real] / np.sqrt(spreads[is_real]))


def try_adding(basis: Floats, residuals: Floats, columns: Floats, cases: Cases) -> Addition:
    """Add `columns` to the least-squares fit with that `basis` and those `residuals`. The test is HC3's, or CR2's."""
    new = new_directions(basis, columns, cases)
    n_added, width = new.shape[1], basis.shape[1] + new.shape[1]
    pulls = residuals if cases.mass is None else residuals * cases.mass
    effects, total = pulls @ new, float(pulls @ residuals)
    if not n_added or cases.n - width < 3 or total <= 0:
        return Addition(np.zeros(len(basis)), 0.0, 1.0)
    fitted = new @ effects
    covariance = sandwich(
        np.hstack([basis, new]), residuals - fitted, cases, np.eye(width)[-n_added:], hc3=True
    )
    p_value = wald_test(effects, covariance.matrix[-n_added:, -n_added:], covariance.df)[1]
    return Addition(fitted, min(float(effects @ effects) / total, 1.0), 1.0 if np.isnan(p_value) else p_value)
