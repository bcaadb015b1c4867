"""Tables in another shape: from successes out of trials, and from wide to long."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.columns import (
    column_names,
    get_column,
    get_columns,
    glance_at,
    is_quantity,
    require_table,
    row_numbers,
)
from latentcore.columns.role_candidates import is_unit_name
from latentcore.design.roles import read_amounts
from latentcore.errors import InputError, check_flag, check_names

_NUMBER = re.compile(r"\d+(?:\.\d+)?")


def _others(data: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    return data.loc[:, [name not in names for name in column_names(data)]]


def _free_name(wanted: str, taken: Sequence[str]) -> str:
    return prose.distinct_names([*taken, wanted])[-1]


def from_rates(data: pd.DataFrame, *, successes: str, trials: str) -> pd.DataFrame:
    r"""Turn successes out of trials into a yes/no outcome with counts.

    Parameters
    ----------
    data : DataFrame
        The table. It is not changed.
    successes, trials : str
        The columns with each row's number of yeses, and its total.

    Returns
    -------
    DataFrame
        Two rows for each row: its yeses, then its noes. `successes` becomes yes/no, and `trials` gives way to
        a last column, "count", to pass as `counts`.

    Examples
    --------
    >>> import latentcore as lc
    >>> shop = lc.read_table(b"page,orders,visits\nold,30,1000\nnew,45,1000\n").data
    >>> long = lc.from_rates(shop, successes="orders", trials="visits")
    >>> long["orders"].tolist(), long["count"].tolist()
    ([True, False, True, False], [30, 970, 45, 955])
    """
    require_table(data)
    successes, trials = str(successes), str(trials)
    if successes == trials:
        raise InputError(
            f"{prose.quoted(trials)} is given as both the successes and the trials. Choose two columns."
        )
    hits, tries = (read_amounts(data, name, "counts") for name in (successes, trials))
    if (is_over := hits > tries).any():
        first = int(is_over.argmax())
        raise InputError(
            f"Row {row_numbers(data.index)[first]:,} has more {prose.quoted(successes)} ({hits[first]:g}) than "
            f"{prose.quoted(trials)} ({tries[first]:g}). Successes are a part of the trials: check their order."
        )
    is_known = np.isfinite(hits + tries)
    counts = np.column_stack(
        [np.where(is_known, hits, np.nan), np.where(is_known, tries, np.nan) - hits]
    ).ravel()
    long = _others(data, [successes, trials]).take(np.arange(len(data)).repeat(2)).reset_index(drop=True)
    long[successes] = np.tile([True, False], len(data))
    long[_free_name("count", column_names(long))] = (
        counts.round().astype(np.int64) if is_known.all() else counts
    )
    return long


def numbers_in(names: Sequence[str]) -> list[float] | None:
    """The one number that differs between names such as week_1 and week_2, or None if there is no such number."""
    found = [_NUMBER.findall(name) for name in names]
    if len({_NUMBER.sub("", name) for name in names}) > 1 or len(set(map(len, found))) > 1:
        return None
    varying = [list(map(float, numbers)) for numbers in zip(*found, strict=True) if len(set(numbers)) > 1]
    return varying[0] if len(varying) == 1 and len(set(varying[0])) == len(names) else None


def row_label(data: pd.DataFrame) -> str | None:
    """A column that names each row."""
    for name, column in get_columns(data, column_names(data)).items():
        is_label = not is_quantity(column) or glance_at(column).kind == "identifier" or is_unit_name(name)
        if is_label and column.is_unique and not column.hasnans:
            return name
    return None


def stack_columns(
    data: pd.DataFrame,
    columns: Sequence[str],
    *,
    names: str = "name",
    values: str = "value",
    as_numbers: bool = False,
) -> pd.DataFrame:
    r"""Turn one measure in several columns into one column: from wide to long.

    Parameters
    ----------
    data : DataFrame
        The table. It is not changed.
    columns : list of str
        Two or more columns of one kind.
    names, values : str, default "name" and "value"
        What to call the new columns: for where a value came from, and for the value.
    as_numbers : bool, default False
        Turn names such as week_1 and week_2 into the numbers 1 and 2.

    Returns
    -------
    DataFrame
        A row for each of `columns` in each row, with the other columns repeated. The rows made from one row
        are a unit. If no column names that row, a first column, "unit", numbers it.

    Examples
    --------
    >>> import latentcore as lc
    >>> wide = lc.read_table(b"pupil,week_1,week_2\nA,3,5\nB,4,8\n").data
    >>> lc.stack_columns(wide, ["week_1", "week_2"], names="week", as_numbers=True).to_dict("list")
    {'pupil': ['A', 'A', 'B', 'B'], 'week': [1, 2, 1, 2], 'value': [3, 5, 4, 8]}
    """
    require_table(data)
    columns = list(dict.fromkeys(check_names("columns", columns)))
    if len(columns) < 2:
        raise InputError("Stacking needs two or more columns, such as week_1 and week_2.")
    parts = [get_column(data, name) for name in columns]
    kinds = {is_quantity(part): part.name for part in parts if part.notna().any()}
    if len(kinds) > 1:
        raise InputError(
            f"{prose.quoted(kinds[True])} holds amounts and {prose.quoted(kinds[False])} does not, so they cannot "
            "share a column. Stack columns of one kind, or convert one."
        )
    kept = _others(data, columns).reset_index(drop=True)
    for name in (names, values):
        if not isinstance(name, str) or not name.strip():
            raise InputError("The two new columns, names and values, each need a name.")
        if name in column_names(kept) or names == values:
            raise InputError(
                f"The table would have two columns {prose.quoted(name)}. Give the new one another name."
            )
    if row_label(kept) is None:
        kept.insert(0, _free_name("unit", [*column_names(kept), names, values]), row_numbers(data.index))
    rows, sources = np.divmod(np.arange(len(data) * len(columns)), len(columns))
    long = kept.take(rows).reset_index(drop=True)
    if not check_flag("as_numbers", as_numbers):
        long[names] = pd.Categorical.from_codes(sources, columns, ordered=True)
    elif numbers := numbers_in(columns):
        long[names] = np.take([int(number) if number.is_integer() else number for number in numbers], sources)
    else:
        raise InputError(
            f"The names {prose.listing(map(prose.quoted, columns), 3)} do not differ in just one number. "
            "Keep them as text."
        )
    long[values] = pd.concat(parts, ignore_index=True).take(sources * len(data) + rows).array
    return long
