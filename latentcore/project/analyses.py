"""A result as the call that makes it, with the figures by which to tell whether it still comes out the same."""

import inspect
import math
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
    """One saved call, with the headline, claims and figures that it gave.

    `further` are analyses made from this one's result, or beside it. `draws` is a file of posterior draws.
    """

    function: str
    settings: dict[str, Any]
    headline: str = ""
    claims: dict[str, bool] = field(default_factory=dict)
    figures: dict[str, float] = field(default_factory=dict)
    further: tuple["Analysis", ...] = ()
    draws: tuple[str, bytes] | None = None

    @classmethod
    def of(
        cls, result: Result, further: tuple["Analysis", ...] = (), draws: tuple[str, bytes] | None = None
    ) -> "Analysis":
        names = calls.setting_names(calls.function_named(result.function, calls.ANALYSES))
        settings = {name: value for name, value in result.settings.items() if name in names}
        claims = {name: bool(claim) for name, claim in result.claims.items()}
        return cls(
            result.function, settings, str(result.headline), claims, figures_of(result), further, draws
        )

    def _differences(self, result: Result) -> list[str]:
        now = figures_of(result)
        claims = [
            f"the finding on {name} was {'made' if claim else 'not made'}"
            for name, claim in self.claims.items()
            if result.claims.get(name, claim) != claim
        ]
        return claims + [
            f"{place} was {prose.number(value, 4)} and is now {prose.number(now[place], 4)}"
            for place, value in self.figures.items()
            if not math.isclose(
                value, now.get(place, value), rel_tol=_RELATIVE_TOLERANCE, abs_tol=_ABSOLUTE_TOLERANCE
            )
        ]

    def run(
        self, data: pd.DataFrame, parent: Result | None = None, progress: ProgressCallback | None = None
    ) -> Result:
        """Compute it again. If the numbers have changed, the result's first warning says so."""
        function, keywords = calls.function_named(self.function, calls.ANALYSES), dict(self.settings)
        if "progress" in inspect.signature(function).parameters:
            keywords["progress"] = progress
        if self.draws is not None:
            keywords["f"], keywords["sigma"] = lc.read_draws(self.draws[1])
        if self.function in calls.OF_A_POSTERIOR:
            result: Result = calls.call(function, parent, **keywords)
        else:
            result = calls.call(function, data=data, **keywords)
        if differences := self._differences(result):
            warning = f"This result has changed since the project was saved: {differences[0]}."
            if self.headline != result.headline:
                warning += f" It then said: “{self.headline}”"
            result.warnings.insert(0, Changed(warning))
        return result

    def run_all(self, data: pd.DataFrame, progress: ProgressCallback | None = None) -> list[Result]:
        """Its result, and then those of the further analyses."""
        result = self.run(data, progress=progress)
        return [result, *(analysis.run(data, result, progress) for analysis in self.further)]
