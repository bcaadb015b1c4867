"""Do the tests notice a wrong change? `python -m benchmarks.mutations --seed 1`, where processes can fork.

Each mutant changes one operator or number, in memory only. It meets the tests that run its line, the quickest first.
"""

import argparse
import ast
import importlib
import os
import random
import signal
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import coverage
import pytest

PACKAGES = ("latentcore/inference", "latentcore/trend")
RECORDS = Path("build/mutations")
_SWAPS: dict[Any, Any] = {
    ast.Add: ast.Sub,
    ast.Mult: ast.Div,
    ast.BitAnd: ast.BitOr,
    ast.And: ast.Or,
    ast.Lt: ast.GtE,
    ast.Gt: ast.LtE,
    ast.Eq: ast.NotEq,
    "min": "max",
    "minimum": "maximum",
    "argmin": "argmax",
    "any": "all",
}
_SWAPS |= {second: first for first, second in _SWAPS.items()}
_LIBRARIES = ("scipy.stats", "scipy.optimize", "statsmodels.formula.api", "plotly.graph_objects", "formulaic")


def mutate(node: ast.AST) -> bool:
    """Change the node, if it is of a kind that can be."""
    match node:
        case ast.BinOp() | ast.BoolOp() | ast.AugAssign() if type(node.op) in _SWAPS:
            node.op = _SWAPS[type(node.op)]()
        case ast.Compare() if type(node.ops[0]) in _SWAPS:
            node.ops[0] = _SWAPS[type(node.ops[0])]()
        case ast.UnaryOp():
            node.operand = ast.UnaryOp(node.op, node.operand)
        case ast.Constant(value=int() as value) if not isinstance(value, bool):
            node.value = value + 1
        case ast.Constant(value=float() as value):
            node.value = 2 * value or 1.0
        case ast.Call(func=ast.Name() as function) if function.id in _SWAPS:
            function.id = _SWAPS[function.id]
        case ast.Call(func=ast.Attribute() as function) if function.attr in _SWAPS:
            function.attr = _SWAPS[function.attr]
        case _:
            return False
    return True


def _nodes(node: ast.AST) -> Iterator[ast.AST]:
    """All but those of type annotations."""
    yield node
    for child in ast.iter_child_nodes(node):
        if child not in (getattr(node, "annotation", None), getattr(node, "returns", None)):
            yield from _nodes(child)


@dataclass(frozen=True)
class Mutant:
    path: Path
    place: int

    def changed(self) -> tuple[ast.Module, int, str]:
        """The module, the line of the change, and the change."""
        tree = ast.parse(self.path.read_text("utf-8"))
        node: Any = list(_nodes(tree))[self.place]
        before = ast.unparse(node)
        mutate(node)
        return ast.fix_missing_locations(tree), node.lineno, f"{before[:70]}  ->  {ast.unparse(node)[:70]}"


def all_mutants() -> list[Mutant]:
    paths = sorted(path for package in PACKAGES for path in Path(package).rglob("*.py"))
    return [
        Mutant(path, place)
        for path in paths
        for place, node in enumerate(list(_nodes(ast.parse(path.read_text("utf-8")))))
        if mutate(node)
    ]


def record() -> None:
    """Run the tests once, for the lines that each one reaches and the time that it takes."""
    RECORDS.mkdir(parents=True, exist_ok=True)
    options = [*(f"--cov={package}" for package in PACKAGES), "--cov-context=test", "--cov-report="]
    command = [sys.executable, "-m", "pytest", "-q", *options, f"--junitxml={RECORDS / 'times.xml'}"]
    subprocess.run(command, env=os.environ | {"COVERAGE_FILE": str(RECORDS / "lines")}, check=True)


def _seconds() -> dict[str, float]:
    return {
        f"{case.attrib['classname'].replace('.', '/')}.py::{case.attrib['name']}": float(case.attrib["time"])
        for case in ElementTree.parse(RECORDS / "times.xml").iter("testcase")
    }


def tests_for(path: Path, line: int, seconds: dict[str, float], budget: float) -> list[str]:
    """Those that reach the line. For a constant, which is set on import, those that reach its file."""
    data = coverage.CoverageData(str(RECORDS / "lines"))
    data.read()
    lines = data.contexts_by_lineno(str(path.resolve()))
    top = next(
        node
        for node in ast.parse(path.read_text("utf-8")).body
        if node.end_lineno and node.end_lineno >= line
    )
    if isinstance(top, ast.Assign | ast.AnnAssign):
        lines = {line: [context for contexts in lines.values() for context in contexts]}
    reaching = lines[max((number for number in lines if number <= line), default=min(lines))]
    names = {context.rpartition("|")[0] for context in reaching} & seconds.keys()
    own = f"tests/{path.parts[1]}/"
    chosen = []
    for name in sorted(names, key=lambda name: (not name.startswith(own), seconds[name], name)):
        if (budget := budget - seconds[name]) > 0:
            chosen.append(name.rpartition("@")[0] or name)  # the workers add a test's group to its name
    return chosen


def _meet(mutant: Mutant, tests: list[str], budget: float) -> int:
    """In a process of its own. A mutant that never ends counts as caught."""
    tree, load = mutant.changed()[0], SourceFileLoader.get_code

    def get_code(loader: SourceFileLoader, name: str) -> Any:
        is_changed = Path(loader.path) == mutant.path.resolve()
        return compile(tree, loader.path, "exec") if is_changed else load(loader, name)

    class InOrder:
        @pytest.hookimpl(trylast=True)
        def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
            by_name = {item.nodeid: item for item in items}
            items[:] = [by_name[name] for name in tests]

    SourceFileLoader.get_code = get_code  # type: ignore[method-assign, assignment]
    signal.alarm(int(4 * budget))
    with open(os.devnull, "w") as silence:
        os.dup2(silence.fileno(), 1)
        os.dup2(silence.fileno(), 2)
        files = sorted({name.partition("::")[0] for name in tests})
        return (
            pytest.main(["-n0", "-x", "--tb=no", "-pno:cacheprovider", *files], [InOrder()]) if files else 0
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--sample", type=int, default=150)
    parser.add_argument("--seconds", type=float, default=30, help="of tests, at most, for each mutant")
    parser.add_argument(
        "--recorded", action="store_true", help="the source and tests are as they were last time"
    )
    options = parser.parse_args()
    if not options.recorded:
        record()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for library in _LIBRARIES:
        importlib.import_module(library)
    everything, seconds = all_mutants(), _seconds()
    waiting, n_survived = random.Random(options.seed).sample(everything, options.sample), 0
    running: dict[int, Mutant] = {}
    while waiting or running:
        if waiting and len(running) < (os.cpu_count() or 1):
            mutant = waiting.pop()
            tests = tests_for(mutant.path, mutant.changed()[1], seconds, options.seconds)
            if not (process := os.fork()):
                os._exit(_meet(mutant, tests, options.seconds))
            running[process] = mutant
            continue
        process, status = os.wait()
        mutant = running.pop(process)
        if not status:
            n_survived += 1
            print("{}:{}  {}".format(mutant.path, *mutant.changed()[1:]), flush=True)
    print(f"{n_survived} of {options.sample} survived, sampled from {len(everything):,}.")


if __name__ == "__main__":
    main()
