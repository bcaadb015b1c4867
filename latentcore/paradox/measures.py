"""A table's columns as outcomes, predictors and groupings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from latentcore.arrays import Bools, Floats, Ints, sample_cases, sample_positions
from latentcore.columns import YesNo, as_groups, as_numbers, as_yes_no, is_quantity
from latentcore.design import Cases
from latentcore.design.phrases import Outcome, Term

MOST_LEVELS = 100
N_BINS = 5
_ROWS_TO_JUDGE = 5_000
_COPY = 0.99


@dataclass(frozen=True, eq=False)
class Measure:
    """A column as numbers, NaN where missing. A two-level one has `levels`, for its 0 and its 1."""

    name: str
    values: Floats
    levels: tuple[str, str] | None = None
    is_worded: bool = False

    @property
    def outcome(self) -> Outcome:
        return Outcome(self.name, YesNo(*self.levels) if self.levels else None)

    @property
    def term(self) -> Term:
        return Term(self.name, self.levels)

    @classmethod
    def of(cls, column: pd.Series, n_distinct: int, counts: Ints | None = None) -> "Measure | None":
        name = str(column.name)
        if n_distinct == 2:
            if (two_levels := as_yes_no(column, counts)) is None:
                return None
            values, levels = two_levels
            return cls(name, values, (levels.no, levels.yes), levels.is_worded)
        if not is_quantity(column):
            return None
        values = as_numbers(column)
        return cls(
            name, values if np.isfinite(values).all() else np.where(np.isfinite(values), values, np.nan)
        )


@dataclass(frozen=True, eq=False)
class Split:
    """Groups of rows (-1 where missing). Bins of a number keep it as `line`, to be adjusted for as well."""

    name: str
    codes: Ints
    labels: list[str]
    line: Floats | None

    @classmethod
    def of(cls, column: pd.Series, n_distinct: int, cases: Cases) -> "Split":
        most_values = (
            n_distinct if str(column.name) == cases.roles.unit else max(N_BINS, min(12, cases.n // 10))
        )
        codes, labels = as_groups(column, N_BINS, most_values, cases.counts)
        is_binned = is_quantity(column) and n_distinct > most_values
        return cls(str(column.name), codes, labels, as_numbers(column) if is_binned else None)

    def is_a_banding_of(self, measure: Measure) -> bool:
        """Whether the groups are just ranges of the measure."""
        rows = sample_positions(len(self.codes), 4 * _ROWS_TO_JUDGE)
        ends = (
            pd.Series(measure.values[rows])
            .groupby(self.codes[rows])
            .agg(["min", "max"])
            .drop(-1, errors="ignore")
        )
        low, high = ends.dropna().sort_values("min").to_numpy().T
        return bool((low[1:] >= high[:-1]).all())


def kinship(measures: list[Measure], cases: Cases) -> tuple[Bools, Bools]:
    """(m, m) which measures are copies of each other, and which stand in one exact sum, as a total and its parts."""
    rows = sample_cases(cases.counts, cases.n_rows, _ROWS_TO_JUDGE)
    table = pd.DataFrame(np.column_stack([measure.values[rows] for measure in measures]))
    copies = np.zeros((len(measures),) * 2, dtype=bool)
    for form in (table, table.rank()):
        copies |= (form.corr(min_periods=5).abs() > _COPY).to_numpy()
    parts = np.zeros_like(copies)
    well_filled = table.loc[:, table.notna().mean() > 0.9].dropna()
    well_filled = well_filled.loc[:, well_filled.std() > 0]
    if len(well_filled) > well_filled.shape[1] + 5 and well_filled.shape[1] > 1:
        spreads, axes = np.linalg.eigh(np.corrcoef(well_filled.to_numpy().T))
        exact = axes[:, spreads < 1e-6]
        parts[np.ix_(well_filled.columns, well_filled.columns)] = np.abs(exact @ exact.T) > 1e-4
    return copies, parts
