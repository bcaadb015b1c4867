"""`check_trend` on tables where the truth was planted."""

import numpy as np
import pandas as pd
import pytest

import latentcore as lc
from benchmarks.worlds import ROLES, world
from latentcore.charts import trend as charts

CHECKS = ["bend", "confounding", "subgroup", "units", "few rows", "hidden groups"]


def table(n=600, seed=0):
    rng = np.random.default_rng(seed)
    x, z, noise = rng.standard_normal((3, n))
    return pd.DataFrame({"x": x, "z": z, "g": rng.choice(list("abc"), n), "y": noise})


def planted(mean, n=600, seed=0):
    data = table(n, seed)
    return data.assign(y=data["y"] + mean(data))


def found(result):
    return [name for name, is_found in result.claims.items() if is_found]


PLANTED = {
    "holds": (lambda t: t.x, []),
    "no clear trend": (lambda t: 0 * t.x, []),
    "bends": (lambda t: t.x + 0.4 * t.x**2, ["bend"]),
    "varies": (lambda t: t.x * (1 + (t.g == "a")), ["subgroup"]),
    "opposite for some": (lambda t: t.x * np.where(t.g == "a", -0.7, 1.2), ["subgroup"]),
}


@pytest.mark.parametrize("verdict", PLANTED)
def test_a_planted_cause_is_told_once(verdict):
    mean, checks = PLANTED[verdict]
    result = lc.check_trend("y ~ x", planted(mean))
    assert (result.verdict, found(result)) == (verdict, checks)
    assert list(result.checks.index) == CHECKS
    assert charts.verdict_chart(result).data


@pytest.mark.parametrize(("slope", "verdict"), [(-0.5, "reverses"), (0.0, "explained away")])
def test_a_confounder_and_the_same_as_a_control(slope, verdict):
    data = table().eval("x = x + z").eval(f"y = y + 3 * z + {slope} * x")
    result = lc.check_trend("y ~ x", data)
    assert (result.verdict, result.checks.loc["confounding", "column"]) == (verdict, "z")
    held = lc.check_trend("y ~ z + x", data, term="x")
    assert (held.verdict, held.answer.estimate) == (verdict, pytest.approx(result.answer.estimate))
    pd.testing.assert_frame_equal(held.coefficients, lc.fit_ols("y ~ z + x", data).coefficients)
    assert not lc.check_trend("y ~ x", data, columns=["g"]).claims["confounding"]


def test_opposite_trends_are_found_with_no_trend_overall():
    data = planted(lambda t: 0.6 * t.x * np.sign(t.z))
    assert lc.fit_ols("y ~ x", data).coefficients.loc["x", "p_value"] > 0.05
    result = lc.check_trend("y ~ x", data)
    assert (result.verdict, result.checks.loc["subgroup", "column"]) == ("opposite for some", "z")


@pytest.mark.parametrize(
    ("mean", "check"),
    [(lambda t: t.x * (1 + 0.06 * (t.g == "a")), "subgroup"), (lambda t: t.x + 0.025 * t.x**2, "bend")],
)
def test_a_sure_but_small_difference_gets_a_passing_mention(mean, check):
    result = lc.check_trend("y ~ x", planted(mean, 100_000))
    assert (result.verdict, found(result)) == ("holds", [check])
    assert "too little to matter" in result.checks.loc[check, "summary"]
    assert result.checks.loc[check, "summary"] in result.findings


def test_too_many_rows_to_be_a_few_still_raise_a_doubt():
    data = planted(lambda t: t.x, 100)
    data.loc[:17, ["x", "y"]] += [8, -15]
    result = lc.check_trend("y ~ x", data)
    check = result.checks.loc["few rows"]
    assert (check["found"], check["is_doubtful"]) == (False, True)
    assert "too many to count as a few" in check["summary"]
    assert check["summary"] in result.findings


def test_a_few_wild_rows_are_no_subgroup_and_no_bend():
    data = table(120)
    data.loc[:4, ["x", "y", "g"]] = 4.0, 14.0, "a"
    result = lc.check_trend("y ~ x", data)
    assert (result.verdict, found(result)) == ("rests on few rows", ["few rows"])


def test_hidden_groups_with_one_slope_leave_the_verdict_alone():
    result = lc.check_trend("y ~ x", planted(lambda t: 2 * t.x + 8 * (t.g == "a")), columns=[])
    assert (result.verdict, found(result)) == ("holds", ["hidden groups"])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["bend", "shifts", "uneven", "t(3)", "units", "AR(1)", "yes/no"])
def test_a_fault_in_the_table_does_not_pass_for_a_subgroup(kind):
    results = [lc.check_trend("y ~ x", world(kind, seed), **ROLES.get(kind, {})) for seed in range(15)]
    assert sum(result.claims["subgroup"] for result in results) <= 2


@pytest.mark.slow
def test_the_difference_said_to_be_missable_is_usually_found():
    told = lc.check_trend("y ~ x", planted(lambda t: t.x)).checks.loc["subgroup", "summary"]
    size = float(told.split("under ")[1].split()[0])
    tables = (planted(lambda t: t.x * (1 + size * (t.g == "a")), seed=seed) for seed in range(20))
    assert 12 <= sum(lc.check_trend("y ~ x", data).claims["subgroup"] for data in tables) <= 19


def test_counts_give_what_repeated_rows_give():
    counted = lc.load_sample("berkeley_counts")
    repeated = counted.loc[counted.index.repeat(counted["applicants"])].drop(columns="applicants")
    ours = lc.check_trend("decision ~ gender", counted, counts="applicants")
    twin = lc.check_trend("decision ~ gender", repeated.reset_index(drop=True))
    assert ours.findings[0] == twin.findings[0]
    pd.testing.assert_frame_equal(ours.groups, twin.groups, check_dtype=False)


def test_weights_set_the_slope_and_a_check_that_cannot_use_them_says_so():
    data = planted(lambda t: t.x * (1 + (t.g == "a"))).assign(w=lambda t: np.where(t.g == "a", 5.0, 1.0))
    result = lc.check_trend("y ~ x", data, weights="w")
    slope = np.polyfit(data["x"], data["y"], 1, w=data["w"] ** 0.5)[0]
    assert result.coefficients.loc["x", "estimate"] == pytest.approx(slope)
    assert f"rises by {slope:.2f}" in result.findings[0]
    assert "sampling weights" in result.checks.loc["hidden groups", "summary"]


def test_the_slope_in_every_group_is_that_groups_own():
    data = planted(lambda t: t.x * (1 + (t.g == "a")))
    result = lc.check_trend("y ~ x", data)
    slopes = result.groups.query("column == 'g'").set_index("group")["slope"]
    for level, rows in data.groupby("g"):
        assert slopes[level] == pytest.approx(np.polyfit(rows["x"], rows["y"], 1)[0])
    assert sum(len(trace.x) for trace in charts.forest(result).data) == len(result.groups) + 1


def test_a_date_is_told_in_calendar_steps():
    data = table().assign(day=pd.date_range("2020-01-01", periods=600, freq="3D"))
    result = lc.check_trend("y ~ day", data.assign(y=data["y"] / 100 + 2 * 3 * np.arange(600) / 365.25))
    assert "rises by 2.00 for each year of day" in result.findings[0]


def test_a_many_level_predictor_and_one_level_of_it():
    data = planted(lambda t: 1.0 * (t.g == "b"))
    assert "where g is b" in lc.check_trend("y ~ g", data).findings[0]
    assert "where g is c" in lc.check_trend("y ~ g", data, term="g[c]").findings[0]
    assert lc.check_trend("y ~ g", data).checks.loc["bend", "summary"].startswith("Does not apply")


def test_units_of_measurement_change_nothing_and_the_table_is_left_alone():
    data = planted(lambda t: t.x * (1 + 0.4 * (t.z > 0)))
    before, scaled = data.copy(), data.assign(x=1e6 * data["x"] + 3e7, y=data["y"] / 1e5, z=data["z"] + 1e4)
    ours, twin = (lc.check_trend("y ~ x", table) for table in (data, scaled))
    assert ours.verdict == twin.verdict == "varies"
    np.testing.assert_allclose(ours.checks["p_value"], twin.checks["p_value"], rtol=1e-3)
    pd.testing.assert_frame_equal(data, before)


@pytest.mark.parametrize(
    ("formula", "settings", "cause"),
    [
        ("y ~ 1", {}, "needs a predictor"),
        ("y ~ x * z * g", {}, "crossed with one other column"),
        ("y ~ poly(x, 2)", {}, "without powers"),
        ("y ~ x - 1", {}, "intercept"),
        ("g ~ x", {}, "'g'"),
        ("y ~ x", {"term": "z"}, "term is 'z'"),
        ("y ~ x", {"columns": ["nope"]}, "nope"),
        ("y ~ x", {"columns": ["y"]}, "cannot explain"),
        ("y ~ x", {"counts": "z"}, "'z'"),
    ],
)
def test_bad_input_names_its_cause(formula, settings, cause):
    with pytest.raises(lc.InputError, match=cause):
        lc.check_trend(formula, table(), **settings)


def test_the_pieces_of_a_zigzag_are_a_bend_and_no_hidden_groups():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 3, 600)
    y = np.interp(x, [0, 1, 1.4, 2.2, 3], [0, 6, 0, 9, 2]) + rng.normal(0, 0.2, 600)
    result = lc.check_trend("y ~ x", pd.DataFrame({"x": x, "y": y}))
    assert (result.verdict, found(result)) == ("bends", ["bend"])


def test_a_level_that_was_chosen_has_an_interval_that_agrees_with_the_verdict():
    data = table().assign(g=np.arange(600) % 20).astype({"g": str})
    result = lc.check_trend("y ~ g", data)
    assert abs(result.answer.estimate) > 2 * result.answer.std_error
    assert result.verdict == "no clear trend"
    assert result.answer.low < 0 < result.answer.high


def test_a_balanced_table_shows_no_rounding_dust():
    data = pd.DataFrame({"y": np.tile([0.1, 0.7, 0.3], 20), "x": np.repeat(["p", "q"], 30)})
    assert "y does not change with x" in lc.check_trend("y ~ x", data).findings[0]


def test_a_wandering_series_has_no_hidden_groups():
    data = table().assign(x=np.arange(600), y=lambda t: t.y.cumsum())
    assert not lc.check_trend("y ~ x", data, columns=[]).claims["hidden groups"]


def test_the_number_that_a_yes_or_no_was_cut_from_does_not_explain_it():
    data = planted(lambda t: t.x).assign(is_high=lambda t: t.y > 0.5)
    result = lc.check_trend("is_high ~ x", data)
    assert result.verdict == "holds"
    assert any("'y' (another measure of the outcome)" in warning for warning in result.warnings)


def test_a_row_that_hides_a_trend_is_found_and_is_no_subgroup():
    data = planted(lambda t: t.x, 200)
    data.loc[11, ["x", "y", "g"]] = -13.0, 14.0, "a"
    result = lc.check_trend("y ~ x", data)
    assert (result.verdict, found(result)) == ("rests on few rows", ["few rows"])
    assert result.headline.startswith("Row 12 hides a trend")


def test_a_bend_that_turns_is_told_before_a_minor_subgroup():
    result = lc.check_trend(
        "y ~ x", planted(lambda t: t.x * (0.6 + 0.4 * (t.g == "a")) - t.x**2 - 0.8 * t.y, 1_500)
    )
    assert (result.verdict, found(result)) == ("bends", ["bend", "subgroup"])
    assert float(result.headline.split("up to about ")[1].split(",")[0]) == pytest.approx(0.37, abs=0.15)


def test_a_jump_is_told_as_one_and_not_as_a_turn():
    data = table(3_000).assign(x=lambda t: np.arange(3_000) % 5, y=lambda t: t.y + 3.0 * (t.x == 4))
    assert "between 3 and 4, and changes little before that" in lc.check_trend("y ~ x", data).headline


def test_two_slopes_on_one_side_of_the_answer_are_explained():
    data = (
        table(3_000)
        .eval("x = x + z * (2 * (g == 'a') - 1)")
        .eval("y = y + x * (1 + (g == 'a')) + 4 * z * (2 * (g == 'a') - 1)")
    )
    result = lc.check_trend("y ~ x", data, columns=["g"], before=["z"])
    assert "Both lie below" in result.checks.loc["subgroup", "summary"]


def test_the_blurred_steps_of_an_adjusted_rating_are_no_hidden_groups():
    assert not lc.check_trend("y ~ x", world("ratings", 21, 0.0, 400)).claims["hidden groups"]
