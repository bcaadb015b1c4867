"""Apply a formula to a table."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from latentcore.arrays import Bools, Floats, Ints, renumbered
from latentcore.columns import as_levels, column_names, get_column, require_table, row_numbers
from latentcore.design.encoder import Column, Encoder, is_categorical, plan_columns
from latentcore.design.formula import Factor, Formula, parse_formula
from latentcore.errors import InputError
from latentcore.prose import count, listing, quoted

# Squares and sums of squares must stay inside the range of a float.
_LARGEST, _SMALLEST = 1e150, 1e-150


@dataclass(frozen=True, eq=False)
class Design:
    """A response `y` (n,) and matrix `x` (n, p). `rows` are positions in the table, which has `full_index`."""

    formula: Formula
    encoder: Encoder
    y: Floats
    x: Floats
    values: Mapping[Factor, np.ndarray]
    rows: Ints
    full_index: pd.Index
    warnings: list[str]

    @property
    def outcome(self) -> str:
        return self.formula.response.label

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.encoder.columns

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def index(self) -> pd.Index:
        return self.full_index[self.rows]

    @cached_property
    def row_numbers(self) -> Ints:
        return row_numbers(self.full_index)[self.rows]

    def keeping(self, positions: Sequence[int] | Ints) -> "Design":
        """The same rows with only some of the matrix's columns."""
        if len(positions) == len(self.columns):
            return self
        encoder = replace(self.encoder, columns=tuple(self.columns[position] for position in positions))
        return replace(self, encoder=encoder, x=np.asfortranarray(self.x[:, positions]))

    def subset(self, chosen: Ints) -> "Design":
        """The same columns on only some of the rows used."""
        values = {factor: value[chosen] for factor, value in self.values.items()}
        x = self.x.T.take(chosen, axis=1).T
        return replace(self, y=self.y[chosen], x=x, values=values, rows=self.rows[chosen])

    def on_all_rows(self, per_row: pd.DataFrame) -> pd.DataFrame:
        return spread_over_rows(per_row, self.rows, self.full_index)


def spread_over_rows(per_row: pd.DataFrame, rows: Ints, index: pd.Index) -> pd.DataFrame:
    """Place a table of the rows used among all of a table's rows, by position and not by label."""
    return per_row.set_axis(rows).reindex(range(len(index))).set_axis(index)


def complete_rows(usable: Mapping[str, Bools]) -> tuple[Ints, list[str]]:
    """Positions of the rows usable in every named column, and the warning that counts the others."""
    n_rows = len(next(iter(usable.values())))
    if n_rows == 0:
        raise InputError("The table has no rows. Load one that has, or loosen the filter.")
    lost = {name: n_rows - int(np.count_nonzero(mask)) for name, mask in usable.items()}
    for name, n_lost in lost.items():
        if n_lost == n_rows:
            raise InputError(
                f"{quoted(name)} has no usable values: all are missing or not finite. Leave it out."
            )
    rows = np.flatnonzero(np.logical_and.reduce(list(usable.values())))
    causes = listing(
        f"{quoted(name)} ({lost[name]:,})" for name in sorted(lost, key=lambda n: -lost[n]) if lost[name]
    )
    if len(rows) == 0:
        raise InputError(
            f"No row is complete: values are missing in {causes}. Leave out the emptiest column."
        )
    if len(rows) == n_rows:
        return rows, []
    left_out = count(n_rows - len(rows), "row")
    return rows, [f"Left out {left_out} of {n_rows:,} for a missing or non-finite value in {causes}."]


def _check_magnitudes(names: Sequence[str], columns: Sequence[Floats]) -> None:
    for name, column in zip(names, columns, strict=True):
        size = max(column.max(), -column.min())
        if not (size == 0 or _SMALLEST < size < _LARGEST):
            raise InputError(f"{quoted(name)} reaches {size:.1e}, too extreme to compute with. Rescale it.")


def _outcome(formula: Formula, data: pd.DataFrame) -> Floats:
    try:
        return formula.response.expression.numbers(data)
    except InputError as error:
        raise InputError(f"The outcome must be numeric. {error}") from None


def usable_rows(
    formula: Formula, data: pd.DataFrame, categories: Collection[str] = ()
) -> tuple[dict[str, Bools], dict[Factor, np.ndarray], dict[Factor, list[str]]]:
    """For the response and each factor: the rows where it is usable, its values there, and any levels."""
    values: dict[Factor, np.ndarray] = {formula.response: _outcome(formula, data)}
    levels: dict[Factor, list[str]] = {}
    for factor in formula.factors:
        if is_categorical(factor, data, categories):
            values[factor], levels[factor] = as_levels(get_column(data, factor.columns[0]))
        else:
            values[factor] = factor.expression.numbers(data)
    usable = {f.label: value >= 0 if f in levels else np.isfinite(value) for f, value in values.items()}
    return usable, values, levels


def build_design(formula: str | Formula, data: pd.DataFrame, categories: Collection[str] = ()) -> Design:
    """The response and matrix of `formula` on the rows of `data` that are complete for it.

    A column in `categories` is a category wherever it stands alone, even if it holds numbers.
    """
    require_table(data)
    parsed = formula if isinstance(formula, Formula) else parse_formula(formula, column_names(data))
    usable, values, levels = usable_rows(parsed, data, categories)
    y = values.pop(parsed.response)
    rows, warnings = complete_rows(usable)
    values = {factor: value[rows] for factor, value in values.items()}
    for factor, labels in levels.items():
        present, values[factor] = renumbered(values[factor])
        levels[factor] = [labels[code] for code in present]
    encoder = Encoder(tuple(plan_columns(parsed, levels, len(rows))), levels)
    if not encoder.columns:
        raise InputError(f"The formula {quoted(parsed.text)} has no terms. Add a predictor or the intercept.")
    design = Design(
        parsed, encoder, y[rows], encoder.fill(values, len(rows)), values, rows, data.index, warnings
    )
    _check_magnitudes([design.outcome, *design.names], [design.y, *design.x.T])
    return design


def require_rows(design: Design, needed: int, purpose: str) -> None:
    """Refuse a design with fewer than `needed` rows, naming a many-levelled column if that is the cause."""
    if len(design.y) >= needed:
        return
    levels = design.encoder.levels
    widest = max(levels, key=lambda factor: len(levels[factor]), default=None)
    cause = ""
    if widest is not None and len(levels[widest]) > max(len(design.y) / 2, 2):
        cause = f" {quoted(widest.label)} has {len(levels[widest]):,} different values, like an identifier."
    remedy = "fewer predictors or more rows" if len(design.columns) > 2 else "a table with more rows"
    raise InputError(
        f"Too few rows: {purpose} needs at least {needed:,}, and the table has "
        f"{count(len(design.y), 'complete row')}.{cause} Use {remedy}."
    )


def require_varying_outcome(design: Design) -> None:
    if np.ptp(design.y) <= 1e-14 * np.abs(design.y).max():
        raise InputError(
            f"The outcome {quoted(design.outcome)} is constant, so there is nothing to explain. Choose another."
        )
