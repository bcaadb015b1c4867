"""The first stages against exact formulas and plain twins."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import latentcore as lc
from latentcore import simulate
from latentcore.posterior import bart, gp, horseshoe, stage
from latentcore.posterior.kernel import Kernel, block_likelihood


def exact_kernel(kernel, a, b):
    distances = (((a[:, None] - b) / kernel.lengths) ** 2).sum(axis=2)
    return kernel.signal * np.exp(-distances / 2) + (a * kernel.linear) @ b.T + 1


def test_the_likelihood_and_its_gradient():
    rng = np.random.default_rng(0)
    x, y, logs, owner = rng.normal(size=(40, 3)), rng.normal(size=40), rng.normal(size=6), np.array([0, 1, 1])
    kernel = Kernel.from_logs(logs, owner)
    value, gradient = block_likelihood(logs, owner, x, y)
    density = stats.multivariate_normal(cov=exact_kernel(kernel, x, x) + kernel.noise * np.eye(40))
    assert value == pytest.approx(-density.logpdf(y) - 20 * np.log(2 * np.pi))
    numerical = optimize.approx_fprime(logs, lambda point: block_likelihood(point, owner, x, y)[0], 1e-6)
    np.testing.assert_allclose(gradient, numerical, atol=1e-4)


def test_on_a_small_table_the_gp_is_exact(monkeypatch):
    monkeypatch.setattr(gp, "_ROWS_TO_RETUNE", 0)  # so that the check leaves out one row at a time
    table = simulate.two_sigmoids(9).assign(y=lambda d: d.y + np.sin(2 * d.x1))
    posterior = lc.fit_posterior("y ~ .", table, n_draws=20_000)
    process, scale = posterior.stage.at.process, table["y"].std(ddof=0)
    x, y = (
        posterior.inputs.matrix(posterior.design.values),
        (table["y"] - table["y"].mean()).to_numpy() / scale,
    )
    k = exact_kernel(process.kernel, x, x)
    smoother = k @ np.linalg.inv(k + 0.3 * np.eye(81))
    mean, variance = process.moments(process.features(x) @ process.axes, 0.3)
    np.testing.assert_allclose(mean, smoother @ y, atol=1e-7)
    np.testing.assert_allclose(variance, np.diag(k - smoother @ k), atol=1e-7)

    # With sigma integrated out, also away from the data. Tolerances are four Monte Carlo errors.
    new = pd.DataFrame({"x1": [0.1, 2.6, -3.5], "x2": [0.2, 0.0, 3.0]})
    at = posterior.inputs.matrix(posterior.design.encoder.values_of(new)[0])
    between, noises = exact_kernel(process.kernel, at, x), np.exp(np.linspace(-4, 1, 150))
    chances = special.softmax([stats.multivariate_normal(cov=k + s * np.eye(81)).logpdf(y) for s in noises])
    gains = np.array([np.linalg.solve(k + s * np.eye(81), between.T).T for s in noises])
    variances = np.diag(exact_kernel(process.kernel, at, at)) - (gains * between).sum(axis=2)
    mean = chances @ (gains @ y)
    sd = scale * np.sqrt(chances @ (variances + (gains @ y - mean) ** 2))
    predicted = posterior.predict(new)
    assert (np.abs(predicted["fit"] - table["y"].mean() - scale * mean) < 0.03 * sd).all()
    np.testing.assert_allclose(predicted["sd"], sd, rtol=0.02)
    assert posterior.sigma.mean() == pytest.approx(scale * chances @ np.sqrt(noises), rel=0.003)

    typical = np.median(posterior.sigma / scale) ** 2
    inverse = np.linalg.inv(k + typical * np.eye(81))
    assert posterior.check["held_out_rmse"].iloc[0] == pytest.approx(
        scale * np.sqrt(np.mean((inverse @ y / np.diag(inverse)) ** 2)), rel=1e-4
    )


def test_many_rows_are_approximated_and_say_so(monkeypatch):
    table = simulate.two_sigmoids(40)
    exact = lc.fit_posterior("y ~ .", table, n_draws=300)
    for module, name, value in [
        (gp, "PIVOT_ROWS", 600),
        (gp, "MOST_RANK", 14),
        (gp, "_ROWS_A_BLOCK", 333),
        (stage, "MOST_ROWS", 700),
    ]:
        monkeypatch.setattr(module, name, value)
    rough = lc.fit_posterior("y ~ .", table, n_draws=300)
    assert rough.f.shape == (300, 700)
    assert "rank 14" in rough.warnings[0]
    assert "random 700 of the 1,600 rows" in rough.warnings[-1]
    for rows in (None, "x1 > 1"):
        expected = exact.summarize(rows=rows).coefficients
        assert (
            (rough.summarize(rows=rows).coefficients["estimate"] - expected["estimate"]).abs()
            < 3 * expected["std_error"]
        ).all()


def test_the_horseshoe_matches_quadrature_on_one_slope():
    rng = np.random.default_rng(3)
    x = rng.normal(size=30)
    x, y = x - x.mean(), 0.35 * x + rng.normal(size=30)
    z = np.column_stack([np.ones(30), x, y])
    draws, _, slopes = horseshoe.gibbs(np.array([z.T @ z] * 4), 400, [0])
    prior = np.prod(rng.standard_cauchy((2, 400_000)), axis=0) ** 2 / 30
    kept = prior / (1 + prior * (x @ x))
    weights = special.softmax(
        -np.log1p(prior * (x @ x)) / 2 - 29 / 2 * np.log(30 * y.var() - kept * (x @ y) ** 2)
    )
    assert slopes.mean() == pytest.approx(weights @ kept * (x @ y), abs=0.015)
    assert draws[..., 0].mean() == pytest.approx(y.mean(), abs=0.02)


def test_the_horseshoe_takes_more_predictors_than_rows():
    table = simulate.linear_model(40, 50).assign(y=lambda d: 5 * d.x1 - 5 * d.x2 + np.sin(np.arange(40)))
    posterior = lc.fit_posterior("y ~ .", table, model="horseshoe", n_draws=100)
    assert set(posterior.sparse_path().summary().coefficients.index) == {"Intercept", "x1", "x2"}


def test_diagnostics_tell_good_chains_from_bad():
    shocks = np.random.default_rng(0).normal(size=(4, 4000))
    sticky = pd.DataFrame(shocks.T).ewm(alpha=0.1, adjust=False).mean().to_numpy().T[:, 200:]
    table = stage.chain_diagnostics(
        {"good": shocks, "sticky": sticky, "apart": shocks + np.arange(4)[:, None]}
    )
    np.testing.assert_allclose(table["effective_draws"][:2], [16_000, 15_200 * 0.1 / 1.9], rtol=0.2)
    assert table["r_hat"].gt(1.05).tolist() == [False, False, True]


@pytest.mark.slow
def test_bart_with_a_category(penguins):
    posterior = lc.fit_posterior(
        "body_mass_g ~ species + sex + flipper_length_mm", penguins, model="bart", n_draws=60
    )
    np.testing.assert_allclose(
        posterior.predict(penguins)["fit"].dropna(), posterior.f.mean(axis=0), rtol=1e-9
    )
    assert np.median(posterior.sigma) == pytest.approx(290, rel=0.1)  # least squares leaves 296
    assert posterior.summarize().coefficients.loc["sex[male]", "estimate"] == pytest.approx(530, abs=100)


def test_without_stochtree_the_message_says_how_to_get_it(penguins, monkeypatch):
    monkeypatch.setattr(bart, "is_available", lambda: False)
    with pytest.raises(lc.InputError, match="pip install"):
        lc.fit_posterior("body_mass_g ~ sex", penguins, model="bart")


def test_draws_are_read_from_a_table_or_arrays():
    f, sigma = np.random.default_rng(0).normal(size=(5, 4)), np.arange(1.0, 6.0)
    arrays = io.BytesIO()
    np.savez(arrays, f=f, sigma=sigma)
    for content in (
        arrays.getvalue(),
        pd.DataFrame(f).add_prefix("V").assign(sigma=sigma).to_csv(index=False).encode(),
    ):
        np.testing.assert_allclose(np.column_stack(lc.read_draws(content)), np.column_stack([f, sigma]))
    with pytest.raises(lc.InputError, match="named sigma"):
        lc.read_draws(b"a,b\n1,2\n")


@pytest.mark.parametrize(
    ("f", "sigma", "cause"),
    [
        (np.ones((30, 7)), np.ones(7), "transposed"),
        (np.ones(30), 1.0, "shape"),
        (np.ones((7, 30)), np.ones(6), "each of the 7 draws"),
        (np.ones((7, 30)), -1.0, "positive"),
        (np.full((7, 30), np.nan), 1.0, "missing"),
        ([[1, 2], [3]], 1.0, "rectangular"),
    ],
)
def test_draws_of_the_wrong_shape(f, sigma, cause):
    with pytest.raises(lc.InputError, match=cause):
        lc.posterior_from_draws("y ~ x", simulate.one_line(30), f=f, sigma=sigma)


@pytest.mark.parametrize("seed", range(4))
def test_gp_does_not_interpolate_noise_in_a_small_wide_table(seed):
    noise = pd.DataFrame(np.random.default_rng(seed).normal(size=(50, 16))).add_prefix("v")
    posterior = lc.fit_posterior("v0 ~ .", noise, n_draws=100)
    assert np.median(posterior.sigma) > 0.6 * noise["v0"].std()
    assert posterior.check["held_out_r_squared"].iloc[0] < 0.15
