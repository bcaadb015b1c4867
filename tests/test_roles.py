"""Counts, weights, units, time and yes/no outcomes, across the methods."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import latentcore as lc
from latentcore import export, simulate
from latentcore.charts import gallery, style
from latentcore.design import build_design, repeats
from latentcore.methods import METHODS
from latentcore.result import RoleHint
from tests import calls

CALLS = {name: partial(calls.call, name) for name in calls.CALLS}
CALLS["cook"] = partial(calls.call, "mine_subgroups", quality="cook", prune=True)
NUMERIC_ONLY = [method.calls[0] for method in METHODS if not method.for_yes_no]


@pytest.fixture(scope="module")
def counted():
    table, rng = simulate.subgroups(120, 3, effect=2.0), np.random.default_rng(1)
    step = table["kind"].map({"a": 0, "b": 1, "c": 2})
    table = table.assign(x=table["x"] + 2 * step, y=table["y"] - 6 * step, n=rng.integers(0, 6, 120))
    table.loc[3, "x"] = np.nan
    return table.assign(high=table["y"] + 4 * rng.normal(size=120) > -4)


def repeated(table):
    return table.loc[table.index.repeat(table["n"])].drop(columns="n").reset_index(drop=True)


def assert_same_tables(first, second, apart=()):
    for name in first.tables.keys() - set(apart):
        pd.testing.assert_frame_equal(first.tables[name], second.tables[name], rtol=1e-6, obj=name)


@pytest.mark.parametrize("name", CALLS)
def test_counts_equal_repeated_rows(counted, name):
    result, expected = CALLS[name](counted, counts="n"), CALLS[name](repeated(counted))
    assert_same_tables(result, expected, apart=["flagged rows", "disagreements", "checks", "standing"])
    assert result.claims == expected.claims
    assert len(next(iter(result.tables.values())))
    assert result.row_columns() is None or len(result.row_columns()) == len(counted)
    if name == "find_outliers":
        assert result.iteration.repeat(counted["n"]).tolist() == expected.iteration.tolist()


@pytest.mark.parametrize("name", ["fit_ols", "fit_logistic", "scan_paradoxes", "mine_subgroups"])
@pytest.mark.parametrize("roles", [["weights"], ["unit"], ["time"], ["weights", "unit", "time"]])
def test_counts_equal_repeated_rows_beside_the_other_roles(counted, name, roles):
    values = {"weights": 1.0 + np.arange(120) % 4, "unit": np.arange(120) % 15, "time": np.arange(120) // 2}
    table, keywords = counted.assign(**{role: values[role] for role in roles}), {role: role for role in roles}
    assert_same_tables(CALLS[name](table, counts="n", **keywords), CALLS[name](repeated(table), **keywords))


@pytest.mark.parametrize("name", [method.calls[0] for method in METHODS])
def test_charts_show_the_counts(counted, name):
    charts = (chart for _, chart in gallery.main_charts(CALLS[name](counted, counts="n")))
    chart = next(chart for chart in charts if any(trace.meta == style.ROWS for trace in chart.data))
    for points in (traces := [trace for trace in chart.data if trace.meta == style.ROWS]):
        assert list(points.text) == counted["n"].to_numpy()[np.array(points.customdata) - 1].tolist()
    assert np.ptp(np.concatenate([points.marker.size for points in traces])) > 5


def test_berkeleys_counts_give_the_scan_of_its_applicants():
    table = lc.load_sample("berkeley_counts")
    ours = lc.scan_paradoxes(table, **lc.suggest_roles(table)).paradoxes.replace("decision", "admitted")
    pd.testing.assert_frame_equal(ours, lc.scan_paradoxes(lc.load_sample("berkeley_admissions")).paradoxes)


def test_a_census_is_never_spread_out(monkeypatch):
    census = lc.load_sample("berkeley_counts").assign(applicants=lambda t: t["applicants"] * 10**9)
    roles = {"counts": "applicants"}
    assert lc.fit_logistic("decision ~ gender", census, **roles).n_rows == 4_526 * 10**9
    assert lc.scan_paradoxes(census, **roles).claims["reversal"]
    found = lc.mine_subgroups("decision ~ gender", census, quality="slope_difference", n_null=19, **roles)
    assert found.claims["subgroup"]
    assert found.subgroups["size"].iloc[0] == census.loc[found.mask(0), "applicants"].sum()
    monkeypatch.setattr(repeats, "MOST_REPEATED_CASES", 500)
    sampled = lc.find_outliers("y ~ x", simulate.one_line(50).assign(n=10**9), counts="n")
    assert "a random 500 of the 50,000,000,000" in " ".join(sampled.warnings)


@pytest.mark.parametrize("outcome", ["y", "high"])
def test_null_data_from_counts_is_like_that_from_repeated_rows(counted, outcome):
    settings = {"quality": "slope_difference", "descriptors": ["d1", "d2"], "depth": 1, "n_null": 400}
    ours = lc.mine_subgroups(f"{outcome} ~ x", counted, counts="n", **settings).null_qualities
    theirs = lc.mine_subgroups(f"{outcome} ~ x", repeated(counted), **settings).null_qualities
    assert ours.mean() == pytest.approx(theirs.mean(), rel=0.12)


@pytest.mark.parametrize("name", NUMERIC_ONLY)
@pytest.mark.parametrize("role", ["weights", "unit", "time"])
def test_a_role_that_a_method_ignores_is_its_first_warning(counted, name, role):
    result = CALLS[name](counted.assign(extra=1 + np.arange(120) // 4), **{role: "extra"})
    if name == "fit_dogr" and role != "weights":
        assert "cannot allow" not in " ".join(result.warnings)
    else:
        assert "cannot allow" in result.warnings[0]
        assert "'extra'" in result.warnings[0]
        assert not any(result.claims.values())


@pytest.mark.parametrize("name", NUMERIC_ONLY)
def test_a_method_that_does_not_suit_yes_or_no_says_so_first(counted, name):
    result = CALLS[name](counted.assign(y=np.where(counted["high"], "pass", "fail")))
    assert "does not suit a yes/no outcome" in result.findings[0]
    assert "fit_logistic" in result.warnings[0]
    assert (result.yes_level, any(result.claims.values())) == ("pass", False)


@pytest.mark.parametrize(
    ("values", "yes"),
    [
        (["Rejected", "Admitted", "Rejected"], "Admitted"),
        (["No", "Yes", "No"], "Yes"),
        (["b", "a", "a"], "a"),
        ([1, 2, 1], "2"),
        ([False, True, False], "yes"),
    ],
)
def test_which_level_is_the_yes(values, yes):
    table = pd.DataFrame({"y": values * 10, "x": np.arange(30)})
    for fit in (lc.fit_ols("y ~ x", table), lc.fit_logistic("y ~ x", table)):
        assert fit.yes_level == yes
        assert f"“{yes}” counts as yes" in " ".join(fit.findings)
    assert lc.fit_ols("y ~ 1", table).coefficients["estimate"].item() == pytest.approx(
        {"a": 2 / 3, "2": 4 / 3}.get(yes, 1 / 3)
    )


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["units", "time", "bend", "logit"])
def test_null_data_keeps_what_is_no_subgroup(kind):
    """Flipping each residual around the line raises an alarm in a third to all of these tables."""
    settings = {"quality": "slope_difference", "depth": 1, "n_null": 19, "top": 1, **simulate.ROLES[kind]}
    results = [
        lc.mine_subgroups("y ~ x", simulate.with_roles(kind, seed=seed), **settings) for seed in range(40)
    ]
    assert sum(result.claims["subgroup"] for result in results) <= 5
    blamed = [result for result in results if result.bend == "x"]
    assert len(blamed) >= 35 if kind == "bend" else kind == "logit" or len(blamed) <= 3
    assert all("bend" in " ".join(result.findings) for result in blamed)


def test_dogrs_errors_grow_when_rows_only_repeat_their_unit():
    once = simulate.overlapping_lines(300).assign(person=np.arange(300))
    often = once.loc[once.index.repeat(6)]
    truth, allowed, naive = (
        lc.fit_dogr("y ~ x", table, n_components=2, **roles).coefficients["std_error"]
        for table, roles in ((once, {}), (often, {"unit": "person"}), (often, {}))
    )
    np.testing.assert_allclose(allowed, truth, rtol=0.25)
    assert (naive < 0.45 * truth).all()


@pytest.mark.parametrize("model", ["gp", "horseshoe"])
def test_folds_hold_out_whole_units_or_stretches_of_time(model):
    table = simulate.with_roles("units").assign(day=np.random.default_rng(0).permutation(300))
    by_unit, by_time = (
        lc.fit_posterior("y ~ x + d1", table, model=model, n_draws=40, **roles).stage.held_out.folds
        for roles in ({"unit": "site"}, {"time": "day"})
    )
    assert table.assign(fold=by_unit).groupby("site")["fold"].nunique().max() == 1
    assert by_time.tolist() == (table["day"] // 60).tolist()


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize(
    ("role", "value", "cause"),
    [
        ("counts", -1, "is -1 in row 6, and counts cannot be negative"),
        ("counts", 2.5, "cannot be fractional"),
        ("weights", -0.5, "weights cannot be negative"),
        ("unit", 1, "a single unit"),
        ("time", "soon", "no order in time"),
    ],
)
def test_a_bad_role_is_refused_by_its_cause(counted, name, role, value, cause):
    with pytest.raises(lc.InputError, match=cause):
        CALLS[name](counted.assign(bad=[1] * 5 + [value] + [1] * 114), **{role: "bad"})


@pytest.mark.parametrize("name", CALLS)
def test_a_missing_role_value_is_a_counted_drop(counted, name):
    result = CALLS[name](counted.assign(n=counted["n"].mask(counted.index.isin([7, 8]))), counts="n")
    assert any("Left out" in warning and "'n' (2)" in warning for warning in result.warnings)


def test_roles_are_named_once_and_stay_out_of_the_dot(counted):
    table = counted[["x", "y", "n"]]
    assert lc.fit_ols("y ~ .", table, counts="n").coefficients.index.tolist() == ["Intercept", "x"]
    for roles, cause in (
        ({"counts": "n", "weights": "n"}, "both counts and weights"),
        ({"weights": "y"}, "both the outcome"),
        ({"unit": "nn"}, "Did you mean 'n'"),
        ({"weights": table["n"]}, "name of a column"),
    ):
        with pytest.raises(lc.InputError, match=cause):
            lc.fit_ols("y ~ x", table, **roles)


def test_the_snippet_and_the_report_carry_the_roles():
    fit = lc.fit_ols("reaction_ms ~ days", lc.load_sample("sleep_study"), unit="subject")
    assert "unit='subject'" in export.python_snippet(fit, "")
    assert "are not independent" in lc.html_report(fit)


@pytest.mark.parametrize("name", list(lc.samples()))
def test_the_samples_roles_are_spotted(name):
    spotted, known = lc.suggest_roles(lc.load_sample(name)), lc.samples()[name].roles
    assert spotted == known if known else not spotted.keys() & {"counts", "weights"}


@pytest.mark.parametrize("kind", ["units", "time", "weights", "bend", "logit"])
def test_a_role_is_spotted_and_a_call_without_it_only_warns(kind):
    table = simulate.with_roles(kind).sample(frac=1, random_state=0)
    assert lc.suggest_roles(table) == lc.suggest_roles(table, "y ~ x") == simulate.ROLES[kind]
    fit = lc.fit_ols("y ~ x", table)
    assert {hint.role: hint.column for hint in fit.warnings if isinstance(hint, RoleHint)} == simulate.ROLES[
        kind
    ]
    pd.testing.assert_frame_equal(fit.coefficients, lc.fit_ols("y ~ x", table[["x", "y"]]).coefficients)
    assert not lc.fit_ols("y ~ x", table, **simulate.ROLES[kind]).warnings


def test_labels_and_dates_whose_rows_are_not_alike_are_no_role():
    for seed in range(20):
        table = simulate.one_line(300, seed=seed).assign(site=np.arange(300) // 10, day=np.arange(300))
        assert (
            lc.suggest_roles(table.assign(weight=70 + 10 * table["x"], count=table["y"].abs().round())) == {}
        )


def test_a_design_built_without_cases_has_one_a_row(penguins):
    design = build_design("body_mass_g ~ sex", penguins)
    arguments = {name: getattr(design, name) for name in design.__dataclass_fields__ if name != "cases"}
    assert type(design)(**arguments).cases.n == len(design.y)
