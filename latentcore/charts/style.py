"""The one look of every chart, and the pieces that charts share."""

import html
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from latentcore import prose
from latentcore.arrays import Floats, Ints, sample_positions

# Okabe and Ito's colour-blind-safe set, less black and yellow, with two of Tol's. All read on light and dark.
PALETTE = ("#1B7FBD", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#999933", "#9467BD")
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "triangle-down", "cross")
NEUTRAL = "#808690"
# A thousand points take about 0.1 s to draw, and Streamlit draws each new chart twice.
MOST_POINTS = 1_000
HEIGHT = 400
# Marks the traces whose points are rows of the table.
ROWS = "rows"
# Room for ticks, titles and a line of legend. Plotly draws everything twice if it has to widen a margin.
_MARGIN = {"l": 90, "r": 10, "t": 40, "b": 80}
_LINE_OF_TEXT = 17
# A line of a title fits a phone.
_TITLE_LETTERS, _TITLE_ROOM = 42, 26
# The format of an axis of rates. A line along one stays between 0% and 100%.
RATES = ".0%"
# A chart that fills the page is then about 3,000 pixels wide: 25 cm at 300 dots an inch.
IMAGE_OPTIONS: dict[str, dict[str, Any]] = {"PNG": {"format": "png", "scale": 3}, "SVG": {"format": "svg"}}
CONFIG = {
    "toImageButtonOptions": IMAGE_OPTIONS["PNG"],
    "displaylogo": False,
    "showSendToCloud": False,
    "modeBarButtonsToRemove": ["lasso2d", "select2d"],
}


def text(value: object, limit: int = 60) -> str:
    """Text from data, made literal: Plotly reads tags, %{...} templates and $...$ in its strings."""
    escaped = html.escape(prose.shorten(" ".join(str(value).splitlines()), limit), quote=False)
    return escaped.replace("%", "&#37;").replace("$", "&#36;")


def texts(values: Iterable[object], limit: int) -> list[str]:
    """As `text`, for labels that must be told apart."""
    return [text(label, limit) for label in prose.shorten_apart(values, limit)]


def level_names(levels: Sequence[str]) -> list[str]:
    """A two-level column's levels, with words in place of 0 and 1."""
    return ["no", "yes"] if list(levels) == ["0", "1"] else list(levels)


def title(name: object) -> str:
    """As `text`, for an axis title, which `figure` wraps."""
    return text(name, 90)


def folded(markup: str, width: int) -> str:
    """Break each line that is well over `width` characters, where possible after a blank or an underscore."""
    # An escape such as &amp; shows as one character, and must stay whole.
    letter = r"(?:&#?\w+;|.)"
    piece = re.compile(rf"(?>{letter}){{1,{width}}}(?:$|(?<=[ _}}])|(?= ))|(?>{letter}){{1,{width}}}")
    lines = markup.split("<br>")
    return "<br>".join(
        part
        for line in lines
        for part in ([line] if len(html.unescape(line)) <= 1.2 * width else piece.findall(line))
    )


def colour(group: int) -> str:
    return PALETTE[group % len(PALETTE)]


def symbol(group: int) -> str:
    """A second cue beside colour. The two cycles differ in length, so pairs stay distinct."""
    return SYMBOLS[group % len(SYMBOLS)]


def translucent(hex_colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(hex_colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def figure(x_title: str = "", y_title: str = "", height: int = HEIGHT) -> go.Figure:
    """An empty figure. Titles are markup: pass data through `title`. They are wrapped to fit a phone."""
    x_title, y_title = folded(x_title, 30), folded(y_title, max(22, (height - 120) // 7))
    below, beside = (_LINE_OF_TEXT * markup.count("<br>") for markup in (x_title, y_title))
    return go.Figure(
        layout={
            "height": height + max(below - _LINE_OF_TEXT, 0),
            "margin": {
                **_MARGIN,
                "b": _MARGIN["b"] + below,
                "l": _MARGIN["l"] + max(beside - _LINE_OF_TEXT, 0),
            },
            "xaxis": {
                "title": {"text": x_title},
                "automargin": True,
                "zeroline": False,
                "exponentformat": "B",
            },
            "yaxis": {
                "title": {"text": y_title},
                "automargin": True,
                "zeroline": False,
                "exponentformat": "B",
            },
            "legend": {
                "orientation": "h",
                "x": 0,
                "y": 1.0,
                "yanchor": "bottom",
                "tracegroupgap": 0,
                "maxheight": 0.6,
            },
            "hovermode": "closest",
            "hoverlabel": {"namelength": -1},
            "modebar": {"orientation": "v"},
        }
    )


def entitle(chart: go.Figure, finding: str) -> go.Figure:
    """Say above a chart what it shows, in place of any title so far. `finding` is plain text."""
    before, markup = chart.layout.title.text, folded(text(prose.capital(finding), 130), _TITLE_LETTERS)
    markup = markup.replace("<br> ", " <br>")
    old_room, room = (
        _LINE_OF_TEXT * one.count("<br>") + _TITLE_ROOM if one else 0 for one in (before, markup)
    )
    height = chart.layout.height + room - old_room
    # Plotly hangs one line from the top, but stands the first of several on it.
    place = {
        "x": 0,
        "y": 1,
        "yref": "container",
        "yanchor": "top",
        "pad": {"t": 19 if "<br>" in markup else 9},
    }
    return chart.update_layout(
        title={"text": markup, "font": {"size": 14, "weight": 600}, **place},
        height=height,
        margin_t=chart.layout.margin.t + room - old_room,
        legend={"yref": "container", "y": 1 - room / height, "yanchor": "top"},
    )


def labelled_axis(labels: Sequence[object], limit: int = 28, **more: Any) -> dict[str, Any]:
    """An axis with `labels` at 0, 1, ..., so that Plotly never takes one for a number, a date or a twin."""
    ticks = texts(labels, limit)
    return {
        "tickmode": "array",
        "tickvals": list(range(len(ticks))),
        "ticktext": ticks,
        "showgrid": False,
        **more,
    }


def log_axis(span: float) -> dict[str, Any]:
    """For values whose natural logs have this range. Plotly's own labels between powers of ten are lone digits."""
    return {
        "type": "log",
        "tickformat": ",.3~r",
        **({"dtick": 1 if span > 6 else "D2"} if span > 2.3 else {}),
    }


def rows_axis(labels: Sequence[object], limit: int = 28) -> dict[str, Any]:
    """A labelled y axis that reads from the top down. A long label takes two lines."""
    axis = labelled_axis(labels, limit, range=[len(labels) - 0.5, -0.5])
    return {**axis, "ticktext": [folded(tick, max(18, limit // 2 + 2)) for tick in axis["ticktext"]]}


def add_note(chart: go.Figure, note: str) -> None:
    """Small print under the x axis's title."""
    above, note = chart.layout.xaxis.title.text or "", folded(note, 42)
    chart.layout.xaxis.title.text = f"{above}<br><span style='font-size:11px'>{note}</span>"
    chart.layout.margin.b += _LINE_OF_TEXT * (1 + note.count("<br>"))


def thinned(chart: go.Figure, n_rows: int, always: Ints | None = None, most: int = MOST_POINTS) -> Ints:
    """Positions of the rows to draw, noted on the chart if they are not all. `always` rows come first."""
    if n_rows <= 1.5 * most:  # leaving out a few rows would not be worth the doubt
        return np.arange(n_rows)
    first = np.arange(0) if always is None else always[sample_positions(len(always), most // 2)]
    shown = np.union1d(first, sample_positions(n_rows, most - len(first)))
    add_note(chart, f"Showing {len(shown):,} of {n_rows:,} rows")
    return shown


def apart(x: Any, y: Any, labels: Sequence[str], first: int | None = None) -> list[str]:
    """The points' labels, with a blank for each that would run into an earlier one, or that of point `first`."""
    places = np.column_stack([x, y]).astype(float)
    places /= np.maximum(np.ptp(places, axis=0), 1e-300)
    kept: list[int] = []
    for k in sorted(range(len(labels)), key=lambda k: k != first):
        # A letter takes about 3% of a phone's frame, and a line 10% of its height.
        reach = [(0.015 * (len(labels[k]) + len(labels[other])) + 0.01, 0.1) for other in kept]
        if not kept or (np.abs(places[kept] - places[k]) > reach).any(axis=1).all():
            kept.append(k)
    return [label if k in kept else "" for k, label in enumerate(labels)]


def jitter(values: Floats, width: float = 0.18) -> Floats:
    return values + np.random.default_rng(0).uniform(-width, width, len(values))


def point_opacity(n_points: int) -> float:
    """The opacity of points: fainter in a crowd, so that the lines stay in front."""
    return float(np.interp(n_points, [300, MOST_POINTS], [0.7, 0.5]))


def add_points(
    chart: go.Figure, x: Floats, y: Floats, rows: Ints, name: str, marker: dict[str, Any], **more: Any
) -> None:
    """Data rows. `rows` are their numbers in the table."""
    chart.add_scatter(
        x=x,
        y=y,
        mode="markers",
        name=name,
        customdata=rows,
        meta=ROWS,
        marker={"size": 6, "opacity": point_opacity(len(x)), **marker},
        hovertemplate="Row %{customdata}<br>%{x:,.4~r}, %{y:,.4~r}",
        **more,
    )


def add_line(
    chart: go.Figure,
    x: Any,
    y: Any,
    name: str,
    line_colour: str,
    dash: str = "solid",
    width: float = 3,
    **more: Any,
) -> None:
    line = {"color": line_colour, "dash": dash, "width": width}
    if chart.layout.yaxis.tickformat == RATES:
        if len(x) == 2 and not -1e-9 <= min(y) <= max(y) <= 1 + 1e-9:  # cutting its two ends would tilt it
            x, y = np.linspace(x[0], x[1], 100), np.linspace(y[0], y[1], 100)
        y = np.clip(np.array(y, dtype=float), 0, 1)
    chart.add_scatter(
        x=x, y=y, mode="lines", name=name, line=line, hovertemplate="%{x:,.4~r}, %{y:,.4~r}", **more
    )


def add_band(
    chart: go.Figure, x: Floats, low: Floats, high: Floats, name: str, fill: str, **more: Any
) -> None:
    chart.add_scatter(
        x=np.concatenate([x, x[::-1]]),
        y=np.concatenate([low, high[::-1]]),
        mode="lines",
        fill="toself",
        fillcolor=translucent(fill, 0.18),
        line={"width": 0},
        hoverinfo="skip",
        name=name,
        **more,
    )


def dodge(n_series: int) -> Floats:
    """Offsets that set several series side by side on one labelled position."""
    return (np.arange(n_series) - (n_series - 1) / 2) * min(0.75 / n_series, 0.25)


def add_zero_line(chart: go.Figure, axis: str = "x") -> None:
    chart.update_layout({f"{axis}axis": {"zeroline": True, "zerolinecolor": NEUTRAL, "zerolinewidth": 1}})


def frame_points(chart: go.Figure, x: Floats, y: Floats) -> None:
    """Frame the view on the points, not on the lines, and leave out a few extremes that would crush the rest."""
    outside = np.zeros(len(x), dtype=bool)
    for axis, values in (("xaxis", x), ("yaxis", y)):
        low, high = values.min(), values.max()
        inner = np.quantile(values, [0.01, 0.99])
        if len(values) >= 500 and 0 < 3.5 * np.ptp(inner) < high - low:
            low, high = max(low, inner[0] - np.ptp(inner) / 2), min(high, inner[1] + np.ptp(inner) / 2)
            outside |= (values < low) | (values > high)
        pad = 0.05 * (high - low) or 1.0
        chart.update_layout({axis: {"range": [low - pad, high + pad]}})
    if outside.any():
        add_note(chart, f"{prose.count(int(outside.sum()), 'extreme row')} out of view: zoom out")


def heat_map(
    values: Floats, rows: Sequence[object], columns: Sequence[object], cell_text: Any, bar_title: str
) -> go.Figure:
    """Shares from 0 to 1 in a labelled grid."""
    chart = figure(height=min(700, max(240, 120 + 34 * len(rows))))
    column_names = texts(columns, 60)
    chart.add_heatmap(
        z=values,
        text=cell_text,
        texttemplate="%{text}" if len(columns) <= 16 else None,
        hovertext=[[f"{row}, {column}" for column in column_names] for row in texts(rows, 60)],
        hovertemplate="%{hovertext}: %{text}<extra></extra>",
        zmin=0,
        zmax=1,
        xgap=2,
        ygap=2,
        colorscale=[[0.0, "#E8F1F8"], [1.0, "#0B62A0"]],
        colorbar={"title": {"text": bar_title, "side": "right"}, "tickformat": ".0%", "thickness": 12},
    )
    chart.update_layout(xaxis=labelled_axis(columns, 20), yaxis=rows_axis(rows))
    return chart
