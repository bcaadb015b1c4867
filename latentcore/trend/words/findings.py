"""The sentences that tell a verdict, the conclusion first."""

from collections.abc import Sequence
from dataclasses import replace

from latentcore import prose
from latentcore.trend import policy
from latentcore.trend.checks import Checked
from latentcore.trend.estimates.levels import LevelMean
from latentcore.trend.estimates.like_for_like import LikeForLike
from latentcore.trend.estimates.overturn import Overturn
from latentcore.trend.words import follow_up, standing
from latentcore.trend.words.checks import SELECTION_NOTE, Told, tell
from latentcore.trend.words.voice import Voice, opening

QUALIFIERS = {
    "smaller": "holds, but smaller",
    "larger": "holds, and larger",
    "hidden": "holds, but was hidden",
}


def _lead_without_a_finding(study: LikeForLike, run: Checked, voice: Voice) -> str:
    answer, kind = study.answer, run.checks["confounding"].judgement.kind
    if policy.is_credible(answer):
        if study.question.is_randomised:
            return f"{voice.predictor} has an effect: {voice.effect(answer.estimate)}{voice.interval(answer, False)}."
        return f"The {voice.noun} {QUALIFIERS.get(kind, 'holds')}: {voice.answer(answer)}."
    if kind == "turns":
        turned = voice.again(answer.estimate)
        first = voice.effect(study.crude.estimate)
        return f"The {voice.noun} may reverse: {first}, but like for like {turned}, within chance."
    noun = "effect" if study.question.is_randomised else voice.noun
    return f"There is no clear {noun}: {voice.alike}{voice.effect(answer.estimate)}, which could be chance."


def _tell(name: str, study: LikeForLike, run: Checked, voice: Voice) -> Told:
    """The later checks speak of the rows without any few that decide the trend."""
    return tell(name, run.checks[name], voice, study if name == "few rows" else run.study)


def tell_all(study: LikeForLike, run: Checked, voice: Voice) -> dict[str, Told]:
    return {name: _tell(name, study, run, voice) for name in run.checks}


def _headline(study: LikeForLike, run: Checked, voice: Voice) -> str:
    """In the fullest words that can be read at a glance."""
    deciding = policy.deciding_check(run.judgements)
    voices = (replace(voice, brevity=brevity) for brevity in range(3))
    return prose.fitting(
        _tell(deciding, study, run, brief).lead[0] if deciding else _lead_without_a_finding(study, run, brief)
        for brief in voices
    )


def _range_of_no_trend(study: LikeForLike, voice: Voice) -> list[str]:
    low, high = voice.ends(study.answer)
    if not low < high:
        return []
    ends = f"from {voice.figure(low)} to {voice.amount(high)}"
    return [opening(f"{voice.alike}the {voice.measure} could be anything {ends}.")]


def _level_notes(study: LikeForLike, means: Sequence[LevelMean], voice: Voice) -> list[str]:
    """The two values behind a gap, and how two levels were chosen from more."""
    levels = study.question.levels
    if levels is None or voice.levels is None:
        return []
    level, against = (
        next(mean for mean in means if mean.code == code) for code in (levels.level, levels.against)
    )
    verb = (
        "is"
        if voice.is_in_points
        else "averages"
        if voice.kind == "count"
        else "is typically"
        if voice.is_ratio
        else "averages"
    )
    notes = [
        f"{'As they are, ' * voice.is_adjusted}{voice.subject if voice.is_adjusted else prose.capital(voice.subject)} "
        f"{verb} {voice.value(level.crude)} where {voice.predictor} is "
        f"{voice.levels[1]}, and {voice.value(against.crude)} where it is {voice.levels[0]}."
    ]
    if voice.kind == "time":  # events per unit of time mean little to a reader, who has the curves
        notes = []
    if levels.is_chosen:
        notes.append(
            f"{voice.predictor} has {len(levels.labels):,} levels. Of the well-filled ones, {voice.levels[1]} and "
            f"{voice.levels[0]} differ most clearly, and the interval allows for that choice."
        )
    return notes


def _may_be_codes(study: LikeForLike, run: Checked, voice: Voice) -> list[str]:
    if not policy.looks_like_codes(study.question, run.judgements["bend"]):
        return []
    return [
        f"{voice.predictor} was taken as an amount. If its numbers are codes, declare them so, and compare two."
    ]


def _rates_along(rates: Sequence[tuple[float, float]], voice: Voice) -> list[str]:
    """Some rates along a curve, which one average slope would hide."""
    if not rates:
        return []
    told = prose.listing(
        dict.fromkeys(f"{voice.value(rate)} at {voice.place(place)}" for place, rate in rates)
    )
    return [f"Along {voice.predictor}, {voice.alike}{voice.subject} is {told}."]


def findings(
    study: LikeForLike,
    run: Checked,
    told: dict[str, Told],
    voice: Voice,
    questions: Sequence[str],
    means: Sequence[LevelMean],
    rates: Sequence[tuple[float, float]],
    overturn: Overturn | None,
) -> tuple[list[str], list[str]]:
    """The conclusion with what goes with it. Then whether it is provisional, the other checks' findings, and notes."""
    judgements = run.judgements
    deciding, confounding = policy.deciding_check(judgements), judgements["confounding"]
    lead = [_headline(study, run, voice), *(told[deciding].lead[1:] if deciding else ())]
    if not deciding and not policy.is_credible(study.answer):
        lead += _range_of_no_trend(study, voice)
    said = {deciding}
    if study.question.along and deciding != "subgroup":
        lead.append(told["subgroup"].summary)
        said.add("subgroup")
    if run.slope_curve and "subgroup" in said:
        lead.insert(2, follow_up.along(run.slope_curve, voice))
    if confounding.kind in QUALIFIERS and deciding != "few rows":
        lead.append(told["confounding"].lead[0])
        said.add("confounding")
    others = [name for name, one in judgements.items() if name not in said and (one.found or one.is_doubtful)]
    rest = [told[name].summary for name in sorted(others, key=lambda name: not judgements[name].verdict)]
    if judgements["subgroup"].verdict:
        rest.append(SELECTION_NOTE)
    elif not deciding and not judgements["subgroup"].found and "subgroup" not in said:
        rest.append(
            told["subgroup"].summary
            if run.checks["subgroup"].applies
            else "No other column could be tried for subgroups, so a difference of any size could be missed."
        )
    return lead, [
        *standing.provisional(study, questions),
        *rest,
        *follow_up.overturning(overturn, voice, study.model.cases.n, study.model.cases.noun),
        *_level_notes(study, means, voice),
        *_may_be_codes(study, run, voice),
        *_rates_along(rates, voice),
        *standing.design_notes(study, voice),
        *standing.held_equal(study),
        *follow_up.reading(study.question),
    ]
