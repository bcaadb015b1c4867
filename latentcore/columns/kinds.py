"""What kind of column each one is, and so what it is good for."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from latentcore.arrays import Ints
from latentcore.columns.values import as_numbers, is_quantity
from latentcore.tables.access import column_names, get_columns

Kind = Literal["number", "category", "yes/no", "date", "identifier", "free text", "constant", "empty"]

_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|pid|uuid|key|index|row|rownames?|no|nr)$)|[a-z](Id|ID)$")
_MOST_CATEGORIES = 100


@dataclass(frozen=True)
class ColumnProfile:
    """A column's kind, such as "number" or "identifier", and its numbers of missing and distinct values."""

    name: str
    kind: Kind
    n_missing: int
    n_distinct: int

    @property
    def is_usable(self) -> bool:
        """Whether the column can say anything about groups of rows."""
        return self.kind in ("number", "category", "yes/no", "date")

    @property
    def can_be_outcome(self) -> bool:
        return self.kind in ("number", "yes/no") or (self.kind == "category" and self.n_distinct == 2)


def _numbers_the_rows(name: str, present: pd.Series, n_distinct: int, n_cases: int) -> bool:
    """Whether a numeric column only numbers its rows."""
    named_as_id = bool(_ID_NAME.search(name)) and n_distinct > 0.9 * n_cases
    if not named_as_id and (n_distinct < n_cases or n_cases < 10):
        return False
    values = as_numbers(present)
    if not np.isfinite(values).all() or (values != np.round(values)).any():
        return False
    return named_as_id or (values[0] in (0, 1) and bool((np.diff(values) == 1).all()))


def _kind(name: str, present: pd.Series, n_distinct: int, n_cases: int) -> Kind:
    if n_distinct < 2:
        return "constant" if n_distinct else "empty"
    if present.dtype.kind == "b":
        return "yes/no"
    if present.dtype.kind == "M":
        return "date"
    if is_quantity(present):
        return "identifier" if _numbers_the_rows(name, present, n_distinct, n_cases) else "number"
    mostly_unique = n_distinct > 0.5 * n_cases and n_distinct > 12
    many_rare = n_distinct > _MOST_CATEGORIES and n_distinct > 0.1 * n_cases
    if mostly_unique or many_rare or n_distinct == n_cases > 3:
        words = present.head(200).astype(str).str.count(" ").mean() + 1
        return "free text" if words >= 3 or n_distinct < 0.9 * n_cases else "identifier"
    return "category"


def profile_column(column: pd.Series, counts: Ints | None = None) -> ColumnProfile:
    """Find a column's kind, and count its missing and distinct values.

    `counts` are the cases in each row: a level with one row and many cases is no identifier.
    """
    present = column.dropna() if column.hasnans else column
    n_distinct = len((present.astype(str) if present.dtype == object else present).unique())
    name = str(column.name)
    n_cases = len(present) if counts is None else int(counts[column.notna().to_numpy()].sum())
    return ColumnProfile(
        name, _kind(name, present, n_distinct, n_cases), len(column) - len(present), n_distinct
    )


def glance_at(column: pd.Series, counts: Ints | None = None) -> ColumnProfile:
    """As `profile_column`, but for a column of many different fractions, `n_distinct` counts only its first rows."""
    if column.dtype.kind == "f":
        first = as_numbers(column.head(1_000))
        fractions = np.unique(first[np.isfinite(first) & (first != np.round(first))])
        if len(fractions) > _MOST_CATEGORIES:
            return ColumnProfile(str(column.name), "number", int(column.isna().sum()), len(fractions))
    return profile_column(column, counts)


def profile_columns(
    data: pd.DataFrame, names: Iterable[str] | None = None, counts: Ints | None = None
) -> dict[str, ColumnProfile]:
    """The profile of each named column, or of all, by name."""
    chosen = column_names(data) if names is None else names
    return {name: profile_column(column, counts) for name, column in get_columns(data, chosen).items()}
