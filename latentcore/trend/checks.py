"""Runs the six checks in an order in which each allows for the earlier ones, so that one cause is told once."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from latentcore.arrays import Floats
from latentcore.progress import Progress
from latentcore.trend import policy
from latentcore.trend.estimates.bend import Curve, find_bend
from latentcore.trend.estimates.candidates import Candidate
from latentcore.trend.estimates.confounding import find_confounding
from latentcore.trend.estimates.evidence import Skipped
from latentcore.trend.estimates.few_rows import find_few_rows
from latentcore.trend.estimates.hidden import find_hidden
from latentcore.trend.estimates.like_for_like import LikeForLike
from latentcore.trend.estimates.model import Model
from latentcore.trend.estimates.question import Question
from latentcore.trend.estimates.slope_curve import SlopeCurve, find_slope_curve
from latentcore.trend.estimates.subgroup import find_subgroup, split_columns
from latentcore.trend.estimates.units import find_units
from latentcore.trend.policy import Judgement

# In the order in which they are shown, which also breaks a tie between verdicts.
CHECKS = ("bend", "confounding", "subgroup", "units", "few rows", "hidden groups")


@dataclass(frozen=True, eq=False)
class Check:
    """One check's `numbers`, of the class that its file in `estimates` defines, and what they amount to."""

    numbers: Any
    judgement: Judgement

    @property
    def applies(self) -> bool:
        return not isinstance(self.numbers, Skipped)


@dataclass(frozen=True, eq=False)
class Compared:
    """The rows of the two levels compared, or all rows, with the background summed up in the models.

    straight: the trend as one line. curved: free to bend. candidates: the background's columns.
    """

    question: Question
    straight: Model
    curved: Model
    candidates: list[Candidate]

    @classmethod
    def of(cls, study: LikeForLike, curve: Curve) -> "Compared":
        question, candidates = study.question, list(study.candidates.values())
        straight = study.model.summed_up()
        if question.levels is None:
            return cls(
                question, straight, study.model.summed_up(curve.background).holding([curve.term]), candidates
            )
        if not (rows := question.levels.compared).all():
            question, straight = question.on_rows(rows), straight.on_rows(rows)
            question = replace(question, plain=replace(question.plain, predictors=straight.predictors))
            candidates = [candidate.taking(np.flatnonzero(rows)) for candidate in candidates]
        return cls(question, straight, straight, candidates)

    def light(self) -> "Compared":
        """Without the fits, which are large, for a result to keep."""
        straight = replace(self.straight, near=None)
        return Compared(
            replace(self.question, plain=replace(self.question.plain)), straight, straight, self.candidates
        )


@dataclass(eq=False)
class Checked:
    """The checks of a `study`, from which any few rows that decide the trend are left out."""

    study: LikeForLike
    seed: int
    checks: dict[str, Check] = field(default_factory=dict)
    # What later checks must allow for: the columns of each finding, by the name of its column or "".
    causes: dict[str, Floats] = field(default_factory=dict)
    slope_curve: SlopeCurve | None = None

    def __post_init__(self) -> None:
        model = self.study.model
        self.curve = Curve.of(model, may_bend=not model.is_gap)
        self.compared = Compared.of(self.study, self.curve)
        self.matters = policy.least_that_matters(self.compared.straight)
        self.splitting = [c for c in self.compared.candidates if c.name != model.cases.roles.unit]

    @property
    def judgements(self) -> dict[str, Judgement]:
        return {name: self.checks[name].judgement for name in CHECKS if name in self.checks}

    @property
    def named(self) -> list[str]:
        """The columns that the findings name as a cause."""
        confounding = self.checks["confounding"]
        leading = confounding.numbers.leading if confounding.judgement.column else []
        return [*leading, *(one.column for one in self.judgements.values() if one.found)]

    def note(self, name: str, numbers: Any, judge: Any, *more: Any) -> Judgement:
        judgement = Judgement("skipped") if isinstance(numbers, Skipped) else judge(numbers, *more)
        self.checks[name] = Check(numbers, judgement)
        return judgement


def _confounding(run: Checked, progress: Progress) -> None:
    run.note(
        "confounding", find_confounding(run.study), policy.judge_confounding, run.study.question.is_randomised
    )


def _subgroup(run: Checked, progress: Progress) -> None:
    straight, along = run.compared.straight, run.study.question.along
    # A column that the user asks about is no search, and so has the whole error rate.
    candidates = [candidate for candidate in run.splitting if candidate.name == along or not along]
    alpha = policy.ALPHA if along else policy.ALPHAS["subgroup"]
    numbers = find_subgroup(straight, run.compared.curved, candidates, alpha, run.seed, progress)
    judgement = run.note("subgroup", numbers, policy.judge_subgroup, run.study.answer, run.matters)
    if isinstance(numbers, Skipped):
        return
    if along or (judgement.verdict and numbers.candidate.is_binned):
        run.slope_curve = find_slope_curve(straight, numbers.candidate)
    if judgement.found:
        side = policy.telling_split(numbers, run.study.answer).side
        run.causes[numbers.candidate.name] = split_columns(straight, numbers.candidate, side)


def _units(run: Checked, progress: Progress) -> None:
    numbers = find_units(
        run.compared.curved, run.compared.question.design.cases.units, next(iter(run.causes.values()), None)
    )
    run.note("units", numbers, policy.judge_units, str(run.study.model.cases.roles.unit), run.matters)


def _hidden_groups(run: Checked, progress: Progress) -> None:
    model, named = (
        run.compared.straight,
        [one.column for one in run.judgements.values() if one.verdict and one.column],
    )
    numbers = find_hidden(model, run.splitting, run.seed, progress)
    if run.note(
        "hidden groups", numbers, policy.judge_hidden, run.study.answer, run.matters / model.x_spread, named
    ).found:
        assert not isinstance(numbers, Skipped) and numbers.groups
        dummies = numbers.groups.codes[:, None] == np.arange(1, numbers.groups.codes.max() + 1)
        run.causes[""] = np.hstack([dummies, dummies * model.standard_x[:, None]])


def _bend(run: Checked, progress: Progress) -> None:
    numbers = Skipped("two values") if run.study.model.is_gap else find_bend(run.curve, run.causes, run.seed)
    if not run.note("bend", numbers, policy.judge_bend, run.matters).verdict:
        return
    assert not isinstance(numbers, Skipped)
    for name in ("subgroup", "units"):
        check = run.checks[name]
        if check.judgement.verdict and policy.is_minor_beside(check.numbers.gain, numbers):
            run.checks[name] = replace(check, judgement=replace(check.judgement, verdict=""))


# Each with its message and its share of the time.
_STEPS = (
    (_confounding, "Finding what moves the trend", 0.05),
    (_subgroup, "Looking for subgroups", 0.6),
    (_units, "Comparing the units", 0.05),
    (_hidden_groups, "Looking for hidden groups", 0.2),
    (_bend, "Looking for a bend", 0.1),
)


def run_checks(study: LikeForLike, seed: int, progress: Progress) -> Checked:
    progress(0.0, "Looking for rows that decide the trend")
    levels, cases = study.question.levels, study.model.cases
    compared = np.ones(cases.n_rows, dtype=bool) if levels is None else levels.compared
    numbers = find_few_rows(study.model, compared, seed)
    few_rows = Check(numbers, policy.judge_few_rows(numbers, cases.size(compared)))
    # Such rows are one cause, and must not come back as a bend, a subgroup or a hidden group.
    if numbers and few_rows.judgement.found and numbers.without.is_known:
        study = study.on_rows(~numbers.rows)
    run, done, rest = Checked(study, seed, {"few rows": few_rows}), 0.0, progress.between(0.2, 1.0)
    for step, message, share in _STEPS:
        rest(done, message)
        step(run, rest.between(done, done + share))
        done += share
    return run
