"""The slope with all background held equal at once, and what each column does to it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import Bools
from latentcore.errors import InputError
from latentcore.parallel import on_threads
from latentcore.progress import SILENT, Progress
from latentcore.trend import policy
from latentcore.trend.estimates.candidates import Candidate
from latentcore.trend.estimates.layout import Layout, lay_out
from latentcore.trend.estimates.model import Model, Slope, Term
from latentcore.trend.estimates.question import Question
from latentcore.trend.estimates.screen import Rough, Screen
from latentcore.trend.estimates.shares import find_shares
from latentcore.trend.estimates.standing import (
    AFTER,
    BEFORE,
    UNUSED,
    Standing,
    Told,
    controls_of,
    first_standing,
)


@dataclass(frozen=True)
class Sway:
    """Roughly what one column does to the slope.

    alone: the move when only it is held equal. otherwise: the answer's move if it stood on the other side.
    error_ratio: the error then, over the error now. strength: as a confounder, by Cinelli and Hazlett's bias factor.
    """

    alone: float
    otherwise: float
    error_ratio: float
    strength: float


@dataclass(frozen=True, eq=False)
class LikeForLike:
    """A question with its `model`, which holds the background equal. `candidates` are the background's columns."""

    question: Question
    model: Model
    standing: dict[str, Standing]
    candidates: dict[str, Candidate]
    sways: dict[str, Sway]

    @property
    def answer(self) -> Slope:
        return self.model.slope

    @property
    def crude(self) -> Slope:
        return self.question.plain.slope

    @property
    def held(self) -> list[str]:
        return list(dict.fromkeys(term.name for term in self.model.terms))

    @cached_property
    def shares(self) -> dict[str, float]:
        alone = {name: sway.alone for name, sway in self.sways.items()}
        return find_shares(self.question.plain, self.model, alone)

    def on_rows(self, rows: Bools) -> "LikeForLike":
        chosen = np.flatnonzero(rows)
        candidates = {name: candidate.taking(chosen) for name, candidate in self.candidates.items()}
        return replace(
            self, question=self.question.on_rows(rows), model=self.model.on_rows(rows), candidates=candidates
        )


def _written_controls(question: Question) -> tuple[list[Term], set[str]]:
    """The formula's controls that are more than a bare column, as written; and the columns that only they hold."""
    design, terms, bare = question.design, [], set()
    for position, column in enumerate(design.columns):
        if not column.parts or column.sources & set(question.factor.columns):
            continue
        factor = column.parts[0][0]
        if len(column.parts) > 1 or not factor.is_column or factor.degree > 1:
            values = design.x[:, [position]]
            terms.append(Term(factor.columns[0], (values - values.mean()) / values.std()))
    for factor, *others in design.formula.terms:
        if not others and factor.is_column and factor.degree == 1:
            bare.add(factor.columns[0])
    return terms, set(controls_of(question)) - bare


def _cannot_tell_apart(question: Question, names: list[str]) -> InputError:
    return InputError(
        f"{prose.quoted(question.factor.label)} cannot be told apart from "
        f"{prose.listing(map(prose.quoted, dict.fromkeys(names)))}: with those held equal, it has no variation left, "
        "and so no trend of its own. Hold fewer columns equal. If it is fixed within the levels of one, give that "
        "column as unit."
    )


def _strength(held: Rough, without: Rough) -> float:
    if not 0 < held.x_left < without.x_left or without.y_left <= held.y_left:
        return 0.0
    return float(((1 - held.y_left / without.y_left) * (without.x_left / held.x_left - 1)) ** 0.5)


class _Choice:
    """Chooses the terms to hold equal, and corrects the `standing` of columns that turn out unfit."""

    def __init__(
        self,
        question: Question,
        layout: Layout,
        standing: dict[str, Standing],
        candidates: dict[str, Candidate],
    ) -> None:
        self.question, self.layout, self.standing = question, layout, standing
        cases = question.cases
        written, only_written = _written_controls(question)
        names = [name for name in candidates if name not in layout.reasons and name not in only_written]
        made = on_threads(lambda name: candidates[name].terms(cases), names, len(names) * cases.n_rows)
        self.terms = dict(zip(names, made, strict=True))
        self.n_cases = min(layout.n_independent, question.plain.family.information(cases))
        self.base = question.plain.holding([*layout.terms, *written, *self._absorbed()])
        self.terms = {name: terms for name, terms in self.terms.items() if not terms[0].is_absorbed}
        self.n_cases = min(
            self.n_cases, cases.n - sum(term.width for term in self.base.terms if term.is_absorbed)
        )
        self.screen = Screen(
            self.base, [*layout.offered, *(term for terms in self.terms.values() for term in terms)]
        )

    def _absorbed(self) -> list[Term]:
        """Columns of many levels: those that were named, and then the others while they fit."""
        wide = [
            terms[0] for name, terms in self.terms.items() if terms[0].is_absorbed and self._is(name, BEFORE)
        ]
        taken, room = [], policy.ROOM_FOR_LINES * self.n_cases
        for term in sorted(wide, key=lambda term: (self.standing[term.name].is_guess, term.width)):
            room -= term.width
            if not self.standing[term.name].is_guess or (room >= 0 and not self.question.is_randomised):
                taken.append(term)
            else:
                self.standing[term.name] = Standing(UNUSED, "too many levels")
        return taken

    def _is(self, name: str, place: str) -> bool:
        return self.standing[name].place == place

    def _guessed(self) -> list[str]:
        return [name for name in self.terms if self._is(name, BEFORE) and self.standing[name].is_guess]

    def _set_unbalanced_apart(self) -> None:
        """In an experiment, a column that differs between the arms may follow from them."""
        names = self._guessed()
        p_values = self.screen.imbalance([self.terms[name][0] for name in names], self.layout.n_independent)
        for name, p_value in zip(names, p_values, strict=True):
            is_balanced = p_value > policy.BALANCE_ALPHA
            self.standing[name] = (
                Standing(BEFORE, "balanced") if is_balanced else Standing(AFTER, "unbalanced")
            )

    def _select(self) -> list[Term]:
        background = [terms for name, terms in self.terms.items() if self._is(name, BEFORE)]
        everything = [*self.layout.offered, *(term for terms in background for term in terms)]
        lines = [terms[0] for terms in background]
        spent = sum(term.width for term in self.base.terms if not term.is_absorbed)

        def fits(terms: list[Term], share: float) -> bool:
            return spent + sum(term.width for term in terms) <= min(share * self.n_cases, policy.MOST_TERMS)

        if fits(everything, policy.ROOM_FOR_ALL):
            return everything
        if not fits(lines, policy.ROOM_FOR_LINES):
            lines = [line for line in lines if not self.standing[line.name].is_guess]
        room = min(policy.ROOM_FOR_CHOSEN * self.n_cases, policy.MOST_TERMS) - spent
        return self.screen.select(
            lines, [term for term in everything if term not in lines], self.n_cases, room
        )

    def choose(self) -> list[Term]:
        if self.question.is_randomised:
            self._set_unbalanced_apart()
        while not self.screen.holding(chosen := self._select()).x_left:
            left = {name: self.screen.holding(self.terms[name]).x_left for name in self._guessed()}
            without = self.screen.dropping_each(chosen)
            needed = [name for name in without if without[name].x_left > policy.LEAST_VARIATION_FREED]
            if not left or not self.screen.holding([]).x_left:
                raise _cannot_tell_apart(
                    self.question, needed or [term.name for term in (*self.base.terms, *chosen)]
                )
            self.standing[min(left, key=lambda name: (name not in needed, left[name]))] = Standing(
                UNUSED, "fixes"
            )
        for name in self._guessed():
            if not any(term.name == name for term in chosen):
                self.standing[name] = Standing(BEFORE, "adds little")
        return chosen

    def sways(self, chosen: list[Term]) -> dict[str, Sway]:
        screen, now = self.screen, self.screen.holding(chosen)
        terms = {name: terms for name, terms in self.terms.items() if not self._is(name, UNUSED)}
        after = {name: own for name, own in terms.items() if self._is(name, AFTER)}
        otherwise: dict[str, Rough] = screen.dropping_each(chosen) | screen.adding_each(chosen, after)
        base, alone = screen.holding([]), screen.adding_each([], terms)
        return {
            name: Sway(
                alone[name].slope - base.slope,
                otherwise.get(name, now).slope - now.slope,
                otherwise.get(name, now).error / now.error,
                # A twin may mask a column, which is then judged by itself.
                max(_strength(now, otherwise.get(name, now)), _strength(alone[name], base)),
            )
            for name in terms
        }


def _blank_terms(
    model: Model, candidates: dict[str, Candidate], sways: dict[str, Sway], error: float
) -> list[Term]:
    """Rows that lack a confounder cannot be compared like for like, so they get a slope of their own."""
    terms = []
    for name in dict.fromkeys(term.name for term in model.terms):
        if name in sways:
            blank = ~candidates[name].present
            if policy.blanks_confound(sways[name].otherwise, model.cases.size(blank) / model.cases.n, error):
                terms.append(Term(name, (model.standard_x * blank)[:, None]))
    return terms


def compare(question: Question, data: pd.DataFrame, told: Told, progress: Progress = SILENT) -> LikeForLike:
    progress(0.0, "Reading the other columns")
    layout = lay_out(question, data, list(told.after))
    question = replace(question, plain=replace(question.plain, cases=layout.cases).determined())
    standing, candidates = first_standing(question, data, told, layout)
    progress(0.3, "Choosing what to hold equal")
    choice = _Choice(question, layout, standing, candidates)
    chosen = choice.choose()
    progress(0.6, "Comparing like with like")
    model, sways = choice.base.holding(chosen).determined(), choice.sways(chosen)
    if blanks := _blank_terms(model, candidates, sways, choice.screen.holding(chosen).error):
        with_blanks = model.holding(blanks)
        if with_blanks.slope.is_known:
            model = with_blanks
            standing |= {term.name: replace(standing[term.name], has_blanks_apart=True) for term in blanks}
    if not model.slope.is_known:
        if model.cases.n - model.fit.projection.rank >= policy.LEAST_SPARE_CASES_FOR_A_SLOPE:
            raise _cannot_tell_apart(question, [term.name for term in model.terms])
        raise InputError(
            f"Too few rows: holding {prose.listing(dict.fromkeys(prose.quoted(term.name) for term in model.terms))} "
            f"equal takes nearly all {model.cases.n:,} of them. Hold fewer columns equal."
        )
    background = {name: column for name, column in candidates.items() if standing[name].place == BEFORE}
    return LikeForLike(question, model, standing, background, sways)
