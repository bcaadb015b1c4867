"""Reading the outcome: a number, a yes or no, a count, a rating, one class of several, or a time to an event."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import Bools, Floats, Ints, sample_cases
from latentcore.columns import (
    YesNo,
    as_levels,
    as_numbers,
    column_names,
    get_column,
    is_quantity,
    row_numbers,
)
from latentcore.columns.follow_up import event_level, names_a_measurement
from latentcore.columns.ratings import rating_order
from latentcore.design import Design, Roles
from latentcore.design.build import parse_with_roles
from latentcore.design.roles import FOLLOW_UP
from latentcore.errors import InputError
from latentcore.inference.coefficients import coefficient_table
from latentcore.inference.families import Chance, Family, Number
from latentcore.inference.rates import Count, Hazard
from latentcore.ols import fit_ols
from latentcore.result import RoleHint
from latentcore.trend import policy


@dataclass(frozen=True, eq=False)
class Reading:
    """An outcome as a `family`, on the rows of the formula's `design`, with its plain `coefficients`.

    kind: "number", "yes/no", "count", "rating" or "time". yes: the level that counts, as the table holds it.
    beside: the column of the exposure or the event. order: a rating's labels, from the lowest.
    """

    kind: str
    family: Family
    design: Design
    coefficients: pd.DataFrame
    warnings: list[str]
    yes: Any = None
    beside: str | None = None
    order: list[str] = field(default_factory=list)


def as_written(value: object) -> Any:
    """A level in a form that a snippet and a project file can hold."""
    value = value.item() if isinstance(value, np.generic) else value
    return value if value is None or isinstance(value, str | int | float) else str(value)


def table_values(column: pd.Series, codes: Ints) -> list[Any]:
    """The value of each level, as the column holds it."""
    present, first = np.unique(codes, return_index=True)
    return column.iloc[first[present >= 0]].tolist()


def find_level(setting: str, wanted: object, column: str, labels: list[str], values: list[Any]) -> int:
    """The position of a level that is given as the table's value, or as text."""
    for names in (labels, [str(value) for value in values]):
        for spelling in (prose.level_label(wanted), str(wanted)):
            if spelling in names:
                return names.index(spelling)
    if wanted in values:
        return values.index(wanted)
    raise InputError(
        f"{setting} names {prose.quoted(wanted)}, but in the rows used {prose.quoted(column)} has "
        f"{prose.listing(map(prose.quoted, labels), 12)}. Choose among those."
    )


def _refuse_any(is_wrong: Bools, column: pd.Series, fault: str) -> None:
    if is_wrong.any():
        first = int(is_wrong.argmax())
        raise InputError(
            f"{prose.quoted(column.name)} is {prose.level_label(column.iloc[first])} in row "
            f"{row_numbers(column.index)[first]:,}, {fault}. Correct it, or filter out the row."
        )


@dataclass(frozen=True, eq=False)
class _Reader:
    formula: str
    data: pd.DataFrame
    roles: Roles
    name: str

    @property
    def column(self) -> pd.Series:
        return get_column(self.data, self.name)

    def least_squares(self, values: Floats | None = None) -> Reading:
        """With `values` in place of the outcome's column."""
        data = self.data.copy(deep=False)
        if values is not None:
            data.isetitem(column_names(data).index(self.name), values)
        fit = fit_ols(self.formula, data, **self.roles.given)
        design = fit.design
        family = Chance((design.y == design.y.max()) * 1.0) if design.yes_no else Number(design.y)
        return Reading(
            "yes/no" if design.yes_no else "number", family, design, fit.coefficients, fit.warnings
        )

    def as_it_is(self) -> Reading:
        reading = self.least_squares()
        design, y = reading.design, reading.design.y
        if design.yes_no:
            return replace(reading, yes=self.column.iloc[design.rows[[y.argmax()]]].tolist()[0])
        sample = y[sample_cases(design.cases.counts, len(y), policy.CASES_TO_JUDGE)]
        if y.min() >= 0 and not names_a_measurement(self.name) and policy.looks_like_counts(sample):
            return replace(reading, kind="count", family=Count(y, np.ones(len(y))))
        return reading

    def one_class(self, yes: object) -> Reading:
        codes, labels = as_levels(self.column)
        values = table_values(self.column, codes)
        level = find_level("yes", yes, self.name, labels, values)
        reading = self.least_squares(np.where(codes < 0, np.nan, codes == level))
        words = YesNo(labels[1 - level] if len(labels) == 2 else "anything else", labels[level], True)
        return replace(reading, design=replace(reading.design, yes_no=words), yes=values[level])

    def rating(self) -> Reading:
        (codes, labels), order = as_levels(self.column), rating_order(self.column)
        if order is None:
            raise InputError(
                f"{prose.quoted(self.name)} has {len(labels):,} levels with no known order, such as "
                f"{prose.listing(map(prose.quoted, labels[:3]))}. Give one as yes, to count it against the rest."
            )
        steps = np.array(
            [*(order.index(label) + 1 if label in order else np.nan for label in labels), np.nan]
        )
        reading = self.least_squares(steps[codes])
        design = replace(reading.design, yes_no=None)
        return replace(reading, kind="rating", family=Number(design.y), design=design, order=order)

    def _as_rate(self, reading: Reading, kind: str, family: Family, beside: str) -> Reading:
        """Least squares would mislead for these, so the plain fit is the family's own."""
        design = replace(reading.design, yes_no=None)
        if not family.y.any():
            raise InputError(
                f"There is no event in the rows used, by {prose.quoted(beside)}, so rates cannot be compared."
            )
        columns = design.x[:, 1:] - design.x[:, 1:].mean(axis=0)
        fit = family.fit([design.x[:, :1], columns], [], design.cases)
        contrasts = np.eye(design.x.shape[1])
        contrasts[0, 1:] = -design.x[:, 1:].mean(axis=0)
        table = coefficient_table(design.names, contrasts @ fit.coefficients, *fit.errors(contrasts))
        warnings = [
            w
            for w in reading.warnings
            if not (isinstance(w, RoleHint) and (w.column == beside or w.role in FOLLOW_UP))
        ]
        return Reading(kind, family, design, table.iloc[int(family.has_strata) :], warnings, beside=beside)

    def count(self, name: str) -> Reading:
        column = get_column(self.data, name)
        counts, exposure = as_numbers(self.column), as_numbers(column)
        _refuse_any(counts < 0, self.column, "and a count cannot be negative")
        _refuse_any(exposure < 0, column, "and an exposure cannot be negative")
        _refuse_any(
            (exposure == 0) & (counts > 0),
            column,
            "yet something was counted there: an exposure of zero allows none",
        )
        reading = self.least_squares(np.where(np.isfinite(exposure) & (exposure > 0), counts, np.nan))
        reading = self._as_rate(
            reading, "count", Count(reading.design.y, exposure[reading.design.rows]), name
        )
        if n_idle := int(np.sum(~(exposure > 0) & np.isfinite(counts))):
            reading.warnings.append(
                f"In {prose.count(n_idle, 'row')} the exposure {prose.quoted(name)} is zero or missing, so no rate is "
                "known there. They are among those left out."
            )
        return reading

    def time_to_event(self, name: str, yes: object) -> Reading:
        column, times = get_column(self.data, name), as_numbers(self.column)
        _refuse_any(times < 0, self.column, "and a time to an event cannot be negative")
        codes, labels = as_levels(column)
        values = table_values(column, codes)
        level = (
            event_level(name, labels, is_quantity(column))
            if yes is None
            else find_level("yes", yes, name, labels, values)
        )
        if level is None:
            found = prose.listing(map(prose.quoted, labels)) or "nothing"
            if len(labels) < 2:
                raise InputError(
                    f"{prose.quoted(name)} has no events: it holds only {found}. Rates need some."
                )
            raise InputError(
                f"{prose.quoted(name)} holds {found}. Give as yes the one that means that the event happened."
            )
        reading = self.least_squares(np.where(codes < 0, np.nan, times))
        design = reading.design
        family = Hazard((codes[design.rows] == level) * 1.0, np.maximum(design.y, 1e-9 * design.y.max()))
        return replace(self._as_rate(reading, "time", family, name), yes=values[level])


def read_outcome(
    formula: str, data: pd.DataFrame, roles: Roles, yes: object, exposure: str | None, event: str | None
) -> Reading:
    parsed = parse_with_roles(formula, column_names(data), roles)
    response = parsed.response
    reader = _Reader(formula, data, roles, response.columns[0])
    given = {name: value for name, value in (("exposure", exposure), ("event", event)) if value is not None}
    if not response.is_column:
        if given or yes is not None:
            setting = next(iter(given), "yes")
            raise InputError(
                f"{setting} needs an outcome that is a column, not {prose.quoted(response.label)}."
            )
        return reader.least_squares()
    if len(given) > 1 or (exposure is not None and yes is not None):
        raise InputError(
            "exposure is for a count, and event and yes are not. Give only those that suit the outcome."
        )
    for setting, name in given.items():
        if name in (*parsed.columns, *roles.given.values()):
            raise InputError(
                f"{prose.quoted(name)} is the {setting}, so it cannot be in the formula or have a role too."
            )
    if exposure is not None:
        return reader.count(exposure)
    if event is not None:
        return reader.time_to_event(event, yes)
    if yes is not None:
        return reader.one_class(yes)
    is_worded = reader.column.dtype.kind == "O" and len(as_levels(reader.column)[1]) > 2
    return reader.rating() if is_worded else reader.as_it_is()
