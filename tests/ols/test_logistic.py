import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import latentcore as lc
from latentcore import simulate
from tests.reference import REFERENCE


@pytest.fixture
def titanic():
    return lc.load_sample("titanic")


def test_the_fit_and_its_predictions_equal_statsmodels(titanic):
    fit = lc.fit_logistic("survived ~ sex + age", titanic)
    rows = titanic.dropna()
    x = np.column_stack([np.ones(len(rows)), rows["sex"] == "male", rows["age"]])
    plain = sm.GLM((rows["survived"] == "yes").to_numpy(float), x, sm.families.Binomial()).fit(tol=1e-13)
    expected = np.column_stack([plain.params, plain.bse, plain.tvalues, plain.pvalues, plain.conf_int()])
    np.testing.assert_allclose(fit.coefficients, expected, rtol=1e-4)
    assert (fit.deviance, fit.null_deviance) == pytest.approx((plain.deviance, plain.null_deviance))
    predicted = fit.predict(titanic)
    assert predicted["fit"].isna().tolist() == titanic["age"].isna().tolist()
    np.testing.assert_allclose(
        predicted.dropna(), plain.get_prediction(x).summary_frame().iloc[:, [0, 2, 3]], rtol=1e-6
    )
    assert fit.yes_level == "yes"
    assert "where sex is male" in fit.headline


@pytest.mark.reference
def test_students_default_more_but_less_at_equal_balance():
    credit = pd.read_csv(REFERENCE / "credit_default.csv")
    fits = (
        lc.fit_logistic(formula, credit) for formula in ("default ~ student", "default ~ student + balance")
    )
    assert [fit.coefficients.loc["student[Yes]", "estimate"] for fit in fits] == pytest.approx(
        [0.405, -0.715], abs=5e-4
    )


@pytest.mark.filterwarnings("ignore:cov_type not fully supported")
def test_weights_and_units_get_a_sandwich():
    table = simulate.with_roles("logit", 3_000).assign(
        w=np.tile([1.0, 2.0, 5.0], 1_000), site=np.arange(3_000) // 10
    )
    model = sm.GLM(table["y"], sm.add_constant(table["x"]), sm.families.Binomial(), var_weights=table["w"])
    for roles, kind, more in (({}, "HC1", {}), ({"unit": "site"}, "cluster", {"groups": table["site"]})):
        fit, plain = (
            lc.fit_logistic("y ~ x", table, weights="w", **roles),
            model.fit(cov_type=kind, cov_kwds=more),
        )
        np.testing.assert_allclose(fit.coefficients["estimate"], plain.params, rtol=1e-6)
        np.testing.assert_allclose(fit.coefficients["std_error"], plain.bse, rtol=0.01)


@pytest.mark.parametrize("scale", [1e-8, 1.0, 1e9])
def test_complete_separation_is_refused_by_name(scale):
    table = pd.DataFrame({"dose": np.arange(40) * scale, "other": np.arange(40) % 3, "y": np.arange(40) > 17})
    with pytest.raises(lc.InputError, match=r"Complete separation.*'dose'"):
        lc.fit_logistic("y ~ dose", table)


def test_a_level_with_one_outcome_loses_only_its_own_estimate(titanic):
    table = titanic.assign(crew=(titanic["survived"] == "no") & (np.arange(len(titanic)) % 50 == 0))
    fit = lc.fit_logistic("survived ~ sex + crew", table)
    assert fit.separated_terms == ["crew[yes]"]
    assert fit.coefficients.loc["crew[yes]", "estimate"] == -np.inf
    assert fit.warnings[0].startswith("Separation")
    without = lc.fit_logistic("survived ~ sex", table[~table["crew"]])
    np.testing.assert_allclose(fit.coefficients.iloc[:2], without.coefficients, rtol=1e-4)
    assert "<figure>" in lc.html_report(fit)


def test_a_steep_or_rare_outcome_is_not_taken_for_separation():
    x = np.linspace(-50, 50, 400)
    steep = pd.DataFrame({"x": x, "y": (x > 0) ^ np.isin(np.arange(400), [197, 202])})
    rare = pd.DataFrame({"x": [0, 0, 1, 1], "y": [0, 1, 0, 1], "n": [10**9, 2, 10**9, 6]})
    assert not lc.fit_logistic("y ~ x", steep).separated_terms
    assert lc.fit_logistic("y ~ x", rare, counts="n").coefficients.loc["x", "estimate"] == pytest.approx(
        np.log(3)
    )


def test_an_outcome_with_many_values_is_refused(titanic):
    with pytest.raises(lc.InputError, match="two levels, and 'age' has 98"):
        lc.fit_logistic("age ~ sex", titanic)
