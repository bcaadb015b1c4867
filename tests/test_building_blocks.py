"""Pieces deep inside a method against their slow twins, where a fault would hardly move a finding."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import optimize, signal, stats

import latentcore as lc
from benchmarks.worlds import world
from latentcore.design import Cases, build_design
from latentcore.inference.rival import Rival
from latentcore.inference.slopes import _group_products, within_slopes
from latentcore.ols.outliers.shape import _AddedTerms
from latentcore.posterior.horseshoe import gibbs
from latentcore.posterior.stage import chain_diagnostics
from latentcore.slgf import space
from latentcore.trend.estimates.bend import Curve


def test_the_horseshoe_survives_an_outcome_without_noise():
    x = np.random.default_rng(0).normal(size=(50, 3))
    z = np.column_stack([np.ones(50), x, 2 * x[:, 0]])
    moments = z.T @ z
    moments[-1, -1] -= 1e-6  # as rounding can leave it: less than the slopes explain
    coefficients, noises, _ = gibbs(moments[None], 20, [0])
    assert (noises > 0).all()
    np.testing.assert_allclose(coefficients[0], np.tile([0, 2, 0, 0], (20, 1)), atol=1e-3)


def test_effective_draws_follow_the_chains_autocorrelation():
    chains = signal.lfilter([1.0], [1.0, -0.9], np.random.default_rng(0).normal(size=(4, 60)))
    halves = chains.reshape(8, 30)
    z = stats.norm.ppf((stats.rankdata(halves).reshape(8, 30) - 3 / 8) / (240 + 1 / 4))
    centred, within = z - z.mean(axis=1, keepdims=True), z.var(axis=1, ddof=1).mean()
    total = within * 29 / 30 + z.mean(axis=1).var(ddof=1)
    covariances = np.array([np.sum(centred[:, lag:] * centred[:, : 30 - lag]) / 240 for lag in range(30)])
    correlations = np.append(1.0, 1 - (within - covariances[1:]) / total)
    time, last_pair = -1.0, np.inf
    for lag in range(0, 30, 2):  # Geyer's initial monotone sequence
        last_pair = min(last_pair, correlations[lag] + correlations[lag + 1])
        time += 2 * max(last_pair, 0.0)
    assert chain_diagnostics({"a": chains}).loc["a"].tolist() == pytest.approx(
        [np.sqrt(total / within), 240 / time]
    )


def test_a_term_that_outliers_suggest_gets_the_f_test():
    table = world("bend", 0, n_rows=40)
    added = _AddedTerms(build_design("y ~ x", table), np.ones(40, dtype=bool))
    line, cubic = (smf.ols(formula, table).fit() for formula in ("y ~ x", "y ~ x + I(x**2) + I(x**3)"))
    assert added(table[["x"]].to_numpy() ** [2, 3]) == pytest.approx(
        (1 - cubic.ssr / line.ssr, cubic.compare_f_test(line)[1])
    )


@pytest.mark.parametrize("n_groups", [3, 60])
def test_the_scan_sums_products_by_group_for_few_groups_and_for_many(n_groups):
    rng = np.random.default_rng(0)
    y, x, codes = rng.normal(size=(3, 500)), rng.normal(size=(2, 500)), rng.integers(n_groups, size=500)
    expected = [y[:, codes == group] @ x[:, codes == group].T for group in range(n_groups)]
    np.testing.assert_allclose(_group_products(y, x, codes, n_groups), expected, atol=1e-12)


def test_the_curve_of_a_trend_is_a_weighted_fit():
    table = world("bend", 0).assign(w=np.random.default_rng(0).uniform(0.2, 5, 300))
    curve = Curve.of(lc.check_trend("y ~ x", table, weights="w").question.plain, may_bend=True)
    columns = np.column_stack([np.ones(300), table["x"], curve.term.values])
    twin = sm.WLS(table["y"], columns, table["w"]).fit()
    np.testing.assert_allclose(curve.heights(table["x"].to_numpy()), twin.predict(), atol=1e-8)


def test_the_rivals_gradient_is_that_of_its_likelihood(monkeypatch):
    design = build_design("y ~ x", world("uneven", 0))
    rival, losses, minimize = Rival.of(design, design.y), [], optimize.minimize
    monkeypatch.setattr(
        optimize, "minimize", lambda loss, *args, **kw: losses.append(loss) or minimize(loss, *args, **kw)
    )
    rival.refitted(np.ones(300, dtype=bool))
    place = rival.parameters + 0.05
    numerical = optimize.approx_fprime(place, lambda parameters: losses[0](parameters)[0])
    np.testing.assert_allclose(losses[0](place)[1], numerical, atol=1e-5)  # forward differences


def test_time_adds_to_units_what_its_stretches_have_beyond_their_cells():
    rng = np.random.default_rng(0)
    site, day = np.divmod(np.arange(120), 6)
    table = pd.DataFrame({"site": site, "day": day, "y": rng.normal(size=120) + rng.normal(size=6)[day]})

    def variance(**roles):
        return lc.fit_ols("y ~ 1", table, **roles).coefficients["std_error"].item() ** 2

    by_site, by_day = (table.groupby(name)["y"].mean().sem() ** 2 for name in ("site", "day"))
    assert variance(unit="site", time="day") == pytest.approx(by_site + by_day - table["y"].sem() ** 2)


@pytest.mark.parametrize(("for_effects", "for_variances"), [(1, 2), (2, 1)])
def test_the_limit_on_models_counts_those_that_would_be_scored(for_effects, for_variances, monkeypatch):
    def select():
        return lc.select_schemes(
            ["count ~ 1", "count ~ group"],
            lc.load_sample("insect_sprays"),
            effect_factor="spray",
            variance_factor="spray",
            same_scheme=True,
            min_effect_levels=for_effects,
            min_variance_levels=for_variances,
        )

    n_models = len(select().models)
    monkeypatch.setattr(space, "MOST_MODELS", 1)
    with pytest.raises(lc.InputError, match=f"That is {n_models} models"):
        select()


def test_the_scans_t_for_each_group_is_that_of_its_own_regression():
    table = world("Gaussian", 0)
    codes, regions = pd.factorize(table["region"])
    slopes = within_slopes(
        table[["y", "x"]].to_numpy().T, np.array([0]), np.array([1]), codes, None, Cases(300), True
    )
    expected = [smf.ols("y ~ x", table[table["region"] == name]).fit().tvalues["x"] for name in regions]
    np.testing.assert_allclose(slopes.group_t.ravel(), expected)
