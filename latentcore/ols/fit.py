"""`fit_ols` and its result."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import stats

from latentcore import prose
from latentcore.arrays import Floats
from latentcore.design import Design, build_design
from latentcore.errors import check_choice, check_level
from latentcore.inference import coefficients as inference
from latentcore.inference.pooled import fit_pooled, is_perfect
from latentcore.inference.solve import LeastSquares
from latentcore.result import Result

STANDARD_ERRORS = ("classical", "hc3")
_TERMS_TOLD = 3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OLSResult(Result):
    """A least-squares fit. Sums of squares are about the mean, or about 0 if there is no intercept."""

    title: ClassVar[str] = "Least squares"
    function: ClassVar[str] = "fit_ols"

    coefficients: pd.DataFrame
    n_rows: int
    df_model: int
    df_residual: int
    sigma: float
    ss_total: float
    ss_explained: float
    ss_residual: float
    r_squared: float
    adjusted_r_squared: float
    f_statistic: float
    f_p_value: float
    design: Design
    solution: LeastSquares
    effect_covariance: Floats

    def predict(self, new: pd.DataFrame, *, level: float | None = None) -> pd.DataFrame:
        """fit, ci_low, ci_high (for the mean) and pi_low, pi_high (for one row). NaN for incomplete rows."""
        x, complete = self.design.encoder.encode(new)
        values = np.full((len(new), 5), np.nan)
        values[complete] = self.intervals(x, level)
        return pd.DataFrame(
            values, index=new.index, columns=["fit", "ci_low", "ci_high", "pi_low", "pi_high"]
        )

    def intervals(self, x: Floats, level: float | None = None) -> Floats:
        """(n, 5) the columns of `predict` for rows of the design matrix."""
        level = self.settings["level"] if level is None else check_level("level", level)
        basis = self.solution.basis(x)
        fit = self.solution.predict(basis)
        variance = np.maximum(np.einsum("ij,ij->i", basis @ self.effect_covariance, basis), 0.0)
        t = inference.t_quantile(level, self.df_residual)
        mean, row = t * np.sqrt(variance), t * np.sqrt(variance + self.sigma**2)
        return np.column_stack([fit, fit - mean, fit + mean, fit - row, fit + row])

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """fitted, residual, standardized_residual, leverage and cooks_distance for each row used."""
        basis = self.solution.basis(self.design.x)
        fitted = self.solution.predict(basis)
        residual = self.design.y - fitted
        hat = np.minimum(inference.leverage(basis), 1.0)
        judged = (hat < inference.FULL_LEVERAGE) & (not is_perfect(self.solution))
        remaining = np.where(judged, 1 - hat, np.nan)
        standardized = residual / (self.sigma * np.sqrt(remaining))
        columns = {
            "fitted": fitted,
            "residual": residual,
            "standardized_residual": standardized,
            "leverage": hat,
            "cooks_distance": standardized**2 * hat / (remaining * basis.shape[1]),
        }
        return pd.DataFrame(columns, index=self.design.index)

    @property
    def leverage(self) -> pd.Series:
        return self.diagnostics["leverage"]

    @property
    def cooks_distance(self) -> pd.Series:
        return self.diagnostics["cooks_distance"]

    def row_columns(self) -> pd.DataFrame:
        return self.design.on_all_rows(self.diagnostics)


def _fit_statistics(fit: LeastSquares, has_intercept: bool, covariance: Floats) -> dict[str, Any]:
    tested = slice(int(has_intercept), None)
    effects = fit.effects[tested]
    explained = float(effects @ effects)
    total = explained + fit.rss
    # Once outliers are gone, the rows that are left may all have one outcome.
    divisor = total if total > 0 else np.nan
    if not len(effects):
        f_statistic = np.nan
    elif is_perfect(fit):
        f_statistic = np.inf
    else:
        precision = np.linalg.pinv(covariance[tested, tested], hermitian=True)
        f_statistic = float(effects @ precision @ effects) / len(effects)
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
        "f_p_value": float(stats.f.sf(f_statistic, len(effects), fit.df)),
    }


def _findings(design: Design, table: pd.DataFrame, summary: dict[str, Any], level: float) -> list[str]:
    rows = prose.count(summary["n_rows"], "row")
    if summary["df_model"] == 0:
        return [
            f"{prose.name(design.outcome)} averages {prose.number(table['estimate'].iloc[0], 4)} over {rows}."
        ]
    about = (
        "variation in"
        if design.formula.has_intercept
        else "sum of squares about 0 (there is no intercept) of"
    )
    findings = [
        f"The model explains {prose.percent(summary['r_squared'])} of the {about} {prose.name(design.outcome)} over "
        f"{rows} (F test: {prose.p_value(summary['f_p_value'])}). A typical row is off by "
        f"{prose.number(summary['sigma'])}."
    ]
    slopes = table.iloc[int(design.formula.has_intercept) :]
    clear = slopes[slopes["p_value"] < 1 - level].sort_values("statistic", key=np.abs, ascending=False)
    for term, row in clear.head(_TERMS_TOLD).iterrows():
        findings.append(
            f"{prose.name(term)} has a coefficient of {prose.number(row['estimate'], signed=True)} ({100 * level:g}% "
            f"interval {prose.number(row['ci_low'])} to {prose.number(row['ci_high'])})."
        )
    if clear.empty:
        findings.append("No single coefficient is clearly different from zero.")
    return findings


def summarize_fit(design: Design, fit: LeastSquares, settings: dict[str, Any]) -> OLSResult:
    """The result for a design and its fit, as `fit_pooled` returns them."""
    warnings = list(design.warnings)
    if settings["standard_errors"] == "hc3":
        basis = fit.basis(design.x)
        covariance = inference.hc3_covariance(basis, design.y - fit.predict(basis))
        alone = int(np.sum(inference.leverage(basis) >= inference.FULL_LEVERAGE))
        if alone:
            warnings.append(
                f"HC3 cannot see the noise in {prose.count(alone, 'row')} with leverage 1 (such as a level with "
                "one row), so the standard errors that rest on them are too small."
            )
    else:
        covariance = fit.sigma**2 * np.eye(len(fit.kept))
    if is_perfect(fit):
        warnings.append("The fit is perfect, so its standard errors and p-values only reflect rounding.")
    std_error = inference.standard_errors(fit, covariance)
    table = inference.coefficient_table(design.names, fit.coefficients, std_error, fit.df, settings["level"])
    summary = _fit_statistics(fit, design.formula.has_intercept, covariance)
    return OLSResult(
        findings=_findings(design, table, summary, settings["level"]),
        warnings=warnings,
        tables={"coefficients": table, "fit": pd.DataFrame([summary])},
        settings=settings,
        coefficients=table,
        design=design,
        solution=fit,
        effect_covariance=covariance,
        **summary,
    )


def fit_ols(
    formula: str, data: pd.DataFrame, *, standard_errors: str = "classical", level: float = 0.95
) -> OLSResult:
    """Fit a linear model such as "y ~ x + log(z)".

    standard_errors: "classical", or "hc3" to allow for uneven noise (in the F test too).
    level: the coverage of all intervals.
    """
    settings = {
        "formula": formula,
        "standard_errors": check_choice("standard_errors", standard_errors, STANDARD_ERRORS),
        "level": check_level("level", level),
    }
    return summarize_fit(*fit_pooled(build_design(formula, data)), settings)
