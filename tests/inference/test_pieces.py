"""The small pieces that methods share, each against a plain twin."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import interpolate, stats

import latentcore as lc
from latentcore.design import Cases, Roles, build_design
from latentcore.inference import slopes
from latentcore.inference.added_terms import new_directions, try_adding
from latentcore.inference.bends import Bend, bend_columns, try_bends
from latentcore.inference.corrections import q_values
from latentcore.inference.covariance import effective_number, mean_over_error, restored_residuals, sandwich
from latentcore.inference.folds import describe_folds, make_folds
from latentcore.inference.null_data import NullData
from latentcore.inference.pooled import pooled_logit_table, pooled_table
from latentcore.inference.solve import least_squares
from latentcore.inference.splines import NaturalSpline

N = 120
RNG = np.random.default_rng(3)
X, Z, U = RNG.normal(size=(3, N))
GROUP, UNIT, WEIGHTS, COUNTS = (
    np.arange(N) % 4,
    np.arange(N) // 6,
    RNG.uniform(0.5, 2, N),
    1 + np.arange(N) % 3,
)
TABLE = pd.DataFrame({"x": X, "z": Z, "y": X + X**2 + U, "unit": UNIT, "day": np.arange(N) % 6, "n": COUNTS})
LINE = np.column_stack([np.ones(N), X])


def basis_of(columns, cases):
    return least_squares(columns, U, True, cases).basis(columns)


def test_a_splines_bends_span_the_natural_cubics_through_its_quantiles():
    spline = NaturalSpline.through(X, 3)
    np.testing.assert_allclose(spline.knots, np.quantile(X, [0, 0.25, 0.5, 0.75, 1]))
    curve = interpolate.CubicSpline(spline.knots, U[:5], bc_type="natural")(X)
    assert sm.OLS(curve, np.hstack([LINE, spline.bends(X)])).fit().ssr < 1e-20
    np.testing.assert_allclose(np.diff(spline.bends(X.max() + np.arange(3.0)), 2, axis=0), 0, atol=1e-10)
    assert not spline.bends(X.min() - np.arange(3.0)).any()


@pytest.mark.parametrize(
    ("values", "knots"),
    [([0, 1], [0, 1]), ([0, 0, 1, 2, 7], [0, 1, 2, 7]), ([0] * 20 + [1, 2, 3, 4, 5, 6], [0, 2, 4, 6])],
)
def test_the_knots_of_tied_values(values, knots):
    spline = NaturalSpline.through(np.array(values, dtype=float), 2)
    assert spline.knots.tolist() == pytest.approx(knots)
    assert spline.bends(X).shape == (N, len(knots) - 2)


@pytest.mark.parametrize(("n_rows", "widths"), [(22, []), (23, [1, 1]), (43, [2, 2]), (120, [3, 3])])
def test_a_bend_takes_ten_cases_for_each_number(n_rows, widths):
    design = build_design("y ~ x + z", TABLE.head(n_rows))
    assert [columns.shape[1] for columns in bend_columns(design).values()] == widths


@pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["plain", "weighted"])
def test_added_terms_get_the_hc3_test(weights):
    cases, y, more = Cases(N, weights=weights), X + 0.3 * Z + U, np.column_stack([Z, Z**2])
    small, large = (sm.WLS(y, x, cases.full_mass).fit() for x in (LINE, np.hstack([LINE, more])))
    added = try_adding(basis_of(LINE, cases), small.resid, np.hstack([more, LINE]), cases)
    np.testing.assert_allclose(added.fitted, large.fittedvalues - small.fittedvalues, atol=1e-9)
    assert added.gain == pytest.approx(1 - large.ssr / small.ssr)
    if weights is None:
        f = large.get_robustcov_results("HC3").f_test(np.eye(4)[2:]).fvalue
        assert added.p_value == pytest.approx(stats.f.sf(f * (N - 5) / (N - 4), 2, N - 5))
    nothing = try_adding(basis_of(LINE, cases), small.resid, LINE, cases)
    assert (nothing.gain, nothing.p_value) == (0, 1)


def test_new_directions_are_orthonormal_over_the_cases():
    cases = Cases(N, counts=COUNTS)
    basis = basis_of(LINE, cases)
    both = np.hstack([basis, new_directions(basis, np.column_stack([Z * 1e9, X, U, 0 * U]), cases)])
    np.testing.assert_allclose(both.T @ (both * COUNTS[:, None]), np.eye(4), atol=1e-9)


def test_q_values_count_the_tests_that_are_not_given():
    p = np.array([0.001, 0.02, 0.011, 0.6])
    np.testing.assert_allclose(q_values(p, 9), stats.false_discovery_control(np.append(p, np.ones(5)))[:4])


def test_a_mean_over_its_error_is_students_t_on_rows_or_on_equal_units():
    assert mean_over_error(U, Cases(N)) == pytest.approx((stats.ttest_1samp(U, 0).statistic, N - 1))
    by_unit = stats.ttest_1samp(U.reshape(-1, 6).mean(axis=1), 0)
    assert mean_over_error(U, Cases(N, units=UNIT)) == pytest.approx((by_unit.statistic, 19))


def test_restored_residuals_have_each_clusters_hat_matrix_undone():
    cases, fit = Cases(N, units=UNIT, weights=WEIGHTS), sm.WLS(U, LINE, WEIGHTS).fit()
    root = np.sqrt(WEIGHTS)
    hat = fit.model.wexog @ fit.model.pinv_wexog
    spreads, axes = np.linalg.eigh(np.eye(N) - hat * (UNIT[:, None] == UNIT))
    expected = axes / np.sqrt(spreads) @ axes.T @ fit.wresid / root
    np.testing.assert_allclose(restored_residuals(basis_of(LINE, cases), fit.resid, cases), expected)


def test_unequal_weights_leave_kishs_number_of_degrees_of_freedom():
    cases = Cases(N, weights=WEIGHTS)
    df = sandwich(basis_of(LINE[:, :1], cases), U, cases, np.ones((1, 1))).df
    assert df.item() == pytest.approx(np.sum(WEIGHTS**2) ** 2 / np.sum(WEIGHTS**4))
    assert effective_number(np.array([1.0, 3.0]), np.array([3, 1])) == pytest.approx(3)


def test_the_degrees_of_freedom_of_units_and_time_count_by_their_shares():
    blocks, residuals = np.arange(N) % 6, U + 2 * Z[np.arange(N) % 6]
    basis, one = basis_of(LINE[:, :1], Cases(N)), np.ones((1, 1))
    both, units = (sandwich(basis, residuals, Cases(N, units=UNIT, blocks=b), one) for b in (blocks, None))
    share = 1 - units.matrix.item() / both.matrix.item()
    assert both.df.item() == pytest.approx(1 / ((1 - share) / 19 + share / 5))


@pytest.mark.parametrize("counts", [None, COUNTS], ids=["rows", "counts"])
@pytest.mark.parametrize("n_groups", [1, 4, 12])
@pytest.mark.parametrize("noise", [np.abs(X), 1 / (1 + X**2)], ids=["robust", "classical"])
def test_a_slope_within_groups_has_the_larger_of_two_errors(counts, n_groups, noise, monkeypatch):
    monkeypatch.setattr(slopes, "blocks", lambda n, _: [slice(0, 50), slice(50, n)])
    codes, y, cases = np.arange(N) % n_groups, X + Z + U * noise, Cases(N, counts=counts)
    ours = slopes.within_slopes(np.array([y, X]), np.array([0]), np.array([1]), codes, Z, cases)
    rows = np.repeat(np.arange(N), 1 if counts is None else counts)
    others = np.column_stack([Z, np.eye(n_groups)[codes]])[rows]
    twin, left = (
        sm.OLS(y[rows], np.column_stack([X[rows], others])).fit(),
        sm.OLS(X[rows], others).fit().resid,
    )
    assert ours.slope.item() == pytest.approx(twin.params[0])
    assert ours.std_error.item() == pytest.approx(max(twin.bse[0], twin.HC1_se[0]))
    assert ours.df.item() == pytest.approx(min(2 * np.sum(left**2) ** 2 / np.sum(left**4), twin.df_resid))
    assert (ours.x_squares.item(), ours.n_adjusted) == pytest.approx((left @ left, n_groups + 1))
    t = abs(ours.slope / ours.std_error).item()
    assert ours.p_values((0, 0)) == pytest.approx(2 * stats.t.sf(t, ours.df.item()), abs=0)


def test_a_slope_among_units_gives_each_its_leverage_back():
    cases, y = Cases(N, units=UNIT, weights=WEIGHTS), X + 2 * X * Z[UNIT]
    ours = slopes.within_slopes(np.array([y, X]), np.array([0]), np.array([1]), GROUP, None, cases)
    w, dummies = cases.full_mass, np.eye(4)[GROUP]
    twin, x = sm.WLS(y, np.column_stack([X, dummies]), w).fit(), sm.WLS(X, dummies, w).fit().wresid
    hat = twin.model.wexog @ twin.model.pinv_wexog
    parts = [x * (unit == UNIT) for unit in range(20)]
    variance = sum((part @ twin.wresid) ** 2 / (1 - part @ hat @ part / (part @ part)) for part in parts)
    assert ours.std_error.item() == pytest.approx(variance**0.5 / (x @ x))
    assert ours.design_effect.item() == pytest.approx(variance / (x @ x) ** 2 / twin.bse[0] ** 2)
    assert ours.df.item() == pytest.approx(effective_number(np.bincount(UNIT, w * x**2)) - 1)


def test_folds_are_even_and_say_what_they_keep_together():
    by_unit = build_design("y ~ x", TABLE, roles=Roles(unit="unit")).cases
    for cases, ending in ((Cases(N), "validation"), (by_unit, "validation, by unit")):
        folds = make_folds(cases, 5, RNG)
        assert np.bincount(folds).tolist() == [24] * 5
        assert describe_folds(cases, folds) == f"5-fold cross-{ending}"


def null_of(data, may_bend=False, **roles):
    design = build_design("y ~ x", data, roles=Roles(**roles))
    fit = least_squares(design.x, design.y, True, design.cases)
    basis = fit.basis(design.x)
    return NullData.of(design, basis, try_bends(design, basis, design.y - fit.predict(basis)) * may_bend)


def test_null_data_flips_restored_residuals_around_the_curve():
    null, bends = null_of(TABLE, may_bend=True), NaturalSpline.through(X, 3).bends(X)
    twin = sm.OLS(TABLE["y"], np.hstack([LINE, bends])).fit()
    signs = (null.draw(RNG)[0] - twin.fittedvalues) / twin.resid
    signs *= np.sqrt(1 - twin.get_influence().hat_matrix_diag)
    assert set(signs.round(6)) == {-1, 1}


@pytest.mark.parametrize("roles", [{}, {"counts": "n"}], ids=str)
def test_null_data_for_a_yes_or_no_is_drawn_from_the_logit(roles):
    null, counts = null_of(TABLE.assign(y=3 + 2 * (X + U > 0)), **roles), COUNTS if roles else 1
    chances = sm.GLM(X + U > 0, LINE, sm.families.Binomial(), freq_weights=counts + 0 * X).fit().fittedvalues
    np.testing.assert_allclose(null.curve, 3 + 2 * chances, rtol=1e-6)
    draws = [null.draw(RNG) for _ in range(2_000)]
    np.testing.assert_allclose(np.mean([y for y, _ in draws], axis=0), null.curve, atol=0.1)
    y, scatter = draws[0]
    assert scatter is None if not roles else scatter == pytest.approx((y - 3) * (5 - y))


def test_null_data_for_counts_keeps_each_rows_squared_noise():
    null = null_of(TABLE, counts="n")
    y, scatter = null.draw(RNG)
    np.testing.assert_allclose(null.curve, sm.WLS(TABLE["y"], LINE, COUNTS).fit().fittedvalues)
    np.testing.assert_allclose((y - null.curve) ** 2 + scatter, null.parts[0][0] ** 2)


def test_null_data_in_a_panel_flips_what_a_period_shares_apart_from_the_rest():
    (own, by_unit), (shared, _) = null_of(TABLE, unit="unit", time="day").parts
    assert by_unit.tolist() == UNIT.tolist()
    np.testing.assert_allclose(shared, pd.Series(own + shared).groupby(TABLE["day"]).transform("mean"))
    assert np.ptp(shared) > 0.1


@pytest.mark.parametrize("roles", [{"unit": "unit"}, {"time": "day"}, {"weights": "n"}])
def test_the_pooled_table_has_the_errors_of_the_plain_regression(roles):
    pooled = pooled_table(build_design("y ~ x + z", TABLE, roles=Roles(**roles)))
    twin = lc.fit_ols("y ~ x + z", TABLE, **roles).coefficients
    np.testing.assert_allclose(pooled[["estimate", "std_error"]], twin[["estimate", "std_error"]])


def test_no_pooled_log_odds_without_a_spare_row():
    table = pd.DataFrame({"x": [0.0, 1.0, 3.0], "z": [1.0, 0.0, 5.0], "y": [0, 1, 0]})
    assert pooled_logit_table(build_design("y ~ x + z", table)) is None


@pytest.mark.parametrize(("p_value", "degree"), [(0.19, 2), (0.21, 1)])
def test_null_data_keeps_a_bend_on_weak_evidence(p_value, degree):
    design = build_design("y ~ x", TABLE)
    bend = Bend(design.encoder.factors[0], X[:, None] ** 2, 0.0, p_value)
    curve = NullData.of(design, basis_of(LINE, design.cases), [bend]).curve
    np.testing.assert_allclose(curve, np.polyval(np.polyfit(X, TABLE["y"], degree), X))
