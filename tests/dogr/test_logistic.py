"""Logistic components, against statsmodels, a plain likelihood and planted groups."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from scipy import optimize, special, stats

import latentcore as lc
from benchmarks.predictions import GROUPS, ONE_CURVE, yes_no_table

APART = GROUPS["opposite slopes, apart in a second predictor"]


@pytest.fixture(scope="module")
def planted():
    data = yes_no_table(APART, 0)
    return data, lc.fit_dogr("y ~ .", data, n_starts=5)


def test_two_groups_with_opposite_slopes_are_found_and_told_in_points(planted):
    data, fit = planted
    assert fit.n_components == 2 and fit.claims["groups"] and fit.claims["slopes differ"]
    slopes = fit.coefficients.xs("x0", level="term").sort_values("estimate")
    assert ((slopes["estimate"] - [-2, 2]).abs() < 3 * slopes["std_error"]).all()
    for (group, slope), truth in zip(slopes.iterrows(), (-2, 2), strict=True):
        log_odds = fit.design.x @ fit.coefficients.loc[group, "estimate"]
        steepness = np.average(stats.logistic.pdf(log_odds), weights=fit.memberships[group])
        assert slope["in_probability"] == pytest.approx(slope["estimate"] * steepness)
        assert (fit.labels == group).corr(truth * data["x1"] > 0) > 0.9
    assert f"{100 * slopes['in_probability'].max():+.1f} percentage points" in " ".join(fit.findings)
    assert fit.yes_level == "yes" and fit.classify(data).tolist() == fit.labels.tolist()
    assert "log odds" in lc.html_report(fit)


def test_the_fit_and_its_errors_are_those_of_the_plain_likelihood():
    data = yes_no_table(GROUPS["one slope, which the whole table hides"], 1, 4_000)
    data["x0"] -= np.sign(data["x0"])  # so that the groups overlap, and membership is uncertain
    fit, x, y = (
        lc.fit_dogr("y ~ x0", data, n_components=2, tol=1e-10),
        data["x0"].to_numpy(),
        data["y"] == "yes",
    )

    def log_likelihood(theta):
        intercept, slope, mean, spread = theta[:8].reshape(4, 2, 1)
        joint = stats.norm.pdf(x, mean, spread) * special.expit(
            (2 * y.to_numpy() - 1) * (intercept + slope * x)
        )
        return np.log([theta[8], 1 - theta[8]] @ joint).sum()

    lines = fit.coefficients["estimate"].unstack()
    spreads = np.sqrt(fit.mixture.covariances[:, 1, 1]) * x.std()
    theta = np.array(
        [*lines["Intercept"], *lines["x0"], *fit.means["x0"], *spreads, fit.components["share"][1]]
    )
    assert log_likelihood(theta) == pytest.approx(fit.log_likelihood)
    curvature = optimize.approx_fprime(
        theta, lambda at: optimize.approx_fprime(at, log_likelihood, 1e-5), 1e-4
    )
    errors = np.sqrt(np.diag(np.linalg.inv(-curvature)))
    # The weak prior pulls a little, and the table takes the sandwich's error where that is larger.
    np.testing.assert_allclose(fit.coefficients.xs("x0", level="term")["std_error"], errors[2:4], rtol=0.15)
    assert (
        -optimize.minimize(lambda at: -log_likelihood(at), theta, method="Nelder-Mead").fun
        < fit.log_likelihood + 0.2
    )


def test_one_component_is_the_logistic_regression_whatever_the_codes():
    data = yes_no_table(ONE_CURVE["straight"], 0).assign(y=lambda table: 1 + (table["y"] == "yes"))
    fit, twin = lc.fit_dogr("y ~ x0", data, max_components=2), smf.logit("I(y - 1) ~ x0", data).fit(disp=0)
    np.testing.assert_allclose(
        fit.coefficients[["estimate", "std_error"]].T, [twin.params, twin.bse], rtol=1e-5
    )
    assert fit.coefficients["in_probability"].iloc[1] == pytest.approx(twin.get_margeff().margeff[0])
    expected = twin.get_prediction(data.head()).summary_frame()[["predicted", "ci_lower", "ci_upper"]]
    np.testing.assert_allclose(fit.predict_interval(data.head()), expected, atol=0.01)


def test_the_pieces_of_a_step_beat_a_smooth_curve_but_are_no_groups():
    fit = lc.fit_dogr("y ~ .", yes_no_table(ONE_CURVE["a step"], 0), n_components=2)
    assert fit.contest.p_value < 0.05 and fit.contest.overlap and not any(fit.claims.values())
    assert "overlap too much" in " ".join(fit.findings) and "One smooth curve" in lc.html_report(fit)


def test_clumps_that_share_one_bent_curve_are_no_groups():
    data = yes_no_table(lambda a, b, c, side: ([a + 3 * side], (a + 3 * side) ** 2 / 6 - 1.5), 0)
    fit = lc.fit_dogr("y ~ .", data, n_components=2)
    assert not fit.contest.overlap and not fit.claims["groups"]
