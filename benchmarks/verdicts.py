"""False alarms and power of `check_trend` on each kind of table: `python -m benchmarks.verdicts`."""

import argparse
from typing import Any

import joblib
import pandas as pd

import latentcore as lc
from benchmarks.worlds import BENT, KINDS, ROLES, world

EFFECT, N_ROWS = 0.4, 400


def _check(kind: str, seed: int, effect: float) -> dict[str, Any]:
    result = lc.check_trend("y ~ x", world(kind, seed, effect, N_ROWS), **ROLES.get(kind, {}))
    found = result.checks["found"]
    if effect:
        return {"score named": found["subgroup"] and result.checks.loc["subgroup", "column"] == "score"}
    if kind in BENT:
        false = found.drop("bend")
        return {"any false check": false.any(), **false, "true bend": found["bend"]}
    return {"any false check": found.any(), **found}


def main() -> None:
    from benchmarks.verdicts import _check as check  # by its importable name, for the worker processes

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--seeds", type=int, default=400, help="for false alarms; power uses a quarter as many"
    )
    n_seeds = parser.parse_args().seeds
    rows = {}
    for kind in KINDS:
        runs = (
            pd.DataFrame(joblib.Parallel(-1)(joblib.delayed(check)(kind, seed, effect) for seed in range(n)))
            for effect, n in ((0.0, n_seeds), (EFFECT, n_seeds // 4))
        )
        rows[kind] = 100 * pd.concat([run.mean() for run in runs])
    table = pd.DataFrame(rows).T
    table.loc["Mean"] = table.mean()
    print(table.to_string(float_format="{:.1f}".format, na_rep=""))


if __name__ == "__main__":
    main()
