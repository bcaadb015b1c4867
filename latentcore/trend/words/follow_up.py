"""The sentences on how the outcome was read, how the slope changes along a number, and what would overturn it."""

import math

from latentcore import prose
from latentcore.columns.values import date_of
from latentcore.design.phrases import which_is_yes
from latentcore.trend import policy
from latentcore.trend.estimates.overturn import Overturn
from latentcore.trend.estimates.question import Question
from latentcore.trend.estimates.slope_curve import SlopeCurve
from latentcore.trend.words.voice import Voice


def reading(question: Question) -> list[str]:
    outcome, cases, name = question.outcome, question.cases, prose.name(question.design.outcome)
    if outcome.kind == "rating":
        return [f"{name} is counted in steps, in the order {' < '.join(outcome.order)}."]
    if outcome.kind == "time":
        n_events = cases.size(question.y == 1)
        return [
            f"An event is where {prose.name(str(outcome.beside))} is {prose.level_label(outcome.yes)}. There are "
            f"{n_events:,}; in the other {prose.count(cases.n - n_events, cases.noun)}, {name} was cut short."
        ]
    if outcome.kind == "count" and outcome.beside is None:
        return [f"{name} is taken as a count, so changes are told in percent."]
    return which_is_yes(question.design)


def along(curve: SlopeCurve, voice: Voice) -> str:
    def place(value: float) -> str:
        return str(date_of(value).date()) if curve.candidate.is_date else prose.figure(value)

    ends = [f"{voice.sized(curve.slopes[end])} at {place(curve.places[end])}" for end in (0, -1)]
    return f"Along {prose.name(curve.candidate.name)}, the {voice.measure} goes from {ends[0]} to {ends[1]}."


def overturning(numbers: Overturn | None, voice: Voice, n_cases: int, noun: str) -> list[str]:
    if numbers is None:
        return []
    told = []
    if math.isfinite(numbers.robustness):
        name, beside = prose.name(numbers.strongest), ""
        if math.isfinite(numbers.times):
            times = (
                f"over {policy.MOST_TIMES_TOLD}"
                if numbers.times > policy.MOST_TIMES_TOLD
                else prose.number(numbers.times, 2)
            )
            how = f"would be {times} times as strong as" if numbers.times >= 1 else "need be no stronger than"
            beside = f" It {how} {name}, the strongest recorded column."
        told.append(
            f"To remove the {voice.noun}, an unrecorded confounder would have to explain "
            f"{prose.percent(numbers.robustness)} of what is left of both {voice.predictor} and the outcome.{beside}"
        )
    if numbers.n_rows:
        told.append(
            f"Without {numbers.n_rows:,} of the {prose.count(n_cases, noun)}, the {voice.noun} could be chance."
        )
    return told
