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
    """Rows that do not follow the regression.

    iteration: for every row of the data, 0 if it was kept (or left out as incomplete), else its round.
    other_iteration: the same under the method that was not asked for.
    expected_on_clean_data: rows that the published rule removes, on average, from Gaussian data like this.
    suggested_terms: what to add to the formula if the model's shape looks wrong, as `shape_warning` says.
    remedy: a formula to try if the flagged rows are only the tail of skewed or uneven noise.
    steps: the fit that each round used, and then that of the kept rows.
    """

    title: ClassVar[str] = "Outliers (OLS)"
    function: ClassVar[str] = "find_outliers"

    iteration: pd.Series
    other_iteration: pd.Series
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
