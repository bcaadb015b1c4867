import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import latentcore as lc
from latentcore import simulate
from latentcore.charts import slgf as charts
from tests.slgf.studies import ONE_WAY


@pytest.fixture
def sprays():
    return lc.load_sample("insect_sprays").set_axis(["y", "f"], axis=1)


def test_insect_sprays(sprays):
    result = lc.select_schemes(data=sprays, **ONE_WAY, m0=8)
    best = result.models.iloc[0]
    assert best["effect_scheme"] == best["variance_scheme"] == "{A,B,F}{C,D,E}"
    assert best["probability"] == pytest.approx(0.855, abs=5e-4)
    assert "A, B, F differ from C, D, E in mean and spread (85%)" in result.findings[0]
    model = result.estimates()
    by_group = sprays.groupby(sprays["f"].isin(list("CDE")))["y"]
    np.testing.assert_allclose(model.variances, by_group.var(), rtol=1e-4)
    assert model.coefficients.loc["group{A,B,F}", "estimate"] == pytest.approx(
        -by_group.mean().diff().iloc[1]
    )
    for table in (result.models, result.classes, result.effect_schemes, result.variance_schemes):
        np.testing.assert_allclose(table[["prior", "probability"]].sum(), 1)
    classical = sm.stats.anova_lm(smf.ols("y ~ f", sprays).fit())
    np.testing.assert_allclose(result.anova.iloc[:2], classical.drop(columns="mean_sq"))


def test_sharing_adds_up_the_models_that_put_two_levels_together():
    result = lc.select_schemes(data=simulate.one_way(4, 8, shift=1), **ONE_WAY)
    models = result.models

    def together(schemes):
        return schemes.map(
            lambda text: not text or any("L01" in side and "L03" in side for side in text.split("}"))
        )

    same_effect = together(models["effect_scheme"]) & (models["model"] != "y ~ f")
    assert result.effect_sharing.loc["L01", "L03"] == pytest.approx(models["probability"][same_effect].sum())
    same_spread = together(models["variance_scheme"])
    assert result.variance_sharing.loc["L03", "L01"] == pytest.approx(
        models["probability"][same_spread].sum()
    )


@pytest.mark.slow
def test_pure_noise_lowers_the_probability_of_unequal_variances():
    results = [
        lc.select_schemes(data=simulate.one_way(5, 20, seed=seed), **ONE_WAY, m0=9) for seed in range(20)
    ]
    assert np.median([result.variance_grouping_probability for result in results]) < 0.5


@pytest.mark.parametrize("prior", ["flat", "zs"])
def test_units_names_and_coding_do_not_matter(sprays, prior):
    expected = lc.select_schemes(data=sprays, **ONE_WAY, prior=prior).models["probability"]
    odd = {"A": "a,b", "B": "{", "C": "}{", "D": '"', "E": " ", "F": "a"}
    variants = [
        (sprays.assign(y=sprays.y * 1e9 + 1e12), "f", "f"),
        (sprays.assign(f=sprays.f.map(ord)).sample(frac=1, random_state=0), "f", "f"),
        (sprays.assign(f=sprays.f.map(odd)).rename(columns={"f": "age_group"}), "age_group", "age_group"),
        (sprays.rename(columns={"f": "group"}), "group", "`group`"),
    ]
    for table, name, written in variants:
        formulas = ["y ~ 1", f"y ~ {written}", "y ~ group"]
        result = lc.select_schemes(formulas, table, effect_factor=name, variance_factor=name, prior=prior)
        np.testing.assert_allclose(result.models["probability"], expected, atol=1e-6)
        assert len(result.effect_schemes) == 32


def test_a_crossing_equals_a_pasted_column(penguins):
    pasted = penguins.assign(both=penguins["sex"] + "*" + penguins["species"])
    results = [
        lc.select_schemes(
            ["body_mass_g ~ sex * group"], pasted, effect_factor="species", variance_factor=factor
        )
        for factor in ("both", ("sex", "species"), "sex*species")
    ]
    for other in results[1:]:
        pd.testing.assert_frame_equal(other.models, results[0].models)
    assert results[0].row_columns()["fitted"].isna().sum() == 11


@pytest.mark.parametrize(
    ("settings", "n_models"),
    [
        ({"same_scheme": False}, 2 + 62 + 31 + 31**2),
        ({"heteroscedastic": [False, True, False]}, 2 + 31 + 31),
        ({"min_effect_levels": 3, "min_variance_levels": 2}, 2 + 50 + 10 + 10),
        ({"variance_factor": None}, 2 + 31),
        ({"formulas": ["y ~ 1", "y ~ f"], "effect_factor": None, "variance_factor": None}, 2),
    ],
)
def test_the_size_of_the_space(sprays, settings, n_models):
    result = lc.select_schemes(data=sprays, **{**ONE_WAY, **settings})
    assert len(result.models) == n_models
    assert charts.model_chart(result, result.estimates(n_models - 1)).data


def test_aliased_columns_count_by_rank(sprays):
    result = lc.select_schemes(["y ~ f", "y ~ f + group"], sprays, effect_factor="f")
    assert np.ptp(result.models["log_marginal"]) < 1e-8
    assert len(result.estimates(5).aliased) == 1


@pytest.mark.parametrize("prior", ["flat", "zs"])
def test_models_without_spread_are_left_out_with_a_reason(sprays, prior):
    table = pd.concat(
        [sprays.assign(y=sprays.y.where(sprays.f != "C", 2)), pd.DataFrame({"y": [9], "f": ["lone"]})]
    )
    result = lc.select_schemes(data=table, **ONE_WAY, prior=prior)
    assert np.isfinite(result.models["log_marginal"]).all()
    assert {"{C}{A,B,D,E,F,lone}", "{lone}{A,B,C,D,E,F}"} <= set(result.tables["left out"]["variance_scheme"])
    assert "no residual spread" in " ".join(result.warnings)
    assert "saturated" in " ".join(
        lc.select_schemes(data=sprays.drop_duplicates("f"), **ONE_WAY, prior=prior).warnings
    )


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"data": simulate.one_way(22, 3)}, "8,388,606 models, and the limit is 600,000.*min_effect_levels"),
        ({"data": simulate.one_way(300, 2)}, "about 10\\^90 models"),
        ({"data": simulate.one_way(12, 3), "same_scheme": False}, "same_scheme=True"),
        ({"data": simulate.one_way(1, 9)}, "only one level"),
        ({"effect_factor": None}, "effect_factor must name"),
        ({"effect_factor": "g"}, "no column 'g'"),
        ({"effect_factor": "y"}, "both the outcome and a factor"),
        ({"min_effect_levels": 4}, "at most 3"),
        ({"m0": 72}, "m0 must be below"),
        ({"heteroscedastic": [True]}, "1 flags for 3"),
        ({"formulas": ["y ~ f", "y~f"]}, "repeats"),
        ({"formulas": ["y ~ f", "sqrt(y) ~ group"]}, "same outcome"),
        ({"formulas": ["y ~ log(group)"]}, "cannot compute"),
        ({"formulas": ["y ~ f - 1"], "prior": "zs"}, "intercept"),
        ({"formulas": ["y ~ f"], "data": simulate.one_way(5, 1)}, "saturated"),
    ],
)
def test_refusals_name_the_cause(sprays, settings, cause):
    with pytest.raises(lc.InputError, match=cause):
        lc.select_schemes(**{"data": sprays, **ONE_WAY, **settings})


def test_proposals_follow_the_layout(penguins):
    grid = simulate.one_way(6, 5).assign(time=np.tile(np.arange(5), 6))
    cases = [
        (grid, "y", "f", [], "one-way", "zs"),
        (penguins, "body_mass_g", "species", ["bill_depth_mm", "flipper_length_mm"], "ANCOVA", "flat"),
        (
            penguins.rename(columns={"species": "group"}),
            "body_mass_g",
            "group",
            ["sex"],
            "two-way with replication",
            "flat",
        ),
        (grid, "y", "f", ["time"], "two-way without replication", "zs"),
    ]
    for table, outcome, factor, covariates, layout, prior in cases:
        settings = vars(lc.propose_models(table, outcome=outcome, factor=factor, covariates=covariates))
        assert settings.pop("layout") == layout
        result = lc.select_schemes(data=table, **settings, prior="auto")
        assert result.prior == prior
        assert ("Zellner-Siow prior was used" in " ".join(result.warnings)) == (result.prior == "zs")
        points = [
            trace
            for trace in charts.model_chart(result, result.estimates()).data
            if trace.customdata is not None
        ]
        assert sum(len(trace.x) for trace in points) == len(result.study.y)
