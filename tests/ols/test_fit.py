import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import latentcore as lc
from latentcore import simulate
from tests.reference import REFERENCE


@pytest.mark.parametrize("standard_errors", ["classical", "hc3"])
@pytest.mark.parametrize("right", ["bill_length_mm + body_mass_g", "bill_length_mm - 1", "species * sex"])
def test_everything_equals_statsmodels(penguins, right, standard_errors):
    data, formula = penguins.dropna(), f"bill_depth_mm ~ {right}"
    ours = lc.fit_ols(formula, data, standard_errors=standard_errors, level=0.9)
    plain = smf.ols(formula, data).fit()
    theirs = (
        plain if standard_errors == "classical" else smf.ols(formula, data).fit(cov_type="HC3", use_t=True)
    )
    table = np.column_stack([theirs.params, theirs.bse, theirs.tvalues, theirs.pvalues, theirs.conf_int(0.1)])
    np.testing.assert_allclose(ours.coefficients, table, rtol=1e-7)
    names = {"ss_explained": "ess", "ss_residual": "ssr", "r_squared": "rsquared", "f_statistic": "fvalue"}
    for name, other in {**names, "adjusted_r_squared": "rsquared_adj", "f_p_value": "f_pvalue"}.items():
        assert getattr(ours, name) == pytest.approx(getattr(theirs, other), rel=1e-7)
    frame = theirs.get_prediction(data.tail(9)).summary_frame(0.1).drop(columns="mean_se")
    np.testing.assert_allclose(ours.predict(data.tail(9)), frame, rtol=1e-8)
    np.testing.assert_allclose(ours.leverage, plain.get_influence().hat_matrix_diag)
    np.testing.assert_allclose(ours.cooks_distance, plain.get_influence().cooks_distance[0], atol=1e-12)


def test_many_blocks_and_aliases_give_the_same_fit():
    table = simulate.linear_model(30_000, 3)
    plain = lc.fit_ols("y ~ .", table)
    solution = np.linalg.lstsq(np.column_stack([np.ones(len(table)), table.iloc[:, :3]]), table["y"])[0]
    np.testing.assert_allclose(plain.coefficients["estimate"], solution, atol=1e-12)
    padded = lc.fit_ols(
        "y ~ x1 + tenth + x2 + total + x3", table.assign(tenth=0.1, total=table.x1 + table.x2 + 1e3)
    )
    np.testing.assert_allclose(padded.coefficients, plain.coefficients, rtol=1e-8)
    assert "'tenth': constant" in padded.warnings[0]
    assert "'total': it is aliased with (an exact function of) 'x1' and 'x2'" in padded.warnings[1]


def test_a_perfect_fit_says_so():
    result = lc.fit_ols("y ~ x", pd.DataFrame({"x": np.arange(10.0), "y": 3 + 0.1 * np.arange(10)}))
    assert "perfect" in result.warnings[0]
    assert result.cooks_distance.isna().all()


@pytest.mark.reference
def test_the_reports_table():
    states = pd.read_csv(REFERENCE / "states_csat.csv")
    fit = lc.fit_ols("csat ~ expense + percent + income + high + college", states)
    assert fit.coefficients.loc["percent"].iloc[:3].tolist() == pytest.approx(
        [-2.618177, 0.2538491, -10.31391], rel=1e-5
    )
    assert fit.coefficients.loc["Intercept", "estimate"] == pytest.approx(851.5649, rel=1e-5)
    assert [fit.ss_total, fit.ss_explained, fit.ss_residual] == pytest.approx(
        [224014.5, 184663.3, 39351.2], rel=1e-5
    )


@pytest.mark.reference
@pytest.mark.parametrize(
    ("name", "digits"),
    [
        *((name, 9) for name in ("longley", "norris", "pontius", "noint1", "noint2")),
        *((f"wampler{k}", 5) for k in range(1, 6)),
        ("filip", 6),
    ],
)
def test_nist_certified_values(name, digits):
    certified = pd.read_csv(REFERENCE / "nist/nist_certified.csv").query("dataset == @name")
    right = "." if name == "longley" else "x - 1" if "noint" in name else f"poly(x, {len(certified) - 1})"
    fit = lc.fit_ols(f"y ~ {right}", pd.read_csv(REFERENCE / f"nist/{name}.csv"))
    np.testing.assert_allclose(fit.coefficients["estimate"], certified["estimate"], rtol=10.0**-digits)
    exact = certified["std_error"].eq(0).all()  # two Wampler sets have no noise
    np.testing.assert_allclose(
        fit.coefficients["std_error"], certified["std_error"], rtol=10.0**-digits, atol=1e-7 * exact
    )
    assert ("ill-conditioned" in " ".join(fit.warnings)) == (name == "filip")
