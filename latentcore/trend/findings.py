"""The verdict, and the sentences that tell it."""

import numpy as np

from latentcore import prose
from latentcore.arrays import sample_cases
from latentcore.design.phrases import which_is_yes
from latentcore.trend.bend import fitted_curve
from latentcore.trend.confounding import Adjusted
from latentcore.trend.question import ALPHA, Question
from latentcore.trend.subgroup import SELECTION_NOTE
from latentcore.trend.verdicts import VERDICTS, Check


def deciding_check(checks: dict[str, Check]) -> str:
    """The name of the one whose finding weighs most, or "" if none has a verdict."""
    deciding = [name for name, check in checks.items() if check.verdict]
    return min(deciding, key=lambda name: VERDICTS.index(checks[name].verdict), default="")


def verdict(checks: dict[str, Check], p_overall: float) -> str:
    if name := deciding_check(checks):
        return checks[name].verdict
    return "holds" if p_overall < ALPHA else "no clear trend"


def _conclusion_without_a_finding(question: Question, checks: dict[str, Check], n_chosen_from: int) -> str:
    voice, overall = question.voice, question.overall
    low, high = overall.interval_among(n_chosen_from)
    if question.is_yes_no and question.is_gap:
        low, high = max(low, -1.0), min(high, 1.0)
    if overall.p_value * n_chosen_from >= ALPHA:
        return (
            f"There is no clear {voice.noun} overall: {voice.effect(overall.estimate)}, which could be chance. "
            f"The {voice.measure} could be anything from {voice.figure(low)} to {voice.amount(high)}."
        )
    sizes = " to ".join(
        voice.outcome.figure(abs(end) * voice.step, signed=False) for end in sorted((low, high), key=abs)
    )
    scope = "in every way checked" if checks["subgroup"].applies else "as far as it could be checked"
    if any(check.is_doubtful for check in checks.values()):
        scope = "with one doubt"
    return f"The {voice.noun} holds, {scope}: {voice.effect(overall.estimate)} (95% interval {sizes})."


def _rate(share: float) -> str:
    return "under 0.1%" if share < 0.001 else "over 99%" if share > 0.99 else prose.rate(share)


def _rates(question: Question) -> list[str]:
    """The two values behind a gap, or some rates along a curve, which one average slope would hide."""
    voice, cases = question.voice, question.cases
    if question.is_yes_no and not question.is_gap:
        rows, curve = sample_cases(cases.counts, cases.n_rows, 20_000), fitted_curve(question)[1]
        places = rows[np.argsort(question.x[rows])[[len(rows) * share // 100 for share in (5, 50, 95)]]]
        rates = prose.listing(
            dict.fromkeys(f"{_rate(curve[row])} at {voice.place(question.x[row])}" for row in places)
        )
        return [
            f"That slope is an average. Along {prose.name(voice.term.name)}, {voice.outcome.subject} is {rates}."
        ]
    if voice.term.levels is None or voice.has_controls:
        return []
    means = [
        voice.outcome.value(cases.mean(question.y * side) / cases.mean(side))
        for side in (1 - question.x, question.x)
    ]
    name, (other, level) = prose.name(voice.term.name), voice.term.levels
    verb = "is" if voice.outcome.levels else "averages"
    return [
        prose.sentence(
            f"{voice.outcome.subject} {verb} {means[1]} where {name} is {level}, and {means[0]} where it is {other}"
        )
    ]


def findings(question: Question, checks: dict[str, Check], n_chosen_from: int) -> list[str]:
    """The conclusion, then the other checks' findings and doubts.

    `n_chosen_from` is the number of levels that the one asked about was chosen from, or 1.
    """
    deciding = deciding_check(checks)
    told = [
        checks[deciding].conclusion
        if deciding
        else _conclusion_without_a_finding(question, checks, n_chosen_from)
    ]
    others = [
        check for name, check in checks.items() if name != deciding and (check.found or check.is_doubtful)
    ]
    told += [check.summary for check in sorted(others, key=lambda check: not check.verdict)]
    subgroup = checks["subgroup"]
    if subgroup.verdict:
        told.append(SELECTION_NOTE)
    elif not deciding and not subgroup.found:
        told.append(
            subgroup.summary
            if subgroup.applies
            else "No other column could be tried for subgroups, so a difference of any size could be missed."
        )
    return [*told, *_rates(question), *which_is_yes(question.design)]


def causal_answers(question: Question, adjusted: Adjusted) -> tuple[str, str, str]:
    """The question to ask about a grouping that changes the trend, and what follows from yes and from no."""
    voice, name = question.voice, prose.name(adjusted.candidate.name)
    predictor, outcome = prose.name(voice.term.name), prose.name(voice.outcome.name)
    return (
        f"Does {name} come before {predictor}: is it settled first, and not a result of it?",
        f"Then believe the {voice.measure} at the same {name}, {voice.amount(adjusted.within.estimate)}. The overall "
        f"one mixes the effect of {name} with that of {predictor}.",
        f"Then believe the overall {voice.measure}, {voice.amount(adjusted.overall.estimate)}. Holding {name} fixed "
        f"would remove the part of the effect on {outcome} that passes through it.",
    )
