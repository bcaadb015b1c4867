"""Import the heavy libraries when a page first needs them."""

import importlib
import threading

from latentcore.methods import METHODS

# Visitors run in threads, and two that import the same packages in different orders can deadlock.
_ONE_AT_A_TIME = threading.Lock()
_LOADED: set[str] = set()


def _load(*modules: str) -> None:
    if _LOADED.issuperset(modules):
        return
    with _ONE_AT_A_TIME:
        if not _LOADED.issuperset(modules):
            for module in modules:
                importlib.import_module(module)
            _LOADED.update(modules)


def load_start_page() -> None:
    _load("latentcore.charts.paradox")


def load_methods() -> None:
    """Every method, with its charts."""
    packages = (
        f"latentcore.{name}" for method in METHODS for name in (method.package, f"charts.{method.charts}")
    )
    _load("latentcore.charts.gallery", *packages)
