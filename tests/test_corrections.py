"""Each correction by its exact value, so that none can be dropped unnoticed."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import latentcore as lc
from latentcore import simulate
from tests.emm import twin as emm_twin
from tests.paradox import twin as scan_twin


def one_reversal(n_noise):
    rng = np.random.default_rng(0)
    group = np.arange(240) % 3
    x = rng.normal(size=240)
    table = pd.DataFrame({"x": x + 2 * group, "y": 0.3 * x - 2 * group + rng.normal(size=240)})
    return table.assign(
        g=np.array(list("abc"))[group], **{f"n{j}": rng.normal(size=240) for j in range(n_noise)}
    )


def within_p(table):
    """Two-sided, on the degrees of freedom that the predictor's kurtosis leaves."""
    slope, error = scan_twin.slopes(table, "y", "x", "g")[2:]
    centred = table["x"] - table.groupby("g")["x"].transform("mean")
    return 2 * stats.t.sf(abs(slope / error), 2 * (centred**2).sum() ** 2 / (centred**4).sum())


def test_the_scans_p_values_are_two_sided():
    table = one_reversal(0)
    result = lc.scan_paradoxes(table, outcome="y", predictors=["x"], by=["g"])
    assert result.n_tested == 1
    assert result.paradoxes["q_value"].item() == pytest.approx(within_p(table), rel=1e-6)


def test_the_scan_pays_for_triples_that_showed_nothing():
    table = one_reversal(6)
    result = lc.scan_paradoxes(table, outcome="y", predictors=["x"])
    assert result.n_tested == 7
    assert result.paradoxes["q_value"].item() == pytest.approx(7 * within_p(table), rel=1e-6)


def test_dogr_corrects_reversals_for_the_number_of_groups():
    fit = lc.fit_dogr("bmi ~ pasta_calories", simulate.pasta_bmi((10, 10, 10), seed=32), n_components=3)
    slopes = fit.coefficients.xs("pasta_calories", level="term").sort_values("p_value")
    # All are under 1%, but Holm's second step doubles 0.52%.
    assert slopes["p_value"].tolist() == pytest.approx([0.000622, 0.005216, 0.007212], rel=0.01)
    assert slopes["reversal"].tolist() == [True, False, False]


def test_dogr_corrects_slope_differences_for_the_number_of_slopes():
    fit = lc.fit_dogr("y ~ x1 + x2 + x3", simulate.regression_mixture(300, 3, 2), n_components=2)
    table = fit.tables["slope differences"].sort_values("p_value")
    expected = np.minimum(np.maximum.accumulate(table["p_value"] * [3, 2, 1]), 1)
    np.testing.assert_allclose(table["p_adjusted"], expected)
    assert table["p_value"].min() > 0


def test_the_linear_summarys_interval_holds_95_percent_of_draws():
    table = simulate.one_line(50)
    slopes = np.linspace(0, 1, 201)
    posterior = lc.posterior_from_draws("y ~ x", table, f=np.outer(slopes, table["x"]), sigma=1.0)
    interval = posterior.summarize().coefficients.loc["x", ["ci_low", "ci_high"]]
    assert interval.tolist() == pytest.approx([0.025, 0.975])


def test_the_robust_band_allows_for_the_trimming():
    result = lc.find_outliers("Y ~ .", lc.load_sample("hbk"), method="robust")
    cut = stats.norm.ppf(0.5 + 65 / 75 / 2)
    t = stats.t.isf(0.8 * 0.05 / 75 / 2, 61)
    assert result.after.n_rows == 65
    assert result.steps[-1].reach == pytest.approx(t * result.after.sigma / stats.truncnorm.std(-cut, cut))


def test_null_data_restores_what_leverage_took_from_each_residual():
    rng = np.random.default_rng(3)
    table = pd.DataFrame({"x": np.arange(40) % 5 == 0, "g": np.arange(40) % 2 == 0, "y": rng.normal(size=40)})
    result = lc.mine_subgroups("y ~ x", table, quality="slope_difference", depth=1, min_size=10, n_null=5)
    x = np.column_stack([np.ones(40), table["x"]])
    hat = x @ np.linalg.pinv(x)
    fitted = hat @ table["y"].to_numpy()
    restored = (table["y"].to_numpy() - fitted) / np.sqrt(1 - np.diag(hat))
    signs = [2.0 * np.random.default_rng([0, run]).integers(2, size=40) - 1 for run in range(5)]
    expected = [
        emm_twin.quality("slope_difference", x, fitted + restored * flips, table["g"], [1]) for flips in signs
    ]
    np.testing.assert_allclose(result.null_qualities, np.sort(expected), rtol=2e-3)
