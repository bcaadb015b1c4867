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
    """One verdict on one trend.

    verdict: the weightiest that applies of "rests on few rows", "reverses", "opposite for some", "explained away",
        "varies", "bends", "holds" and "no clear trend". deciding_check: the check that it comes from, or "".
    checks: a row a check, with found, p_value, column, summary, matters (enough to decide the verdict), applies
        and is_doubtful (not found, but worth a mention).
    coefficients: the overall fit, as `fit_ols` gives it.
    groups: the slope in every group of every column tried. For two levels, a slope is the gap between them.
    causal_choice: set where a column reverses the trend, explains it away or hides it.
    question, evidence: the trend's columns, and what shows the verdict, for charts.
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
