"""Import the heavy libraries when a page first needs them."""

import gc
import importlib
import threading

# Visitors run in threads, and two that import the same packages in different orders can deadlock.
_ONE_AT_A_TIME = threading.Lock()
_LOADED: set[str] = set()


def _load(module: str) -> None:
    if module in _LOADED:
        return
    with _ONE_AT_A_TIME:
        if module not in _LOADED:
            importlib.import_module(module)
            # Streamlit collects all garbage after each run. Going over the libraries' objects would take 0.1 s of it.
            gc.collect()
            gc.freeze()
            _LOADED.add(module)


def load_start_page() -> None:
    _load("latentcore.charts.paradox")


def load_methods() -> None:
    """Every method, with its charts."""
    _load("latentcore.charts.gallery")
