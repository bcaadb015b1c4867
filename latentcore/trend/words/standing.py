"""Why each column stands where it does, and what is asked about it."""

import math
from collections.abc import Sequence

import pandas as pd

from latentcore import prose
from latentcore.result import Housekeeping
from latentcore.trend import policy
from latentcore.trend.estimates.confounding import Confounding
from latentcore.trend.estimates.like_for_like import LikeForLike
from latentcore.trend.estimates.model import Slope
from latentcore.trend.estimates.standing import AFTER, BEFORE, UNUSED, Standing
from latentcore.trend.words.voice import Voice

_REASONS = {
    "no sign": "Nothing in the table shows it to be a result.",
    "adds little": "The rows are too few to hold everything equal, and it adds little to the rest.",
    "balanced": "It is alike in the arms of the experiment, so it can only sharpen the answer.",
    "unbalanced": "It differs between the arms of the experiment, so it may follow from them.",
    "copy": "It is {of} again, on another scale.",
    "measure": "It is another measure of {of}.",
    "bands": "It is {of} in bands.",
    "cut": "{of} was cut from it.",
    "part": "It is a part of an exact sum, product or ratio with {of}.",
    "one level": "It varies in only one level of {of}.",
    "blanks": "Whether it is filled in tells {of}.",
    "fixes": "With it held equal, {predictor} has no variation left.",
    "too many levels": "It has too many levels for these rows.",
    "nearly empty": "It is nearly empty.",
    "left out": "It is not among the columns to try.",
    "bookkeeping": "It gives the counts, the weights, the exposure or the event.",
    "identifier": "It is an identifier.",
    "free text": "It is free text, or has nearly a level for each row.",
    "constant": "It is constant.",
    "empty": "It is empty.",
    "units": "It is the unit, and {predictor} varies within units, so each is compared with itself.",
    "fixed in units": "It is the unit, and {predictor} is fixed within units, so the units are the evidence.",
    "periods": "It is the time, so rows are compared within each period.",
    "trend": "It is the time, so its trend is held equal.",
    "trend and seasons": "It is the time, so its trend and seasons are held equal.",
    "seasons": "It is the time, which {predictor} follows, so only its seasons are held equal.",
    "is the predictor": "It is the time, which {predictor} follows too closely to be told apart from it.",
}


def reason(standing: Standing, voice: Voice) -> str:
    if standing.reason == "told":
        told = "It was given as background." if standing.place == BEFORE else "It was given as a result."
    else:
        of = prose.name(voice.outcome.name) if standing.of == "outcome" else voice.predictor
        told = _REASONS[standing.reason].format(of=of, predictor=voice.predictor)
    return (
        told
        + " Rows without it cannot be compared, and do not count towards the slope."
        * standing.has_blanks_apart
    )


def reason_beside_outcome(standing: Standing, outcome: str) -> str:
    """For a ranking, which has no predictor. A twin's `of` is the column that it repeats."""
    if standing.reason == "twin":
        return f"It says nearly the same as {prose.name(standing.of)}."
    return _REASONS[standing.reason].format(of=prose.name(outcome))


def question_on(name: str, row: pd.Series, answer: Slope, voice: Voice) -> tuple[str, str]:
    """From the column's `row` in the table of standing."""
    is_background = row["standing"] == BEFORE
    guess = "Our guess: yes." if is_background else f"Our guess: no. {row['reason']}"
    if math.isfinite(otherwise := row["otherwise"]):
        otherwise = math.log(max(otherwise, 1e-300)) if voice.is_ratio else otherwise
        guess += f" With “{'no' if is_background else 'yes'}”, the {voice.measure} would "
        is_slight = policy.is_slight(otherwise - answer.estimate, answer)
        guess += (
            "hardly move, unless other answers change too."
            if is_slight
            else f"be about {voice.amount(otherwise)}."
        )
    return f"Compare rows that are alike in {prose.name(name)}?", guess


def provisional(study: LikeForLike, questions: Sequence[str]) -> list[str]:
    if not questions:
        return []
    clauses = []
    for place, one, many in ((BEFORE, "background", "background"), (AFTER, "a result", "results")):
        if names := [prose.name(name) for name in questions if study.standing[name].place == place]:
            clauses.append(f"{prose.listing(names, 8)} {f'is {one}' if len(names) == 1 else f'are {many}'}")
    return [f"This verdict is provisional: it rests on the guess that {', and that '.join(clauses)}."]


def design_notes(study: LikeForLike, voice: Voice) -> list[str]:
    """What the units and the time mean for the comparison."""
    notes, cases = [], study.question.design.cases
    for name, standing in study.standing.items():
        if standing.reason == "fixed in units" and cases.units is not None:
            n_units = prose.count(len(set(cases.units.tolist())), "unit")
            notes.append(
                f"{voice.predictor} is fixed within each {prose.name(name)}, so the evidence is {n_units}, not "
                f"{prose.count(cases.n, cases.noun)}."
            )
        elif standing.reason.startswith("trend") and cases.units is not None:
            notes.append(
                f"{voice.predictor} is the same for all units at one {prose.name(name)}, so only the "
                f"{standing.reason} can be held equal, and the dates are the evidence."
            )
    return notes


def held_equal(study: LikeForLike) -> list[str]:
    if not study.held:
        return []
    return [f"Like for like holds equal {prose.listing(map(prose.name, study.held), 8)}."]


def warnings(study: LikeForLike, voice: Voice) -> list[str]:
    """A column that fixes the predictor needs action. The other guesses that leave one out are housekeeping."""
    told: list[str] = []
    left_out = []
    for name, standing in study.standing.items():
        if standing.reason == "fixes":
            told.append(
                f"{prose.quoted(voice.name)} cannot be told apart from {prose.quoted(name)}, which is therefore not "
                "held equal. If rows that share it are alike, give it as the unit."
            )
        elif standing.place != BEFORE and standing.is_guess:
            brief = standing.reason if standing.place == UNUSED else f"another measure of the {standing.of}"
            left_out.append(
                f"{prose.quoted(name)} ({'differs between the arms' if standing.reason == 'unbalanced' else brief})"
            )
    if left_out:
        told.append(Housekeeping(f"Not held equal: {prose.listing(left_out, 12)}."))
    if not study.answer.std_error > 0:
        told.append(
            f"The {voice.measure} rests on a single unit or stretch of time, so it cannot be told from chance."
        )
    return told


def causal_answers(numbers: Confounding, voice: Voice) -> tuple[str, str, str]:
    """The question to ask about the column that does most to the trend, and what follows from yes and from no."""
    name, outcome, measure = prose.name(numbers.column), prose.name(voice.outcome.name), voice.measure
    is_only = numbers.alone is numbers.answer
    rest = "" if is_only else f" ({voice.figure(numbers.answer.estimate)} with all background equal)"
    return (
        f"Does {name} come before {voice.predictor}: is it settled first, and not a result of it?",
        f"Then believe the {measure} at the same {name}, {voice.amount(numbers.alone.estimate)}{rest}. The overall "
        f"one mixes the effect of {name} with that of {voice.predictor}.",
        f"Then {'believe' if is_only else 'start from'} the overall {measure}, {voice.amount(numbers.crude.estimate)}. "
        f"Holding {name} equal would remove the part of the effect on {outcome} that passes through it.",
    )
