"""The result of `check_trend`."""

import textwrap
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple

import pandas as pd

from latentcore.result import Result, bullets
from latentcore.trend import tabulate
from latentcore.trend.checks import Compared
from latentcore.trend.estimates.evidence import Evidence
from latentcore.trend.estimates.groups import slopes_by_group
from latentcore.trend.estimates.model import Slope
from latentcore.trend.estimates.question import Question
from latentcore.trend.words.card import Card
from latentcore.trend.words.standing import question_on
from latentcore.trend.words.voice import Voice


class CausalChoice(NamedTuple):
    """What to ask about a grouping that changes the trend, and the slope to believe after each answer."""

    question: str
    if_before: str
    if_after: str


@dataclass(frozen=True)
class Answer:
    """The size of a trend, with its 95% interval.

    Attributes
    ----------
    estimate, low, high : float
        For one unit or one doubling of the predictor, or between two of its levels. A date's unit is a day.
    scale : str
        "difference", which for a yes or no is in probability, or "ratio".
    per : str
        "unit" or "doubling".
    level, against : object
        The levels compared, as the table holds them. None for a quantity; `against` alone for all the others.
    yes : object
        The outcome's level that counts, as the table holds it, or None.
    std_error, p_value : float
        The error of a ratio is that of its log.

    Examples
    --------
    >>> import latentcore as lc
    >>> answer = lc.check_trend("success ~ treatment", lc.load_sample("kidney_stones")).answer
    >>> round(answer.estimate, 2), answer.scale, answer.against
    (0.05, 'difference', 'keyhole')
    """

    estimate: float
    low: float
    high: float
    scale: str
    per: str
    level: Any
    against: Any
    yes: Any
    std_error: float
    p_value: float

    @classmethod
    def of(cls, slope: Slope, question: Question, voice: Voice, yes: Any) -> "Answer":
        estimate, low, high = (tabulate.on_scale(one, voice) for one in (slope.estimate, *voice.ends(slope)))
        levels = question.levels
        level, against = (None, None) if levels is None else (levels.level, levels.against)
        values = [levels.values[code] if levels and code is not None else None for code in (level, against)]
        scale, per = "ratio" if voice.is_ratio else "difference", "doubling" if voice.is_doubling else "unit"
        return cls(estimate, low, high, scale, per, values[0], values[1], yes, slope.std_error, slope.p_value)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TrendResult(Result):
    """One verdict on one trend, from `check_trend`. It also has all that a `Result` has.

    Attributes
    ----------
    verdict : str
        The first that applies of "rests on few rows", "reverses", "opposite for some", "explained away",
        "varies", "bends", "holds" and "no clear trend".
    card : Card
        The verdict at a glance: the `question`, a `badge`, the `size` with its `interval` and `basis`, and at most
        two `sentences`.
    limits : list of str
        What the verdict rests on, and what it does not show.
    paragraph : str
        The question, the verdict, the figures, the method and the limits, to copy into a paper or a mail.
    answer, crude : Answer
        The trend like for like, and with nothing held equal.
    shares : Series
        By column, how much of crude less answer it accounts for. For a ratio they add up to the log of that ratio
        of the two.
    standing : DataFrame
        A row for each other column, with standing ("before", "after" or "unused"), is_guess, reason, is_held,
        and otherwise: roughly the answer if it stood on the other side.
    questions : list of str
        The guessed columns that could change the answer, weightiest first. Put each in `before` or `after`.
    levels : DataFrame
        For a predictor in levels: each one's size, crude and like_for_like mean, and gap from the level
        compared against.
    slope_curve : DataFrame
        Where the slope varies with a number, or the formula asks: its estimate and interval at each value of that
        column. Otherwise empty.
    robustness : float
        The share of what is left of both columns that an unrecorded confounder must explain to remove a credible
        trend. NaN for any other, and in an experiment.
    n_deciding_rows : int
        The cases without which a credible trend could be chance, if they are very few. Otherwise 0.
    deciding_check : str
        The check that the verdict comes from, or "".
    checks : DataFrame
        A row for each check, with found, p_value, column (the one named, or ""), summary, matters (enough to
        decide the verdict), applies, is_doubtful (not found, but worth a mention) and brief (a few words). A p_value
        is judged against its check's share of the 5%, so read `found`. For "few rows" it is that of the wildest
        outcome.
    coefficients : DataFrame
        The plain fit of the formula, as `fit_ols` gives it; or with an exposure or an event, in log ratios.
    groups : DataFrame
        The plain slope in every group of every background column. For a predictor in levels, a slope is the gap
        between the two compared.
    like_for_like_groups : DataFrame
        The same like for like, as differences or the logs of ratios.
    causal_choice : CausalChoice or None
        Where a column reverses the trend, explains it away or hides it: the `question` to ask, and the slope
        to believe `if_before` and `if_after`.
    has_a_way : bool
        Whether the answer differs enough from the crude figure for the `shares` to be worth a look. They are not
        if a few rows decide it.
    n_leading : int
        How many of the first `findings` tell the verdict itself.
    question, evidence, voice, compared, slopes : object
        The rows to draw, what shows the verdict in them, and its words. They are for `latentcore.charts`.

    Examples
    --------
    >>> import latentcore as lc
    >>> result = lc.check_trend("reaction_ms ~ days", lc.load_sample("sleep_study"), unit="subject")
    >>> result.verdict, result.deciding_check
    ('varies', 'units')
    """

    title: ClassVar[str] = "Check a trend"
    function: ClassVar[str] = "check_trend"

    verdict: str
    card: Card
    limits: list[str]
    paragraph: str
    answer: Answer
    crude: Answer
    shares: pd.Series
    standing: pd.DataFrame
    questions: list[str]
    levels: pd.DataFrame
    slope_curve: pd.DataFrame
    robustness: float
    n_deciding_rows: int
    deciding_check: str
    checks: pd.DataFrame
    coefficients: pd.DataFrame
    groups: pd.DataFrame
    causal_choice: CausalChoice | None
    has_a_way: bool
    n_leading: int
    question: Question
    evidence: Evidence
    voice: Voice
    compared: Compared
    slopes: tuple[Slope, Slope]

    @cached_property
    def pooled(self) -> pd.DataFrame:
        """The same as `coefficients`."""
        return self.coefficients

    @cached_property
    def like_for_like_groups(self) -> pd.DataFrame:
        model = self.compared.straight
        return tabulate.groups_table(
            partial(slopes_by_group, model), self.compared.candidates, model.cases.roles.unit
        )

    def ask(self, column: str) -> tuple[str, str]:
        """Put one of the `questions` in words.

        Parameters
        ----------
        column : str
            A column in `standing`.

        Returns
        -------
        tuple of str
            The question; and our guess, with what the other answer would do to the size.
        """
        return question_on(column, self.standing.loc[column], self.slopes[0], self.voice)

    def __repr__(self) -> str:
        lines = [f"Verdict: {self.verdict}", *bullets(self.findings), "", "Checks"]
        for name, check in self.checks.iterrows():
            status = "found" if check["found"] else "passed" if check["applies"] else "n/a"
            lines.append(
                textwrap.fill(
                    check["summary"], 100, initial_indent=f"  {name:14}{status:8}", subsequent_indent=" " * 24
                )
            )
        return "\n".join([*lines, *bullets([f"Warning: {warning}" for warning in self.warnings])])
