import numpy as np
import pandas as pd
import pytest

import latentcore as lc


@pytest.fixture
def people():
    return pd.DataFrame(
        {
            "weight": [80, 60, 70, None],
            "height": [200, 150, 0, 170],
            "home town": ["A", 'say "B"', None, "A"],
            "member": [True, False, True, False],
            "seen": pd.to_datetime(["2020-01-01", "2021-06-01", "2022-01-01", None]),
        }
    )


def test_a_new_column_leaves_the_input_alone(people):
    extended = lc.add_column(people, "bmi", "weight / (height / 100)^2")
    np.testing.assert_allclose(extended["bmi"], [20, 60 / 2.25, np.nan, np.nan])
    assert "bmi" not in people


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ("9^9^9^9", "too large"),
        ("weight ** 9 ** 9 ** 9", "too large"),
        ("poly(weight, 100000)", "'poly' is not allowed"),
        ("open('x')", "'open' is not allowed"),
        ("weight.real", "no column 'weight.real'"),
        ("weight[0]", r"'\[' is not allowed"),
        ("weight and height", "not a yes-or-no condition"),
        ("lambda: 1", "':' is not allowed"),
        ("'a' * 9", "not allowed"),
        ("log(weight, 2)", "',' is not allowed"),
        ("home town + 1", "backticks"),
        ("`home town` + 1", "holds text"),
        ("log(-weight)", "every row"),
        ("(" * 240 + "1" + ")" * 240, "Cannot read"),
        ("", "empty"),
    ],
)
def test_anything_but_arithmetic_is_refused_by_name(people, expression, cause):
    with pytest.raises(lc.InputError, match=cause):
        lc.add_column(people, "new", expression)


def test_a_column_is_never_overwritten(people):
    with pytest.raises(lc.InputError, match="already has"):
        lc.add_column(people, "weight", "height")


@pytest.mark.parametrize(
    ("condition", "rows"),
    [
        ("weight >= 70", [1, 3]),
        ("not weight >= 70", [2]),
        ("60 < weight / 1 < 80 or height == 170", [3, 4]),
        ("`home town` != 'A'", [2]),
        ("`home town` in ('A', 'say \"B\"') & !member", [2, 4]),
        ("member == True", [1, 3]),
        ("height not in [0, 200]", [2, 4]),
        ("seen > '2021-01-01'", [2, 3]),
        ("missing(weight) | missing(`home town`)", [3, 4]),
    ],
)
def test_filters_keep_original_row_numbers(people, condition, rows):
    assert lc.filter_rows(people, condition).index.tolist() == rows


@pytest.mark.parametrize(
    ("condition", "cause"),
    [
        ("weight", "yes-or-no"),
        ("weight > 999", "No row"),
        ("`home town` == 'a'", "never 'a'"),
        ("seen > 'x'", "not a date"),
        ("seen >= 2021-01-01", "in quotes"),
    ],
)
def test_bad_filters(people, condition, cause):
    with pytest.raises(lc.InputError, match=cause):
        lc.filter_rows(people, condition)


@pytest.mark.parametrize("start", ["-" * 498, "not " * 496, "1 + " * 249], ids=range(3))
def test_deep_expressions_are_refused_or_computed_but_never_overflow(start):
    data = pd.DataFrame({"x": [1.0, 2.0]})
    if start.startswith("1"):
        assert lc.add_column(data, "y", start + "x")["y"].tolist() == [250, 251]
    else:
        with pytest.raises(lc.InputError, match="250 operations deep"):
            lc.filter_rows(data, start + "x > 1") if "not" in start else lc.add_column(data, "y", start + "x")
        assert len(lc.filter_rows(data, ("not " if "not" in start else "-") * 246 + "x > -9 or x > 0")) == 2
