"""A checked trend's rows, with the lines or the curve that show its verdict."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from latentcore import prose
from latentcore.arrays import Bools, Floats, sample_positions, tally
from latentcore.charts import style
from latentcore.charts.cases import CROWD, add_rates
from latentcore.charts.rows import finish_rows
from latentcore.design import Cases
from latentcore.trend import TrendResult

HEIGHT = 340
MARKED = 5
_MOST_UNIT_LINES, _LEAST_FOR_MEANS = 60, 10


@dataclass(frozen=True, eq=False)
class _Canvas:
    """A chart of the result's `points` (n, 3), on the scales that were fitted. Only those `shown` are drawn."""

    chart: go.Figure
    result: TrendResult
    points: Floats
    shown: Bools

    @property
    def is_a_rate(self) -> bool:
        return self.result.question.plain.family.is_a_rate

    def cases(self, rows: Bools) -> Cases:
        """Of some rows. Those of a rate count by their exposure."""
        cases = self.result.question.cases.subset(np.flatnonzero(rows))
        if not self.is_a_rate:
            return cases
        return replace(
            cases, weights=self.points[rows, 2] * (1.0 if cases.weights is None else cases.weights)
        )

    def across(self, x: Floats) -> Any:
        voice = self.result.voice
        return pd.to_datetime(x, unit="D") if voice.is_date else 2**x if voice.is_doubling else x

    def up(self, y: Floats) -> Floats:
        return np.exp(y) if self.result.voice.is_ratio else y

    def label(self, name: str, slope: float) -> str:
        voice = self.result.voice
        return f"{name}: {style.text(voice.figure(slope))}{' points' * voice.is_in_points}"

    def line(
        self, rows: Bools, slope: float, name: str, colour: str, dash: str = "solid", **more: Any
    ) -> None:
        """Through the rows' means and over their range. That of a rate ends where it reaches 0% or 100%."""
        if not np.isfinite(slope) or not rows.any():
            return
        pair = self.points[rows]
        x_mean, y_mean, _ = self.cases(rows).mean(pair)
        if self.is_a_rate:  # a rate's curve is convex, so it lies below the mean rate at the mean x
            spread = self.cases(rows).mean(np.exp((slope * (pair[:, 0] - x_mean)).clip(-50, 50)))
            y_mean = np.log(max(y_mean, 1e-300) / spread)
        ends = np.quantile(pair[:, 0], [0.005, 0.995] if len(pair) > 400 else [0, 1])
        if self.result.voice.is_in_points and slope:
            ends = ends.clip(*sorted(x_mean + (np.array([0.0, 1.0]) - y_mean) / slope))
        ends = np.linspace(ends[0], ends[1], 30 if self.is_a_rate else 2)
        y = self.up(y_mean + slope * (ends - x_mean))
        more = more or {"zorder": 3}
        style.add_line(
            self.chart, self.across(ends), y, more.pop("label", self.label(name, slope)), colour, dash, **more
        )

    def rows(self, rows: Bools, name: str, group: int | None, **more: object) -> None:
        """As points, or as rates for a yes/no outcome. Without a `group` they are grey."""
        (x, y, _), question = self.points.T, self.result.question
        if self.result.voice.is_in_points or self.is_a_rate:
            add_rates(
                self.chart, x[rows], y[rows], self.cases(rows), name, group, is_share=not self.is_a_rate
            )
            self.chart.data[-1].x = self.across(self.chart.data[-1].x)
            return
        if len(x) >= CROWD and self.result.evidence.marked is None and rows.sum() >= _LEAST_FOR_MEANS:
            self.means(rows, name, group)
        drawn = rows & self.shown
        marker: dict[str, object] = {"color": style.NEUTRAL}
        if group is not None:
            marker = {"color": style.colour(group), "symbol": style.symbol(group)}
        marker |= {"opacity": 0.75 * style.point_opacity(int(self.shown.sum())), **more}
        across = style.jitter(x[drawn], 0.08) if question.is_gap else self.across(x[drawn])
        numbers = question.design.row_numbers[drawn]
        style.add_points(self.chart, across, self.up(y[drawn]), numbers, name, marker, showlegend=bool(more))

    def means(self, rows: Bools, name: str, group: int | None) -> None:
        """Of all the rows, drawn or not, and on the scales that were fitted."""
        x, y, _ = self.points[rows].T
        add_rates(self.chart, x, y, self.cases(rows), name, group, is_share=False)
        means = self.chart.data[-1]
        middle, low, high = (
            self.up(means.y + step) for step in (0, -means.error_y.arrayminus, means.error_y.array)
        )
        means.update(
            x=self.across(means.x), y=middle, error_y={"array": high - middle, "arrayminus": middle - low}
        )

    def unit_lines(self) -> None:
        evidence, colour = self.result.evidence, style.translucent(style.colour(0), 0.7)
        known = [unit for unit, slope in enumerate(evidence.slopes) if slope.is_known]
        shared: dict[str, Any] = {
            "label": f"A line for each {style.text(evidence.title, 24)}",
            "legendgroup": "units",
            "zorder": 2,
        }
        for k, position in enumerate(sample_positions(len(known), _MOST_UNIT_LINES)):
            unit = known[position]
            slope = evidence.slopes[unit].estimate
            self.line(evidence.codes == unit, slope, "", colour, width=1.8, showlegend=not k, **shared)

    def groups(self) -> Bools:
        """The largest groups, each with its line. Returns the rows that are left."""
        evidence, rest = self.result.evidence, np.ones(len(self.points), dtype=bool)
        assert evidence.codes is not None
        sizes = tally(evidence.codes + 1, self.result.question.cases.counts, len(evidence.labels) + 1)[1:]
        names, n_drawn = style.texts(evidence.labels, 40), min(len(style.PALETTE), np.count_nonzero(sizes))
        for k, group in enumerate(np.sort(np.argsort(-sizes, kind="stable")[:n_drawn])):
            rows = evidence.codes == group
            self.rows(rows, names[group], k)
            self.line(rows, evidence.slopes[group].estimate, names[group], style.colour(k))
            rest &= ~rows
        self.chart.update_layout(legend_title_text=style.text(evidence.title, 24))
        return rest

    def curve(self, curve: Floats, name: str) -> None:
        low, high = np.quantile(self.points[:, 0], [0.005, 0.995] if len(self.points) > 400 else [0, 1])
        x = np.linspace(low, high, len(curve))
        style.add_line(
            self.chart, self.across(x), self.up(np.interp(x, *curve.T)), name, style.colour(0), zorder=3
        )


def _draw_finding(canvas: _Canvas) -> None:
    result, everyone = canvas.result, np.ones(len(canvas.points), dtype=bool)
    evidence, (answer, crude), rest = result.evidence, result.slopes, everyone
    if evidence.marked is not None:
        rest = ~evidence.marked
        canvas.rows(evidence.marked, "The few rows", MARKED, size=11, opacity=1.0)
        canvas.line(rest, evidence.slopes[0].estimate, "Without them", style.colour(0))
    elif evidence.codes is not None and evidence.labels:
        rest = canvas.groups()
    elif evidence.codes is not None:
        canvas.unit_lines()
    if rest.any():
        canvas.rows(rest, "Rows", None)
    if evidence.curve is not None:
        name = canvas.label("Like for like" if result.voice.is_adjusted else "All rows", answer.estimate)
        canvas.curve(evidence.curve, "The curve" if evidence.is_bent else name)
    if evidence.curve is None or evidence.is_bent:
        is_plain = evidence.is_crude or not result.voice.is_adjusted
        name = "All rows" if is_plain else "All rows, like for like"
        canvas.line(everyone, (crude if evidence.is_crude else answer).estimate, name, style.NEUTRAL, "dash")
    elif result.voice.is_adjusted:
        canvas.line(everyone, crude.estimate, "Overall", style.NEUTRAL, "dash")


def rows_chart(result: TrendResult) -> go.Figure:
    question, evidence, voice = result.question, result.evidence, result.voice
    points = (
        np.column_stack([question.x, *question.plain.family.observed()])
        if evidence.points is None
        else evidence.points
    )
    adjusted = "<br>(background held equal)" if evidence.points is not None and len(result.shares) else ""
    is_binned = voice.is_in_points or question.plain.family.is_a_rate
    y_title = prose.capital(voice.subject) if is_binned else voice.outcome.name
    chart = style.figure(style.title(voice.name), style.title(y_title) + adjusted, HEIGHT)
    chart.update_layout(yaxis_tickformat=style.RATES if voice.is_in_points else None)
    shown = np.ones(len(points), dtype=bool)
    if not is_binned:
        always = None if evidence.marked is None else np.flatnonzero(evidence.marked)
        shown = np.isin(np.arange(len(points)), style.thinned(chart, len(points), always))
    _draw_finding(_Canvas(chart, result, points, shown))
    if voice.levels:
        chart.update_layout(xaxis=style.labelled_axis(style.level_names(voice.levels)))
    elif voice.step != 1 or voice.is_date or voice.is_doubling:
        style.add_note(chart, f"Slopes are for {style.text(voice.step_name)}")
    for axis, is_logged, values in (
        ("xaxis", voice.is_doubling, points[:, 0]),
        ("yaxis", voice.is_ratio and not is_binned, points[:, 1]),
    ):
        if is_logged:
            chart.update_layout(
                {axis: style.log_axis(float(np.ptp(values) * (np.log(2) if axis == "xaxis" else 1)))}
            )
    chart.update_layout(showlegend=True)
    if is_binned:
        return chart.update_layout(yaxis_rangemode="tozero")
    is_plain = not (voice.is_doubling or voice.is_ratio)
    if is_plain and not (voice.is_date or question.is_gap) and evidence.marked is None:
        style.frame_points(chart, *points[shown, :2].T)
    lacks_unit_lines = evidence.codes is None or bool(evidence.labels)
    return finish_rows(
        chart,
        question.design.row_numbers,
        question.cases,
        is_plain and lacks_unit_lines,
        evidence.marked is None,
    )
