import numpy as np
import pandas as pd
import pytest
from statsmodels.api import OLS, add_constant
from statsmodels.stats.proportion import proportion_confint

import latentcore as lc
from latentcore.charts import dogr, emm, outliers, paradox, posterior, style
from latentcore.charts.cases import mean_interval
from latentcore.design import Cases


def points(chart):
    return [trace for trace in chart.data if trace.meta == style.ROWS]


def test_the_radar_is_in_standard_deviations_on_the_columns_that_separate(penguins):
    fit = lc.fit_dogr("bill_depth_mm ~ bill_length_mm", penguins)
    chart = dogr.radar(fit, penguins[["year", "body_mass_g", "flipper_length_mm"]])
    assert not any("year" in name for name in chart.layout.polar.angularaxis.ticktext)
    length = penguins["bill_length_mm"]
    expected = (fit.means["bill_length_mm"] - length.mean()) / length.std(ddof=0)
    np.testing.assert_allclose([trace.r[0] for trace in chart.data[:3]], expected, atol=1e-3)
    assert not np.any(chart.data[-1].r)


def test_a_small_subgroup_is_framed_named_and_has_the_band_of_its_own_fit():
    data = lc.load_sample("ames_housing")
    result = lc.mine_subgroups(
        "sale_price ~ lot_area", data, descriptors=["building_type"], depth=1, quality="cook", n_null=0
    )
    chart, inside = emm.overlay(result), data[result.mask(0)]
    close, whole = (button.args[0]["xaxis.range"] for button in chart.layout.updatemenus[0].buttons)
    assert np.ptp(chart.layout.xaxis.range) == np.ptp(close) < np.ptp(whole) / 2
    assert any("building_type" in (trace.name or "") for trace in chart.data)
    band = [trace for trace in chart.data if trace.fill][1]
    x, low = band.x[: len(band.x) // 2], band.y[: len(band.x) // 2]
    twin = OLS(inside["sale_price"], add_constant(inside["lot_area"])).fit().get_prediction(add_constant(x))
    np.testing.assert_allclose(low, twin.conf_int()[:, 0], rtol=0.005)
    profile = emm.radar(result, 0, data[["living_area", "year_built"]])
    assert profile.data[1].r[0] == pytest.approx(
        (inside["lot_area"].mean() - data["lot_area"].mean()) / data["lot_area"].std(ddof=0)
    )


def test_the_outliers_band_is_in_the_frame_and_flagged_rows_are_named():
    stars = lc.load_sample("stars")
    result = lc.find_outliers("log_light ~ log_temperature", stars, method="robust")
    chart = outliers.round_chart(result, names=pd.Series([f"<b>{k}" for k in range(1, 48)]))
    (band,) = (trace for trace in chart.data if trace.fill)
    assert chart.layout.yaxis.range[0] < band.y.min() < band.y.max() < chart.layout.yaxis.range[1]
    labels = " ".join(note.text for note in chart.layout.annotations)
    assert all(f"&lt;b&gt;{row}" in labels for row in (11, 20, 30, 34))


def test_effects_share_a_scale_and_come_largest_first():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(
        {"weak": rng.normal(size=200), "kind": rng.choice(["a", "b"], 200), "strong": rng.random(200)}
    )
    data["y"] = 9 * data["strong"] + 2 * (data["kind"] == "a") + rng.normal(size=200)
    summary = lc.fit_posterior("y ~ .", data, n_draws=100).summarize("additive")
    order = posterior.effects_by_size(summary)
    charts = [posterior.effect_chart(summary, names) for names in order]
    assert order == [("strong",), ("kind",), ("weak",)]
    assert len({chart.layout.yaxis.range for chart in charts}) == 1
    assert charts[1].layout.xaxis.ticktext[0] == f"a<br>({(data['kind'] == 'a').sum()})"
    assert np.median(charts[0].data[-1].x) == pytest.approx(data["strong"].median(), abs=0.02)


def test_a_rate_s_interval_is_wilson_s_and_widens_for_units():
    y = np.repeat([1.0, 0.0], [12, 28])
    wilson = proportion_confint(12, 40, method="wilson")
    np.testing.assert_allclose(mean_interval(y, Cases(40), True)[1:], wilson)
    np.testing.assert_allclose(
        mean_interval(np.array([1.0, 0]), Cases(2, counts=np.array([12, 28])), True)[1:], wilson
    )
    in_fours = mean_interval(y, Cases(40, units=np.arange(40) // 4), True)[1:]
    np.testing.assert_allclose(in_fours, proportion_confint(3, 10, method="wilson"))


def test_ratings_are_drawn_as_means_with_no_stacks_and_a_line_for_each_unit():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(
        {"who": np.arange(300) // 10, "x": rng.integers(1, 6, 300), "y": rng.integers(1, 6, 300)}
    )
    chart = emm.overlay(
        lc.score_subgroup("y ~ x", data.assign(late=data["who"] > 14), conditions=["late == 1"], unit="who")
    )
    drawn = np.concatenate([np.column_stack([trace.x, trace.y]) for trace in points(chart)])
    assert len(np.unique(drawn, axis=0)) == 300 and np.abs(drawn - drawn.round()).max() <= 0.2
    means = next(trace for trace in chart.data if trace.error_y.array is not None)
    np.testing.assert_allclose(means.y, data[data["who"] <= 14].groupby("x")["y"].mean())
    assert next(trace for trace in chart.data if trace.name == "A line for each who").x.count(None) == 30


def test_the_why_of_a_paradox_is_the_groups_averages():
    stones = lc.load_sample("kidney_stones")
    scan = lc.scan_paradoxes(stones, outcome="success", predictors=["treatment"])
    centres = paradox.centres_chart(scan.explain_listed(scan.listing.iloc[0])).data[-1]
    np.testing.assert_allclose(centres.y, stones.groupby("stone_size")["success"].mean())
