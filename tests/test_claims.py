"""Each guard on a claim: the method's own rule is fooled, the claim is not, and true findings stay."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import latentcore as lc
from benchmarks import claims
from benchmarks.worlds import world
from latentcore import simulate
from latentcore.charts import dogr as dogr_charts
from latentcore.design import build_design
from latentcore.inference.rival import Rival, log_noise_density
from tests.reference import REFERENCE


def reference(name):
    return pd.read_csv(REFERENCE / f"{name}.csv")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "claim", "kind", "n_seeds"),
    [
        ("dogr", "DoGR: groups", "skewed", 5),
        ("dogr", "DoGR: groups", "flat x", 8),
        ("dogr", "DoGR: groups", "ratings", 5),
        ("dogr", "DoGR: slopes differ", "bend", 8),
        ("slgf", "SLGF: spread", "skewed", 20),
        ("outliers", "Outliers: outliers", "skewed", 10),
        ("outliers", "Outliers: outliers", "uneven", 10),
        ("interaction", "Flexible model: interaction", "uneven", 8),
    ],
)
def test_a_guard_stops_what_the_methods_own_rule_would_claim(method, claim, kind, n_seeds):
    made, unguarded = np.sum(
        [claims.METHODS[method](world(kind, seed))[claim] for seed in range(n_seeds)], axis=0
    )
    assert made <= 1
    assert unguarded >= 3


@pytest.mark.slow
@pytest.mark.parametrize(
    "truth",
    [truth for truth in claims.TRUTHS if "overlap" not in truth.setting],
    ids=lambda truth: truth.setting,
)
def test_a_true_claim_is_still_made(truth):
    assert sum(claims.METHODS[truth.method](truth.make(seed))[truth.claim][0] for seed in range(3)) >= 2


@pytest.mark.parametrize("shape", [(0.05, 0.0, 0.01), (0.8, 1.5, 0.01), (0.3, -0.5, 1.0)])
def test_the_rivals_noise_is_a_density_with_one_peak_and_the_right_gradient(shape):
    def value(u, parameters=shape):
        return log_noise_density(np.atleast_1d(u), np.array(parameters))[0]

    assert integrate.quad(lambda u: np.exp(value(u)[0]), -np.inf, np.inf)[0] == pytest.approx(1)
    u = np.linspace(-1.2, 3, 200)
    _, by_u, by_shape = log_noise_density(u, np.array(shape))
    assert np.count_nonzero(np.diff(np.sign(by_u))) == 1
    np.testing.assert_allclose(by_u, (value(u + 1e-6) - value(u - 1e-6)) / 2e-6, rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(
        by_shape,
        optimize.approx_fprime(shape, lambda parameters: value(u, parameters).sum()),
        rtol=1e-3,
        atol=1e-2,
    )


def test_the_rivals_noise_is_johnsons_su():
    tail, skew, u = 0.7, 0.9, np.linspace(-2, 5, 30)
    scale = 1 / (tail * np.cosh(skew))
    expected = stats.johnsonsu.logpdf(u, -skew / tail, 1 / tail, -np.sinh(skew) * scale, scale)
    np.testing.assert_allclose(log_noise_density(u, np.array([tail, skew, 1e-6]))[0], expected)


@pytest.mark.parametrize("kind", ["skewed", "skewed x", "bend"])
def test_the_rivals_band_holds_its_share(kind):
    design = build_design("y ~ x", world(kind, 0, n_rows=4_000))
    rival, is_high = Rival.of(design, design.y), design.x[:, 1] > 0.5
    for share in (0.05, 0.5, 0.95):
        assert np.mean((design.y < rival.quantiles(share))[is_high]) == pytest.approx(share, abs=0.035)


@pytest.mark.parametrize(
    ("sample", "formula", "column"),
    [
        ("penguins", "bill_depth_mm ~ bill_length_mm", "species"),
        ("pasta_bmi", "bmi ~ pasta_calories", "fitness"),
        ("parallel_lines", "y ~ x", "line"),
    ],
)
def test_real_groups_are_claimed_and_named_after_their_column(sample, formula, column):
    fit = lc.fit_dogr(formula, lc.load_sample(sample))
    assert (fit.claims["groups"], fit.matching_column) == (True, column)
    assert column in " ".join(fit.findings)


def test_one_population_gets_its_cause_a_remedy_and_a_band():
    houses = lc.load_sample("windsor_housing").rename(columns={"price": "price ~ $"})
    fit = lc.fit_dogr("`price ~ $` ~ lotsize", houses)
    assert fit.n_components > 1
    assert not any(fit.claims.values())
    assert "skewed" in fit.findings[1]
    assert fit.remedy.formula == "log(`price ~ $`) ~ lotsize"
    assert [trace.name for trace in dogr_charts.one_population(fit).data] == [
        "90% of one population",
        "Rows",
        "Its median",
    ]
    assert lc.fit_dogr("y ~ x", world("bend", 0), n_components=2).remedy.formula == "y ~ x + I(x^2)"


@pytest.mark.reference
def test_groups_on_published_tables():
    assert lc.fit_dogr("tuned ~ stretchratio", reference("tone")).claims["slopes differ"]
    assert not lc.fit_dogr("salary ~ yrs.since.phd", reference("salaries")).claims["groups"]
    piled = lc.fit_dogr("re78 ~ treat", reference("job_training"))
    assert (piled.claims["groups"], piled.contest.pile) == (False, 0)


def test_unequal_spread_is_claimed_for_sprays_and_doubted_for_one_wild_row():
    settings = {"effect_factor": "spray", "variance_factor": "spray"}
    formulas, sprays = ["count ~ 1", "count ~ spray", "count ~ group"], lc.load_sample("insect_sprays")
    assert lc.select_schemes(formulas, sprays, **settings).claims == {"effects": True, "spread": True}
    noise = np.random.default_rng(0).normal(size=72) + 12 * (np.arange(72) == 0)
    wild = lc.select_schemes(formulas, sprays.assign(count=noise), **settings)
    assert wild.variance_grouping_probability > 0.95
    assert not any(wild.claims.values())
    assert "a few extreme rows would look the same" in wild.findings[2]


@pytest.mark.parametrize("method", ["interval", "robust"])
@pytest.mark.parametrize(("sample", "formula"), [("hbk", "Y ~ ."), ("stars", "log_light ~ .")])
def test_masked_outliers_are_claimed_under_either_method(sample, formula, method):
    result = lc.find_outliers(formula, lc.load_sample(sample), method=method)
    assert result.claims["outliers"]
    assert result.headline.startswith("The robust method flags")
    assert "heavy tails" in " ".join(result.findings)


def test_a_tail_gets_a_transform_and_a_gross_error_in_it_is_still_found():
    table = simulate.one_line(300).assign(y=lambda t: np.exp(t["y"]))
    tail = lc.find_outliers("y ~ x", table, method="robust")
    assert (tail.claims["outliers"], tail.remedy.formula) == (False, "log(y) ~ x")
    table.loc[9, "y"] = 9_999
    assert lc.find_outliers("y ~ x", table, method="robust").headline.startswith("Row 10 lies far outside")


@pytest.mark.reference
def test_the_published_rule_is_distrusted_first_when_it_eats_the_table():
    assert (
        "cannot be trusted: it removes 69%"
        in lc.find_outliers("re78 ~ treat", reference("job_training")).headline
    )


def five_fold_error(formula, table, outcome):
    folds, errors = np.random.default_rng(7).permutation(len(table)) % 5, []
    for fold in range(5):
        fit = lc.fit_posterior(formula, table[folds != fold], n_draws=100)
        errors += list(fit.predict(table[folds == fold])["fit"] - table.loc[folds == fold, outcome])
    return np.sqrt(np.mean(np.square(errors)))


def test_on_linear_data_the_process_does_not_beat_least_squares():
    table = simulate.linear_model(200, 3)
    fit = lc.fit_posterior("y ~ .", table, n_draws=100)
    assert fit.check["held_out_rmse"].iloc[0] == pytest.approx(five_fold_error("y ~ .", table, "y"), rel=0.1)
    assert "better than" not in fit.headline
    assert not fit.sigma_warnings


@pytest.mark.reference
def test_an_overfitted_sigma_is_flagged_on_every_summary():
    fit = lc.fit_posterior("medv ~ .", reference("boston"), n_draws=100)
    assert fit.check["held_out_rmse"].iloc[0] > 2.8
    assert "φγ is overstated" in fit.summarize().warnings[0]


def test_the_hidden_interaction_keeps_its_pair():
    ranking = lc.fit_posterior("y ~ .", lc.load_sample("hidden_interaction"), n_draws=100).rank_interactions()
    assert ranking.claims["interaction"]
    assert ranking.pairs.iloc[0][["first", "second", "supported"]].tolist() == ["x1", "x2", True]


@pytest.mark.parametrize("n_falling", [300, 500])
def test_a_group_that_goes_the_other_way_is_found(n_falling):
    rng = np.random.default_rng(0)
    x, falls = rng.normal(size=1_000), np.arange(1_000) < n_falling
    table = pd.DataFrame(
        {"x": x, "y": np.where(falls, -x, x) / 2 + rng.normal(size=1_000), "g": np.where(falls, "a", "b")}
    )
    result = lc.scan_paradoxes(table, outcome="y", predictors=["x"])
    assert result.claims == {"reversal": False, "opposite group": True}
    (row,) = result.opposite_groups.itertuples()
    plain = lc.fit_ols("y ~ x", table[table["g"] == row.group]).coefficients.loc["x"]
    assert row.slope == pytest.approx(plain["estimate"])
    assert f"where g is {row.group}" in result.headline
    centred = (x - x[table["g"] == row.group].mean())[table["g"] == row.group]
    p = 2 * stats.t.sf(abs(row.slope / row.std_error), 2 * np.sum(centred**2) ** 2 / np.sum(centred**4))
    assert row.p_adjusted >= 2 * p * (1 - 1e-6)


def test_opposite_groups_are_corrected_for_the_groups_tried():
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(30):
        x, group = rng.normal(size=600), rng.integers(12, size=(600, 6))
        table = (
            pd.DataFrame(group)
            .add_prefix("g")
            .assign(x=x, y=3 * x * (group[:, 0] == 0) + rng.normal(size=600))
        )
        alarms += lc.scan_paradoxes(table, outcome="y", predictors=["x"], by=["g0"]).claims["opposite group"]
    assert alarms <= 2


@pytest.mark.reference
def test_an_ideal_cut_costs_less_overall_and_more_at_equal_carat():
    result = lc.scan_paradoxes(reference("diamonds"))
    first = result.paradoxes.iloc[0]
    assert first[["outcome", "predictor", "level", "by", "kind"]].tolist() == [
        "price",
        "cut",
        "Ideal",
        "carat",
        "reversal",
    ]
    assert first["pooled_slope"] == pytest.approx(-791, abs=1)
    assert "cut is Ideal" in result.headline


def test_another_measure_of_the_outcome_comes_last_and_never_leads(penguins):
    again = penguins["bill_depth_mm"] + np.random.default_rng(0).normal(0, 0.45, len(penguins))
    result = lc.scan_paradoxes(penguins.assign(again=again), outcome="bill_depth_mm")
    is_again = (result.paradoxes[["predictor", "by"]] == "again").any(axis=1)
    assert is_again.any()
    assert is_again.is_monotonic_increasing
    assert is_again.equals(result.paradoxes["is_proxy"].rename(None))
    assert "again" not in re.findall(r"\w+", " ".join(result.findings))


def test_could_be_chance_names_the_weak_slope():
    result = lc.scan_paradoxes(lc.load_sample("beer_tax"), outcome="deaths_per_10k", unit="state")
    assert result.paradoxes["weak_slope"].iloc[0] == "within"
    assert result.explain(0).evidence.startswith("The evidence for it is weak: the reversed trend could")


def test_cooks_distance_tells_a_level_from_a_slope():
    table = simulate.one_line(400).assign(g=np.arange(400) % 4 == 0)
    shifted, tilted = (
        lc.mine_subgroups("y ~ x", table.assign(y=table["y"] + change * table["g"]), n_null=19).headline
        for change in (3, 3 * table["x"])
    )
    assert "higher than the overall fit predicts" in shifted
    assert "for each unit of x" not in shifted
    assert "for each unit of x" in tilted
