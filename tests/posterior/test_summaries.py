import numpy as np
import pandas as pd
import pytest
from scipy import special
from scipy.interpolate import make_smoothing_spline

import latentcore as lc
from latentcore import export, simulate
from latentcore.charts import posterior as charts
from latentcore.posterior.smooths import Spline
from tests.reference import REFERENCE


def medians(summary):
    return [np.median(summary.r2), np.median(summary.phi)]


@pytest.fixture(scope="module")
def known():
    """Draws around a known function, with a missing row and a repeated index."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.uniform(-2, 2, (600, 3)), columns=["a", "b", "c"]).assign(
        g=rng.choice(["p", "q"], 600), few=rng.integers(3, size=600)
    )
    truth = (np.sin(2 * table.a) + table.b * table.c + 2 * (table.g == "q") + table.few).to_numpy()
    table["y"] = truth + rng.normal(0, 0.5, 600)
    table.loc[3, "a"] = np.nan
    f = truth + rng.normal(0, 0.05, (50, 600))
    return lc.posterior_from_draws(
        "y ~ .", table.set_axis([1, 2] * 300), f=f, sigma=rng.uniform(0.45, 0.55, 50)
    )


@pytest.mark.parametrize("condition", [None, "b > 0.5"])
def test_a_linear_summary_is_a_regression_of_each_draw(known, condition):
    rows = np.ones(599, dtype=bool) if condition is None else known.design.x[:, 2] > 0.5
    x, y, f = known.design.x[rows], known.design.y[rows], known.f[:, rows]
    coefficients = np.linalg.lstsq(x, f.T)[0].T
    gamma = coefficients @ x.T
    for region in (condition, None if condition is None else known.data["b"] > 0.5):
        summary = known.summarize("linear", rows=region)
        np.testing.assert_allclose(summary.coefficient_draws, coefficients, atol=1e-8)
        np.testing.assert_allclose(summary.r2, 1 - ((f - gamma) ** 2).mean(axis=1) / f.var(axis=1))
        np.testing.assert_allclose(summary.phi, np.sqrt(((y - gamma) ** 2).mean(axis=1)) / known.sigma - 1)


def test_a_full_spline_basis_is_the_cubic_smoothing_spline():
    x = np.sort(np.random.default_rng(0).uniform(size=15))
    y, bends = np.sin(6 * x), Spline.through(x[:, None], 15)(x[:, None])
    z = np.column_stack([np.ones(15), x, bends])
    fitted = z @ np.linalg.solve(
        z.T @ z + np.diag([0, 0, *[12 * 1e-3] * 13]), z.T @ y
    )  # |r|^3 / 12 is the kernel
    np.testing.assert_allclose(fitted, make_smoothing_spline(x, y, lam=1e-3)(x), atol=1e-6)


def test_additive_summaries_recover_the_known_parts(known):
    ranking = known.rank_interactions()
    assert len(ranking.pairs) == 10
    assert ranking.pairs.iloc[0][["first", "second"]].tolist() == ["b", "c"]
    summary = known.summarize("additive", interactions=[("b", "c")])
    assert np.median(summary.r2) == pytest.approx(ranking.pairs["r2"].iloc[0])
    assert np.median(summary.r2) > 0.998
    curve, surface = summary.effects["a",], summary.effects["b", "c"]
    assert np.std(curve["estimate"] - np.sin(2 * curve["value"])) < 0.02
    assert np.std(surface["estimate"] - surface["value"] * surface["value_2"]) < 0.08
    assert "straight line: 'few'" in summary.warnings[0]
    assert {name[0] for name in known.summarize("additive").tree["condition"][1:]} == {"b", "c"}


def test_every_kind_of_summary_draws(known):
    summary = known.summarize("additive", interactions=[("a", "b", "c"), ("g", "a", "few")])
    assert len(summary.effects) == 5 + 6 + 2
    for names in summary.effects:
        assert charts.effect_chart(summary, names, third=1).data
    sparse = known.sparse_path().summary(2)
    assert [trace.name[:5] for trace in charts.coefficients_chart(sparse).data] == ["Summa", "Least", "Refit"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"rows": "a > 1.99"}, "The region has"),
        ({"rows": [True, False]}, "has 2 values"),
        ({"around": 4}, "Row 4 is not among"),
        ({"kind": "tree"}, "kind must be"),
        ({"interactions": [("a", "b")]}, "additive"),
        ({"kind": "additive", "interactions": [("a", "z")]}, "'z' is not one of"),
        ({"kind": "additive", "interactions": ["a", "b"]}, "two or three"),
        ({"terms": ["z"]}, "terms has 'z'"),
    ],
)
def test_refusals_name_the_cause(known, settings, cause):
    with pytest.raises(lc.InputError, match=cause):
        known.summarize(**settings)


def test_local_slopes_follow_the_surface_whatever_the_units():
    table = simulate.two_sigmoids(30).assign(y=lambda d: d.x1**2 + 0.1 * d.y)
    scope = {"source": table.assign(x1=table.x1 * 1e4, y=table.y * 1e4 + 1e7)}
    posterior = lc.fit_posterior("y ~ .", table, n_draws=100)
    for locations in ("observed", "generated"):
        summary = posterior.summarize(around=458, n_neighbours=40, locations=locations)
        assert summary.coefficients.loc["x1", "estimate"] == pytest.approx(
            2 * table["x1"].iloc[457], abs=0.15
        )
    exec(export.python_snippet(posterior.summarize("additive"), "data = source"), scope)  # noqa: S102
    assert medians(scope["result"]) == pytest.approx(medians(posterior.summarize("additive")), abs=0.01)


def test_section_4_1():
    posterior = lc.fit_posterior("y ~ .", lc.load_sample("two_sigmoids"))
    # From one simulated table to the next, R²γ has a spread of about 0.03.
    assert medians(posterior.summarize("linear")) == pytest.approx([0.76, 0.08], abs=0.03)
    assert medians(posterior.summarize("additive")) == pytest.approx([0.82, 0.06], abs=0.03)


@pytest.mark.slow
def test_intervals_cover_the_true_projection():
    covered = []
    for seed in range(60):
        table = simulate.two_sigmoids(12, seed=seed)
        truth = special.expit(2 * table.x1 + 2 * table.x2) + special.expit(table.x1 - 4 * table.x2)
        target = lc.fit_ols("y ~ .", table.assign(y=truth)).coefficients["estimate"]
        estimates = lc.fit_posterior("y ~ .", table, n_draws=400).summarize().coefficients
        covered += list((estimates["ci_low"] < target) & (target < estimates["ci_high"]))
    assert 0.9 <= np.mean(covered) <= 0.99


def test_us_crime():
    crime = lc.load_sample("us_crime")
    posterior = lc.fit_posterior(
        "y ~ .", np.log(crime.drop(columns="So")).assign(So=crime["So"]), model="horseshoe"
    )
    path = posterior.sparse_path()
    assert set(path.steps["terms"][3]) == {"Po1", "Ineq", "Ed", "Prob"}
    assert path.suggested_size == 6
    # Woody et al. give round figures. Each must lie within the middle half of our draws.
    for draws, published in ((path.r2[5], 0.95), (path.phi[5], 0.05)):
        assert np.quantile(draws, 0.25) < published < np.quantile(draws, 0.75)
    assert medians(path.summary()) == pytest.approx(path.steps.iloc[5][["r2", "phi"]].tolist())
    assert posterior.diagnostics["r_hat"].max() < 1.02


@pytest.mark.slow
@pytest.mark.reference
def test_california():
    tracts = pd.read_csv(REFERENCE / "california_housing.csv")
    formula = "log(median_house_value) ~ log(median_household_income) + log(population)"
    formula += " + median_rooms + longitude + latitude"
    posterior = lc.fit_posterior(formula, tracts, n_draws=200)
    assert posterior.r_squared >= 0.82
    published = [
        ("linear", None, 0.66, 0.57),
        ("additive", None, 0.76, 0.40),
        ("additive", [("longitude", "latitude")], 0.81, 0.35),
    ]
    for kind, interactions, r2, phi in published:
        assert medians(posterior.summarize(kind, interactions=interactions)) == [
            pytest.approx(r2, abs=0.04),
            pytest.approx(phi, abs=0.08),
        ]
    assert posterior.rank_interactions().pairs.iloc[0, :2].tolist() == ["longitude", "latitude"]
    income = [
        posterior.summarize(rows=tracts["county"] == name).coefficients.iloc[1]
        for name in ("Los Angeles", "Fresno", "San Francisco")
    ]
    assert income[2]["ci_high"] < min(income[0]["ci_low"], income[1]["ci_low"])
