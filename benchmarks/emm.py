"""EMM beside SubDisc (`pip install pysubdisc`, which needs Java).

Our time is the whole call, from a DataFrame to findings. SubDisc's is its search alone, unless a case says otherwise.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import latentcore as lc
from benchmarks.harness import Case, Timing, Unavailable, fastest, reference_table
from latentcore import simulate

_SEARCH: dict[str, Any] = {"depth": 3, "beam_width": 50, "bins": 12, "min_size": 100}
# So that Java's start and its compiler's warm-up are not timed.
_WARM_UP_RUNS = 5
_FULL_MODEL = "SalePrice ~ LotArea + OverallQual"


def ames(times: int = 1) -> pd.DataFrame:
    """Without the identifiers, and with the few empty cells filled, which SubDisc needs."""
    table = reference_table("ames_full.csv", keep_default_na=False, na_values=[""]).drop(
        columns=["Order", "PID"]
    )
    numbers = table.select_dtypes("number")
    table = table.fillna(numbers.median()).fillna(
        dict.fromkeys(table.columns.difference(numbers.columns), "blank")
    )
    return table if times == 1 else table.sample(frac=times, replace=True, random_state=0, ignore_index=True)


def _best_t(table: pd.DataFrame, inside: np.ndarray) -> str:
    """Both winners get the same plain refit."""
    subgroup, rest = (
        lc.fit_ols("SalePrice ~ LotArea", table[rows]).coefficients.iloc[1] for rows in (inside, ~inside)
    )
    return (
        "best t "
        f"{abs(subgroup['estimate'] - rest['estimate']) / np.hypot(subgroup['std_error'], rest['std_error']):.2f}"
    )


def ours(table: pd.DataFrame) -> Timing:
    call = partial(
        lc.mine_subgroups, "SalePrice ~ LotArea", table, quality="slope_difference", n_null=0, **_SEARCH
    )
    seconds, result = fastest(call)
    return Timing(seconds, _best_t(table, result.mask(0).to_numpy()))


def theirs(table: pd.DataFrame, with_copying: bool = False) -> Timing:
    try:
        import pysubdisc
    except ImportError:
        raise Unavailable("pysubdisc is not installed") from None
    as_objects = table.astype(dict.fromkeys(table.select_dtypes("str"), object))

    def copied_into_java() -> Any:
        miner = pysubdisc.doubleRegressionTarget(as_objects, "LotArea", "SalePrice")
        miner.searchDepth, miner.searchStrategyWidth = _SEARCH["depth"], _SEARCH["beam_width"]
        miner.nrBins, miner.minimumCoverage = _SEARCH["bins"], _SEARCH["min_size"]
        return miner

    def search(miner: Any) -> Any:
        miner.run(verbose=False)
        return miner

    ready = copied_into_java()
    for _ in range(_WARM_UP_RUNS):
        search(ready)
    seconds, miner = fastest(lambda: search(copied_into_java() if with_copying else ready))
    return Timing(seconds, _best_t(table, miner.getSubgroupMembers(0).to_numpy(dtype=bool)))


def _timed(table: pd.DataFrame, formula: str, **settings: Any) -> Timing:
    seconds, result = fastest(lambda: lc.mine_subgroups(formula, table, **settings))
    return Timing(seconds, f"best quality {result.subgroups['quality'].iloc[0]:,.0f}")


CASES = [
    Case("Ames, slope difference, depth 3, width 50", ames, ours, "SubDisc's search", theirs),
    Case(
        "The same, with copying the table into Java",
        ames,
        ours,
        "SubDisc",
        partial(theirs, with_copying=True),
    ),
    Case("Ames resampled to 10 times", partial(ames, 10), ours, "SubDisc's search", theirs),
    Case(
        "Ames, Cook's distance, depth 2",
        ames,
        partial(_timed, formula=_FULL_MODEL, n_null=0),
        "with pruning",
        partial(_timed, formula=_FULL_MODEL, n_null=0, prune=True),
    ),
    Case("The same with 199 null searches (the page's default)", ames, partial(_timed, formula=_FULL_MODEL)),
    Case(
        "1,000,000 rows, 20 descriptors, depth 2",
        partial(simulate.subgroups, 1_000_000, 20, effect=0.3),
        partial(_timed, formula="y ~ x", n_null=0),
    ),
]
