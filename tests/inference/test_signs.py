"""The signs of a role and of a wrong shape, on both sides of where each begins to count."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import signal, stats

import latentcore as lc
from latentcore.columns.role_candidates import UnitCandidate
from latentcore.design import build_design
from latentcore.inference import shape, suggest
from latentcore.inference.rival import Rival

N = 3_000
X, Z, U, V = np.random.default_rng(5).standard_normal((4, N))
UNIT = np.arange(N) // 10


def test_residuals_are_ranked_as_shares_of_the_rows_that_have_one():
    y, x = np.where(V > 1, np.nan, X + U), sm.add_constant(X)
    expected = pd.Series(y - sm.OLS(y, x, missing="drop").fit().predict(x)).rank(pct=True)
    np.testing.assert_allclose(suggest._ranked_residuals(x, y), expected)
    assert np.isnan(suggest._ranked_residuals(x, 2 * X)).all()
    assert [np.isnan(suggest._ranked_residuals(x[:n], U[:n])).all() for n in (12, 13)] == [True, False]


@pytest.mark.parametrize(
    ("n_rows", "size", "counts"),
    [
        (N, 0.2, False),
        (N, 0.3, True),
        (N, 5, True),
        (N, 9, False),
        (40, 0.3, False),
        (40, 3, True),
        (30, 3, False),
    ],
)
def test_the_design_effect_is_kishs_on_the_anova_likeness(n_rows, size, counts):
    values = (U + size * V[UNIT])[:n_rows]
    f = stats.f_oneway(*values.reshape(-1, 10)).statistic
    expected = 1 + 9 * (f - 1) / (f + 9) if counts else 1
    candidate = UnitCandidate("site", UNIT[:n_rows], True, None)
    assert suggest._design_effect(candidate, values) == pytest.approx(expected)


def test_rows_that_share_an_amount_are_alike_only_beyond_its_curve():
    candidate, curve = UnitCandidate("dose", UNIT, False, UNIT + 50.0), 9 * (UNIT / 150 - 1) ** 4
    assert suggest._design_effect(candidate, U + curve) == 1
    left = sm.OLS(U + V[UNIT] + curve, np.vander(UNIT / 300, 5)).fit().resid
    f = stats.f_oneway(*left.reshape(-1, 10)).statistic * 299 / 295
    assert suggest._design_effect(candidate, U + V[UNIT] + curve) == pytest.approx(1 + 9 * (f - 1) / (f + 9))


@pytest.mark.parametrize(("n_rows", "counts"), [(19, False), (100, False), (200, True)])
def test_the_likeness_of_neighbours_is_the_first_autocorrelation(n_rows, counts):
    series, order = signal.lfilter([1], [1, -0.35], U[:n_rows]), np.argsort(V[:n_rows])
    expected = sm.tsa.acf(series)[1] * counts
    assert suggest._autocorrelation(order * 1.0, series[order]) == pytest.approx(expected)


@pytest.mark.parametrize("formula", [None, "y ~ x"])
@pytest.mark.parametrize(("memory", "roles"), [(0.15, {}), (0.28, {"time": "day"})])
def test_a_time_needs_a_memory_of_a_fifth(memory, roles, formula):
    data = pd.DataFrame({"x": X, "y": X + signal.lfilter([1], [1, -memory], U) / 9, "day": np.arange(N)})
    assert lc.suggest_roles(data, formula) == roles


def test_a_unit_that_is_named_as_one_beats_a_stronger_one_that_is_not():
    data = pd.DataFrame({"x": X, "y": U + V[UNIT] + 2 * Z[np.arange(N) % 30], "site": UNIT})
    data["batch"] = (np.arange(N) % 30).astype(str)
    assert lc.suggest_roles(data, "y ~ x") == {"unit": "site"}
    assert lc.suggest_roles(data.drop(columns="site").assign(y=data["y"] > 0)) == {"unit": "batch"}


@pytest.mark.parametrize(
    ("name", "is_text", "is_unit"),
    [
        ("company", False, True),
        ("YearsAtCompany", False, False),
        ("store", True, True),
        ("sub_grade", True, False),
    ],
)
def test_an_amount_or_a_scattered_class_is_no_unit(name, is_text, is_unit):
    rng = np.random.default_rng(5)
    codes = rng.integers(30, size=900)
    data = pd.DataFrame({"x": rng.normal(size=900), "y": rng.normal(size=30)[codes] + rng.normal(size=900)})
    data[name] = [f"k{code}" for code in codes] if is_text else codes
    assert lc.suggest_roles(data, "y ~ x") == ({"unit": name} if is_unit else {})


def shape_of(y, n_rows=N, formula="y ~ x + z", x=X):
    design = build_design(formula, pd.DataFrame({"y": y, "x": x, "z": Z}).head(n_rows))
    return shape.find_shape(design, 0.01), design


@pytest.mark.parametrize(
    ("y", "n_rows", "clauses"),
    [
        (X + U, N, []),
        (U + 0.045 * X**2, N, []),
        (U + 0.1 * X**2 + 0.2 * Z**2, N, ["the trend bends along z"]),
        (U + 0.095 * X**2, N, ["the trend bends along x"]),
        (U / 9 + X**2, 19, []),
        (U + 0.02 * U**2, N, []),
        (U + 0.05 * U**2, N, ["the noise is skewed, with a long tail of high values"]),
        (U - 0.06 * U**2, N, ["the noise is skewed, with a long tail of low values"]),
        (U - 0.06 * U**2, 150, []),
        (U * np.exp(0.04 * Z), N, []),
        (U * np.exp(0.09 * Z), N, ["the spread changes with z"]),
        (U * np.exp(0.09 * Z), 300, []),
        (U * (0.3 + np.abs(X)), 200, ["the spread changes with x"]),
    ],
    ids=range(13),
)
def test_a_departure_must_be_both_clear_and_large(y, n_rows, clauses):
    assert shape_of(y, n_rows)[0].clauses() == clauses


@pytest.mark.parametrize(("n_far", "n_rows", "is_heavy"), [(15, N, False), (36, N, True), (2, 100, False)])
def test_heavy_tails_are_over_one_row_in_a_hundred(n_far, n_rows, is_heavy):
    y = np.where(np.arange(N) < n_far, 3.6 * (-1) ** np.arange(N), U.clip(-2.5, 2.5))
    assert shape_of(y, n_rows)[0].has_heavy_tails == is_heavy


def test_skew_is_judged_by_the_third_moments_own_error():
    noise = U[:200] + 0.15 * U[:200] ** 2
    centred = noise - noise.mean()
    z = np.mean(centred**3) / stats.sem(centred**3 - 3 * centred.var() * centred, ddof=0)
    assert [shape._skew(noise, 2 * stats.norm.sf(z) * near) for near in (0.99, 1.01)] == [0, 1]
    assert shape._correlation(X, X + U) == pytest.approx(np.corrcoef(X, X + U)[0, 1])
    assert shape._tamed(np.arange(-100.0, 101) + 7, 1.2)[[0, 134, 200]] == pytest.approx([-1.2, 0.5, 1.2])


@pytest.mark.parametrize(
    ("y", "formula", "remedy"),
    [
        (np.exp(X / 3 + U / 2), "y ~ x", "log(y) ~ x"),
        (np.floor(np.exp(1 + U / 2)), "y ~ x", "log1p(y) ~ x"),
        (np.exp(U) - 1, "y ~ x", None),
        (20 + 2 * X + U * (1 + X / 5), "y ~ x", "log(y) ~ x"),
        (20 - 2 * X + U * (1 + X / 5), "y ~ x", None),
        (X**2 + U, "y ~ x", "y ~ x + I(x^2)"),
        (X**3 + U, "y ~ x + I(x^2)", "y ~ x + I(x^2) + I(x^3)"),
        (X**3 + U, "y ~ poly(x, 2)", None),
    ],
    ids=range(8),
)
def test_the_formula_that_would_mend_a_shape(y, formula, remedy):
    found, design = shape_of(y, formula=formula)
    assert getattr(found.remedy(design), "formula", None) == remedy


def test_the_rivals_quantiles_are_those_of_its_own_density():
    design = shape_of(X + np.exp(U / 2 + X / 4), 200)[1]
    rival = Rival.of(design, design.y)
    around = [rival.quantiles(share) for share in (0.8 - 1e-5, 0.8, 0.8 + 1e-5)]
    there = Rival(**vars(rival) | {"y": (around[1] - rival.origin) / rival.unit})
    np.testing.assert_allclose(np.exp(there.log_densities()), 2e-5 / (around[2] - around[0]), rtol=1e-5)
    assert np.mean(design.y < rival.quantiles(0.5)) == pytest.approx(0.5, abs=0.05)
