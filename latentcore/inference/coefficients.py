"""Standard errors, tests and intervals around a least-squares fit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from latentcore.arrays import Floats
from latentcore.inference.solve import LeastSquares

# A row with leverage this close to 1 decides a coefficient alone, and has no residual to judge it by.
FULL_LEVERAGE = 1 - 1e-10


def t_quantile(level: float, df: float | Floats) -> Floats:
    """Half-width, in standard errors, of a two-sided interval."""
    return -special.stdtrit(df, (1 - level) / 2)


def coefficient_table(
    terms: Sequence[str] | pd.Index,
    estimate: Floats,
    std_error: Floats,
    df: float | Floats,
    level: float = 0.95,
) -> pd.DataFrame:
    """The table that every method uses for coefficients: t tests and intervals, a row a term."""
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic = estimate / std_error
    margin = t_quantile(level, df) * std_error
    columns = {
        "estimate": estimate,
        "std_error": std_error,
        "statistic": statistic,
        "p_value": 2 * special.stdtr(df, -np.abs(statistic)),
        "ci_low": estimate - margin,
        "ci_high": estimate + margin,
    }
    return pd.DataFrame(columns, index=terms if isinstance(terms, pd.Index) else pd.Index(terms, name="term"))


def leverage(basis: Floats) -> Floats:
    """(n,) x (X'X)^-1 x' for rows in the orthonormal basis."""
    return np.einsum("ij,ij->i", basis, basis)


def hc3_covariance(basis: Floats, residuals: Floats) -> Floats:
    """(p, p) HC3 covariance of the effects. Rows with full leverage add nothing."""
    hat = leverage(basis)
    inflated = np.divide(residuals, 1 - hat, out=np.zeros(len(hat)), where=hat < FULL_LEVERAGE)
    weighted = basis * inflated[:, None]
    return weighted.T @ weighted


def standard_errors(fit: LeastSquares, effect_covariance: Floats) -> Floats:
    mapping = fit.to_coefficients
    return np.sqrt(np.maximum(np.einsum("ij,ij->i", mapping @ effect_covariance, mapping), 0.0))


def classical_table(fit: LeastSquares, names: Sequence[str], level: float = 0.95) -> pd.DataFrame:
    """The usual coefficient table. `names` covers all the matrix's columns, aliased ones too."""
    std_error = fit.sigma * np.linalg.norm(fit.to_coefficients, axis=1)
    return coefficient_table([names[j] for j in fit.kept], fit.coefficients, std_error, fit.df, level)
