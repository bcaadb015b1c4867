"""How one column was read, and what the rest of the file has to say about it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa

from latentcore.tables.table import Suggestion

TEXT = pa.large_string()  # as pandas stores it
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
    """One column's values and type, with notes on how they were read.

    `decimal` and `day_first` are what the column itself shows. `is_two_way` marks one that habits may alter.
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
    suggestions: list[Suggestion] = field(default_factory=list)
