"""The answer, its error and its shares against statsmodels; the scales; and the designs."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import latentcore as lc
from benchmarks.worlds import CONFOUNDED, confounded_world
from latentcore.charts import trend as charts


def levelled(n=900, seed=0):
    """Background in levels, so that the terms held equal are known: a and b move both x and y."""
    rng = np.random.default_rng(seed)
    a, b, c = rng.integers(4, size=n), rng.integers(3, size=n), rng.integers(2, size=n)
    x = 0.5 * a + (b == 1) + rng.normal(size=n)
    y = 0.5 * x + a - 2.0 * (b == 1) + c + rng.normal(size=n) * (1 + c)
    return pd.DataFrame({"x": x, "y": y, "a": a.astype(str), "b": b.astype(str), "c": c})


def noise(n, k, seed=0):
    return np.random.default_rng(seed).standard_normal((k, n))


def test_the_slope_its_error_and_the_shares_are_gelbachs():
    data = levelled()
    result, twin = lc.check_trend("y ~ x", data), smf.ols("y ~ x + a + b + c", data).fit(cov_type="HC2")
    crude = smf.ols("y ~ x", data).fit(cov_type="HC2")
    for ours, fit in ((result.answer, twin), (result.crude, crude)):
        assert (ours.estimate, ours.std_error) == pytest.approx((fit.params["x"], fit.bse["x"]))
        assert (ours.low, ours.high) == pytest.approx(
            tuple(fit.conf_int().loc["x"]), abs=0.02 * ours.std_error
        )
    for name in "abc":
        own = [term.startswith(name) for term in twin.params.index]
        part = twin.model.exog[:, own] @ twin.params[own]
        assert result.shares[name] == pytest.approx(np.polyfit(data["x"], part, 1)[0])
    assert result.shares.sum() == pytest.approx(result.crude.estimate - result.answer.estimate)
    assert (result.answer.scale, result.answer.per, result.answer.level, result.answer.yes) == (
        "difference",
        "unit",
        None,
        None,
    )


def test_what_the_other_answer_would_do_is_the_fit_without_that_column():
    data = levelled()
    result = lc.check_trend("y ~ x", data)
    without = lc.check_trend("y ~ x", data, after=["a"]).answer.estimate
    assert result.standing.loc["a", "otherwise"] == pytest.approx(without)
    assert result.ask("a") == (
        "Compare rows that are alike in a?",
        f"Our guess: yes. With “no”, the slope would be about {without:+.3g}.",
    )


def test_a_control_of_many_levels_is_absorbed_with_its_share():
    data = levelled(1_300).assign(shop=np.random.default_rng(1).integers(500, size=1_300).astype(str))
    data = data.assign(x=data["x"] + data["shop"].astype(int) % 3, y=data["y"] + data["shop"].astype(int) % 3)
    result = lc.check_trend("y ~ x + shop", data)
    twin = smf.ols("y ~ x + shop + a + b + c", data).fit()
    assert result.answer.estimate == pytest.approx(twin.params["x"])
    own = twin.params.index.str.startswith("shop")
    assert result.shares["shop"] == pytest.approx(
        np.polyfit(data["x"], twin.model.exog[:, own] @ twin.params[own], 1)[0]
    )


def test_a_gap_in_a_rate_is_the_logits_average():
    data = levelled().assign(x=lambda t: (t.x > 1) * 1, y=lambda t: np.where(t.y > 2, "yes", "no"))
    result = lc.check_trend("y ~ x", data)
    twin = smf.logit("z ~ x + a + b + c", data.assign(z=(data["y"] == "yes") * 1)).fit(disp=0)
    rates = [twin.predict(data.assign(x=x)).mean() for x in (0, 1)]
    assert result.answer.estimate == pytest.approx(rates[1] - rates[0], rel=1e-6)
    assert result.levels["like_for_like"].tolist() == pytest.approx(rates, rel=1e-6)
    assert result.shares.sum() == pytest.approx(result.crude.estimate - result.answer.estimate)
    assert (result.answer.level, result.answer.against, result.answer.yes) == (1, 0, "yes")


def test_near_twins_share_one_sensible_share():
    z, e, u = noise(2_000, 3)
    age = np.round(45 + 8 * z)
    data = pd.DataFrame({"x": z + e, "y": z + u, "age": age, "square": age**2})
    shares = lc.check_trend("y ~ x", data).shares
    assert shares.tolist() == pytest.approx([0.25, 0.25], abs=0.05)


def test_counts_give_the_answer_of_repeated_rows():
    data = levelled(200).assign(n=np.random.default_rng(1).integers(1, 5, 200))
    ours = lc.check_trend("y ~ x", data, counts="n")
    twin = lc.check_trend("y ~ x", data.loc[data.index.repeat(data["n"])].drop(columns="n"))
    assert (ours.answer.low, ours.answer.high) == pytest.approx((twin.answer.low, twin.answer.high))


def test_pairs_give_the_paired_t_test():
    person, first, second = noise(12, 3)
    data = pd.DataFrame(
        {"y": [*(5 * person + first), *(5 * person + second + 1)], "drug": ["a"] * 12 + ["b"] * 12}
    )
    result = lc.check_trend("y ~ drug", data.assign(person=[*range(12)] * 2), unit="person", randomised=True)
    twin = stats.ttest_rel(second + 1, first)
    assert (result.answer.low, result.answer.high) == pytest.approx(tuple(twin.confidence_interval()))
    assert (result.answer.p_value, result.verdict) == (pytest.approx(twin.pvalue), "holds")


def test_a_panel_holds_units_and_periods_equal():
    data, roles = confounded_world("panel", 0)
    result = lc.check_trend("y ~ x", data, columns=[], **roles)
    twin = smf.ols("y ~ x + C(shop) + C(year)", data).fit()
    assert result.answer.estimate == pytest.approx(twin.params["x"])
    assert (result.verdict, set(result.shares.index), result.questions) == (
        "explained away",
        {"shop", "year"},
        [],
    )
    assert "shop" not in lc.check_trend("y ~ x", data, columns=[], after=["shop"], **roles).shares


def test_a_series_holds_its_trend_and_seasons_equal():
    data, roles = confounded_world("series", 0)
    result = lc.check_trend("y ~ x", data, **roles)
    assert result.verdict == "explained away"
    assert "trend and seasons" in result.standing.loc["month", "reason"]
    assert abs(result.answer.estimate) < 0.15 < 0.4 < result.crude.estimate


def test_a_trend_along_time_itself_keeps_only_the_seasons():
    data, roles = confounded_world("series", 0)
    result = lc.check_trend("y ~ year", data.assign(year=np.arange(len(data)) / 12), columns=[], **roles)
    assert result.answer.estimate == pytest.approx(3 / 50, rel=0.25)
    assert "only its seasons" in result.standing.loc["month", "reason"]


def test_a_predictor_that_is_a_season_is_not_held_equal_with_the_seasons():
    data, roles = confounded_world("series", 0)
    result = lc.check_trend("y ~ winter", data.assign(winter=data["month"].dt.month < 3), columns=[], **roles)
    assert result.verdict == "holds"


def test_a_predictor_that_is_fixed_within_units_is_judged_by_the_units():
    unit = np.arange(400) // 20
    (x, luck), (e,) = noise(20, 2), noise(400, 1, seed=1)
    data = pd.DataFrame({"x": x[unit], "y": luck[unit] + e / 10, "school": unit})
    result = lc.check_trend("y ~ x", data, unit="school")
    twin = smf.ols("y ~ x", data.groupby("school").mean()).fit(cov_type="HC2")
    assert result.answer.std_error == pytest.approx(twin.bse["x"])
    assert "the evidence is 20 units, not 400 rows" in " ".join(result.findings)


def test_a_predictor_that_is_fixed_within_dates_is_judged_by_the_dates():
    shop, week = np.divmod(np.arange(3_000), 100)
    (x, luck), (e,) = noise(100, 2), noise(3_000, 1, seed=1)
    data = pd.DataFrame({"x": x[week], "y": luck[week] + e / 10, "shop": shop, "week": week})
    result = lc.check_trend("y ~ x", data, unit="shop", time="week")
    twin = smf.ols("y ~ x", data.groupby("week").mean()).fit(cov_type="HC2")
    assert result.crude.std_error == pytest.approx(twin.bse["x"])
    assert "the dates are the evidence" in " ".join(result.findings)


def test_an_experiment_is_sharpened_by_what_is_balanced_and_by_nothing_else():
    baseline, e, u = noise(200, 3)
    arm = np.arange(200) % 2
    data = pd.DataFrame({"arm": arm, "baseline": baseline, "uptake": 2 * arm + u})
    result = lc.check_trend("y ~ arm", data.assign(y=4 * baseline + data["uptake"] / 2 + e), randomised=True)
    assert result.standing["standing"].to_dict() == {"baseline": "before", "uptake": "after"}
    assert result.answer.std_error < result.crude.std_error / 3
    assert result.headline.startswith("arm has an effect")
    assert set(result.questions) == {"baseline", "uptake"}


def test_a_power_law_is_a_ratio_for_each_doubling_and_no_bend():
    size, e = noise(150, 2)
    data = pd.DataFrame({"x": np.exp(2 * size), "y": np.exp(1.5 * size + e / 3)})
    result = lc.check_trend("y ~ x", data)
    assert (result.verdict, result.answer.scale, result.answer.per) == ("holds", "ratio", "doubling")
    assert result.answer.estimate == pytest.approx(
        2 ** np.polyfit(np.log(data["x"]), np.log(data["y"]), 1)[0]
    )
    assert "for each doubling of x" in result.headline
    assert charts.verdict_chart(result).layout.xaxis.type == "log"


def test_neither_a_straight_trend_nor_one_wild_value_is_taken_in_logs():
    size, e = noise(300, 2)
    assert (
        lc.check_trend("y ~ x", pd.DataFrame({"x": np.exp(size), "y": np.exp(size) + e - 9})).answer.per
        == "unit"
    )
    y = np.append(100 + 12 * e[1:] + size[1:], 260)
    assert stats.skew(y) > 2
    assert lc.check_trend("y ~ x", pd.DataFrame({"x": size, "y": y})).answer.scale == "difference"


def test_rows_that_lack_a_confounder_neither_bias_the_slope_nor_make_a_subgroup():
    z, e, u = noise(4_000, 3)
    data = pd.DataFrame({"x": z + e, "y": 2 * z + u, "z": np.where(np.arange(4_000) % 4, z, np.nan)})
    result = lc.check_trend("y ~ x", data)
    assert result.answer.estimate == pytest.approx(
        lc.check_trend("y ~ x", data.dropna()).answer.estimate, abs=1e-9
    )
    assert result.crude.estimate == pytest.approx(np.polyfit(data["x"], data["y"], 1)[0])
    assert (result.verdict, result.claims["subgroup"]) == ("explained away", False)


def test_a_nearly_empty_column_changes_nothing():
    data = levelled()
    sparse = lc.check_trend("y ~ x", data.assign(note=data["y"].where(data.index < 30)))
    assert (sparse.answer, sparse.crude) == (lambda r: (r.answer, r.crude))(lc.check_trend("y ~ x", data))
    assert sparse.standing.loc["note", "standing"] == "unused"


def test_a_confounder_that_hardly_moves_the_outcome_is_selected_for_the_predictor():
    z, (e, u) = noise(60, 30), noise(60, 2, seed=1)
    data = pd.DataFrame(z.T).add_prefix("z").assign(x=1.5 * z[0] + e, y=1.5 * z[1] + u)
    held = lc.check_trend("y ~ x", data).standing["is_held"]
    assert held[["z0", "z1"]].all()
    assert held.sum() <= 20


@pytest.mark.parametrize("kind", CONFOUNDED)
def test_confounders_that_work_together_leave_no_trend(kind):
    data, roles = confounded_world(kind, 1)
    result = lc.check_trend("y ~ x", data, **roles)
    assert result.crude.low > 0
    assert abs(result.answer.estimate) < 2.6 * result.answer.std_error


def many_levels():
    rng = np.random.default_rng(0)
    g = rng.choice(list("abcd"), 900, p=[0.4, 0.3, 0.29, 0.01])
    z = rng.integers(2, size=900) + (g == "b")
    return pd.DataFrame(
        {"g": g, "z": z.astype(str), "y": z + (g == "c") + 9.0 * (g == "d") + rng.normal(size=900)}
    )


def test_a_contrast_and_every_levels_mean_come_from_one_fit():
    data = many_levels()
    result, twin = lc.check_trend("y ~ g", data, contrast=("b", "c")), smf.ols("y ~ g + z", data).fit()
    assert result.answer.estimate == pytest.approx(twin.params["g[T.b]"] - twin.params["g[T.c]"])
    assert (result.answer.level, result.answer.against) == ("b", "c")
    levels = result.levels.set_index("level")
    assert levels["like_for_like"].tolist() == pytest.approx(
        [twin.predict(data.assign(g=g)).mean() for g in "abcd"]
    )
    assert levels["crude"].tolist() == pytest.approx(data.groupby("g")["y"].mean().tolist())
    assert [len(trace.x) for trace in charts.level_means(result).data] == [4, 4]


def test_two_levels_that_were_chosen_are_well_filled_and_pay_for_the_choice():
    chosen = lc.check_trend("y ~ g", many_levels())
    pair = chosen.answer.level, chosen.answer.against
    assert pair == ("c", "a")
    assert chosen.answer.p_value / lc.check_trend(
        "y ~ g", many_levels(), contrast=pair
    ).answer.p_value == pytest.approx(3)
    assert "g has 4 levels" in " ".join(chosen.findings)


def test_numbers_can_be_declared_codes():
    data = many_levels().assign(g=lambda t: t.g.map({"a": 1, "b": 2, "c": 3, "d": 4}))
    assert "If its numbers are codes" in " ".join(lc.check_trend("y ~ g", data, randomised=True).findings)
    declared, told = (
        lc.check_trend("y ~ C(g)", data).answer,
        lc.check_trend("y ~ g", data, contrast=("3", 1.0)).answer,
    )
    assert (declared.level, declared.against, declared.estimate) == (told.level, told.against, told.estimate)
    assert told.level == 3


@pytest.mark.parametrize(
    ("yes", "no"),
    [
        ("1_yes", "0_no"),
        ("Ja", "Nein"),
        ("Case", "Control"),
        ("stroke", "no event"),
        ("smoker", "non-smoker"),
        ("1: left", "0: stayed"),
    ],
)
def test_the_yes_is_read_from_the_words(yes, no):
    data = levelled(300).assign(y=lambda t: np.where(t.y > 3.5, yes, no))
    result = lc.check_trend("y ~ x", data)
    assert result.answer.yes == result.yes_level == lc.fit_logistic("y ~ x", data).yes_level == yes
    turned = lc.check_trend("y ~ x", data, yes=no)
    assert (turned.answer.yes, turned.answer.estimate) == (no, pytest.approx(-result.answer.estimate))
    assert turned.coefficients.loc["x", "estimate"] == pytest.approx(
        -result.coefficients.loc["x", "estimate"]
    )


def test_the_waterfall_runs_from_the_crude_figure_to_the_answer():
    result = lc.check_trend("y ~ x", levelled())
    bars = charts.waterfall(result).data[0]
    ends = np.add(bars.base, bars.x)
    assert (ends[0], ends[-2], ends[-1]) == pytest.approx(
        (result.crude.estimate, *[result.answer.estimate] * 2)
    )
    assert -bars.x[1:-1] == pytest.approx(result.shares.to_numpy())
