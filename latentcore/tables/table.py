"""What `read_table` returns, and the overrides that it takes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from latentcore.errors import InputError, check_choice, check_names
from latentcore.prose import level_label
from latentcore.tables.access import missing_column

TYPES = ("number", "text", "date", "yes/no")


@dataclass(frozen=True)
class Suggestion:
    """A likely fault that was pointed out and left alone. `overrides` are the `read_table` keywords that mend it."""

    note: str
    action: str
    overrides: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Table:
    r"""A file's contents, and how they were read.

    Attributes
    ----------
    data : DataFrame
        The table.
    notes : list of str
        Each choice that could have gone another way, with the way to change it.
    detected : dict
        The format, encoding, separator, decimal, header_row and sheet, where they apply.
    types : dict
        By column: "number", "text", "date" or "yes/no".
    sheets : list of str
        The file's sheets or data frames, if it is of a kind that has several.
    suggestions : list of Suggestion
        Likely faults that were left alone. Each has a `note`, and the `overrides` for `read_table` that mend
        it.
    stray : DataFrame
        The cells that did not fit their column's type and became missing, as column, row and text.
    labels : dict
        The descriptions that a Stata, SPSS or SAS file gives its columns.

    Examples
    --------
    >>> import latentcore as lc
    >>> lc.read_table(b"day,sold\n2024-01-31,yes\n2024-02-01,no\n").types
    {'day': 'date', 'sold': 'yes/no'}
    """

    data: pd.DataFrame
    notes: list[str]
    detected: dict[str, Any] = field(default_factory=dict)
    types: dict[str, str] = field(default_factory=dict)
    sheets: list[str] = field(default_factory=list)
    suggestions: list[Suggestion] = field(default_factory=list)
    stray: pd.DataFrame = field(default_factory=pd.DataFrame)
    labels: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class ColumnRules:
    """The overrides for one column."""

    type: str | None = None
    missing: tuple[str, ...] = ()
    usual_missing: bool = True
    decimal: str | None = None
    day_first: bool | None = None
    tidy: bool = False


def _for_each(setting: str, value: Any, names: list[str]) -> dict[str, Any]:
    """A setting that may be one value for all columns, or a dict by column. None in a dict stands for the rest."""
    if not isinstance(value, Mapping):
        return dict.fromkeys(names, value)
    by_name = {str(name): given for name, given in value.items() if name is not None}
    for name in by_name.keys() - set(names):
        raise InputError(f"{setting}: {missing_column(name, names)}")
    if setting == "missing":  # a column's own codes come on top of those for all
        return {name: (*_codes(by_name.get(name)), *_codes(value.get(None))) for name in names}
    return {name: by_name.get(name, value.get(None)) for name in names}


def _codes(value: object) -> tuple[str, ...]:
    if value is None:
        return ()
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return tuple(level_label(code).strip() for code in (value if several else [value]))  # type: ignore[attr-defined]


def column_rules(names: list[str], overrides: Mapping[str, Any]) -> dict[str, ColumnRules]:
    """Sort the keywords of `read_table` by column, and check them."""
    each = {
        key: _for_each(key, overrides[key], names) for key in ("types", "missing", "decimal", "day_first")
    }
    tidy = _for_each(
        "tidy_levels", dict.fromkeys(check_names("tidy_levels", overrides["tidy_levels"]), True), names
    )
    return {
        name: ColumnRules(
            type=each["types"][name] and check_choice("A type", each["types"][name], TYPES),
            missing=_codes(each["missing"][name]),
            usual_missing=overrides["usual_missing"],
            decimal=each["decimal"][name] and check_choice("decimal", each["decimal"][name], (".", ",")),
            day_first=each["day_first"][name],
            tidy=bool(tidy[name]),
        )
        for name in names
    }
