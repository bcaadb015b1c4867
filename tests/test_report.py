import html
import re

import numpy as np
import pandas as pd
import pytest

import latentcore as lc
from latentcore import export, simulate
from latentcore.design import write_formula

NAME = "</script><b>x</b> 'q' \"r\" `s`"


@pytest.fixture(scope="module")
def data():
    return (
        simulate.pasta_bmi((40, 40, 40))
        .rename(columns={"pasta_calories": NAME})
        .assign(z=np.sin(np.arange(120)))
    )


@pytest.fixture(scope="module")
def results(data):
    formula = write_formula("bmi", [NAME])
    posterior = lc.fit_posterior(write_formula("bmi", [NAME, "z"]), data, n_draws=50)
    return [
        lc.fit_ols(formula, data, standard_errors="hc3"),
        lc.find_outliers(formula, data, level=0.9),
        lc.check_trend(formula, data),
        lc.fit_dogr(formula, data, max_components=3),
        lc.compare_predictions(formula, data, n_folds=3, max_components=2, n_starts=1),
        lc.select_schemes(
            [formula, f"{formula} + group"], data, effect_factor="fitness", variance_factor="fitness"
        ),
        lc.mine_subgroups(formula, data, n_null=19),
        lc.score_subgroup(formula, data, conditions=['fitness == "athlete"']),
        posterior,
        posterior.summarize(rows='fitness == "athlete"'),
        posterior.summarize("additive", interactions=[(NAME, "z")]),
        posterior.sparse_path(),
        posterior.rank_interactions(),
        lc.scan_paradoxes(data, outcome="bmi"),
    ]


def test_every_snippet_gives_its_results_numbers(data, results):
    for result in results:
        scope = {"source": data}
        exec(export.python_snippet(result, "data = source"), scope)  # noqa: S102
        assert scope["result"].findings == result.findings
        for name, table in result.tables.items():
            pd.testing.assert_frame_equal(scope["result"].tables[name], table)
            assert export.to_csv(table)


def test_the_report_holds_everything_and_keeps_names_as_text(results, tmp_path):
    page = lc.html_report(results, path=tmp_path / "report.html", title=NAME)
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == page
    sections = page.split("<section ")[1:]
    for result, section in zip(
        sorted(results, key=lambda result: result.function != "check_trend"), sections, strict=True
    ):
        assert all(html.escape(sentence) in section for sentence in [*result.findings, *result.warnings])
        assert "Plotly.newPlot" in section
        assert f".{result.function}(" in section
    assert "<b>x" not in page
    assert not re.search(r"<(script|link|img)[^>]* (src|href)=", "".join(sections))
    assert f"pandas {pd.__version__}" in page


def test_a_report_needs_results():
    with pytest.raises(lc.InputError, match="one or more results"):
        lc.html_report([])


def test_every_result_has_the_fit_of_all_rows_as_pooled(data, results):
    for result in results[1:-1]:
        formula = (result.parent or result).settings.get("formula") or result.settings["formulas"][0]
        expected = lc.fit_ols(formula, data, level=result.settings.get("level", 0.95)).coefficients
        pd.testing.assert_frame_equal(result.pooled, expected, rtol=1e-8)
    assert results[0].pooled is results[0].coefficients
    slope = lc.fit_ols(write_formula("bmi", [NAME]), data).coefficients.loc[NAME]
    pd.testing.assert_series_equal(results[-1].pooled.loc[("bmi", NAME)], slope, check_names=False)


def test_pooled_keeps_the_names_that_it_had(results):
    by_function = {result.function: result for result in results}
    assert by_function["find_outliers"].pooled is by_function["find_outliers"].before.coefficients
    assert by_function["mine_subgroups"].pooled is by_function["mine_subgroups"].overall
    linear = by_function["fit_posterior"].summarize()
    pd.testing.assert_frame_equal(linear.pooled, linear.ols)


def test_pooled_where_there_is_little_to_pool(data):
    only_groups = lc.select_schemes(["bmi ~ z * group"], data, effect_factor="fitness")
    pd.testing.assert_frame_equal(only_groups.pooled, lc.fit_ols("bmi ~ z", data).coefficients)
    nothing_listed = lc.scan_paradoxes(simulate.linear_model(100, 2), outcome="y").pooled
    assert nothing_listed.empty and list(nothing_listed) == list(only_groups.pooled)
    assert (
        lc.fit_posterior("y ~ .", simulate.linear_model(15, 20), model="horseshoe", n_draws=20).pooled is None
    )


def test_the_first_page_stands_alone(penguins):
    result = lc.check_trend(
        "bill_depth_mm ~ bill_length_mm", penguins, before=["species"], after=["body_mass_g"]
    )
    page = lc.html_report(
        [lc.fit_ols("year ~ sex", penguins), result], title="birds", names=["A fit", "<Bills>"]
    )
    front, appendix = page.partition("<body>")[2].split("</article>")
    for words in ("<Bills>", result.card.question, result.headline, result.paragraph, *result.limits):
        assert html.escape(words) in front
    assert "Came first, as background: species." in front and "the same thing: body_mass_g." in front
    assert "Plotly.newPlot" in front and "pandas" not in front
    assert "2. A fit" in appendix and "doubtful<" not in appendix and "<details open" not in appendix
