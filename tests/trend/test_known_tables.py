"""Tables whose story is known."""

import pandas as pd
import pytest

import latentcore as lc
from tests.reference import REFERENCE


def published(name):
    return pd.read_csv(REFERENCE / f"{name}.csv")


def named(result):
    """The checks that were found, and the column that each names."""
    return result.checks.loc[result.checks["found"], "column"].to_dict()


def test_penguins_reverse_by_species_and_that_is_told_once(penguins):
    result = lc.check_trend("bill_depth_mm ~ bill_length_mm", penguins)
    assert (result.verdict, named(result)) == ("reverses", {"confounding": "species"})
    assert "Does species come before bill_length_mm" in result.causal_choice.question
    assert "+0.200" in result.causal_choice.if_before
    assert "-0.0850" in result.causal_choice.if_after


def test_without_their_species_penguins_reverse_by_hidden_groups(penguins):
    result = lc.check_trend("bill_depth_mm ~ bill_length_mm", penguins, columns=[])
    assert (result.verdict, result.deciding_check) == ("reverses", "hidden groups")


def test_berkeley_is_confounded_and_department_a_goes_the_other_way():
    result = lc.check_trend("decision ~ gender", lc.load_sample("berkeley_counts"), counts="applicants")
    assert result.verdict == "explained away"
    assert named(result) == {"confounding": "department", "subgroup": "department"}
    assert "where department is A" in result.checks.loc["subgroup", "summary"]


def test_the_titanic_gap_varies_by_class_in_percentage_points():
    result = lc.check_trend("survived ~ sex", lc.load_sample("titanic"))
    assert result.verdict == "varies"
    assert "class" in named(result)["subgroup"]
    assert "percentage points" in result.findings[0]
    assert any("do not allow for that" in finding for finding in result.findings)


def test_sleepers_have_slopes_of_their_own():
    result = lc.check_trend("reaction_ms ~ days", lc.load_sample("sleep_study"), unit="subject")
    assert (result.verdict, named(result)) == ("varies", {"units": "subject"})


def test_the_beer_tax_names_the_states_with_weak_evidence():
    result = lc.check_trend("deaths_per_10k ~ beer_tax", lc.load_sample("beer_tax"), unit="state")
    assert result.checks.loc["confounding", "column"] == "state"
    assert (result.crude.estimate, result.answer.estimate) == pytest.approx((0.365, -0.640), abs=5e-4)
    assert "The opposite sign could be chance" in result.findings[2]


def test_the_share_who_sit_the_test_explains_the_sat_scores_and_their_parts_do_not():
    result = lc.check_trend("sat ~ expend", lc.load_sample("sat_scores"))
    assert named(result) == {"confounding": "frac"}
    assert result.standing.loc[["verbal", "math"], "standing"].tolist() == ["after", "after"]


def test_the_kidney_stones_show_both_signs_although_neither_is_credible():
    result = lc.check_trend("success ~ treatment", lc.load_sample("kidney_stones"))
    assert result.verdict == "no clear trend"
    assert "4.6 points lower" in result.headline
    assert "5.4 higher" in result.headline


def test_four_giants_decide_the_stars_and_come_back_as_nothing_else():
    result = lc.check_trend("log_light ~ log_temperature", lc.load_sample("stars"))
    assert (result.verdict, list(named(result))) == ("rests on few rows", ["few rows"])
    assert "11, 20, 30 and 34" in result.findings[0]


@pytest.mark.reference
@pytest.mark.parametrize(
    ("table", "formula", "column"),
    [("diamonds", "price ~ cut", "carat"), ("credit_default", "default ~ student", "balance")],
)
def test_a_reversal_at_equal_values_of_a_number(table, formula, column):
    result = lc.check_trend(formula, published(table))
    assert (result.verdict, named(result)["confounding"]) == ("reverses", column)


@pytest.mark.reference
def test_a_logistic_curve_is_no_bend():
    result = lc.check_trend("default ~ balance", published("credit_default"))
    assert result.verdict == "holds"
    assert any("could be missed" in finding for finding in result.findings)


@pytest.mark.reference
def test_chicks_grow_on_a_curve_that_depends_on_diet():
    found = named(lc.check_trend("weight ~ Time", published("chick_weight"), unit="Chick"))
    assert "bend" in found
    assert found["subgroup"] == "Diet"


@pytest.mark.reference
def test_salaries_follow_rank_with_no_hidden_groups():
    found = named(lc.check_trend("salary ~ yrs.since.phd", published("salaries")))
    assert "rank" in found.values()
    assert "hidden groups" not in found


@pytest.mark.reference
def test_job_training_has_no_subgroup():
    assert not lc.check_trend("re78 ~ treat", published("job_training")).claims["subgroup"]


@pytest.mark.reference
def test_city_mileage_does_not_explain_highway_mileage():
    result = lc.check_trend("hwy ~ displ", published("fuel_economy"), after=["model", "cyl"])
    assert result.claims["bend"]
    assert "cty" not in {*result.checks["column"], *result.groups["column"]}
    assert any("'cty' (another measure of the outcome)" in warning for warning in result.warnings)
