"""Predictions for new rows, from every model that can make them."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import latentcore as lc
from benchmarks.predictions import coverage, crossing_lines
from latentcore import simulate
from latentcore.inference.mixtures import mixture_interval
from tests import calls


def test_a_mixtures_interval_leaves_the_right_share_in_each_tail():
    weights, means, scales = np.array([[[0.9], [0.1]], [[0.0], [6.0]], [[1.0], [0.2]]])
    ends = mixture_interval(weights, means, scales, 0.9)[:, 0]
    np.testing.assert_allclose(
        (weights * stats.norm.cdf(ends, means, scales)).sum(axis=0), [0.05, 0.95], atol=1e-7
    )


def test_one_group_has_the_prediction_interval_of_least_squares():
    data = crossing_lines(0, 15).assign(z=np.arange(15))
    expected = smf.ols("y ~ x + z", data).fit().get_prediction(data).summary_frame(0.2)
    for fit in (lc.fit_dogr("y ~ x + z", data, n_components=1), lc.fit_ols("y ~ x + z", data)):
        np.testing.assert_allclose(
            fit.predict_interval(data, 0.8), expected[["mean", "obs_ci_lower", "obs_ci_upper"]], rtol=1e-6
        )


def test_an_interval_spans_both_of_two_crossing_lines_and_no_more():
    fit = lc.fit_dogr("y ~ x", crossing_lines(0), n_components=2)
    assert 0.93 < coverage(fit, crossing_lines(1, 4_000)) < 0.97
    # A Gaussian with the mixture's variance would reach to 7.9.
    far = fit.predict_interval(pd.DataFrame({"x": [2.0]})).iloc[0]
    assert (far["low"], far["high"]) == pytest.approx((-4.82, 4.82), abs=0.25)


def test_a_flexible_models_interval_covers_new_rows():
    data, unseen = simulate.hidden_interaction(300), simulate.hidden_interaction(1_500, seed=1)
    ends = lc.fit_posterior("y ~ x1 + x2 + x3", data, n_draws=200).predict_interval(unseen, 0.8)
    assert 0.75 < unseen["y"].between(ends["low"], ends["high"]).mean() < 0.85


@pytest.mark.parametrize("name", ["fit_ols", "fit_logistic", "fit_dogr", "fit_posterior"])
def test_each_doubtful_row_is_told_and_the_others_are_predicted(name):
    x, noise, y = np.random.default_rng(0).normal(size=(3, 120))
    data = pd.DataFrame({"x": x, "z": x + noise / 5, "kind": list("ab") * 60, "y": x + y, "high": x + y > 0})
    fit = calls.call(name, data, formula=f"{'high' if name == 'fit_logistic' else 'y'} ~ x + z + kind")
    new = pd.DataFrame(
        {"x": [0, 9, 1.5, None, 0], "z": [0, 0, -1.5, 0, 0], "kind": list("aabaq")}, list("rrstu")
    )
    if name == "fit_dogr":
        fit = lc.fit_dogr("y ~ x + z + kind", data, max_vif=None, n_components=1)
    table = lc.predict_rows(fit, new)
    assert table["note"].tolist() == [
        "",
        "x is above any in the data.",
        "No row in the data has such a mix of values.",
        "x is missing.",
        "The model has not seen 'q' in kind.",
    ]
    assert (
        table.index.equals(new.index) and (table["low"] < table["high"]).tolist() == [True] * 3 + [False] * 2
    )
    assert lc.predict_rows(fit, new.tail(1))["estimate"].isna().all()
    with pytest.raises(lc.InputError, match="lack 'z' and 'kind'"):
        lc.predict_rows(fit, new[["x"]])


def test_claimed_groups_come_with_each_rows_likeliest():
    data = lc.load_sample("pasta_bmi")
    fit = lc.fit_dogr("bmi ~ pasta_calories", data, n_components=3)
    table = lc.predict_rows(fit, fit.means)
    assert table["component"].tolist() == [1, 2, 3] and table["probability"].between(0.5, 1).all()
    with pytest.raises(lc.InputError, match="can predict"):
        lc.predict_rows(lc.find_outliers("bmi ~ pasta_calories", data), data)
