"""Imports point only backwards along: tables, columns, design, inference, a method, trend, charts, pages."""

import ast
from pathlib import Path

import pytest

import latentcore as lc
from latentcore import methods

CORE = Path(__file__).resolve().parents[1] / "latentcore"
METHODS = {method.package for method in methods.METHODS} - {"trend"}
LAYERS = [
    {
        "arrays",
        "errors",
        "glossary",
        "lazy",
        "locations",
        "methods",
        "parallel",
        "progress",
        "prose",
        "result",
        "simulate",
    },
    {"tables"},
    {"columns"},
    {"design"},
    {"inference"},
    METHODS,
    {"trend"},
    {"export", "charts", "prediction"},
    {"report", "project"},
    {"__init__", "launch"},
]
RANK = {name: rank for rank, layer in enumerate(LAYERS) for name in layer}
FILES = sorted(CORE.rglob("*.py"))


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("path", FILES, ids=lambda path: str(path.relative_to(CORE)))
def test_imports_point_backwards(path):
    layer = path.relative_to(CORE).parts[0].removesuffix(".py")
    for package, *inside in imports(path):
        assert package not in {"streamlit", "pages", "statsmodels", "patsy"}
        assert package != "plotly" or layer == "charts"
        if package == "latentcore" and inside and inside[0] not in (layer, "__version__"):
            assert RANK[inside[0]] <= RANK[layer]
            assert not {layer, inside[0]} <= METHODS


@pytest.mark.parametrize(
    "path", sorted((CORE / "trend").rglob("*.py")), ids=lambda path: str(path.relative_to(CORE))
)
def test_the_verdict_uses_only_what_methods_export_and_its_estimates_have_no_words(path):
    for package, *inside in imports(path):
        if package == "latentcore" and inside and inside[0] in METHODS:
            assert inside[1:] in ([name] for name in getattr(lc, inside[0]).__all__)
        if path.parent.name == "estimates" or path.name == "policy.py":
            assert inside[:2] != ["trend", "words"]


WIDGETS = CORE.parent / "pages" / "widgets"
FOLDERS = ["common", "visitor", "hosting", "data", "forms", "views"]


@pytest.mark.parametrize(
    "path", sorted(WIDGETS.glob("*/*.py")), ids=lambda path: str(path.relative_to(WIDGETS))
)
def test_widgets_import_only_backwards_and_one_file_has_streamlits_private_parts(path):
    for parts in imports(path):
        if parts[0] == "pages":
            assert FOLDERS.index(parts[2]) <= FOLDERS.index(path.parent.name)
        assert parts[:2] != ["streamlit", "runtime"] or path.name == "internals.py"
