"""Seeded data with a known truth, shared by the samples, the tests and the benchmarks."""

from typing import Any

import numpy as np
import pandas as pd
import scipy  # which loads each of its parts on first use


def pasta_bmi(sizes: tuple[int, int, int] = (200, 200, 200), *, seed: int = 0) -> pd.DataFrame:
    """After Alipourfard, Burghardt and Lerman: BMI rises with pasta at each fitness level, and falls overall.

    Each level has a random stream of its own, and noise with no trend, so its slope is the same at any size.
    """
    levels = {"no exercise": (330.0, 30.0), "normal activity": (500.0, 25.5), "athlete": (670.0, 21.0)}
    parts = []
    for position, (size, (level, (pasta, bmi))) in enumerate(zip(sizes, levels.items(), strict=True)):
        intake, noise = np.random.default_rng([seed, position]).normal(size=(size, 2)).T * [[75.0], [0.9]]
        noise -= np.polyval(np.polyfit(intake, noise, 1), intake)
        columns = {"pasta_calories": (pasta + intake).round(), "bmi": (bmi + 0.015 * intake + noise).round(1)}
        parts.append(pd.DataFrame({**columns, "fitness": level}))
    return pd.concat(parts, ignore_index=True)


def parallel_lines(*, seed: int = 0) -> pd.DataFrame:
    """After Alipourfard, Burghardt and Lerman: parallel lines whose x share a mean and differ in spread."""
    rng = np.random.default_rng(seed)
    upper = np.repeat([False, True], [3000, 2000])
    x = rng.normal(500.0, np.sqrt(np.where(upper, 600.0, 100.0)))
    y = np.where(upper, 800.0, 200.0) + x + rng.normal(0.0, np.sqrt(20.0), len(x))
    return pd.DataFrame({"x": x.round(3), "y": y.round(3), "line": np.where(upper, "upper", "lower")})


def thin_lines(n_rows: int = 900, n_lines: int = 3, *, seed: int = 0) -> pd.DataFrame:
    """Long parallel lines close together, which k-means cuts across instead of apart."""
    rng = np.random.default_rng(seed)
    line = rng.integers(n_lines, size=n_rows)
    x = rng.normal(0.0, 10.0, n_rows)
    return pd.DataFrame({"x": x, "y": x + 3.0 * line + rng.normal(0.0, 0.3, n_rows), "line": line})


def overlapping_lines(n_rows: int = 600, *, seed: int = 0) -> pd.DataFrame:
    """Two groups that overlap heavily, with slopes 1 and -0.5."""
    rng = np.random.default_rng(seed)
    group = rng.integers(2, size=n_rows)
    x = rng.normal(1.0 * group, 1.0)
    y = np.where(group == 0, x, 1.5 - 0.5 * x) + rng.normal(0.0, 1.0, n_rows)
    return pd.DataFrame({"x": x, "y": y, "group": group})


def one_line(n_rows: int = 500, *, skewed: bool = False, seed: int = 0) -> pd.DataFrame:
    """No structure to find: y = 1 + 0.5 x + noise, with x Gaussian or log-normal."""
    rng = np.random.default_rng(seed)
    x = rng.lognormal(0.0, 0.8, n_rows) if skewed else rng.normal(size=n_rows)
    return pd.DataFrame({"x": x, "y": 1.0 + 0.5 * x + rng.normal(size=n_rows)})


def regression_mixture(n_rows: int, n_predictors: int, n_groups: int, *, seed: int = 0) -> pd.DataFrame:
    """Groups with random centres and slopes, in columns x1, x2, ..., y and group."""
    rng = np.random.default_rng(seed)
    centres = rng.normal(0.0, 1.5, (n_groups, n_predictors))
    slopes = rng.normal(size=(n_groups, n_predictors))
    group = rng.integers(n_groups, size=n_rows)
    x = centres[group] + rng.normal(size=(n_rows, n_predictors))
    y = np.einsum("ij,ij->i", x, slopes[group]) + rng.normal(size=n_rows)
    return pd.DataFrame(x, columns=[f"x{j + 1}" for j in range(n_predictors)]).assign(y=y, group=group)


def cubic_with_outliers(n_rows: int = 200, n_outliers: int = 20, *, seed: int = 0) -> pd.DataFrame:
    """After Broekman: y = x^3 / 35 - 15 x + 10 with noise, and outliers planted around it."""
    rng = np.random.default_rng(seed)
    total = n_rows + n_outliers
    planted = rng.permutation(total) < n_outliers
    x = rng.uniform(-25.0, 25.0, total)
    jump = planted * rng.choice([-1.0, 1.0], total) * rng.uniform(70.0, 220.0, total)
    y = x**3 / 35 - 15 * x + 10 + rng.normal(0.0, 12.0, total) + jump
    return pd.DataFrame(
        {"x": x.round(3), "y": y.round(2), "planted": np.where(planted, "outlier", "regular")}
    )


def linear_model(n_rows: int, n_predictors: int, *, seed: int = 0) -> pd.DataFrame:
    """Clean Gaussian data: y = x1 + x2 + ... + noise."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n_rows, n_predictors))
    table = pd.DataFrame(x, columns=[f"x{j + 1}" for j in range(n_predictors)])
    return table.assign(y=x.sum(axis=1) + rng.normal(size=n_rows))


def one_way(
    n_levels: int, n_each: int, *, shift: float = 0.0, spread: float = 1.0, seed: int = 0
) -> pd.DataFrame:
    """A factor f whose first half of levels has y moved by `shift` and its noise multiplied by `spread`."""
    level = np.repeat(np.arange(n_levels), n_each)
    noise = np.random.default_rng(seed).normal(size=len(level))
    y = np.where(level < n_levels // 2, shift + spread * noise, noise)
    return pd.DataFrame({"f": [f"L{k + 1:02}" for k in level], "y": y})


def subgroups(
    n_rows: int = 1_000, n_descriptors: int = 5, *, effect: float = 0.0, seed: int = 0
) -> pd.DataFrame:
    """y = 1 + x with noise that grows with |x|, and descriptors of which d1 follows x.

    `effect` is added to the slope where kind = b and d2 > 0.
    """
    rng = np.random.default_rng(seed)
    x, kind = rng.normal(size=n_rows), rng.choice(["a", "b", "c"], n_rows)
    descriptors = rng.normal(size=(n_descriptors - 1, n_rows))
    descriptors[0] = x + 0.5 * descriptors[0]
    slope = 1.0 + effect * ((kind == "b") & (descriptors[1] > 0))
    y = 1.0 + slope * x + rng.normal(size=n_rows) * (0.5 + np.abs(x))
    return pd.DataFrame({"x": x, "y": y, "kind": kind, **{f"d{j + 1}": d for j, d in enumerate(descriptors)}})


def two_sigmoids(side: int = 50, *, seed: int = 0) -> pd.DataFrame:
    """Section 4.1 of Woody, Carvalho and Murray: a surface that is not additive, on a grid."""
    x1, x2 = (axis.ravel() for axis in np.meshgrid(*[np.linspace(-2.0, 2.0, side)] * 2))
    f = scipy.special.expit(2 * x1 + 2 * x2) + scipy.special.expit(x1 - 4 * x2)
    y = f + np.random.default_rng(seed).normal(0.0, 0.5, len(f))
    return pd.DataFrame({"x1": x1, "x2": x2, "y": y}).round(4)


def hidden_interaction(n_rows: int = 400, *, seed: int = 0) -> pd.DataFrame:
    """Section 4.2 of Woody, Carvalho and Murray: x1 and x2 interact, x3 acts alone, and the rest are noise."""
    rng = np.random.default_rng(seed)
    place = np.array([0, 0, 0, 1, 2, 3])
    covariance = 0.5 ** np.abs(place[:, None] - place)
    covariance[:3, :3] = [[1.0, 0.0, 0.5], [0.0, 1.0, 0.5], [0.5, 0.5, 1.0]]
    x = rng.normal(size=(n_rows, 6)) @ np.linalg.cholesky(covariance).T
    y = (
        scipy.special.expit(2 * x[:, 0] * x[:, 1])
        + (x[:, 2] / 3) ** 3
        + rng.normal(0.0, np.sqrt(0.5), n_rows)
    )
    return pd.DataFrame(x, columns=[f"x{j + 1}" for j in range(6)]).assign(y=y).round(4)


def _autoregressive(shocks: np.ndarray, memory: float) -> np.ndarray:
    """An AR(1) series with unit variance, from standard normal shocks."""
    scaled = np.append(shocks[0], shocks[1:] * np.sqrt(1 - memory**2))
    return scipy.signal.lfilter([1.0], [1.0, -memory], scaled)


def with_roles(kind: str, n_rows: int = 300, *, effect: float = 0.0, seed: int = 0) -> pd.DataFrame:
    """y follows x with a slope of 0.5, to which `effect` is added where d1 > 0. d2 follows x, and d3 is a category.

    kind: "units" (10 rows a site), "time" (AR(1) by day), "panel" (sites that share each day's shock), "weights"
    (the noisier rows weigh more), "bend", or "logit" (y is 0 or 1, and the slope is 1.5 in log odds).
    """
    rng = np.random.default_rng(seed)
    x, noise, d1, d2, shared_x, shared_noise = rng.normal(size=(6, n_rows))
    d3, site, day = rng.choice(list("abc"), n_rows), np.arange(n_rows) // 10, np.arange(n_rows)
    roles: dict[str, np.ndarray] = {}
    if kind == "units":
        x, noise = 0.7 * (x + shared_x[site]), 0.7 * (noise + shared_noise[site])
        d1, d3, roles = d1[site], d3[site], {"site": site}
    elif kind == "time":
        x, noise, d1 = (_autoregressive(shocks, 0.8) for shocks in (x, noise, d1))
        roles = {"day": day}
    elif kind == "panel":
        site, day = day % 20, day // 20
        x, noise = (
            0.6 * (by_row + both[day] + both[-1 - site])
            for by_row, both in ((x, shared_x), (noise, shared_noise))
        )
        roles = {"site": site, "day": day}
    elif kind == "weights":
        roles = {"sampling_weight": np.exp(0.7 * shared_x)}
        noise = noise * np.exp(0.3 * shared_x)
    mean = (0.5 + effect * (d1 > 0)) * x
    y = mean + noise + (0.4 * x**2 if kind == "bend" else 0.0)
    if kind == "logit":
        y = (rng.random(n_rows) < scipy.special.expit(3 * mean - 1)).astype(int)
    return pd.DataFrame({"x": x, "y": y, "d1": d1, "d2": x + 0.7 * d2, "d3": d3, **roles})


# The keywords that each kind of table from `with_roles` needs.
ROLES: dict[str, dict[str, Any]] = {
    "units": {"unit": "site"},
    "time": {"time": "day"},
    "panel": {"unit": "site", "time": "day"},
    "weights": {"weights": "sampling_weight"},
    "bend": {},
    "logit": {},
}
