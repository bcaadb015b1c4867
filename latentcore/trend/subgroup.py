"""Does the slope depend on another column?"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from latentcore import prose
from latentcore.arrays import Floats
from latentcore.parallel import run_tasks
from latentcore.progress import Progress
from latentcore.trend.baseline import Baseline, standard_x
from latentcore.trend.candidates import Candidate, Side
from latentcore.trend.question import ALPHA, SHARE_THAT_MATTERS, Question
from latentcore.trend.scores import Scores, null_maxima, p_of_maximum, score
from latentcore.trend.slopes import Slope
from latentcore.trend.verdicts import Check, Evidence, not_applicable

_LEAST_CASES, _LEAST_SHARE, _LEAST_CLUSTERS = 8, 0.02, 3
_LEAST_EXPECTED_EVENTS = 2.0
_WORTH_A_MENTION = 0.1
SELECTION_NOTE = (
    "The search chose this split, and its slopes do not allow for that: expect a smaller difference "
    "in new data."
)


@dataclass(frozen=True, eq=False)
class Split:
    """The subgroup that was found, as columns that later checks can allow for."""

    candidate: Candidate
    side: Side

    def columns(self, question: Question) -> Floats:
        x = standard_x(question)[:, None]
        main = self.candidate.main_effect(question.cases)
        return np.column_stack([main, main[:, :12] * x, self.side.rows, self.side.rows * x[:, 0]])


def _sides(baseline: Baseline, candidate: Candidate) -> list[Side]:
    """Those with enough cases, clusters and events on both sides for a slope of their own."""
    cases, fit = baseline.question.cases, baseline.fit
    sides = candidate.sides(cases, max(_LEAST_CASES, min(int(_LEAST_SHARE * cases.n), 500)))
    if cases.clusters is not None:
        clusters = cases.clusters
        sides = [
            side
            for side in sides
            if min(np.count_nonzero(np.bincount(clusters, rows)) for rows in (side.rows, ~side.rows))
            >= _LEAST_CLUSTERS
        ]
    if fit.log_odds is not None:
        events = fit.scaling.root**2
        sides = [
            side
            for side in sides
            if _LEAST_EXPECTED_EVENTS <= events @ side.rows <= events.sum() - _LEAST_EXPECTED_EVENTS
        ]
    return sides


def _try_column(baseline: Baseline, candidate: Candidate) -> Scores | None:
    """Each side's own slope, beside the column's main effect: so neither a bend nor a shift can pass for one."""
    question, sides = baseline.question, _sides(baseline, candidate)
    if not sides:
        return None
    inside = np.array([side.rows for side in sides]).T
    fit = baseline.beside(candidate.main_effect(question.cases))
    return score(fit, inside * standard_x(question)[:, None], inside if candidate.is_binned else None)


def _slopes(question: Question, candidate: Candidate, side: Side) -> list[Slope]:
    """Inside and outside, each at equal values of the column and of any confounder."""
    groups, more = candidate.codes + 1, question.held
    if candidate.is_binned:
        groups, more = np.zeros_like(groups), np.hstack([more, candidate.main_effect(question.cases)])
    return [question.slope(rows, groups, more) for rows in (side.rows, ~side.rows)]


def _opposite(question: Question, slopes: list[Slope], n_tests: int) -> int | None:
    """Which of two sides credibly goes against a credible trend, overall or on the other side."""
    for this, other in ((0, 1), (1, 0)):
        slope, overall = slopes[this], question.overall
        opposed = [
            trend
            for trend, n in ((overall, 1), (slopes[other], n_tests))
            if trend.p_value * n < ALPHA and trend.estimate * slope.estimate < 0
        ]
        if slope.p_value * n_tests < ALPHA and opposed and slope.estimate * overall.estimate <= 0:
            return this
    return None


def _look_different(question: Question, slopes: list[Slope]) -> bool:
    """Whether the two slopes as they are quoted, and not only as they were tested, are worth telling apart."""
    inside, outside = (slope.estimate for slope in slopes)
    size = max(abs(question.overall.estimate), min(abs(inside), abs(outside)))
    return abs(inside - outside) > SHARE_THAT_MATTERS / 2 * size


def _evidence(question: Question, candidate: Candidate, side: Side, slopes: list[Slope]) -> Evidence:
    if not candidate.is_binned and len(candidate.labels) <= 8:
        by_level = [
            question.slope(candidate.codes == group, more=question.held)
            for group in range(len(candidate.labels))
        ]
        return Evidence(candidate.codes, candidate.labels, by_level, candidate.name)
    labels = [side.inside.removeprefix("where "), "the rest"]
    return Evidence((~side.rows).astype(np.intp), labels, slopes, is_binned=candidate.is_binned)


def check_subgroup(
    baseline: Baseline,
    candidates: list[Candidate],
    matters: float,
    alpha: float,
    seed: int,
    progress: Progress,
) -> tuple[Check, Split | None]:
    """Test every side of every candidate for a slope of its own. Returns the check, and any split that it found.

    `matters` is the least difference in slope that does, in the units of `Scores.estimates`.
    """
    question, voice = baseline.question, baseline.question.voice
    if not candidates:
        return not_applicable("there is no other column to split the rows by"), None
    outcomes = run_tasks(partial(_try_column, baseline), candidates, progress, "Looking for subgroups")
    tried = [(candidate, scores) for candidate, scores in zip(candidates, outcomes, strict=True) if scores]
    if not tried:
        return not_applicable("no other column splits the rows into groups that are large enough"), None
    candidate, scores = max(tried, key=lambda pair: np.abs(pair[1].t).max())
    best, n_tests = int(np.abs(scores.t).argmax()), sum(len(of_column.t) for _, of_column in tried)
    maxima = null_maxima(baseline.fit, np.hstack([of_column.parts for _, of_column in tried]), seed)
    p_value = p_of_maximum(abs(scores.t[best]), maxima, n_tests)
    if p_value > alpha:
        # A third of the rows against the rest, found four times in five.
        missable = (float(np.quantile(maxima, 1 - alpha)) + 0.84) * question.overall.std_error * 3 / 2**0.5
        summary = (
            f"The {voice.measure} does not clearly depend on "
            f"{'any of the ' + str(len(tried)) + ' columns tried' if len(tried) > 1 else prose.name(candidate.name)}. "
            f"A difference of under {voice.amount(missable, signed=False)} in a third of the rows could be missed."
        )
        if p_value < _WORTH_A_MENTION:
            summary += (
                f" The nearest is {prose.name(candidate.name)} ({prose.p_value(p_value)}, allowing for "
                "the search)."
            )
        return Check(summary, p_value=p_value), None

    sides = _sides(baseline, candidate)
    side, slopes = sides[best], _slopes(question, candidate, sides[best])
    against = _opposite(question, slopes, 2 * n_tests)
    # The sharpest split need not be the one where the trend turns over.
    for k in np.argsort(-np.abs(scores.t))[1:4] if against is None else ():
        others = _slopes(question, candidate, sides[k])
        if (against := _opposite(question, others, 2 * n_tests)) is not None:
            side, slopes, best = sides[k], others, k
            break
    name = prose.name(candidate.name)
    contrast = (
        f"{voice.amount(slopes[0].estimate)} {side.inside}, against {voice.figure(slopes[1].estimate)} "
        f"{side.outside}"
    )
    if question.confounder and question.confounder.name != candidate.name:
        contrast += f" (at the same {prose.name(question.confounder.name)})"
    beyond_bend = scores.estimates[best] / question.x_spread
    if (
        not (question.is_yes_no or question.is_gap)
        and abs(beyond_bend) < abs(slopes[0].estimate - slopes[1].estimate) / 2
    ):
        contrast += (
            f"; allowing for the trend's curve, they are {voice.amount(abs(beyond_bend), signed=False)} apart"
        )
    summary = f"The {voice.measure} depends on {name}: it is {contrast}."
    verdict, conclusion = "varies", f"The {voice.noun} varies with {name}."
    if against is not None:
        verdict, conclusion = (
            "opposite for some",
            f"The {voice.noun} goes the other way for some, depending on {name}.",
        )
    elif abs(scores.estimates[best]) < matters or not _look_different(question, slopes):
        verdict, summary = (
            "",
            f"The {voice.measure} differs a little with {name}, too little to matter: it is {contrast}.",
        )
    conclusion += (
        f" Overall, {voice.effect(question.overall.estimate)}, but the {voice.measure} is {contrast}."
    )
    evidence = _evidence(question, candidate, side, slopes)
    check = Check(
        summary, True, p_value, candidate.name, verdict=verdict, conclusion=conclusion, evidence=evidence
    )
    return check, Split(candidate, side)
