"""An outcome and its slopes, in the user's words and units."""

from dataclasses import dataclass

import numpy as np

from latentcore import prose
from latentcore.arrays import Bools
from latentcore.columns import YesNo
from latentcore.design.build import Design
from latentcore.design.formula import Factor


@dataclass(frozen=True)
class Outcome:
    """The words for an outcome. With `levels`, it is 0 or 1, and is told in percentages."""

    name: str
    levels: YesNo | None = None

    @classmethod
    def of(cls, design: Design) -> "Outcome":
        return cls(design.outcome, design.yes_no if design.is_rate else None)

    @property
    def subject(self) -> str:
        if self.levels is None:
            return prose.name(self.name)
        if self.levels.yes.lower() in ("1", "yes", "true", "y", "t"):
            return f"the rate of {prose.name(self.name)}"
        return f"the rate of “{self.levels.yes}” in {prose.name(self.name)}"

    def value(self, mean: float) -> str:
        return prose.number(mean) if self.levels is None else prose.rate(mean)

    def figure(self, change: float, signed: bool = True) -> str:
        """A change without its unit."""
        return prose.number(change if self.levels is None else 100 * change, signed=signed)

    def amount(self, change: float, signed: bool = True) -> str:
        return self.figure(change, signed) + ("" if self.levels is None else " percentage points")


def which_is_yes(design: Design) -> list[str]:
    """The sentence that names the yes level, if the outcome has one."""
    if design.yes_no is None:
        return []
    return [
        f"In {prose.name(design.outcome)}, “{design.yes_no.yes}” counts as yes and “{design.yes_no.no}” as no."
    ]


@dataclass(frozen=True)
class Term:
    """A coefficient's meaning: a step in a number, or, with `levels`, one level against the reference.

    `is_main_effect` is False for a power, an interaction, or a term that one of those builds on.
    """

    name: str
    levels: tuple[str, str] | None = None
    is_main_effect: bool = True

    @classmethod
    def of(cls, design: Design, name: str) -> "Term":
        column = design.columns[design.names.index(name)]
        if len(column.parts) != 1:
            return cls(name, is_main_effect=False)
        factor, part = column.parts[0]
        others = [other for other in design.columns if other is not column and other.sources & column.sources]
        if factor in design.encoder.levels:
            if all(len(other.parts) == 1 for other in others) and _has_reference(design, factor):
                return cls(
                    factor.label, (design.encoder.levels[factor][0], design.encoder.levels[factor][part])
                )
            return cls(name, is_main_effect=False)
        if others:
            return cls(name, is_main_effect=False)
        values = design.values[factor]
        return cls(name, ("0", "1") if ((values == 0) | (values == 1)).all() else None)

    @property
    def step(self) -> str:
        """What the coefficient is a change for."""
        if self.levels is None:
            return f"for each unit of {prose.name(self.name)}"
        return f"where {prose.name(self.name)} is {self.levels[1]} rather than {self.levels[0]}"

    def direction(self, estimate: float) -> str:
        verbs = ("rises", "falls") if self.levels is None else ("is higher", "is lower")
        return verbs[bool(estimate < 0)]

    def effect(self, outcome: Outcome, estimate: float) -> str:
        """A clause such as "price rises by 6.6 for each unit of lotsize"."""
        if not self.is_main_effect:
            return f"{self.slope(outcome)} is {outcome.amount(estimate)}"
        size = outcome.amount(abs(estimate), signed=False)
        if self.levels is None:
            return f"{outcome.subject} {self.direction(estimate)} by {size} {self.step}"
        return f"{outcome.subject} is {size} {'lower' if estimate < 0 else 'higher'} {self.step}"

    def slope(self, outcome: Outcome) -> str:
        """A noun for the coefficient."""
        if not self.is_main_effect:
            return (
                "the intercept" if self.name == "Intercept" else f"the coefficient of {prose.name(self.name)}"
            )
        if self.levels is None:
            return f"the change in {outcome.subject} {self.step}"
        return f"the gap in {outcome.subject} by {prose.name(self.name)} ({self.levels[1]} minus {self.levels[0]})"


def _has_reference(design: Design, factor: Factor) -> bool:
    return not any(column.parts == ((factor, 0),) for column in design.columns)


def held_fixed(design: Design) -> str:
    """The clause that a slope needs when the model has other predictors."""
    return (
        ", with the other predictors held fixed"
        if len({f.columns for f in design.encoder.factors}) > 1
        else ""
    )


def name_rows(design: Design, chosen: Bools) -> str:
    """Such as "rows 1 to 10 and 14", or just their number if that would be long."""
    numbers = design.row_numbers[chosen]
    if len(numbers) > 40:
        return prose.count(len(numbers), "row")
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
    words = [word for run in runs for word in ([f"{run[0]} to {run[-1]}"] if len(run) > 2 else map(str, run))]
    if len(words) > 6:
        return prose.count(len(numbers), "row")
    return f"{'rows' if len(numbers) > 1 else 'row'} {prose.listing(words)}"
