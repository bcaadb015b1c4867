"""A flexible model's errors beside those of one regression, and a summary's tables."""

from typing import Any

import numpy as np
import pandas as pd

from latentcore.arrays import Floats
from latentcore.design import Design
from latentcore.inference.covariance import FULL_LEVERAGE, leverage, mean_over_error
from latentcore.inference.links import LOGIT, log_losses
from latentcore.inference.logistic import fit_logit
from latentcore.inference.solve import LeastSquares, least_squares
from latentcore.posterior.stage import FirstStage, HeldOut


def _plain_fit(x: Floats, y: Floats, at: Floats, is_logistic: bool) -> Floats:
    fit = least_squares(x, y, has_intercept=True)
    if is_logistic:
        return LOGIT.cdf(fit.basis(at) @ fit_logit(fit.basis(x), y == 1).effects)
    return fit.predict(fit.basis(at))


def _plain_predictions(design: Design, pooled: LeastSquares, held: HeldOut, is_logistic: bool) -> Floats:
    """Those of one regression, for the same rows and folds as the model's."""
    x, y = design.x[held.rows], design.y[held.rows]
    if held.folds is not None:
        predictions = np.empty(len(y))
        for fold in np.unique(held.folds):
            train = np.ones(len(design.y), dtype=bool)
            train[held.rows[held.folds == fold]] = False
            at = x[held.folds == fold]
            predictions[held.folds == fold] = _plain_fit(design.x[train], design.y[train], at, is_logistic)
        return predictions
    basis = pooled.basis(x)
    if not is_logistic:
        hat = leverage(basis)
        return y - (y - pooled.predict(basis)) / np.where(hat < FULL_LEVERAGE, 1 - hat, np.nan)
    logit = fit_logit(basis, y == 1)
    variance = leverage(basis @ logit.root)
    hat = variance * logit.variances
    moved = variance * (y - logit.probabilities) / np.where(hat < FULL_LEVERAGE, 1 - hat, np.nan)
    return LOGIT.cdf(logit.log_odds - moved)


def check_table(design: Design, pooled: LeastSquares | None, stage: FirstStage) -> tuple[pd.DataFrame, float]:
    """The table of errors, and by how many standard errors the model's beats that of one regression."""
    y, held, is_logistic = design.y[stage.rows], stage.held_out, stage.link is not None
    names = [stage.name]
    r_squared = [1 - np.mean((y - stage.in_outcome_units(stage.f).mean(axis=0)) ** 2) / y.var()]
    if pooled is not None:
        names.append("logistic regression" if is_logistic else "least squares")
        missed = (
            np.sum((design.y - _plain_fit(design.x, design.y, design.x, True)) ** 2)
            if is_logistic
            else pooled.rss
        )
        r_squared.append(1 - missed / (len(design.y) * design.y.var()))
    table = pd.DataFrame({"r_squared": r_squared}, pd.Index(names, name="model"))
    if held is None:
        return table.assign(held_out_rmse=np.nan, held_out_r_squared=np.nan), 0.0
    rivals = [] if pooled is None else [_plain_predictions(design, pooled, held, is_logistic)]
    predictions = np.array([held.predictions, *rivals])
    is_judged = np.isfinite(predictions).all(axis=0)
    rows, predictions = held.rows[is_judged], predictions[:, is_judged]
    losses = (design.y[rows] - predictions) ** 2
    table["held_out_rmse"] = np.sqrt(losses.mean(axis=1))
    table["held_out_r_squared"] = 1 - losses.mean(axis=1) / design.y.var()
    if is_logistic:
        losses = log_losses(design.y[rows], predictions)
        table["held_out_log_loss"] = losses.mean(axis=1)
    return table, mean_over_error(losses[-1] - losses[0], design.cases.subset(rows))[0]


def summary_tables(fields: dict[str, Any]) -> dict[str, pd.DataFrame]:
    """A summary's coefficients or effects, and its diagnostics by draw, by name."""
    if "effects" in fields:
        named = {f"effect of {' × '.join(names)}": table for names, table in fields["effects"].items()}
        named = {"varying slope": fields.get("slope_curve"), **named}
    else:
        named = {
            "coefficients": fields["coefficients"],
            "logistic regression" if "in_probability" in fields["coefficients"] else "least squares": fields[
                "ols"
            ],
            "refit": fields["refit"],
        }
    per_draw = pd.DataFrame({"r2": fields["r2"], "phi": fields["phi"]})
    return {
        **{name: table for name, table in named.items() if table is not None},
        "diagnostics by draw": per_draw,
    }
