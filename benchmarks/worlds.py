"""Tables in which y follows x by one law, each with another of the faults that real tables have."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import signal, special

KINDS = (
    "Gaussian",
    "t(3)",
    "skewed",
    "uneven",
    "skewed x",
    "bend",
    "shifts",
    "units",
    "yes/no",
    "ratings",
    "flat x",
    "counts",
    "AR(1)",
)
BENT = ("bend",)
ROLES: dict[str, dict[str, Any]] = {"units": {"unit": "site"}, "AR(1)": {"time": "day"}}


def _noise(kind: str, x: np.ndarray, is_member: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    shocks = rng.standard_normal(len(x))
    match kind:
        case "t(3)":
            return rng.standard_t(3, len(x)) / 1.3
        case "skewed":
            return (np.exp(shocks) - np.exp(0.5)) / 1.5
        case "uneven":
            return shocks * np.exp(x / 2) * np.where(is_member, 1.4, 0.6)
        case "skewed x":
            return shocks * (1 + 0.3 * x)
        case "AR(1)":
            return signal.lfilter([0.6], [1.0, -0.8], shocks)
    return shocks


def world(kind: str, seed: int, effect: float = 0.0, n_rows: int = 300) -> pd.DataFrame:
    """The slope is 0.5, plus `effect` where score > 0.4. age follows x, and the other columns are unrelated to it."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    x, score, other = rng.standard_normal((3, n_rows))
    region, is_member = rng.choice(list("NESW"), n_rows), rng.random(n_rows) < 0.5
    age, more = np.round(45 + 7.2 * x + 9.6 * other), {}
    if kind == "skewed x":
        x = (np.exp(0.8 * x) - 1.38) / 1.3
    elif kind == "flat x":
        x = 12**0.5 * (special.ndtr(x) - 0.5)
    noise, level = _noise(kind, x, is_member, rng), np.zeros(n_rows)
    if kind == "bend":
        level = x**2 / 4
    elif kind == "shifts":
        level = is_member + 0.03 * (age - 45) + 0.6 * np.abs(score)
    elif kind == "units":
        site = more["site"] = np.arange(n_rows) // 10
        x, noise = (0.7 * (by_row + rng.standard_normal(n_rows)[site]) for by_row in (x, noise))
        score, region, is_member = score[site], region[site], is_member[site]
    elif kind == "AR(1)":
        more["day"] = np.arange(n_rows)
    mean = level + (0.5 + effect * (score > 0.4)) * x
    y = mean + noise
    if kind == "yes/no":
        y = (rng.random(n_rows) < special.expit(2 * mean - 1 + 1.2 * is_member)).astype(int)
    elif kind == "ratings":
        x, y = (np.clip(np.round(3 + values), 1, 5) for values in (x, y))
    elif kind == "counts":
        y = rng.poisson(np.exp(0.7 + mean))
    columns = {
        "x": x,
        "y": y,
        "age": age,
        "region": region,
        "member": np.where(is_member, "yes", "no"),
        "score": score,
    }
    return pd.DataFrame({**columns, **more})


CONFOUNDED = ("many", "wide", "curves", "heavy tails", "yes/no", "blanks", "codes", "panel", "series")


def confounded_world(
    kind: str, seed: int, effect: float = 0.0, n_rows: int = 600
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A table and its roles. Background pushes x and y the same way, and like for like the slope is `effect`."""
    rng = np.random.default_rng([seed, 100 + CONFOUNDED.index(kind)])
    z, (own, noise) = (
        rng.standard_normal((36 if kind == "wide" else 6, n_rows)),
        rng.standard_normal((2, n_rows)),
    )
    table, row, roles = pd.DataFrame(z.T).add_prefix("z"), np.arange(n_rows), {}
    push = z[: len(z) // 2].sum(axis=0) / (len(z) // 2) ** 0.5
    match kind:
        case "curves":
            push = np.abs(z[0]) * 1.4 + np.sin(z[1])
        case "heavy tails":
            noise = rng.standard_t(4, n_rows) * (0.5 + np.abs(z[0]) / 2)
        case "blanks":
            table["z0"] = table["z0"].where(rng.random(n_rows) > 0.2)
        case "codes":
            table["depot"] = depot = rng.integers(1, 16, n_rows)
            push = rng.standard_normal(16)[depot]
        case "panel":
            table["shop"], table["year"], roles = row // 8, 2015 + row % 8, {"unit": "shop", "time": "year"}
            push = rng.standard_normal(n_rows)[row // 8] + rng.standard_normal(8)[row % 8]
        case "series":
            table["month"], roles = pd.date_range("1970-01", periods=n_rows, freq="MS"), {"time": "month"}
            push = 3 * row / n_rows + np.cos(2 * np.pi * row / 12)
            own, noise = signal.lfilter([1.0], [1.0, -0.5], [own, noise])
    x = push + own
    if kind == "yes/no":
        return table.assign(x=x, y=rng.random(n_rows) < special.expit(push + effect * x - 0.5)), roles
    return table.assign(x=x, y=push + effect * x + noise), roles


FAMILIES = ("counts", "overdispersed", "exposure", "times", "times cut short", "rating", "classes")
_RATING = np.array(["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"])


def family_world(kind: str, seed: int, n_rows: int = 400) -> tuple[pd.DataFrame, dict[str, Any], float]:
    """A table with one law for everyone, the keywords that it needs, and the true like-for-like answer."""
    rng = np.random.default_rng([seed, 200 + FAMILIES.index(kind)])
    age, score, own = rng.standard_normal((3, n_rows))
    is_member, x = rng.random(n_rows) < 0.5, 0.5 * age + own
    table = pd.DataFrame(
        {"x": x, "age": age, "score": score, "member": is_member, "region": rng.choice(list("NESW"), n_rows)}
    )
    rest = 0.3 * score + 0.7 * is_member
    rate, ratio = np.exp(0.3 * x + rest), float(np.exp(0.3))
    if kind in ("counts", "overdispersed"):
        luck = rng.gamma(1.0, 1.0, n_rows) if kind == "overdispersed" else 1.0
        return table.assign(y=rng.poisson(2 * rate * luck)), {}, ratio
    if kind == "exposure":
        months = rng.lognormal(0.0, 0.8, n_rows)
        y = rng.poisson(months * rate * rng.gamma(2.0, 0.5, n_rows))
        return table.assign(y=y, months=months), {"exposure": "months"}, ratio
    if kind.startswith("times"):
        times = (rng.exponential(size=n_rows) / rate) ** 0.7
        ends = rng.uniform(0.0, 1.0 if kind == "times cut short" else 1e9, n_rows)  # 60% are cut short
        return (
            table.assign(y=np.ceil(100 * np.minimum(times, ends)), died=times <= ends),
            {"event": "died"},
            ratio,
        )
    if kind == "rating":  # one binomial draw, so that the mean is exactly straight
        chances = 0.45 + 0.05 * x.clip(-4.5, 4.5) + 0.03 * score.clip(-4, 4) + 0.1 * is_member
        return table.assign(y=_RATING[rng.binomial(4, chances)]), {}, 0.2
    chances = special.expit(0.6 * x + rest - 1)
    y = np.where(rng.random(n_rows) < chances, "bus", rng.choice(["car", "bike"], n_rows))
    return table.assign(y=y), {"yes": "bus"}, float(0.6 * np.mean(chances * (1 - chances)))
