"""What kind of column each one is, and so what it is good for."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from latentcore.columns.values import as_numbers, is_quantity
from latentcore.tables.access import column_names, get_columns

Kind = Literal["number", "category", "yes/no", "date", "identifier", "free text", "constant", "empty"]

_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|pid|uuid|key|index|row|rownames?|no|nr)$)|[a-z](Id|ID)$")
_MOST_CATEGORIES = 100


@dataclass(frozen=True)
class ColumnProfile:
    name: str
    kind: Kind
    n_missing: int
    n_distinct: int

    @property
    def is_usable(self) -> bool:
        """Whether the column can say anything about groups of rows."""
        return self.kind in ("number", "category", "yes/no", "date")


def _counts_rows(name: str, present: pd.Series, n_distinct: int) -> bool:
    """Whether a numeric column only numbers its rows."""
    named_as_id = bool(_ID_NAME.search(name)) and n_distinct > 0.9 * len(present)
    if not named_as_id and (n_distinct < len(present) or len(present) < 10):
        return False
    values = as_numbers(present)
    if not np.isfinite(values).all() or (values != np.round(values)).any():
        return False
    return named_as_id or (values[0] in (0, 1) and bool((np.diff(values) == 1).all()))


def _kind(name: str, present: pd.Series, n_distinct: int) -> Kind:
    if n_distinct < 2:
        return "constant" if n_distinct else "empty"
    if present.dtype.kind == "b":
        return "yes/no"
    if present.dtype.kind == "M":
        return "date"
    if is_quantity(present):
        return "identifier" if _counts_rows(name, present, n_distinct) else "number"
    mostly_unique = n_distinct > 0.5 * len(present) and n_distinct > 12
    many_rare = n_distinct > _MOST_CATEGORIES and n_distinct > 0.1 * len(present)
    if mostly_unique or many_rare or n_distinct == len(present) > 3:
        words = present.head(200).astype(str).str.count(" ").mean() + 1
        return "free text" if words >= 3 or n_distinct < 0.9 * len(present) else "identifier"
    return "category"


def profile_column(column: pd.Series) -> ColumnProfile:
    present = column.dropna() if column.hasnans else column
    n_distinct = len((present.astype(str) if present.dtype == object else present).unique())
    name = str(column.name)
    return ColumnProfile(name, _kind(name, present, n_distinct), len(column) - len(present), n_distinct)


def glance_at(column: pd.Series) -> ColumnProfile:
    """As `profile_column`, but for a column of many different fractions, `n_distinct` counts only its first rows."""
    if column.dtype.kind == "f":
        first = as_numbers(column.head(1_000))
        fractions = np.unique(first[np.isfinite(first) & (first != np.round(first))])
        if len(fractions) > _MOST_CATEGORIES:
            return ColumnProfile(str(column.name), "number", int(column.isna().sum()), len(fractions))
    return profile_column(column)


def profile_columns(data: pd.DataFrame, names: Iterable[str] | None = None) -> dict[str, ColumnProfile]:
    chosen = column_names(data) if names is None else names
    return {name: profile_column(column) for name, column in get_columns(data, chosen).items()}
