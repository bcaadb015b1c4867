"""`fit_ols` and `fit_logistic`: the entry points."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import Floats
from latentcore.design import Design, build_design
from latentcore.design.roles import Roles
from latentcore.errors import InputError, check_choice, check_level
from latentcore.inference.coefficients import classical_table, cluster_warnings
from latentcore.inference.covariance import typical_df
from latentcore.inference.logistic import fit_logit
from latentcore.inference.pooled import fit_pooled, is_perfect
from latentcore.inference.solve import LeastSquares
from latentcore.inference.suggest import role_hints
from latentcore.ols import tabulate
from latentcore.ols.findings import least_squares_findings, logistic_findings
from latentcore.ols.result import LogisticResult, OLSResult
from latentcore.ols.separation import runaway_terms, separation_warnings

STANDARD_ERRORS = ("classical", "hc3")


def summarize_fit(design: Design, fit: LeastSquares, settings: dict[str, Any]) -> OLSResult:
    """The result for a design and its fit, as `fit_pooled` returns them."""
    warnings: list[str] = []
    if settings["standard_errors"] == "classical" and design.cases.is_simple_sample:
        table = classical_table(fit, design.names, settings["level"])
        covariance: Floats = fit.sigma**2 * np.eye(len(fit.kept))
        df: Floats = np.full(len(fit.kept), float(fit.df))
    else:
        table, covariance, df, warnings = tabulate.robust_parts(design, fit, settings)
    if is_perfect(fit):
        warnings.append("The fit is perfect, so its standard errors and p-values only reflect rounding.")
    summary = tabulate.fit_statistics(fit, design, covariance, df)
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
        df_intervals=typical_df(df),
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


def fit_logistic(
    formula: str,
    data: pd.DataFrame,
    *,
    level: float = 0.95,
    counts: str | None = None,
    weights: str | None = None,
    unit: str | None = None,
    time: str | None = None,
) -> LogisticResult:
    """Fit the log odds of a two-level outcome, such as "survived ~ sex + age".

    level: the coverage of all intervals.
    counts, weights, unit, time: the columns with those roles, if any.
    """
    roles = Roles.checked(counts, weights, unit, time)
    settings = {"formula": formula, "level": (level := check_level("level", level)), **roles.given}
    design, coordinates = fit_pooled(build_design(formula, data, roles=roles))
    if design.yes_no is None:
        raise InputError(
            f"A logistic fit needs an outcome with two levels, and {prose.quoted(design.outcome)} has "
            f"{len(np.unique(design.y)):,}. Use fit_ols, or make a yes/no column with a condition in add_column. For "
            "successes out of trials, see from_rates."
        )
    cases, is_yes, basis = design.cases, design.y == design.y.max(), coordinates.basis(design.x)
    logit = fit_logit(basis, is_yes, cases.mass)
    runaway = runaway_terms(design, coordinates, logit)
    separated_terms = [name for name, is_runaway in zip(design.names, runaway, strict=True) if is_runaway]
    warnings = [*separation_warnings(design, logit, separated_terms), *design.warnings]

    estimates = coordinates.to_coefficients @ logit.effects
    table, covariance, df = tabulate.logistic_parts(design, coordinates, basis, logit, level)
    table.loc[runaway] = np.nan
    table.loc[runaway, "estimate"] = np.copysign(np.inf, estimates[runaway])

    summary = tabulate.logistic_statistics(design, logit)
    return LogisticResult(
        findings=logistic_findings(design, table, logit, estimates, level),
        warnings=[*warnings, *cluster_warnings(cases, table), *role_hints(data, roles, design)],
        tables={"coefficients": table, "fit": pd.DataFrame([summary])},
        settings=settings,
        yes_level=design.yes_level,
        coefficients=table,
        separated_terms=separated_terms,
        design=design,
        coordinates=coordinates,
        solution=logit,
        effect_covariance=covariance,
        df_intervals=df,
        **summary,
    )
