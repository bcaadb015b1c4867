"""The projection and the families, against dummies in statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from latentcore.design import Cases
from latentcore.inference import projection
from latentcore.inference.families import Chance, Number, Rate
from latentcore.inference.projection import Projection
from latentcore.inference.rates import Count, Hazard

N = 400
RNG = np.random.default_rng(0)
X, NOISE, WEIGHTS = RNG.normal(size=(N, 3)), RNG.normal(size=N), RNG.uniform(0.3, 3, N)
FIRST, SECOND = RNG.integers(30, size=N), RNG.integers(7, size=N)
ONES, GAP = np.ones((N, 1)), (X[:, :1] + RNG.normal(size=(N, 1)) > 0) * 1.0
YES = (X.sum(axis=1) + GAP[:, 0] + RNG.logistic(size=N) > 1) * 1.0


def dummies(*codes):
    return [pd.get_dummies(column, drop_first=True).to_numpy(float) for column in codes]


@pytest.mark.parametrize("absorbed", [(), (FIRST,), (FIRST, SECOND)], ids=len)
@pytest.mark.parametrize("is_streamed", [False, True])
def test_absorbing_levels_equals_their_dummies(absorbed, is_streamed, monkeypatch):
    if is_streamed:
        monkeypatch.setattr(projection, "_MOST_KEPT_CELLS", 0)
        monkeypatch.setattr(projection, "blocks", lambda n, _: [slice(0, 150), slice(150, n)])
    ours = Projection([ONES, X[:, :1], X[:, 1:]], absorbed, WEIGHTS)
    twin = sm.WLS(NOISE, np.hstack([X, ONES, *dummies(*absorbed)]), WEIGHTS).fit()
    np.testing.assert_allclose(ours.coefficients(NOISE[:, None])[1:, 0], twin.params[:3], atol=1e-9)
    np.testing.assert_allclose(ours.rest(NOISE[:, None])[:, 0], twin.resid, atol=1e-9)
    assert ours.rank == twin.model.rank
    hat = np.einsum("ij,ji->i", twin.model.wexog, twin.model.pinv_wexog)
    np.testing.assert_allclose(ours.leverage, hat, atol=1e-9 if len(absorbed) < 2 else 0.02)


def test_a_repeated_column_is_not_determined_and_shares_its_coefficient():
    ours = Projection([ONES, X, X[:, :1]], [], WEIGHTS)
    assert [ours.determines(column) for column in range(1, 5)] == [False, True, True, False]
    np.testing.assert_allclose(ours.coefficients(X[:, :1])[[1, 4], 0], 0.5)
    assert not Projection([ONES, (FIRST % 2)[:, None] * 1.0], [FIRST], WEIGHTS).determines(1)


@pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["plain", "weighted"])
def test_the_error_of_a_number_is_hc2(weights):
    y = X[:, 0] + NOISE * np.exp(X[:, 1] / 2)
    fit = Number(y).fit([ONES, X], [FIRST], Cases(N, weights=weights))
    twin = sm.WLS(y, np.hstack([X, ONES, *dummies(FIRST)]), 1.0 if weights is None else weights).fit(
        cov_type="HC2"
    )
    np.testing.assert_allclose(fit.errors(np.eye(4)[1:])[0], twin.bse[:3])


def test_a_small_group_gives_its_gap_few_degrees_of_freedom():
    fit = Number(NOISE).fit([ONES, (np.arange(N) < 6)[:, None] * 1.0], [], Cases(N))
    assert fit.errors(np.eye(2)[1:])[1] == pytest.approx(6, abs=0.2)


@pytest.mark.parametrize("is_gap", [False, True])
def test_a_logit_gives_the_average_effect_and_its_gradient(is_gap):
    first = GAP if is_gap else GAP + NOISE[:, None]
    family, design = Chance(YES), np.hstack([ONES, first, X])
    fit = family.fit([ONES, first, X], [], Cases(N))
    twin = sm.Logit(YES, design).fit(disp=0, tol=1e-12)
    np.testing.assert_allclose(fit.coefficients, twin.params, rtol=1e-6)
    effect, gradient = family.effects(fit, first, is_gap)
    margins = twin.get_margeff(dummy=is_gap)
    assert effect.item() == pytest.approx(margins.margeff[0], rel=1e-6)
    assert (gradient @ twin.cov_params() @ gradient.T).item() ** 0.5 == pytest.approx(
        margins.margeff_se[0], rel=1e-5
    )
    hat = twin.get_influence().hat_matrix_diag
    pulls = design @ twin.cov_params() @ gradient[0] * twin.resid_response
    assert fit.errors(gradient)[0].item() == pytest.approx(np.sum(pulls**2 / (1 - hat)) ** 0.5, rel=1e-3)


def test_a_logit_beside_many_small_levels_gives_way_to_a_line_in_probability():
    assert isinstance(Chance(YES).beside_levels(200, Cases(N)), Rate)
    assert isinstance(Chance(YES).beside_levels(7, Cases(N)), Chance)


def test_a_level_that_is_always_no_leaves_the_effect_of_the_others():
    never = np.arange(N) < 20
    family = Chance(np.where(never, 0.0, YES))
    fit = family.fit([ONES, GAP, never[:, None]], [], Cases(N))
    rates = pd.Series(YES[~never]).groupby(GAP[~never, 0]).mean()
    assert family.effects(fit, GAP, True)[0].item() == pytest.approx(
        (rates[1] - rates[0]) * 380 / 400, rel=1e-4
    )


def test_a_yes_or_no_is_worth_four_rows_for_each_of_its_rarer_value():
    assert [Chance(1.0 * (np.arange(N) < n_yes)).information(Cases(N)) for n_yes in (9, 200, 391)] == [
        36,
        N,
        36,
    ]


def test_counts_are_observed_as_rates_of_their_exposure():
    counts = np.round(np.exp(NOISE))
    rates, sizes = Count(counts, WEIGHTS).observed()
    np.testing.assert_allclose(rates * sizes, counts)


def test_a_hazards_error_by_unit_sums_coxs_scores_with_the_small_sample_factor():
    times = np.exp(NOISE - X[:, 0])
    fit = Hazard(YES, times).fit([ONES, X[:, :1]], [], Cases(N, units=SECOND))
    twin = sm.PHReg(times, X[:, :1], status=YES).fit()
    risk = np.exp(X[:, 0] * twin.params[0])
    at_risk = (times >= times[:, None]) * risk
    apart = X[:, 0] - (at_risk @ X[:, 0] / at_risk.sum(axis=1))[:, None]
    scores = YES * apart.diagonal() - YES / at_risk.sum(axis=1) @ (at_risk * apart)
    expected = twin.bse[0] ** 2 * np.sqrt(np.sum(np.bincount(SECOND, scores) ** 2) * 7 / 6)
    assert fit.errors(np.eye(2)[1:])[0].item() == pytest.approx(expected, rel=1e-6)
