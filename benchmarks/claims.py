"""How often each claim is made where it is false, and where it is true: `python -m benchmarks.claims`.

Beside each rate of true claims is that of the method's own rule, without the check that guards the claim.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import joblib
import numpy as np
import pandas as pd

import latentcore as lc
from benchmarks.worlds import KINDS, ROLES, world
from latentcore import simulate

# For each claim: whether it was made, and whether the unguarded rule would have made it.
Said = dict[str, tuple[bool, bool]]


def dogr(table: pd.DataFrame, **roles: Any) -> Said:
    fit = lc.fit_dogr("y ~ x", table, **roles)
    unguarded = {
        "groups": fit.n_components > 1,
        "slopes differ": bool((fit.tables["slope differences"]["p_adjusted"] < 0.01).any()),
        "reversal": len(fit.reversals) > 0,
    }
    return {f"DoGR: {name}": (fit.claims[name], unguarded[name]) for name in unguarded}


def slgf(table: pd.DataFrame, **roles: Any) -> Said:
    formulas = ["y ~ x", "y ~ x + region", "y ~ x + group"]
    result = lc.select_schemes(
        formulas, table, effect_factor="region", variance_factor="region", max_groups=3, **roles
    )
    with_effects = result.models.loc[result.models["model"] != formulas[0], "probability"].sum()
    return {
        "SLGF: effects": (result.claims["effects"], with_effects > 0.95),
        "SLGF: spread": (result.claims["spread"], result.variance_grouping_probability > 0.95),
    }


def emm(table: pd.DataFrame, **roles: Any) -> Said:
    result = lc.mine_subgroups(
        "y ~ x", table, quality="slope_difference", beam_width=10, bins=6, top=1, n_null=19, **roles
    )
    return {"EMM: subgroup": (result.claims["subgroup"], result.subgroups["quality"].max() > -np.log10(0.05))}


def outliers(table: pd.DataFrame, **roles: Any) -> Said:
    result = lc.find_outliers("y ~ x", table, method="robust", **roles)
    return {"Outliers: outliers": (result.claims["outliers"], len(result.flagged) > 0)}


def interaction(table: pd.DataFrame, **roles: Any) -> Said:
    ranking = lc.fit_posterior("y ~ x + age + score", table, n_draws=100, **roles).rank_interactions()
    return {
        "Flexible model: interaction": (ranking.claims["interaction"], ranking.pairs["gain"].iloc[0] >= 0.01)
    }


def scan(table: pd.DataFrame, **roles: Any) -> Said:
    result = lc.scan_paradoxes(table, outcome="y", **roles)
    return {
        "Scan: reversal": (result.claims["reversal"], result.paradoxes["kind"].eq("reversal").any()),
        "Scan: opposite group": (result.claims["opposite group"], False),
    }


METHODS = {method.__name__: method for method in (dogr, slgf, emm, outliers, interaction, scan)}
# On these kinds of table a method says that it claims nothing, so a rate of 0 would flatter it.
UNSUITED = {
    "slgf": ["units", "yes/no", "AR(1)"],
    "outliers": ["units", "yes/no", "AR(1)"],
    "interaction": ["units", "AR(1)"],
}


def _changed(change: Callable[[pd.DataFrame], Any], seed: int) -> pd.DataFrame:
    table = world("Gaussian", seed)
    return table.assign(y=change(table))


def _is_north(table: pd.DataFrame) -> pd.Series:
    return table["region"].isin(["N", "E"])


def _pasta(seed: int) -> pd.DataFrame:
    return simulate.pasta_bmi((30, 30, 30), seed=seed).set_axis(["x", "y", "g"], axis=1)


def _confounded(seed: int) -> pd.DataFrame:
    table = world("Gaussian", seed)
    return table.assign(x=table["x"] + 3 * _is_north(table), y=table["y"] - 3 * _is_north(table))


@dataclass(frozen=True)
class Truth:
    """A kind of table in which a claim is true."""

    method: str
    claim: str
    setting: str
    make: Callable[[int], pd.DataFrame]


def _planted(method: str, claim: str, setting: str, change: Callable[[pd.DataFrame], Any]) -> Truth:
    return Truth(method, claim, setting, partial(_changed, change))


TRUTHS = [
    _planted("dogr", "DoGR: groups", "Parallel lines, 4 SD apart", lambda t: t.y + 4 * _is_north(t)),
    _planted(
        "dogr",
        "DoGR: slopes differ",
        "Crossing lines, slopes ±2",
        lambda t: t.y + t.x * np.where(_is_north(t), 1.5, -2.5),
    ),
    Truth(
        "dogr",
        "DoGR: groups",
        "600 rows that overlap heavily",
        lambda seed: simulate.overlapping_lines(seed=seed),
    ),
    Truth("dogr", "DoGR: reversal", "90 rows of pasta and BMI", _pasta),
    _planted(
        "slgf", "SLGF: effects", "Two of four levels, 0.6 SD higher", lambda t: t.y + 0.6 * _is_north(t)
    ),
    _planted(
        "slgf",
        "SLGF: spread",
        "Two of four levels, 1.5 times the spread",
        lambda t: t.y + (t.y - t.x / 2) * _is_north(t) / 2,
    ),
    _planted(
        "emm",
        "EMM: subgroup",
        "The slope is 0.7 higher in a third",
        lambda t: t.y + 0.7 * t.x * (t.score > 0.4),
    ),
    _planted("outliers", "Outliers: outliers", "Six rows, 7 SD off", lambda t: t.y + 7 * (t.index < 6)),
    _planted(
        "interaction", "Flexible model: interaction", "0.3 x × score", lambda t: t.y + 0.3 * t.x * t.score
    ),
    Truth("scan", "Scan: reversal", "Two of four levels shift x and y", _confounded),
    _planted(
        "scan",
        "Scan: opposite group",
        "Slope -1 in a quarter, +1 in the rest",
        lambda t: t.y + t.x * np.where(t.region == "N", -1.5, 0.5),
    ),
]


def _in_world(method: str, kind: str, seed: int) -> Said:
    return METHODS[method](world(kind, seed), **ROLES.get(kind, {}))


def _with_truth(position: int, seed: int) -> Said:
    return METHODS[TRUTHS[position].method](TRUTHS[position].make(seed))


def _rates(run: Callable[[int], Said], n_seeds: int) -> dict[str, np.ndarray]:
    said = joblib.Parallel(-1)(joblib.delayed(run)(seed) for seed in range(n_seeds))
    return {claim: np.mean([of_table[claim] for of_table in said], axis=0) for claim in said[0]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "methods", nargs="*", metavar="METHOD", help=f"any of {', '.join(METHODS)}; all if none"
    )
    parser.add_argument("--seeds", type=int, default=100)
    options = parser.parse_args()
    methods = options.methods or list(METHODS)
    print(f"| Claim | {' | '.join(KINDS)} | Mean | Mean, unguarded |\n|{'---|' * (len(KINDS) + 3)}")
    for method in methods:
        by_kind = {
            kind: _rates(partial(_in_world, method, kind), options.seeds)
            for kind in KINDS
            if kind not in UNSUITED.get(method, ())
        }
        for claim in by_kind["Gaussian"]:
            made, unguarded = np.transpose([rates[claim] for rates in by_kind.values()])
            cells = " | ".join(
                f"{100 * by_kind[kind][claim][0]:.0f}" if kind in by_kind else "n/a" for kind in KINDS
            )
            print(
                f"| {claim} | {cells} | {100 * made.mean():.1f} | {100 * unguarded.mean():.0f} |", flush=True
            )
    print("\n| Claim | Where it is true | Made | Unguarded |\n|---|---|---|---|")
    for position, truth in enumerate(TRUTHS):
        if truth.method in methods:
            made, unguarded = _rates(partial(_with_truth, position), options.seeds)[truth.claim]
            print(f"| {truth.claim} | {truth.setting} | {made:.0%} | {unguarded:.0%} |", flush=True)


if __name__ == "__main__":
    main()
