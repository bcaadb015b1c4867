"""The policy on both sides of each rule, from made-up numbers."""

from types import SimpleNamespace as Numbers

import numpy as np
import pytest

from latentcore.trend import policy
from latentcore.trend.estimates.like_for_like import Sway
from latentcore.trend.estimates.model import Slope
from latentcore.trend.estimates.standing import Standing


def slope(estimate, error=0.1, n_cases=100):
    return Slope(estimate, error, np.inf, n_cases)


@pytest.mark.parametrize(
    ("crude", "answer", "alone", "kind", "verdict"),
    [
        (1.0, slope(-0.2), 0.5, "reverses", "reverses"),
        (1.0, slope(-0.19), -0.2, "one reverses", "reverses"),
        (1.0, slope(0.01), -0.9, "gone", "explained away"),
        (1.0, slope(-0.3, 0.2), 0.1, "may reverse", "explained away"),
        (1.0, slope(-0.3, 0.4), 0.1, "gone", "explained away"),
        (1.0, slope(0.2, 0.03), 0.5, "little left", "explained away"),
        (1.0, slope(0.2, 0.04), 0.5, "smaller", ""),
        (1.0, slope(0.26, 0.2), 0.5, "unclear", "explained away"),
        (1.0, slope(0.74, 0.5), 0.5, "unclear", "explained away"),
        (1.0, slope(0.76, 0.5), 0.5, "none", ""),
        (1.0, slope(0.74), 0.5, "smaller", ""),
        (1.0, slope(0.76), 0.5, "alike", ""),
        (1.0, slope(1.33), 0.5, "alike", ""),
        (1.0, slope(1.34), 0.5, "larger", ""),
        (0.19, slope(0.37), 0.5, "larger", ""),
        (0.19, slope(0.4), 0.5, "hidden", ""),
        (0.19, slope(0.17, 0.02), 0.5, "alike", ""),
        (0.15, slope(-0.11), 0.5, "turns", ""),
        (0.15, slope(-0.09), 0.5, "none", ""),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_answer_against_the_crude_slope(crude, answer, alone, kind, verdict, sign):
    answer = slope(sign * answer.estimate, answer.std_error)
    numbers = Numbers(crude=slope(sign * crude), answer=answer, alone=slope(sign * alone), column="z")
    judged = policy.judge_confounding(numbers, is_randomised=False)
    assert (judged.kind, judged.verdict, judged.found) == (kind, verdict, bool(verdict) or kind == "hidden")
    assert policy.judge_confounding(numbers, is_randomised=True) == policy.Judgement("experiment")


@pytest.mark.parametrize(
    ("before", "after", "loss"),
    [
        (1.0, slope(-0.3), "sign"),
        (1.0, slope(-0.1), "half"),
        (1.0, slope(0.49), "half"),
        (1.0, slope(0.51), ""),
        (1.0, slope(0.7, 0.5), "chance"),
        (1.0, slope(0.7, 0.45), ""),
        (1.0, slope(2.1), "hidden"),
        (1.0, slope(1.9), ""),
        (0.1, slope(0.29), "hidden"),
        (0.1, slope(0.27), ""),
        (0.18, slope(0.35), ""),
        (0.1, slope(-0.3), "hidden"),
        (1.0, Slope(), "nothing left"),
        (0.1, Slope(), ""),
    ],
)
def test_what_a_trend_loses_without_a_few_rows(before, after, loss):
    assert policy.loss(slope(before), after, slope(before).p_value, after.p_value) == loss


@pytest.mark.parametrize(("n_cases", "most"), [(5, 1), (40, 6), (200, 15), (5_000, 100)])
def test_how_many_rows_are_a_few(n_cases, most):
    assert policy.is_few(most, n_cases)
    assert not policy.is_few(most + 1, n_cases)


@pytest.mark.parametrize(
    ("inside", "outside", "difference", "verdict"),
    [
        (slope(-0.3), slope(1.2), 1.0, "opposite for some"),
        (slope(-0.25), slope(1.2), 1.0, "varies"),  # credible alone, but not among the splits tried
        (slope(1.2), slope(0.9), 1.0, "varies"),
        (slope(1.2), slope(0.96), 1.0, ""),
        (slope(1.2, 0.3), slope(0.9), 1.0, ""),
        (slope(2.0), slope(0.5), 0.24, ""),
    ],
)
def test_a_subgroup_must_differ_as_tested_and_as_quoted(inside, outside, difference, verdict):
    split = Numbers(inside=inside, outside=outside, difference=difference)
    numbers = Numbers(p_value=0.01, candidate=Numbers(name="z"), splits=[split], n_tests=5)
    judged = policy.judge_subgroup(numbers, slope(1.0), 0.25)
    assert (judged.found, judged.column, judged.verdict) == (True, "z", verdict)


@pytest.mark.parametrize(
    ("p_value", "slopes", "change", "kind"),
    [
        (0.06, [1, 2, 3], 1.0, "none"),
        (0.011, [1, 2, 3], 1.0, "hint"),
        (0.01, [1, 2, 3], 1.0, "bends"),
        (0.01, [1, 2, 3], 0.4, "small"),
        (0.01, [1, 0.2, -0.1], 1.0, "flat elsewhere"),
        (0.01, [1, 0.1, -0.2], 1.0, "turns"),
        (0.01, [-0.3, 0.2, 2], 1.0, "flat elsewhere"),
        (0.01, [], 1.0, "ends"),
    ],
)
def test_the_kind_of_a_bend(p_value, slopes, change, kind):
    numbers = Numbers(
        p_value=p_value, slopes=np.array(slopes), on_link=[*map(slope, slopes)], change=change, cause=None
    )
    assert policy.judge_bend(numbers, 0.5).kind == kind


@pytest.mark.parametrize(
    ("slopes", "changes", "kind", "verdict"),
    [
        ([0.5, 1.5], {}, "differ", "varies"),
        ([0.9, 1.1], {}, "alike", ""),
        ([0.5, 1.5], {"slopes_differ": False}, "alike", ""),
        ([-0.5, 1.5], {}, "differ", "opposite for some"),
        ([-0.2, 1.5], {}, "differ", "varies"),
        ([-0.5, -0.6], {"has_reversal": True}, "differ", "reverses"),
        ([0.5, 1.5], {"matching": "z"}, "recorded", ""),
        ([0.5, 1.5], {"is_one_curve": True}, "one curve", ""),
    ],
)
def test_hidden_groups(slopes, changes, kind, verdict):
    usual = {"slopes_differ": True, "has_reversal": False, "matching": "", "is_one_curve": False}
    numbers = Numbers(p_value=0.001, groups=Numbers(slopes=[*map(slope, slopes)], **usual | changes))
    judged = policy.judge_hidden(numbers, slope(1.0), 0.25, [])
    assert (judged.kind, judged.verdict) == (kind, verdict)
    assert not policy.judge_hidden(numbers, slope(1.0), 0.25, ["z"]).verdict


def asked(sways, named=(), after=()):
    standing = {name: Standing("after" if name in after else "before", "no sign") for name in sways}
    shares = {name: 0.0 for name in sways if name not in after}
    sways = {name: Sway(*sway, 0.0) for name, sway in sways.items()}
    return policy.questions(Numbers(answer=slope(1.0), standing=standing, shares=shares, sways=sways), named)


def test_what_is_asked_and_in_what_order():
    assert asked({"a": (0, 0.11, 1), "b": (0, -0.09, 1), "c": (0.5, 0, 1), "d": (0.19, 0, 1)}) == ["c", "a"]
    assert asked({"a": (0, 0, 1.3), "b": (0, 0, 1.2), "c": (0, 0, 0.6)}) == ["c", "a"]
    assert asked({"a": (0, 0.06, 1), "b": (0, 0.07, 1), "c": (0, -0.08, 1)}) == ["b"]
    assert asked({"a": (0, 0.2, 1), "b": (0, 0, 1), "c": (0, 9, 1)}, named=["b"], after=["c"]) == [
        "b",
        "a",
        "c",
    ]


@pytest.mark.parametrize(
    ("values", "is_count"),
    [
        (np.repeat([0, 1, 2, 3, 7], [50, 25, 12, 6, 1]), True),
        (np.repeat([1, 2, 3, 7], [50, 25, 12, 1]), False),
        (np.repeat([0, 1, 2, 3, 4], [50, 20, 10, 6, 8]), False),
        (np.repeat([0, 1, 2, 3, 4], [60, 20, 10, 7, 3]), True),
        (np.repeat([20, 21, 22, 23, 37], [50, 25, 12, 6, 1]), False),
        (np.repeat([0, 1.5, 2, 3, 7], [50, 25, 12, 6, 1]), False),
        (np.repeat([0, 11, 12, 13], [1, 25, 12, 6]), False),
    ],
)
def test_which_numbers_are_counts(values, is_count):
    assert policy.looks_like_counts(values) == is_count


def skews(plain, of_logs=0.0, without_largest=None):
    return policy.Skews(plain, plain if without_largest is None else without_largest, of_logs)


def misfit(plain, x_in_logs, y_in_logs, both):
    return lambda log_y, log_x: [plain, x_in_logs, y_in_logs, both][2 * log_y + log_x]


@pytest.mark.parametrize(
    ("y", "x", "misfits", "logs"),
    [
        (skews(2.1, 0.9, 1.1), None, (0, 0, 0, 0), (True, False)),
        (skews(1.9), None, (0, 0, 0, 0), (False, False)),
        (skews(2.1, -1.1), None, (0, 0, 0, 0), (False, False)),
        (skews(9, 0, 0.9), None, (0, 0, 0, 0), (False, False)),
        (skews(3), skews(0.6), (0, 0, 0, -9), (True, True)),
        (skews(3), skews(0.4), (0, 0, 0, -9), (True, False)),
        (skews(3), skews(0.6), (0, 0, 0, -7), (True, False)),
        (skews(1.1), skews(3), (0, 0, 0, -9), (True, True)),
        (skews(1.1), skews(1.1), (0, 0, 0, -9), (False, False)),
        (None, skews(3), (-9, 0, 0, 0), (False, False)),
        (None, skews(3), (-7, 0, 0, 0), (False, True)),
    ],
)
def test_when_logs_are_taken(y, x, misfits, logs):
    assert policy.in_logs(y, x, misfit(*misfits)) == logs


@pytest.mark.parametrize(
    ("rule", "values"),
    [
        (policy.bends_of_background, {79: 1, 80: 3}),
        (policy.bends_of_slope, {249: 0, 250: 1, 500: 2, 9_999: 2}),
        (lambda n: policy.bends_of_trend(n, 99), {10: 1, 49: 1, 50: 2, 1_999: 3, 2_000: 5}),
        (lambda n_values: policy.bends_of_trend(1_900, n_values), {10: 8, 11: 3}),
        (lambda n: policy.bends_of_trend(n, 7), {699: 3, 700: 5}),
        (policy.least_repeats, {20: 10, 100: 25}),
        (policy.very_few, {5: 1, 20: 2, 100: 3, 500: 5, 9_999: 20}),
        (policy.share_of_a_far_row, {20: 0.4, 100: 0.2}),
        (policy.share_of_a_far_pull, {20: 0.75, 100: 0.5}),
        (policy.values_shown_and_bins, {10: (2, 3), 50: (5, 3), 149: (8, 3), 150: (8, 5)}),
        (policy.most_levels_split, {100: 60, 400_000: 30, 10**7: 12}),
        (policy.least_cases_a_side, {100: 8, 1_000: 20, 10**6: 500}),
        (policy.room_for_spread, {150: 10, 164: 10, 9_999: 24}),
        (lambda n: policy.is_nearly_empty(n, 30), {9: True, 10: False}),
        (lambda n: policy.is_nearly_empty(n, 100), {19: True, 20: False}),
        (lambda n: policy.is_nearly_empty(n, 8), {7: True, 8: False}),
        (lambda n: policy.is_absorbed(n, 1_000), {100: False, 101: True}),
        (lambda n: policy.is_absorbed(n, 2_000_000), {24: False, 25: True}),
        (lambda n: policy.may_be_codes(range(n), 100), {10: True, 11: False}),
        (lambda n: policy.may_be_codes(range(n), 999), {24: True, 25: False}),
        (lambda n: policy.varies_within(n, 10), {1: False, 2: True}),
        (lambda n: policy.varies_within(n, 150), {14: False, 15: True}),
        (lambda n: policy.varies_within(n, 999), {19: False, 20: True}),
        (lambda move: policy.blanks_confound(move, 0.2, 2.0), {-2.1: True, 1.9: False}),
        (lambda share: policy.blanks_confound(99, share, 1.0), {0: False, 0.5: True, 0.51: False}),
        (lambda move: policy.is_slight(move, slope(1.0)), {-0.0099: True, 0.0101: False}),
        (policy.n_leading, {(0.7, 0.2): 1, (0.6, 0.1): 2, (0.6, 0.09): 1, (0.2, 0.2, 0.2, 0.2): 3}),
        (lambda b: policy.is_worth_refitting(slope(2.0), slope(b)), {2.24: False, 1.74: True, np.nan: True}),
        (lambda p: policy.accounts_for_bend(*p), {(0.11, 0.4): True, (0.09, 0.4): False, (0.2, 0.6): False}),
        (lambda b: policy.lies_outside(slope(b), (1.0, 2.0)), {0.98: True, 0.995: False, 2.03: True}),
        (lambda losses: policy.is_one_curve(3, *losses), {(4, 3): True, (5, 3): False, (5, 1.9): True}),
        (
            lambda sizes: policy.well_filled(np.array(sizes)).tolist(),
            {(9, 50, 10, 30): [1, 2, 3], (1, 2, 99): [1, 2]},
        ),
        (
            lambda b: policy.is_average_rare(
                Numbers(inside=slope(2.0, n_cases=9), outside=slope(b)), slope(1.0)
            ),
            {0.24: True, 0.26: False},
        ),
        (
            lambda pair: policy.judge_units(Numbers(p_value=pair[0], difference=pair[1]), "site", 1.0).kind,
            {(0.006, 2): "none", (0.004, 0.9): "small", (0.004, 1.1): "varies"},
        ),
    ],
    ids=lambda value: "" if isinstance(value, dict) else getattr(value, "__name__", ""),
)
def test_a_rule_on_both_sides_of_its_limits(rule, values):
    assert {given: rule(given) for given in values} == values


def test_only_a_credible_trend_with_the_other_sign_like_for_like_may_reverse():
    pairs = ((1.0, -0.01), (1.0, 0.01), (0.1, -1.0))
    assert [policy.may_reverse(*map(slope, pair)) for pair in pairs] == [True, False, False]
