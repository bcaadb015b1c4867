import numpy as np
import pandas as pd
import pytest

import latentcore as lc

TEST = pd.DataFrame({"variant": list("ABAB"), "visits": [100, 120, 90, 80], "orders": [10, 0, 9, 20]})
WIDE = pd.DataFrame({"arm": ["p", "p", "q"], "week_2": [1.0, 2.0, np.nan], "week_10": [4, 5, 6]})


def test_rates_become_yes_and_no_rows_whose_count_is_spotted():
    long = lc.from_rates(TEST, successes="orders", trials="visits")
    assert long.head(4).to_numpy().tolist() == [
        ["A", True, 10],
        ["A", False, 90],
        ["B", True, 0],
        ["B", False, 120],
    ]
    assert lc.suggest_roles(long) == {"counts": "count"}
    fit = lc.fit_ols("orders ~ variant", long, counts="count")
    assert (fit.n_rows, fit.coefficients["estimate"].tolist()) == (390, pytest.approx([0.1, 0.0], abs=1e-12))


def test_a_missing_total_is_kept_as_missing_and_no_column_is_replaced():
    long = lc.from_rates(
        TEST.assign(visits=[100, None, 90, 80], count=7), successes="orders", trials="visits"
    )
    assert long["count_2"].isna().tolist() == [False, False, True, True, False, False, False, False]
    assert (long["count"] == 7).all()


@pytest.mark.parametrize(
    ("orders", "cause"),
    [(200, "Row 1 has more 'orders'"), (-1, "negative"), (0.5, "fractional"), ("x", "text")],
)
def test_impossible_rates_are_refused(orders, cause):
    with pytest.raises(lc.InputError, match=cause):
        lc.from_rates(TEST.assign(orders=orders), successes="orders", trials="visits")


def test_stacking_keeps_each_rows_values_together_under_a_label():
    long = lc.stack_columns(WIDE, ["week_2", "week_10"], names="week", values="score")
    assert list(long) == ["unit", "arm", "week", "score"]
    assert long["unit"].tolist() == [1, 1, 2, 2, 3, 3]
    assert list(long["week"].cat.categories) == ["week_2", "week_10"]
    np.testing.assert_array_equal(long["score"], [1, 4, 2, 5, np.nan, 6])
    named = lc.stack_columns(WIDE.assign(id=[7, 8, 9]), ["week_2", "week_10"], as_numbers=True)
    assert (list(named), named["name"].tolist()) == (["arm", "id", "name", "value"], [2, 10] * 3)


@pytest.mark.parametrize(
    ("columns", "settings", "cause"),
    [
        (["week_2"], {}, "two or more"),
        (["week_2", "arm"], {}, "one kind"),
        (["week_2", "week_3"], {}, "no column 'week_3'"),
        (["week_2", "week_10"], {"values": "arm"}, "two columns 'arm'"),
    ],
)
def test_stacking_refuses_by_the_cause(columns, settings, cause):
    with pytest.raises(lc.InputError, match=cause):
        lc.stack_columns(WIDE, columns, **settings)


def test_a_condition_makes_a_yes_no_column_that_keeps_missing_values():
    table = pd.DataFrame({"status": ["Dead", "Alive", None, "Lost"], "age": [1, 2, 3, 4]})
    assert lc.add_column(table, "died", 'status == "Dead"')["died"].tolist() == [True, False, pd.NA, False]
    assert lc.add_column(table, "old", "age / 2 > 1 or missing(status)")["old"].tolist() == [
        False,
        False,
        True,
        True,
    ]
