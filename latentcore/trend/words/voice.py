"""A trend's slopes in the user's words, and over a step of the predictor that gives readable numbers."""

import math
import re
from dataclasses import dataclass

from latentcore import prose
from latentcore.columns.follow_up import names_an_event
from latentcore.columns.values import date_of
from latentcore.design.phrases import Outcome
from latentcore.tables.values import marks
from latentcore.trend.estimates.candidates import Candidate, Side
from latentcore.trend.estimates.model import Slope
from latentcore.trend.estimates.question import Question

OTHER_LEVELS = "anything else"
_STEPS_IN_TIME = ((365.25, "year"), (30.4375, "month"), (1.0, "day"), (1 / 24, "hour"), (1 / 1440, "minute"))
_LARGEST_LOG = 300.0


def ratio_of(log: float) -> float:
    return math.exp(min(log, _LARGEST_LOG)) if not math.isnan(log) else math.nan


def _outcome(question: Question) -> Outcome:
    """Its name is what the findings call it: for a rate, "claims per policy" or "the rate of death"."""
    reading, name = question.outcome, question.design.outcome
    if reading.beside is None:
        return Outcome(name, question.design.yes_no)
    if reading.kind == "count":
        return Outcome(f"{name} per {reading.beside}")
    level = prose.level_label(reading.yes)
    is_plain = level.isdecimal() or level.lower() in marks.YES
    what = f"“{level}”" if not is_plain else reading.beside if names_an_event(reading.beside) else "events"
    return Outcome(f"the rate of {what}")


def _step(question: Question) -> tuple[float, str]:
    spread = question.plain.x_spread
    if question.is_doubling:
        return 1.0, "doubling"
    if question.is_date:
        return next((option for option in _STEPS_IN_TIME if option[0] <= spread), _STEPS_IN_TIME[-1])
    # One unit of a share would reach far beyond the data.
    is_readable = 0.1 <= spread < 100 and question.x.max() - question.x.min() >= 1
    step = 1.0 if is_readable or question.is_gap else 10.0 ** math.floor(math.log10(spread))
    return step, "unit" if step == 1 else f"{step:,.0f}" if step > 1 else f"{step:g}"


@dataclass(frozen=True)
class Voice:
    """Slopes are told for `step` units of the predictor, which `step_name` puts in words, or between two `levels`.

    levels: the one compared against, and the one compared. is_adjusted: whether it is told as like for like.
    brevity: 1 shortens the words for a rate, and 2 also leaves out the interval.
    """

    outcome: Outcome
    name: str
    levels: tuple[str, str] | None
    step: float
    step_name: str
    is_ratio: bool
    is_doubling: bool
    is_date: bool
    is_adjusted: bool
    kind: str
    brevity: int = 0

    @classmethod
    def of(cls, question: Question, is_adjusted: bool) -> "Voice":
        levels, name = question.levels, question.factor.label
        step, unit = _step(question)
        compared = None
        if levels:
            against = OTHER_LEVELS if levels.against is None else levels.labels[levels.against]
            compared = against, levels.labels[levels.level]
        return cls(
            _outcome(question),
            name,
            compared,
            step,
            f"each {unit} of {prose.name(name)}",
            question.plain.family.is_ratio,
            question.is_doubling,
            question.is_date,
            is_adjusted and not question.is_randomised,
            question.outcome.kind,
        )

    @property
    def subject(self) -> str:
        subject = self.outcome.name if self.kind in ("count", "time") else self.outcome.subject
        return subject.removesuffix(f" in {prose.name(self.outcome.name)}") if self.brevity else subject

    @property
    def predictor(self) -> str:
        return prose.name(self.name)

    @property
    def per(self) -> str:
        if self.levels is None:
            return f"for {self.step_name}"
        against, level = self.levels
        is_plain = against.lower() in ("0", *marks.NO) and level.lower() in ("1", *marks.YES)
        return f"where {self.predictor} is {level}" + f" rather than {against}" * (not is_plain)

    @property
    def noun(self) -> str:
        return "gap" if self.levels else "trend"

    @property
    def measure(self) -> str:
        return "gap" if self.levels else "slope"

    @property
    def alike(self) -> str:
        """Opens a clause on the answer."""
        return "like for like, " if self.is_adjusted else ""

    @property
    def is_in_points(self) -> bool:
        return self.outcome.levels is not None

    @property
    def unit(self) -> str:
        points = " points" if self.brevity else " percentage points"
        return points if self.is_in_points else " steps" if self.kind == "rating" else ""

    def _is_multiple(self, slope: float) -> bool:
        """Whether it is told as "three times as high", which reads better than "200% higher"."""
        return self.is_ratio and ratio_of(slope * self.step) >= 2

    def _is_counted(self, slope: float) -> bool:
        """Whether it is told as "12% more visits", which takes a count with a plural name."""
        is_plural = re.search("[^sui]s$", self.outcome.name.partition(" per ")[0])
        return self.kind == "count" and bool(is_plural) and not self._is_multiple(slope)

    def _times(self, slope: float) -> str:
        return prose.number(ratio_of(slope * self.step), 2)

    def number(self, slope: float) -> float:
        """As it is told: in percent for a ratio, and in points for a rate."""
        change = slope * self.step
        return (
            100 * (ratio_of(change) - 1) if self.is_ratio else 100 * change if self.is_in_points else change
        )

    def figure(self, slope: float, signed: bool = True) -> str:
        """A change without its unit."""
        if signed and self._is_multiple(slope):
            return f"{self._times(slope)} times"
        number = self.number(slope)
        digits = 2 if (self.is_ratio or self.is_in_points) and abs(number) < 100 else 3
        return prose.number(number if signed else abs(number), digits, signed) + "%" * self.is_ratio

    def amount(self, slope: float, signed: bool = True) -> str:
        return self.figure(slope, signed) + self.unit

    def value(self, mean: float) -> str:
        """A mean outcome, given on the scale where effects add."""
        return self.outcome.value(ratio_of(mean) if self.is_ratio else mean)

    def place(self, value: float) -> str:
        """A value of the predictor."""
        if self.is_date:
            return str(date_of(value).date())
        value = float(f"{2**value:.12g}") if self.is_doubling else value
        return prose.figure(round(value) if abs(value) >= 1_000 else value)

    def ends(self, slope: Slope) -> tuple[float, float]:
        low, high = slope.interval
        return (max(low, -1.0), min(high, 1.0)) if self.is_in_points and self.levels else (low, high)

    def span(self, slope: Slope) -> str:
        """Such as "+4.1 to +12", with both ends in the form that the estimate is told in."""
        low, high = self.ends(slope)
        if self._is_multiple(slope.estimate):
            return f"{self._times(low)} to {self._times(high)} times"
        return f"{self.figure(low)} to {self.figure(high)}"

    def interval(self, slope: Slope, signed: bool = True) -> str:
        """Such as " (4.1 to 12)". It has signs in any case if it takes in 0."""
        low, high = self.ends(slope)
        if math.isnan(low) or self.brevity > 1:
            return ""
        if signed or low < 0 < high:
            return f" ({self.span(slope)})"
        if self._is_multiple(slope.estimate):
            return f" ({self._times(low)} to {self._times(high)})"
        near, far = sorted((low, high), key=abs)
        return f" ({self.figure(near, False)} to {self.figure(far, False)})"

    def sized(self, slope: Slope) -> str:
        return f"{self.amount(slope.estimate)}{self.interval(slope)}"

    def change(self, slope: float, with_unit: bool = True) -> str:
        """Such as "rises by 6.6", or "is 12% lower"."""
        size = (self.amount if with_unit else self.figure)(slope, signed=False)
        if self._is_multiple(slope):
            return (
                f"is {self._times(slope)} times as high"
                if self.levels
                else f"grows {self._times(slope)}-fold"
            )
        if self.levels:
            return f"is {size} {'lower' if slope < 0 else 'higher'}"
        return f"{'falls' if slope < 0 else 'rises'} by {size}"

    def effect(self, slope: float) -> str:
        """Such as "price rises by 6.6 for each unit of lotsize"."""
        if not slope:
            return f"{self.subject} does not change with {self.predictor}"
        if self._is_counted(slope):
            return f"{self.again(slope)} {self.subject} {self.per}"
        return f"{self.subject} {self.change(slope)} {self.per}"

    def again(self, slope: float) -> str:
        """A second clause on the same outcome, such as "it falls by 0.2"."""
        if self._is_counted(slope):
            return f"there are {self.figure(slope, signed=False)} {'fewer' if slope < 0 else 'more'}"
        return f"it {self.change(slope, with_unit=False)}"

    def answer(self, slope: Slope) -> str:
        """The clause that a user should quote."""
        return f"{self.alike}{self.effect(slope.estimate)}{self.interval(slope, signed=False)}"


def opening(clause: str) -> str:
    """A clause at the start of a sentence."""
    return "L" + clause[1:] if clause.startswith("like for like") else prose.capital(clause)


def side_words(candidate: Candidate, side: Side) -> tuple[str, str]:
    """Where the side's rows are, and where the others are."""
    name = prose.name(candidate.name)
    if side.level is None:
        return f"where {name} is at most {side.edge}", "above that"
    others = f"where it is {candidate.labels[1 - side.level]}" if len(candidate.labels) == 2 else "elsewhere"
    return f"where {name} is {candidate.labels[side.level]}", others
