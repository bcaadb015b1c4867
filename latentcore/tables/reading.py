"""How one column was read, and the signs that every way of reading it goes by."""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa

from latentcore.tables.cells import LONG_COLUMN
from latentcore.tables.dates import looks_like_date
from latentcore.tables.numbers import looks_numeric

GLIMPSE = 200
MOST_LEVELS = 10_000


@dataclass(frozen=True)
class Habits:
    """What the file as a whole suggests for a column that could be read in two ways. None if nothing does."""

    decimal: str | None = None
    day_first: bool | None = None
    is_european: bool = False


@dataclass
class Reading:
    """`decimal` and `day_first` are what the column itself proves. `is_two_way` marks one that habits decided.

    `stray` has the cells that did not fit, by row. `levels` has a text column's, unless they are very many.
    """

    values: np.ndarray | pd.api.extensions.ExtensionArray
    type: str
    notes: list[str] = field(default_factory=list)
    decimal: str | None = None
    day_first: bool | None = None
    is_two_way: bool = False
    stray: pd.Series | None = None
    levels: list[str] = field(default_factory=list)


def is_mostly_distinct(cells: pa.ChunkedArray) -> bool:
    """A long column of identifiers or remarks, on which looking for repeats is wasted."""
    return len(cells) > LONG_COLUMN and len(cells[:MOST_LEVELS].unique()) > 0.99 * MOST_LEVELS


def has_many_levels(cells: pa.ChunkedArray) -> bool:
    """Whether the first rows of a long column already have too many to list."""
    return len(cells) > LONG_COLUMN and len(cells[: 2 * MOST_LEVELS].unique()) > MOST_LEVELS


def _are_often(cells: Collection[str], test: Callable[[str], bool]) -> bool:
    return sum(count for cell, count in Counter(cells).items() if test(cell)) > 0.4 * len(cells)


def resemble_numbers(cells: Collection[str]) -> bool:
    """Whether enough of them are numbers, with or without a unit, to try the column as one."""
    return _are_often(cells, lambda cell: looks_numeric(cell) or looks_numeric(cell.rpartition(" ")[0]))


def resemble_dates(cells: Collection[str]) -> bool:
    return _are_often(cells, looks_like_date)
