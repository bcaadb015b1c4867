"""A method that is added to the one list turns up everywhere."""

import html
import subprocess
import sys

import joblib
import pandas as pd
import pytest

import latentcore as lc
from latentcore import export, methods, simulate
from latentcore.locations import APP_ROOT
from latentcore.project import Analysis, Origin, Recipe, archive
from tests import calls

# In a process of its own, since the pages read the list when they are imported.
WITH_A_TOY = """
import dataclasses, sys, types
import plotly.graph_objects as go
import latentcore as lc
from latentcore import methods

class Count(lc.Result):
    title, function = "Counting", "count_rows"

def count_rows(data, step=1):
    return Count(findings=[f"{len(data) // step} rows."], warnings=[], tables={}, settings={"step": step})

sys.modules["latentcore.toy"] = types.SimpleNamespace(count_rows=count_rows)
sys.modules["latentcore.charts.toy"] = types.SimpleNamespace(
    main_charts=lambda result: [("A toy's chart", go.Figure(layout={"height": 99}))]
)
methods.METHODS.insert(1, methods.Method(
    key="toy", package="toy", charts="toy", calls=("count_rows",), script="outliers", label="Toy",
    title="How many?", purpose="It counts.", for_yes_no="Count them", looks_at=("subgroup",),
))

from latentcore.project import Analysis, Origin, Recipe, archive
from pages.widgets.forms import method_page
from pages.widgets.hosting import navigation
from pages.widgets.visitor import projects

result = count_rows(lc.load_sample("stars"), step=2)
saved = archive.pack(Recipe(Origin("stars"), analyses=(Analysis.of(result),)))
assert lc.open_project(saved).results()[0].headline == "23 rows."
assert projects.first_page(projects.open_file(saved, "toy.latentcore")) == "toy"
report = lc.html_report(result)
assert "A toy&#x27;s chart" in report and "lc.count_rows(data, step=2)" in report
assert navigation.PAGES["toy"].subtitle == "It counts."
assert method_page._FOR_YES_NO["toy"] == "Count them"
assert methods.closer_look_at("subgroup").key == "toy"

from tests import calls

assert "count_rows" in calls.CALLS
"""


def test_a_toy_method_reaches_the_menu_the_report_projects_and_the_closer_look():
    run = subprocess.run([sys.executable, "-c", WITH_A_TOY], cwd=APP_ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("method", methods.METHODS, ids=lambda method: method.key)
def test_a_method_has_its_calls_its_page_and_a_sample(method):
    for name in method.functions:
        assert method.function(name).__name__ == name
    assert all(name in lc.__all__ for name in method.calls)
    assert (APP_ROOT / "pages" / f"{method.script}.py").exists()
    assert any(method.key in sample.presets for sample in lc.samples().values())


@pytest.mark.parametrize("name", calls.CALLS)
def test_a_call_leaves_its_table_alone_and_comes_back_from_its_snippet_a_project_and_a_report(name):
    data = simulate.subgroups(120, 3, effect=2.0).eval("high = y > 0")
    scope = {"source": data.copy()}
    result = calls.call(name, data)
    pd.testing.assert_frame_equal(data, scope["source"])
    exec(export.python_snippet(result, "data = source"), scope)  # noqa: S102
    (saved,) = archive.unpack(archive.pack(Recipe(Origin("stars"), analyses=(Analysis.of(result),)))).analyses
    with joblib.parallel_config(n_jobs=1):
        reopened = saved.run(data)
    for again in (scope["result"], reopened):
        assert (again.findings, again.warnings) == (result.findings, result.warnings)
        for title, table in result.tables.items():
            pd.testing.assert_frame_equal(again.tables[title], table, check_exact=True)
    assert html.escape(result.headline) in lc.html_report(result)
