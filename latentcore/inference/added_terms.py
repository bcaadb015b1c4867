"""Whether some columns add to a model, by a test that withstands uneven noise and allows for the roles."""

from dataclasses import dataclass

import numpy as np

from latentcore.arrays import Floats
from latentcore.design.roles import Cases
from latentcore.inference.covariance import sandwich, wald_test


@dataclass(frozen=True, eq=False)
class Addition:
    """What some further columns do for a fit.

    fitted (n,): what the columns add to the fit. gain: the share of the residual variation that this explains.
    """

    fitted: Floats
    gain: float
    p_value: float


def new_directions(basis: Floats, columns: Floats, cases: Cases) -> Floats:
    """(n, q) an orthonormal basis for what `columns` (n, k) hold beyond the orthonormal `basis` (n, p)."""
    if not columns.shape[1]:
        return columns

    def weighted(rows: Floats) -> Floats:
        return rows if cases.mass is None else rows * cases.mass

    left = columns.T  # a column to a row, since passes over long rows are the fast ones
    lengths = np.sqrt(np.einsum("ij,ij->i", weighted(left), left))
    left = left / np.where(lengths > 0, lengths, 1.0)[:, None]
    if basis.shape[1]:
        left -= (weighted(left) @ basis) @ basis.T
    spreads, axes = np.linalg.eigh(weighted(left) @ left.T)
    is_real = spreads > 1e-12
    return ((axes[:, is_real] / np.sqrt(spreads[is_real])).T @ left).T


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
