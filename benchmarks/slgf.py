"""SLGF beside the tests' twin, which integrates one model at a time over the rows."""

from functools import partial

import pandas as pd

import latentcore as lc
from benchmarks import camps
from benchmarks.harness import Case, Timing, fastest, reference_table
from latentcore import simulate
from tests.slgf import twin
from tests.slgf.studies import ONE_WAY, STUDIES

_M0 = 20


def ours(table: pd.DataFrame, **settings: object) -> Timing:
    arguments: dict = STUDIES["locknut"] if "Torque" in table else {**ONE_WAY, "m0": _M0, **settings}
    seconds, result = fastest(lambda: lc.select_schemes(data=table, **arguments))
    return Timing(
        seconds, f"{len(result.models):,} models, best log marginal {result.models['log_marginal'].max():.3f}"
    )


def by_twin(table: pd.DataFrame) -> Timing:
    if "Torque" in table:
        fixture, plating, torque = (table[name].to_numpy() for name in ("Fixture", "Plating", "Torque"))
        study = partial(twin.two_way_study, fixture, plating, torque, 2)
    else:
        study = partial(twin.one_way_study, table["f"].to_numpy(str), table["y"].to_numpy(), _M0)
    seconds, marginals = fastest(study)
    return Timing(seconds, f"best {marginals.max():.3f}")


def in_four_groups(table: pd.DataFrame) -> Timing:
    seconds, result = fastest(lambda: camps.select(table, 4))
    return Timing(seconds, f"{len(result.models):,} models")


def _one_way(n_levels: int, n_each: int) -> partial[pd.DataFrame]:
    return partial(simulate.one_way, n_levels, n_each, shift=1.0, spread=2.0)


CASES = [
    Case("One-way, 8 levels x 20 rows", _one_way(8, 20), ours, "twin", by_twin),
    Case("One-way, 8 levels x 200 rows", _one_way(8, 200), ours, "twin", by_twin),
    Case("Locknut, Zellner-Siow", partial(reference_table, "locknut.csv"), ours, "twin", by_twin),
    Case("One-way, 8 levels x 125,000 rows", _one_way(8, 125_000), ours),
    Case("One-way, 16 levels", _one_way(16, 20), ours),
    Case("One-way, 16 levels, Zellner-Siow", _one_way(16, 20), partial(ours, prior="zs")),
    Case("One-way, 9 levels, up to 4 groups", partial(camps.camps, 0, n_levels=9), in_four_groups),
]
