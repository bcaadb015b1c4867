"""Thin-plate regression splines (Wood), and the terms of an additive summary."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from latentcore import prose
from latentcore.arrays import Floats, blocks, sample_positions
from latentcore.design.encoder import Values
from latentcore.errors import InputError
from latentcore.posterior.inputs import Variable

BASIS_SIZES = {1: 10, 2: 30, 3: 60}
LEAST_VALUES_TO_SMOOTH = 4
_KNOTS = {1: 100, 2: 200, 3: 300}
_BASIS_BY_LEVEL = {1: 5, 2: 10}
_MOST_TERM_COLUMNS = 500


def _radial(points: Floats, knots: Floats) -> Floats:
    squared = cdist(points, knots, "sqeuclidean")
    if points.shape[1] == 2:
        return squared * np.log(squared + 1e-300)
    return squared * np.sqrt(squared) if points.shape[1] == 1 else -np.sqrt(squared)


@dataclass(frozen=True, eq=False)
class Spline:
    """The bends of a smooth: columns whose squared coefficients add up to its roughness."""

    knots: Floats
    weights: Floats

    @classmethod
    def through(cls, points: Floats, size: int) -> "Spline":
        """A basis for the (n, d) points. `size` counts the constant and the straight lines too, as mgcv does."""
        distinct = np.unique(points[sample_positions(len(points), 2_000)], axis=0)
        knots = distinct[np.unique(np.linspace(0, len(distinct) - 1, _KNOTS[1]).round().astype(int))]
        if points.shape[1] > 1:
            knots = distinct[sample_positions(len(distinct), _KNOTS[points.shape[1]])]
        spreads, axes = np.linalg.eigh(_radial(knots, knots))
        top = np.argsort(-np.abs(spreads))[:size]
        free = linalg.null_space(np.column_stack([np.ones(len(knots)), knots]).T @ axes[:, top])
        roughness, turn = (
            np.linalg.eigh((free.T * spreads[top]) @ free) if free.size else (np.empty(0), np.empty((0, 0)))
        )
        real = roughness > 1e-12 * roughness.max(initial=0.0)
        return cls(knots, axes[:, top] @ free @ (turn[:, real] / np.sqrt(roughness[real])))

    def __call__(self, points: Floats) -> Floats:
        return np.vstack(
            [_radial(points[rows], self.knots) @ self.weights for rows in blocks(len(points), 512)]
        )


@dataclass(frozen=True, eq=False)
class Term:
    """Columns of an additive summary, of which the first `n_free` go unpenalised.

    They are made orthogonal to those of `below`, so that an interaction holds only what its parts cannot.
    With `is_slope`, they are the first variable times a curve in the second.
    """

    variables: tuple[Variable, ...]
    spline: Spline | None
    n_free: int
    below: tuple["Term", ...] = ()
    explained: Floats = field(default_factory=lambda: np.empty(0))
    unit: Floats = field(default_factory=lambda: np.empty(0))
    is_slope: bool = False

    @property
    def name(self) -> str:
        return " × ".join(variable.name for variable in self.variables)

    def _raw(self, values: Values) -> Floats:
        if self.is_slope:
            first, along = self.variables
            return first.columns(values[first.factor])[:, -1:] * Term((along,), self.spline, 0)._raw(values)
        numbers = [v.columns(values[v.factor]) for v in self.variables if v.levels is None]
        columns = np.hstack(numbers) if numbers else np.ones((len(values[self.variables[0].factor]), 1))
        if self.spline is not None:
            columns = np.hstack([columns, self.spline(columns)])
        for variable in self.variables:
            if variable.levels is not None:
                dummies = values[variable.factor][:, None] == np.arange(
                    len(self.variables) == 1, len(variable.levels)
                )
                columns = (dummies[:, :, None] * columns[:, None, :]).reshape(len(columns), -1)
        return columns

    def _lower(self, values: Values, known: dict["Term", Floats]) -> Floats:
        parts = [known[term] if term in known else term.columns(values) for term in self.below]
        return np.column_stack([np.ones(len(values[self.variables[0].factor])), *parts])

    def columns(self, values: Values) -> Floats:
        return (self._raw(values) - self._lower(values, {}) @ self.explained) * self.unit

    def settled(self, values: Values, known: dict["Term", Floats]) -> tuple["Term", Floats]:
        """The term, centred and scaled on these rows, and its columns there. `known` holds those of `below`."""
        raw, lower = self._raw(values), self._lower(values, known)
        lengths = np.maximum(np.linalg.norm(lower, axis=0), 1e-6)
        gram = (lower.T @ lower) / np.outer(lengths, lengths) + 1e-12 * np.eye(len(lengths))
        explained = np.linalg.solve(gram, lower.T @ raw / lengths[:, None]) / lengths[:, None]
        columns = raw - lower @ explained
        squares = np.einsum("ij,ij->j", columns, columns) / len(raw)
        is_real = squares > 1e-12 * np.einsum("ij,ij->j", raw, raw) / len(raw)
        squares[self.n_free :] = squares[
            self.n_free :
        ].sum()  # one scale, so that the penalty keeps its shape
        unit = is_real / np.sqrt(squares + ~is_real)
        return replace(self, explained=explained, unit=unit), columns * unit


def _points(variables: Sequence[Variable], values: Values) -> Floats:
    return np.hstack([variable.columns(values[variable.factor]) for variable in variables])


def main_effect(variable: Variable, values: Values, is_straight: bool = False) -> Term:
    """A level's own effect, a smooth, or a straight line where there are too few values to smooth."""
    if variable.levels is not None:
        return Term((variable,), None, len(variable.levels) - 1)
    if is_straight or len(np.unique(values[variable.factor])) < LEAST_VALUES_TO_SMOOTH:
        return Term((variable,), None, 1)
    return Term((variable,), Spline.through(_points([variable], values), BASIS_SIZES[1]), 1)


def interaction(variables: Sequence[Variable], values: Values, existing: Sequence[Term]) -> Term:
    """A smooth surface over numbers; with categories, a smaller smooth for each level or cell."""
    numbers = [variable for variable in variables if variable.levels is None]
    sizes = BASIS_SIZES if len(numbers) == len(variables) else _BASIS_BY_LEVEL
    cells = int(np.prod([len(variable.levels or [0]) for variable in variables]))
    if cells * sizes.get(len(numbers), 1) > _MOST_TERM_COLUMNS:
        names = prose.listing(prose.quoted(variable.name) for variable in variables)
        raise InputError(
            f"{names} have too many levels to interact ({cells:,} cells). Merge some, or leave one out."
        )
    spline = Spline.through(_points(numbers, values), sizes[len(numbers)]) if numbers else None
    below = tuple(term for term in existing if set(term.variables) < set(variables))
    return Term(tuple(variables), spline, 0, below)


def varying_slope(variable: Variable, along: Variable, values: Values, existing: Sequence[Term]) -> Term:
    """What lets the slope of one variable follow another: a smooth curve, or a value for each level."""
    curve = main_effect(along, values)
    below = tuple(term for term in existing if set(term.variables) < {variable, along})
    return Term((variable, along), curve.spline, curve.n_free, below, is_slope=True)
