"""What it would take to overturn a clear answer: an unrecorded confounder, or the loss of very few rows."""

from dataclasses import dataclass

import numpy as np

from latentcore.trend import policy
from latentcore.trend.estimates.like_for_like import LikeForLike
from latentcore.trend.estimates.model import Model


@dataclass(frozen=True)
class Overturn:
    """robustness: the share of what is left of both x and y that a confounder must explain, or NaN in an experiment.

    times: how many times the strength of the `strongest` recorded column that is.
    n_rows: the fewest cases found without which the answer could be chance, or 0 if they are not very few.
    """

    robustness: float
    strongest: str
    times: float
    n_rows: int


def robustness_value(t: float, df: float) -> float:
    """Cinelli and Hazlett's (2020), for a classical t."""
    f_squared = t**2 / df
    return float(2 * f_squared / (np.sqrt(f_squared**2 + 4 * f_squared) + f_squared)) if t else 0.0


def _fewest_rows(model: Model) -> int:
    """Drop the rows that do most for the slope's credibility, and refit (Broderick, Giordano and Meager 2020)."""
    cases, slope, fit = model.cases, model.slope, model.fit
    pulls = cases.full_mass * model.x_left * fit.residuals / (fit.projection.weights @ model.x_left**2)
    pulls *= np.sign(slope.estimate) * model.family.steepness(fit)
    margin = abs(slope.estimate) - abs(slope.interval[0] - slope.interval[1]) / 2
    # A row props the slope up, but also widens its error.
    gains = pulls - pulls**2 / slope.std_error
    order = np.argsort(-gains)[: policy.very_few(cases.n)]
    reached = np.cumsum(gains[order]) / margin
    for n_rows in 1 + np.flatnonzero(reached > policy.WORTH_A_REFIT)[: policy.MOST_REFITS]:
        dropped = np.isin(np.arange(cases.n_rows), order[:n_rows])
        if cases.size(dropped) > policy.very_few(cases.n):
            break
        if not policy.is_credible(model.on_rows(~dropped).slope):
            return cases.size(dropped)
    return 0


def find_overturn(study: LikeForLike) -> Overturn | None:
    """None unless the answer is credible."""
    model, fit = study.model, study.model.fit
    if not policy.is_credible(study.answer):
        return None
    if study.question.is_randomised:
        return Overturn(np.nan, "", np.nan, _fewest_rows(model))
    # Another family is taken as the weighted least squares of its last step.
    weights = fit.projection.weights
    noise = max(float(weights @ (fit.residuals / fit.variances) ** 2), 1e-300)
    partial = abs(float(fit.coefficients[1])) * min(float(weights @ model.x_left**2) / noise, 1e100) ** 0.5
    strengths = {name: sway.strength for name, sway in study.sways.items() if name in study.shares}
    strongest = max(strengths, key=strengths.__getitem__, default="")
    times = partial / strengths[strongest] if strongest and strengths[strongest] > 0 else np.nan
    return Overturn(robustness_value(partial, 1.0), strongest, times, _fewest_rows(model))
