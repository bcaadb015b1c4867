"""A least-squares or logistic fit's coefficients and overall statistics."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from latentcore import prose
from latentcore.arrays import Floats
from latentcore.design import Design
from latentcore.inference.coefficients import cluster_warnings, sandwich_table
from latentcore.inference.covariance import FULL_LEVERAGE, case_leverage, sandwich, wald_test
from latentcore.inference.logistic import Logit
from latentcore.inference.pooled import is_perfect
from latentcore.inference.solve import LeastSquares


def fit_statistics(fit: LeastSquares, design: Design, covariance: Floats, df: Floats) -> dict[str, Any]:
    """The sums of squares, R² and F test, by their names in `OLSResult`."""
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
        f_p_value = float(special.fdtrc(len(effects), fit.df, max(f_statistic, 0.0)))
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


def robust_parts(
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


def logistic_statistics(design: Design, logit: Logit) -> dict[str, Any]:
    """The deviances and McFadden's R², by their names in `LogisticResult`."""
    rate = float(design.cases.mean(design.y == design.y.max()))
    null_deviance = float(2 * design.cases.n * (special.entr(rate) + special.entr(1 - rate)))
    return {
        "n_rows": design.cases.n,
        "deviance": logit.deviance,
        "null_deviance": null_deviance,
        "r_squared": 1 - logit.deviance / null_deviance,
    }
