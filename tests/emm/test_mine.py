import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import latentcore as lc
from latentcore import simulate
from latentcore.columns.cuts import short_number
from latentcore.design.derive import rows_where
from latentcore.emm import language, level, quality, sums
from latentcore.emm.conditions import Condition, describe
from tests.emm import twin
from tests.reference import REFERENCE

QUALITIES = ["cook", "slope_difference", "sign_change"]


@pytest.fixture
def mixed():
    """Every kind of descriptor, with missing cells, an awkward index and awkward names."""
    table = simulate.subgroups(700, 4, effect=-2.5)
    rng = np.random.default_rng(1)
    table["w"], table["g"] = rng.normal(size=700), rng.choice(["p", "q", "r"], 700)
    table["a `b`"] = rng.choice(['say "x"', "back\\slash", None], 700)
    table["when"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.uniform(0, 900, 700), unit="D")
    table["flag"] = table["d3"] > 0.5
    table.loc[rng.random(700) < 0.2, "d3"] = np.nan
    table["y"] += table["x"] * (table["d3"].isna() - 1.0 * (table["when"] > "2021-06-01"))
    table.loc[:4, "x"] = np.nan
    return table.set_axis([0, 1] * 350)


def refitted(result, inside):
    design = result.design
    interest = [design.names.index(term) for term in result.terms]
    return twin.quality(
        result.settings["quality"], design.x, design.y, np.asarray(inside)[design.rows], interest
    )


@pytest.mark.parametrize("kind", QUALITIES)
@pytest.mark.parametrize(
    ("formula", "terms"), [("y ~ x + w", None), ("y ~ g + x + w", ["x"]), ("y ~ x + g - 1", ["x"])]
)
def test_each_subgroup_is_what_it_says_and_has_no_idle_condition(mixed, kind, formula, terms):
    descriptors = [name for name in mixed if name not in ("x", "y")]
    result = lc.mine_subgroups(
        formula, mixed, descriptors=descriptors, quality=kind, terms=terms, depth=3, n_null=0
    )
    assert len(result.subgroups) == 20
    assert result.subgroups["quality"].is_monotonic_decreasing
    assert (result.overlap.to_numpy() - np.eye(20)).max() <= 0.7
    for i, row in result.subgroups.iterrows():
        masks = [
            rows_where(mixed, condition.code) & mixed["x"].notna().to_numpy()
            for condition in result.conditions[i]
        ]
        np.testing.assert_array_equal(np.logical_and.reduce(masks), result.mask(i))
        assert row["size"] == result.mask(i).sum() >= result.settings["min_size"]
        assert row["quality"] == pytest.approx(refitted(result, result.mask(i)), rel=1e-7)
        if len(masks) > 1:
            without = [
                refitted(result, np.logical_and.reduce(masks[:j] + masks[j + 1 :])) for j in range(len(masks))
            ]
            assert max(without) < row["quality"]
            np.testing.assert_allclose(
                result.contributions(i)["quality_without"], without, rtol=1e-2, atol=1e-3
            )


@pytest.mark.parametrize("kind", QUALITIES)
def test_an_exhaustive_search_equals_brute_force(kind):
    rng = np.random.default_rng(2)
    table = pd.DataFrame(
        {
            "x": rng.normal(size=300),
            "y": rng.normal(size=300),
            **{c: rng.integers(3, size=300) for c in "abc"},
        }
    )
    result = lc.mine_subgroups("y ~ x", table, quality=kind, depth=3, beam_width=None, min_size=20, n_null=0)
    singles = [mask for c in "abc" for cut in (0, 1) for mask in (table[c] <= cut, table[c] > cut)]
    masks = (
        np.logical_and.reduce(chosen)
        for size in (1, 2, 3)
        for chosen in itertools.combinations(singles, size)
    )
    best = max(refitted(result, mask) for mask in masks if mask.sum() >= 20)
    assert result.subgroups["quality"].iloc[0] == pytest.approx(best)


@pytest.mark.parametrize(
    ("depth", "top", "terms"), [(1, 1, None), (1, 8, ["x"]), (2, 5, None), (3, 20, None)]
)
def test_pruning_changes_nothing(mixed, depth, top, terms):
    settings = {"depth": depth, "top": top, "terms": terms, "beam_width": 6, "n_null": 0}
    plain, pruned = (lc.mine_subgroups("y ~ x", mixed, prune=prune, **settings) for prune in (False, True))
    pd.testing.assert_frame_equal(pruned.subgroups, plain.subgroups)
    counts = pruned.tables["pruning"]
    assert (counts["pruned"] <= counts["computed"]).all()
    assert counts["pruned"].sum() > 0


def test_small_batches_and_streamed_features_change_nothing(mixed, monkeypatch):
    expected = lc.mine_subgroups("y ~ x", mixed, n_null=3)
    monkeypatch.setattr(sums, "_CELLS_A_PRODUCT", 97)
    monkeypatch.setattr(level, "_SUMS_A_BATCH", 5_000)
    monkeypatch.setattr(quality, "_MOST_STORED_FEATURES", 0)
    result = lc.mine_subgroups("y ~ x", mixed, n_null=3)
    pd.testing.assert_frame_equal(result.subgroups, expected.subgroups)
    np.testing.assert_allclose(result.null_qualities, expected.null_qualities)


def test_units_do_not_matter(mixed):
    expected = lc.mine_subgroups("y ~ x", mixed, n_null=0).subgroups
    scaled = mixed.assign(x=mixed.x * 1e-6 + 3, y=mixed.y * 1e9, d2=mixed.d2 * 1e7)
    np.testing.assert_allclose(
        lc.mine_subgroups("y ~ x", scaled, n_null=0).subgroups[["size", "quality"]],
        expected[["size", "quality"]],
        rtol=1e-6,
    )


@pytest.mark.parametrize("kind", ["cook", "slope_difference"])
def test_a_planted_subgroup_is_found_first(kind):
    table = simulate.subgroups(2000, effect=3.0)
    result = lc.mine_subgroups(
        "y ~ x", table, descriptors=["kind", "d2", "d3", "d4"], quality=kind, n_null=19
    )
    assert [(c.column, c.operator) for c in result.conditions[0]] == [("kind", "="), ("d2", ">=")]
    assert result.subgroups["p_value"].iloc[0] == 0.05
    assert result.subgroups["quality"].iloc[0] > result.chance_threshold == result.null_qualities.max()


@pytest.mark.slow
@pytest.mark.parametrize("kind", QUALITIES)
def test_uneven_noise_and_a_correlated_descriptor_raise_few_alarms(kind):
    tables = (simulate.subgroups(400, 3, seed=seed) for seed in range(60))
    results = [lc.mine_subgroups("y ~ x", table, quality=kind, depth=1, n_null=19, top=1) for table in tables]
    alarms = [(result.subgroups["p_value"] <= 0.05).any() for result in results]
    assert sum(alarms) <= stats.binom.ppf(0.98, 60, 0.05)
    assert [result.findings[0].startswith("No subgroup beats chance") for result in results] == [
        not a for a in alarms
    ]


def test_a_hand_built_subgroup_scores_as_a_found_one(mixed):
    found = lc.mine_subgroups("y ~ x", mixed, quality="slope_difference", n_null=0)
    built = lc.score_subgroup(
        "y ~ x", mixed, conditions=[c.code for c in found.conditions[0]], quality="slope_difference"
    )
    pd.testing.assert_series_equal(built.subgroups.iloc[0, 1:], found.subgroups.iloc[0, 1:])
    assert built.subgroups["rest_slope"].item() == pytest.approx(
        built.compare(0).loc[("rest", "x"), "estimate"]
    )
    with pytest.raises(lc.InputError, match="select 0 of"):
        lc.score_subgroup("y ~ x", mixed, conditions=["d1 > 99"])


def test_unidentified_subgroups_and_useless_columns_are_reported(mixed):
    table = mixed.assign(id=np.arange(700), note=[f"a remark, number {i}" for i in range(700)])
    result = lc.mine_subgroups("y ~ x + g", table, descriptors=["g", "kind", "id", "note"], depth=1, n_null=0)
    assert "'id' (an identifier) and 'note' (free text)" in result.warnings[1]
    assert "Skipped 6 of 12" in result.warnings[2]


def test_a_huge_t_keeps_a_finite_rank():
    t, df = np.array([3.0, 30, 60, 400]), np.array([12.0, 200, 5000, 1e6])
    exact = quality.minus_log10_p(t, df)
    np.testing.assert_allclose(
        exact, -(stats.norm.logsf(quality.equivalent_z(t, df)) + np.log(2)) / np.log(10), rtol=1e-3
    )


@pytest.mark.parametrize(
    ("value", "neighbour", "text"),
    [
        (0.86812345, 0.8679, "0.868"),
        (16.0, 8.0, "16"),
        (1998.0, 1900.0, "1998"),
        (10021.0, 9998.0, "10000"),
        (-1.23456, -1.2, "-1.23"),
        (0.1 + 0.2, 0.3, "0.30000000000000004"),
    ],
)
def test_thresholds_are_short_and_exact(value, neighbour, text):
    assert short_number(value, neighbour) == text


def test_two_bounds_become_a_range():
    conditions = [Condition("x", "<=", "5"), Condition("x", ">=", "2"), Condition("g", "is missing")]
    assert describe(conditions) == "2 <= x <= 5 and g is missing"


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"quality": "best"}, "quality must be"),
        ({"terms": ["z"]}, "coefficients are 'Intercept' and 'x'"),
        ({"descriptors": ["y"]}, "outcome"),
        ({"descriptors": []}, "No column is left"),
        ({"min_size": 2}, "at least 4"),
        ({"min_size": 5000}, "Too few rows"),
        ({"depth": 6, "beam_width": None}, "limit is 20,000,000"),
        ({"prune": True, "quality": "sign_change"}, "Cook"),
    ],
)
def test_refusals_name_the_cause(mixed, settings, cause):
    with pytest.raises(lc.InputError, match=cause):
        lc.mine_subgroups("y ~ x", mixed, **settings)


def test_the_chapters_computers():
    formula = "price ~ speed + hd + ram + screen + ads + trend"
    result = lc.mine_subgroups(formula, lc.load_sample("computers"), depth=1, n_null=0)
    assert result.subgroups.iloc[0, :3].tolist() == ["premium = no", 612, pytest.approx(4987.33, abs=0.005)]
    assert result.coefficients["Intercept"].iloc[0] == pytest.approx(-2130.21, abs=0.005)


def test_the_chapters_windsor_houses():
    houses = lc.load_sample("windsor_housing")
    result = lc.mine_subgroups(
        "price ~ lotsize", houses, quality="slope_difference", depth=3, beam_width=None, n_null=0
    )
    best = result.subgroups.iloc[0]
    assert (best["description"], best["size"]) == ("bathrooms <= 1 and driveway = yes and fullbase = no", 226)
    assert best[["slope", "rest_slope", "statistic"]].tolist() == pytest.approx(
        [3.31, 8.45, -6.578], abs=0.005
    )


@pytest.mark.reference
def test_the_chapters_town_houses():
    ames = pd.read_csv(REFERENCE / "ames_full.csv", keep_default_na=False, na_values=[""])
    result = lc.mine_subgroups("SalePrice ~ LotArea + OverallQual", ames, depth=1, min_size=100)
    assert result.subgroups.iloc[0, :4].tolist() == [
        "BldgType = Twnhs",
        101,
        pytest.approx(25381.55, abs=0.005),
        0.005,
    ]
    np.testing.assert_allclose(result.coefficients.iloc[0], [-17674.20, 24.62, 15786.88], atol=0.005)


@pytest.mark.reference
def test_the_chapters_giffen_households():
    formula = "rice_change ~ price_change + pay_change + nonwage_change + people_change + county_round"
    result = lc.mine_subgroups(
        formula,
        pd.read_csv(REFERENCE / "giffen_hunan.csv"),
        terms=["price_change"],
        depth=1,
        min_size=100,
        n_null=0,
    )
    assert len(result.overall) == 16
    assert result.overall.loc["price_change", "estimate"] == pytest.approx(0.228, abs=5e-4)
    best = result.subgroups.iloc[0]
    assert best[["description", "size", "slope"]].tolist() == [
        "staple_share >= 0.868",
        106,
        pytest.approx(-0.96, abs=0.005),
    ]


@pytest.mark.parametrize("kind", QUALITIES)
def test_merging_alike_rows_changes_nothing(monkeypatch, kind):
    table = simulate.subgroups(6_000, 3, effect=-2.5)
    table.loc[::7, "d2"] = np.nan
    settings = {"quality": kind, "bins": 6, "n_null": 5}
    cells, find_cells = [], language._cells
    monkeypatch.setattr(language, "_cells", lambda *given: cells.append(find_cells(*given)) or cells[0])
    merged = lc.mine_subgroups("y ~ x", table, **settings)
    assert cells[0].max() < 200
    monkeypatch.setattr(language, "_cells", lambda *_: None)
    by_row = lc.mine_subgroups("y ~ x", table, **settings)
    pd.testing.assert_frame_equal(merged.subgroups, by_row.subgroups)
    np.testing.assert_allclose(merged.null_qualities, by_row.null_qualities)
