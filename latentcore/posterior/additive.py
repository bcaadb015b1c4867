"""Additive summaries, grown a term at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from latentcore.arrays import Floats, sample_positions
from latentcore.design.encoder import Values
from latentcore.errors import InputError
from latentcore.inference.links import Link
from latentcore.posterior.inputs import Variable
from latentcore.posterior.projection import Projection, Sums, Target, choose_penalty, project
from latentcore.posterior.smooths import Term, interaction, main_effect, varying_slope

MOST_COLUMNS = 1_500
IN_PROBABILITY = {"estimate": "in_probability", "ci_low": "probability_low", "ci_high": "probability_high"}
_FIRST_PENALTY = -8.0
_CURVE_POINTS, _SURFACE_POINTS = 80, 30


def _band(
    places: dict[str, np.ndarray], draws: Floats, as_rate: Callable[[Floats], Floats] | None
) -> pd.DataFrame:
    low, high = np.quantile(draws, [0.025, 0.975], axis=1)
    band = {"estimate": draws.mean(axis=1), "ci_low": low, "ci_high": high}
    rates = {IN_PROBABILITY[name]: as_rate(values) for name, values in band.items()} if as_rate else {}
    return pd.DataFrame(places | band | rates)


def as_told(table: pd.DataFrame) -> pd.DataFrame:
    """A summary's table with its figures in probability, if it has them so."""
    return table.assign(**{name: table[other] for name, other in IN_PROBABILITY.items() if other in table})


@dataclass(frozen=True, eq=False)
class Additive:
    """A fitted additive summary. `columns` holds each term's, on the target's rows."""

    target: Target
    values: Values
    columns: dict[Term, Floats]
    sums: Sums
    log_penalties: Floats
    projection: Projection

    @classmethod
    def _fitted(
        cls, target: Target, values: Values, columns: dict[Term, Floats], sums: Sums, known: Floats
    ) -> "Additive":
        block: list[int] = []
        n_blocks = 0
        for term, term_columns in columns.items():
            block += [-1] * term.n_free + [n_blocks] * (term_columns.shape[1] - term.n_free)
            if term_columns.shape[1] > term.n_free:
                n_blocks += 1
        start = np.append(known, np.full(n_blocks - len(known), _FIRST_PENALTY))
        logs, penalty = choose_penalty(target, sums, np.array(block), start)
        return cls(target, values, columns, sums, logs, project(target, sums, penalty))

    @classmethod
    def of(
        cls, target: Target, values: Values, variables: Sequence[Variable], straight: Variable | None = None
    ) -> "Additive":
        width = sum(len(variable.levels or range(10)) - 1 for variable in variables)
        if width > MOST_COLUMNS or len(variables) + 2 > len(target.mean):
            raise InputError(
                f"An additive summary of {len(variables):,} predictors is too large for {len(target.mean):,} rows, or "
                f"for the limit of {MOST_COLUMNS:,} basis columns. Use a sparse linear summary, or fewer terms."
            )
        columns = dict(
            main_effect(variable, values, variable is straight).settled(values, {}) for variable in variables
        )
        return cls._fitted(
            target, values, columns, Sums.of(target, np.hstack(list(columns.values()))), np.empty(0)
        )

    def with_interaction(self, variables: Sequence[Variable]) -> "Additive":
        return self._with(interaction(variables, self.values, list(self.columns)))

    def with_varying_slope(self, variable: Variable, along: Variable) -> "Additive":
        return self._with(varying_slope(variable, along, self.values, list(self.columns)))

    def _with(self, new: Term) -> "Additive":
        term, added = new.settled(self.values, self.columns)
        between = np.vstack([other.T @ added for other in self.columns.values()])
        sums = self.sums.joined(Sums.of(self.target, added), between)
        return self._fitted(self.target, self.values, {**self.columns, term: added}, sums, self.log_penalties)

    @property
    def weights(self) -> dict[Term, Floats]:
        ends = np.cumsum([columns.shape[1] for columns in self.columns.values()])
        return dict(zip(self.columns, np.split(self.projection.weights, ends[:-1], axis=1), strict=True))

    @property
    def fitted(self) -> Floats:
        """The posterior mean's summary, less its level."""
        return np.hstack(list(self.columns.values())) @ self.projection.weights.mean(axis=0)

    def _grid(self, variable: Variable, n_points: int) -> np.ndarray:
        observed = self.values[variable.factor]
        if variable.levels is not None:
            return np.unique(observed)
        return (
            np.quantile(observed, [0.1, 0.5, 0.9])
            if n_points == 3
            else np.linspace(observed.min(), observed.max(), n_points)
        )

    def _draws(self, term: Term, grid: Values) -> Floats:
        """(points, draws) of a term with those below it."""
        parts, weights = (term, *term.below), self.weights
        return (
            np.hstack([part.columns(grid) for part in parts]) @ np.hstack([weights[part] for part in parts]).T
        )

    def _rest(self, term: Term) -> Floats:
        """(n,) the posterior mean's summary, less a term and those below it."""
        weights = self.weights
        own = sum(self.columns[part] @ weights[part].mean(axis=0) for part in (term, *term.below))
        return self.target.level.mean() + self.fitted - own

    def _rate(self, term: Term, link: Link) -> Callable[[Floats], Floats]:
        """From a value of the term to the probability of a yes, averaged over what the rest says of the rows."""
        rest = np.quantile(self._rest(term), (np.arange(100) + 0.5) / 100)
        return lambda values: link.cdf(rest + values[:, None]).mean(axis=1)

    def effect(self, term: Term, link: Link | None = None) -> pd.DataFrame:
        """A term with those below it, on a grid: value (value_2, ...), estimate, ci_low and ci_high.

        A third variable is taken at three values. `near_data` marks grid points that have rows around them.
        With a `link`, the `IN_PROBABILITY` columns have the same three as rates.
        """
        sizes = [_CURVE_POINTS] if len(term.variables) == 1 else [_SURFACE_POINTS, _SURFACE_POINTS, 3]
        axes = [self._grid(variable, size) for variable, size in zip(term.variables, sizes, strict=False)]
        grid = {
            v.factor: axis.ravel()
            for v, axis in zip(term.variables, np.meshgrid(*axes, indexing="ij"), strict=True)
        }
        places = {
            name: np.take(v.levels, grid[v.factor]) if v.levels else grid[v.factor]
            for name, v in zip(("value", "value_2", "value_3"), term.variables, strict=False)
        }
        table = _band(places, self._draws(term, grid), self._rate(term, link) if link else None)
        return table.assign(near_data=self._near(term, grid))

    def slope_curve(self, term: Term, link: Link | None = None) -> pd.DataFrame:
        """The slope in a term `is_slope`, at each `value` of its second variable, with the columns of `effect`."""
        first, along = term.variables
        places, x = self._grid(along, _CURVE_POINTS), self.values[first.factor]
        is_flag = bool(((x == 0) | (x == 1)).all())
        start, step = (0, 1) if is_flag else (first.centre, 1e-3 * first.scale)
        low, high = (
            self._draws(term, {first.factor: np.full(len(places), at), along.factor: places})
            for at in (start, start + step)
        )
        slopes = (high - low) / step
        named = {"value": np.take(along.levels, places) if along.levels else places}
        if link is None:
            return _band(named, slopes, None)
        # Averaged over the rows, each put at that place: from no to yes, or from its own value.
        rows = sample_positions(len(x), 2_000)
        scores = self._rest(term)[rows] + low.mean(axis=1)[:, None]
        if not is_flag:
            scores += np.outer(slopes.mean(axis=1), x[rows] - start)
        before = link.cdf(scores)
        return _band(
            named,
            slopes,
            lambda slope: (link.cdf(scores + step * slope[:, None]) - before).mean(axis=1) / step,
        )

    def fields(self, link: Link | None) -> dict[str, Any]:
        """What a `Summary` has of it."""
        effects = {tuple(v.name for v in term.variables): self.effect(term, link) for term in self.columns}
        last = list(self.columns)[-1]
        curve = self.slope_curve(last, link) if last.is_slope else None
        return {
            "r2": self.projection.r2,
            "phi": self.projection.phi,
            "effects": effects,
            "slope_curve": curve,
        }

    def _near(self, term: Term, grid: Values) -> np.ndarray:
        def places(values: Values) -> Floats:
            spans = [
                1.0 if v.levels else np.ptp(self.values[v.factor]) * (1, 1, 2)[j]
                for j, v in enumerate(term.variables)
            ]
            return np.column_stack(
                [values[v.factor] / span for v, span in zip(term.variables, spans, strict=True)]
            )

        return KDTree(places(self.values)).query(places(grid), distance_upper_bound=0.1)[0] < np.inf
