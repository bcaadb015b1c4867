"""`fit_ols`: the table-aware entry point."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from latentcore import prose
from latentcore.arrays import Floats
from latentcore.design import Design, build_design
from latentcore.design.roles import Roles
from latentcore.errors import check_choice, check_level
from latentcore.inference.coefficients import classical_table, cluster_warnings, sandwich_table
from latentcore.inference.covariance import FULL_LEVERAGE, case_leverage, sandwich, wald_test
from latentcore.inference.pooled import fit_pooled, is_perfect
from latentcore.inference.solve import LeastSquares
from latentcore.inference.suggest import role_hints
from latentcore.ols.findings import least_squares_findings
from latentcore.ols.result import OLSResult

STANDARD_ERRORS = ("classical", "hc3")


def _fit_statistics(fit: LeastSquares, design: Design, covariance: Floats, df: Floats) -> dict[str, Any]:
    has_intercept = design.formula.has_intercept
    tested = slice(int(has_intercept), None)
    effects = fit.effects[tested]
    explained = float(effects @ effects)
    total = explained + fit.rss
    # Once outliers are gone, the rows that are left may all have one outcome.
    divisor = total if total > 0 else np.nan
    if not len(effects):
        f_statistic = f_p_value = np.nan
    elif is_perfect(fit):
        f_statistic, f_p_value = np.inf, 0.0
    elif not design.cases.is_simple_sample:
        f_statistic, f_p_value = wald_test(effects, covariance[tested, tested], df[tested])
    else:
        precision = np.linalg.pinv(covariance[tested, tested], hermitian=True)
        f_statistic = float(effects @ precision @ effects) / len(effects)
        f_p_value = float(stats.f.sf(f_statistic, len(effects), fit.df))
    return {
        "n_rows": fit.n_rows,
        "df_model": len(effects),
        "df_residual": fit.df,
        "sigma": fit.sigma,
        "ss_total": total,
        "ss_explained": explained,
        "ss_residual": fit.rss,
        "r_squared": explained / divisor,
        "adjusted_r_squared": 1 - fit.rss / fit.df / (divisor / (fit.n_rows - has_intercept)),
        "f_statistic": float(f_statistic),
        "f_p_value": f_p_value,
    }


def _robust_parts(
    design: Design, fit: LeastSquares, settings: dict[str, Any]
) -> tuple[pd.DataFrame, Floats, Floats, list[str]]:
    """The coefficient table, the effects' covariance, each term's degrees of freedom, and warnings."""
    cases, basis, mapping = design.cases, fit.basis(design.x), fit.to_coefficients
    covariance = sandwich(
        basis, design.y - fit.predict(basis), cases, mapping, settings["standard_errors"] == "hc3"
    )
    table = sandwich_table(design.names, fit.coefficients, mapping, covariance, settings["level"])
    warnings = cluster_warnings(cases, table)
    if cases.clusters is None and (alone := int(np.sum(case_leverage(basis, cases) >= FULL_LEVERAGE))):
        warnings.append(
            f"{'HC3' if cases.weights is None else 'A weighted fit'} cannot see the noise in "
            f"{prose.count(alone, 'row')} with leverage 1 (such as a level with one row), so the standard errors "
            "that rest on them are too small."
        )
    return (
        table.drop(columns="df") if cases.is_simple_sample else table,
        covariance.matrix,
        covariance.df,
        warnings,
    )


def summarize_fit(design: Design, fit: LeastSquares, settings: dict[str, Any]) -> OLSResult:
    """The result for a design and its fit, as `fit_pooled` returns them."""
    warnings: list[str] = []
    if settings["standard_errors"] == "classical" and design.cases.is_simple_sample:
        table = classical_table(fit, design.names, settings["level"])
        covariance: Floats = fit.sigma**2 * np.eye(len(fit.kept))
        df: Floats = np.full(len(fit.kept), float(fit.df))
    else:
        table, covariance, df, warnings = _robust_parts(design, fit, settings)
    if is_perfect(fit):
        warnings.append("The fit is perfect, so its standard errors and p-values only reflect rounding.")
    summary = _fit_statistics(fit, design, covariance, df)
    return OLSResult(
        findings=least_squares_findings(design, table, summary, settings["level"]),
        warnings=[*design.warnings, *warnings],
        tables={"coefficients": table, "fit": pd.DataFrame([summary])},
        settings=settings,
        yes_level=design.yes_level,
        coefficients=table,
        design=design,
        solution=fit,
        effect_covariance=covariance,
        df_intervals=float(len(df) / np.sum(1 / df)),
        **summary,
    )


def fit_ols(
    formula: str,
    data: pd.DataFrame,
    *,
    standard_errors: str = "classical",
    level: float = 0.95,
    counts: str | None = None,
    weights: str | None = None,
    unit: str | None = None,
    time: str | None = None,
) -> OLSResult:
    """Fit a linear model such as "y ~ x + log(z)". An outcome of two words is 1 for the yes and 0 for the no.

    standard_errors: "classical", or "hc3" to allow for uneven noise (in the F test too). Weights, units and time
        bring errors of their own, which allow for it too.
    level: the coverage of all intervals.
    counts, weights, unit, time: the columns with those roles, if any.
    """
    roles = Roles.checked(counts, weights, unit, time)
    settings = {
        "formula": formula,
        "standard_errors": check_choice("standard_errors", standard_errors, STANDARD_ERRORS),
        "level": check_level("level", level),
        **roles.given,
    }
    result = summarize_fit(*fit_pooled(build_design(formula, data, roles=roles)), settings)
    return replace(result, warnings=[*result.warnings, *role_hints(data, roles, result.design)])
