"""Additive summaries, grown a term at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from latentcore.arrays import Floats
from latentcore.design.encoder import Values
from latentcore.errors import InputError
from latentcore.posterior.inputs import Variable
from latentcore.posterior.projection import Projection, Sums, Target, choose_penalty, project
from latentcore.posterior.smooths import Term, interaction, main_effect

MOST_COLUMNS = 1_500
_FIRST_PENALTY = -8.0
_CURVE_POINTS, _SURFACE_POINTS = 80, 30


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
    def of(cls, target: Target, values: Values, variables: Sequence[Variable]) -> "Additive":
        width = sum(len(variable.levels or range(10)) - 1 for variable in variables)
        if width > MOST_COLUMNS or len(variables) + 2 > len(target.mean):
            raise InputError(
                f"An additive summary of {len(variables):,} predictors is too large for {len(target.mean):,} rows, or "
                f"for the limit of {MOST_COLUMNS:,} basis columns. Use a sparse linear summary, or fewer terms."
            )
        columns = dict(main_effect(variable, values).settled(values, {}) for variable in variables)
        return cls._fitted(
            target, values, columns, Sums.of(target, np.hstack(list(columns.values()))), np.empty(0)
        )

    def with_interaction(self, variables: Sequence[Variable]) -> "Additive":
        term, added = interaction(variables, self.values, list(self.columns)).settled(
            self.values, self.columns
        )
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

    def effect(self, term: Term) -> pd.DataFrame:
        """A term with those below it, on a grid: value (value_2, ...), estimate, ci_low and ci_high.

        A third variable is taken at three values. `near_data` marks grid points that have rows around them.
        """
        sizes = [_CURVE_POINTS] if len(term.variables) == 1 else [_SURFACE_POINTS, _SURFACE_POINTS, 3]
        axes = [self._grid(variable, size) for variable, size in zip(term.variables, sizes, strict=False)]
        grid = {
            v.factor: axis.ravel()
            for v, axis in zip(term.variables, np.meshgrid(*axes, indexing="ij"), strict=True)
        }
        weights = self.weights
        draws = (
            np.hstack([part.columns(grid) for part in (term, *term.below)])
            @ np.hstack([weights[part] for part in (term, *term.below)]).T
        )
        low, high = np.quantile(draws, [0.025, 0.975], axis=1)
        table = {
            name: np.take(v.levels, grid[v.factor]) if v.levels else grid[v.factor]
            for name, v in zip(("value", "value_2", "value_3"), term.variables, strict=False)
        }
        return pd.DataFrame(
            {
                **table,
                "estimate": draws.mean(axis=1),
                "ci_low": low,
                "ci_high": high,
                "near_data": self._near(term, grid),
            }
        )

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
