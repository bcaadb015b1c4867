"""Is one straight line the wrong shape?"""

import numpy as np
from scipy import special

from latentcore import prose
from latentcore.arrays import Floats, sample_cases
from latentcore.trend.baseline import curve_columns, fit_null_model, line_columns, standard_x
from latentcore.trend.question import ALPHA, Question
from latentcore.trend.scores import NullFit, null_maxima, p_of_maximum, score
from latentcore.trend.verdicts import Check, Evidence, not_applicable

_KINKS = (0.15, 0.3, 0.5, 0.7, 0.85)
_STRETCHES = (0.05, 0.35, 0.65, 0.95)
_CASES_FOR_QUANTILES = 20_000
# Another column accounts for a bend if, beside it, the bend has no evidence and under this share of its size.
_SHARE_LEFT, _NO_EVIDENCE = 0.5, 0.1


def _quantiles(question: Question, values: Floats, shares: tuple[float, ...]) -> Floats:
    sample = values[sample_cases(question.cases.counts, len(values), _CASES_FOR_QUANTILES)]
    places = np.unique(np.quantile(sample, shares, method="nearest"))
    return places if len(places) > 2 else np.unique(np.quantile(np.unique(sample), shares, method="nearest"))


def _shapes(question: Question) -> Floats:
    """(n, k) a bow, an S and some kinks, each of which is tested alone."""
    x = standard_x(question)
    kinks = np.maximum(x - _quantiles(question, x, _KINKS)[:, None], 0.0)
    return np.vstack([x * x, np.tanh(2 * x), kinks]).T


def _test(fit: NullFit, shapes: Floats, seed: int) -> tuple[float, Floats, Floats]:
    """The p-value, and each shape's t and coefficient."""
    scores = score(fit, shapes)
    p_value = p_of_maximum(np.abs(scores.t).max(), null_maxima(fit, scores.parts, seed), len(scores.t))
    return p_value, scores.t, scores.estimates


def fitted_curve(question: Question) -> tuple[Floats, Floats]:
    """(n,) the smooth trend at typical controls: on the scale that is fitted, and in the outcome's units."""
    line, bends = line_columns(question), curve_columns(question)
    fit = fit_null_model(question, np.hstack([line, bends]))
    fitted = question.y - fit.residuals / fit.scaling.root if fit.log_odds is None else fit.log_odds
    if line.shape[1] > 2:
        of_predictor = np.hstack([line[:, :2], bends])
        fitted = (
            of_predictor
            @ np.linalg.lstsq(np.hstack([of_predictor, line[:, 2:]]), fitted)[0][: of_predictor.shape[1]]
        )
    return fitted, special.expit(fitted) if question.is_yes_no else fitted


def _secants(x: Floats, curve: Floats, places: Floats) -> Floats:
    heights = curve[[np.abs(x - place).argmin() for place in places]]
    return np.diff(heights) / np.diff(places)


def check_bend(
    question: Question, line: NullFit, matters: float, causes: dict[str, Floats], alpha: float, seed: int
) -> Check:
    """Test the straight line against several curves, unless a named cause accounts for the bend.

    `line` is the straight fit. `causes` has, for each column that other checks named, the columns it adds.
    """
    voice = question.voice
    if question.is_gap:
        return not_applicable(f"{prose.name(voice.term.name)} is not a scale with more than two values")
    shapes, in_odds = _shapes(question), " in log odds" if question.is_yes_no else ""
    p_value, t, estimates = _test(line, shapes, seed)
    if p_value > alpha:
        summary = f"There is no clear bend away from a straight line{in_odds}."
        if p_value < ALPHA:
            summary = (
                f"There is a hint of a bend ({prose.p_value(p_value)}), but among so many checks it "
                "could be chance."
            )
        return Check(summary, p_value=p_value, is_doubtful=p_value < ALPHA)
    best = np.abs(t).argmax()
    for name, columns in causes.items():
        p_beside, _, beside = _test(
            fit_null_model(question, np.hstack([line_columns(question), columns])), shapes, seed
        )
        if p_beside > _NO_EVIDENCE and beside[best] / estimates[best] < _SHARE_LEFT:
            return Check(
                f"Over all rows the trend seems to bend, but that comes from {name}.",
                p_value=p_beside,
            )
    fitted, curve = fitted_curve(question)
    places = _quantiles(question, question.x, _STRETCHES)
    slopes = _secants(question.x, curve, places)
    if len(slopes) < 2:
        return Check(
            f"A straight line{in_odds} fits all but a few extreme values of {prose.name(voice.term.name)}.",
            p_value=p_value,
        )
    stretches = prose.listing(
        f"{voice.figure(slope)} from {voice.place(low)} to {voice.place(high)}"
        for slope, low, high in zip(slopes, places, places[1:], strict=False)
    )
    points = ", in percentage points," if question.is_yes_no else ""
    detail = f"the change in {voice.outcome.subject} {voice.per}{points} is {stretches}"
    evidence = Evidence(curve=curve)
    if np.ptp(_secants(question.x, fitted, places)) * question.x_spread < matters:
        return Check(
            f"The trend bends a little, too little to matter: {detail}.", True, p_value, evidence=evidence
        )
    summary = f"The trend bends: {detail}."
    return Check(
        summary,
        True,
        p_value,
        verdict="bends",
        conclusion=f"The trend bends, so its one overall slope ({voice.amount(question.overall.estimate)}) "
        f"misleads: {detail}.",
        evidence=evidence,
    )
