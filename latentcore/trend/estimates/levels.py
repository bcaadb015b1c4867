"""A predictor in levels: which two to compare, and the mean of each."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from latentcore.arrays import Floats, tally
from latentcore.trend import policy
from latentcore.trend.estimates.like_for_like import LikeForLike
from latentcore.trend.estimates.model import Model, Slope
from latentcore.trend.estimates.question import Question


@dataclass(frozen=True)
class LevelMean:
    """One level's mean as it is and like for like, in logs where effects are ratios. `code` None is all the others.

    gap: like for like, from the level compared against.
    """

    code: int | None
    n_cases: int
    crude: float
    like_for_like: float
    gap: Slope


def _pair_strengths(model: Model, order: list[int], n_levels: int) -> tuple[Floats, Floats]:
    """Each level's coefficient, and the classical z between each two."""
    fit = model.fit
    coefficients, roots = np.zeros(n_levels), np.zeros((n_levels, fit.projection.root.shape[1]))
    coefficients[order], roots[order] = (
        fit.coefficients[1 : 1 + len(order)],
        fit.projection.root[1 : 1 + len(order)],
    )
    covariance = roots @ roots.T * model.cases.mean(fit.residuals**2) / model.cases.mean(fit.variances)
    variances = covariance.diagonal() + covariance.diagonal()[:, None] - 2 * covariance
    return coefficients, np.abs(coefficients - coefficients[:, None]) / np.sqrt(np.maximum(variances, 1e-200))


def telling_pair(study: LikeForLike) -> Question:
    """The question about the two well-filled levels that differ most clearly: like for like, or else as they are."""
    question, levels = study.question, study.question.levels
    assert levels is not None
    sizes = tally(levels.codes, question.cases.counts)
    filled = policy.well_filled(sizes)
    n_pairs = len(filled) * (len(filled) - 1) // 2
    for model in (study.model, question.plain):
        coefficients, strengths = _pair_strengths(model, levels.order, len(sizes))
        among = strengths[np.ix_(filled, filled)] - np.eye(len(filled))
        if 2 * special.ndtr(-among.max()) * n_pairs < policy.ALPHA:
            break
    pair = filled[list(np.unravel_index(among.argmax(), among.shape))]
    apart = np.abs(coefficients - np.average(coefficients, weights=sizes))
    against, level = sorted(pair.tolist(), key=lambda code: apart[code])
    return question.comparing(level, against, n_pairs)


def level_means(study: LikeForLike) -> list[LevelMean]:
    """In the levels' own order. A like-for-like mean is that of all rows, had they that level."""
    levels, cases, plain = study.question.levels, study.model.cases, study.question.plain
    if levels is None:
        return []
    crude_base, base = (model.family.typical(model.background, cases) for model in (plain, study.model))
    crude_gaps = plain.family.effects(plain.fit, plain.predictors, True)[0]
    means = [
        LevelMean(levels.against, cases.size(plain.predictors.sum(axis=1) == 0), crude_base, base, Slope(0.0))
    ]
    for code, crude, gap in zip(levels.order, crude_gaps, study.model.slopes, strict=True):
        means.append(
            LevelMean(code, cases.size(levels.codes == code), crude_base + crude, base + gap.estimate, gap)
        )
    return sorted(means, key=lambda mean: np.inf if mean.code is None else mean.code)
