"""Standard errors, tests and intervals around a least-squares fit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from latentcore import prose
from latentcore.arrays import Floats
from latentcore.design.roles import Cases
from latentcore.inference.covariance import Covariance, sandwich
from latentcore.inference.solve import LeastSquares

# Above this share, a coefficient rests on a single cluster, whose noise cannot be judged.
MOST_UNSEEN = 0.1
_FEW_CLUSTERS = 10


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


def classical_table(fit: LeastSquares, names: Sequence[str], level: float = 0.95) -> pd.DataFrame:
    """The usual coefficient table. `names` covers all the matrix's columns, aliased ones too."""
    std_error = fit.sigma * np.linalg.norm(fit.to_coefficients, axis=1)
    return coefficient_table([names[j] for j in fit.kept], fit.coefficients, std_error, fit.df, level)


def sandwich_table(
    names: Sequence[str], estimates: Floats, mapping: Floats, covariance: Covariance, level: float = 0.95
) -> pd.DataFrame:
    """The coefficient table, with each term's `df`. `mapping` turns effects into coefficients."""
    std_error = np.where(covariance.unseen > MOST_UNSEEN, np.nan, np.sqrt(covariance.variances(mapping)))
    return coefficient_table(names, estimates, std_error, covariance.df, level).assign(df=covariance.df)


def fit_table(fit: LeastSquares, x: Floats, y: Floats, cases: Cases, names: Sequence[str]) -> pd.DataFrame:
    """The coefficient table of a fit of y on x, with the standard errors that its cases need."""
    if cases.is_simple_sample:
        return classical_table(fit, names)
    basis, mapping = fit.basis(x), fit.to_coefficients
    covariance = sandwich(basis, y - fit.predict(basis), cases, mapping)
    return sandwich_table([names[j] for j in fit.kept], fit.coefficients, mapping, covariance)


def cluster_warnings(cases: Cases, table: pd.DataFrame | None = None) -> list[str]:
    """Reasons to doubt standard errors that allow for units or time. `table` is a coefficient table."""
    if cases.clusters is None:
        return []
    noun = ("unit", "units") if cases.units is not None else ("stretch of time", "stretches of time")
    name, warnings = prose.quoted(cases.roles.unit or cases.roles.time), []
    if (n_clusters := len(np.unique(cases.clusters))) < _FEW_CLUSTERS:
        warnings.append(
            f"{name} gives only {prose.count(n_clusters, *noun)} to judge chance by, so only a large effect can show."
        )
    if table is not None and len(
        alone := table.index[table["std_error"].isna() & np.isfinite(table["estimate"])]
    ):
        warnings.append(
            f"There is no standard error for {prose.listing(map(prose.quoted, alone), 3)}: a term that rests on a "
            f"single {noun[0]} of {name} cannot be told from chance."
        )
    return warnings
