"""`fit_posterior` and `posterior_from_draws`: the entry points."""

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
from latentcore.inference.limits import ignores_follow_up
from latentcore.inference.pooled import fit_pooled
from latentcore.inference.solve import LeastSquares
from latentcore.inference.suggest import role_hints
from latentcore.parallel import single_threaded_blas
from latentcore.posterior import findings, tabulate
from latentcore.posterior.bart import fit_bart
from latentcore.posterior.gp import fit_gp
from latentcore.posterior.gp_logit import fit_gp_logit
from latentcore.posterior.horseshoe import fit_horseshoe
from latentcore.posterior.inputs import Inputs
from latentcore.posterior.result import Posterior, UploadedPosterior
from latentcore.posterior.stage import FirstStage, chain_diagnostics, rows_to_keep
from latentcore.progress import Progress, ProgressCallback
from latentcore.result import Placeholder

MODELS = ("gp", "horseshoe", "bart")
MOST_FLEXIBLE_INPUTS = 300
_LEAST_ROWS, _LEAST_DRAWS = 12, 20


def _prepare(design: Design) -> tuple[Design, LeastSquares | None]:
    """The design without its constant or aliased columns, and its least-squares fit.

    With more terms than rows there is no pooled fit, but a prior still makes a posterior.
    """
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


def _fields(
    design: Design, pooled: LeastSquares | None, stage: FirstStage, data: pd.DataFrame
) -> dict[str, Any]:
    check, lead = tabulate.check_table(design, pooled, stage)
    told, warnings = findings.of_fit(design, stage, check, lead)
    sigma_warnings = findings.sigma_warnings(stage, check)
    sampler = {} if stage.diagnostics is None else {"sampler": stage.diagnostics}
    return {
        "findings": told,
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


@ignores_follow_up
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
    """Fit a flexible Bayesian model once, to be summarised in many ways without refitting.

    Parameters
    ----------
    formula : str
        Such as "y ~ x1 + x2", with an intercept. "gp" and "bart" find curves and interactions by themselves.
    data : DataFrame
        The table. It is not changed.
    model : {"gp", "horseshoe", "bart"}, default "gp"
        A Gaussian process; a linear model with most slopes shrunk; or a sum of trees, which needs the bart
        extra. For a yes/no outcome, the first has a logit link and the last a probit link.
    n_draws : int, default 1000
        The number of posterior draws.
    seed : int, default 0
        The same seed gives the same result.
    counts, weights, unit, time : str, optional
        The columns that give a row's number of cases, its sampling weight, the unit that it shares with other
        rows, and its order in time. The check holds out whole units or stretches of time, but the posterior
        allows only for counts, and says so.
    progress : callable, optional
        Called with the fraction done and a message. Raising from it cancels the call.

    Returns
    -------
    Posterior
        Read its `check` first, and then call `summarize`.

    References
    ----------
    Woody, Carvalho and Murray, "Model Interpretation Through Lower-Dimensional Posterior Summarization".

    Examples
    --------
    >>> import latentcore as lc
    >>> posterior = lc.fit_posterior("y ~ .", lc.load_sample("hidden_interaction"), n_draws=200)
    >>> posterior.f.shape, posterior.check["held_out_rmse"].idxmin()
    ((200, 400), 'Gaussian process')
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
    given = build_design(formula, data, roles=roles)
    design, pooled = _prepare(one_row_a_case(given if model == "horseshoe" else given.as_rate(), seed))
    inputs = Inputs.of(design)
    if model == "horseshoe":
        stage = fit_horseshoe(design, n_draws, seed, report.between(0, 0.95))
    elif len(inputs.owner) > MOST_FLEXIBLE_INPUTS:
        raise InputError(
            f"The predictors and their levels make {len(inputs.owner):,} inputs, and this model takes at most "
            f"{MOST_FLEXIBLE_INPUTS}. Use fewer, or the horseshoe."
        )
    else:
        fit = fit_bart if model == "bart" else fit_gp_logit if design.is_rate else fit_gp
        # NumPy and SciPy each bring a BLAS, and their threads wait on each other where calls alternate.
        with single_threaded_blas():
            stage = fit(design, inputs, n_draws, seed, report.between(0, 0.95))
    result = Posterior(settings=settings, inputs=inputs, **_fields(design, pooled, stage, data))
    report(1.0, "Done")
    return result.within_limits(result)


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a rectangular array of numbers.") from None


@ignores_follow_up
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
    """Take the draws of a model that other software fitted, to summarise them.

    Parameters
    ----------
    formula : str
        The outcome and the predictors that summaries may use.
    data : DataFrame
        The table that the model was fitted to.
    f : array of shape (draws, rows)
        The regression function, at all rows of `data` or at its complete ones, in order.
    sigma : array of shape (draws,), or float
        The noise's standard deviation.
    counts, weights, unit, time : str, optional
        As in `fit_posterior`.

    Returns
    -------
    Posterior
        It has no check on unseen rows, and cannot predict.

    References
    ----------
    Woody, Carvalho and Murray, "Model Interpretation Through Lower-Dimensional Posterior Summarization".

    Examples
    --------
    >>> import latentcore as lc
    >>> data = lc.load_sample("stars")
    >>> f = [slope * data["log_temperature"] for slope in (1.0, 1.2)]
    >>> posterior = lc.posterior_from_draws("log_light ~ log_temperature", data, f=f, sigma=0.5)
    >>> print(posterior.summarize().coefficients.loc["log_temperature", "estimate"].round(2))
    1.1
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
