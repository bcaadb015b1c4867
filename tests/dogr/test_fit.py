import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import adjusted_rand_score

import latentcore as lc
from latentcore import simulate
from latentcore.dogr import entry, search
from tests.reference import REFERENCE

BILLS = "bill_depth_mm ~ bill_length_mm"


def slopes(fit, term="x"):
    return fit.coefficients.xs(term, level="term")


def test_penguins_are_three_species_with_the_opposite_trend(penguins):
    fit = lc.fit_dogr(BILLS, penguins)
    assert fit.n_components == 3
    assert fit.log_likelihood == pytest.approx(-1634.2, abs=0.05)
    assert adjusted_rand_score(penguins["species"][fit.labels.index], fit.labels) >= 0.9
    assert len(fit.reversals) == 3
    assert (fit.reversals["estimate"] > 0).all()
    assert "falls by 0.0850 for each unit of bill_length_mm, but within each of the 3" in fit.findings[0]
    assert fit.cross_table(penguins, "species").sum().tolist() == [151, 68, 123]


def test_the_z_test_is_the_papers(penguins):
    fit = lc.fit_dogr(BILLS, penguins, n_components=3)
    by_group, pooled = (
        slopes(fit, "bill_length_mm"),
        lc.fit_ols(BILLS, penguins).coefficients.loc["bill_length_mm"],
    )
    z = (by_group["estimate"] - pooled["estimate"]) / np.sqrt(
        by_group["std_error"] ** 2 + pooled["std_error"] ** 2
    )
    np.testing.assert_allclose(by_group["p_vs_pooled"], 2 * stats.norm.sf(z.abs()))


def test_prediction_weights_lines_by_the_density_of_x(penguins):
    fit = lc.fit_dogr(BILLS, penguins, n_components=3, tol=1e-13)
    x, shares = penguins["bill_length_mm"].dropna().to_numpy(), fit.memberships.to_numpy()
    mean = x @ shares / shares.sum(axis=0)
    sd = np.sqrt(((x[:, None] - mean) ** 2 * shares).sum(axis=0) / shares.sum(axis=0))
    new = np.array([35.0, 45.0, 55.0, np.nan])
    weights = shares.mean(axis=0) * stats.norm.pdf(new[:, None], mean, sd)
    intercept, slope = fit.coefficients["estimate"].to_numpy().reshape(3, 2).T
    expected = (weights * (intercept + slope * new[:, None])).sum(axis=1) / weights.sum(axis=1)
    np.testing.assert_allclose(fit.predict(pd.DataFrame({"bill_length_mm": new})), expected, rtol=1e-5)
    assert np.isfinite(fit.predict(pd.DataFrame({"bill_length_mm": [1e6]}))).all()


def test_one_component_is_least_squares(penguins):
    formula = "body_mass_g ~ sex + bill_depth_mm"
    fit, plain = lc.fit_dogr(formula, penguins, n_components=1), lc.fit_ols(formula, penguins)
    np.testing.assert_allclose(fit.predict(penguins), plain.predict(penguins)["fit"], rtol=1e-8)
    np.testing.assert_allclose(fit.coefficients.iloc[:, :6], plain.coefficients)


def test_units_and_index_do_not_matter(penguins):
    fit = lc.fit_dogr(BILLS, penguins, ridge=2.0)
    changed = penguins.assign(
        bill_length_mm=penguins.bill_length_mm * 1e6 + 1e9, bill_depth_mm=penguins.bill_depth_mm / 1e6
    )
    other = lc.fit_dogr(BILLS, changed.set_axis(["same"] * 344), ridge=2.0)
    np.testing.assert_allclose(other.memberships, fit.memberships, atol=1e-5)
    np.testing.assert_allclose(
        slopes(other, "bill_length_mm")["p_value"], slopes(fit, "bill_length_mm")["p_value"], rtol=1e-3
    )
    assert other.row_columns()["component"].isna().tolist() == penguins["bill_depth_mm"].isna().tolist()


@pytest.mark.parametrize("n_lines", [2, 3, 4])
def test_long_thin_lines_are_recovered(n_lines):
    table = simulate.thin_lines(n_lines=n_lines, seed=n_lines)
    assert adjusted_rand_score(table["line"], lc.fit_dogr("y ~ x", table).labels) > 0.99


def test_parallel_lines_are_predicted_as_in_the_paper():
    fit, new = lc.fit_dogr("y ~ x", simulate.parallel_lines()), simulate.parallel_lines(seed=1)
    assert fit.n_components == 2
    assert np.sqrt(np.mean((fit.predict(new) - new["y"]) ** 2)) == pytest.approx(
        255, abs=5
    )  # paper: 257 +- 4
    assert "not clearly different" in fit.findings[1]


def test_a_category_informs_membership_and_enters_the_regression():
    rng = np.random.default_rng(0)
    group, x = rng.integers(2, size=3000), rng.normal(size=3000)
    is_b = rng.random(3000) < np.where(group, 0.8, 0.1)
    y = np.where(group, 6 - x - 2 * is_b, x + is_b) + rng.normal(0, 0.5, 3000)
    fit = lc.fit_dogr("y ~ x + c", pd.DataFrame({"x": x, "y": y, "c": np.where(is_b, "b", "a")}))
    order = np.argsort(-slopes(fit)["estimate"].to_numpy())
    np.testing.assert_allclose(slopes(fit, "c[b]")["estimate"].iloc[order], [1, -2], atol=0.15)
    np.testing.assert_allclose(fit.means["c[b]"].iloc[order], [0.1, 0.8], atol=0.03)
    assert fit.selection.loc[2, "n_parameters"] == 2 * (2 + 1 + 3 + 2) - 1
    expected = (0.1 * 1 + 0.8 * 4) / 0.9
    assert fit.predict(pd.DataFrame({"x": [0.0], "c": ["b"]})).item() == pytest.approx(expected, abs=0.15)


def test_ridge_is_the_usual_penalty_on_standardised_slopes():
    table = simulate.one_line(100)
    plain = lc.fit_ols("y ~ x", table).coefficients.loc["x", "estimate"]
    assert slopes(lc.fit_dogr("y ~ x", table, n_components=1, ridge=100))["estimate"].item() == pytest.approx(
        plain / 2
    )


def test_pruning_names_what_it_dropped_and_spares_powers():
    table = simulate.one_line(300).assign(near=lambda d: d.x + np.random.default_rng(5).normal(0, 0.1, 300))
    fit = lc.fit_dogr("y ~ x + near", table, n_components=1)
    assert fit.dropped == {"near": pytest.approx(1 / (1 - table.x.corr(table.near) ** 2))}
    assert "'near' (VIF" in fit.warnings[0]
    assert len(fit.predict(table[["x"]])) == 300
    assert not lc.fit_dogr("y ~ x + near", table, n_components=1, max_vif=None).dropped
    assert not lc.fit_dogr("y ~ poly(x, 3)", table.assign(x=table.x + 10), n_components=1).dropped


def test_many_rows_are_searched_on_a_sample_and_fitted_on_all(monkeypatch):
    table = simulate.regression_mixture(3000, 2, 3, seed=4)
    exact = lc.fit_dogr("y ~ x1 + x2", table)
    monkeypatch.setattr(search, "SEARCH_ROWS", 500)
    monkeypatch.setattr(entry, "_SELECTION_ROWS", 1500)
    sampled = lc.fit_dogr("y ~ x1 + x2", table)
    assert sampled.log_likelihood == pytest.approx(exact.log_likelihood, abs=0.05)
    assert "random 1,500 rows" in " ".join(sampled.warnings)


@pytest.mark.slow
def test_intervals_cover_on_overlapping_components():
    covered = []
    for seed in range(150):
        fit = lc.fit_dogr("y ~ x", simulate.overlapping_lines(seed=seed), n_components=2, n_starts=2)
        by_group = slopes(fit).sort_values("estimate")
        covered += list((by_group["ci_low"] < [-0.5, 1]) & (by_group["ci_high"] > [-0.5, 1]))
    assert 0.92 <= np.mean(covered) <= 0.98


@pytest.mark.slow
def test_a_skewed_predictor_makes_groups_but_no_reversal():
    fits = [lc.fit_dogr("y ~ x", simulate.one_line(skewed=True, seed=seed), n_starts=4) for seed in range(12)]
    assert all(fit.n_components > 1 and fit.reversals.empty for fit in fits)
    assert sum("values of x are clumped, flat or skewed" in fit.findings[1] for fit in fits) >= 10


def test_a_yes_no_outcome_is_not_split_by_its_own_values():
    admissions = lc.load_sample("berkeley_admissions")
    assert lc.fit_dogr("admitted ~ gender", admissions).n_components == 1
    forced = lc.fit_dogr("admitted ~ gender", admissions, n_components=4)
    assert forced.reversals.empty
    assert not forced.claims["groups"] and forced.components["outcome_mean"].between(0.2, 0.6).all()


def test_a_typo_is_named_and_no_verdict_is_claimed(penguins):
    penguins.loc[0, "bill_depth_mm"] = 187
    fit = lc.fit_dogr(BILLS, penguins)
    assert "BIC prefers" not in fit.findings[0]
    assert "Check 'bill_depth_mm' in row 1." in fit.warnings[1]


def test_components_that_only_mirror_a_rating_scale_are_no_groups():
    rng = np.random.default_rng(0)
    x = rng.integers(1, 6, 400)
    fit = lc.fit_dogr("y ~ x", pd.DataFrame({"x": x, "y": x + rng.normal(size=400)}))
    assert (fit.n_components, fit.claims["groups"]) == (5, False)


def test_progress_rises_and_can_cancel(penguins):
    seen = []
    lc.fit_dogr(BILLS, penguins, progress=lambda fraction, message: seen.append(fraction))
    assert seen == sorted(seen)
    assert seen[-1] == 1

    def cancel(fraction, message):
        if fraction > 0.05:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lc.fit_dogr(BILLS, penguins, progress=cancel)


@pytest.mark.reference
class TestPublishedData:
    def test_wine(self):
        wine = pd.read_csv(REFERENCE / "wine_quality.csv").drop(columns="color")
        fit = lc.fit_dogr("quality ~ .", wine, n_components=4)
        assert list(fit.dropped) == ["density"]
        assert fit.log_likelihood / len(wine) >= -9.55
        fold = np.random.default_rng(0).permutation(len(wine)) % 5
        errors = [
            lc.fit_dogr("quality ~ .", wine[fold != k], n_components=4).predict(wine[fold == k])
            - wine.quality[fold == k]
            for k in range(5)
        ]
        assert np.sqrt(np.mean(pd.concat(errors) ** 2)) <= 0.725
        assert "still falling at 3" in " ".join(lc.fit_dogr("quality ~ .", wine, max_components=3).warnings)

    def test_tone(self):
        fit = lc.fit_dogr("tuned ~ stretchratio", pd.read_csv(REFERENCE / "tone.csv"), n_components=2)
        assert fit.log_likelihood == pytest.approx(48.1, abs=0.05)
        np.testing.assert_allclose(slopes(fit, "stretchratio")["estimate"], [0.04, 1.00], atol=0.005)

    def test_nyc_sales(self):
        sales = pd.read_csv(REFERENCE / "nyc_sales.csv")
        fit = lc.fit_dogr("sale_price ~ . - borough - year_built", sales, n_components=4)
        assert np.isfinite(fit.coefficients.astype(float)).all(axis=None)
        assert np.isfinite(fit.components).all(axis=None)
        assert fit.components["size"].min() > 100
        assert fit.components["residual_sd"].min() > 10_000
        assert "held at its floor" in " ".join(fit.warnings)
