"""The flexible models for a yes or no."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from scipy import special
from sklearn.gaussian_process import GaussianProcessClassifier, kernels

import latentcore as lc
from benchmarks.predictions import ADDITIVE, INTERACTING, yes_no_table
from latentcore.inference.links import log_losses
from latentcore.posterior import gp_logit
from latentcore.posterior.kernel import Kernel


@pytest.fixture(scope="module")
def additive():
    data = yes_no_table(ADDITIVE["straight"], 0).assign(x2=lambda table: np.where(table["x2"] > 0, "a", "b"))
    return data, lc.fit_posterior("y ~ .", data, n_draws=300)


def test_the_mode_and_the_rows_left_out_are_those_of_scikit_learns_classifier():
    data = yes_no_table(INTERACTING["a product"], 0, 120)
    x, y = data.drop(columns="y").to_numpy(copy=True), np.arange(120) % 2 * 1.0
    x[:, 0] += y  # half say yes, so that both are centred on log odds of 0
    process, turned = gp_logit._condition(Kernel(2.0, 1.0, np.full(3, 1.5), np.ones(3)), x, y, 0)
    twin = GaussianProcessClassifier(2.0 * kernels.RBF(1.5) + kernels.DotProduct(1.0), optimizer=None)
    mean, variance = process.moments(turned, 1.0)
    np.testing.assert_allclose(special.expit(mean), twin.fit(x, y).base_estimator_.pi_, atol=1e-3)
    unseen = [twin.fit(np.delete(x, k, 0), np.delete(y, k)).predict_proba(x[[k]])[0, 1] for k in range(8)]
    np.testing.assert_allclose(gp_logit._left_out_in_turn(mean, variance, y)[:8], unseen, atol=0.02)


def test_a_straight_truth_gives_the_logistic_regression_and_its_marginal_effects(additive):
    data, posterior = additive
    twin = smf.logit("y ~ x0 + x1 + x2", data.assign(y=1 * (data["y"] == "yes"))).fit(disp=0)
    summary, order = posterior.summarize(), [1, 2, 0]
    np.testing.assert_allclose(summary.ols["estimate"].iloc[1:], twin.params.iloc[1:].iloc[order], rtol=1e-5)
    effects = summary.coefficients["in_probability"].iloc[1:]
    np.testing.assert_allclose(effects, twin.get_margeff(dummy=True).margeff[order], atol=0.02)
    assert f"rises by {100 * effects['x0']:.1f} percentage points" in summary.findings[-1]
    assert posterior.check["held_out_log_loss"].to_numpy() == pytest.approx(
        -twin.llf / 1_000 + 0.004, abs=0.004
    )
    np.testing.assert_allclose(posterior.predict(data.head(9))["fit"], twin.predict(data.head(9)), atol=0.08)
    assert posterior.link.unit == "log odds" and posterior.yes_level == summary.yes_level == "yes"


def test_phi_is_the_widening_of_the_hidden_score_and_curves_are_average_rates(additive):
    data, posterior = additive
    summary, x = posterior.summarize(), posterior.design.x
    missed = ((posterior.f - summary.coefficient_draws.to_numpy() @ x.T) ** 2).mean(axis=1)
    np.testing.assert_allclose(summary.phi, np.sqrt(1 + missed / (np.pi**2 / 3)) - 1, atol=1e-8)
    for point in posterior.summarize("additive").effects["x0",].iloc[[25, 55]].itertuples():
        average = posterior.predict(data.assign(x0=point.value))["fit"].mean()
        assert point.probability_low < point.in_probability == pytest.approx(average, abs=0.02)


def test_a_varying_slope_is_averaged_over_the_rows_in_probability(additive):
    data, posterior = additive
    for point in (
        posterior.summarize("additive", slope_of="x0", along="x1").slope_curve.iloc[[20, 45]].itertuples()
    ):
        low, high = (
            posterior.predict(data.assign(x0=data["x0"] + step, x1=point.value))["fit"]
            for step in (-0.1, 0.1)
        )
        assert point.in_probability == pytest.approx((high - low).mean() / 0.2, abs=0.015)


def test_effects_that_add_in_log_odds_are_no_interaction_and_a_product_is(additive):
    assert additive[1].rank_interactions().pairs["p_adjusted"].min() > 0.05
    posterior = lc.fit_posterior("y ~ .", yes_no_table(INTERACTING["a product"], 0, 500), n_draws=100)
    ranking = posterior.rank_interactions()
    assert ranking.claims["interaction"] and ranking.pairs.loc[0, ["first", "second"]].tolist() == [
        "x0",
        "x1",
    ]
    assert "points" in lc.html_report([posterior, posterior.summarize("additive", slope_of="x0", along="x1")])


def test_barts_probit_predicts_probabilities():
    pytest.importorskip("stochtree")
    data, unseen = (yes_no_table(ADDITIVE["straight"], seed, 600) for seed in (0, 1))
    posterior = lc.fit_posterior("y ~ .", data, model="bart", n_draws=60)
    y, truth = (unseen["y"] == "yes").to_numpy(), special.expit(1.5 * unseen["x0"] + unseen["x1"])
    assert log_losses(y, posterior.predict(unseen)["fit"]).mean() < log_losses(y, truth).mean() + 0.05
    assert posterior.summarize().coefficients.loc["x0", "in_probability"] == pytest.approx(
        1.5 * np.mean(truth * (1 - truth)), abs=0.05
    )


def test_the_horseshoe_says_that_it_does_not_suit():
    posterior = lc.fit_posterior(
        "y ~ .", yes_no_table(ADDITIVE["straight"], 0, 80), model="horseshoe", n_draws=20
    )
    assert "does not suit a yes/no outcome" in posterior.headline and posterior.link is None
