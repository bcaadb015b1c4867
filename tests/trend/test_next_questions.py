"""How the slope changes with another column, what would overturn it, and what else goes with the outcome."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import latentcore as lc
from latentcore.charts import trend as charts
from latentcore.trend.estimates.overturn import robustness_value
from tests.reference import REFERENCE

X, Z, U, V = np.random.default_rng(0).standard_normal((4, 2_000))
TABLE = pd.DataFrame({"x": X, "z": Z, "idle": V, "g": np.where(V[::-1] > 0, "a", "b")})


def test_a_slope_that_varies_with_a_number_is_a_curve_with_a_band():
    result = lc.check_trend("y ~ x", TABLE.assign(y=X * (1 + np.tanh(Z)) + U))
    curve = result.slope_curve
    assert (result.verdict, set(curve["column"])) == ("varies", {"z"})
    assert (1 + np.tanh(curve["value"])).between(curve["ci_low"] - 0.05, curve["ci_high"] + 0.05).all()
    assert charts.verdict_chart(result).data[1].y == pytest.approx(curve["estimate"].to_numpy())


def test_a_crossed_formula_asks_directly_and_a_small_table_gets_the_straight_interaction():
    data = TABLE.assign(y=X * (1 + Z / 2) + U).head(200)
    result = lc.check_trend("y ~ x * z", data, columns=[])
    twin = smf.ols("y ~ x * z", data).fit()
    assert result.coefficients["estimate"].tolist() == pytest.approx(twin.params.tolist())
    expected = twin.params["x"] + twin.params["x:z"] * result.slope_curve["value"]
    assert result.slope_curve["estimate"].tolist() == pytest.approx(expected.tolist(), abs=0.02)


@pytest.mark.parametrize("column", ["idle", "g"])
def test_a_crossed_formula_is_answered_even_if_nothing_changes(column):
    result = lc.check_trend(f"y ~ x * {column}", TABLE.assign(y=X * (1 + Z) + U))
    assert f"does not clearly depend on {column}" in " ".join(result.findings[: result.n_leading])
    assert len(result.slope_curve) if column == "idle" else result.evidence.labels == ["a", "b"]


def test_the_robustness_value_of_cinelli_and_hazletts_darfur_study():
    assert robustness_value(4.18445, 783) == pytest.approx(0.13878, abs=5e-6)


def test_an_unrecorded_confounder_is_told_against_the_strongest_recorded_one():
    is_a = TABLE["g"] == "a"
    data = TABLE.assign(x=X + is_a / 2, y=0.3 * X + is_a + U)[["x", "y", "g"]]
    result, twin = lc.check_trend("y ~ x", data), smf.ols("y ~ x + g", data).fit()
    assert result.robustness == pytest.approx(robustness_value(twin.tvalues["x"], twin.df_resid))
    with_x, with_y = smf.ols("x ~ g", data).fit().rsquared, 1 - twin.ssr / smf.ols("y ~ x", data).fit().ssr
    times = twin.tvalues["x"] / twin.df_resid**0.5 / (with_y * with_x / (1 - with_x)) ** 0.5
    assert f"{times:.1f} times as strong as g" in " ".join(result.findings)
    assert result.n_deciding_rows == 0
    assert "unrecorded" not in " ".join(lc.check_trend("y ~ x", data, randomised=True).findings)


@pytest.mark.reference
def test_a_few_rows_decide_whether_job_training_worked():
    result = lc.check_trend(
        "re78 ~ treat", pd.read_csv(REFERENCE / "job_training.csv"), columns=[], randomised=True
    )
    assert (result.verdict, result.n_deciding_rows) == ("holds", 4)
    assert "Without 4 of the 445 rows, the gap could be chance." in result.findings


def test_columns_rank_by_what_they_add_and_relatives_are_set_apart():
    y = X + 0.5 * (TABLE["g"] == "a") + U
    data = TABLE.assign(y=y, echo=X + Z, twin=X + V / 9, again=np.exp(y), id=np.arange(2_000)).drop(
        columns="z"
    )
    ranking = lc.rank_predictors("y", data).ranking
    assert ranking.query("is_clear")["column"].tolist() == ["x", "g"]
    assert ranking.loc["echo", "alone"] > ranking.loc["g", "alone"]
    assert ranking.query("is_relative")["column"].tolist() == ["again"]
    assert "nearly the same as x" in ranking.loc["twin", "reason"]
    assert set(ranking.index) == set(data.columns) - {"y"}


def test_what_a_column_adds_and_its_p_value_allow_for_the_others():
    data = pd.DataFrame({"a": X > 0, "b": X + Z > 0, "c": V > 0, "y": 0.4 * (X > 0) + U}).head(300)
    row = lc.rank_predictors("y", data).ranking.iloc[0]
    twin, without = smf.ols("y ~ a + b + c", data).fit(), smf.ols("y ~ b + c", data).fit()
    robust = smf.ols("y ~ a + b + c", data).fit(cov_type="HC3", use_t=True)
    assert (row["column"], row["adds"]) == ("a", pytest.approx(twin.rsquared - without.rsquared))
    assert row["p_adjusted"] == pytest.approx(3 * max(twin.pvalues.iloc[1], robust.pvalues.iloc[1]))


def test_with_too_few_rows_each_column_is_tried_alone():
    data = (
        pd.DataFrame(np.random.default_rng(0).normal(size=(40, 30))).add_prefix("z").eval("y = z3 + z4 / 2")
    )
    result = lc.rank_predictors("y", data.assign(y=data["y"] + U[:40] / 2))
    assert result.ranking["column"].iloc[0] == "z3"
    assert "each was tried alone" in " ".join(result.findings)
