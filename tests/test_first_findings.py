"""What is read first: a short conclusion, and a chart whose title and colours agree with it."""

import re

import numpy as np
import pandas as pd
import pytest

import latentcore as lc
from latentcore import prose, simulate
from latentcore.charts import cases, emm, gallery, outliers, slgf, style, trend
from latentcore.design import write_formula
from tests.calls import CALLS, call


def assert_reads_at_a_glance(result):
    assert prose.n_words(result.headline) <= 30, result.headline
    assert not re.search(r"\bp [=<]|[a-z)%]\. [A-Z]", result.headline), result.headline
    for _, chart in gallery.main_charts(result):
        assert chart.layout.title.text and chart.layout.title.text.count("<br>") < 3


@pytest.mark.parametrize("name", CALLS)
def test_every_call_opens_with_one_short_sentence_and_titles_its_charts(name):
    table = simulate.subgroups(200, effect=1.0)
    assert_reads_at_a_glance(call(name, table.assign(high=table["y"] > table["y"].median())))


@pytest.mark.parametrize("name", list(lc.samples()))
def test_every_samples_verdict_fits_its_card(name):
    sample, data = lc.samples()[name], lc.load_sample(name)
    preset = next(iter(sample.presets.values()))[0]
    predictor = preset.get("factor") or preset["predictors"][0]
    result = lc.check_trend(write_formula(preset["outcome"], [predictor]), data, **sample.roles)
    assert_reads_at_a_glance(result)
    if "paradox" in sample.presets:
        assert_reads_at_a_glance(lc.scan_paradoxes(data, outcome=preset["outcome"], **sample.roles))
    card = result.card
    assert prose.n_words(card.badge, card.size, card.interval, card.basis, *card.sentences) <= 57
    assert card.sentences[0] == result.headline and len(card.sentences) <= 2
    assert all(prose.n_words(brief) <= 10 for brief in result.checks["brief"])


def test_the_card_and_the_paragraph_have_the_answers_figures(penguins):
    result = lc.check_trend("bill_depth_mm ~ bill_length_mm + species", penguins, columns=[])
    low, estimate, high = (
        prose.number(value, signed=True)
        for value in (result.answer.low, result.answer.estimate, result.answer.high)
    )
    assert (result.card.badge, result.card.size) == ("Reverses", estimate)
    assert result.card.interval == f"95% interval {low} to {high}"
    for words in (result.card.interval, "least squares on 342 rows, holding equal species", "does not show"):
        assert words in result.paragraph


@pytest.mark.parametrize("name", ["kidney_stones", "sat_scores"])
def test_a_doubtful_reversal_leads_and_its_evidence_follows(name):
    outcome = lc.samples()[name].presets["paradox"][0]["outcome"]
    scan = lc.scan_paradoxes(lc.load_sample(name), outcome=outcome)
    doubtful = [k for k, finding in enumerate(scan.findings) if finding.startswith("A possible reversal")]
    assert scan.findings[doubtful[0] + 1].startswith("The evidence for it is weak")
    assert "No trend" not in " ".join(scan.findings)


def test_a_line_for_a_rate_stays_a_rate_and_keeps_its_slope():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(size=800), "kind": rng.choice(list("ab"), 800)})
    table["yes"] = table["x"] * np.where(table["kind"] == "a", 6, 1) + rng.normal(size=800) > 0
    chart = emm.overlay(lc.mine_subgroups("yes ~ x", table, depth=1, n_null=0))
    lines = [np.array(trace.y) for trace in chart.data if trace.mode == "lines"]
    assert min(map(min, lines)) == 0 and max(map(max, lines)) == 1
    chart = style.figure().update_layout(yaxis_tickformat=style.RATES)
    style.add_line(chart, [0, 3], [-1, 2], "", style.NEUTRAL)
    assert np.interp([0.5, 1.25, 2.5], chart.data[0].x, chart.data[0].y) == pytest.approx([0, 0.25, 1])


def test_a_crowd_gets_the_means_of_all_its_rows():
    table = simulate.one_line(8_000)
    (means,) = (
        one for one in trend.verdict_chart(lc.check_trend("y ~ x", table)).data if one.meta == cases.MEANS
    )
    expected = table.groupby(pd.qcut(table["x"], 8), observed=True).mean()
    np.testing.assert_allclose(np.column_stack([means.x, means.y]), expected[["x", "y"]])


@pytest.mark.parametrize("method", ["robust", "interval"])
def test_a_tail_is_not_painted_as_outliers(method):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(size=2_000)})
    result = lc.find_outliers(
        "y ~ x", table.assign(y=table["x"] + rng.exponential(size=2_000)), method=method
    )
    assert len(result.flagged) > 10 and not result.claims["outliers"]
    chart = outliers.round_chart(result)
    assert {trace.marker.color for trace in chart.data if trace.meta == style.ROWS} == {style.NEUTRAL}
    assert not chart.layout.annotations


def test_levels_draws_one_spread_where_two_are_not_claimed():
    table = simulate.one_way(4, 15, seed=1)
    table.loc[0, "y"] = 30.0
    result = lc.select_schemes(["y ~ 1", "y ~ group"], table, effect_factor="f", variance_factor="f")
    assert len(result.estimates().variances) == 2 and not result.claims["spread"]
    chart = next(slgf.main_charts(result))[1]
    assert not any("Spread" in (trace.name or "") for trace in chart.data)


def test_labels_that_would_collide_give_way():
    assert style.apart([0, 0.01, 1], [0, 0.01, 1], ["a", "b", "c"], first=1) == ["", "b", "c"]


def test_where_a_few_rows_decide_the_card_gives_the_figure_without_them():
    stars = lc.load_sample("stars")
    result = lc.check_trend("log_light ~ log_temperature", stars)
    assert result.answer.estimate < 0 and result.card.size.startswith("+") and not result.has_a_way
    assert result.card.basis.startswith("without the few rows")
