"""Coverage of predictions, and the yes/no models' error rates: `python -m benchmarks.predictions [N_SEEDS]`."""

import sys
from collections.abc import Callable

import joblib
import numpy as np
import pandas as pd
from scipy import special

import latentcore as lc
from latentcore.arrays import Floats


def crossing_lines(seed: int, n_rows: int = 600) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    x, noise = rng.normal(size=(2, n_rows))
    return pd.DataFrame({"x": x, "y": np.where(rng.random(n_rows) < 0.5, 2, -2) * x + noise / 2})


def coverage(fit: lc.DoGRResult, unseen: pd.DataFrame) -> float:
    ends = fit.predict_interval(unseen)
    return float(unseen[fit.design.outcome].between(ends["low"], ends["high"]).mean())


# From three Gaussian columns and each row's group, as -1 or 1: the predictors, and the log odds.
Law = Callable[[Floats, Floats, Floats, Floats], tuple[list[Floats], Floats]]
ONE_CURVE: dict[str, Law] = {
    "straight": lambda a, b, c, side: ([a], a),
    "rare": lambda a, b, c, side: ([a], a - 3.3),
    "a bow": lambda a, b, c, side: ([a], a**2 - 1),
    "a step": lambda a, b, c, side: ([a], 1.5 * np.sign(a)),
    "a wave over a flat x": lambda a, b, c, side: (
        [special.expit(1.7 * a)],
        2 * np.sin(9 * special.expit(1.7 * a)),
    ),
    "a skewed x": lambda a, b, c, side: ([np.exp(a)], 1.5 * a),
    "two predictors, bent and rare": lambda a, b, c, side: ([np.exp(a / 2), b], a / 2 + b**2 / 2 - 3),
}
GROUPS: dict[str, Law] = {
    "opposite slopes, apart in a second predictor": lambda a, b, c, side: ([a, b + 2 * side], 2 * side * a),
    "opposite slopes, apart in the only predictor": lambda a, b, c, side: ([a + 2.5 * side], 2 * side * a),
    "one slope, which the whole table hides": lambda a, b, c, side: ([a + 2.5 * side], 2 * a - 0.7 * side),
}
ADDITIVE: dict[str, Law] = {
    "straight": lambda a, b, c, side: ([a, b, c], 1.5 * a + b),
    "bent": lambda a, b, c, side: ([a, b, c], 1.5 * np.sin(2 * a) + b**2 - 1),
    "rare, with related columns": lambda a, b, c, side: ([a, a + b, c], a + (a + b) / 2 - 3),
}
INTERACTING: dict[str, Law] = {"a product": lambda a, b, c, side: ([a, b, c], a + 0.8 * a * b)}


def yes_no_table(law: Law, seed: int, n_rows: int = 1_000) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    a, b, c = rng.normal(size=(3, n_rows))
    predictors, log_odds = law(a, b, c, rng.choice([-1.0, 1.0], n_rows))
    table = pd.DataFrame(np.transpose(predictors)).add_prefix("x")
    return table.assign(y=np.where(rng.random(n_rows) < special.expit(log_odds), "yes", "no"))


def claims_groups(law: Law, seed: int) -> bool:
    return lc.fit_dogr("y ~ .", yes_no_table(law, seed)).claims["groups"]


def claims_an_interaction(law: Law, seed: int) -> bool:
    return (
        lc.fit_posterior("y ~ .", yes_no_table(law, seed), n_draws=200)
        .rank_interactions()
        .claims["interaction"]
    )


def main(n_seeds: int = 50) -> None:
    from benchmarks.dogr import wine

    lines = [
        coverage(lc.fit_dogr("y ~ x", crossing_lines(k)), crossing_lines(k + 1_000)) for k in range(n_seeds)
    ]
    print(f"Coverage, crossing lines: {np.mean(lines):.1%}")
    table = wine()
    folds = np.random.default_rng(0).permutation(len(table)) % 5
    held = [coverage(lc.fit_dogr("y ~ .", table[folds != k]), table[folds == k]) for k in range(5)]
    print(f"Coverage, wine: {np.mean(held):.1%}", flush=True)
    for claim, laws in ((claims_groups, ONE_CURVE | GROUPS), (claims_an_interaction, ADDITIVE | INTERACTING)):
        for name, law in laws.items():
            made = joblib.Parallel(-1)(joblib.delayed(claim)(law, seed) for seed in range(n_seeds))
            print(f"{claim.__name__}, {name}: {np.mean(made):.0%}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
