"""What is loaded when. The times are in benchmarks/start_up.py."""

import ast
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

import latentcore as lc
from latentcore import methods
from latentcore.locations import APP_ROOT

METHODS = [f"latentcore.{method.package}" for method in methods.METHODS]
READ = "lc.read_table(b'x,y,z\\n1.5,a,2024-01-31\\n2,b,2024-02-01\\n'); lc.load_sample('penguins')"
CHECK = "lc.check_trend('bill_depth_mm ~ bill_length_mm', lc.load_sample('penguins'))"
START_PAGE = (
    "from streamlit.testing.v1 import AppTest; assert not "
    "AppTest.from_file('app.py').run(timeout=60).exception"
)


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("lc.__version__", ["pandas", "numpy"]),
        (READ, ["scipy.sparse", "scipy.special", "formulaic", "joblib", "plotly", *METHODS]),
        (CHECK, ["sklearn", "plotly", "streamlit", "latentcore.posterior", "latentcore.slgf"]),
        (START_PAGE, ["scipy.stats", "sklearn", *METHODS]),
    ],
    ids=["import", "read", "check", "start page"],
)
def test_a_call_loads_only_what_it_needs(code, unwanted):
    script = (
        f"import sys, latentcore as lc; {code}; print([name for name in {unwanted} if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True, cwd=APP_ROOT).strip() == "[]"


def test_type_checkers_see_what_python_loads():
    tree = ast.parse(Path(lc.__file__).read_text("utf-8"))
    (branch,) = (node for node in tree.body if isinstance(node, ast.If))
    declared = {alias.name: node.module for node in branch.body for alias in node.names}
    assert sorted(declared) == sorted(lc.__all__)
    for name, module in declared.items():
        assert getattr(lc, name) is getattr(importlib.import_module(module), name)
    assert set(lc.__all__) <= set(dir(lc))


def test_packages_are_attributes_and_other_names_are_not():
    script = (
        "import latentcore as lc; print(lc.design.write_formula('y', ['x']), lc.simulate.one_line(3).shape)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "y ~ x (3, 2)"
    for name in ("fit_everything", "__wrapped__", "a.b", ""):
        assert not hasattr(lc, name)
