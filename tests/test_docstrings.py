"""Every public function and class says enough to be used, and its example gives what it says."""

import dataclasses
import doctest
import inspect
import re

import pytest

import latentcore as lc
from latentcore import methods

METHODS = [getattr(lc, method.package) for method in methods.METHODS]
PUBLIC = {
    name: getattr(package, name)
    for package in (lc, lc.tables, *METHODS)
    for name in package.__all__
    if not name.endswith("Error")
} | {"write_formula": lc.design.write_formula}
CHARTS = {
    f"charts.{name}": getattr(lc.charts, name)
    for name in ("columns", *(method.charts for method in methods.METHODS))
}
CALLS = {name: item for name, item in PUBLIC.items() if inspect.isfunction(item)} | {
    f"{name}.{method}": item
    for name, owner in PUBLIC.items()
    for method, item in vars(owner).items()
    if inspect.isfunction(item) and method[0] != "_" and method not in ("within_limits", "row_columns")
}
CALLS |= {
    f"{name}.{function}": item
    for name, module in CHARTS.items()
    for function, item in vars(module).items()
    if inspect.isfunction(item)
    and item.__module__ == module.__name__
    and function[0] != "_"
    and function != "main_charts"
}


def section(item, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?:\n\n|\Z)", inspect.getdoc(item), re.DOTALL | re.MULTILINE)
    return found[1] if found else ""


def names_under(item, title):
    return [
        name
        for names in re.findall(r"^(\w.*?) : ", section(item, title), re.MULTILINE)
        for name in names.split(", ")
    ]


@pytest.mark.parametrize("name", CALLS)
def test_a_call_explains_each_argument_and_what_it_returns(name):
    arguments = [argument for argument in inspect.signature(CALLS[name]).parameters if argument != "self"]
    assert names_under(CALLS[name], "Parameters") == arguments
    assert section(CALLS[name], "Returns") or name == "Project.save"


@pytest.mark.parametrize("name", [name for name, item in PUBLIC.items() if dataclasses.is_dataclass(item)])
def test_a_class_explains_each_attribute(name):
    fields = {field.name for field in dataclasses.fields(PUBLIC[name])}
    explained = set(names_under(PUBLIC[name], "Attributes"))
    shared = set(names_under(lc.Result, "Attributes")) if issubclass(PUBLIC[name], lc.Result) else set()
    assert fields <= explained | shared
    assert explained <= fields | set(dir(PUBLIC[name]))


@pytest.mark.parametrize("name", PUBLIC | CHARTS)
def test_the_example_gives_what_it_says(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(
        section((PUBLIC | CHARTS)[name], "Examples"), {}, name, None, 0
    )
    assert any(line.want for line in example.examples)
    assert doctest.DocTestRunner().run(example).failed == 0
