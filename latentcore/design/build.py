"""Apply a formula to a table."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from latentcore.arrays import Bools, Floats, Ints, renumbered
from latentcore.columns import (
    YesNo,
    as_levels,
    as_yes_no,
    column_names,
    get_column,
    require_table,
    row_numbers,
)
from latentcore.design.encoder import Column, Encoder, is_categorical, plan_columns
from latentcore.design.formula import Factor, Formula, parse_formula
from latentcore.design.roles import (
    NO_ROLES,
    UNSET_CASES,
    Cases,
    RoleColumns,
    Roles,
    default_to_independent_cases,
)
from latentcore.errors import InputError
from latentcore.prose import count, level_label, listing, quoted
from latentcore.result import Housekeeping

# Squares and sums of squares must stay inside the range of a float.
_LARGEST, _SMALLEST = 1e150, 1e-150
# Losing more than this share of the rows may bias a result.
_FEW_ROWS = 0.1


@dataclass(frozen=True, eq=False)
class Design:
    """A response `y` (n,) and matrix `x` (n, p). `rows` are positions in the table, which has `full_index`.

    cases: what the rows stand for. yes_no: the outcome's levels, if it has just two. Words become 0 and 1 in `y`,
    and numbers stay as they are.
    """

    formula: Formula
    encoder: Encoder
    y: Floats
    x: Floats
    values: Mapping[Factor, np.ndarray]
    rows: Ints
    full_index: pd.Index
    warnings: list[str]
    cases: Cases = UNSET_CASES
    yes_no: YesNo | None = None

    def __post_init__(self) -> None:
        default_to_independent_cases(self, len(self.y))

    @property
    def outcome(self) -> str:
        return self.formula.response.label

    @property
    def yes_level(self) -> str | None:
        return self.yes_no.yes if self.yes_no else None

    @cached_property
    def is_rate(self) -> bool:
        """Whether `y` is 1 for yes and 0 for no, so that its means are rates."""
        return self.yes_no is not None and bool(((self.y == 0) | (self.y == 1)).all())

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

    def as_rate(self) -> "Design":
        """With a two-level outcome as 0 and 1, whatever numbers it has."""
        return (
            self if self.yes_no is None or self.is_rate else replace(self, y=(self.y == self.y.max()) * 1.0)
        )

    def outcome_in(self, new: pd.DataFrame) -> Floats:
        """The outcome of other rows, as `as_rate` has it. NaN where it is missing, or neither yes nor no."""
        response = self.formula.response
        if self.yes_no is None:
            return response.expression.numbers(new)
        column = (
            get_column(new, response.columns[0])
            if response.is_column
            else pd.Series(response.expression.numbers(new))
        )
        codes, labels = as_levels(column)
        meaning = {self.yes_no.no: 0.0, self.yes_no.yes: 1.0}
        return np.array([*(meaning.get(label, np.nan) for label in labels), np.nan])[codes]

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
        return replace(
            self,
            y=self.y[chosen],
            x=x,
            values=values,
            rows=self.rows[chosen],
            cases=self.cases.subset(chosen),
        )

    def on_all_rows(self, per_row: pd.DataFrame) -> pd.DataFrame:
        return spread_over_rows(per_row, self.rows, self.full_index)


def spread_over_rows(per_row: pd.DataFrame, rows: Ints, index: pd.Index) -> pd.DataFrame:
    """Place a table of the rows used among all of a table's rows, by position and not by label.

    Of the cases that one row stands for, the first speaks for all.
    """
    placed = per_row.set_axis(rows)
    return placed[~placed.index.duplicated()].reindex(range(len(index))).set_axis(index)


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
    warning = f"Left out {left_out} of {n_rows:,} for a missing or non-finite value in {causes}."
    return rows, [Housekeeping(warning) if len(rows) >= (1 - _FEW_ROWS) * n_rows else warning]


def rows_and_cases(usable: Mapping[str, Bools], roles: RoleColumns) -> tuple[Ints, Cases, list[str]]:
    """As `complete_rows`, for rows that also have every role and stand for at least one case."""
    both = {**usable, **{name: known & usable.get(name, True) for name, known in roles.usable.items()}}
    complete, warnings = complete_rows(both)
    rows, cases, notes = roles.settle(complete)
    return rows, cases, [*warnings, *notes]


def _check_magnitudes(names: Sequence[str], columns: Sequence[Floats]) -> None:
    for name, column in zip(names, columns, strict=True):
        size = max(column.max(), -column.min())
        if not (size == 0 or _SMALLEST < size < _LARGEST):
            raise InputError(f"{quoted(name)} reaches {size:.1e}, too extreme to compute with. Rescale it.")


def _outcome(formula: Formula, data: pd.DataFrame, counts: Ints | None) -> tuple[Floats, YesNo | None]:
    """The outcome's values, and its levels if they are two words."""
    if formula.response.is_column:
        column = get_column(data, formula.response.columns[0])
        if column.dtype.kind in "Ob" and (two_levels := as_yes_no(column, counts)):
            return two_levels
    try:
        return formula.response.expression.numbers(data), None
    except InputError as error:
        raise InputError(
            f"The outcome must be numeric or have exactly two levels. {error} A condition in add_column, such as "
            'status == "Dead", makes a yes/no column.'
        ) from None


def _two_numbers(y: Floats) -> YesNo | None:
    if len(np.unique(y[:50])) > 2:
        return None
    low, high = y.min(), y.max()
    return (
        YesNo(level_label(low), level_label(high))
        if low < high and ((y == low) | (y == high)).all()
        else None
    )


def usable_rows(formula: Formula, data: pd.DataFrame, categories: Collection[str] = ()) -> dict[str, Bools]:
    """For the response and each factor, the rows where it is usable."""
    return {
        formula.response.label: np.isfinite(_outcome(formula, data, None)[0]),
        **_factors(formula, data, categories)[0],
    }


def _factors(
    formula: Formula, data: pd.DataFrame, categories: Collection[str]
) -> tuple[dict[str, Bools], dict[Factor, np.ndarray], dict[Factor, list[str]]]:
    """For each factor: the rows where it is usable, its values, and any levels."""
    values: dict[Factor, np.ndarray] = {}
    levels: dict[Factor, list[str]] = {}
    for factor in formula.factors:
        if is_categorical(factor, data, categories):
            values[factor], levels[factor] = as_levels(get_column(data, factor.columns[0]))
        else:
            values[factor] = factor.expression.numbers(data)
    usable = {f.label: value >= 0 if f in levels else np.isfinite(value) for f, value in values.items()}
    return usable, values, levels


def parse_with_roles(text: str, names: Sequence[str], roles: Roles, extra: Sequence[str] = ()) -> Formula:
    """As `parse_formula`, with `.` leaving out the counts, the weights and the unit."""
    apart = [name for name in roles.bookkeeping if name in names]
    formula = parse_formula(text, [name for name in names if name not in apart], [*apart, *extra])
    for role, name in roles.given.items():
        if name in formula.response.columns and role != "time":
            raise InputError(
                f"{quoted(name)} is both the outcome and given as {role}. Choose another column for one of them."
            )
    return formula


def build_design(
    formula: str | Formula, data: pd.DataFrame, categories: Collection[str] = (), roles: Roles = NO_ROLES
) -> Design:
    """The response and matrix of `formula` on the rows of `data` that are complete for it.

    A column in `categories` is a category wherever it stands alone, even if it holds numbers.
    """
    require_table(data)
    parsed = formula if isinstance(formula, Formula) else parse_with_roles(formula, column_names(data), roles)
    role_columns = RoleColumns.read(data, roles)
    y, words = _outcome(parsed, data, role_columns.counts)
    usable, values, levels = _factors(parsed, data, categories)
    rows, cases, warnings = rows_and_cases({parsed.response.label: np.isfinite(y), **usable}, role_columns)
    y = y[rows]
    values = {factor: value[rows] for factor, value in values.items()}
    for factor, labels in levels.items():
        present, values[factor] = renumbered(values[factor])
        levels[factor] = [labels[code] for code in present]
    encoder = Encoder(tuple(plan_columns(parsed, levels, len(rows))), levels)
    if not encoder.columns:
        raise InputError(f"The formula {quoted(parsed.text)} has no terms. Add a predictor or the intercept.")
    x = encoder.fill(values, len(rows))
    design = Design(
        parsed, encoder, y, x, values, rows, data.index, warnings, cases, words or _two_numbers(y)
    )
    _check_magnitudes([design.outcome, *design.names], [design.y, *design.x.T])
    return design


def require_rows(design: Design, needed: int, purpose: str) -> None:
    """Refuse a design with fewer than `needed` rows, naming a many-levelled column if that is the cause."""
    if design.cases.n >= needed:
        return
    levels = design.encoder.levels
    widest = max(levels, key=lambda factor: len(levels[factor]), default=None)
    cause = ""
    if widest is not None and len(levels[widest]) > max(len(design.y) / 2, 2):
        cause = f" {quoted(widest.label)} has {len(levels[widest]):,} different values, like an identifier."
    remedy = "fewer predictors or more rows" if len(design.columns) > 2 else "a table with more rows"
    raise InputError(
        f"Too few rows: {purpose} needs at least {needed:,}, and the table has "
        f"{count(design.cases.n, f'complete {design.cases.noun}')}.{cause} Use {remedy}."
    )


def require_varying_outcome(design: Design) -> None:
    if np.ptp(design.y) <= 1e-14 * np.abs(design.y).max():
        raise InputError(
            f"The outcome {quoted(design.outcome)} is constant, so there is nothing to explain. Choose another."
        )
