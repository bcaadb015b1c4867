"""The result of `fit_dogr`."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import pandas as pd

from latentcore.columns import as_groups, get_column, require_table
from latentcore.design import Design
from latentcore.dogr.contest import Contest
from latentcore.dogr.mixture import Mixture
from latentcore.dogr.scaling import Scaling
from latentcore.errors import InputError
from latentcore.inference.shape import Remedy
from latentcore.result import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DoGRResult(Result):
    """Hidden groups. Components are numbered from 1, the largest first.

    log_likelihood: of the predictors and outcome together, summed over rows, in the data's units.
    dropped: each predictor pruned for collinearity, with its VIF at the time.
    contest: the components against one population, or None if there is only one. They are groups only if they win.
    remedy: if they lose, a formula that may describe the one population better.
    matching_column: if they win, a column of the data that they line up with, or "".
    """

    title: ClassVar[str] = "Hidden groups (DoGR)"
    function: ClassVar[str] = "fit_dogr"

    n_components: int
    log_likelihood: float
    n_iter: int
    converged: bool
    memberships: pd.DataFrame
    components: pd.DataFrame
    means: pd.DataFrame
    coefficients: pd.DataFrame
    pooled: pd.DataFrame = field()  # with no default, which it would otherwise take from `Result`
    reversals: pd.DataFrame
    selection: pd.DataFrame
    dropped: dict[str, float]
    contest: Contest | None = None
    remedy: Remedy | None = None
    matching_column: str = ""
    design: Design
    mixture: Mixture
    scaling: Scaling

    @property
    def labels(self) -> pd.Series:
        """Each used row's most likely component."""
        return pd.Series(
            self.memberships.to_numpy().argmax(axis=1) + 1, self.memberships.index, name="component"
        )

    @property
    def is_one_population(self) -> bool:
        """Whether there are several components, which failed to beat one population."""
        return self.contest is not None and not self.contest.groups_win

    def predict(self, new: pd.DataFrame) -> pd.Series:
        """The expected outcome for each row of `new`, from its predictors alone. NaN for incomplete rows."""
        x, complete = self.design.encoder.encode(new)
        predictions = np.full(len(new), np.nan)
        predictions[complete] = self.scaling.predict(self.mixture, x)
        return pd.Series(predictions, index=new.index, name=self.design.outcome)

    def cross_table(self, data: pd.DataFrame, column: str) -> pd.DataFrame:
        """Cases of the fitted `data`, counted by most likely component and by `column` (binned if numeric)."""
        require_table(data)
        if not data.index.equals(self.design.full_index):
            raise InputError(
                "cross_table needs the table that was fitted, with the same rows in the same order."
            )
        cases = self.design.cases.counts
        codes, levels = as_groups(get_column(data, column).iloc[self.design.rows], counts=cases)
        counts = np.zeros((self.n_components, len(levels) + 1), dtype=int)
        np.add.at(counts, (self.labels.to_numpy() - 1, codes), 1 if cases is None else cases)
        table = pd.DataFrame(counts, self.components.index, pd.Index([*levels, "(missing)"], name=column))
        return table if counts[:, -1].any() else table.iloc[:, :-1]

    def row_columns(self) -> pd.DataFrame:
        columns = self.memberships.add_prefix("membership_")
        columns.insert(0, "component", pd.array(self.labels.to_numpy(), dtype="Int64"))
        columns["prediction"] = self.scaling.predict(self.mixture, self.design.x)
        return self.design.on_all_rows(columns)
