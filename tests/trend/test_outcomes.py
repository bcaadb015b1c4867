"""Counts, times to an event, ratings and classes, against statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import latentcore as lc
from benchmarks.worlds import FAMILIES, family_world
from latentcore import export
from latentcore.charts import trend as charts
from latentcore.columns.ratings import rating_order
from latentcore.project import Analysis

ROW = np.arange(400)
HELD = {"columns": ["member", "region"]}


def world(kind):
    table = family_world(kind, 0)[0].assign(site=ROW // 8, w=1.0 + ROW % 3, n=1 + ROW % 3, day=ROW)
    if "died" in table:  # PHReg has no robust error if a time is cut short before the first event
        table.loc[0, ["y", "died"]] = 0.0, True
    return table


def logs(answer):
    return np.log(answer.estimate), answer.std_error


def cox(data, **more):
    columns = pd.get_dummies(data[["x", "member", "region"]], drop_first=True).astype(float)
    return sm.PHReg(data["y"], columns, data["died"], ties="efron", **more)


def test_a_count_out_of_an_exposure_is_poissons_with_a_sandwich():
    data = world("exposure")
    result = lc.check_trend("y ~ x", data, exposure="months", **HELD)
    model = smf.glm("y ~ x + member + region", data, family=sm.families.Poisson(), exposure=data["months"])
    twin = model.fit()
    pulls = model.exog @ twin.cov_params()["x"] * twin.resid_response
    error = np.sum(pulls**2 / (1 - twin.get_influence().hat_matrix_diag)) ** 0.5
    assert logs(result.answer) == pytest.approx((twin.params["x"], error), rel=1e-5)
    plain = smf.glm("y ~ x", data, family=sm.families.Poisson(), exposure=data["months"]).fit()
    assert result.coefficients["estimate"].tolist() == pytest.approx(plain.params.tolist())
    assert "y per months rises by 38% for each unit of x" in result.headline


def test_a_count_with_weights_or_units():
    data, poisson = world("overdispersed"), sm.families.Poisson()
    twin = smf.glm("y ~ x + member + region", data, family=poisson, var_weights=data["w"]).fit(cov_type="HC0")
    ours = logs(lc.check_trend("y ~ x", data, weights="w", **HELD).answer)
    # Ours give back what leverage takes from the residuals, which is a few percent here.
    assert ours == (pytest.approx(twin.params["x"]), pytest.approx(twin.bse["x"], rel=0.05))
    twin = smf.glm("y ~ x + member + region + C(site)", data, family=poisson)
    twin = twin.fit(cov_type="cluster", cov_kwds={"groups": data["site"], "use_correction": False})
    ours = logs(lc.check_trend("y ~ x", data, unit="site", **HELD).answer)
    assert ours == (pytest.approx(twin.params["x"]), pytest.approx(twin.bse["x"], rel=0.08))


def test_a_time_with_ties_is_coxs_by_efron():
    data = world("times cut short").assign(y=lambda t: np.ceil(t.y / 5))
    result, twin = lc.check_trend("y ~ x", data, event="died", **HELD), cox(data).fit()
    assert logs(result.answer) == pytest.approx((twin.params[0], twin.bse[0]), rel=1e-6)
    assert (result.answer.scale, result.answer.yes, list(result.coefficients.index)) == ("ratio", True, ["x"])


def test_a_time_with_counts_equals_repeated_rows_and_weights_give_the_same_ratio_without_ties():
    data = world("times cut short")
    twin = cox(data.loc[data.index.repeat(data["n"])]).fit()
    ours = lc.check_trend("y ~ x", data, event="died", counts="n", **HELD).answer
    assert logs(ours) == pytest.approx((twin.params[0], twin.bse[0]), rel=1e-6)
    untied = data.assign(y=data["y"] + ROW / 1_000)
    repeated = untied.loc[untied.index.repeat(untied["n"])]
    model = cox(repeated)
    twin = sm.PHReg(model.endog, model.exog, model.status, ties="breslow").fit(groups=repeated.index)
    ours = lc.check_trend("y ~ x", untied, event="died", weights="w", **HELD).answer
    assert logs(ours) == pytest.approx((twin.params[0], twin.bse[0]), rel=0.02)


def test_a_time_with_units_has_strata_or_else_errors_by_unit():
    data = world("times cut short").assign(y=lambda t: t.y + ROW / 1_000)
    ours = lc.check_trend("y ~ x", data, event="died", unit="site", **HELD)
    assert np.log(ours.answer.estimate) == pytest.approx(
        cox(data, strata=data["site"]).fit().params[0], rel=1e-6
    )
    assert ours.shares.sum() == pytest.approx(np.log(ours.crude.estimate / ours.answer.estimate))
    ours = lc.check_trend("y ~ x", data, event="died", unit="site", after=["site"], **HELD).answer
    twin = cox(data).fit(groups=data["site"].to_numpy())
    assert logs(ours) == pytest.approx((twin.params[0], twin.bse[0] * (50 / 49) ** 0.5), rel=0.02)


def test_the_curves_of_a_time_are_kaplan_meiers():
    data = world("times cut short")
    result = lc.check_trend("y ~ member", data, event="died", columns=[])
    assert "the rate of died is" in result.headline
    curve, members = charts.verdict_chart(result).data[1], data[data["member"]]
    twin = sm.SurvfuncRight(members["y"], members["died"])
    assert np.interp(twin.surv_times, curve.x, curve.y) == pytest.approx(twin.surv_prob)


@pytest.mark.parametrize(
    ("name", "happened", "did_not"),
    [("status", "Dead", "Alive"), ("status", 2, 1), ("censored", 0, 1), ("outcome", "died", "survived")],
)
def test_the_level_that_is_the_event(name, happened, did_not):
    data = world("times cut short")
    data[name] = np.where(data.pop("died"), happened, did_not)
    assert lc.check_trend("y ~ x", data, event=name, columns=[]).answer.yes == happened
    assert lc.check_trend("y ~ x", data, event=name, columns=[], yes=did_not).answer.yes == did_not


@pytest.mark.parametrize(
    "order",
    [
        ["Strongly disagree", "Disagree", "Neither agree nor disagree", "Agree", "Strongly agree"],
        ["Low", "Medium", "High", "Very_High"],
        ["Very dissatisfied", "Somewhat dissatisfied", "Somewhat satisfied", "Very satisfied"],
        ["not too happy", "pretty happy", "very happy"],
        ["never", "rarely", "sometimes", "often", "always"],
        ["Poor", "Fair", "Good", "Very good", "Excellent"],
        ["<5", "5-9", "10-19", "20+"],
        ["1 - awful", "2 - so so", "10 - super"],
    ],
)
def test_the_order_of_a_rating(order):
    assert rating_order(pd.Series(sorted([*order, "Don't know"]))) == order


def test_the_files_own_order_comes_first_and_plain_classes_have_none():
    assert rating_order(pd.Series(pd.Categorical(list("abc"), list("cab"), ordered=True))) == list("cab")
    assert rating_order(pd.Series(["red", "high", "low"])) is None


def test_a_rating_is_told_in_steps_over_stacked_shares():
    data = world("rating")
    result = lc.check_trend("y ~ member", data, columns=[])
    steps = data["y"].map({label: k for k, label in enumerate(rating_order(data["y"]))})
    assert result.answer.estimate == pytest.approx(steps.groupby(data["member"]).mean().diff().iloc[1])
    assert "steps higher" in result.headline
    assert "Strongly disagree < Disagree < Neutral" in result.findings[-1]
    assert np.sum([bars.x for bars in charts.verdict_chart(result).data], axis=0) == pytest.approx([1, 1])


def test_one_class_is_a_yes_against_the_rest():
    data = world("classes")
    ours = lc.check_trend("y ~ x", data, yes="bus").answer
    twin = lc.check_trend("y ~ x", data.assign(y=data["y"] == "bus")).answer
    assert (ours.estimate, ours.low, ours.yes) == (twin.estimate, twin.low, "bus")


@pytest.mark.parametrize("kind", FAMILIES)
@pytest.mark.parametrize(
    "roles", [{"counts": "n"}, {"weights": "w"}, {"unit": "site"}, {"time": "day"}], ids=str
)
def test_every_family_works_with_every_role(kind, roles):
    _, keywords, truth = family_world(kind, 0)
    result = lc.check_trend("y ~ x", world(kind), columns=["age", "member"], **keywords, **roles)
    assert result.answer.estimate == pytest.approx(truth, abs=4 * result.answer.std_error)
    assert result.checks.loc[~result.checks["applies"], "summary"].str.startswith("Does not apply: ").all()
    assert charts.verdict_chart(result).data


def test_one_rate_ratio_for_all_holds_although_the_difference_varies():
    data = family_world("counts", 0, 4_000)[0]
    assert lc.check_trend("y ~ x", data).verdict == "holds"
    assert lc.check_trend("age_y ~ x", data.rename(columns={"y": "age_y"})).answer.scale == "difference"
    assert lc.check_trend("I(y) ~ x", data).claims["subgroup"]


def test_rows_that_happen_to_lack_a_large_count_are_no_subgroup():
    data = world("overdispersed")
    quiet = data.nlargest(40, "x").nsmallest(12, "y").index
    data["score"] = np.where(data.index.isin([*quiet, *data.nsmallest(6, "x").index]), "few", "most")
    assert not lc.check_trend("y ~ x", data, columns=["score", "member"]).claims["subgroup"]


@pytest.mark.parametrize(
    ("kind", "change", "cause"),
    [
        ("exposure", {"months": lambda t: t.months * (t.y < 9)}, "exposure of zero"),
        ("exposure", {"months": lambda t: -t.months}, "exposure cannot be negative"),
        ("exposure", {"y": lambda t: t.y - 1}, "count cannot be negative"),
        ("times", {"y": lambda t: t.y - 5}, "'y' is -.* cannot be negative"),
        ("times", {"died": 0}, "no events"),
        ("times", {"died": ROW % 3}, "Give as yes"),
    ],
)
def test_a_bad_exposure_or_event_names_its_cause(kind, change, cause):
    with pytest.raises(lc.InputError, match=cause):
        lc.check_trend("y ~ x", world(kind).assign(**change), **family_world(kind, 0)[1])


def test_rows_with_no_exposure_and_no_count_are_left_out_with_a_warning():
    data = world("exposure").assign(months=lambda t: t.months * ((t.y > 0) | (t.index > 20)))
    result = lc.check_trend("y ~ x", data, exposure="months", columns=[])
    assert (
        result.answer
        == lc.check_trend("y ~ x", data[data["months"] > 0], exposure="months", columns=[]).answer
    )
    assert any("the exposure 'months' is zero" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("kind", "outcome", "given"),
    [("times cut short", "days", {"event": "died"}), ("exposure", "claims", {"exposure": "months"})],
)
def test_a_likely_exposure_or_event_is_suggested_and_reaches_every_call(kind, outcome, given):
    data, formula = family_world(kind, 0)[0].rename(columns={"y": outcome}), f"{outcome} ~ x"
    assert lc.suggest_roles(data, formula) == given
    ((role, name),) = given.items()
    assert any(f"set {role}={name!r}" in warning for warning in lc.check_trend(formula, data).warnings)
    result = lc.check_trend(formula, data, **given)
    assert not any(role in warning for warning in result.warnings)
    assert f"{role}={name!r}" in export.python_snippet(result, "")
    assert Analysis.of(result).run(data).answer == result.answer
    closer = lc.find_outliers(formula, data, **given)
    assert closer.headline.startswith("What follows claims nothing: it does not allow for")
    assert Analysis.of(closer).run(data).headline == closer.headline
    assert not any(closer.claims.values())


def test_a_predictor_that_foretells_every_yes_has_a_clear_trend():
    result = lc.check_trend("y ~ x", world("counts").assign(y=lambda t: t.x > 0), columns=["score"])
    assert result.answer.low > 0.25


def test_a_level_without_events_has_no_ratio():
    data = world("exposure").assign(y=lambda t: t.y * t.member)
    with pytest.raises(lc.InputError, match="no events where 'member' is no"):
        lc.check_trend("y ~ member", data, exposure="months")
    assert lc.check_trend("y ~ member", data, columns=[]).answer.estimate == pytest.approx(
        data["y"][data["member"]].mean()
    )
