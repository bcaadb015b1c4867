"""Small tables that between them reach every kind of verdict, and all that is said of each.

`scenes.txt` holds that, so that no figure or sentence changes unseen. It does not show that they are right: the twins
beside it do. After an intended change, run `python -m tests.trend.scenes`, and read the difference.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import latentcore as lc
from benchmarks.worlds import FAMILIES, ROLES, confounded_world, family_world, world

RECORD = Path(__file__).with_suffix(".txt")
N = 300
X, Z, U, V, W = np.random.default_rng(7).standard_normal((5, N))
ROW = np.arange(N)
KIND, SITE, SPOT = np.array(list("abc"))[ROW % 3], ROW // 10, np.random.default_rng(8).random(N)
COUNTS, WEIGHTS = 1 + ROW % 4, 0.5 + SPOT


def table(y, x=X, **more):
    return pd.DataFrame({"y": y, "x": x, **more})


def blank(values, share):
    return np.where(share < SPOT, values, np.nan)


def _awkward(seed):
    """Small, tied, skewed and holed, with whatever role comes up."""
    rng = np.random.default_rng(seed)
    n = int(rng.choice([30, 70, 160]))
    noise, own, *others = rng.standard_t(5, (8, n))
    forms = [
        lambda values: 40 + 9 * values,
        lambda values: np.exp(values).round(2) + 0.01,
        lambda values: values.round().clip(-2, 2),
        lambda values: values > 0.4,
        lambda values: np.take(list("pqrs"), np.searchsorted([-1, 0, 0.5], values)),
        lambda values: np.where(rng.random(n) < 0.15, np.nan, values),
    ]
    x = own + rng.normal(0, 0.5, 6) @ others
    y = (
        noise
        + rng.normal(0, 0.5, 6) @ others
        + rng.choice([0, 0.6]) * x * (1 + rng.choice([0, 1]) * others[0])
    )
    data = table(forms[seed % 4](y / 2), forms[rng.integers(5)](x / 2))
    for k, values in enumerate(others):
        data[f"z{k}"] = forms[rng.integers(6)](values)
    role, values = [("counts", COUNTS), ("weights", WEIGHTS), ("unit", ROW // 4), ("time", ROW), ("", ROW)][
        seed % 5
    ]
    return (data.assign(role=values[:n]), {role: "role"}) if role else (data, {})


def _scenes():
    for name, formula in {
        "penguins": "bill_depth_mm ~ bill_length_mm",
        "titanic": "survived ~ class",
        "sleep_study": "reaction_ms ~ days",
        "beer_tax": "deaths_per_10k ~ beer_tax",
        "berkeley_counts": "decision ~ gender",
        "stars": "log_light ~ log_temperature",
        "sat_scores": "sat ~ expend",
        "kidney_stones": "success ~ treatment",
        "insect_sprays": "count ~ spray",
    }.items():
        yield name, formula, lc.load_sample(name), lc.samples()[name].roles
    for kind in ("t(3)", "uneven", "skewed x", "units", "yes/no", "ratings", "counts", "AR(1)"):
        yield f"a subgroup, {kind}", "y ~ x", world(kind, 1, 0.7), ROLES.get(kind, {})
    for kind in ("wide", "curves", "yes/no", "blanks", "codes", "panel", "series"):
        yield f"confounded, {kind}", "y ~ x", *confounded_world(kind, 1, 0.2, 240)
    for kind in FAMILIES[1:]:
        yield kind, "y ~ x", *family_world(kind, 1, 200)[:2]
    times = family_world("times cut short", 2, N)[0].assign(site=SITE, w=WEIGHTS, n=COUNTS)
    yield "times in units", "y ~ member", times, {"event": "died", "unit": "site", "weights": "w"}
    yield "times, weighted", "y ~ x", times, {"event": "died", "counts": "n", "weights": "w"}
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(ROW * 3, unit="D")
    days, is_yes, slopes = ROW % 15, X + 2 * U > 0, V[SITE]
    plain = {
        "nothing": (table(U, z=Z), {}),
        "a turn": (table(U - X**2 + X / 2, z=Z), {}),
        "a plateau": (table(U / 4 + np.minimum(X, -0.4)), {}),
        "steps": (table(U + (ROW % 4 == 2) * 2, ROW % 4), {}),
        "a bent rate": (table(X**2 + U > 1, z=Z), {}),
        "a bend that groups make": (table(U / 2 + (Z > 0) * (X + 2 * Z), X + 2 * Z, g=Z > 0), {}),
        "opposite": (table(U + X * np.where(KIND == "a", -1, 1.5), kind=KIND, z=blank(Z, 0.1)), {}),
        "a slope along dates": (table(U + X * ROW / 100, day=dates), {}),
        "a trend in dates": (table(U + ROW / 200, dates), {}),
        "hidden by a column": (table(U / 2 + X + Z - 2 * Z, X + Z, z=Z), {}),
        "hidden groups": (table(U / 3 + np.where(V > 0, 2 * X + 3, -X - 3), z=Z), {}),
        "hidden groups that reverse": (table(U / 3 - X + 8 * (V > 0), X + 5 * (V > 0)), {}),
        "a wild row": (table(np.where(ROW == 5, -90, U + X / 4), np.where(ROW == 5, 3, X), z=Z).head(80), {}),
        "harmless wild rows": (table(np.where(ROW < 3, 12, U + X), z=Z), {}),
        "a far row of a rate": (table(np.where(ROW == 0, False, is_yes), np.where(ROW == 0, 40, X)), {}),
        "only just": (table(W + 0.16 * X, z=Z + W / 2), {}),
        "a power law": (table(np.exp(1.5 * X + U / 2), np.exp(X), z=Z), {}),
        "small numbers": (table(U + X, X / 1e3, z=Z + X), {}),
        "counts and weights": (
            table(U + X * (1 + Z), z=Z, n=COUNTS, w=WEIGHTS),
            {"counts": "n", "weights": "w"},
        ),
        "counted numbers": (table(U + X + X**2 / 3, z=Z, n=COUNTS), {"counts": "n"}),
        "units of a rate": (table(X * (1 + 2 * slopes) + U > 0, site=SITE), {"unit": "site"}),
        "units, counted": (table(X * (1 + slopes) + U, site=SITE, n=COUNTS), {"unit": "site", "counts": "n"}),
        "fixed in units": (table(U + slopes + W[SITE], W[SITE], site=SITE, z=Z), {"unit": "site"}),
        "fixed in dates": (
            table(U + W[days], W[days], site=ROW // 15, day=days),
            {"unit": "site", "time": "day"},
        ),
        "an experiment": (table(U + Z + (V > 0), V > 0, z=Z, later=W + (V > 0)), {"randomised": True}),
        "many levels": (table(U + X + W[ROW % 120], shop=(ROW % 120).astype(str)), {"before": ["shop"]}),
        "relatives": (
            table(U + X + Z, z=Z, rest=U + X, band=np.round(X), again=np.exp(X), few=blank(V, 0.9), id=ROW),
            {},
        ),
        "told": (table(U + X + Z, X + Z, z=Z, v=V + X, w=W), {"before": ["w"], "after": ["v"]}),
        "few rows": (table(U + X + Z, z=Z + X, v=V, w=W, kind=KIND).head(24), {}),
        "flat before": (table(U / 4 + np.maximum(X, 0.3)), {}),
        "flat after": (table(U / 4 + np.minimum(X, -0.9)), {}),
        "steep in the middle": (table(U / 4 + np.tanh(3 * X)), {}),
        "a slight bend": (table(U / 9 + X + X**2 / 25), {}),
        "a slight subgroup": (table(U / 9 + X * (1 + (KIND == "a") / 9), kind=KIND), {}),
        "slight units": (table(U / 9 + X * (1 + slopes / 15), site=SITE), {"unit": "site"}),
        "many levels with slopes": (table(U + X * (1 + 2 * (ROW % 10 < 2)), shop=(ROW % 10).astype(str)), {}),
        "one of several reverses": (
            table(U / 2 - X / 5 + 2 * Z + V / 2, X + Z + V, z=Z, v=V + W / 9, w=W),
            {},
        ),
        "a long tail": (table(X + np.where(SPOT < 0.12, 30 + 9 * X, U)), {}),
        "one row turns it": (table(np.where(ROW == 2, 90, U / 2 - X), np.where(ROW == 2, 9, X)).head(40), {}),
        "one count carries it": (table(np.where(X.argmax() == ROW, 400, ROW % 3), z=Z), {}),
        "a few rows make a gap": (table(U + 60 * (ROW < 9) * (KIND == "a"), KIND).head(90), {}),
        "a rate of a skewed amount": (
            table(
                np.floor(np.exp(1 + X / 2 + 2 * Z + U / 4)),
                np.exp(X),
                e=np.exp(2 * Z),
                rate=np.exp(1 + X / 2 + U / 4),
            ),
            {"exposure": "e"},
        ),
        "a persistent predictor": (
            table(U + np.sin(ROW // 5 / 4), np.sin(ROW // 5 / 4), site=ROW % 5, day=ROW // 5),
            {"unit": "site", "time": "day"},
        ),
        "numbers for shops": (table(U + X + W[ROW % 30], shop_id=ROW % 30, code=ROW % 7), {}),
        "coded arms": (table(U + (ROW % 3 == 1), ROW % 3, z=Z), {"randomised": True}),
        "a wide control": (table(U + X * (Z > 0), z=Z, shop=(ROW % 30).astype(str)), {}),
    }
    for name, (data, keywords) in plain.items():
        yield name, "y ~ x", data, keywords
    yield "crossed", "y ~ x * z", table(U + X * np.tanh(Z), z=Z, n=COUNTS), {"counts": "n"}
    yield "written controls", "y ~ x + log(z) + kind", table(U + X + Z, z=np.exp(Z), kind=KIND, v=V), {}
    yield "crossed with levels", "y ~ x * kind", table(U + X, kind=KIND, z=Z), {}
    yield "levels as a control", "y ~ x + C(site)", table(U + X + slopes, site=SITE, z=Z), {}
    for seed in range(16):
        yield f"awkward {seed}", "y ~ x", *_awkward(seed)
    yield "one level", "y ~ x", table(U + (KIND == "b"), KIND, z=Z), {"term": "x[b]"}


SCENES = {name: scene for name, *scene in _scenes()}
RANKED = (
    "penguins",
    "sleep_study",
    "exposure",
    "a power law",
    "relatives",
    "few rows",
    "awkward 1",
    "awkward 2",
    "awkward 7",
)


def _sums(values):
    """Each place counts differently, so that a change of order shows too."""
    values = np.nan_to_num(np.asarray(values, dtype=float)).reshape(len(values), -1)
    return " ".join(f"{total:.4g}" for total in np.linspace(1, 2, len(values)) @ np.abs(values))


def _lines(result):
    yield from (*result.findings, *result.warnings)
    for name, frame in result.tables.items():
        if len(frame):
            yield f"[{name}, {len(frame)} rows] {_sums(frame.select_dtypes(['number', 'bool']))}"


def told(name):
    formula, data, keywords = SCENES[name]
    result = lc.check_trend(formula, data, **keywords)
    shown, card = result.evidence, result.card
    lines = [
        f"Verdict: {result.verdict}",
        f"[card] {' | '.join((card.badge, card.size, card.interval, card.basis, *card.sentences[1:]))}",
        *_lines(result),
        *result.checks["summary"],
        *(result.causal_choice or ()),
    ]
    lines += [f"{column}? {result.ask(column)[1]}" for column in result.questions[:3]]
    lines += [f"[p] {' '.join(f'{p:.3g}' for p in result.checks['p_value'].clip(1e-12))}"]
    lines += [f"[shown] {shown.title} {shown.labels} {shown.is_binned} {shown.is_bent} {shown.is_crude}"]
    drawn = (shown.codes, shown.points, shown.curve, shown.marked, [slope.estimate for slope in shown.slopes])
    lines += [f"[drawn] {'; '.join(_sums(one) for one in drawn if one is not None and len(one))}"]
    if name in RANKED:
        lines += _lines(lc.rank_predictors(formula.split()[0], data, **keywords))
    return "\n".join(line.rstrip() for line in dict.fromkeys(lines))


def recorded():
    parts = RECORD.read_text("utf-8").split("\n## ")[1:]
    return dict(part.rstrip().split("\n", 1) for part in parts)


if __name__ == "__main__":
    RECORD.write_text("".join(f"\n## {name}\n{told(name)}\n" for name in SCENES), "utf-8")
