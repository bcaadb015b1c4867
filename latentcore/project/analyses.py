"""A result as the call that makes it, with the figures by which to tell whether it still comes out the same."""

import inspect
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

import latentcore as lc
from latentcore import prose
from latentcore.progress import ProgressCallback
from latentcore.project import calls
from latentcore.result import Result

_ROWS_A_TABLE, _COLUMNS_A_TABLE = 3, 12
# Iterative fits end a little apart on another processor.
_RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE = 1e-3, 1e-9

# Projects that lack a verdict have only its headline, which then began in one of these ways.
_OPENINGS = {
    "rests on few rows": r"The (trend|gap) rests on a few rows",
    "reverses": r"The (trend|gap) reverses",
    "opposite for some": r"The (trend|gap) goes the other way",
    "varies": r"The (trend|gap) varies",
    "bends": r"The trend bends",
    "holds": r"The (trend|gap) holds",
    "no clear trend": r"There is no clear",
    "explained away": r".* explains the (trend|gap) away",
}


def verdict_in(headline: str) -> str:
    return next((verdict for verdict, opening in _OPENINGS.items() if re.match(opening, headline)), "")


class Changed(str):
    """A warning that a result is not what it was when it was saved."""


def figures_of(result: Result) -> dict[str, float]:
    """The numbers at the top of each of its tables, by "table, row, column"."""
    figures = {}
    for name, table in result.tables.items():
        numbers = table.head(_ROWS_A_TABLE).select_dtypes("number").iloc[:, :_COLUMNS_A_TABLE]
        for column, values in numbers.items():
            for row, value in enumerate(values, start=1):
                if pd.notna(value) and math.isfinite(value):
                    figures[f"{name}, row {row}, {column}"] = float(value)
    return figures


@dataclass(frozen=True)
class Analysis:
    """One saved call, with the headline, claims, figures and any verdict that it gave.

    `further` are analyses made from this one's result, or beside it. `draws` is a file of posterior draws.
    `name` is the user's for it, `is_reported` whether it goes into the report, and `form` the dashboard's fields.
    `to_predict` is a file of new rows.
    """

    function: str
    settings: dict[str, Any]
    headline: str = ""
    claims: dict[str, bool] = field(default_factory=dict)
    figures: dict[str, float] = field(default_factory=dict)
    further: tuple["Analysis", ...] = ()
    draws: tuple[str, bytes] | None = None
    verdict: str = ""
    name: str = ""
    is_reported: bool = True
    form: dict[str, Any] = field(default_factory=dict)
    to_predict: tuple[str, bytes] | None = None

    @classmethod
    def of(
        cls, result: Result, further: tuple["Analysis", ...] = (), draws: tuple[str, bytes] | None = None
    ) -> "Analysis":
        names = calls.setting_names(calls.analysis_named(result.function))
        settings = {name: value for name, value in result.settings.items() if name in names}
        claims = {name: bool(claim) for name, claim in result.claims.items()}
        figures, verdict = figures_of(result), getattr(result, "verdict", "")
        return cls(result.function, settings, str(result.headline), claims, figures, further, draws, verdict)

    def _differences(self, result: Result) -> Iterator[str]:
        """The weightiest first."""
        if self.verdict and self.verdict != (verdict := getattr(result, "verdict", self.verdict)):
            yield f"the verdict was “{self.verdict}” and is now “{verdict}”"
        for name, claim in self.claims.items():
            if result.claims.get(name, claim) != claim:
                yield f"the finding on {name} was {'made' if claim else 'not made'}"
        now = figures_of(result)
        for place, value in self.figures.items():
            if place not in now:
                yield f"{place} was {prose.number(value, 4)} and is now missing"
            elif not math.isclose(
                value, now[place], rel_tol=_RELATIVE_TOLERANCE, abs_tol=_ABSOLUTE_TOLERANCE
            ):
                yield f"{place} was {prose.number(value, 4)} and is now {prose.number(now[place], 4)}"

    def run(
        self, data: pd.DataFrame, parent: Result | None = None, progress: ProgressCallback | None = None
    ) -> Result:
        """Compute it again. If the numbers have changed, the result's first warning says so."""
        function, keywords = calls.analysis_named(self.function), dict(self.settings)
        if "progress" in inspect.signature(function).parameters:
            keywords["progress"] = progress
        if self.draws is not None:
            keywords["f"], keywords["sigma"] = lc.read_draws(self.draws[1])
        if "self" in inspect.signature(function).parameters:
            result: Result = calls.call(function, parent, **keywords)
        else:
            result = calls.call(function, data=data, **keywords)
        if difference := next(self._differences(result), ""):
            warning = f"This result has changed since the project was saved: {difference}."
            if self.headline != result.headline:
                warning += f" It then said: “{self.headline}”"
            result.warnings.insert(0, Changed(warning))
        return result

    def run_all(self, data: pd.DataFrame, progress: ProgressCallback | None = None) -> list[Result]:
        """Its result, and then those of the further analyses."""
        result = self.run(data, progress=progress)
        return [result, *(analysis.run(data, result, progress) for analysis in self.further)]
