"""The results of `fit_ols` and `fit_logistic`."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy import special

from latentcore.arrays import Floats
from latentcore.design import Design
from latentcore.errors import check_level
from latentcore.inference.coefficients import t_quantile
from latentcore.inference.covariance import FULL_LEVERAGE, case_leverage
from latentcore.inference.logistic import Logit
from latentcore.inference.pooled import is_perfect
from latentcore.inference.solve import LeastSquares
from latentcore.result import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OLSResult(Result):
    """A least-squares fit, from `fit_ols`. It also has all that a `Result` has.

    Attributes
    ----------
    coefficients : DataFrame
        By term: estimate, std_error, statistic, p_value, ci_low and ci_high. With weights, a unit or a time,
        also df.
    n_rows : int
        The number of cases, which with counts is more than the rows.
    df_model, df_residual, df_intervals : number
        The degrees of freedom of the model, of the residuals, and of the intervals from `predict`.
    sigma : float
        The residuals' standard deviation.
    ss_total, ss_explained, ss_residual : float
        Sums of squares: about the mean, or about 0 if there is no intercept.
    r_squared, adjusted_r_squared : float
        The share of `ss_total` that is explained, and that less a charge for each coefficient.
    f_statistic, f_p_value : float
        The test that all slopes are 0.
    design, solution, effect_covariance : object
        The model's matrix and its factorisation, for `predict` and `latentcore.charts`.

    Examples
    --------
    >>> import latentcore as lc
    >>> fit = lc.fit_ols("price ~ lotsize", lc.load_sample("windsor_housing"))
    >>> fit.n_rows, round(fit.r_squared, 3)
    (546, 0.287)
    """

    title: ClassVar[str] = "Least squares"
    function: ClassVar[str] = "fit_ols"

    coefficients: pd.DataFrame
    n_rows: int
    df_model: int
    df_residual: int
    df_intervals: float | None = None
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
        """Predict the outcome at new rows.

        Parameters
        ----------
        new : DataFrame
            Rows with the model's predictors. The outcome is not needed.
        level : float, optional
            The intervals' coverage; by default that of the fit.

        Returns
        -------
        DataFrame
            `fit`, with `ci_low` and `ci_high` for the mean, and `pi_low` and `pi_high` for one row. NaN for
            incomplete rows.
        """
        x, complete = self.design.encoder.encode(new)
        values = np.full((len(new), 5), np.nan)
        values[complete] = self.intervals(x, level)
        return pd.DataFrame(
            values, index=new.index, columns=["fit", "ci_low", "ci_high", "pi_low", "pi_high"]
        )

    def predict_interval(self, new: pd.DataFrame, level: float = 0.95) -> pd.DataFrame:
        """As `predict`, in the form that every model has.

        Parameters
        ----------
        new : DataFrame
            Rows with the model's predictors.
        level : float, default 0.95
            The interval's coverage.

        Returns
        -------
        DataFrame
            `estimate`, with `low` and `high` for one row.
        """
        return self.predict(new, level=level)[["fit", "pi_low", "pi_high"]].set_axis(
            ["estimate", "low", "high"], axis=1
        )

    def intervals(self, x: Floats, level: float | None = None) -> Floats:
        """As `predict`, for rows that are already in the form of the model's matrix.

        Parameters
        ----------
        x : ndarray of shape (rows, terms)
            With the intercept's column, if there is one.
        level : float, optional
            The intervals' coverage; by default that of the fit.

        Returns
        -------
        ndarray of shape (rows, 5)
            The columns of `predict`.
        """
        level = self.settings["level"] if level is None else check_level("level", level)
        basis = self.solution.basis(x)
        fit = self.solution.predict(basis)
        variance = np.maximum(np.einsum("ij,ij->i", basis @ self.effect_covariance, basis), 0.0)
        t = t_quantile(level, self.df_intervals or self.df_residual)
        mean, row = t * np.sqrt(variance), t * np.sqrt(variance + self.sigma**2)
        return np.column_stack([fit, fit - mean, fit + mean, fit - row, fit + row])

    @cached_property
    def pooled(self) -> pd.DataFrame:
        """The same as `coefficients`."""
        return self.coefficients

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """For one case of each row used: fitted, residual, standardized_residual, leverage and cooks_distance."""
        basis = self.solution.basis(self.design.x)
        fitted = self.solution.predict(basis)
        residual = self.design.y - fitted
        hat = np.minimum(case_leverage(basis, self.design.cases), 1.0)
        judged = (hat < FULL_LEVERAGE) & (not is_perfect(self.solution))
        remaining = np.where(judged, 1 - hat, np.nan)
        weights = 1.0 if self.design.cases.case_weights is None else self.design.cases.case_weights
        standardized = residual * np.sqrt(weights / remaining) / self.sigma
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
        """For each row used, how far its predictors are from the others', from 0 to 1."""
        return self.diagnostics["leverage"]

    @property
    def cooks_distance(self) -> pd.Series:
        """For each row used, how far the fit would move without one of its cases."""
        return self.diagnostics["cooks_distance"]

    def row_columns(self) -> pd.DataFrame:
        """For each row of the data: the columns of `diagnostics`."""
        return self.design.on_all_rows(self.diagnostics)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LogisticResult(Result):
    """A logistic regression, from `fit_logistic`. It also has all that a `Result` has.

    Attributes
    ----------
    coefficients : DataFrame
        As in `OLSResult`, in log odds of `yes_level`.
    n_rows : int
        The number of cases, which with counts is more than the rows.
    deviance, null_deviance : float
        Of the model, and of an intercept alone.
    r_squared : float
        McFadden's: 1 less the ratio of those two.
    separated_terms : list of str
        Those with no finite estimate, because some rows are all yes or all no.
    design, coordinates, solution, effect_covariance, df_intervals : object
        The model's matrix and parameters, for `predict`.

    Examples
    --------
    >>> import latentcore as lc
    >>> titanic = lc.load_sample("titanic")
    >>> lc.fit_logistic("survived ~ sex", titanic).predict(titanic.head(2))["fit"].round(2).tolist()
    [0.73, 0.19]
    """

    title: ClassVar[str] = "Logistic regression"
    function: ClassVar[str] = "fit_logistic"

    coefficients: pd.DataFrame
    n_rows: int
    deviance: float
    null_deviance: float
    r_squared: float
    separated_terms: list[str]
    design: Design
    coordinates: LeastSquares
    solution: Logit
    effect_covariance: Floats
    df_intervals: float

    def predict(self, new: pd.DataFrame, *, level: float | None = None) -> pd.DataFrame:
        """Predict the probability of yes at new rows.

        Parameters
        ----------
        new : DataFrame
            Rows with the model's predictors. The outcome is not needed.
        level : float, optional
            The interval's coverage; by default that of the fit.

        Returns
        -------
        DataFrame
            The probability as `fit`, with `ci_low` and `ci_high`. NaN for incomplete rows.
        """
        level = self.settings["level"] if level is None else check_level("level", level)
        x, complete = self.design.encoder.encode(new)
        basis = self.coordinates.basis(x)
        log_odds = basis @ self.solution.effects
        variance = np.maximum(np.vecdot(basis @ self.effect_covariance, basis), 0.0)
        margin = t_quantile(level, self.df_intervals) * np.sqrt(variance)
        values = np.full((len(new), 3), np.nan)
        values[complete] = special.expit(np.column_stack([log_odds, log_odds - margin, log_odds + margin]))
        return pd.DataFrame(values, index=new.index, columns=["fit", "ci_low", "ci_high"])

    def predict_interval(self, new: pd.DataFrame, level: float = 0.95) -> pd.DataFrame:
        """As `predict`, in the form that every model has.

        Parameters
        ----------
        new : DataFrame
            Rows with the model's predictors.
        level : float, default 0.95
            The interval's coverage.

        Returns
        -------
        DataFrame
            `estimate`, with `low` and `high` for the probability.
        """
        return self.predict(new, level=level)[["fit", "ci_low", "ci_high"]].set_axis(
            ["estimate", "low", "high"], axis=1
        )

    @cached_property
    def pooled(self) -> pd.DataFrame:
        """The same as `coefficients`."""
        return self.coefficients

    def row_columns(self) -> pd.DataFrame:
        """For each row of the data: the fitted probability of a yes."""
        return self.design.on_all_rows(pd.DataFrame({"probability": self.solution.probabilities}))
