"""A flexible model's errors beside those of least squares, and a summary's tables."""

from typing import Any

import numpy as np
import pandas as pd

from latentcore.arrays import Floats
from latentcore.design import Design
from latentcore.inference.covariance import FULL_LEVERAGE, leverage, mean_over_error
from latentcore.inference.solve import LeastSquares, least_squares
from latentcore.posterior.stage import FirstStage, HeldOut


def _ols_errors(design: Design, pooled: LeastSquares, held: HeldOut) -> Floats:
    """Held-out errors of least squares, for the same rows and folds as the model's."""
    x, y = design.x[held.rows], design.y[held.rows]
    if held.folds is None:
        basis = pooled.basis(x)
        hat = leverage(basis)
        return (y - pooled.predict(basis)) / np.where(hat < FULL_LEVERAGE, 1 - hat, np.nan)
    errors = np.empty(len(y))
    for fold in np.unique(held.folds):
        in_fold = held.folds == fold
        train = np.ones(len(design.y), dtype=bool)
        train[held.rows[in_fold]] = False
        fit = least_squares(design.x[train], design.y[train], has_intercept=True)
        errors[in_fold] = y[in_fold] - fit.predict(fit.basis(x[in_fold]))
    return errors


def check_table(design: Design, pooled: LeastSquares | None, stage: FirstStage) -> tuple[pd.DataFrame, float]:
    """The table of errors, and by how many standard errors the model's beats that of least squares."""
    y, held = design.y[stage.rows], stage.held_out
    errors: dict[str, Floats] = {stage.name: design.y[held.rows] - held.predictions if held else np.zeros(1)}
    r_squared = [1 - np.mean((y - stage.f.mean(axis=0)) ** 2) / y.var()]
    if pooled is not None:
        errors["least squares"] = _ols_errors(design, pooled, held) if held else np.zeros(1)
        r_squared.append(1 - pooled.rss / (len(design.y) * design.y.var()))
    stacked = np.array(list(errors.values()))
    is_judged = np.isfinite(stacked).all(axis=0)
    squares = stacked[:, is_judged] ** 2
    rmse = np.sqrt(squares.mean(axis=1)) if held else np.nan
    lead = (
        mean_over_error(squares[-1] - squares[0], design.cases.subset(held.rows[is_judged]))[0]
        if held
        else 0.0
    )
    columns = {
        "r_squared": r_squared,
        "held_out_rmse": rmse,
        "held_out_r_squared": 1 - rmse**2 / design.y.var(),
    }
    return pd.DataFrame(columns, pd.Index(errors, name="model")), lead


def summary_tables(fields: dict[str, Any]) -> dict[str, pd.DataFrame]:
    """A summary's coefficients or effects, and its diagnostics by draw, by name."""
    if "effects" in fields:
        named = {f"effect of {' × '.join(names)}": table for names, table in fields["effects"].items()}
    else:
        named = {
            "coefficients": fields["coefficients"],
            "least squares": fields["ols"],
            "refit": fields["refit"],
        }
    per_draw = pd.DataFrame({"r2": fields["r2"], "phi": fields["phi"]})
    return {
        **{name: table for name, table in named.items() if table is not None},
        "diagnostics by draw": per_draw,
    }
