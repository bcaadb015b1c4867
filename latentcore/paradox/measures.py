"""A table's columns as outcomes, predictors and groupings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from latentcore.arrays import Bools, Floats, Ints, sample_cases, sample_positions, tally
from latentcore.columns import YesNo, as_groups, as_levels, as_numbers, as_yes_no, is_quantity
from latentcore.columns.defaults import SAME_MEASURE
from latentcore.design import Cases
from latentcore.design.phrases import Outcome, Term

MOST_LEVELS = 100
N_BINS = 5
_ROWS_TO_JUDGE = 5_000
_COPY = 0.99
_MOST_PREDICTOR_LEVELS, _LEAST_LEVEL_CASES = 12, 10
OTHER_LEVELS = "anything else"


def measure_key(name: str, level: str) -> str:
    return f"{name}[{level}]" if level else name


@dataclass(frozen=True, eq=False)
class Measure:
    """A column as numbers, NaN where missing. A two-level one has `levels`, for its 0 and its 1.

    A column with more levels gives a measure for each `level`, which is 1 there and 0 in all the others.
    """

    name: str
    values: Floats
    levels: tuple[str, str] | None = None
    is_worded: bool = False
    level: str = ""

    @property
    def key(self) -> str:
        return measure_key(self.name, self.level)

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


def level_measures(column: pd.Series, counts: Ints | None) -> tuple[list[Measure], int]:
    """A measure for each common level of a category, and the number of levels left without one."""
    codes, labels = as_levels(column)
    sizes = tally(codes + 1, counts, len(labels) + 1)[1:]
    common = [
        k
        for k in np.argsort(-sizes, kind="stable")[:_MOST_PREDICTOR_LEVELS]
        if sizes[k] >= _LEAST_LEVEL_CASES
    ]
    measures = [
        Measure(
            str(column.name),
            np.where(codes < 0, np.nan, codes == k),
            (OTHER_LEVELS, labels[k]),
            level=labels[k],
        )
        for k in sorted(common)
        if labels[k]
    ]
    return measures, len(labels) - len(measures)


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


def kinship(measures: list[Measure], cases: Cases) -> tuple[Bools, Bools, Bools]:
    """(m, m) which measures are copies, which stand in one exact sum, and which measure nearly the same thing."""
    rows = sample_cases(cases.counts, cases.n_rows, _ROWS_TO_JUDGE)
    table = pd.DataFrame({j: measure.values[rows] for j, measure in enumerate(measures) if not measure.level})
    copies, parts, proxies = np.zeros((3, len(measures), len(measures)), dtype=bool)
    linear, by_rank = (form.corr(min_periods=5).abs().to_numpy() for form in (table, table.rank()))
    copies[np.ix_(table.columns, table.columns)] = np.fmax(linear, by_rank) > _COPY
    proxies[np.ix_(table.columns, table.columns)] = linear > SAME_MEASURE
    well_filled = table.loc[:, table.notna().mean() > 0.9].dropna()
    well_filled = well_filled.loc[:, well_filled.std() > 0]
    if len(well_filled) > well_filled.shape[1] + 5 and well_filled.shape[1] > 1:
        spreads, axes = np.linalg.eigh(np.corrcoef(well_filled.to_numpy().T))
        exact = axes[:, spreads < 1e-6]
        parts[np.ix_(well_filled.columns, well_filled.columns)] = np.abs(exact @ exact.T) > 1e-4
    return copies, parts, proxies
