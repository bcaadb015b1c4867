"""Whether the groups are real: the mixture against one population, by cross-validation.

A Gaussian mixture needs extra components to describe any shape, so BIC cannot tell. Both are scored on the
outcome given the predictors, which gives no credit for describing how the predictors are spread. In each fold,
both are refitted starting from their fit to all rows.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special, stats

from latentcore.arrays import Bools, Floats, rounding_step, sample_positions
from latentcore.design import Design
from latentcore.dogr.em import mixture_of, run_em
from latentcore.dogr.mixture import Mixture
from latentcore.dogr.scaling import Scaling
from latentcore.dogr.sweep import memberships, weighted_moments
from latentcore.inference.bends import bend_columns
from latentcore.inference.covariance import mean_over_error
from latentcore.inference.folds import make_folds
from latentcore.inference.logistic import fit_logit
from latentcore.inference.rival import Rival
from latentcore.inference.solve import least_squares
from latentcore.progress import Progress

_ROWS, _FOLDS = 5_000, 5
_MOST_PASSES, _TOL = 60, 1e-4
ALPHA = 0.05
# The least mean log density per row by which the groups must lead.
# On many rows the rival's own small misfit would otherwise be proof of groups.
_LEAST_GAIN, _LEAST_GAIN_IN_RATES = 0.01, 0.002
# Both sides are mixed with a Cauchy density of this weight, so that one wild row cannot decide the contest.
_WILD_SHARE = 0.005
_LEAST_VALUES, _MOST_BENDS = 30, 8
# A mixture of yeses and noes is again a yes or a no, so only the predictors can tell groups from a curve's pieces.
# They must place this share of a component clearly, as for two Gaussians about 2.6 standard deviations apart.
CLEAR_MEMBERSHIP, _LEAST_APART = 0.8, 0.78
BAND = 0.9
_EDGES = {"low": (1 - BAND) / 2, "median": 0.5, "high": (1 + BAND) / 2}


@dataclass(frozen=True, eq=False)
class Contest:
    """How the mixture fared against one population on held-out rows.

    gain: the mixture's mean lead in log density per held-out row. ratio: that over its standard error.
    band: the rival's low, median and high outcome at some rows, indexed by their position in the table.
        For a yes or no, it is the probability with its interval.
    pile: a floor or ceiling of the outcome whose rows were left out of the contest.
    apart: for a yes or no, the share of an average component that the predictors alone place clearly in it.
    """

    gain: float
    ratio: float
    p_value: float
    band: pd.DataFrame
    pile: float | None
    apart: float | None = None

    @property
    def overlap(self) -> bool:
        return self.apart is not None and self.apart < _LEAST_APART

    @property
    def groups_win(self) -> bool:
        least = _LEAST_GAIN if self.apart is None else _LEAST_GAIN_IN_RATES
        return self.p_value < ALPHA and self.gain > least and not self.overlap


def _conditional_log_densities(mixture: Mixture, z: Floats) -> Floats:
    joint, alone = (
        special.logsumexp(mixture.log_densities(z, with_outcome), axis=0) for with_outcome in (True, False)
    )
    return joint - alone


def _refitted(mixture: Mixture, z: Floats, shares: Floats, rows: Bools) -> Mixture:
    seen = z[:, rows]
    (run,) = run_em(seen, mixture.layout, weighted_moments(shares[:, rows], seen)[None], _MOST_PASSES, _TOL)
    return mixture_of(run.moments, mixture.layout)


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


def _judged(
    of_mixture: Floats, of_rivals: Floats, design: Design, band: pd.DataFrame, pile: float | None
) -> Contest:
    # Where a straight line is right, the rival pays for its freedom, and the mixture must not win by that.
    gains = min(of_mixture - of_rivals, key=lambda lead: mean_over_error(lead, design.cases)[0])
    ratio, df = mean_over_error(gains, design.cases)
    band = band.set_axis(design.rows)
    return Contest(
        float(gains.mean()), ratio, float(special.stdtr(df, -ratio)), band[~band.index.duplicated()], pile
    )


def _held_out(
    design: Design, mixture: Mixture, z: Floats, rng: np.random.Generator, progress: Progress
) -> Iterator[tuple[Bools, Floats]]:
    """Each fold's rows, and the log density of their outcomes under a mixture that has not seen them."""
    shares, folds = memberships(mixture, z)[0], make_folds(design.cases, _FOLDS, rng)
    for fold in range(folds.max() + 1):
        progress(fold / _FOLDS, "Comparing the groups with one population")
        held = folds == fold
        yield held, _conditional_log_densities(_refitted(mixture, z, shares, ~held), z[:, held])


def _for_a_number(
    design: Design, mixture: Mixture, scaling: Scaling, rng: np.random.Generator, progress: Progress
) -> Contest:
    # A pile is a group only in name, and whoever puts a spike on it wins.
    if (pile := piled_value(design.y)) is not None:
        design = design.subset(np.flatnonzero(design.y != pile))
    # Tied outcomes are spread over their rounding step, or a narrow group on each value would win.
    y = design.y + rounding_step(design.y) * rng.uniform(-0.5, 0.5, len(design.y))
    rival, scores = Rival.of(design, y), np.empty((3, len(y)))
    for held, of_mixture in _held_out(design, mixture, scaling.to_z(design.x, y), rng, progress):
        scores[0, held] = of_mixture - np.log(scaling.scale[-1])
        scores[1, held] = rival.refitted(~held).log_densities()[held]
        scores[2, held] = _one_line_log_densities(design.x, y, held)
    wild = np.log(_WILD_SHARE) + stats.cauchy.logpdf(y, rival.origin, 2 * rival.unit)
    scores = np.logaddexp(scores, wild)
    band = pd.DataFrame({name: rival.quantiles(share) for name, share in _EDGES.items()})
    return _judged(scores[0], scores[1:], design, band, pile)


def _for_a_yes_or_no(
    design: Design, mixture: Mixture, scaling: Scaling, rng: np.random.Generator, progress: Progress
) -> Contest:
    bases = []
    # Components side by side can trace a curve with two bends at each joint, so the rival may have as many.
    for n_bends in sorted({0, 2, min(2 * len(mixture.sizes) - 2, _MOST_BENDS)}):
        x = np.hstack([design.x, *bend_columns(design, n_bends).values()])
        bases.append(least_squares(x, design.y, has_intercept=True).basis(x))
    is_yes, scores = design.y == 1, np.empty((1 + len(bases), len(design.y)))
    z = scaling.to_z(design.x, design.y)
    for held, of_mixture in _held_out(design, mixture, z, rng, progress):
        log_odds = np.array([basis[held] @ fit_logit(basis[~held], is_yes[~held]).effects for basis in bases])
        scores[:, held] = np.vstack(
            [of_mixture, special.log_expit(np.where(is_yes[held], log_odds, -log_odds))]
        )
    scores = np.logaddexp(scores, np.log(_WILD_SHARE / 2))
    basis = bases[scores[1:].sum(axis=1).argmax()]
    curve = fit_logit(basis, is_yes)
    error = np.linalg.norm(basis @ curve.root, axis=1)
    band = {
        name: special.expit(curve.log_odds + special.ndtri(share) * error) for name, share in _EDGES.items()
    }
    shares = memberships(mixture, z, with_outcome=False)[0]
    apart = np.mean(
        (shares * (shares >= CLEAR_MEMBERSHIP)).sum(axis=1) / np.maximum(shares.sum(axis=1), 1e-9)
    )
    return replace(_judged(scores[0], scores[1:], design, pd.DataFrame(band), None), apart=float(apart))


def hold_contest(
    design: Design, mixture: Mixture, scaling: Scaling, seed: int, progress: Progress
) -> Contest:
    """Score the mixture against one population by cross-validation, on a design with one case a row."""
    hold = _for_a_yes_or_no if mixture.layout.is_yes_no else _for_a_number
    sample = design.subset(sample_positions(len(design.y), _ROWS, seed))
    return hold(sample, mixture, scaling, np.random.default_rng([seed, 1]), progress)
