"""Which numbers the chart shows: those of the deciding check, or else the like-for-like trend itself."""

from dataclasses import replace

import numpy as np

from latentcore.arrays import Floats, Ints
from latentcore.trend import policy
from latentcore.trend.checks import Checked
from latentcore.trend.estimates.bend import Curve
from latentcore.trend.estimates.candidates import Candidate
from latentcore.trend.estimates.evidence import Evidence
from latentcore.trend.estimates.groups import slopes_by_group
from latentcore.trend.estimates.like_for_like import LikeForLike
from latentcore.trend.estimates.model import Model, Slope
from latentcore.trend.estimates.question import Question
from latentcore.trend.estimates.subgroup import Subgroup
from latentcore.trend.words.voice import side_words

_MOST_GROUPS_DRAWN, _MOST_UNITS_DRAWN = 8, 60


def _by_group(model: Model, candidate: Candidate, points: Floats | None) -> Evidence:
    is_unit = candidate.name == model.cases.roles.unit
    slopes = slopes_by_group(model, candidate, _MOST_UNITS_DRAWN if is_unit else policy.MOST_GROUPS)
    drawn = [slopes.get(group, Slope()) for group in range(len(candidate.labels))]
    labels = [] if is_unit else candidate.labels
    return Evidence(candidate.codes, labels, drawn, candidate.name, candidate.is_binned, points)


def _at_own_heights(points: Floats, codes: Ints, question: Question) -> Floats:
    """Adjusted points, with each group moved back to its own mean outcome."""
    if question.plain.family.is_a_rate:
        return points
    mass = question.cases.full_mass
    shifts = np.bincount(codes + 1, mass * (question.y - points[:, 1])) / np.maximum(
        np.bincount(codes + 1, mass), 1e-300
    )
    return np.column_stack([points[:, 0], points[:, 1] + shifts[codes + 1], points[:, 2]])


def evidence_of(study: LikeForLike, run: Checked) -> tuple[Question, Evidence]:
    """The rows to draw, and what shows the verdict in them."""
    deciding, compared = policy.deciding_check(run.judgements), run.compared
    if deciding == "few rows":
        few = run.checks[deciding].numbers
        levels, question, marked = study.question.levels, study.question, few.rows
        if levels is not None:
            question, marked = question.on_rows(levels.compared), marked[levels.compared]
        return question, Evidence(marked=marked, slopes=[few.without])
    question, confounding = compared.question, run.checks["confounding"]
    if (
        question.along
        and isinstance(asked := run.checks["subgroup"].numbers, Subgroup)
        and run.slope_curve is None
    ):
        return question, _by_group(compared.straight, asked.candidate, None)
    if deciding == "hidden groups":
        groups = run.checks[deciding].numbers.groups
        names = [f"Group {k + 1} ({share:.0%})" for k, share in enumerate(groups.shares)]
        return question, Evidence(groups.codes, names, groups.slopes, points=groups.points)
    if (
        deciding in ("", "confounding")
        and confounding.applies
        and policy.shows_one_column(confounding.numbers, confounding.judgement)
    ):
        for candidate in compared.candidates:
            if candidate.name == confounding.numbers.column:
                return question, replace(_by_group(question.plain, candidate, None), is_crude=True)
    curve, adjusted = (
        run.curve if deciding == "bend" else Curve.of(compared.straight, may_bend=False)
    ).drawn()
    points = adjusted if study.held else None
    if deciding == "units":
        units = run.checks[deciding].numbers
        slopes = [Slope(slope) for slope in units.slopes]
        return question, Evidence(units.codes, [], slopes, str(question.cases.roles.unit))
    if deciding == "subgroup":
        candidate = run.checks[deciding].numbers.candidate
        if not candidate.is_binned and len(candidate.labels) <= _MOST_GROUPS_DRAWN:
            points = None if len(study.held) == 1 else _at_own_heights(adjusted, candidate.codes, question)
            return question, _by_group(compared.straight, candidate, points)
        split = policy.telling_split(run.checks[deciding].numbers, run.study.answer)
        codes = np.where(split.side.rows, 0, np.where(split.side.others, 1, -1))
        labels = [side_words(candidate, split.side)[0].removeprefix("where "), "the rest"]
        return question, Evidence(
            codes, labels, [split.inside, split.outside], "", True, _at_own_heights(adjusted, codes, question)
        )
    return question, Evidence(points=points, curve=curve, is_bent=deciding == "bend")
