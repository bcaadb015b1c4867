"""Predictions for a table of new rows from any fitted model, each with its reasons for doubt."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import Bools, sample_positions
from latentcore.columns import as_levels, column_names, require_table
from latentcore.design import Design
from latentcore.design.build import spread_over_rows
from latentcore.dogr import DoGRResult
from latentcore.errors import InputError
from latentcore.inference.covariance import leverage
from latentcore.inference.solve import least_squares

_ROWS_TO_COMPARE = 100_000


class Model(Protocol):
    @property
    def design(self) -> Design: ...

    def predict_interval(self, new: pd.DataFrame, level: float = 0.95) -> pd.DataFrame: ...


def needed_columns(design: Design) -> list[str]:
    return list(dict.fromkeys(name for factor in design.encoder.factors for name in factor.columns))


def _unseen_levels(design: Design, new: pd.DataFrame) -> Iterator[tuple[Bools, np.ndarray]]:
    for factor in (factor for factor in design.encoder.factors if factor in design.encoder.levels):
        codes, found = as_levels(new[factor.columns[0]])
        is_unseen = np.append(~np.isin(found, design.encoder.levels[factor]), False)
        notes = [f"The model has not seen {prose.quoted(level)} in {factor.label}." for level in found]
        yield is_unseen[codes], np.array([*notes, ""], dtype=object)[codes]


def _doubts(design: Design, new: pd.DataFrame) -> np.ndarray:
    """For each row, which of its values is missing or beyond the rows that were fitted, or ""."""
    values, complete = design.encoder.values_of(new)
    notes = np.full(len(new), "", dtype=object)
    for factor, value in values.items():
        if factor in design.encoder.levels:
            notes[value < 0] += f"{factor.label} is missing. "
            continue
        notes[~np.isfinite(value)] += f"{factor.label} is missing. "
        notes[np.isfinite(value) & (value < design.values[factor].min())] += (
            f"{factor.label} is below any in the data. "
        )
        notes[np.isfinite(value) & (value > design.values[factor].max())] += (
            f"{factor.label} is above any in the data. "
        )
    # Values that each occur can still be far from the data together, as a tall and light person is.
    seen = design.x[sample_positions(len(design.y), _ROWS_TO_COMPARE)]
    fit, rest = (
        least_squares(seen, seen[:, 0], design.formula.has_intercept),
        np.flatnonzero(complete & (notes == "")),
    )
    x = design.encoder.fill({factor: value[rest] for factor, value in values.items()}, len(rest))
    is_far = leverage(fit.basis(x)) > 1.001 * leverage(fit.basis(design.x)).max()
    notes[rest[is_far]] = "No row in the data has such a mix of values."
    return notes


def predict_rows(model: Model, new: pd.DataFrame, *, level: float = 0.95) -> pd.DataFrame:
    """Predict each row of a table, and say where a prediction is not to be trusted.

    Parameters
    ----------
    model : Result
        From `fit_ols`, `fit_logistic`, `fit_dogr` or `fit_posterior`.
    new : DataFrame
        Rows with the model's predictors. It is not changed.
    level : float, default 0.95
        The intervals' coverage.

    Returns
    -------
    DataFrame
        The `estimate`, `low` and `high` of the model's `predict_interval`, and a `note` for a row that lies outside
        the data, or has no prediction for a missing value or an unseen level. Hidden groups that are claimed add
        each row's likeliest `component` and its `probability`.

    Examples
    --------
    >>> import latentcore as lc, pandas as pd
    >>> fit = lc.fit_ols("price ~ lotsize", lc.load_sample("windsor_housing"))
    >>> lc.predict_rows(fit, pd.DataFrame({"lotsize": [5_000, 50_000]}))["note"].tolist()
    ['', 'lotsize is above any in the data.']
    """
    if not hasattr(model, "predict_interval"):
        raise InputError("Only a result of fit_ols, fit_logistic, fit_dogr or fit_posterior can predict.")
    require_table(new, "new")
    if lacking := [name for name in needed_columns(model.design) if name not in column_names(new)]:
        raise InputError(
            f"The rows to predict lack {prose.listing(map(prose.quoted, lacking), 12)}, which the model needs. "
            f"They have {prose.listing(map(prose.quoted, column_names(new)), 12)}."
        )
    named = new.set_axis(column_names(new), axis=1)
    notes = np.full(len(new), "", dtype=object)
    for is_unseen, why in _unseen_levels(model.design, named):
        notes[is_unseen] = why[is_unseen]
    rows = np.flatnonzero(notes == "")
    usable = named.iloc[rows].reset_index(drop=True)
    notes[rows] = _doubts(model.design, usable)
    table = model.predict_interval(usable, level)
    if isinstance(model, DoGRResult) and model.claims["groups"]:
        table = table.join(model.predict_group(usable))
    return spread_over_rows(table, rows, new.index).assign(note=[note.strip() for note in notes])
