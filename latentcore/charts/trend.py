"""Charts of a checked trend: the one that shows the verdict, and the slope in every group.

Examples
--------
>>> import latentcore as lc
>>> result = lc.check_trend("bill_depth_mm ~ bill_length_mm", lc.load_sample("penguins"))
>>> lc.charts.trend.verdict_chart(result).layout.xaxis.title.text
'bill_length_mm'
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from latentcore import prose
from latentcore.arrays import Bools, Floats, sample_positions, tally
from latentcore.charts import style
from latentcore.charts.cases import add_rates, rate_bars
from latentcore.charts.rows import finish_rows
from latentcore.trend import TrendResult
from latentcore.trend.question import Question
from latentcore.trend.verdicts import Evidence

_HEIGHT = 340
_MOST_UNIT_LINES, _MOST_GAPS, _MOST_FOREST_ROWS = 60, 12, 150
_MARKED = 5


def _drawn_x(question: Question, x: Floats) -> Any:
    return pd.to_datetime(x, unit="D") if question.voice.is_date else x


def _slope_label(question: Question, name: str, slope: float) -> str:
    voice = question.voice
    return (
        f"{name}: {voice.figure(slope)}{' points' if question.is_yes_no else ''}"
        if np.isfinite(slope)
        else name
    )


def _line_ends(question: Question, rows: Bools, slope: float) -> tuple[Floats, Floats]:
    """A line through the rows' means, over their range."""
    pair = question.adjusted[rows]
    x_mean, y_mean = question.cases.subset(np.flatnonzero(rows)).mean(pair)
    ends = np.quantile(pair[:, 0], [0.005, 0.995] if len(pair) > 400 else [0, 1])
    return ends, y_mean + slope * (ends - x_mean)


def _add_line(
    chart: go.Figure,
    question: Question,
    rows: Bools,
    slope: float,
    name: str,
    colour: str,
    dash: str = "solid",
) -> None:
    if np.isfinite(slope):
        x, y = _line_ends(question, rows, slope)
        style.add_line(
            chart, _drawn_x(question, x), y, _slope_label(question, name, slope), colour, dash, zorder=3
        )


def _add_rows(
    chart: go.Figure,
    question: Question,
    rows: Bools,
    shown: Bools,
    name: str,
    group: int | None,
    **more: object,
) -> None:
    """As points, or as rates for a yes/no outcome. Without a `group` they are grey."""
    x, y = question.adjusted.T
    if question.is_yes_no:
        add_rates(chart, x[rows], y[rows], question.cases.subset(np.flatnonzero(rows)), name, group)
        if question.voice.is_date:
            chart.data[-1].x = _drawn_x(question, chart.data[-1].x)
        return
    drawn = rows & shown
    across = style.jitter(x[drawn], 0.08) if question.is_gap else x[drawn]
    marker: dict[str, object] = (
        {"color": style.NEUTRAL}
        if group is None
        else {"color": style.colour(group), "symbol": style.symbol(group)}
    )
    marker |= {"opacity": 0.75 * style.point_opacity(int(shown.sum())), **more}
    style.add_points(
        chart,
        _drawn_x(question, across),
        y[drawn],
        question.design.row_numbers[drawn],
        name,
        marker,
        showlegend=bool(more),
    )


def _add_unit_lines(chart: go.Figure, question: Question, evidence: Evidence) -> None:
    known = [unit for unit, slope in enumerate(evidence.slopes) if np.isfinite(slope.estimate)]
    for k, position in enumerate(sample_positions(len(known), _MOST_UNIT_LINES)):
        unit = known[position]
        x, y = _line_ends(question, evidence.codes == unit, evidence.slopes[unit].estimate)
        name = f"A line for each {style.text(evidence.title, 24)}"
        style.add_line(
            chart,
            _drawn_x(question, x),
            y,
            name,
            style.translucent(style.colour(0), 0.7),
            width=1.8,
            showlegend=not k,
            legendgroup="units",
            zorder=2,
        )


def _add_curve(chart: go.Figure, question: Question, curve: Floats) -> None:
    order = np.argsort(question.x)
    trimmed = len(order) // 200
    order = order[trimmed : len(order) - trimmed]
    places = np.searchsorted(
        question.x[order], np.linspace(question.x[order[0]], question.x[order[-1]], 120)
    ).clip(max=len(order) - 1)
    style.add_line(
        chart,
        _drawn_x(question, question.x[order[places]]),
        curve[order[places]],
        "The curve",
        style.colour(0),
        zorder=3,
    )


def _scatter(question: Question, evidence: Evidence) -> go.Figure:
    voice, everyone = question.voice, np.ones(len(question.y), dtype=bool)
    adjusted = "<br>(controls adjusted for)" if voice.has_controls else ""
    y_title = prose.capital(voice.outcome.subject) if question.is_yes_no else voice.outcome.name
    chart = style.figure(style.title(voice.term.name), style.title(y_title) + adjusted, _HEIGHT)
    shown = everyone.copy()
    if not question.is_yes_no:
        always = None if evidence.marked is None else np.flatnonzero(evidence.marked)
        shown = np.isin(np.arange(len(everyone)), style.thinned(chart, len(everyone), always))
    rest = everyone.copy()
    if evidence.marked is not None:
        rest = ~evidence.marked
        _add_rows(chart, question, evidence.marked, shown, "The few rows", _MARKED, size=11, opacity=1.0)
        _add_line(chart, question, rest, evidence.slopes[0].estimate, "Without them", style.colour(0))
    elif evidence.codes is not None and evidence.labels:
        sizes = tally(evidence.codes + 1, question.cases.counts, len(evidence.labels) + 1)[1:]
        names = style.texts(evidence.labels, 40)
        for k, group in enumerate(
            np.sort(np.argsort(-sizes, kind="stable")[: min(len(style.PALETTE), np.count_nonzero(sizes))])
        ):
            rows = evidence.codes == group
            _add_rows(chart, question, rows, shown, names[group], k)
            _add_line(chart, question, rows, evidence.slopes[group].estimate, names[group], style.colour(k))
            rest &= ~rows
        chart.update_layout(legend_title_text=style.text(evidence.title, 24))
    elif evidence.codes is not None:
        _add_unit_lines(chart, question, evidence)
    if rest.any():
        _add_rows(chart, question, rest, shown, "Rows", None)
    is_only_line = evidence.codes is None and evidence.marked is None and evidence.curve is None
    if evidence.curve is not None:
        _add_curve(chart, question, evidence.curve)
    if evidence.curve is None or not question.is_yes_no:
        _add_line(
            chart,
            question,
            everyone,
            question.overall.estimate,
            "All rows",
            style.colour(0) if is_only_line else style.NEUTRAL,
            "solid" if is_only_line else "dash",
        )
    if voice.term.levels:
        chart.update_layout(xaxis=style.labelled_axis(style.level_names(voice.term.levels)))
    elif voice.step != 1 or voice.is_date:
        style.add_note(chart, f"Slopes are for {style.text(voice.step_name)}")
    if question.is_yes_no:
        return chart.update_layout(yaxis={"tickformat": ".0%", "rangemode": "tozero"}, showlegend=True)
    if not (voice.is_date or question.is_gap) and evidence.marked is None:
        style.frame_points(chart, *question.adjusted[shown].T)
    has_unit_lines = evidence.codes is not None and not evidence.labels
    return finish_rows(chart, question.design.row_numbers, question.cases, not has_unit_lines).update_layout(
        showlegend=True
    )


def _slopes_chart(question: Question, labels: Sequence[str], slopes: pd.DataFrame, height: int) -> go.Figure:
    """A row for each of `labels`, which are markup, under one for all rows. `slopes` has slope, ci_low and ci_high."""
    voice, overall = question.voice, question.overall
    points = " (percentage points)" if question.is_yes_no else ""
    what = (
        f"{voice.term.name}: {voice.term.levels[1]} minus {voice.term.levels[0]}"
        if voice.term.levels
        else f"for {voice.step_name}"
    )
    chart = style.figure("", height=height)
    chart.update_layout(
        xaxis_title_text=f"{'Gap' if question.is_gap else 'Change'} in "
        f"{style.text(voice.outcome.subject, 50)}{points}<br>{style.text(what, 70)}"
    )
    unit = voice.step * (100 if question.is_yes_no else 1)
    estimate, low, high = (
        unit * np.vstack([(overall.estimate, *overall.interval), slopes[["slope", "ci_low", "ci_high"]]]).T
    )
    kinds = np.where(estimate * estimate[0] < 0, _MARKED, 0)
    for name, colour, rows in (
        ("All rows", style.NEUTRAL, np.arange(1)),
        ("Same direction", style.colour(0), 1 + np.flatnonzero(kinds[1:] == 0)),
        ("Opposite direction", style.colour(_MARKED), 1 + np.flatnonzero(kinds[1:])),
    ):
        if len(rows):
            chart.add_scatter(
                x=estimate[rows],
                y=rows,
                mode="markers",
                name=name,
                marker={"color": colour, "size": 9, "symbol": "diamond" if name == "All rows" else "circle"},
                error_x={
                    "array": (high - estimate)[rows],
                    "arrayminus": (estimate - low)[rows],
                    "width": 0,
                    "color": colour,
                },
                customdata=np.column_stack([low, high])[rows],
                hovertemplate="%{x:,.3~r} (%{customdata[0]:,.3~r} to %{customdata[1]:,.3~r})<extra></extra>",
            )
    chart.add_vrect(
        low[0], high[0], fillcolor=style.translucent(style.NEUTRAL, 0.15), line_width=0, layer="below"
    )
    style.add_zero_line(chart)
    # A tiny group's interval would crush all the others.
    ends = np.nanquantile([*low, *high], [0.03, 0.97])
    left, right = (
        min(ends[0], np.nanmin(estimate), low[0], 0.0),
        max(ends[1], np.nanmax(estimate), high[0], 0.0),
    )
    axis = {**style.rows_axis(range(len(estimate))), "ticktext": ["<b>All rows</b>", *labels]}
    return chart.update_layout(
        yaxis=axis, xaxis_range=[left - 0.06 * (right - left), right + 0.06 * (right - left)], showlegend=True
    )


def _gaps(question: Question, evidence: Evidence) -> go.Figure:
    known = [group for group, slope in enumerate(evidence.slopes) if np.isfinite(slope.estimate)]
    largest = sorted(sorted(known, key=lambda group: -evidence.slopes[group].n_cases)[:_MOST_GAPS])
    rows = [(evidence.slopes[group].estimate, *evidence.slopes[group].interval) for group in largest]
    prefix = f"{style.text(evidence.title, 20)}: " if evidence.title else ""
    labels = [prefix + label for label in style.texts((evidence.labels[group] for group in largest), 36)]
    return _slopes_chart(
        question, labels, pd.DataFrame(rows, columns=["slope", "ci_low", "ci_high"], dtype=float), _HEIGHT
    )


def verdict_chart(result: TrendResult) -> go.Figure:
    """The one chart that shows the verdict.

    Parameters
    ----------
    result : TrendResult
        From `check_trend`.

    Returns
    -------
    Figure
    """
    question, evidence = result.question, result.evidence
    voice, levels = question.voice, question.voice.term.levels
    if levels is None or evidence.marked is not None or (evidence.codes is not None and not evidence.labels):
        return _scatter(question, evidence)
    if question.is_yes_no and not (evidence.is_binned or voice.has_controls):
        sides = [f"{style.text(voice.term.name, 28)}: {level}" for level in style.texts(levels, 28)]
        chart = style.figure(
            style.title(evidence.title), style.title(prose.capital(voice.outcome.subject)), _HEIGHT
        )
        return rate_bars(
            chart, question.x == 1, sides, question.y, question.cases, evidence.codes, evidence.labels
        )
    return _scatter(question, evidence) if evidence.codes is None else _gaps(question, evidence)


def forest(result: TrendResult, columns: Sequence[str] | None = None) -> go.Figure:
    """The slope in every group, beside the overall one. Columns that a check named come first.

    Parameters
    ----------
    result : TrendResult
        From `check_trend`.
    columns : list of str, optional
        The columns whose groups are drawn; by default all that were tried.

    Returns
    -------
    Figure
    """
    groups = result.groups if columns is None else result.groups[result.groups["column"].isin(columns)]
    is_named = groups["column"].isin(result.checks["column"]).to_numpy()
    shown = groups.iloc[np.argsort(~is_named, kind="stable")].head(_MOST_FOREST_ROWS)
    is_first = (shown["column"] != shown["column"].shift()).to_numpy()
    labels = [
        f"<b>{name}</b>  {group}" if first else group
        for name, group, first in zip(
            style.texts(shown["column"], 22), style.texts(shown["group"], 22), is_first, strict=True
        )
    ]
    chart = _slopes_chart(result.question, labels, shown, 170 + 21 * (len(shown) + 1))
    rule = {
        "type": "line",
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "line": {"width": 1, "color": style.translucent(style.NEUTRAL, 0.35)},
    }
    rules = [{**rule, "y0": row + 0.5, "y1": row + 0.5} for row in np.flatnonzero(is_first)]
    if len(shown) < len(groups):
        style.add_note(chart, f"The first {len(shown)} of {len(groups):,} groups")
    return chart.update_layout(shapes=[*chart.layout.shapes, *rules])
