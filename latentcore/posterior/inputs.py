"""The formula's variables, as a flexible model and its summaries see them."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from latentcore import prose
from latentcore.arrays import Floats, Ints
from latentcore.design import Design
from latentcore.design.encoder import Values
from latentcore.design.formula import Factor
from latentcore.errors import InputError, check_names

Interactions = Sequence[Sequence[str]]


def take(values: Values, rows: Ints | slice) -> Values:
    return {factor: value[rows] for factor, value in values.items()}


@dataclass(frozen=True, eq=False)
class Variable:
    """A number with its centre and spread, or a category with its levels."""

    factor: Factor
    levels: list[str] | None
    centre: float = 0.0
    scale: float = 1.0

    @property
    def name(self) -> str:
        return self.factor.label

    def columns(self, values: np.ndarray) -> Floats:
        """The variable as inputs: standardised, or a column a level, scaled so that any two levels are 1 apart."""
        if self.levels is None:
            return ((values - self.centre) / self.scale)[:, None]
        return (values[:, None] == np.arange(len(self.levels))) / np.sqrt(2)


@dataclass(frozen=True, eq=False)
class Inputs:
    """One variable for each column of the table that the model uses. Powers and interactions are left to it."""

    variables: list[Variable]

    @classmethod
    def of(cls, design: Design) -> "Inputs":
        variables: dict[tuple[str, ...], Variable] = {}
        for factor in design.encoder.factors:
            values = design.values[factor]
            if np.ptp(values):
                levels = design.encoder.levels.get(factor)
                variables.setdefault(factor.columns, Variable(factor, levels, values.mean(), values.std()))
        if not variables:
            raise InputError("A flexible model needs a predictor that varies. Add one to the formula.")
        return cls(list(variables.values()))

    @property
    def owner(self) -> Ints:
        """For each column of `matrix`, its variable."""
        return np.repeat(np.arange(len(self.variables)), [len(v.levels or [0]) for v in self.variables])

    def matrix(self, values: Values) -> Floats:
        return np.hstack([variable.columns(values[variable.factor]) for variable in self.variables])

    def find(self, name: object) -> Variable:
        """By its label in the formula, or by the one column that it is made from."""
        for variable in sorted(self.variables, key=lambda variable: variable.name != name):
            if name == variable.name or (name,) == variable.factor.columns:
                return variable
        known = prose.listing((prose.quoted(variable.name) for variable in self.variables), 10)
        raise InputError(f"{prose.quoted(name)} is not one of the model's predictors, which are {known}.")

    def interactions(self, interactions: Interactions | None) -> list[tuple[Variable, ...]]:
        found: dict[frozenset[Variable], tuple[Variable, ...]] = {}
        for names in interactions or ():
            variables = tuple(dict.fromkeys(map(self.find, check_names("An interaction", names))))
            if len(variables) not in (2, 3):
                raise InputError(
                    f'Each interaction needs two or three different predictors, as in [("a", "b")], not {names!r}.'
                )
            for part in (*itertools.combinations(variables, 2), variables):  # a triple brings its pairs
                found.setdefault(frozenset(part), part)
        return sorted(found.values(), key=len)

    def slope_pair(self, slope_of: str | None, along: str | None) -> tuple[Variable, ...]:
        if slope_of is None and along is None:
            return ()
        if slope_of is None or along is None or self.find(slope_of) is self.find(along):
            raise InputError("A varying slope needs two different predictors, as slope_of and along.")
        if len((variable := self.find(slope_of)).levels or ()) > 2:
            raise InputError(
                f"{prose.quoted(slope_of)} has over two levels, and so no one slope. Add an interaction instead."
            )
        return variable, self.find(along)
