"""One regression beside statsmodels', each from a formula and a DataFrame to its coefficient table."""

from functools import partial

import pandas as pd

import latentcore as lc
from benchmarks.harness import Case, Timing, fastest
from latentcore import simulate


def _formula(table: pd.DataFrame) -> str:
    return f"y ~ {' + '.join(table.columns.drop('y'))}"


def ours(table: pd.DataFrame) -> Timing:
    return Timing(fastest(lambda: lc.fit_ols(_formula(table), table))[0])


def theirs(table: pd.DataFrame) -> Timing:
    import statsmodels.formula.api as smf

    return Timing(fastest(lambda: smf.ols(_formula(table), table).fit().conf_int())[0])


CASES = [Case("1,000,000 x 10", partial(simulate.linear_model, 1_000_000, 10), ours, "statsmodels", theirs)]
