"""False alarms and power of `check_trend` on each kind of table: `python -m benchmarks.verdicts`."""

import argparse
from typing import Any

import joblib
import numpy as np
import pandas as pd

import latentcore as lc
from benchmarks.worlds import BENT, CONFOUNDED, FAMILIES, KINDS, ROLES, confounded_world, family_world, world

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


def _confounded(kind: str, seed: int, effect: float) -> dict[str, Any]:
    table, roles = confounded_world(kind, seed, effect)
    result = lc.check_trend("y ~ x", table, **roles)
    if effect:
        return {"true trend found": result.answer.low > 0}
    return {
        "false trend": not result.answer.low < 0 < result.answer.high,
        "questions": len(result.questions) / 100,
    }


def _family(kind: str, seed: int, effect: float) -> dict[str, Any]:
    table, keywords, truth = family_world(kind, seed)
    result = lc.check_trend("y ~ x", table, **keywords)
    found = result.checks["found"]
    return {
        "any false check": found.any(),
        **found,
        "covered": result.answer.low < truth < result.answer.high,
    }


def _ranking(kind: str, seed: int, effect: float) -> dict[str, Any]:
    noise = np.random.default_rng([seed, 300]).standard_normal((30, 300))
    table = pd.DataFrame(noise.T).add_prefix("z")
    table[table.columns[:10]] = np.digitize(noise[:10].T, [-1.2, -0.3, 0.6]).astype(str)
    result = lc.rank_predictors("y", table.assign(y=world(kind, seed)["y"]))
    return {"false claim": result.claims["predictor"]}


# Each study's function, kinds of table, planted effect, and seeds without it. Power uses a quarter as many.
STUDIES = {
    "checks": (_check, KINDS, EFFECT, 200),
    "confounded": (_confounded, CONFOUNDED, 0.2, 200),
    "families": (_family, FAMILIES, 0.0, 300),
    "ranking": (_ranking, ("Gaussian", "t(3)", "skewed", "yes/no", "counts"), 0.0, 200),
}


def main() -> None:
    from benchmarks.verdicts import STUDIES as studies  # by their importable names, for the worker processes

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "studies", nargs="*", metavar="STUDY", help=f"any of {', '.join(studies)}; all if none"
    )
    parser.add_argument("--seeds", type=int, help="for false alarms; power uses a quarter as many")
    options = parser.parse_args()
    for name in options.studies or studies:
        run, kinds, planted, n_seeds = studies[name]
        n_seeds, rows = options.seeds or n_seeds, {}
        for kind in kinds:
            runs = (
                pd.DataFrame(
                    joblib.Parallel(-1)(joblib.delayed(run)(kind, seed, effect) for seed in range(n))
                )
                for effect, n in [(0.0, n_seeds), (planted, n_seeds // 4)][: 1 + bool(planted)]
            )
            rows[kind] = 100 * pd.concat([outcomes.mean() for outcomes in runs])
        table = pd.DataFrame(rows).T
        table.loc["Mean"] = table.mean()
        print(table.to_string(float_format="{:.1f}".format, na_rep=""), flush=True)


if __name__ == "__main__":
    main()
