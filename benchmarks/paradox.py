"""The scan beside a loop that fits each triple with statsmodels."""

import itertools
from functools import partial

import pandas as pd

import latentcore as lc
from benchmarks.harness import Case, Timing, fastest, reference_table
from latentcore import simulate
from tests.paradox.twin import slopes


def ours(table: pd.DataFrame, outcome: str | None = None) -> Timing:
    seconds, result = fastest(lambda: lc.scan_paradoxes(table, outcome=outcome))
    return Timing(seconds, f"{result.n_tested:,} triples")


def theirs(table: pd.DataFrame) -> Timing:
    triples = list(itertools.permutations(table.columns.drop("y"), 2))
    return Timing(
        fastest(lambda: [slopes(table, "y", x, by) for x, by in triples])[0], f"{len(triples):,} triples"
    )


def _mixture(n_rows: int) -> partial[pd.DataFrame]:
    return partial(simulate.regression_mixture, n_rows, 8, 4)


_AMES = partial(reference_table, "ames_full.csv", keep_default_na=False, na_values=[""])
CASES = [
    Case("10,000 x 10, one outcome", _mixture(10_000), partial(ours, outcome="y"), "statsmodels", theirs),
    Case("100,000 x 10, one outcome", _mixture(100_000), partial(ours, outcome="y"), "statsmodels", theirs),
    Case("1,000,000 x 10, every outcome", _mixture(1_000_000), ours),
    Case("Ames (82 columns), one outcome", _AMES, partial(ours, outcome="SalePrice")),
    Case("Ames, every outcome", _AMES, ours),
]
