"""False alarms, interval coverage and power on simulated data: `python -m benchmarks.calibration [--quick]`.

Each check runs one seeded simulation, and returns our rate and that of the published recipe.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import special, stats

import latentcore as lc
from latentcore import simulate

Rates = tuple[float, float]
_ALPHA = 0.05
_NULL_SEARCHES = 19


def _weighted_slopes(fit: lc.DoGRResult, table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each component's slope, and its standard error with the memberships taken as known."""
    shares, x = fit.memberships.to_numpy(), table["x"].to_numpy()
    squares = shares.T @ x**2 - (shares.T @ x) ** 2 / shares.sum(axis=0)
    return fit.coefficients.xs("x", level="term")["estimate"].to_numpy(), fit.components[
        "residual_sd"
    ].to_numpy() / np.sqrt(squares)


def dogr_coverage(seed: int) -> Rates:
    table = simulate.overlapping_lines(seed=seed)
    fit = lc.fit_dogr("y ~ x", table, n_components=2, n_starts=3)
    ours = fit.coefficients.xs("x", level="term")
    slopes, errors = _weighted_slopes(fit, table)
    truth = np.where(slopes == slopes.max(), 1.0, -0.5)
    return np.mean((ours["ci_low"] < truth) & (truth < ours["ci_high"])), np.mean(
        np.abs(slopes - truth) < 1.96 * errors
    )


def _dogr_reversal(table: pd.DataFrame) -> Rates:
    """The recipe: a slope has the other sign, and its z-test against the pooled one is significant."""
    fit = lc.fit_dogr("y ~ x", table, n_starts=4, max_components=5)
    (slopes, errors), pooled = _weighted_slopes(fit, table), fit.pooled.loc["x"]
    z = (slopes - pooled["estimate"]) / np.hypot(errors, pooled["std_error"])
    return len(fit.reversals) > 0, bool(((slopes * pooled["estimate"] < 0) & (np.abs(z) > 1.96)).any())


def _unequal_variances(seed: int, spread: float) -> Rates:
    table, formulas = simulate.one_way(5, 20, spread=spread, seed=seed), ["y ~ 1", "y ~ f", "y ~ group"]
    ours, theirs = (
        lc.select_schemes(formulas, table, effect_factor="f", variance_factor="f", m0=9, published=published)
        for published in (False, True)
    )
    return ours.variance_grouping_probability > 0.95, theirs.variance_grouping_probability > 0.95


def _subgroup(seed: int, effect: float, quality: str) -> Rates:
    """The usual recipe shuffles the descriptors against the model's columns."""
    table, rng = simulate.subgroups(500, 3, effect=effect, seed=seed), np.random.default_rng([seed, 1])

    def best(data: pd.DataFrame, n_null: int = 0) -> pd.Series:
        return lc.mine_subgroups(
            "y ~ x", data, quality=quality, beam_width=10, bins=6, top=1, n_null=n_null
        ).subgroups.iloc[0]

    found = best(table, _NULL_SEARCHES)
    shuffles = (
        table.assign(**table[["x", "y"]].iloc[rng.permutation(len(table))].reset_index(drop=True))
        for _ in range(_NULL_SEARCHES)
    )
    return found["p_value"] <= _ALPHA, all(
        best(shuffled)["quality"] < found["quality"] for shuffled in shuffles
    )


def projection_coverage(seed: int) -> Rates:
    table = simulate.two_sigmoids(15, seed=seed)
    surface = special.expit(2 * table.x1 + 2 * table.x2) + special.expit(table.x1 - 4 * table.x2)
    truth = lc.fit_ols("y ~ .", table.assign(y=surface)).coefficients["estimate"]
    summary = lc.fit_posterior("y ~ .", table, n_draws=400).summarize().tables["coefficients"]
    return np.mean((summary["ci_low"] < truth) & (truth < summary["ci_high"])), np.nan


def interaction_first(seed: int) -> Rates:
    posterior = lc.fit_posterior("y ~ .", simulate.hidden_interaction(seed=seed), n_draws=100)
    return posterior.rank_interactions().pairs.iloc[0, :2].tolist() == ["x1", "x2"], np.nan


def _outlier_flags(seed: int, n_rows: int, n_bad: int = 0) -> Rates:
    """With no bad rows, whether any is flagged. Otherwise the share of them that are."""
    table = simulate.linear_model(n_rows, 2, seed=seed)
    table.iloc[:n_bad] = 0.3 * table.iloc[:n_bad] + [6.0, 0.0, -4.0]
    result = lc.find_outliers("y ~ .", table, method="robust")
    ours, theirs = (
        flags[:n_bad].mean() if n_bad else flags.any()
        for flags in (result.iteration > 0, result.other_iteration > 0)
    )
    return ours, theirs


def _scan(seed: int, truth: str) -> Rates:
    """The usual recipe tests both slopes at 5%, within bins of the grouping, and corrects for nothing."""
    rng = np.random.default_rng(seed)
    z, group = rng.normal(size=(400, 6)), rng.integers(3, size=400)
    if truth == "chain":
        z = z.cumsum(axis=1)
    if truth == "reversal":
        z[:, 0], z[:, 1] = z[:, 0] + 1.5 * group, z[:, 1] + 0.25 * z[:, 0] - 1.2 * group
    ours = lc.scan_paradoxes(pd.DataFrame(z).assign(g=group)).paradoxes["kind"].eq("reversal").any()

    def signs(values: pd.DataFrame) -> np.ndarray:
        r = values.corr().to_numpy()
        return np.sign(r) * (np.abs(r) * np.sqrt(len(values)) > stats.norm.isf(_ALPHA / 2))

    table = pd.DataFrame(z)
    groupings = [
        (table, group),
        *((table.drop(columns=j), pd.qcut(table[j], 5, labels=False)) for j in table),
    ]
    return ours, any(
        (signs(columns) * signs(columns - columns.groupby(codes).transform("mean")) < 0).any()
        for columns, codes in groupings
    )


def _subgroup_with_roles(kind: str, effect: float, seed: int) -> Rates:
    """The usual recipe flips each residual around the straight line, whatever the rows stand for."""
    table, rng = simulate.with_roles(kind, effect=effect, seed=seed), np.random.default_rng([seed, 1])
    search = partial(
        lc.mine_subgroups,
        "y ~ x",
        descriptors=["d1", "d2", "d3"],
        quality="slope_difference",
        beam_width=10,
        bins=6,
        top=1,
    )

    def best(y: pd.Series) -> float:
        return search(table[["x", "d1", "d2", "d3"]].assign(y=y), n_null=0).subgroups["quality"].max()

    line, found = lc.fit_ols("y ~ x", table).diagnostics, best(table["y"])
    flipped = (
        line["fitted"] + line["residual"] * rng.choice([-1, 1], len(line)) for _ in range(_NULL_SEARCHES)
    )
    return search(table, n_null=_NULL_SEARCHES, **simulate.ROLES[kind]).claims["subgroup"], all(
        best(y) < found for y in flipped
    )


def _coverage_with_roles(kind: str, seed: int) -> Rates:
    """On a bend the truth is the best line's slope, and on a logit the slope in log odds."""
    table = simulate.with_roles(kind, seed=seed)
    if kind == "logit":
        slope = lc.fit_logistic("y ~ x", table).coefficients.loc["x"]
        return slope["ci_low"] < 1.5 < slope["ci_high"], np.nan
    settings = simulate.ROLES[kind] or {"standard_errors": "hc3"}
    ours, theirs = (
        lc.fit_ols("y ~ x", table, **keywords).coefficients.loc["x"] for keywords in (settings, {})
    )
    return ours["ci_low"] < 0.5 < ours["ci_high"], theirs["ci_low"] < 0.5 < theirs["ci_high"]


@dataclass(frozen=True)
class Check:
    """`kind` is "false alarms", "coverage" or "power"."""

    method: str
    kind: str
    setting: str
    rival: str
    run: Callable[[int], Rates]
    n_seeds: int = 200

    def rates(self, quick: bool) -> tuple[int, float, float]:
        n_seeds = self.n_seeds // 20 if quick else self.n_seeds
        ours, theirs = np.mean([self.run(seed) for seed in range(n_seeds)], axis=0)
        return n_seeds, ours, theirs


_WLS, _R, _SWAP, _RULE, _UNCORRECTED = (
    "weighted least squares",
    "R's slgf",
    "permuted rows",
    "Broekman's rule",
    "uncorrected tests",
)
CHECKS = [
    Check("DoGR", "coverage", "95% slope intervals, two overlapping groups", _WLS, dogr_coverage, 400),
    Check(
        "DoGR",
        "false alarms",
        "A reversal, on one line with a skewed x",
        _WLS,
        lambda s: _dogr_reversal(simulate.one_line(300, skewed=True, seed=s)),
    ),
    Check(
        "DoGR",
        "power",
        "A reversal, on 90 rows of pasta and BMI",
        _WLS,
        lambda s: _dogr_reversal(simulate.pasta_bmi((30, 30, 30), seed=s).set_axis(["x", "y", "g"], axis=1)),
        100,
    ),
    Check(
        "SLGF",
        "false alarms",
        "Unequal variances above 95%, on noise",
        _R,
        lambda s: _unequal_variances(s, 1.0),
    ),
    Check(
        "SLGF",
        "power",
        "The same, when 2 of 5 levels have twice the spread",
        _R,
        lambda s: _unequal_variances(s, 2.0),
        100,
    ),
    Check(
        "EMM",
        "false alarms",
        "Cook's distance, uneven noise, a descriptor that follows x",
        _SWAP,
        lambda s: _subgroup(s, 0.0, "cook"),
    ),
    Check(
        "EMM",
        "false alarms",
        "Slope difference, the same data",
        _SWAP,
        lambda s: _subgroup(s, 0.0, "slope_difference"),
    ),
    Check(
        "EMM",
        "power",
        "Slope difference, a planted subgroup",
        _SWAP,
        lambda s: _subgroup(s, 1.5, "slope_difference"),
        60,
    ),
    Check("Posterior", "coverage", "95% intervals for the linear summary", "", projection_coverage),
    Check("Posterior", "power", "A planted x1 × x2 is ranked first", "", interaction_first, 100),
    Check(
        "Outliers", "false alarms", "Any flag, on 30 clean rows", _RULE, lambda s: _outlier_flags(s, 30), 400
    ),
    Check(
        "Outliers", "false alarms", "Any flag, on 5,000 clean rows", _RULE, lambda s: _outlier_flags(s, 5_000)
    ),
    Check(
        "Outliers",
        "power",
        "A cluster of 15 bad rows in 100",
        _RULE,
        lambda s: _outlier_flags(s, 100, 15),
        100,
    ),
    Check(
        "Scan",
        "false alarms",
        "Any reversal, on independent noise",
        _UNCORRECTED,
        lambda s: _scan(s, "noise"),
    ),
    Check(
        "Scan",
        "false alarms",
        "Any reversal, on a chain of correlated columns",
        _UNCORRECTED,
        lambda s: _scan(s, "chain"),
    ),
    Check("Scan", "power", "A planted reversal", _UNCORRECTED, lambda s: _scan(s, "reversal"), 100),
]
_TABLES = {
    "units": "30 units of 10 rows",
    "time": "AR(1) noise, 0.8",
    "panel": "20 units by 15 days, with shared shocks",
    "weights": "Sampling weights",
    "bend": "One bent curve",
    "logit": "One logistic curve",
}
for _kind, _table in _TABLES.items():
    _FLIPS, _ERRORS = "flipped rows", "" if _kind == "logit" else "classical errors"
    CHECKS += [
        Check("EMM", "false alarms", _table, _FLIPS, partial(_subgroup_with_roles, _kind, 0.0)),
        Check(
            "EMM",
            "power",
            f"{_table}; the slope is opposite in half",
            _FLIPS,
            partial(_subgroup_with_roles, _kind, -1.0),
            60,
        ),
        Check("Fits", "coverage", _table, _ERRORS, partial(_coverage_with_roles, _kind), 1_000),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a twentieth of the seeds")
    parser.add_argument("--only", default="", help="run only the rows whose method or setting contains this")
    options = parser.parse_args()
    print("| Method | Measure | Setting | Seeds | latentcore | Published recipe |\n|---|---|---|---|---|---|")
    for check in (check for check in CHECKS if options.only in f"{check.method} {check.setting}"):
        n_seeds, ours, theirs = check.rates(options.quick)
        rival = f"{theirs:.1%} ({check.rival})" if check.rival else "the same method"
        print(
            f"| {check.method} | {check.kind} | {check.setting} | {n_seeds} | {ours:.1%} | {rival} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
