import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import linalg

import latentcore as lc
from latentcore import simulate
from latentcore.inference import covariance
from tests.reference import REFERENCE


@pytest.mark.parametrize(
    ("sample", "formula", "expected"),
    [
        ("sleep_study", "reaction_ms ~ days", [10.467286, 1.545789, 17]),
        ("beer_tax", "deaths_per_10k ~ beer_tax", [0.364605, 0.129791, 5.20691]),
        ("beer_tax", "deaths_per_10k ~ beer_tax + state", [-0.655875, 0.303011, 8.30921]),
    ],
)
def test_units_give_what_clubsandwich_gives(sample, formula, expected):
    """R's coef_test(lm(...), "CR2"), with Satterthwaite's degrees of freedom."""
    fit = lc.fit_ols(formula, lc.load_sample(sample), **lc.samples()[sample].roles)
    assert fit.coefficients.iloc[1][["estimate", "std_error", "df"]].tolist() == pytest.approx(
        expected, rel=1e-4
    )


def test_weights_and_units_together_equal_the_full_matrices():
    table = simulate.with_roles("units", 120).assign(w=np.random.default_rng(1).uniform(0.2, 4, 120))
    fit = lc.fit_ols("y ~ x + d2", table, unit="site", weights="w")
    root = np.sqrt(table["w"].to_numpy())
    x = np.column_stack([np.ones(120), table[["x", "d2"]]]) * root[:, None]
    residual_maker = np.eye(120) - x @ np.linalg.pinv(x)
    loadings = np.zeros((12, 120))
    for site in range(12):
        rows = slice(10 * site, 10 * site + 10)
        adjusted = np.linalg.inv(linalg.sqrtm(residual_maker[rows, rows])) @ np.linalg.pinv(x)[1, rows]
        loadings[site] = adjusted @ residual_maker[rows]
    between = (loadings * root**2) @ loadings.T
    expected = [np.linalg.norm(loadings @ (table["y"] * root)), between.trace() ** 2 / np.sum(between**2)]
    assert fit.coefficients.loc["x", ["std_error", "df"]].tolist() == pytest.approx(expected)


def test_weights_alone_are_weighted_least_squares_with_hc2_in_any_units():
    table = simulate.with_roles("weights")
    plain = sm.WLS(table["y"], sm.add_constant(table["x"]), table["sampling_weight"]).fit()
    scaled = table.assign(sampling_weight=table["sampling_weight"] * 1e6)
    for errors, expected in (("classical", plain.HC2_se), ("hc3", plain.HC3_se)):
        fit = lc.fit_ols("y ~ x", scaled, weights="sampling_weight", standard_errors=errors)
        np.testing.assert_allclose(fit.coefficients[["estimate", "std_error"]].T, [plain.params, expected])
        assert (fit.n_rows, fit.r_squared) == (300, pytest.approx(plain.rsquared))
        assert fit.coefficients["df"].max() < 150


@pytest.mark.reference
def test_the_health_survey():
    survey = pd.read_csv(REFERENCE / "health_survey.csv")
    weighted, plain = lc.fit_ols("hlth ~ hi", survey, weights="perweight"), lc.fit_ols("hlth ~ hi", survey)
    assert weighted.coefficients.loc["hi"].tolist()[:2] == pytest.approx([0.3506, 0.0245], abs=5e-5)
    assert plain.coefficients.loc["hi", "estimate"] == pytest.approx(0.3288, abs=5e-5)
    assert lc.suggest_roles(survey) == {"weights": "perweight"}


def test_the_simpler_covariance_for_many_units_is_nearly_the_same(monkeypatch):
    table = simulate.with_roles("units", 4_000)
    corrected = lc.fit_ols("y ~ x", table, unit="site").coefficients
    monkeypatch.setattr(covariance, "_MOST_CORRECTED_CLUSTERS", 0)
    np.testing.assert_allclose(
        lc.fit_ols("y ~ x", table, unit="site").coefficients[["std_error", "df"]],
        corrected[["std_error", "df"]],
        rtol=0.01,
    )


def test_time_follows_the_column_and_not_the_order_of_rows():
    table = simulate.with_roles("time")
    dates = (pd.Timestamp("2020-01-01") + pd.to_timedelta(table["day"], unit="D")).astype(str)
    in_order = lc.fit_ols("y ~ x", table, time="day").coefficients
    shuffled = lc.fit_ols("y ~ x", table.assign(day=dates).sample(frac=1, random_state=0), time="day")
    pd.testing.assert_frame_equal(shuffled.coefficients, in_order)
    pd.testing.assert_frame_equal(
        lc.fit_ols("y ~ x", table.assign(b=table["day"] // 25), unit="b").coefficients, in_order
    )


def test_time_beside_units_adds_only_what_units_share():
    def error(table, **roles):
        return lc.fit_ols("y ~ 1", table, **roles).coefficients["std_error"].item()

    panel = simulate.with_roles("panel", 1_200)
    shocks = panel.assign(y=panel["y"] + 10 * np.random.default_rng(0).normal(size=60)[panel["day"]])
    assert error(shocks, unit="site", time="day") > 3 * error(shocks, unit="site")
    sleep = lc.load_sample("sleep_study")
    both = lc.fit_ols("reaction_ms ~ days", sleep, unit="subject", time="days")
    assert both.coefficients.loc["days", "std_error"] == pytest.approx(1.545789)


def test_a_term_that_rests_on_one_unit_gets_no_standard_error():
    table = simulate.with_roles("units").assign(treated=lambda t: t["site"] == 3)
    fit = lc.fit_ols("y ~ x + treated", table, unit="site")
    assert fit.coefficients["std_error"].isna().tolist() == [False, False, True]
    assert "single unit" in fit.warnings[0]


@pytest.mark.parametrize("kind", ["units", "time", "panel", "weights"])
def test_the_scans_errors_are_close_to_the_fits(kind):
    table = simulate.with_roles(kind, 600)
    step = table["d3"].map({"a": 0, "b": 1, "c": 2})
    table = table.assign(x=table["x"] + 2 * step, y=table["y"] - 5 * step)
    roles = simulate.ROLES[kind]
    row = lc.scan_paradoxes(table, outcome="y", predictors=["x"], by=["d3"], **roles).paradoxes.iloc[0]
    for formula, part in (("y ~ x", "pooled"), ("y ~ x + d3", "within")):
        fit = lc.fit_ols(formula, table, **roles).coefficients.loc["x"]
        classical = lc.fit_ols(formula, table).coefficients.loc["x", "std_error"]
        assert row[f"{part}_slope"] == pytest.approx(fit["estimate"])
        assert row[f"{part}_se"] == pytest.approx(max(fit["std_error"], classical), rel=0.12)


def test_weights_with_units_are_cr2_on_rows_scaled_by_the_root_of_their_weight():
    i = np.arange(60)
    x = np.sin(i * 1.7)
    table = pd.DataFrame(
        {"x": x, "y": x + np.cos(i * i * 0.9) + np.sin(i // 6 * 2.3), "w": 1 + i * 7 % 5, "g": i // 6}
    )
    error = lc.fit_ols("y ~ x", table, weights="w", unit="g").coefficients.loc["x", "std_error"]
    # clubSandwich 0.5.8, for lm(s * y ~ 0 + s + s * x) with s = sqrt(w).
    # For lm(y ~ x, weights = w) it gives 0.147852655.
    assert error == pytest.approx(0.147159743, abs=1e-9)
