"""The result of `find_outliers`."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import pandas as pd

from latentcore.inference.shape import Remedy
from latentcore.ols.outliers.subsets import Round
from latentcore.ols.result import OLSResult
from latentcore.result import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OutlierResult(Result):
    """Rows that do not follow a regression, from `find_outliers`. It also has all that a `Result` has.

    Attributes
    ----------
    iteration : Series
        For every row of the data, the round that removed it, or 0 if it was kept or left out as incomplete.
    other_iteration : Series
        The same under the method that was not asked for.
    stands_apart : Series
        For every row of the data, whether it is claimed as an outlier: flagged by the robust method, and more than
        the tail of the other rows.
    rounds : DataFrame
        Each round's rows_fitted, removed, restored and residual_sd. The last is the fit of the kept rows.
    flagged : DataFrame
        The removed rows, each with its number from 1, its round, its residual, and whether the other method
        agrees.
    before, after : OLSResult
        The fits of all rows, and of the kept ones. The errors of the second are too small.
    stop_reason : str
        Why the rounds ended.
    expected_on_clean_data : float
        The rows that Broekman's rule removes, on average, from Gaussian data with these predictors.
    suggested_terms : list of str
        What to add to the formula if the model's shape looks wrong.
    shape_warning : str
        The warning that then says so, or "".
    remedy : Remedy or None
        If the flagged rows are only the tail of skewed or uneven noise, it has a `formula` to try.
    steps : list of Round
        The fit behind each of `rounds`, for `latentcore.charts`.

    Examples
    --------
    >>> import latentcore as lc
    >>> result = lc.find_outliers("log_light ~ log_temperature", lc.load_sample("stars"), method="robust")
    >>> [fit.coefficients["estimate"].round(2).tolist()[1] for fit in (result.before, result.after)]
    [-0.41, 2.05]
    """

    title: ClassVar[str] = "Outliers (OLS)"
    function: ClassVar[str] = "find_outliers"

    iteration: pd.Series
    other_iteration: pd.Series
    stands_apart: pd.Series
    rounds: pd.DataFrame
    flagged: pd.DataFrame
    before: OLSResult
    after: OLSResult
    stop_reason: str
    expected_on_clean_data: float
    suggested_terms: list[str]
    shape_warning: str = ""
    remedy: Remedy | None = None
    steps: list[Round]

    @cached_property
    def pooled(self) -> pd.DataFrame:
        """The coefficient table of `before`, the fit of all rows."""
        return self.before.coefficients

    def row_columns(self) -> pd.DataFrame:
        """For each row of the data: outlier, removed_in_round, and fitted and residual by the fit of the kept rows."""
        design = self.before.design
        removed_in = self.iteration.to_numpy()[design.rows]
        fitted = self.after.solution.predict(self.after.solution.basis(design.x))
        columns = {
            "outlier": pd.array(removed_in > 0, dtype="boolean"),
            "removed_in_round": pd.array(removed_in, dtype="Int64"),
            "fitted": fitted,
            "residual": design.y - fitted,
        }
        return design.on_all_rows(pd.DataFrame(columns))
