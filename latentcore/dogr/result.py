"""The result of `fit_dogr`."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import pandas as pd

from latentcore.arrays import Floats
from latentcore.columns import as_groups, get_column, require_table
from latentcore.design import Design
from latentcore.design.build import spread_over_rows
from latentcore.dogr.contest import Contest
from latentcore.dogr.mixture import Mixture
from latentcore.dogr.predict import outcome_interval, probability_interval
from latentcore.dogr.scaling import Scaling
from latentcore.dogr.sweep import memberships
from latentcore.errors import InputError, check_level
from latentcore.inference.shape import Remedy
from latentcore.result import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DoGRResult(Result):
    """Hidden groups, from `fit_dogr`. It also has all that a `Result` has.

    Components are numbered from 1, the largest first. They are groups only if `claims["groups"]` is true.

    Attributes
    ----------
    n_components : int
        The number of components.
    log_likelihood : float
        Of the predictors and outcome together, summed over rows, in the data's units.
    n_iter : int
        The passes over the rows that the best start took.
    converged : bool
        Whether it settled within `max_iter`.
    memberships : DataFrame
        For each row used, the probability of each component.
    components : DataFrame
        Each one's size, share, mean outcome with its interval, and residual_sd.
    means : DataFrame
        Each component's mean of every term and of the outcome.
    coefficients : DataFrame
        By (component, term), with errors that allow for uncertain membership, and a z-test against `pooled`.
        For a yes or no they are in log odds, and `in_probability` is the average change within the group.
    pooled : DataFrame
        The coefficient table of one regression on all rows.
    reversals : DataFrame
        The rows of `coefficients` whose sign is credibly opposite to the pooled one.
    selection : DataFrame
        BIC and ICL for each number of components tried.
    dropped : dict
        Each predictor that was pruned for collinearity, with its variance inflation factor at the time.
    contest : Contest or None
        The components against one population on unseen rows, with `gain` and `p_value`. None for one
        component.
    remedy : Remedy or None
        If they lose, it has a `formula` that may describe the one population better.
    matching_column : str
        If they win, a column of the data that they line up with, or "".
    design, mixture, scaling, covariance : object
        The model's matrix and parameters, for `predict` and `latentcore.charts`.

    Examples
    --------
    >>> import latentcore as lc
    >>> fit = lc.fit_dogr("bmi ~ pasta_calories", lc.load_sample("pasta_bmi"), n_components=3)
    >>> fit.components["share"].round(1).tolist(), len(fit.reversals)
    ([0.3, 0.3, 0.3], 3)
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
    covariance: Floats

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
        """Predict the outcome from the predictors alone, with each group weighted by how likely they make it.

        Parameters
        ----------
        new : DataFrame
            Rows with the model's predictors. The outcome is not needed.

        Returns
        -------
        Series
            The expected outcome for each row, or the probability of a yes. NaN for incomplete rows.
        """
        x, complete = self.design.encoder.encode(new)
        predictions = np.full(len(new), np.nan)
        predictions[complete] = self.scaling.predict(self.mixture, x)
        return pd.Series(predictions, index=new.index, name=self.design.outcome)

    def predict_interval(self, new: pd.DataFrame, level: float = 0.95) -> pd.DataFrame:
        """Predict the outcome, with the mixture's quantiles as an interval that spans the groups a row may be in.

        Parameters
        ----------
        new : DataFrame
            Rows with the model's predictors. The outcome is not needed.
        level : float, default 0.95
            The share of such rows that the interval should hold.

        Returns
        -------
        DataFrame
            `estimate`, `low` and `high`. For a yes or no, they are of its probability. NaN for incomplete rows.
        """
        level, (x, complete) = check_level("level", level), self.design.encoder.encode(new)
        values, z = np.full((len(new), 3), np.nan), self.scaling.to_z(x)
        ends = (
            probability_interval(self.mixture, self.covariance, z, level)
            if self.mixture.layout.is_yes_no
            else self.scaling.centre[-1] + self.scaling.scale[-1] * outcome_interval(self.mixture, z, level)
        )
        values[complete] = np.column_stack([self.scaling.predict(self.mixture, x), *ends])
        return pd.DataFrame(values, new.index, ["estimate", "low", "high"])

    def predict_group(self, new: pd.DataFrame) -> pd.DataFrame:
        """Find the likeliest component of rows from their predictors alone.

        Parameters
        ----------
        new : DataFrame
            Rows with the model's predictors. The outcome is not needed.

        Returns
        -------
        DataFrame
            Each row's `component`, from 1, and its `probability`. Missing for incomplete rows.
        """
        x, complete = self.design.encoder.encode(new)
        shares = memberships(self.mixture, self.scaling.to_z(x), with_outcome=False)[0]
        found = {
            "component": pd.array(shares.argmax(axis=0) + 1, dtype="Int64"),
            "probability": shares.max(axis=0),
        }
        return spread_over_rows(pd.DataFrame(found), np.flatnonzero(complete), new.index)

    def classify(self, new: pd.DataFrame) -> pd.Series:
        """Find the likeliest component of rows whose outcome is known.

        Parameters
        ----------
        new : DataFrame
            Rows with the model's predictors and its outcome.

        Returns
        -------
        Series
            Each row's component, from 1. Missing for incomplete rows.
        """
        x, complete = self.design.encoder.encode(new)
        y = self.design.outcome_in(new)[complete]
        is_known = np.isfinite(y)
        chances = memberships(self.mixture, self.scaling.to_z(x[is_known], y[is_known]))[0]
        labels = np.full(len(new), np.nan)
        labels[np.flatnonzero(complete)[is_known]] = chances.argmax(axis=0) + 1
        return pd.Series(labels, index=new.index, name="component").astype("Int64")

    def cross_table(self, data: pd.DataFrame, column: str) -> pd.DataFrame:
        """Compare the groups with another column.

        Parameters
        ----------
        data : DataFrame
            The table that was fitted.
        column : str
            Any of its columns. A number with many values is binned.

        Returns
        -------
        DataFrame
            The cases, counted by likeliest component and by level.
        """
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
        """For each row of the data: its likeliest component, its membership of each, and the prediction."""
        columns = self.memberships.add_prefix("membership_")
        columns.insert(0, "component", pd.array(self.labels.to_numpy(), dtype="Int64"))
        columns["prediction"] = self.scaling.predict(self.mixture, self.design.x)
        return self.design.on_all_rows(columns)
