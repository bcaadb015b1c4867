"""How often SLGF finds three camps, and how often it claims any on noise: `python -m benchmarks.camps`."""

import numpy as np
import pandas as pd

import latentcore as lc

N_TABLES, TRUTH = 400, "{A,D}{B,E}{C,F}"
_ROWS_A_LEVEL = 20


def three_camps(seed: int, gap: float = 2.0, n_levels: int = 6) -> pd.DataFrame:
    """Levels A, B, C and so on, in three camps `gap` standard deviations apart."""
    level = np.repeat(np.arange(n_levels), _ROWS_A_LEVEL)
    noise, x = np.random.default_rng(seed).normal(size=(2, len(level)))
    return pd.DataFrame({"f": [chr(ord("A") + k) for k in level], "x": x, "y": gap * (level % 3) + noise})


def select(data: pd.DataFrame, max_groups: int) -> lc.SchemeResult:
    formulas = ["y ~ 1", "y ~ f", "y ~ group"]
    return lc.select_schemes(formulas, data, effect_factor="f", variance_factor="f", max_groups=max_groups)


def _outcomes(seed: int, max_groups: int) -> dict[str, bool]:
    result, on_noise = (select(three_camps(seed, gap), max_groups) for gap in (2.0, 0.0))
    schemes = result.effect_schemes["effect_scheme"]
    return {
        "first of all models": result.models["effect_scheme"][0] == TRUTH,
        "first of the partitions": schemes[schemes != ""].iloc[0] == TRUTH,
        "named in the findings": "{A, D}, {B, E} and {C, F}" in " ".join(result.findings),
        "any claim on noise": any(on_noise.claims.values()),
    }


def main() -> None:
    for max_groups in (3, 4):
        rates = pd.DataFrame(_outcomes(seed, max_groups) for seed in range(N_TABLES)).mean()
        print(f"max_groups={max_groups}:", "; ".join(f"{name} {rate:.1%}" for name, rate in rates.items()))


if __name__ == "__main__":
    main()
