"""The pieces under the like-for-like answer, each against a plain twin or on both sides of a limit."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import latentcore as lc
from latentcore.design import Cases
from latentcore.inference.covariance import undo_shrinkage
from latentcore.inference.families import Chance, Number
from latentcore.inference.rates import Count
from latentcore.trend.estimates import few_rows, hidden, layout, overturn, sharpen
from latentcore.trend.estimates.candidates import Candidate
from latentcore.trend.estimates.groups import largest_groups
from latentcore.trend.estimates.model import Model, Slope, Term
from latentcore.trend.estimates.scores import Null
from latentcore.trend.estimates.screen import Screen
from latentcore.trend.estimates.shares import find_shares
from latentcore.trend.estimates.units import find_units

N = 60
X, Z, U, V, W = np.random.default_rng(11).standard_normal((5, N))
ROW, ONES = np.arange(N), np.ones((N, 1))
Y = X + Z / 2 + U
FIRST, WIDE, HELD = Term("z", (Z + X)[:, None]), Term("v", np.column_stack([V, V**2])), Term("w", W[:, None])


def model_of(family=None, x=X, terms=(), **roles):
    return Model(family or Number(Y), Cases(len(x), **roles), x[:, None], False, terms)


def ols(y, *terms, x=()):
    return sm.OLS(y, np.column_stack([*x, ONES, *(term.values for term in terms)])).fit()


def test_every_rough_slope_is_that_of_its_own_regression():
    screen = Screen(model_of(terms=(HELD,)), [FIRST, WIDE])
    for rough, terms in (
        (screen.holding([]), ()),
        (screen.holding([FIRST, WIDE]), (FIRST, WIDE)),
        (screen.adding_each([FIRST], {"v": [WIDE]})["v"], (FIRST, WIDE)),
        (screen.dropping_each([FIRST, WIDE])["v"], (FIRST,)),
        (screen.dropping_each([FIRST, WIDE])["z"], (WIDE,)),
    ):
        twin = ols(Y, HELD, *terms, x=[X])
        left = ols(X, HELD, *terms).ssr / ols(X).ssr, twin.ssr / ols(Y).ssr
        assert [*vars(rough).values()] == pytest.approx([twin.params[0], twin.bse[0], *left])


def test_imbalance_is_the_f_test_on_the_independent_rows():
    shares = np.array([ols(X, term).rsquared for term in (FIRST, WIDE)])
    widths, spare = np.array([1, 2]), np.array([28, 27])
    expected = stats.f.sf(shares / widths / ((1 - shares) / spare), widths, spare)
    np.testing.assert_allclose(Screen(model_of(), [FIRST, WIDE]).imbalance([FIRST, WIDE], 30), expected)


@pytest.mark.parametrize(("p_value", "is_chosen"), [(0.0497, True), (0.0503, False)])
def test_forward_selection_takes_a_term_at_five_percent_of_its_f_test(p_value, is_chosen):
    own, other = (ols(one, HELD, x=[X]).resid for one in (U, V))
    other = other - own * (own @ other) / (own @ own)
    t = stats.t.isf(p_value / 2, N - 3)
    term = Term("t", (t * own / own.std() + (N - 3) ** 0.5 * other / other.std())[:, None])
    screen = Screen(model_of(Number(own + W)), [HELD, term])
    assert (term in screen.select([HELD], [term], N, 2)) == is_chosen
    assert screen.select([HELD], [term], N, 1.9) == [HELD]


def candidate_of(values, **more):
    return Candidate.of(pd.Series(values, name="z"), Cases(len(values)), **more)


def test_a_number_is_held_by_its_standard_score_and_a_mark_for_its_blanks():
    values = np.where(ROW < 9, np.nan, 50 + 7 * Z)
    line, bends = candidate_of(values).terms(Cases(N))
    np.testing.assert_allclose(line.values[:, 0], np.nan_to_num(stats.zscore(values, nan_policy="omit")))
    assert line.values[:, 1].tolist() == (ROW < 9).tolist()
    assert (bends.width, bends.values[:9].any(), bends.values.any()) == (1, False, True)


@pytest.mark.parametrize(
    ("values", "rank", "sides"),
    [
        (ROW % 2, 2, [(0, 30)]),
        (ROW % 3, 3, [(0, 20), (None, 40), (0, 20), (1, 20), (2, 20)]),
        (np.where(ROW < 12, np.nan, ROW % 2), 3, [(0, 24)]),
        (np.take(list("abbccc"), ROW % 6), 3, [(2, 30), (1, 20), (0, 10)]),
        (np.take(list("abb"), ROW % 3), 2, [(1, 40)]),
    ],
    ids=range(5),
)
def test_a_few_values_get_a_mean_each_and_each_is_a_side(values, rank, sides):
    candidate, cases = candidate_of(values), Cases(N)
    for columns in ([term.values for term in candidate.terms(cases)], [candidate.main_effect(cases)]):
        assert (
            np.linalg.matrix_rank(np.hstack([ONES, *columns])) == np.hstack([ONES, *columns]).shape[1] == rank
        )
    assert [(side.level, side.rows.sum()) for side in candidate.sides(cases)] == sides
    assert all(((side.rows ^ side.others) == candidate.present).all() for side in candidate.sides(cases))


@pytest.mark.parametrize(("n_values", "is_binned"), [(6, False), (7, True)])
def test_a_number_is_binned_beyond_one_value_for_ten_rows(n_values, is_binned):
    assert candidate_of(ROW % n_values).is_binned == is_binned


def held_of(n_rows, n_columns, confounds=0.0, **keywords):
    """Columns of two values, so that each is one term."""
    rng = np.random.default_rng(0)
    z = np.array([rng.permutation(n_rows) % 2 for _ in range(n_columns)]).T
    push = confounds * z @ 0.7 ** np.arange(n_columns)
    data = pd.DataFrame(z).add_prefix("z").assign(x=rng.normal(size=n_rows), y=push + rng.normal(size=n_rows))
    return lc.check_trend("y ~ x", data, **keywords).standing["is_held"]


def test_how_many_columns_the_rows_have_room_for():
    assert held_of(50, 10).all()
    assert held_of(49, 10).sum() < 4
    assert held_of(49, 10, before=["z9"])["z9"]
    assert held_of(36, 20, confounds=1e4).sum() == 12


@pytest.mark.parametrize(
    ("n_rows", "keywords", "held"),
    [
        (1_520, {}, "abc"),
        (1_510, {}, "ab"),
        (1_510, {"before": ["c"]}, "ac"),
        (1_520, {"randomised": True}, ""),
    ],
)
def test_many_levels_are_held_equal_unasked_within_a_fifth_of_the_rows(n_rows, keywords, held):
    x, y = np.random.default_rng(0).standard_normal((2, n_rows))
    levels = {
        name: (np.arange(n_rows) % size).astype(str) for name, size in (("a", 101), ("b", 102), ("c", 103))
    }
    standing = lc.check_trend("y ~ x", pd.DataFrame({"x": x, "y": y, **levels}), **keywords).standing
    assert "".join(standing.index[standing["is_held"]]) == held


@pytest.mark.parametrize(
    ("times", "phases"),
    [
        (pd.date_range("2020", periods=24, freq="MS"), [12]),
        (pd.date_range("2020", periods=23, freq="MS"), []),
        (pd.date_range("2020", periods=12, freq="QS"), [4]),
        (pd.date_range("2020", periods=12, freq="6MS"), []),
        (pd.date_range("2020", periods=15, freq="D"), [7]),
        (pd.date_range("2020", periods=14, freq="D"), []),
        (pd.date_range("2020", periods=15, freq="3D"), []),
        (pd.date_range("2020", periods=47, freq="h"), [24]),
        (2000 + np.arange(24) / 12, [12]),
        (2000 + np.arange(23) / 12, []),
        (2000 + np.arange(9) / 2, [2]),
        (2000 + np.arange(52) / 13, []),
        (2000 + np.arange(30), []),
    ],
    ids=range(13),
)
def test_a_season_must_be_resolved_and_come_round_twice(times, phases):
    column = pd.Series(times)
    assert [len(set(codes)) for codes in layout._seasons(column, layout.as_times(column))] == phases


def test_a_slope_alone_has_students_interval_and_a_chosen_one_bonferronis():
    slope = Slope(1.0, 0.5, 9)
    assert (slope.p_value, *slope.interval) == pytest.approx(
        (2 * stats.t.sf(2, 9), *stats.t.interval(0.95, 9, 1, 0.5))
    )
    assert slope.among(2).among(3).interval == pytest.approx(stats.t.interval(1 - 0.05 / 6, 9, 1, 0.5))


def test_a_summed_up_model_keeps_the_slope_and_pays_for_the_terms_that_it_sums():
    full = model_of(terms=(FIRST, WIDE, HELD))
    brief = full.summed_up()
    assert brief.slope.estimate == pytest.approx(full.slope.estimate)
    assert brief.widening == pytest.approx((N / (N - 2)) ** 0.5)
    assert few_rows._smaller_p(brief) == pytest.approx(
        min(ols(Y, FIRST, WIDE, HELD, x=[X]).pvalues[0], brief.slope.p_value), rel=1e-6, abs=0
    )


@pytest.mark.parametrize("counts", [None, 1 + ROW % 3], ids=["rows", "counts"])
def test_a_score_is_the_robust_t_of_its_column_under_the_null(counts):
    model, rows = model_of(counts=counts), np.repeat(ROW, 1 if counts is None else counts)
    null = Null.of(model)
    projection = model.projection(null.projection.weights, [Z[:, None]])
    scores = null.score(projection, projection.last_beyond_the_others(1))
    line = sm.add_constant(X)[rows]
    twin, z = sm.OLS(Y[rows], line).fit(), sm.OLS(Z[rows], line).fit().resid
    restored = twin.resid / np.sqrt(1 - twin.get_influence().hat_matrix_diag)
    assert scores.t.item() == pytest.approx(z @ twin.resid / np.linalg.norm(z * restored))
    assert (scores.estimates.item(), scores.gains.item()) == pytest.approx(
        (z @ twin.resid / (z @ z), (z @ twin.resid) ** 2 / (z @ z))
    )


def test_a_residual_gets_back_the_root_of_what_the_fit_took():
    assert undo_shrinkage(np.array([0.75, 1.0])).tolist() == [2, 0]


def test_unrelatedness_is_the_f_test():
    assert sharpen._p_unrelated(Y, WIDE.values) == pytest.approx(ols(Y, WIDE).f_pvalue)
    assert sharpen._p_unrelated(Y[:5], WIDE.values[:5]) == sharpen._p_unrelated(Y, ONES) == 1


def test_one_row_can_carry_the_slope_of_a_count_without_being_far():
    counts = np.where(X.argmax() == ROW, 400, ROW % 3) * 1.0
    family = Count(counts, np.ones(N))
    assert few_rows.find_few_rows(model_of(family), ROW >= 0, 0).rows.tolist() == (counts == 400).tolist()
    assert few_rows.find_few_rows(model_of(Chance(1.0 * (U > 0))), ROW >= 0, 0) is None


def test_units_own_slopes_are_given_where_three_rows_vary():
    units = np.minimum(ROW // 3, 16) + (ROW > 57)
    slopes = find_units(model_of(), units, None).slopes
    expected = [np.polyfit(X[units == unit], Y[units == unit], 1)[0] for unit in range(17)]
    np.testing.assert_allclose(slopes, [*expected, np.nan])
    assert find_units(model_of(), ROW // 30, None).reason == "few units"


@pytest.mark.parametrize(
    ("formula", "keywords", "cause"),
    [
        ("log(n) ~ x", {"exposure": "e"}, "exposure needs an outcome that is a column"),
        ("log(n) ~ x", {"yes": 1}, "yes needs an outcome that is a column"),
        ("n ~ x", {"exposure": "e", "event": "b"}, "exposure is for a count"),
        ("n ~ x", {"exposure": "e", "yes": 1}, "exposure is for a count"),
        ("n ~ x + e", {"exposure": "e"}, "'e' is the exposure"),
        ("n ~ x", {"exposure": "e", "weights": "e"}, "'e' is the exposure"),
        ("n ~ x - 1", {}, "needs an intercept"),
        ("n ~ x * e * b", {}, "Give 'x' once"),
        ("n ~ x * log(e)", {}, "Give 'x' once"),
        ("n ~ x + log(x + 9)", {}, "Give 'x' once"),
        ("n ~ poly(x, 2)", {}, "Give 'x' once"),
        ("n ~ x", {"before": ["id"]}, "Too few rows|cannot be told apart"),
    ],
)
def test_a_question_that_cannot_be_asked_names_its_cause(formula, keywords, cause):
    data = pd.DataFrame({"n": 1 + ROW % 7, "x": X, "e": np.exp(Z), "b": V > 0, "id": (ROW % 58).astype(str)})
    with pytest.raises(lc.InputError, match=cause):
        lc.check_trend(formula, data, **keywords)


def test_progress_runs_forward_through_every_step():
    seen = []
    lc.check_trend("y ~ x", pd.DataFrame({"y": Y, "x": X, "z": Z}), progress=lambda *step: seen.append(step))
    fractions = [fraction for fraction, _ in seen]
    assert fractions == sorted(fractions) and (fractions[0], fractions[-1]) == (0, 1)
    assert {message: fraction for fraction, message in seen}["Looking for a bend"] == pytest.approx(0.806)


def test_a_column_counts_with_all_its_terms_when_twins_are_told():
    """Two parts of one column that cancel leave its net effect, which here is the twin of another column's."""
    rng = np.random.default_rng(2)
    x, z, v, noise = rng.normal(size=(4, 400))
    x = x + z + v
    split = (Term("z", (z + v)[:, None]), Term("z", (z - v)[:, None] ** 2), Term("v", v[:, None]))
    plain = model_of(Number(x + 2 * z + (z - v) ** 2 - v + noise), x)
    model = plain.holding(split)
    own = dict.fromkeys("zv", 0.0)
    for term, coefficient in zip(split, model.fit.coefficients[2:], strict=True):
        own[term.name] += coefficient * np.polyfit(x, term.values[:, 0], 1)[0]
    assert find_shares(plain, model, {}) == pytest.approx(own)


@pytest.mark.parametrize(("n_rows", "is_refused"), [(7, True), (8, False)])
def test_the_fewest_rows_for_a_verdict(n_rows, is_refused):
    data = pd.DataFrame({"x": X, "y": Y}).head(n_rows)
    with pytest.raises(lc.InputError, match="checking a trend") if is_refused else nullcontext():
        assert lc.check_trend("y ~ x", data).answer.estimate == pytest.approx(
            np.polyfit(data.x, data.y, 1)[0]
        )


def test_the_terms_of_a_design_use_up_room_for_chosen_columns():
    rng = np.random.default_rng(0)
    z = np.array([rng.permutation(36) % 2 for _ in range(20)]).T
    y = 1e4 * z @ 0.7 ** np.arange(20) + rng.normal(size=36)
    data = pd.DataFrame(z).add_prefix("z").assign(x=rng.normal(size=36), y=y, t=np.arange(36))
    assert lc.check_trend("y ~ x", data, time="t").standing["is_held"].drop("t").sum() == 11


def test_a_predictor_that_the_formula_transforms_is_not_logged_again():
    x = np.exp(1.5 * np.random.default_rng(1).normal(size=300))
    data = pd.DataFrame({"x": x, "y": np.log(x) + np.cos(np.arange(300))})
    assert [lc.check_trend(f"y ~ {x}", data).answer.per for x in ("x", "I(x)")] == ["doubling", "unit"]


@pytest.mark.parametrize("scale", [1e-4, 1e4])
def test_hidden_groups_matter_whatever_the_predictors_units(scale):
    x, u, v = np.random.default_rng(7).standard_normal((3, 300))
    data = pd.DataFrame({"x": scale * x, "y": u / 3 + np.where(v > 0, 2 * x + 5, x / 2 - 5)})
    assert lc.check_trend("y ~ x", data).checks.loc["hidden groups", "matters"]


def test_a_rating_is_blurred_evenly_by_one_step_before_groups_are_sought(monkeypatch):
    seen = []

    def look(formula, table, **settings):
        seen.append(table["y"].to_numpy())
        raise lc.InputError("seen")

    monkeypatch.setattr(hidden, "fit_dogr", look)
    x, z, u = np.random.default_rng(4).standard_normal((3, 900))
    model = model_of(Number((x + u).round()), x, (Term("z", z[:, None]),))
    hidden.find_hidden(model, [], 0, None)
    blur = seen[0] - model.family.y.mean() - model.slope.estimate * model.x_left - model.fit.residuals
    assert (blur.min(), blur.max()) == pytest.approx((-0.5, 0.5), abs=0.01)


def test_no_trend_takes_no_confounder_to_overturn():
    assert overturn.robustness_value(0.0, 50) == 0


def test_the_error_says_whether_rows_or_variation_ran_out():
    data = pd.DataFrame({"x": X, "y": Y, "z": Z, "rest": X - Z})
    with pytest.raises(lc.InputError, match="cannot be told apart"):
        lc.check_trend("y ~ x + z + rest", data)
    data = pd.DataFrame({"x": X, "y": Y, "g": [f"g{min(k, N - 2)}" for k in ROW]})
    with pytest.raises(lc.InputError, match="Too few rows"):
        lc.check_trend("y ~ x", data, before=["g"])


def test_rows_on_neither_side_of_a_split_are_in_neither_group():
    x, z, u = np.random.default_rng(3).standard_normal((3, 600))
    data = pd.DataFrame({"x": x, "y": x * np.sign(z) + u / 2, "z": np.where(np.arange(600) < 4, np.nan, z)})
    codes = lc.check_trend("y ~ x", data).evidence.codes
    assert (set(codes[:4]), set(codes[4:])) == ({-1}, {0, 1})


def test_only_the_predictor_that_a_held_column_repeats_has_no_slope():
    model = Model(Number(Y), Cases(N), np.column_stack([X, W]), False, (HELD,))
    assert [slope.is_known for slope in model.slopes] == [True, False]


def test_summing_up_the_background_keeps_the_slope_in_any_units():
    model = model_of(Number(1e-7 * Y), 1e-7 * X, (FIRST, WIDE))
    assert model.summed_up().slope.estimate == pytest.approx(model.slope.estimate)


def test_the_groups_kept_are_the_largest():
    candidate = Candidate.of(pd.Series(np.repeat([*"abcd"], [5, 25, 10, 20]), name="g"), Cases(N))
    assert largest_groups(model_of(), candidate, 2) == [1, 3]


def test_the_users_answers_are_told_back_and_a_confounder_can_be_stepped_through():
    data = pd.DataFrame({"x": X + 2 * Z, "y": U / 3 - X + 4 * Z, "z": Z, "w": W})
    result = lc.check_trend("y ~ x", data, before=["z"], after=["w"])
    assert result.standing["reason"].to_dict() == {
        "z": "It was given as background.",
        "w": "It was given as a result.",
    }
    assert result.has_a_way
