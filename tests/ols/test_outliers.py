import numpy as np
import pandas as pd
import pytest

import latentcore as lc
from latentcore import simulate
from latentcore.ols.outliers import interval
from tests.ols.twin import published_loop
from tests.reference import REFERENCE


def flagged(result):
    return result.flagged["row"].tolist()


def warned(result):
    return "tunnel vision" in " ".join(result.warnings)


@pytest.fixture
def no_clean_runs(monkeypatch):
    monkeypatch.setattr(
        "latentcore.ols.outliers.entry.removed_from_clean_data", lambda *arguments: (0.0, 0.0, 0.0)
    )


@pytest.mark.parametrize("settings", [{}, {"level": 0.9, "max_iter": 3}, {"min_removed": 10}])
@pytest.mark.parametrize("wild", [0.0, 1e9])
def test_the_rounds_equal_the_plain_loop(settings, wild):
    table = simulate.linear_model(800, 3)
    table.loc[5, "y"] += wild
    table.loc[6, "x1"] += wild / 1e5
    result = lc.find_outliers("y ~ .", table, **settings)
    x = np.column_stack([np.ones(800), table.iloc[:, :3]])
    np.testing.assert_array_equal(result.iteration, published_loop(x, table["y"].to_numpy(), **settings))
    refit = lc.fit_ols("y ~ .", table[result.iteration == 0], level=result.settings["level"])
    np.testing.assert_allclose(result.after.coefficients, refit.coefficients, rtol=1e-6, atol=1e-300)
    np.testing.assert_allclose(result.after.tables["fit"], refit.tables["fit"], rtol=1e-6)
    np.testing.assert_allclose(result.after.diagnostics, refit.diagnostics, atol=1e-8)


def test_rows_keep_their_identity():
    stars = lc.load_sample("stars")
    stars.loc[2, "log_light"] = np.nan
    result = lc.find_outliers("log_light ~ .", stars.set_axis(["same"] * 47), method="robust")
    assert flagged(result) == [11, 20, 30, 34] == (np.flatnonzero(result.iteration) + 1).tolist()
    assert flagged(
        lc.find_outliers("log_light ~ .", lc.filter_rows(stars, "log_light != 5.23"), method="robust")
    ) == flagged(result)


def test_masked_outliers_are_found_only_by_the_robust_method():
    result = lc.find_outliers("Y ~ .", lc.load_sample("hbk"), method="robust")
    assert flagged(result) == list(range(1, 11))
    assert "the published rule alone flags rows 11 to 14" in result.findings[-1]
    assert not warned(result)
    for seed in range(10):
        stars = lc.find_outliers("log_light ~ .", lc.load_sample("stars"), method="robust", seed=seed)
        assert flagged(stars) == [11, 20, 30, 34]
    assert "changes sign, from -0.413 to +2.05" in stars.findings[1]


def test_a_third_of_the_rows_in_one_bad_cluster():
    table = simulate.linear_model(3000, 3)
    table.iloc[:1000] = table.iloc[:1000] * 0.2 + [5, 0, 0, -15]
    assert flagged(lc.find_outliers("y ~ .", table, method="robust")) == list(range(1, 1001))


@pytest.mark.slow
@pytest.mark.parametrize(("n_rows", "n_tables"), [(30, 200), (5000, 80)])
def test_the_robust_method_rarely_flags_clean_data(n_rows, n_tables, no_clean_runs):
    tables = (simulate.linear_model(n_rows, 2, seed=seed) for seed in range(n_tables))
    results = [lc.find_outliers("y ~ .", table, method="robust") for table in tables]
    assert np.mean([result.iteration.any() for result in results]) <= 0.05 + 2 * np.sqrt(
        0.05 * 0.95 / n_tables
    )
    assert sum(map(warned, results)) <= 1


@pytest.mark.parametrize("method", ["interval", "robust"])
def test_the_kept_rows_may_all_have_one_outcome(method):
    result = lc.find_outliers(
        "y ~ x", pd.DataFrame({"x": range(30), "y": [0] * 27 + [4, 5, 9]}), method=method
    )
    assert flagged(result)[-1] == 30


@pytest.mark.parametrize(("column", "value"), [("y", 1e12), ("x1", 999_999_999)])
def test_a_huge_missing_code_is_flagged(column, value):
    table = simulate.linear_model(40, 1).assign(y=lambda d: d.y + 9 * d.x1)
    table.loc[5, column] = value
    assert flagged(lc.find_outliers("y ~ x1", table, method="robust")) == [6]


@pytest.mark.parametrize(("size", "expected"), [(2, [11]), (3, [1, 11])])
def test_an_outlier_in_a_tiny_level_hides_no_other(size, expected):
    table = simulate.linear_model(80, 1).assign(g=["rare"] * size + ["usual"] * (80 - size))
    table.loc[[0, 10], "y"] = [50.0, 15.0]
    assert flagged(lc.find_outliers("y ~ x1 + g", table, method="robust")) == expected


def test_tied_outcomes_are_not_outliers():
    assert not lc.find_outliers(
        "success ~ .", lc.load_sample("kidney_stones"), method="robust"
    ).iteration.any()


def test_the_clean_data_figure_is_what_happens(monkeypatch):
    results = [lc.find_outliers("y ~ .", simulate.linear_model(4000, 1, seed=seed)) for seed in range(8)]
    actual = np.mean([len(result.flagged) for result in results])
    assert results[0].expected_on_clean_data == pytest.approx(actual, rel=0.1)  # one table's sd is 8%
    monkeypatch.setattr(interval, "_MOST_SIMULATED_CELLS", 0)
    assert lc.find_outliers("y ~ .", simulate.linear_model(4000, 1)).expected_on_clean_data == pytest.approx(
        actual, rel=0.1
    )


@pytest.mark.parametrize("method", ["interval", "robust"])
def test_the_suggested_terms_end_the_warning(method):
    cubic = lc.load_sample("cubic")
    wrong = lc.find_outliers("y ~ x", cubic, method=method)
    assert warned(wrong)
    assert wrong.suggested_terms == ["I(x^2)", "I(x^3)"]
    right = lc.find_outliers(" + ".join(["y ~ x", *wrong.suggested_terms]), cubic, method=method)
    assert not warned(right)
    assert right.iteration[cubic["planted"] == "outlier"].all()


def test_a_missing_interaction_is_suggested():
    table = simulate.linear_model(400, 2).assign(y=lambda d: d.y + d.x1 * d.x2).rename(columns={"x2": "x 2"})
    assert lc.find_outliers("y ~ .", table).suggested_terms == ["x1:`x 2`"]


@pytest.mark.parametrize("method", ["interval", "robust"])
class TestStopsWithAReason:
    def test_a_perfect_fit(self, method):
        line = pd.DataFrame({"x": np.arange(30.0), "y": 0.3 * np.arange(30.0)})
        assert not lc.find_outliers("y ~ x", line, method=method).iteration.any()
        line.loc[7, "y"] += 5
        result = lc.find_outliers("y ~ x", line, method=method)
        assert flagged(result) == [8]
        assert "Stopped because the remaining rows fit perfectly." in result.warnings

    def test_an_emptied_level(self, method):
        table = simulate.linear_model(60, 1).assign(g=["rare"] * 2 + ["a", "b"] * 29)
        table.loc[[0, 1], "y"] = [40.0, -40.0]
        result = lc.find_outliers("y ~ x1 + g", table, method=method)
        assert "empty level 'rare' of 'g'" in result.stop_reason
        assert not result.iteration[:2].all()

    def test_too_few_rows(self, method):
        result = lc.find_outliers("y ~ x1", simulate.linear_model(4, 1), method=method, level=0.2)
        assert "too few rows" in result.stop_reason


@pytest.mark.parametrize("settings", [{"method": "iqr"}, {"level": 95}, {"max_iter": 0}, {"min_removed": -1}])
def test_bad_settings_are_named(settings):
    with pytest.raises(lc.InputError, match=next(iter(settings))):
        lc.find_outliers("y ~ x1", simulate.linear_model(20, 1), **settings)


@pytest.mark.reference
def test_the_reports_example():
    points = pd.read_csv(REFERENCE / "cubic_points.csv")
    cubic, line = (lc.find_outliers(formula, points) for formula in ("y ~ poly(x, 3)", "y ~ x"))
    assert np.bincount(cubic.iteration)[1:].tolist() == [14, 8, 9, 4, 1]
    assert len(line.flagged) == 60
    assert warned(line)
    assert not warned(cubic)


def test_rounding_error_is_not_told_as_a_coefficient():
    table = pd.DataFrame({"x": np.linspace(0.1, 7.3, 40), "y": 0.7})
    table.loc[38:, "y"] = [-90.0, -120.0]
    assert " to 0, and the typical error from" in (told := lc.find_outliers("y ~ x", table).findings[3])
    assert told.endswith(" to 0.")
