import dataclasses
import io
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from statsmodels.stats.multitest import multipletests

import latentcore as lc
from latentcore import export, prose
from latentcore.inference.corrections import holm


def test_a_result_is_frozen_and_shows_names_as_text(penguins):
    result = lc.fit_ols("bill_depth_mm ~ `<b>x</b>`", penguins.rename(columns={"body_mass_g": "<b>x</b>"}))
    assert result.findings[0][:40] in repr(result)
    assert "<b>x" not in result._repr_html_()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.findings = []


def test_the_snippet_reproduces_the_result(penguins):
    name = 'it\'s "odd" `\\'
    data = penguins.rename(columns={"bill_length_mm": name})
    formula = lc.design.write_formula("bill_depth_mm", [name])
    result = lc.fit_dogr(formula, data, n_components=np.int64(2), ridge=np.float64(1), seed=3)
    scope = {"source": data}
    exec(export.python_snippet(result, "data = source"), scope)  # noqa: S102
    pd.testing.assert_frame_equal(scope["result"].coefficients, result.coefficients)


def test_csv_keeps_numbers_and_disarms_formulas():
    table = pd.DataFrame({"=a": ["=1+1", "-5", "@x", " +cmd", "plain"], "n": [-1.5, 2, 3, 4, 5]})
    for typed in (table, table.astype({"=a": "category"})):
        back = pd.read_csv(io.BytesIO(export.to_csv(typed)))
        assert back["'=a"].tolist() == ["'=1+1", "-5", "'@x", "' +cmd", "plain"]
        assert back["n"].tolist() == table["n"].tolist()


def test_new_columns_never_replace_the_users(penguins):
    data = penguins.assign(fitted="mine").set_axis([7] * len(penguins))
    combined = export.with_row_columns(data, lc.fit_ols("bill_depth_mm ~ bill_length_mm", data))
    assert (combined["fitted"] == "mine").all()
    assert combined["fitted_2"].isna().tolist() == data["bill_depth_mm"].isna().tolist()


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (-0.08502, "-0.0850"),
        (0.2, "0.200"),
        (25381.55, "25,380"),
        (0.99996, "1.00"),
        (3e-9, "3e-09"),
        (np.inf, "inf"),
    ],
)
def test_numbers_have_three_or_four_digits(value, text):
    assert prose.number(value) == text


def test_percentages_never_round_to_certainty():
    assert [prose.percent(p) for p in (0.9996, 0.996, 0.85, 0.0004)] == [
        "over 99.9%",
        "99.6%",
        "85%",
        "under 0.1%",
    ]


def test_holm_matches_statsmodels():
    p = np.random.default_rng(0).uniform(0, 0.2, 15)
    np.testing.assert_allclose(holm(p), multipletests(p, method="holm")[1])


def test_a_result_prints_to_a_western_european_stream(monkeypatch):
    data = lc.load_sample("stars")
    summary = lc.fit_posterior("log_light ~ log_temperature", data, n_draws=100).summarize()
    assert b"gamma" in repr(summary).encode("cp1252")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), "cp1252"))
    print(lc.fit_ols("log_light ~ 温度", data.rename(columns={"log_temperature": "温度"})), flush=True)
    assert rb"\u6e29" in written.getvalue()


@pytest.mark.parametrize("kind", [pa.string(), pa.large_string(), pa.dictionary(pa.int8(), pa.string())])
def test_the_formula_guard_covers_arrow_backed_text(kind):
    table = pd.DataFrame({"text": pd.array(["=1+1", None], dtype=pd.ArrowDtype(kind)), "n": [-1, 2]})
    assert b"'=1+1,-1" in export.to_csv(table)
