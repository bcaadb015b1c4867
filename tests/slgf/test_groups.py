"""More than two groups in effect."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest

import latentcore as lc
from benchmarks.camps import camps, outcomes
from latentcore.slgf.schemes import all_schemes, count_schemes, groups_of

USUAL = ["y ~ 1", "y ~ f", "y ~ group"]


@pytest.mark.parametrize(
    ("n_levels", "least", "n_groups"), [(6, 1, 2), (6, 1, 3), (6, 2, 3), (7, 2, 3), (6, 1, 5)]
)
def test_every_partition_is_listed_once(n_levels, least, n_groups):
    def parts(groups):
        return frozenset(frozenset(np.flatnonzero(np.equal(groups, k))) for k in range(n_groups))

    labellings = itertools.product(range(n_groups), repeat=n_levels)
    expected = {parts(groups) for groups in labellings if min(map(groups.count, range(n_groups))) >= least}
    found = list(map(parts, groups_of(all_schemes(n_levels, least, n_groups), n_levels)))
    assert set(found) == expected and len(found) == len(expected) == count_schemes(n_levels, least, n_groups)


@pytest.mark.parametrize(("prior", "terms"), [("zs", "{}"), ("flat", "x * {}"), ("zs", "x + x:{}")])
def test_a_partition_s_marginal_and_fit_are_those_of_the_merged_factor(prior, terms):
    data, shared = camps(0, gap=0.7), {"variance_factor": "f", "prior": prior, "m0": 40}
    result = lc.select_schemes(
        ["y ~ " + terms.format("group")], data, effect_factor="f", max_groups=4, **shared
    )
    for row in [0, *np.random.default_rng(0).integers(len(result.models), size=3)]:
        model = result.models.iloc[row]
        sides = re.findall(r"\{.*?\}", model["effect_scheme"])
        merged = data.assign(m=[next(side for side in sides if level in side) for level in data["f"]])
        twin = lc.select_schemes(["y ~ " + terms.format("m")], merged, **shared)
        (place,) = np.flatnonzero(twin.models["variance_scheme"] == model["variance_scheme"])
        assert model["log_marginal"] == pytest.approx(
            twin.models["log_marginal"][place], rel=1e-7
        )  # quadrature
        np.testing.assert_allclose(result.estimates(row).fitted, twin.estimates(place).fitted, atol=1e-6)


def test_partitions_have_the_chances_of_a_random_permutations_cycles():
    data = camps(0, n_levels=5)
    models = lc.select_schemes(USUAL, data, effect_factor="f", variance_factor="f", max_groups=5).models
    n_groups = models["effect_scheme"].str.count("{").mask(models["model"] == "y ~ f", 5).clip(lower=1)
    stirling_numbers = [24, 50, 35, 10, 1]
    np.testing.assert_allclose(120 * models["prior"].groupby(n_groups).sum(), stirling_numbers)
    by_scheme = models.groupby("effect_scheme")["prior"].sum()
    assert by_scheme["{A}{B,C,D,E}"] == pytest.approx(3 * by_scheme["{A,B}{C,D,E}"])
    assert models.loc[models["variance_scheme"] == "", "prior"].sum() == pytest.approx(0.5)


def test_formulas_share_their_partitions_weight_and_two_groups_keep_the_papers_prior():
    formulas, data = (
        ["y ~ x", "y ~ x + f", "y ~ x * f", "y ~ x + group", "y ~ x * group"],
        camps(0, n_levels=4),
    )
    wide, two = (
        lc.select_schemes(formulas, data, effect_factor="f", max_groups=most).classes.set_index("model")[
            "prior"
        ]
        for most in (3, 2)
    )
    np.testing.assert_allclose(24 * wide[formulas], [6, 0.5, 0.5, 8.5, 8.5])
    np.testing.assert_allclose(two, 0.2)


def test_three_camps_are_found_and_told():
    result = lc.select_schemes(USUAL, camps(1), effect_factor="f", variance_factor="f", max_groups=4)
    assert result.models["effect_scheme"][0] == "{A,D}{B,E}{C,F}"
    assert "form 3 groups in mean: {A, D}, {B, E} and {C, F}" in result.headline
    assert result.claims == {"effects": True, "spread": False}
    assert result.effect_sharing.loc["A", "D"] > 0.5 > result.effect_sharing.loc["B", "C"]
    assert list(result.estimates().coefficients.index) == ["Intercept", "group{B,E}", "group{C,F}"]
    assert result.row_columns()["effect_group"].nunique() == 3


def test_too_many_partitions_are_refused_with_the_way_out():
    data = pd.DataFrame({"f": np.arange(160) % 16, "y": np.random.default_rng(0).normal(size=160)})
    with pytest.raises(lc.InputError, match="lower max_groups"):
        lc.select_schemes(USUAL, data, effect_factor="f", max_groups=3)


def test_three_camps_of_seven_levels_mostly_come_first():
    assert sum(outcomes(seed, 3, 4)["the truth comes first"] for seed in range(15)) >= 10
