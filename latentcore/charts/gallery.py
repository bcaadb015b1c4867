"""The charts that tell each kind of result, as HTML for a report."""

import importlib
from collections.abc import Iterator

import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from latentcore.charts import style
from latentcore.methods import method_of
from latentcore.result import Result

_ADD_SVG_BUTTON = """
const chart = document.getElementById("{plot_id}");
const save = () => Plotly.downloadImage(chart, {format: "svg", filename: "chart", width: null, height: null});
const button = {name: "Download as SVG", icon: Plotly.Icons.disk, click: save};
Plotly.react(chart, chart.data, chart.layout, {...chart._context, modeBarButtonsToAdd: [button]});
"""


def main_charts(result: Result) -> Iterator[tuple[str, go.Figure]]:
    """Captions, as plain text, with their figures."""
    if method := method_of(result.function):
        yield from importlib.import_module(f"latentcore.charts.{method.charts}").main_charts(result)


def library_html() -> str:
    return f"<script>{get_plotlyjs()}</script>"


def chart_html(chart: go.Figure) -> str:
    """Needs `library_html` earlier in the page."""
    chart.update_layout(template="plotly_white", font_family="system-ui, sans-serif")
    config = {**style.CONFIG, "responsive": True}
    return chart.to_html(
        config,
        include_plotlyjs=False,
        full_html=False,
        post_script=_ADD_SVG_BUTTON,
        default_height=f"{chart.layout.height}px",
    )
