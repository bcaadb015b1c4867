"""Draw a regression with several terms against one of them, with the others adjusted for."""

from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go

from latentcore import prose
from latentcore.arrays import Bools, Floats
from latentcore.charts import style
from latentcore.design import Design
from latentcore.design.phrases import Outcome, Term
from latentcore.errors import check_choice

_GRID = 120


def drawable_terms(design: Design) -> list[str]:
    """The terms that can be an x axis: numeric predictors first, then dummies, then whatever else there is."""
    levels = design.encoder.levels
    main = [column for column in design.columns if len(column.parts) == 1]
    numeric: dict[frozenset[str], str] = {}
    for column in main:
        if column.parts[0][0] not in levels:
            numeric.setdefault(column.sources, column.name)
    dummies = [column.name for column in main if column.parts[0][0] in levels]
    return [*numeric.values(), *dummies] or [column.name for column in design.columns if column.parts]


@dataclass(frozen=True, eq=False)
class Axis:
    """One term as the x axis. `own` marks the columns that move with it, such as its powers."""

    design: Design
    position: int
    own: Bools
    is_dummy: bool

    @classmethod
    def of(cls, design: Design, term: str | None = None) -> "Axis":
        terms = drawable_terms(design)
        position = design.names.index(terms[0] if term is None else check_choice("term", term, terms))
        chosen = design.columns[position]
        is_dummy = all(factor in design.encoder.levels for factor, _ in chosen.parts)
        own = np.arange(len(design.columns)) == position
        if not is_dummy and len(chosen.sources) == 1:
            own = np.array([column.sources == chosen.sources for column in design.columns])
        return cls(design, position, own, is_dummy)

    @property
    def values(self) -> Floats:
        return self.design.x[:, self.position]

    @property
    def adjusts(self) -> bool:
        return bool((~self.own).sum() > self.design.formula.has_intercept)

    def figure(self) -> go.Figure:
        term, outcome = Term.of(self.design, self.design.names[self.position]), Outcome.of(self.design)
        adjusted = "<br>(other terms adjusted for)" if self.adjusts else ""
        y_title = outcome.name if outcome.levels is None else prose.capital(outcome.subject)
        chart = style.figure(style.title(term.name), style.title(y_title) + adjusted)
        if self.is_dummy:
            n_levels = len(self.design.encoder.levels[self.design.columns[self.position].parts[0][0]])
            labels = style.level_names(term.levels or ("no", "yes"))
            chart.update_layout(
                xaxis=style.labelled_axis(["other", labels[1]] if term.levels and n_levels > 2 else labels)
            )
        elif term.levels:
            chart.update_layout(xaxis=style.labelled_axis(style.level_names(term.levels)))
        return chart.update_layout(yaxis_tickformat=style.RATES) if outcome.levels else chart

    def drawn(self, values: Floats) -> Floats:
        return style.jitter(values, 0.1) if self.is_dummy else values

    def grid(self, low: float | None = None, high: float | None = None) -> Floats:
        low, high = self.values.min() if low is None else low, self.values.max() if high is None else high
        inside = self.values[:: max(1, len(self.values) // 5_000)]
        quantiles = np.quantile(np.clip(inside, low, high), np.linspace(0, 1, _GRID // 2))
        return np.union1d(np.linspace(low, high, _GRID), quantiles)

    def along(self, grid: Floats, reference: Floats) -> Floats:
        """(len(grid), p) design rows that follow the axis, with every other column at `reference` (p,)."""
        rows = np.tile(reference, (len(grid), 1))
        step = max(1, len(self.values) // 20_000)
        known = np.union1d(np.arange(0, len(self.values), step), [self.values.argmin(), self.values.argmax()])
        known = known[np.argsort(self.values[known])]
        for j in np.flatnonzero(self.own):
            rows[:, j] = np.interp(grid, self.values[known], self.design.x[known, j])
        return rows

    def shift(self, x: Floats, coefficients: Floats, reference: Floats) -> Floats:
        """What the other terms add to the outcome in rows x, beyond what they add at `reference`."""
        return (x - reference)[:, ~self.own] @ coefficients[~self.own]
