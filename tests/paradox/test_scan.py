import numpy as np
import pandas as pd
import pytest

import latentcore as lc
from latentcore.charts import paradox as charts
from tests.paradox import twin


def find(result, *names):
    return (
        result.paradoxes.reset_index()
        .query("level == ''")
        .set_index(["outcome", "predictor", "by"])
        .loc[names]
    )


def test_every_listed_triple_equals_plain_regressions(penguins):
    penguins = penguins.assign(sex=penguins["sex"].map({"male": 1, "female": 0}))
    penguins.loc[::9, "body_mass_g"] = np.nan
    result = lc.scan_paradoxes(penguins.set_axis([0] * 344))
    assert set(result.paradoxes["kind"]) == {"reversal", "vanishes", "possible reversal"}
    for i, row in result.paradoxes.iterrows():
        ours = row[["pooled_slope", "pooled_se", "within_slope", "within_se"]].tolist()
        table = (
            penguins.assign(**{row.predictor: penguins[row.predictor] == row.level})
            if row.level
            else penguins
        )
        assert ours == pytest.approx(twin.slopes(table, row.outcome, row.predictor, row.by), rel=1e-6)
        explained = result.explain(i)
        assert explained.parts["contribution"].iloc[:2].sum() == pytest.approx(row.pooled_slope)
        if row.by == "species":
            groups = explained.groups
            between = np.polyfit(
                groups["predictor_mean"], groups["outcome_mean"], 1, w=groups["rows"] ** 0.5
            )[0]
            assert row.between_slope == pytest.approx(between)
        assert i > 12 or charts.paradox_chart(explained).data


def test_penguins(penguins):
    row = find(
        lc.scan_paradoxes(penguins, outcome="bill_depth_mm"), "bill_depth_mm", "bill_length_mm", "species"
    )
    assert row[["pooled_slope", "within_slope"]].tolist() == pytest.approx([-0.085, 0.200], abs=5e-4)
    assert row["kind"] == "reversal"
    assert row["index"] < 5


@pytest.mark.parametrize(
    ("sample", "triple", "slopes", "kind"),
    [
        ("berkeley_admissions", ("admitted", "gender", "department"), [0.142, -0.018], "vanishes"),
        ("kidney_stones", ("success", "treatment", "stone_size"), [-0.046, 0.054], "possible reversal"),
    ],
)
def test_the_classics_are_graded_no_higher_than_their_evidence(sample, triple, slopes, kind):
    for outcome in (None, triple[0]):
        result = lc.scan_paradoxes(lc.load_sample(sample).sample(frac=1, random_state=0), outcome=outcome)
        row = find(result, *triple)
        assert row[["pooled_slope", "within_slope"]].tolist() == pytest.approx(slopes, abs=5e-4)
        assert (row["kind"], row["is_mirror"]) == (kind, False)
        assert not result.claims["reversal"]


def test_sat_changes_sign_and_is_never_grouped_by_its_own_parts():
    result = lc.scan_paradoxes(lc.load_sample("sat_scores"), outcome="sat")
    row = find(result, "sat", "expend", "frac")
    assert row["pooled_slope"] < 0 < row["within_slope"]
    assert not set(result.paradoxes["by"]) & {"verbal", "math", "state"}


def test_copies_and_bands_of_the_outcome_are_no_groupings(penguins):
    depth = penguins["bill_depth_mm"]
    table = penguins.assign(logged=np.log(depth), band=pd.qcut(depth, 8).astype(str).where(depth.notna()))
    assert not set(lc.scan_paradoxes(table, outcome="bill_depth_mm").paradoxes["by"]) & {"logged", "band"}


@pytest.mark.slow
@pytest.mark.parametrize("truth", ["noise", "one factor", "chain"])
def test_few_scans_of_data_without_a_reversal_report_one(truth):
    alarms = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        z = rng.standard_t(4, (300, 6))
        z = {"noise": z, "one factor": z + rng.normal(size=(300, 1)), "chain": z.cumsum(axis=1)}[truth]
        table = pd.DataFrame(z).assign(rare=rng.random(300) < 0.03, g=rng.choice(list("abcd"), 300))
        alarms += lc.scan_paradoxes(table).paradoxes["kind"].eq("reversal").any()
    assert alarms <= 5


@pytest.mark.parametrize(
    ("columns", "settings", "cause"),
    [
        (["species", "island"], {}, "two numeric or two-level"),
        (["body_mass_g", "year"], {}, "three distinct columns"),
        (None, {"outcome": "species"}, "'species' cannot be an outcome"),
        (None, {"by": ["kind"]}, "no column 'kind'"),
    ],
)
def test_refusals_name_the_cause(penguins, columns, settings, cause):
    with pytest.raises(lc.InputError, match=cause):
        lc.scan_paradoxes(penguins[columns or penguins.columns], **settings)
