"""The least-squares or logistic fit of a whole design, where every method starts."""

from dataclasses import replace

import numpy as np
import pandas as pd

from latentcore.arrays import Floats
from latentcore.design.build import Design, require_rows, require_varying_outcome
from latentcore.errors import InputError
from latentcore.inference.coefficients import coefficient_table, fit_table, sandwich_table
from latentcore.inference.covariance import sandwich, typical_df
from latentcore.inference.logistic import Logit, fit_logit
from latentcore.inference.solve import ALIAS_TOLERANCE, LeastSquares, least_squares
from latentcore.prose import listing, quoted

# About half of a float's digits are gone at this condition number.
_ILL_CONDITIONED = 1e8


def is_perfect(fit: LeastSquares) -> bool:
    """Whether the residuals are rounding error in the outcome or in the terms that add up to it."""
    outcome = np.sqrt(fit.effects @ fit.effects + fit.n_rows * fit.y_centre**2)
    offsets = np.sqrt(fit.n_rows) * np.abs(fit.centre) @ np.abs(fit.coefficients)
    return bool(np.sqrt(fit.rss) <= 1e-14 * (outcome + offsets))


def alias_warnings(design: Design, fit: LeastSquares) -> list[str]:
    """Name each dropped column, and what it repeats."""
    aliased = np.setdiff1d(np.arange(len(design.columns)), fit.kept)
    names = design.names
    constant = [
        j for j in aliased if np.ptp(design.x[:, j]) <= ALIAS_TOLERANCE * np.abs(design.x[:, j]).max()
    ]
    repeated = [j for j in aliased if j not in constant]
    warnings = []
    if constant:
        warnings.append(
            f"Dropped {listing((quoted(names[j]) for j in constant), 12)}: constant in the rows used."
        )
    if len(repeated) == 1:
        column = design.x[:, repeated[0]]
        weights = fit.whitener @ (
            fit.basis(design.x).T @ (column if design.cases.mass is None else column * design.cases.mass)
        )
        shares = np.abs(weights) * design.x[:, fit.kept].std(axis=0) / column.std()
        twins = listing(quoted(names[j]) for j in fit.kept[shares > 1e-6])
        warnings.append(
            f"Dropped {quoted(names[repeated[0]])}: it is aliased with (an exact function of) {twins}."
        )
    elif repeated:
        dropped = listing((quoted(names[j]) for j in repeated), 12)
        warnings.append(f"Dropped {dropped}: each is aliased with (an exact function of) earlier terms.")
    return warnings


def fit_pooled(design: Design) -> tuple[Design, LeastSquares]:
    """Fit all rows. Returns the design without its aliased columns, which its warnings then name."""
    fit = least_squares(design.x, design.y, design.formula.has_intercept, design.cases)
    if fit.df < 1:
        require_rows(design, len(design.columns) + 1, f"a fit of {len(design.columns):,} coefficients")
    if design.formula.has_intercept or not design.y.any():
        require_varying_outcome(design)
    if not len(fit.kept):
        raise InputError(f"{listing(map(quoted, design.names))}: every value is 0. Choose other predictors.")
    warnings = [*design.warnings, *alias_warnings(design, fit)]
    if fit.condition > _ILL_CONDITIONED:
        warnings.append(
            f"The predictors are ill-conditioned (condition number {fit.condition:.1e}): only about "
            f"{max(0, int(16 - np.log10(fit.condition)))} digits of each coefficient can be trusted. "
            "Centre a predictor before raising it to powers, or use fewer terms."
        )
    reduced = replace(design.keeping(fit.kept), warnings=warnings)
    return reduced, replace(fit, kept=np.arange(len(fit.kept)))


def pooled_table(design: Design) -> pd.DataFrame | None:
    """The coefficient table of the fit of all rows, less aliased terms. None if no residual is left to judge by."""
    fit = least_squares(design.x, design.y, design.formula.has_intercept, design.cases)
    return fit_table(fit, design.x, design.y, design.cases, design.names) if fit.df > 0 else None


def logistic_parts(
    design: Design, coordinates: LeastSquares, basis: Floats, logit: Logit, level: float
) -> tuple[pd.DataFrame, Floats, float]:
    """The coefficient table, the effects' covariance, and the degrees of freedom of intervals."""
    estimates, mapping = coordinates.to_coefficients @ logit.effects, coordinates.to_coefficients @ logit.root
    if design.cases.is_simple_sample:
        table = coefficient_table(design.names, estimates, np.linalg.norm(mapping, axis=1), np.inf, level)
        return table, logit.root @ logit.root.T, np.inf
    spread, is_yes = np.sqrt(logit.variances), design.y == design.y.max()
    covariance = sandwich(
        basis @ logit.root * spread[:, None], (is_yes - logit.probabilities) / spread, design.cases, mapping
    )
    table = sandwich_table(design.names, estimates, mapping, covariance, level)
    return table, logit.root @ covariance.matrix @ logit.root.T, typical_df(covariance.df)


def pooled_logit_table(design: Design) -> pd.DataFrame | None:
    """As `pooled_table`, in log odds of the higher outcome."""
    coordinates = least_squares(design.x, design.y, design.formula.has_intercept, design.cases)
    if coordinates.df <= 0 or not np.ptp(design.y):
        return None
    basis = coordinates.basis(design.x)
    logit = fit_logit(basis, design.y == design.y.max(), design.cases.mass)
    return logistic_parts(design.keeping(coordinates.kept), coordinates, basis, logit, 0.95)[0]
