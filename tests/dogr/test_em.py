"""The fast EM against plain twins and invariants."""

import numpy as np
import pytest
from scipy import special, stats
from sklearn.mixture import GaussianMixture

import latentcore as lc
from latentcore import simulate
from latentcore.dogr import sweep
from latentcore.dogr.mixture import cholesky_density_terms, maximize
from latentcore.dogr.scaling import rounding_variance, standardize
from latentcore.dogr.starts import starting_moments


def problem(n_rows=700, p=3):
    table = simulate.regression_mixture(n_rows, p, 3)
    x = np.column_stack([np.ones(n_rows), table.iloc[:, :p]])
    return standardize(x, table["y"].to_numpy(), range(1, p + 1))


@pytest.mark.parametrize("route", ["stored", "streamed", "wide"])
def test_a_step_equals_the_papers_formulas(route, monkeypatch):
    monkeypatch.setattr(sweep, "_BLOCK_CELLS", 1)
    if route != "stored":
        monkeypatch.setattr(
            sweep, "_MOST_STORED_PRODUCTS" if route == "streamed" else "_WIDEST_FOR_PRODUCTS", 0
        )
    z, layout, _ = problem()
    moments = starting_moments(z, 3, 0, 0)
    mixture = maximize(moments, layout)
    x, y = z[1:-1].T, z[-1]
    joint = np.array(
        [
            np.log(mixture.weights[k])
            + stats.multivariate_normal(mixture.means[k, 1:-1], mixture.covariances[k, 1:-1, 1:-1]).logpdf(x)
            + stats.norm(mixture.coefficients[k] @ z[:-1], np.sqrt(mixture.noise[k])).logpdf(y)
            for k in range(3)
        ]
    )
    for terms in (
        maximize(moments[None], layout).density_terms(),
        cholesky_density_terms(moments[None], layout),
    ):
        log_likelihood, following = sweep.Sweeper(z)(*terms)
        assert log_likelihood[0] == pytest.approx(special.logsumexp(joint, axis=0).sum(), rel=1e-10)
        updated = maximize(following[0], layout)
        for k, share in enumerate(special.softmax(joint, axis=0)):
            weighted = np.linalg.lstsq((z[:-1] * share**0.5).T, y * share**0.5)[0]
            np.testing.assert_allclose(updated.coefficients[k], weighted, atol=1e-8)
            assert updated.noise[k] == pytest.approx(np.average((y - weighted @ z[:-1]) ** 2, weights=share))


def test_the_optimum_is_scikit_learns():
    table = simulate.regression_mixture(900, 2, 3, seed=4).drop(columns="group")
    theirs = GaussianMixture(3, n_init=5, tol=1e-9, reg_covar=0, max_iter=2000, random_state=0).fit(table)
    ours = lc.fit_dogr("y ~ .", table, n_components=3, tol=1e-10)
    assert ours.log_likelihood == pytest.approx(theirs.score(table) * 900, abs=1e-3)
    assert ours.selection["bic"].item() == pytest.approx(theirs.bic(table), abs=1e-2)
    order = np.argsort(-theirs.weights_)
    np.testing.assert_allclose(ours.memberships, theirs.predict_proba(table)[:, order], atol=2e-3)


@pytest.mark.parametrize(
    "formula", ["bill_depth_mm ~ bill_length_mm", "body_mass_g ~ year + sex + bill_depth_mm"]
)
def test_the_likelihood_never_falls(penguins, formula):
    path = [
        lc.fit_dogr(formula, penguins, n_components=4, n_starts=1, max_iter=n, tol=0) for n in range(1, 12)
    ]
    assert [fit.n_iter for fit in path] == list(range(1, 12))
    assert np.diff([fit.log_likelihood for fit in path]).min() > -1e-6


def test_more_starts_are_never_worse(penguins):
    fits = [
        lc.fit_dogr("bill_depth_mm ~ body_mass_g", penguins, n_components=5, n_starts=n)
        for n in (2, 3, 7, 16)
    ]
    assert np.diff([fit.log_likelihood for fit in fits]).min() > -1e-3


def test_the_floor_is_the_rounding_variance_despite_a_few_odd_values():
    tenths = np.random.default_rng(0).normal(size=2000).round(1)
    assert rounding_variance(np.append(tenths, [0.533, 0.534])) == pytest.approx(0.01 / 12)
    assert rounding_variance(np.random.default_rng(0).normal(size=2000)) < 1e-8


def test_standard_errors_match_a_numerical_hessian():
    table = simulate.overlapping_lines(400).assign(c=lambda d: np.arange(400) % (2 + d.group) == 0)
    fit = lc.fit_dogr("y ~ x + c", table, n_components=2, tol=1e-13)
    z = fit.scaling.to_z(fit.design.x, fit.design.y)
    m = fit.mixture
    each = [np.log(m.covariances[:, 1, 1]), m.means[:, 1], np.log(m.noise), special.logit(m.means[:, 2])]
    at = np.concatenate([m.coefficients.ravel(), *each, special.logit(m.weights[:1])])

    def by_row(theta):
        b, (spread, mean, noise, odds) = theta[:6].reshape(2, 3), theta[6:14].reshape(4, 2, 1)
        joint = stats.norm.logpdf(z[1], mean, np.exp(spread / 2)) + stats.norm.logpdf(
            z[3], b @ z[:3], np.exp(noise / 2)
        )
        joint += special.log_expit(odds * (2 * z[2] - 1)) + special.log_expit(
            theta[14] * np.array([[1], [-1]])
        )
        return special.logsumexp(joint, axis=0)

    def slope(function, theta):
        return np.array(
            [(function(theta + step) - function(theta - step)) / 2e-4 for step in 1e-4 * np.eye(15)]
        )

    scores = slope(by_row, at)
    inverse = np.linalg.inv(-slope(lambda theta: slope(by_row, theta).sum(axis=1), at))
    variance = np.maximum(np.diag(inverse), np.diag(inverse @ scores @ scores.T @ inverse))[[1, 4]]
    expected = np.sqrt(variance * m.sizes / (m.sizes - 3)) * fit.scaling.scale[3] / fit.scaling.scale[1]
    np.testing.assert_allclose(fit.coefficients.xs("x", level="term")["std_error"], expected, rtol=1e-3)
