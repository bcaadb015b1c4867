"""The result of `check_trend`."""

import textwrap
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import pandas as pd

from latentcore.result import Result, bullets
from latentcore.trend.question import Question
from latentcore.trend.verdicts import Evidence


class CausalChoice(NamedTuple):
    """What to ask about a grouping that changes the trend, and the slope to believe after each answer."""

    question: str
    if_before: str
    if_after: str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TrendResult(Result):
    """One verdict on one trend, from `check_trend`. It also has all that a `Result` has.

    Attributes
    ----------
    verdict : str
        The first that applies of "rests on few rows", "reverses", "opposite for some", "explained away",
        "varies", "bends", "holds" and "no clear trend".
    deciding_check : str
        The check that the verdict comes from, or "".
    checks : DataFrame
        A row for each check, with found, p_value, column (the one named, or ""), summary, matters (enough to
        decide the verdict), applies, and is_doubtful (not found, but worth a mention). A p_value is judged
        against its check's share of the 5%, so read `found`. For "few rows" it is that of the wildest outcome.
    coefficients : DataFrame
        The overall fit, as `fit_ols` gives it.
    groups : DataFrame
        The slope in every group of every column tried. For a two-level predictor, a slope is the gap between
        its levels.
    causal_choice : CausalChoice or None
        Where a column reverses the trend, explains it away or hides it: the `question` to ask, and the slope
        to believe `if_before` and `if_after`.
    question, evidence : object
        The trend's columns, and what shows the verdict. They are for `latentcore.charts`.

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
    deciding_check: str
    checks: pd.DataFrame
    coefficients: pd.DataFrame
    groups: pd.DataFrame
    causal_choice: CausalChoice | None
    question: Question
    evidence: Evidence

    @cached_property
    def pooled(self) -> pd.DataFrame:
        """The same as `coefficients`."""
        return self.coefficients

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
