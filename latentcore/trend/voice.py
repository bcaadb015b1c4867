"""A trend's slopes in the user's words, and over a step of the predictor that gives readable numbers."""

import math
from dataclasses import dataclass

from latentcore import prose
from latentcore.columns.values import date_of
from latentcore.design.phrases import Outcome, Term

_STEPS_IN_TIME = ((365.25, "year"), (30.4375, "month"), (1.0, "day"), (1 / 24, "hour"), (1 / 1440, "minute"))


@dataclass(frozen=True)
class Voice:
    """Slopes are told for `step` units of the predictor, which `step_name` puts in words."""

    outcome: Outcome
    term: Term
    has_controls: bool
    step: float = 1.0
    step_name: str = ""
    is_date: bool = False

    @classmethod
    def of_amount(
        cls, outcome: Outcome, name: str, spread: float, is_date: bool, has_controls: bool
    ) -> "Voice":
        if is_date:
            step, unit = next(
                (option for option in _STEPS_IN_TIME if option[0] <= spread), _STEPS_IN_TIME[-1]
            )
            return cls(outcome, Term(name), has_controls, step, f"each {unit} of {prose.name(name)}", True)
        step = 1.0 if 0.1 <= spread < 100 else 10.0 ** math.floor(math.log10(spread))
        unit = "unit" if step == 1 else f"{step:,.0f}" if step > 1 else f"{step:g}"
        return cls(outcome, Term(name), has_controls, step, f"each {unit} of {prose.name(name)}")

    @property
    def per(self) -> str:
        return self.term.step if self.term.levels else f"for {self.step_name}"

    @property
    def noun(self) -> str:
        return "gap" if self.term.levels else "trend"

    @property
    def measure(self) -> str:
        return "gap" if self.term.levels else "slope"

    def figure(self, slope: float) -> str:
        return self.outcome.figure(slope * self.step)

    def amount(self, slope: float, signed: bool = True) -> str:
        return self.outcome.amount(slope * self.step, signed)

    def place(self, value: float) -> str:
        """A value of the predictor."""
        if self.is_date:
            return str(date_of(value).date())
        return prose.figure(round(value) if abs(value) >= 1_000 else value)

    def direction(self, slope: float) -> str:
        return self.term.direction(slope)

    def effect(self, slope: float) -> str:
        """Such as "price rises by 6.6 for each unit of lotsize"."""
        size = self.amount(abs(slope), signed=False)
        held = ", with the controls held fixed" if self.has_controls else ""
        if not slope:
            return f"{self.outcome.subject} does not change with {prose.name(self.term.name)}{held}"
        if self.term.levels:
            return f"{self.outcome.subject} is {size} {'lower' if slope < 0 else 'higher'} {self.per}{held}"
        return f"{self.outcome.subject} {self.direction(slope)} by {size} {self.per}{held}"
