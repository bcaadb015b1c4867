"""What each check says: a few words, a summary, and the sentences that lead if it decides the verdict."""

from collections.abc import Callable
from typing import Any, NamedTuple

from latentcore import prose
from latentcore.design.phrases import name_rows
from latentcore.trend import policy
from latentcore.trend.checks import Check
from latentcore.trend.estimates.bend import Bend
from latentcore.trend.estimates.confounding import Confounding
from latentcore.trend.estimates.few_rows import FewRows
from latentcore.trend.estimates.hidden import Hidden
from latentcore.trend.estimates.like_for_like import LikeForLike
from latentcore.trend.estimates.subgroup import Subgroup
from latentcore.trend.estimates.units import Units
from latentcore.trend.policy import Judgement
from latentcore.trend.words.voice import Voice, opening, side_words

SELECTION_NOTE = (
    "The search chose this split, and its slopes do not allow for that: expect a smaller difference "
    "in new data."
)
_SKIPPED = {
    "two values": "{predictor} is not a scale with more than two values",
    "no background": "there is no background column to hold equal",
    "no column": "there is no background column to split the rows by",
    "no large groups": "no other column splits the rows into groups that are large enough",
    "no unit": "no column is set as a unit with repeated rows",
    "few units": "too few units have three rows or more in which {predictor} varies",
    "no free noise": "hidden groups can only be told apart by an outcome that is a measured number",
    "levels": "with {predictor} in levels, nothing says which hidden groups of one level go with which of another",
    "weights": "the search for hidden groups cannot allow for sampling weights",
    "few cases": f"it takes at least {policy.LEAST_CASES_FOR_HIDDEN} rows",
    "no noise": "the rows lie on one line, with no noise in which groups could hide",
}
_STATES: dict[str, tuple[str, tuple[str, ...]]] = {
    "reverses": ("reverses", ()),
    "gone": ("is explained away", ("What is left could be chance.",)),
    "little left": ("is mostly explained away", ("What is left is small, but more than chance.",)),
    "unclear": ("is no longer clear", ("A real part may be left, but it could also be chance.",)),
    "may reverse": ("is explained away", ("The opposite sign could be chance.",)),
}


class Told(NamedTuple):
    """`brief` is a few words, and `lead` the conclusion with what must be read beside it, a sentence each."""

    brief: str
    summary: str
    lead: tuple[str, ...] = ()


def _average(voice: Voice, study: LikeForLike) -> str:
    """The answer, beside a finding that makes it only an average."""
    doubt = "" if policy.is_credible(study.answer) else ", which could be chance"
    return f"average, {voice.answer(study.answer)}{doubt}"


def on_average(voice: Voice, study: LikeForLike) -> str:
    return f"On {_average(voice, study)}."


def _confounding(numbers: Confounding, judged: Judgement, voice: Voice, study: LikeForLike) -> Told:
    crude, answer, noun, measure = numbers.crude, numbers.answer, voice.noun, voice.measure
    name, names = prose.name(numbers.column), prose.listing(map(prose.name, numbers.leading))
    how_much = "most of " if policy.is_most(numbers.leading_share) else "the largest part of "
    how_much = "" if len(numbers.leading) == len(study.held) else how_much
    account = f"{names} account{'s' * (len(numbers.leading) == 1)} for {how_much}the difference"
    both = f"the {measure} is {voice.amount(crude.estimate)} overall, and {voice.figure(answer.estimate)} like for like"
    brief, summary = {
        "experiment": (
            "None, in an experiment",
            f"Chance assigned {voice.predictor}, so nothing confounds it: {both}.",
        ),
        "alike": ("The background changes little", f"The background changes little: {both}."),
        "none": ("The background reveals nothing", f"The background reveals no clear {noun}: {both}."),
        "turns": (
            f"The sign turns with {name}, within chance",
            f"The sign turns with {name}: {both}. That could be chance.",
        ),
    }.get(judged.kind, (f"{name} moves the {measure} most", f"{opening(both)}; {account}."))
    if not judged.verdict:
        return Told(brief, summary, (f"Overall the {measure} is {voice.amount(crude.estimate)}; {account}.",))
    first, alone = voice.effect(crude.estimate), voice.again(numbers.alone.estimate)
    if judged.kind == "one reverses":
        doubt = "" if policy.is_credible(answer) else ", which could be chance"
        return Told(
            brief,
            summary,
            (
                f"The {noun} reverses: overall, {first}, but at the same {name} {alone}.",
                f"With all the background held equal, the {measure} is {voice.sized(answer)}{doubt}.",
            ),
        )
    state, rest = _STATES[judged.kind]
    if judged.kind == "reverses" and numbers.alone is not answer and policy.is_reversed(crude, numbers.alone):
        rest = (f"At the same {name} alone, {alone}.",)
    turned = f"{voice.again(answer.estimate)}{voice.interval(answer, signed=False)}"
    lead = f"The {noun} {state}: {'overall, ' * (not voice.brevity)}{first}, but like for like {turned}."
    return Told(brief, summary, (lead, f"{account}.", *rest))


def _few_rows(numbers: FewRows | None, judged: Judgement, voice: Voice, study: LikeForLike) -> Told:
    if numbers is None:
        how = (
            "is unusual enough to"
            if study.model.family.has_free_noise
            else "has so extreme a predictor that it could"
        )
        return Told("None decides it", f"No row {how} decide the {voice.noun}.")
    answer, without = study.answer.estimate, numbers.without
    if not judged.found:
        rows = prose.count(numbers.n_cases, f"unusual {study.model.cases.noun}")
        summary = f"Without {rows}, the {voice.measure} is {voice.amount(without.estimate)} "
        summary += f"instead of {voice.figure(answer)}."
        return Told(
            f"It moves without {rows}" if judged.is_doubtful else "None decides it",
            summary
            + " They are too many to count as a few, and may be a group or a long tail." * judged.is_doubtful,
        )
    which, is_one = name_rows(study.question.design, numbers.rows), int(numbers.rows.sum()) == 1
    them = "it" if is_one else "them"
    loss = {
        "nothing left": "nothing is left to compare",
        "sign": "it changes sign",
        "half": "over half of it goes",
        "chance": "it could be chance",
        "hidden": f"a clear {voice.noun} appears",
    }[numbers.loss]
    left = f" ({voice.amount(without.estimate)})" if without.is_known else ""
    summary = f"The {voice.measure} of {voice.amount(answer)} hangs on {which}: without {them} {loss}{left}."
    brief, check = f"It hangs on {which}", f"Check {which} before you quote either."
    if numbers.loss == "hidden":
        lead = f"{which.capitalize()} hide{'s' * is_one} a {voice.noun}: without {them}, {voice.answer(without)}."
        return Told(
            brief, summary, (lead, f"With {them}, the {voice.measure} is {voice.sized(study.answer)}.", check)
        )
    lead = f"The {voice.noun} rests on {which}: without {them} {loss}{left}."
    return Told(brief, summary, (lead, f"With {them}, {voice.answer(study.answer)}.", check))


def _bend(numbers: Bend, judged: Judgement, voice: Voice, study: LikeForLike) -> Told:
    scale = " in log odds" if voice.is_in_points else " in ratios" if voice.is_ratio else ""
    if judged.kind == "none":
        return Told("None is clear", f"There is no clear bend away from a straight line{scale}.")
    if judged.kind == "hint":
        return Told(
            "A hint, which could be chance",
            f"There is a hint of a bend ({prose.p_value(judged.p_value)}), but among so many checks it could be "
            "chance.",
        )
    if judged.kind == "caused":
        cause = prose.name(numbers.cause) if numbers.cause else "the mix of hidden groups"
        return Told(
            f"Only a seeming one, from {cause}",
            f"Over all rows the trend seems to bend, but that comes from {cause}.",
        )
    if judged.kind == "ends":
        return Told(
            "Only at a few extreme values",
            f"A straight line{scale} fits all but a few extreme values of {voice.predictor}.",
        )
    places = [voice.place(place) for place in numbers.places]
    stretches = prose.listing(
        f"{voice.figure(slope)} between {low} and {high}"
        for slope, low, high in zip(numbers.slopes, places, places[1:], strict=False)
    )
    detail = f"the change {voice.per}{', in percentage points,' * voice.is_in_points} is {stretches}"
    if judged.kind == "small":
        return Told("Too slight to matter", f"The trend bends a little, too little to matter: {detail}.")
    steepest, last = int(abs(numbers.slopes).argmax()), len(numbers.slopes) - 1
    low, high = places[steepest : steepest + 2]
    where = f"up to {high}" if steepest == 0 else f"between {low} and {high}"
    verb = "rises" if numbers.slopes[steepest] > 0 else "falls"
    if judged.kind == "turns":
        rises_first = policy.clear_stretches(numbers.on_link)[0].estimate > 0
        verb, turn = ("rises", "falls") if rises_first else ("falls", "rises")
        shape = f"{verb} with {voice.predictor} up to about {voice.place(numbers.turn)}, and then {turn}"
    elif judged.kind == "flat elsewhere":
        rest = "after that" if steepest == 0 else "before that" if steepest == last else "elsewhere"
        shape = f"{verb} with {voice.predictor} {where}, and changes little {rest}"
    else:
        shape = f"{verb} with {voice.predictor}, fastest {where}"
    lead = f"The trend bends: {voice.alike}{voice.subject} {shape}."
    brief = "It changes direction" if judged.kind == "turns" else f"It is steepest {where}"
    return Told(
        brief, f"The trend bends: {detail}.", (lead, on_average(voice, study), prose.sentence(detail))
    )


def _subgroup(numbers: Subgroup, judged: Judgement, voice: Voice, study: LikeForLike) -> Told:
    name, measure = prose.name(numbers.candidate.name), voice.measure
    if not judged.found:
        tried = f"any of the {numbers.n_columns} columns tried" if numbers.n_columns > 1 else name
        summary = f"The {measure} does not clearly depend on {tried}."
        if numbers.missable > 0:
            size = voice.amount(numbers.missable).removeprefix("+")
            summary += f" A difference of under {size} in a third of the rows could be missed."
        if judged.kind == "near":
            summary += f" The nearest is {name} ({prose.p_value(judged.p_value)}, allowing for the search)."
            return Told(f"A hint for {name}, which could be chance", summary)
        return Told("None clearly differs", summary)
    split = policy.telling_split(numbers, study.answer)
    inside, outside = side_words(numbers.candidate, split.side)
    slopes = split.inside.estimate, split.outside.estimate
    if not (split.inside.is_known and split.outside.is_known):
        return Told(
            f"It may depend on {name}",
            f"The {measure} seems to depend on {name}, but too few rows vary {inside} to say how.",
        )
    contrast = f"{voice.amount(slopes[0])} {inside}, against {voice.figure(slopes[1])} {outside}"
    why = []
    if policy.lies_outside(study.answer, slopes):
        side = "below" if slopes[0] < study.answer.estimate else "above"
        why.append(
            f"Both lie {side} the {voice.figure(study.answer.estimate)} of all rows, because each compares rows "
            "only within its group, where the background may work otherwise."
        )
    if judged.kind == "small":
        slight = f"The {measure} differs a little with {name}, too little to matter: it is {contrast}."
        return Told(f"A slight difference by {name}", " ".join([slight, *why]))
    brief, summary = (
        f"It depends on {name}",
        " ".join([f"The {measure} depends on {name}: it is {contrast}.", *why]),
    )
    if judged.kind == "opposite" or policy.is_average_rare(split, study.answer):
        state = "goes the other way for some" if judged.kind == "opposite" else "varies"
        other = voice.again(slopes[1])
        lead = f"The {voice.noun} {state}: {inside}, {voice.effect(slopes[0])}; {outside}, {other}."
        lead = f"The {voice.noun} {state}: it is {contrast}." if voice.brevity > 1 else lead
        return Told(brief, summary, (lead, on_average(voice, study), *why))
    lead = f"The {voice.noun} varies with {name}: on {_average(voice, study)}."
    return Told(brief, summary, (lead, f"The {measure} is {contrast}.", *why))


def _units(numbers: Units, judged: Judgement, voice: Voice, study: LikeForLike) -> Told:
    name, measure = prose.name(str(study.model.cases.roles.unit)), voice.measure
    units = f"The {prose.count(numbers.n_units, 'unit')} of {name}"
    if not judged.found:
        return Told("They do not clearly differ", f"{units} do not clearly have {measure}s of their own.")
    low, high = (study.answer.estimate + sign * numbers.reach for sign in (-1, 1))
    beyond = ", beyond what the subgroup explains" * numbers.is_beyond_subgroup
    detail = (
        f"eight in ten have a {measure} between about {voice.figure(low)} and {voice.amount(high)}{beyond}"
    )
    if judged.kind == "small":
        return Told(
            "They differ too little to matter",
            f"{units} differ a little, too little to matter: allowing for noise, {detail}.",
        )
    lead = f"The {voice.noun} varies by {name}: on {_average(voice, study)}."
    return Told(
        f"Each {name} has its own {measure}",
        f"Each {name} has a {measure} of its own: allowing for noise, {detail}.",
        (lead, f"Allowing for noise, {detail}."),
    )


def _hidden(numbers: Hidden, judged: Judgement, voice: Voice, study: LikeForLike) -> Told:
    if (groups := numbers.groups) is None:
        return Told(
            "None found", "One population describes the rows about as well as any set of groups does."
        )
    fall = f"The rows fall into {len(groups.slopes)} groups"
    if not judged.found:
        ending = {
            "recorded": f"but nothing is hidden: they match {prose.name(groups.matching)}",
            "one curve": "but one unbroken curve describes the trend about as well",
            "repeats": "which only repeat what another check found",
        }[judged.kind]
        return Told("None that adds anything", f"{fall}, {ending}.")
    slopes = prose.listing(voice.figure(slope.estimate) for slope in groups.slopes if slope.is_known)
    if judged.kind == "alike":
        return Told(
            f"{len(groups.slopes)}, with like slopes",
            f"{fall} that no column records, but their slopes are alike ({slopes}).",
        )
    state = {
        "reverses": "reverses within hidden groups",
        "opposite for some": "goes the other way in a hidden group",
        "varies": "varies between hidden groups",
    }[judged.verdict]
    summary = f"{fall} that no column records, with slopes of {slopes}."
    lead = f"The trend {state}: over all rows, {voice.answer(study.answer)}."
    return Told(f"{len(groups.slopes)}, with different slopes", summary, (lead, summary))


_TELLERS: dict[str, Callable[[Any, Judgement, Voice, LikeForLike], Told]] = {
    "bend": _bend,
    "confounding": _confounding,
    "subgroup": _subgroup,
    "units": _units,
    "few rows": _few_rows,
    "hidden groups": _hidden,
}


def tell(name: str, check: Check, voice: Voice, study: LikeForLike) -> Told:
    if not check.applies:
        reason = _SKIPPED[check.numbers.reason].format(predictor=voice.predictor)
        return Told("Does not apply", f"Does not apply: {reason}.")
    return _TELLERS[name](check.numbers, check.judgement, voice, study)
