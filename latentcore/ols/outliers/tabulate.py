"""The rounds of an outlier search, and the rows that it flagged, as tables."""

import numpy as np
import pandas as pd

from latentcore.arrays import Bools, Floats
from latentcore.design import Design
from latentcore.inference.coefficients import classical_table
from latentcore.ols.outliers.subsets import Round


def rounds_tables(design: Design, steps: list[Round], level: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each round, and each round's coefficients."""
    index = pd.RangeIndex(1, len(steps) + 1, name="round")
    rows = [(step.fit.n_rows, step.n_removed, step.n_restored, step.fit.sigma) for step in steps]
    rounds = pd.DataFrame(rows, index, ["rows_fitted", "removed", "restored", "residual_sd"])
    paths = pd.concat([classical_table(step.fit, design.names, level) for step in steps], keys=index)
    return rounds, paths[["estimate", "std_error", "ci_low", "ci_high"]]


def flagged_table(
    design: Design, chosen: Bools, residuals: Floats, columns: dict[str, np.ndarray]
) -> pd.DataFrame:
    """The `chosen` rows with their numbers, the given `columns`, and their observed and fitted outcomes."""
    observed, residual = design.y[chosen], residuals[chosen]
    details = {name: values[chosen] for name, values in columns.items()}
    if design.cases.counts is not None:
        details["cases"] = design.cases.counts[chosen]
    table = {
        "row": design.row_numbers[chosen],
        **details,
        "observed": observed,
        "fitted": observed - residual,
    }
    return pd.DataFrame(
        {**table, "residual": residual}, index=design.index[chosen].set_names([None] * design.index.nlevels)
    )
