"""False alarms and power of `check_trend` on the reference worlds: `python -m benchmarks.verdicts`."""

import argparse
import runpy
from collections.abc import Callable
from functools import cache
from typing import Any

import joblib
import pandas as pd

import latentcore as lc
from benchmarks.harness import Unavailable
from tests.reference import REFERENCE

EFFECT = 0.4


@cache
def worlds() -> tuple[list[str], Callable[..., pd.DataFrame]]:
    if not (REFERENCE / "worlds.py").exists():
        raise Unavailable("worlds.py is not in the reference folder")
    module = runpy.run_path(str(REFERENCE / "worlds.py"))
    return module["KINDS"], module["world"]


def _check(kind: str, seed: int, effect: float) -> dict[str, Any]:
    result = lc.check_trend(
        "y ~ x", worlds()[1](kind, seed, effect), unit="unit" if kind == "cluster" else None
    )
    found = result.checks["found"]
    if effect:
        return {"score named": found["subgroup"] and result.checks.loc["subgroup", "column"] == "score"}
    false = found.where((found.index != "bend") | (kind != "curve"), False)
    return {"any false check": false.any(), **false, "true bend": found["bend"] and kind == "curve"}


def main() -> None:
    from benchmarks.verdicts import _check as check  # by its importable name, for the worker processes

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--seeds", type=int, default=400, help="for false alarms; power uses a quarter as many"
    )
    n_seeds = parser.parse_args().seeds
    rows = {}
    for kind in worlds()[0]:
        runs = (
            pd.DataFrame(joblib.Parallel(-1)(joblib.delayed(check)(kind, seed, effect) for seed in range(n)))
            for effect, n in ((0.0, n_seeds), (EFFECT, n_seeds // 4))
        )
        rows[kind] = 100 * pd.concat([run.mean() for run in runs])
    table = pd.DataFrame(rows).T
    table.loc["mean"] = table.mean()
    print(table.to_string(float_format="{:.1f}".format))


if __name__ == "__main__":
    main()
