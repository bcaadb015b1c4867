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
from latentcore.inference.limits import ignores_follow_up
from latentcore.inference.logistic import fit_logit
from latentcore.inference.pooled import fit_pooled, is_perfect, logistic_parts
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


@ignores_follow_up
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
    """Fit a linear model by least squares.

    Parameters
    ----------
    formula : str
        Such as "y ~ x + log(z)". An outcome of two words is 1 for the yes and 0 for the no.
    data : DataFrame
        The table. It is not changed.
    standard_errors : {"classical", "hc3"}, default "classical"
        "hc3" allows for uneven noise, in the F test too. Weights, units and time always get errors that allow
        for it.
    level : float, default 0.95
        The coverage of all intervals.
    counts, weights, unit, time : str, optional
        The columns that give a row's number of cases, its sampling weight, the unit that it shares with other
        rows, and its order in time.

    Returns
    -------
    OLSResult
        With the `coefficients`, the fit's statistics and `predict`.

    References
    ----------
    Broekman (2021), "DataMining Project", sections 3 and 4. Errors for units and time are Bell and
    McCaffrey's CR2.

    Examples
    --------
    >>> import latentcore as lc
    >>> fit = lc.fit_ols("reaction_ms ~ days", lc.load_sample("sleep_study"), unit="subject")
    >>> fit.coefficients.loc["days", ["estimate", "std_error"]].round(2).tolist()
    [10.47, 1.55]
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


@ignores_follow_up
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
    """Fit the log odds of a two-level outcome by maximum likelihood.

    A model that predicts every row without error is refused. If only some rows are, it warns and gives their
    terms an infinite estimate.

    Parameters
    ----------
    formula : str
        Such as "survived ~ sex + age". The result's `yes_level` says which level counts as yes.
    data : DataFrame
        The table. It is not changed.
    level : float, default 0.95
        The coverage of all intervals.
    counts, weights, unit, time : str, optional
        The columns that give a row's number of cases, its sampling weight, the unit that it shares with other
        rows, and its order in time.

    Returns
    -------
    LogisticResult
        With the `coefficients` in log odds, and `predict`.

    References
    ----------
    Errors for units and time are Bell and McCaffrey's CR2.

    Examples
    --------
    >>> import latentcore as lc
    >>> fit = lc.fit_logistic("survived ~ sex", lc.load_sample("titanic"))
    >>> fit.yes_level, fit.coefficients["estimate"].round(2).to_dict()
    ('yes', {'Intercept': 0.98, 'sex[male]': -2.43})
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
    table, covariance, df = logistic_parts(design, coordinates, basis, logit, level)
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
