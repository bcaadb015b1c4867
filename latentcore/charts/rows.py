"""What an overlay's points need when rows are many or tied, stand for many cases, or belong to units."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from latentcore.arrays import Floats, Ints, sample_positions
from latentcore.charts import style
from latentcore.charts.cases import CROWD, MEANS, add_means, show_counts
from latentcore.design import Cases

_ROUND_COLOURS = (5, 1, 3, 2, 7, 4)
_MOST_RATINGS, _MOST_UNIT_LINES = 12, 60
_TIED_SHARE, _JITTER = 0.2, 0.2


def _as_floats(values: Any) -> Floats:
    """A trace's values as floats. Dates become milliseconds, which a date axis also takes."""
    values = np.asarray(values)
    return (values.astype("datetime64[ms]") if values.dtype.kind in "MO" else values).astype(float)


def _unjittered(x: Floats) -> Floats:
    """The true x of drawn points: those of a two-level predictor are drawn a little beside their 0 or 1."""
    return np.round(x) if (np.minimum(np.abs(x), np.abs(x - 1)) <= 0.1).all() and np.ptp(x) > 0.5 else x


def _add_unit_lines(chart: go.Figure, x: Floats, y: Floats, units: Ints, name: str) -> None:
    across, up = [], []
    distinct = np.unique(units)
    for unit in distinct[sample_positions(len(distinct), _MOST_UNIT_LINES)]:
        unit_x, unit_y = x[units == unit], y[units == unit]
        if np.ptp(unit_x):
            offsets, ends = unit_x - unit_x.mean(), np.array([unit_x.min(), unit_x.max()])
            across += [*ends, None]
            up += [*(unit_y.mean() + offsets @ unit_y / (offsets @ offsets) * (ends - unit_x.mean())), None]
    if across:
        colour = style.translucent(style.NEUTRAL, 0.45)
        style.add_line(chart, across, up, f"A line for each {style.text(name, 24)}", colour, width=1)


def _spread_ties(chart: go.Figure, traces: list[Any], x: Floats, y: Floats) -> None:
    """Move tied points apart by less than the step between values. Hovering still gives the true ones."""
    rng = np.random.default_rng(0)
    for points in traces:
        true = zip(points.x, points.y, strict=True)
        points.hovertext = [
            f"{f'{a:,.6g}' if isinstance(a, float) else str(a)[:10]}, {b:,.6g}" for a, b in true
        ]
        points.hovertemplate = "Row %{customdata}<br>%{hovertext}"
        for axis, values in (("x", x), ("y", y)):
            steps = np.diff(np.unique(values))
            if len(steps) and np.asarray(points[axis]).dtype.kind in "if":
                points[axis] = points[axis] + np.median(steps) * rng.uniform(
                    -_JITTER, _JITTER, len(points[axis])
                )
    style.add_note(chart, "Tied rows are spread a little")


def finish_rows(
    chart: go.Figure, row_numbers: Ints, cases: Cases, unit_lines: bool = True, with_means: bool = True
) -> go.Figure:
    """The last step for a chart with points from `style.add_points`, whose rows have these numbers and cases.

    Many or tied points get their means, unless the chart has some already.
    """
    traces = [trace for trace in chart.data if trace.meta == style.ROWS and len(trace.x)]
    if not traces:
        return chart
    order = np.argsort(row_numbers)
    places = [order[np.searchsorted(row_numbers, trace.customdata, sorter=order)] for trace in traces]
    x, y = (np.concatenate([_as_floats(trace[axis]) for trace in traces]) for axis in "xy")
    is_tied = len(np.unique(np.column_stack([x, y]), axis=0)) < (1 - _TIED_SHARE) * len(x)
    true_x, n_values = _unjittered(x), len(np.unique(y))
    if cases.units is not None and unit_lines:
        _add_unit_lines(chart, true_x, y, cases.units[np.concatenate(places)], cases.roles.unit or "unit")
    is_rating = n_values <= _MOST_RATINGS and len(y) >= 5 * n_values
    has_means = any(trace.meta == MEANS for trace in chart.data)
    wants_means = is_rating or (with_means and (is_tied or len(y) >= CROWD))
    if wants_means and not has_means and all(isinstance(points.marker.color, str) for points in traces):
        edges = np.cumsum([len(rows) for rows in places])[:-1]
        for points, rows, trace_x in zip(traces, places, np.split(true_x, edges), strict=True):
            if len(rows) >= 10:
                marker = {"color": points.marker.color, "symbol": points.marker.symbol}
                add_means(
                    chart, trace_x, _as_floats(points.y), cases.subset(rows), points.name, marker, False
                )
                has_means = True
    if has_means:
        for points in traces:
            points.marker.update(opacity=np.minimum(points.marker.opacity, 0.25), size=4)
        style.add_note(chart, "Large marks are means, with 95% intervals")
    if is_tied:
        _spread_ties(chart, traces, x, y)
    if (is_rating or is_tied) and chart.layout.yaxis.range:
        for axis in ("x", "y"):
            _widen(chart.layout[f"{axis}axis"], np.concatenate([_as_floats(trace[axis]) for trace in traces]))
    return show_counts(chart, row_numbers, cases.counts)


def _widen(axis: Any, values: Floats) -> None:
    """Take in the points that were moved just past the frame's edge."""
    if axis.range:
        low, high = axis.range
        near = values[(values > low - 0.1 * (high - low)) & (values < high + 0.1 * (high - low))]
        pad = 0.02 * (high - low)
        axis.range = [min(low, near.min(initial=high) - pad), max(high, near.max(initial=low) + pad)]


def add_rows_by_round(
    chart: go.Figure, x: Floats, y: Floats, numbers: Ints, removed_in: Ints, most: int = style.MOST_POINTS
) -> None:
    """Kept rows in grey, and removed ones by round. The late rounds share the last colour."""
    extremes = [np.nan_to_num(values).argmax() for values in (x, y, -x, -y)]
    is_telling = removed_in > 0
    is_telling[extremes] = True
    shown = style.thinned(chart, len(y), np.flatnonzero(is_telling), most)
    last = len(_ROUND_COLOURS)
    for number in np.unique(np.minimum(removed_in, last)):
        in_round = shown[np.minimum(removed_in[shown], last) == number]
        name = f"Out in round {number}"
        if number == last < removed_in.max():
            name += "+"
        marker = {
            "color": style.colour(_ROUND_COLOURS[number - 1]),
            "symbol": style.symbol(number),
            "size": 8,
        }
        if len(in_round) < 300:
            marker["opacity"] = 0.95
        if number == 0:
            name, marker = "Kept", {"color": style.NEUTRAL}
        elif number < 0:
            name, marker = "Left out, but only the tail", {"color": style.NEUTRAL, "symbol": "circle-open"}
        style.add_points(chart, x[in_round], y[in_round], numbers[in_round], name, marker)
