"""Results to Plotly figures, a module a method. Nothing else in the core imports Plotly."""

from typing import TYPE_CHECKING

from latentcore.lazy import lazy_exports

# So that `latentcore.charts.trend` needs no import of its own.
if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_exports(__name__, {})
