"""The verdict in brief: a card to read at a glance, its limits, and a paragraph to hand on."""

from collections.abc import Sequence
from dataclasses import dataclass

from latentcore import prose
from latentcore.trend import policy
from latentcore.trend.checks import Checked
from latentcore.trend.estimates.like_for_like import LikeForLike
from latentcore.trend.estimates.model import Slope
from latentcore.trend.words import standing
from latentcore.trend.words.checks import on_average
from latentcore.trend.words.findings import QUALIFIERS
from latentcore.trend.words.voice import Voice, opening

# A page adds a few words of its own, and has at most 60 above the chart.
_MOST_WORDS = 57
_BADGES = {"little left": "mostly explained away", "unclear": "no longer clear"}
_COLOURS = {"holds": "green", "no clear trend": "gray", "reverses": "red", "opposite for some": "red"}
_AVERAGES = ("opposite for some", "varies", "bends")


@dataclass(frozen=True)
class Card:
    """A verdict as it is first seen.

    question: what was asked. badge: the verdict in a few words. size, interval, basis: the figure to quote.
    sentences: the headline, and one more finding if there is room for it. colour: the badge's, by name.
    """

    question: str
    badge: str
    size: str
    interval: str
    basis: str
    sentences: tuple[str, ...]
    colour: str


def _badge(verdict: str, confounding: str) -> str:
    words = {"holds": QUALIFIERS, "explained away": _BADGES}.get(verdict, {})
    return words.get(confounding, verdict).capitalize()


def _interval(slope: Slope, voice: Voice) -> str:
    low, high = voice.ends(slope)
    return f"95% interval {voice.span(slope)}" if low < high else "no interval"


def card(study: LikeForLike, run: Checked, voice: Voice, lead: Sequence[str]) -> Card:
    verdict, confounding = policy.verdict(run.judgements, study.answer), run.judgements["confounding"].kind
    question = f"Does {voice.subject} {'differ by' if voice.levels else 'change with'} {voice.predictor}?"
    how, slope = "on average, " * (verdict in _AVERAGES), study.answer
    if verdict == "reverses" and policy.deciding_check(run.judgements) == "hidden groups":
        how = "across the groups, "  # the figure is the one that reverses, not the one within them
    if verdict == "rests on few rows" and (without := run.checks["few rows"].numbers.without).is_known:
        how, slope = "without the few rows, ", without
    size = voice.amount(slope.estimate).replace("percentage points", "points")
    top = _badge(verdict, confounding), size, _interval(slope, voice)
    following = [one for one in lead[1:] if one != on_average(voice, study)]
    if verdict == "holds":
        overall = f"Overall the {voice.measure} is {voice.amount(study.crude.estimate)}."
        following.append(
            overall if confounding in QUALIFIERS else "No check found an exception that matters."
        )
    # The headline mostly repeats what the size is for, so those words give way to a second sentence.
    bases = [f"{how}{voice.alike}{per}".removesuffix(", ") for per in (voice.per, "")]
    options = [
        (basis, (lead[0], second))
        for second in following[:2]
        for basis in bases[: 1 + (voice.per in f"{lead[0]} {second}")]
        if prose.n_words(*top, basis, lead[0], second) <= _MOST_WORDS
    ]
    basis, sentences = next(iter(options), (bases[0], (lead[0],)))
    return Card(question, *top, basis, sentences, _COLOURS.get(verdict, "orange"))


def limits(study: LikeForLike, voice: Voice, questions: Sequence[str]) -> list[str]:
    cause = (
        f"This rests on chance having assigned {voice.predictor}, which the table cannot show."
        if study.question.is_randomised
        else f"This does not show that {voice.predictor} is a cause: nothing outside the table was held equal."
    )
    return [*standing.provisional(study, questions), cause]


def _method(study: LikeForLike, voice: Voice) -> str:
    roles, family = study.model.cases.roles, study.model.family
    held = f", holding equal {prose.listing(map(prose.name, study.held), 15)}" if study.held else ""
    parts = [
        f"The estimate is from {family.method} on {prose.count(study.model.cases.n, study.model.cases.noun)}{held}."
    ]
    if roles.weights:
        parts.append(f"Rows were weighted by {prose.name(roles.weights)}.")
    if roles.unit or roles.time:
        alike = f"rows of the same {prose.name(roles.unit)}" if roles.unit else "rows that are close in time"
        parts.append(f"The interval allows for the likeness of {alike}.")
    return " ".join(parts)


def paragraph(
    study: LikeForLike, voice: Voice, shown: Card, lead: Sequence[str], limit: Sequence[str]
) -> str:
    answer, figures = study.answer, []
    if answer.std_error > 0:
        figures.append(
            opening(
                f"{voice.alike}the {voice.measure} is {voice.amount(answer.estimate)} {voice.per} "
                f"({shown.interval}, {prose.p_value(answer.p_value)})."
            )
        )
    if voice.is_adjusted:
        figures.append(f"With nothing held equal it is {voice.sized(study.crude)}.")
    told = [one for one in lead if one != on_average(voice, study)]
    return " ".join([shown.question, *told, *figures, _method(study, voice), *limit])
