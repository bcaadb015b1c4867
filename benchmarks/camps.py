"""How often SLGF puts the true camps first, and how often it claims any on noise: `python -m benchmarks.camps`."""

import numpy as np
import pandas as pd

import latentcore as lc

N_TABLES, N_LEVELS, _ROWS_A_LEVEL = 400, 7, 20
# By the number of camps: the formula and the scheme of the true model.
TRUTHS = {
    1: ("y ~ 1", ""),
    2: ("y ~ group", "{B,D,F}{A,C,E,G}"),
    3: ("y ~ group", "{A,D,G}{B,E}{C,F}"),
    7: ("y ~ f", ""),
}


def camps(seed: int, gap: float = 2.0, n_levels: int = 6, n_camps: int = 3) -> pd.DataFrame:
    """Levels A, B, C and so on, in camps `gap` standard deviations apart."""
    level = np.repeat(np.arange(n_levels), _ROWS_A_LEVEL)
    noise, x = np.random.default_rng(seed).normal(size=(2, len(level)))
    names = [chr(ord("A") + k) for k in level]
    return pd.DataFrame({"f": names, "x": x, "y": gap * (level % n_camps) + noise})


def select(data: pd.DataFrame, max_groups: int) -> lc.SchemeResult:
    formulas = ["y ~ 1", "y ~ f", "y ~ group"]
    return lc.select_schemes(formulas, data, effect_factor="f", variance_factor="f", max_groups=max_groups)


def outcomes(seed: int, n_camps: int, max_groups: int) -> dict[str, bool]:
    result = select(camps(seed, 2.0, N_LEVELS, n_camps), max_groups)
    best = result.models.iloc[0]
    return {
        "the truth comes first": (best["model"], best["effect_scheme"]) == TRUTHS[n_camps],
        "a false claim": result.claims["spread"] or (n_camps == 1 and result.claims["effects"]),
    }


def main() -> None:
    for max_groups in (3, 4):
        for n_camps in TRUTHS:
            rates = pd.DataFrame(outcomes(seed, n_camps, max_groups) for seed in range(N_TABLES)).mean()
            told = "; ".join(f"{name} {rate:.1%}" for name, rate in rates.items())
            print(f"max_groups={max_groups}, {n_camps} camps: {told}", flush=True)


if __name__ == "__main__":
    main()
