"""Does the trend reverse or vanish at equal values of another column?"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from latentcore import prose
from latentcore.parallel import run_tasks
from latentcore.progress import Progress
from latentcore.trend.candidates import Candidate
from latentcore.trend.question import ALPHA, Question
from latentcore.trend.slopes import Slope
from latentcore.trend.tabulate import slopes_by_group
from latentcore.trend.verdicts import Check, Evidence, not_applicable

_NEXT_TO_NONE = 0.25
# A slope nearer to zero than this many standard errors has no sign worth telling.
_LEANING = 1.0
_WEAK = 0.01
_MOST_DRAWN = 60


@dataclass(frozen=True, eq=False)
class Adjusted:
    """The slope over the rows that have the column, and at equal values of it."""

    candidate: Candidate
    overall: Slope
    within: Slope

    @property
    def share_left(self) -> float:
        return self.within.estimate / self.overall.estimate if self.overall.estimate else np.inf

    @property
    def p_not_halved(self) -> float:
        """One-sided, against half the overall slope or more being left."""
        if not self.overall.estimate:
            return 1.0
        shortfall = abs(self.overall.estimate) * (self.share_left - 0.5)
        return float(special.stdtr(self.within.df, shortfall / self.within.std_error))

    @property
    def is_moved(self) -> bool:
        return abs(self.within.estimate - self.overall.estimate) > 2 * self.overall.std_error


def _adjust(question: Question, candidate: Candidate) -> Adjusted:
    present = candidate.present
    overall = question.overall if present.all() else question.slope(present)
    if candidate.is_binned:
        return Adjusted(candidate, overall, question.slope(present, more=candidate.curve(question.cases)))
    return Adjusted(candidate, overall, question.slope(present, np.maximum(candidate.codes, 0)))


def _evidence(question: Question, candidate: Candidate) -> Evidence:
    slopes, unknown = slopes_by_group(question, candidate, _MOST_DRAWN), Slope(np.nan, np.nan, np.nan, 0)
    drawn = [slopes.get(group, unknown) for group in range(len(candidate.labels))]
    return Evidence(
        candidate.codes,
        [] if candidate.is_unit else candidate.labels,
        drawn,
        candidate.name,
        candidate.is_binned,
    )


def _found(question: Question, best: Adjusted, p_value: float, verdict: str) -> Check:
    voice, name, within = question.voice, prose.name(best.candidate.name), best.within
    same, overall = f"at the same {name}", f"Overall, {voice.effect(best.overall.estimate)}"
    told = f"it {voice.direction(within.estimate)} ({voice.amount(within.estimate)})"
    weak = f" The evidence is weak ({prose.p_value(p_value)})." if p_value > _WEAK else ""
    if verdict == "reverses":
        opening, ending = f"The {voice.noun} reverses once {name} is allowed for.", f"{same} {told}"
    elif best.share_left < -_NEXT_TO_NONE:
        opening = f"{name} explains the {voice.noun} away, and may even reverse it."
        ending, weak = (
            f"{same} {told}",
            f" The evidence for a reversal is weak ({prose.p_value(within.p_value)} for that {voice.measure} alone).",
        )
    else:
        opening, ending = (
            f"{name} explains the {voice.noun} away.",
            f"{same} next to nothing of that is left ({voice.amount(within.estimate)})",
        )
    summary = (
        f"{opening} The {voice.measure} is {voice.amount(best.overall.estimate)} overall, and "
        f"{voice.figure(within.estimate)} {same}.{weak}"
    )
    evidence = _evidence(question, best.candidate)
    return Check(
        summary,
        True,
        p_value,
        best.candidate.name,
        verdict=verdict,
        conclusion=f"{opening} {overall}, but {ending}.{weak}",
        evidence=evidence,
    )


def check_confounding(
    question: Question, candidates: list[Candidate], n_questions: int, progress: Progress
) -> tuple[Check, Adjusted | None]:
    """Hold each candidate fixed in turn. Returns the check, and the adjustment that it found, if any.

    A trend that is unchanged is far from both bars, so this check spends next to none of the shared error rate.
    """
    voice = question.voice
    adjusted = run_tasks(partial(_adjust, question), candidates, progress, "Adjusting for each column")
    adjusted = [fit for fit in adjusted if np.isfinite(fit.within.estimate + fit.overall.estimate)]
    if not adjusted:
        return not_applicable("there is no other column to hold fixed while the predictor varies"), None
    n_tests = len(adjusted) * n_questions
    clear = [fit for fit in adjusted if fit.overall.p_value * n_questions < ALPHA]

    def strength(fit: Adjusted) -> float:
        return abs(fit.within.estimate) / fit.within.std_error

    if flipped := [
        fit for fit in clear if fit.share_left < -_NEXT_TO_NONE and fit.within.p_value * n_tests < ALPHA
    ]:
        best = max(flipped, key=strength)
        return _found(
            question, best, max(best.overall.p_value * n_questions, best.within.p_value * n_tests), "reverses"
        ), best
    if gone := [
        fit for fit in clear if fit.share_left < _NEXT_TO_NONE and fit.p_not_halved * n_tests < ALPHA
    ]:
        best = min(gone, key=lambda fit: fit.p_not_halved)
        return _found(
            question,
            best,
            max(best.overall.p_value * n_questions, best.p_not_halved * n_tests),
            "explained away",
        ), best

    best = min(adjusted, key=lambda fit: fit.p_not_halved)
    p_value = min(max(best.overall.p_value * n_questions, best.p_not_halved * n_tests), 1.0)
    masked = [
        fit for fit in adjusted if not clear and fit.is_moved and fit.within.p_value * n_tests < _WEAK / 2
    ]
    if masked:
        best = max(masked, key=strength)
        name = prose.name(best.candidate.name)
        summary = f"{name} hides a {voice.noun}: at the same {name}, {voice.effect(best.within.estimate)}."
        return Check(
            summary,
            True,
            best.within.p_value * n_tests,
            best.candidate.name,
            evidence=_evidence(question, best.candidate),
        ), best
    name = prose.name(best.candidate.name)
    change = f"from {voice.amount(best.overall.estimate)} to {voice.figure(best.within.estimate)}"
    if (
        best.share_left < 0
        and best.is_moved
        and min(strength(best), abs(best.overall.estimate) / best.overall.std_error) > _LEANING
    ):
        summary = (
            f"At the same {name}, the {voice.measure} turns {change}, but the evidence is weak: that "
            "could be chance."
        )
        return Check(
            summary,
            False,
            p_value,
            best.candidate.name,
            is_doubtful=True,
            evidence=_evidence(question, best.candidate),
        ), None
    tried, each = (
        f"{word} of the {len(adjusted)} columns tried" if len(adjusted) > 1 else name
        for word in ("any", "each")
    )
    if not clear:
        return Check(f"No {voice.noun} appears at equal values of {tried}.", p_value=p_value), None
    best = min(clear, key=lambda fit: fit.share_left)
    if best.share_left < 0.5:
        name = prose.name(best.candidate.name)
        change = f"from {voice.amount(best.overall.estimate)} to {voice.figure(best.within.estimate)}"
        doubt = "" if best.within.p_value < ALPHA else ", which could be chance"
        summary = (
            f"{name} may account for much of the {voice.noun}: at the same {name}, the {voice.measure} goes "
            f"{change}{doubt}."
        )
        return Check(summary, False, p_value, is_doubtful=True), None
    return Check(
        f"The {voice.noun} keeps its sign and at least half its size at equal values of {each}.",
        p_value=p_value,
    ), None
