"""`fit_posterior` and `posterior_from_draws`: the table-aware entry points, and the check of a fit."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from latentcore import prose
from latentcore.arrays import Floats, sample_positions
from latentcore.design import Design, Roles, build_design
from latentcore.design.build import require_rows, require_varying_outcome
from latentcore.design.repeats import one_row_a_case
from latentcore.errors import InputError, check_choice, check_count
from latentcore.inference.covariance import FULL_LEVERAGE, leverage, mean_over_error
from latentcore.inference.pooled import fit_pooled
from latentcore.inference.solve import LeastSquares, least_squares
from latentcore.inference.suggest import role_hints
from latentcore.posterior.bart import fit_bart
from latentcore.posterior.gp import fit_gp
from latentcore.posterior.horseshoe import fit_horseshoe
from latentcore.posterior.inputs import Inputs
from latentcore.posterior.result import LEAST_R_SQUARED, Posterior, UploadedPosterior
from latentcore.posterior.stage import FirstStage, HeldOut, chain_diagnostics, rows_to_keep
from latentcore.progress import Progress, ProgressCallback
from latentcore.result import Placeholder

MODELS = ("gp", "horseshoe", "bart")
MOST_FLEXIBLE_INPUTS = 300
FOUND_NOTHING = (
    "The model predicts unseen rows hardly better than their mean, so its summaries mostly describe noise."
)
_LEAST_ROWS, _LEAST_DRAWS = 12, 20


def _prepare(design: Design) -> tuple[Design, LeastSquares | None]:
    """With more terms than rows there is no pooled fit, but a prior still makes a posterior."""
    if not design.formula.has_intercept:
        raise InputError("Every summary has an intercept. Remove '- 1' or '0 +' from the formula.")
    require_rows(design, _LEAST_ROWS, "a flexible model")
    require_varying_outcome(design)
    if len(design.y) > len(design.columns):
        return fit_pooled(design)
    varies = np.append(True, np.ptp(design.x[:, 1:], axis=0) > 0)
    constant = [
        prose.quoted(name) for name, does_vary in zip(design.names, varies, strict=True) if not does_vary
    ]
    warnings = list(design.warnings)
    if constant:
        warnings.append(f"Dropped {prose.listing(constant)}: constant in the rows used.")
    return replace(design.keeping(np.flatnonzero(varies)), warnings=warnings), None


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


def _check(design: Design, pooled: LeastSquares | None, stage: FirstStage) -> tuple[pd.DataFrame, float]:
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


def _verdict(
    design: Design, stage: FirstStage, check: pd.DataFrame, lead: float
) -> tuple[list[str], list[str]]:
    flexible = check.iloc[0]
    share = prose.percent(max(flexible["r_squared"], 0.0))
    fit = f"The {stage.name} explains {share} of the variation in {prose.name(design.outcome)}"
    findings, warnings = [f"{fit}."], []
    if stage.held_out is None:
        warnings.append(
            "Uploaded draws cannot be checked on held-out rows here. Check that model where it was fitted."
        )
        if flexible["r_squared"] < 0:
            warnings.append(
                "The draws fit worse than the outcome's mean. Check their order of rows, and their scale."
            )
    else:
        rival = ""
        if len(check) > 1:
            errors = check["held_out_rmse"]
            is_clear = abs(lead) > 2 and abs(errors.iloc[0] / errors.iloc[1] - 1) > 0.01
            standing = (
                ("better than" if lead > 0 else "worse than") if is_clear else "not clearly different from"
            )
            rival = f", {standing} {prose.number(errors.iloc[1])} for least squares"
        findings = [
            f"{fit}. On unseen rows ({stage.held_out.how}) its typical error is "
            f"{prose.number(flexible['held_out_rmse'])}{rival}."
        ]
        if flexible["held_out_r_squared"] < LEAST_R_SQUARED:
            warnings.append(FOUND_NOTHING)
        elif (
            flexible["held_out_rmse"]
            > (1.05 + len(stage.held_out.rows) ** -0.5) * check["held_out_rmse"].min()
        ):
            warnings.append(
                "Least squares predicts unseen rows better than this model does. Try another model."
            )
    if stage.diagnostics is not None:
        worst, fewest = stage.diagnostics["r_hat"].max(), stage.diagnostics["effective_draws"].min()
        if worst > 1.05 or fewest < min(100, len(stage.sigma) / 4):
            warnings.append(
                f"The sampler has mixed slowly (R-hat up to {worst:.2f}, as few as {fewest:,.0f} effective draws), so "
                "intervals are rough. More draws would help."
            )
    if len(stage.rows) < len(design.y):
        warnings.append(
            f"Summaries are taken at a random {len(stage.rows):,} of the {len(design.y):,} rows, and their intervals "
            "leave out the luck of that sample."
        )
    return findings, warnings


def _sigma_warnings(stage: FirstStage, check: pd.DataFrame) -> list[str]:
    sigma, error = float(np.median(stage.sigma)), float(check["held_out_rmse"].iloc[0])
    if stage.held_out is None or error < (1.15 + len(stage.held_out.rows) ** -0.5) * sigma:
        return []
    return [
        f"The model takes the noise (sigma) to be {prose.number(sigma)}, but is off by {prose.number(error)} on unseen "
        f"rows. It has fitted some noise, so its intervals are too narrow and φγ is overstated: a summary with a φγ "
        f"up to {error / sigma - 1:.2f} may predict as well as the model does."
    ]


def _fields(
    design: Design, pooled: LeastSquares | None, stage: FirstStage, data: pd.DataFrame
) -> dict[str, Any]:
    check, lead = _check(design, pooled, stage)
    findings, warnings = _verdict(design, stage, check, lead)
    sigma_warnings = _sigma_warnings(stage, check)
    sampler = {} if stage.diagnostics is None else {"sampler": stage.diagnostics}
    return {
        "findings": findings,
        "warnings": [
            *design.warnings,
            *sigma_warnings,
            *stage.warnings,
            *warnings,
            *role_hints(data, design.cases.roles, design),
        ],
        "tables": {"check": check, **sampler, **stage.tables},
        "f": stage.f,
        "sigma": stage.sigma,
        "index": design.index[stage.rows],
        "r_squared": float(check["r_squared"].iloc[0]),
        "check": check,
        "diagnostics": stage.diagnostics,
        "stage": stage,
        "sigma_warnings": sigma_warnings,
        "design": design,
        "data": data.copy(deep=False),
    }


def fit_posterior(
    formula: str,
    data: pd.DataFrame,
    *,
    model: str = "gp",
    n_draws: int = 1000,
    seed: int = 0,
    counts: str | None = None,
    weights: str | None = None,
    unit: str | None = None,
    time: str | None = None,
    progress: ProgressCallback | None = None,
) -> Posterior:
    """Fit a flexible Bayesian model once, to be summarised in many ways.

    model: "gp" (a Gaussian process), "horseshoe" (linear, with most slopes shrunk) or "bart" (trees).
    counts, weights, unit, time: the columns with those roles, if any. The check holds out whole units or stretches
        of time, but the posterior allows only for counts, and says so.
    """
    roles = Roles.checked(counts, weights, unit, time)
    settings = {
        "formula": formula,
        "model": check_choice("model", model, MODELS),
        "n_draws": (n_draws := check_count("n_draws", n_draws, _LEAST_DRAWS, 20_000)),
        "seed": (seed := check_count("seed", seed, 0)),
        **roles.given,
    }
    report = Progress(progress)
    report(0.0, "Preparing the columns")
    design, pooled = _prepare(one_row_a_case(build_design(formula, data, roles=roles), seed))
    inputs = Inputs.of(design)
    if model == "horseshoe":
        stage = fit_horseshoe(design, n_draws, seed, report.between(0, 0.95))
    elif len(inputs.owner) > MOST_FLEXIBLE_INPUTS:
        raise InputError(
            f"The predictors and their levels make {len(inputs.owner):,} inputs, and this model takes at most "
            f"{MOST_FLEXIBLE_INPUTS}. Use fewer, or the horseshoe."
        )
    else:
        stage = (fit_gp if model == "gp" else fit_bart)(
            design, inputs, n_draws, seed, report.between(0, 0.95)
        )
    result = Posterior(settings=settings, inputs=inputs, **_fields(design, pooled, stage, data))
    report(1.0, "Done")
    return result.within_limits(result)


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a rectangular array of numbers.") from None


def posterior_from_draws(
    formula: str,
    data: pd.DataFrame,
    *,
    f: ArrayLike,
    sigma: ArrayLike,
    counts: str | None = None,
    weights: str | None = None,
    unit: str | None = None,
    time: str | None = None,
) -> Posterior:
    """Summarise a model that other software fitted.

    f: (draws, rows) of the regression function, for all rows of `data` or for its complete ones, in order.
    sigma: (draws,) of the noise's standard deviation, or one value for all draws.
    counts, weights, unit, time: as in `fit_posterior`.
    """
    roles = Roles.checked(counts, weights, unit, time)
    given = build_design(formula, data, roles=roles)
    design, pooled = _prepare(one_row_a_case(given))
    draws, noise = _numbers("f", f), _numbers("sigma", sigma).squeeze()
    widths = list(dict.fromkeys([len(data), len(given.y)]))
    if draws.ndim != 2 or draws.shape[1] not in widths or len(draws) < 2:
        hint = " It looks transposed." if draws.ndim == 2 and len(draws) in widths else ""
        expected = prose.listing((f"{width:,}" for width in widths), joiner="or")
        raise InputError(
            f"f must have the shape (draws, rows), with 2 or more draws of {expected} rows, not {draws.shape}.{hint}"
        )
    if noise.shape not in ((), (len(draws),)):
        raise InputError(
            f"sigma must have one value for each of the {len(draws):,} draws, not the shape {noise.shape}."
        )
    kept = sample_positions(len(design.y), max(len(given.y), rows_to_keep(len(draws))))
    rows = design.rows[kept]
    draws = draws[:, np.searchsorted(given.rows, rows) if draws.shape[1] == len(given.y) else rows]
    if not np.isfinite(draws).all():
        raise InputError(
            "f has missing or infinite values in rows that the model uses. Supply a fit for each."
        )
    if not (np.isfinite(noise) & (noise > 0)).all():
        raise InputError("sigma must be positive and finite in every draw. It is a standard deviation.")
    noise = np.broadcast_to(noise, len(draws))
    watched = {"Noise (sigma)": noise[None], "Spread of the fit": draws.std(axis=1)[None]}
    diagnostics = chain_diagnostics(watched) if len(draws) >= _LEAST_DRAWS else None
    stage = FirstStage("uploaded model", kept, draws, noise, diagnostics=diagnostics)
    settings = {"formula": formula, "f": Placeholder("f"), "sigma": Placeholder("sigma"), **roles.given}
    result = UploadedPosterior(
        settings=settings, inputs=Inputs.of(design), **_fields(design, pooled, stage, data)
    )
    return result.within_limits(result)
