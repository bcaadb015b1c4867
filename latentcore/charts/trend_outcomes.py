"""The charts that a time to an event and a rating have for themselves."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from latentcore import prose
from latentcore.arrays import Bools
from latentcore.charts import style
from latentcore.charts.trend_rows import HEIGHT
from latentcore.columns import as_groups
from latentcore.inference.rates import kaplan_meier
from latentcore.trend import TrendResult

_MOST_STEPS = 400
_LOW_TO_HIGH = [[0.0, "#D55E00"], [0.5, "#D9DDE1"], [1.0, "#1B7FBD"]]


def _groups(result: TrendResult, n_bins: int) -> dict[str, Bools]:
    """The rows of the two levels compared, or of stretches of the predictor."""
    question, levels = result.question, result.voice.levels
    if levels:
        return {label: question.x == side for side, label in enumerate(style.level_names(levels))}
    values = pd.Series(question.design.values[question.factor])
    values = pd.to_datetime(values, unit="D") if question.is_date else values
    codes, labels = as_groups(values, n_bins, n_bins, question.cases.counts)
    if not question.is_date:
        ends = values.groupby(codes).agg(["min", "max"]).to_numpy()
        labels = prose.distinct_names(" to ".join(dict.fromkeys(map(prose.figure, pair))) for pair in ends)
    return {label: codes == code for code, label in enumerate(labels)}


def survival_curves(result: TrendResult) -> go.Figure:
    question, groups = result.question, _groups(result, 3)
    chart = style.figure(style.title(question.design.outcome), "Still without the event", HEIGHT)
    for k, (name, rows) in enumerate(zip(style.texts(groups, 30), groups.values(), strict=True)):
        times, shares = kaplan_meier(
            question.design.y[rows], question.y[rows], question.cases.full_mass[rows]
        )
        drawn = np.unique(np.linspace(0, len(times) - 1, _MOST_STEPS).round().astype(int))
        style.add_line(
            chart, np.append(0.0, times[drawn]), np.append(1.0, shares[drawn]), name, style.colour(k)
        )
    chart.update_traces(line_shape="hv", hovertemplate="%{y:.0%} at %{x:,.4~r}")
    style.add_note(chart, "Kaplan-Meier curves, with nothing held equal")
    axis = {"tickformat": ".0%", "range": [0, 1.03]}
    return chart.update_layout(
        yaxis=axis, legend_title_text=style.text(result.voice.name, 24), showlegend=True
    )


def stacked_shares(result: TrendResult) -> go.Figure:
    question, groups = result.question, _groups(result, 5)
    order, mass = question.outcome.order, question.cases.full_mass
    steps = question.y.astype(np.intp) - 1
    shares = np.array(
        [np.bincount(steps[rows], mass[rows], len(order)) / mass[rows].sum() for rows in groups.values()]
    )
    chart = style.figure(style.title(question.design.outcome), style.title(result.voice.name), HEIGHT)
    colours = sample_colorscale(_LOW_TO_HIGH, np.linspace(0, 1, len(order)).tolist())
    for name, column, colour in zip(style.texts(order, 24), shares.T, colours, strict=True):
        texts = [style.text(prose.percent(share)) for share in column]
        more = {"textposition": "inside", "insidetextanchor": "middle", "hovertemplate": "%{text}"}
        chart.add_bar(
            x=column,
            y=np.arange(len(groups)),
            orientation="h",
            name=name,
            marker_color=colour,
            text=texts,
            **more,
        )
    style.add_note(chart, "Shares, with nothing held equal")
    return chart.update_layout(
        barmode="stack",
        xaxis_tickformat=".0%",
        yaxis=style.rows_axis(list(groups)),
        legend_traceorder="normal",
    )
