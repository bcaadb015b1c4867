"""Each correction by its exact value, so that none can be dropped unnoticed."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.stats import multivariate

import latentcore as lc
from latentcore import simulate
from latentcore.inference.covariance import wald_test
from latentcore.inference.solve import least_squares
from latentcore.ols.outliers.robust import _outside
from latentcore.ols.outliers.subsets import SubsetFit
from latentcore.posterior.projection import Sums, Target, choose_penalty, project
from latentcore.posterior.support import pair_p_values
from latentcore.slgf.evidence import weigh
from latentcore.trend.estimates.scores import p_of_maximum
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


@pytest.mark.parametrize("quality", ["slope_difference", "cook", "sign_change"])
def test_null_data_restores_what_leverage_took_from_each_residual(quality):
    rng = np.random.default_rng(3)
    table = pd.DataFrame({"x": np.arange(40) % 5 == 0, "g": np.arange(40) % 2 == 0, "y": rng.normal(size=40)})
    table["y"] += table["x"] * (
        0.3 - np.polyfit(table["x"] * 1.0, table["y"], 1)[0]
    )  # weak, so a sign can flip
    result = lc.mine_subgroups("y ~ x", table, quality=quality, terms=["x"], depth=1, min_size=10, n_null=5)
    x = np.column_stack([np.ones(40), table["x"]])
    hat = x @ np.linalg.pinv(x)
    fitted = hat @ table["y"].to_numpy()
    restored = (table["y"].to_numpy() - fitted) / np.sqrt(1 - np.diag(hat))
    signs = [2.0 * np.random.default_rng([0, run]).integers(2, size=40) - 1 for run in range(5)]
    expected = [
        max(
            0,
            *(
                emm_twin.quality(quality, x, fitted + restored * flips, rows, [1])
                for rows in (table["g"], ~table["g"])
            ),
        )
        for flips in signs
    ]
    np.testing.assert_allclose(result.null_qualities, np.sort(expected), rtol=2e-3)


def test_icl_adds_twice_the_entropy_of_the_memberships():
    fit = lc.fit_dogr("y ~ x", simulate.overlapping_lines(300), n_components=2)
    entropy = stats.entropy(fit.memberships, axis=1).sum()
    assert entropy > 20
    assert (fit.selection["icl"] - fit.selection["bic"]).item() == pytest.approx(2 * entropy)


@pytest.mark.parametrize(
    "table", [simulate.overlapping_lines(300), simulate.one_line(300)], ids=["won", "lost"]
)
def test_the_contest_of_groups_is_one_sided(table):
    contest = lc.fit_dogr("y ~ x", table, n_components=2).contest
    assert contest.p_value == pytest.approx(stats.t.sf(contest.ratio, 299))


def test_the_test_of_spread_is_about_medians():
    table = simulate.one_way(4, 15).assign(y=lambda t: np.exp(t["y"]))
    anova = lc.select_schemes(["y ~ f"], table, variance_factor="f").anova
    distance = (table["y"] - table.groupby("f")["y"].transform("median")).abs()
    expected = stats.f_oneway(*(values for _, values in distance.groupby(table["f"])))
    assert anova.iloc[-1][["f_statistic", "p_value"]].tolist() == pytest.approx(list(expected))


@pytest.mark.parametrize(("max_groups", "charge"), [(2, 15), (3, 2 * 15)])
def test_a_split_pays_for_its_rivals_and_for_each_number_of_groups(max_groups, charge):
    table = simulate.one_way(5, 20, shift=1.2)
    result = lc.select_schemes(["y ~ 1", "y ~ group"], table, effect_factor="f", max_groups=max_groups)
    assert result.models.loc[0, "effect_scheme"] == "{L01,L02}{L03,L04,L05}"
    alone = lc.fit_ols("y ~ split", table.assign(split=table["f"] < "L03"), standard_errors="hc3")
    p_value = weigh(result.study, result.codes)["effects"].p_value
    assert p_value / alone.coefficients["p_value"].iloc[1] == pytest.approx(charge)


def test_phi_at_generated_locations_is_what_new_outcomes_would_give():
    x, sigma = np.linspace(-1, 1, 101), np.array([0.5, 2.0])
    f = np.outer([1.0, 3.0], x**2)
    target = Target.of(f, None, sigma)
    phi = project(target, Sums.of(target, x[:, None])).phi
    np.testing.assert_allclose(phi, np.sqrt(f.var(axis=1) + sigma**2) / sigma - 1)


@pytest.mark.parametrize("n_rows", [100, 2_000])
def test_the_smoothing_penalty_is_the_one_with_the_least_gcv(n_rows):
    rng = np.random.default_rng(0)
    columns = rng.normal(size=(n_rows, 8))
    columns -= columns.mean(axis=0)
    f = columns @ rng.normal(size=8) * n_rows**-0.5 + rng.normal(size=n_rows)
    target = Target.of(f[None], None, np.ones(1))

    def gcv(penalty):
        smoother = np.linalg.solve(columns.T @ columns + penalty * np.eye(8), columns.T)
        residuals = target.mean - columns @ (smoother @ target.mean)
        return residuals @ residuals / (n_rows - 1 - np.trace(smoother @ columns)) ** 2

    _, chosen = choose_penalty(target, Sums.of(target, columns), np.zeros(8, dtype=int), np.array([-5.0]))
    best = min(n_rows * np.geomspace(1e-3, 1e2, 500), key=gcv)
    assert chosen[0] == pytest.approx(best, rel=0.05)


def test_a_useless_pair_costs_the_summary_nothing():
    """It would if the additive summary were left rough, and only smoothed once a pair is added."""
    pairs = lc.fit_posterior("y ~ .", simulate.hidden_interaction(400), n_draws=100).rank_interactions().pairs
    assert pairs["gain"].min() > -0.005


def test_an_interaction_pays_for_the_pairs_tried():
    table = simulate.hidden_interaction(150)
    curved = lc.fit_posterior(
        "y ~ x1 + x2 + x3", table.assign(y=table.y + 0.5 * table.x1 * table.x2), n_draws=50
    )
    best = curved.rank_interactions().pairs.iloc[0]
    pair = [curved.inputs.find(best["first"]), curved.inputs.find(best["second"])]
    assert best["p_adjusted"] / pair_p_values(curved.design, [], [pair]).item() == pytest.approx(3)


def test_least_squares_is_judged_on_rows_left_out_one_at_a_time():
    table = simulate.one_line(1_000, skewed=True)
    posterior = lc.fit_posterior("y ~ x", table, n_draws=20)
    assert "each row left out" in posterior.findings[1]
    press = smf.ols("y ~ x", table).fit().get_influence().resid_press
    assert posterior.check.loc["least squares", "held_out_rmse"] == pytest.approx(np.sqrt(np.mean(press**2)))


def outside_the_robust_band(x, y, kept):
    design = np.column_stack([np.ones(len(x)), x])
    fit = least_squares(design, y, has_intercept=True)
    subset = SubsetFit(design, y, True, fit, fit.basis(design))
    subset.move_to(kept)
    return _outside(subset, 0.95, 0.0)[0]


def test_a_kept_row_is_judged_by_a_fit_without_it():
    rng = np.random.default_rng(0)
    for x, y in rng.normal(size=(30, 2, 10)):
        studentized = sm.OLS(y, sm.add_constant(x)).fit().get_influence().resid_studentized_external
        expected = np.abs(studentized) > stats.t.ppf(0.975, 7)
        assert outside_the_robust_band(x, y, np.ones(10, dtype=bool)).tolist() == expected.tolist()


@pytest.mark.parametrize(("share_of_limit", "is_outside"), [(0.99, False), (1.01, True)])
def test_a_kept_row_gets_the_allowance_for_trimming_too(share_of_limit, is_outside):
    x, y = np.random.default_rng(0).normal(size=(2, 20))
    frame = sm.OLS(y[:15], sm.add_constant(x[:15])).fit().get_prediction([1.0, x[15]]).summary_frame().iloc[0]
    cut = stats.norm.ppf(0.5 + 16 / 20 / 2)
    limit = (frame["obs_ci_upper"] - frame["mean"]) / stats.truncnorm.std(-cut, cut)
    y[15] = frame["mean"] + share_of_limit * limit
    assert outside_the_robust_band(x, y, np.arange(20) < 16)[15] == is_outside


@pytest.mark.parametrize(("share_of_limit", "is_outside"), [(0.99, False), (1.01, True)])
def test_a_removed_row_is_judged_by_its_prediction_interval(share_of_limit, is_outside):
    x, y = np.random.default_rng(0).normal(size=(2, 19))
    frame = sm.OLS(y, sm.add_constant(x)).fit().get_prediction([1.0, 6.0]).summary_frame().iloc[0]
    cut = stats.norm.ppf(0.5 + 19 / 20 / 2)
    limit = (frame["obs_ci_upper"] - frame["mean"]) / stats.truncnorm.std(-cut, cut)
    far = frame["mean"] + share_of_limit * limit
    assert outside_the_robust_band(np.append(x, 6.0), np.append(y, far), np.arange(20) < 19)[-1] == is_outside


def in_three_groups(within, between):
    """The slope is `within` in each group, and each group lies `between` above the last."""
    table = one_reversal(0)
    group = np.arange(240) % 3
    return table.assign(y=table["y"] + (within - 0.3) * (table["x"] - 2 * group) + (2 + between) * group)


def test_a_reversal_is_as_weak_as_its_pooled_slope():
    table = in_three_groups(within=1.0, between=-1.05)
    row = lc.scan_paradoxes(table, outcome="y", predictors=["x"], by=["g"]).paradoxes.iloc[0]
    centred = table["x"] - table["x"].mean()
    df = min(2 * (centred**2).sum() ** 2 / (centred**4).sum(), 238)
    assert within_p(table) < 1e-20 < row.q_value
    assert row.q_value == pytest.approx(2 * stats.t.sf(abs(row.pooled_slope / row.pooled_se), df))


def test_a_trend_vanishes_only_if_it_is_credibly_under_half():
    table = in_three_groups(within=0.0, between=1.6)
    row = lc.scan_paradoxes(table, outcome="y", predictors=["x"], by=["g"]).paradoxes.iloc[0]
    centred = table["x"] - table.groupby("g")["x"].transform("mean")
    df = 2 * (centred**2).sum() ** 2 / (centred**4).sum()
    assert row.kind == "vanishes"
    expected = stats.t.cdf((row.within_slope - row.pooled_slope / 2) / row.within_se, df)
    assert row.q_value / expected == pytest.approx(1)


def test_a_joint_test_on_few_clusters_is_hotellings():
    sample = np.random.default_rng(0).normal(0.5, 1.0, (8, 3))
    p_value = wald_test(sample.mean(axis=0), np.cov(sample.T) / 8, np.full(3, 7.0))[1]
    assert p_value == pytest.approx(multivariate.test_mvmean(sample).pvalue)


def test_errors_on_very_many_units_allow_for_their_number():
    table = simulate.one_line(1_200).assign(person=np.arange(1_200) // 2)
    errors = lc.fit_ols("y ~ x", table, unit="person").coefficients["std_error"]
    uncorrected = smf.ols("y ~ x", table).fit(
        cov_type="cluster", cov_kwds={"groups": table["person"], "use_correction": False}
    )
    np.testing.assert_allclose(errors, uncorrected.bse * np.sqrt(600 / 599), rtol=1e-9)


def test_the_observed_maximum_counts_among_the_null_draws():
    maxima = np.arange(1.0, 20.0)
    assert [p_of_maximum(largest, maxima, 5) for largest in (1.0, 18.0, 19.0)] == [20 / 20, 3 / 20, 2 / 20]


def test_one_column_that_reverses_a_trend_pays_for_the_columns_tried(penguins):
    formula = "bill_depth_mm ~ bill_length_mm"
    rows = penguins.dropna().iloc[::3]
    result = lc.check_trend(formula, rows)
    alone = lc.check_trend(formula, rows, columns=["species"]).answer.p_value
    assert "at the same species" in result.headline
    assert result.checks.loc["confounding", "p_value"] == max(
        result.crude.p_value, alone * len(result.shares)
    )


def test_the_range_of_units_slopes_holds_eight_in_ten():
    rng = np.random.default_rng(0)
    person, x = np.arange(12_000) // 60, np.tile(np.linspace(-1, 1, 60), 200)
    slopes = stats.norm.ppf((np.arange(200) + 0.5) / 200, 5.0, 2.0)
    table = pd.DataFrame({"person": person, "x": x, "y": slopes[person] * x + rng.normal(size=12_000)})
    told = lc.check_trend("y ~ x", table, unit="person").checks.loc["units", "summary"]
    ends = [float(end) for end in re.findall(r"\+([\d.]+\d)", told)]
    assert ends == pytest.approx(
        np.quantile(slopes, [0.1, 0.9]), abs=0.1
    )  # the noise moves each by about 0.03


def test_a_unit_whose_predictor_hardly_varies_does_not_hide_that_slopes_differ():
    rng = np.random.default_rng(0)
    person = np.arange(600) // 20
    x = rng.normal(size=600) * np.where(person < 15, 1.0, 0.01)
    table = pd.DataFrame(
        {"person": person, "x": x, "y": (1 + 0.4 * (-1) ** person) * x + rng.normal(size=600)}
    )
    with_all, with_telling = (
        lc.check_trend("y ~ x", rows, unit="person").checks.loc["units", "p_value"]
        for rows in (table, table[person < 15])
    )
    assert np.log(with_all) == pytest.approx(np.log(with_telling), rel=0.1)


def test_a_groups_slope_beside_controls_pays_their_degrees_of_freedom():
    rng = np.random.default_rng(0)
    x, controls = rng.normal(size=60), rng.normal(size=(60, 10))
    y = x + rng.normal(size=60) / (1 + 4 * x**2)  # so that the classical error is the larger
    table = pd.DataFrame(controls).add_prefix("c").assign(x=x, y=y, g=np.arange(60) // 30)
    row = (
        lc.check_trend(f"y ~ x + {' + '.join(table.columns[:10])}", table)
        .groups.query("column == 'g'")
        .iloc[0]
    )
    expected = sm.OLS(y[:30], sm.add_constant(np.column_stack([x, controls])[:30])).fit()
    left = sm.OLS(x[:30], sm.add_constant(controls[:30])).fit().resid
    margin = stats.t.ppf(0.975, min(2 * np.sum(left**2) ** 2 / np.sum(left**4), 18)) * expected.bse[1]
    assert (row["slope"], row["ci_low"]) == pytest.approx((expected.params[1], expected.params[1] - margin))
