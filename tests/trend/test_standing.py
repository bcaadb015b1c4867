"""Which columns are background, which are results, and what is asked."""

import numpy as np
import pandas as pd
import pytest

import latentcore as lc

RNG = np.random.default_rng(0)
Z, E, U, V = RNG.standard_normal((4, 500))
TABLE = pd.DataFrame({"x": 10 + Z + E, "y": 20 + 2 * Z + E + U, "z": Z, "idle": V})
TWO = TABLE.assign(x=(TABLE["x"] > 10 + U) * 1, y=(TABLE["y"] > 21) * 1)


@pytest.mark.parametrize(
    ("table", "more", "reason"),
    [
        (TABLE, {"new": np.log(TABLE["y"])}, "It is y again"),
        (TABLE, {"new": TABLE["x"].rank(ascending=False) / 2}, "It is x again"),
        (TABLE, {"new": TABLE["y"] + V / 2}, "another measure of y"),
        (TABLE, {"new": pd.cut(TABLE["y"], [0, 18, 21, 99], labels=list("lmh"))}, "It is y in bands"),
        (TABLE, {"new": TABLE["x"] > 11}, "It is x in bands"),
        (TABLE, {"new": 3 * V[::-1], "other": TABLE["y"] - 3 * V[::-1]}, "exact sum"),
        (TABLE, {"new": np.exp(V[::-1]), "other": TABLE["x"] * np.exp(V[::-1])}, "exact sum"),
        (TABLE, {"new": (np.round(TABLE["x"] * 4 + V / 4)).astype(str)}, "It is x in bands"),
        (TWO, {"new": TABLE["y"]}, "y was cut from it"),
        (TWO, {"new": np.where(TWO["y"], V, np.nan)}, "Whether it is filled in tells y"),
        (TWO, {"new": TWO["x"] * (V > 0)}, "only one level of x"),
    ],
)
def test_a_relative_is_guessed_to_be_a_result_until_the_user_says_otherwise(table, more, reason):
    result = lc.check_trend("y ~ x", table.assign(**more))
    row = result.standing.loc["new"]
    assert (row["standing"], row["is_guess"], row["is_held"]) == ("after", True, False)
    assert reason in row["reason"]
    assert "new" not in result.shares
    assert "new" not in {*result.checks["column"], *result.groups["column"]}


def test_a_named_column_is_treated_as_told_whatever_its_correlation():
    data = TABLE.assign(twin=TABLE["y"] + V / 4)
    assert "twin" in lc.check_trend("y ~ x", data).questions
    told = lc.check_trend("y ~ x", data, before=["twin"], after=["z"])
    assert told.standing.loc[["twin", "z"], ["standing", "is_guess", "is_held"]].to_numpy().tolist() == [
        ["before", False, True],
        ["after", False, False],
    ]
    assert not {"twin", "z"} & set(told.questions)
    assert lc.check_trend("y ~ x + twin", data, after="z").answer.estimate == pytest.approx(
        told.answer.estimate
    )


def test_groups_that_lie_far_apart_are_background_and_no_bands():
    group = np.arange(500) % 2
    data = pd.DataFrame({"x": 12 * group + E, "y": 30 * group - E + U, "kind": np.array(["p", "q"])[group]})
    result = lc.check_trend("y ~ x", data)
    assert (result.verdict, result.checks.loc["confounding", "column"]) == ("reverses", "kind")


def test_only_guesses_that_matter_are_asked_and_the_verdict_is_provisional_until_answered():
    result = lc.check_trend("y ~ x", TABLE)
    assert result.questions == ["z"]
    assert (
        result.findings[result.n_leading]
        == "This verdict is provisional: it rests on the guess that z is background."
    )
    settled = lc.check_trend("y ~ x", TABLE, before=["z"])
    assert (settled.questions, settled.answer) == ([], result.answer)
    assert "provisional" not in " ".join(settled.findings)


def test_twins_that_mask_each_other_are_both_asked_and_at_most_eight_columns_are():
    assert set(lc.check_trend("y ~ x", TABLE.assign(again=2 * Z + 1)).questions) == {"z", "again"}
    z = RNG.standard_normal((12, 500)) * np.linspace(1, 3, 12)[:, None]
    wide = pd.DataFrame(z.T).add_prefix("z").assign(x=z.sum(axis=0) + 3 * E, y=z.sum(axis=0) + U)
    questions = lc.check_trend("y ~ x", wide).questions
    assert len(questions) == 8
    assert not {"z0", "z1"} & set(questions)


def test_a_column_that_a_check_names_is_asked_and_as_a_result_is_never_named():
    data = TABLE.assign(y=(1 + (V > 0)) * E + U, x=E)
    result = lc.check_trend("y ~ x", data)
    assert (result.checks.loc["subgroup", "column"], result.questions[0]) == ("idle", "idle")
    assert not lc.check_trend("y ~ x", data, after=["idle"]).claims["subgroup"]


def test_every_other_column_has_a_standing_and_a_reason():
    data = TABLE.assign(id=np.arange(500), same=1, w=1 + (V > 0), blank=np.nan)
    standing = lc.check_trend("y ~ x", data, columns=["z", "id", "same", "blank"], weights="w").standing
    assert standing["standing"].to_dict() == {"z": "before"} | dict.fromkeys(
        ["idle", "id", "same", "w", "blank"], "unused"
    )
    assert standing["reason"].is_unique


def test_a_column_that_fixes_the_predictor_is_not_held_equal_unless_told_and_is_then_refused():
    town = np.arange(500) % 20
    data = TABLE.assign(x=town % 2, town=town.astype(str))
    result = lc.check_trend("y ~ x", data)
    assert result.standing.loc["town", "standing"] == "unused"
    assert any("cannot be told apart from 'town'" in warning for warning in result.warnings)
    for formula, before in (("y ~ x + town", ()), ("y ~ x", ["town"])):
        with pytest.raises(lc.InputError, match="'x' cannot be told apart from 'town'"):
            lc.check_trend(formula, data, before=before)


def test_guesses_that_together_absorb_the_predictor_give_way():
    first, second = np.arange(500) % 5, np.arange(500) // 5 % 7
    data = TABLE.assign(x=np.sin(first) + np.cos(second), a=first.astype(str), b=second.astype(str))
    result = lc.check_trend("y ~ x", data)
    assert sorted(result.standing.loc[["a", "b"], "standing"]) == ["before", "unused"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"before": ["nope"]}, "no column 'nope'"),
        ({"after": ["y"]}, "Remove it from after"),
        ({"before": ["z"], "after": ["z"]}, "'z' is in before and in after"),
        ({"randomised": "yes"}, "randomised must be True or False"),
        ({"contrast": (1, 2, 3)}, "contrast must be two levels"),
        ({"contrast": (1, 7)}, "contrast names '7'"),
        ({"contrast": (1, 1)}, "twice"),
        ({"yes": "maybe"}, "yes names 'maybe'"),
    ],
)
def test_a_wrong_answer_names_its_cause(settings, cause):
    with pytest.raises(lc.InputError, match=cause):
        lc.check_trend("y ~ x", TWO, **settings)


def test_a_column_that_is_blank_after_a_low_outcome_is_a_result():
    late = pd.Series(V).where(TABLE["y"] > TABLE["y"].quantile(0.3))
    assert lc.check_trend("y ~ x", TABLE.assign(late=late)).standing.loc["late", "standing"] == "after"
