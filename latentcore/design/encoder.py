"""Turn the factors of a formula into the columns of a matrix, for the fitted rows and for new ones."""

import itertools
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from latentcore.arrays import Bools, Floats
from latentcore.columns import as_levels, get_column, is_quantity, require_table
from latentcore.design.formula import Factor, Formula, Term
from latentcore.design.tokens import quote_name
from latentcore.errors import InputError
from latentcore.prose import listing, quoted

INTERCEPT = "Intercept"
MOST_COLUMNS = 2_000
MOST_CELLS = 500_000_000

Levels = Mapping[Factor, list[str]]
Values = Mapping[Factor, np.ndarray]


@dataclass(frozen=True, eq=False)
class Column:
    """A matrix column: a product over `parts`, each a numeric factor's power or a category's level."""

    name: str
    parts: tuple[tuple[Factor, int], ...]

    @property
    def sources(self) -> frozenset[str]:
        """The table's columns that it is made from."""
        return frozenset(name for factor, _ in self.parts for name in factor.columns)


def is_categorical(factor: Factor, data: pd.DataFrame, categories: Collection[str] = ()) -> bool:
    if factor.as_category or not factor.is_column or factor.degree > 1:
        return factor.as_category
    return factor.columns[0] in categories or not is_quantity(get_column(data, factor.columns[0]))


def _part_name(factor: Factor, part: int, levels: Levels) -> str:
    if factor in levels:
        return f"{factor.label}[{levels[factor][part]}]"
    if part == 1:
        return factor.label
    return f"{factor.label}^{part}" if factor.is_column else f"({factor.label})^{part}"


def _term_parts(formula: Formula, levels: Levels) -> list[tuple[Term, list[range]]]:
    """Each factor's powers or levels in each term. As in R, a category loses its first level when the
    term without it is in the model too."""
    present = {frozenset(term) for term in formula.terms}
    constant_spanned = formula.has_intercept
    coded = []
    for term in formula.terms:
        parts = []
        for factor in term:
            if factor not in levels:
                parts.append(range(1, factor.degree + 1))
            elif len(term) == 1:
                parts.append(range(int(constant_spanned and len(levels[factor]) > 1), len(levels[factor])))
                constant_spanned = True
            else:
                parts.append(range(int(frozenset(term) - {factor} in present), len(levels[factor])))
        coded.append((term, parts))
    return coded


def plan_columns(formula: Formula, levels: Levels, n_rows: int) -> list[Column]:
    """The matrix's columns for a formula, with distinct names. Refuses a matrix that is too large."""
    coded = _term_parts(formula, levels)
    width = formula.has_intercept + sum(math.prod(map(len, parts)) for _, parts in coded)
    if width > MOST_COLUMNS or width * n_rows > MOST_CELLS:
        widest = max(levels, key=lambda factor: len(levels[factor]), default=None)
        cause = f" {quoted(widest.label)} has {len(levels[widest]):,} levels." if widest else ""
        raise InputError(
            f"The model needs {width:,} coefficients on {n_rows:,} rows; the limits are {MOST_COLUMNS:,} "
            f"coefficients and {MOST_CELLS:,} cells.{cause} Use fewer terms or levels."
        )
    columns = [Column(INTERCEPT, ())] if formula.has_intercept else []
    taken = {INTERCEPT}
    for term, choices in coded:
        for choice in itertools.product(*choices):
            parts = tuple(zip(term, choice, strict=True))
            name = ":".join(_part_name(factor, part, levels) for factor, part in parts)
            if name in taken:
                name = "`Intercept`" if name == INTERCEPT else quote_name(name)
            while name in taken:
                name += "'"
            taken.add(name)
            columns.append(Column(name, parts))
    return columns


@dataclass(frozen=True, eq=False)
class Encoder:
    """The recipe for a matrix. It holds no rows, so a fitted model can keep it."""

    columns: tuple[Column, ...]
    levels: Levels

    @property
    def factors(self) -> list[Factor]:
        return list(dict.fromkeys(factor for column in self.columns for factor, _ in column.parts))

    def fill(self, values: Values, n_rows: int) -> Floats:
        """The (rows, columns) matrix from each factor's numbers or level codes, stored column by column."""
        matrix = np.ones((n_rows, len(self.columns)), order="F")
        with np.errstate(over="ignore", invalid="ignore"):
            for target, column in zip(matrix.T, self.columns, strict=True):
                for factor, part in column.parts:
                    value = values[factor]
                    target *= value == part if factor in self.levels else value if part == 1 else value**part
        return matrix

    def _codes(self, factor: Factor, data: pd.DataFrame) -> np.ndarray:
        codes, found = as_levels(get_column(data, factor.columns[0]))
        known = pd.Index(self.levels[factor]).get_indexer(found)
        if (known < 0).any():
            unseen = [quoted(level) for level, code in zip(found, known, strict=True) if code < 0]
            raise InputError(
                f"Column {quoted(factor.label)} has {listing(unseen)}, which the model has not seen. "
                f"Its levels are {listing(map(quoted, self.levels[factor]))}."
            )
        return np.append(known, -1)[codes]

    def values_of(self, new: pd.DataFrame) -> tuple[Values, Bools]:
        """Each factor's numbers or level codes in `new`, and which rows have them all."""
        require_table(new, "new")
        complete = np.ones(len(new), dtype=bool)
        values = {}
        for factor in self.factors:
            is_category = factor in self.levels
            values[factor] = self._codes(factor, new) if is_category else factor.expression.numbers(new)
            complete &= values[factor] >= 0 if is_category else np.isfinite(values[factor])
        return values, complete

    def encode(self, new: pd.DataFrame) -> tuple[Floats, Bools]:
        """The matrix for the complete rows of `new`, and which rows those are."""
        values, complete = self.values_of(new)
        matrix = self.fill(values, len(new))
        complete &= np.isfinite(matrix).all(axis=1)
        return (matrix if complete.all() else matrix[complete]), complete
