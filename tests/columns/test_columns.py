import numpy as np
import pandas as pd
import pytest

import latentcore as lc
from latentcore.columns import as_groups, profile_columns
from latentcore.columns.defaults import default_outcome, default_predictors
from latentcore.columns.distribution import distribution


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    x = rng.normal(size=50)
    return pd.DataFrame(
        {
            "x": x,
            "noise": rng.normal(size=50),
            "weight": x + rng.normal(size=50),
            "kind": rng.choice(["a", "b"], 50),
            "flag": x > 0,
            "day": pd.date_range("2020-01-01", periods=50),
            "comment": [f"this is remark {i}" for i in range(50)],
            "code": [f"A{i}" for i in range(50)],
            "same": 1,
            "blank": np.nan,
            "line": np.arange(1, 51),
            "customer_id": rng.permutation(1000)[:50],
        }
    )


def test_kinds(table):
    kinds = [profile.kind for profile in profile_columns(table).values()]
    named = [
        "category",
        "yes/no",
        "date",
        "free text",
        "identifier",
        "constant",
        "empty",
        "identifier",
        "identifier",
    ]
    assert kinds == ["number"] * 3 + named


def test_defaults_avoid_identifiers_and_copies(table):
    table.insert(0, "weight_lb", table["weight"] * 2.2)
    profiles = profile_columns(table)
    assert default_outcome(profiles) == "weight"
    assert default_predictors(table, profiles) == ["x"]


def test_distributions_count_every_present_value(table):
    for _, column in table.items():
        assert distribution(column).counts.sum() == column.count()


def test_bins_are_of_like_size_and_labelled_by_their_values():
    codes, labels = as_groups(pd.Series([*range(100), np.nan]), n_bins=4)
    assert np.bincount(codes + 1).tolist() == [1, 25, 25, 25, 25]
    assert labels == ["0 to 24", "25 to 49", "50 to 74", "75 to 99"]


@pytest.mark.parametrize("name", list(lc.samples()))
def test_every_sample_loads_the_same_each_time(name):
    assert len(lc.load_sample(name)) >= 24
    pd.testing.assert_frame_equal(lc.load_sample(name), lc.load_sample(name))


def test_the_parallel_lines_are_the_papers():
    lines = lc.load_sample("parallel_lines").assign(gap=lambda d: d.y - d.x).groupby("line")
    assert lines.size().tolist() == [3000, 2000]
    np.testing.assert_allclose(lines["x"].var(), [100, 600], rtol=0.1)  # three standard errors
    np.testing.assert_allclose(lines["gap"].mean(), [200, 800], atol=0.3)


def test_an_unknown_sample_lists_the_known():
    with pytest.raises(lc.InputError, match="penguins"):
        lc.load_sample("pengiuns")
