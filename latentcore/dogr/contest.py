"""Whether the groups are real: the mixture against one population, by cross-validation.

A Gaussian mixture needs extra components to describe any shape, so BIC cannot tell. Both are scored on the
outcome given the predictors, which gives no credit for describing how the predictors are spread. In each fold,
both are refitted starting from their fit to all rows.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special, stats

from latentcore.arrays import Bools, Floats, rounding_step, sample_positions
from latentcore.design import Design
from latentcore.dogr.em import run_em
from latentcore.dogr.mixture import Mixture, maximize
from latentcore.dogr.scaling import Scaling
from latentcore.dogr.sweep import Sweeper, log_densities, memberships, weighted_moments
from latentcore.inference.covariance import mean_over_error
from latentcore.inference.folds import make_folds
from latentcore.inference.rival import Rival
from latentcore.inference.solve import least_squares
from latentcore.progress import Progress

_ROWS, _FOLDS = 5_000, 5
_MOST_PASSES, _TOL = 60, 1e-4
ALPHA = 0.05
# The least mean log density per row by which the groups must lead.
# On many rows the rival's own small misfit would otherwise be proof of groups.
_LEAST_GAIN = 0.01
# Both sides are mixed with a Cauchy density of this weight, so that one wild row cannot decide the contest.
_WILD_SHARE = 0.005
_LEAST_VALUES = 30
BAND = 0.9


@dataclass(frozen=True, eq=False)
class Contest:
    """How the mixture fared against one population on held-out rows.

    gain: the mixture's mean lead in log density per held-out row. ratio: that over its standard error.
    band: the rival's low, median and high outcome at some rows, indexed by their position in the table.
    pile: a floor or ceiling of the outcome whose rows were left out of the contest.
    """

    gain: float
    ratio: float
    p_value: float
    band: pd.DataFrame
    pile: float | None

    @property
    def groups_win(self) -> bool:
        return self.p_value < ALPHA and self.gain > _LEAST_GAIN


def _conditional_log_densities(mixture: Mixture, z: Floats) -> Floats:
    joint, alone = (
        special.logsumexp(log_densities(*mixture.density_terms(with_outcome), z), axis=0)
        for with_outcome in (True, False)
    )
    return joint - alone


def _refitted(mixture: Mixture, z: Floats, shares: Floats, rows: Bools) -> Mixture:
    seen = z[:, rows]
    (run,) = run_em(
        Sweeper(seen), mixture.layout, weighted_moments(shares[:, rows], seen)[None], _MOST_PASSES, _TOL
    )
    return maximize(run.moments, mixture.layout)


def _one_line_log_densities(x: Floats, y: Floats, held: Bools) -> Floats:
    fit = least_squares(x[~held], y[~held], has_intercept=True)
    sigma = max(np.sqrt(fit.rss / max(fit.df, 1)), 1e-9 * y.std())
    return stats.norm.logpdf(y[held], fit.predict(fit.basis(x[held])), sigma)


def piled_value(y: Floats) -> float | None:
    """A floor or ceiling that many rows sit on, such as an income of 0, among otherwise varied values."""
    values, sizes = np.unique(y, return_counts=True)
    for end, inner in ((0, 1), (-1, -2)):
        if len(values) > _LEAST_VALUES and sizes[end] > max(0.05 * len(y), 3 * sizes[inner]):
            return float(values[end])
    return None


def hold_contest(
    design: Design, mixture: Mixture, scaling: Scaling, seed: int, progress: Progress
) -> Contest:
    """Score the mixture against one population by cross-validation, on a design with one case a row."""
    rng = np.random.default_rng([seed, 1])
    design = design.subset(sample_positions(len(design.y), _ROWS, seed))
    # A pile is a group only in name, and whoever puts a spike on it wins.
    if (pile := piled_value(design.y)) is not None:
        design = design.subset(np.flatnonzero(design.y != pile))
    # Tied outcomes are spread over their rounding step, or a narrow group on each value would win.
    y = design.y + rounding_step(design.y) * rng.uniform(-0.5, 0.5, len(design.y))
    z, rival = scaling.to_z(design.x, y), Rival.of(design, y)
    shares, folds = memberships(mixture, z)[0], make_folds(design.cases, _FOLDS, rng)
    scores = np.empty((3, len(y)))
    for fold in range(folds.max() + 1):
        progress(fold / _FOLDS, "Comparing the groups with one population")
        held = folds == fold
        scores[0, held] = _conditional_log_densities(
            _refitted(mixture, z, shares, ~held), z[:, held]
        ) - np.log(scaling.scale[-1])
        scores[1, held] = rival.refitted(~held).log_densities()[held]
        scores[2, held] = _one_line_log_densities(design.x, y, held)
    wild = np.log(_WILD_SHARE) + stats.cauchy.logpdf(y, rival.origin, 2 * rival.unit)
    of_mixture, *of_rivals = np.logaddexp(scores, wild)
    # Where a straight line is right, the rival pays for its freedom, and the mixture must not win by that.
    gains = min(
        (of_mixture - other for other in of_rivals), key=lambda lead: mean_over_error(lead, design.cases)[0]
    )
    ratio, df = mean_over_error(gains, design.cases)
    edges = {"low": (1 - BAND) / 2, "median": 0.5, "high": (1 + BAND) / 2}
    band = pd.DataFrame({name: rival.quantiles(share) for name, share in edges.items()}, design.rows)
    return Contest(
        float(gains.mean()), ratio, float(special.stdtr(df, -ratio)), band[~band.index.duplicated()], pile
    )
