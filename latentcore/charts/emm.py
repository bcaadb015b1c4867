"""Charts of exceptional subgroups. A subgroup is orange, the other rows blue, and the whole table grey."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from latentcore import prose
from latentcore.charts import style
from latentcore.charts.cases import add_rates, show_counts
from latentcore.charts.forest import Series, forest_plot
from latentcore.charts.partial import Axis, drawable_terms
from latentcore.design.phrases import Outcome
from latentcore.emm import SubgroupResult

_SUBGROUP, _REST = 1, 0
_MOST_OVERLAPS = 20


def overlay(
    result: SubgroupResult, i: int = 0, term: str | None = None, fits: pd.DataFrame | None = None
) -> go.Figure:
    """A subgroup's rows and line, over its own range only, against the rest and the whole.

    `fits` is `result.compare(i)`, if that is at hand.
    """
    design, inside = result.design, result.used_rows(i)
    fits = result.compare(i) if fits is None else fits
    terms = drawable_terms(design)
    if not terms:
        return _spread_of_outcome(result, i)
    telling = result.subgroups["term"].iloc[i]
    axis = Axis.of(design, term or (telling if telling in terms else None))
    chart = axis.figure().update_layout(height=360)
    shown = (
        np.arange(len(inside))
        if design.is_rate
        else style.thinned(chart, len(inside), np.flatnonzero(inside))
    )
    x, y = axis.drawn(axis.values[shown]), design.y[shown]

    def draw_line(
        name: str, label: str, rows: np.ndarray, colour: str, dash: str
    ) -> tuple[np.ndarray, np.ndarray]:
        estimates = fits.loc[name, "estimate"].to_numpy()
        coefficients, reference = (
            np.nan_to_num(estimates),
            design.cases.subset(np.flatnonzero(rows)).mean(design.x[rows]),
        )
        grid = axis.grid(axis.values[rows].min(), axis.values[rows].max())
        slope = (
            f", slope {Outcome.of(design).figure(estimates[axis.position])}" if axis.own.sum() == 1 else ""
        )
        if slope and design.is_rate:
            slope += " points"
        style.add_line(
            chart, grid, axis.along(grid, reference) @ coefficients, label + slope, colour, dash, zorder=2
        )
        return coefficients, reference

    for name, label, rows, group in (
        ("rest", "Other rows", ~inside, _REST),
        ("subgroup", "Subgroup", inside, _SUBGROUP),
    ):
        own = rows[shown]
        y[own] -= axis.shift(
            design.x[shown[own]], *draw_line(name, label, rows, style.colour(group), "solid")
        )
        if design.is_rate:
            add_rates(chart, axis.values[own], y[own], design.cases.subset(np.flatnonzero(own)), label, group)
            continue
        marker = {"color": style.colour(group), "symbol": style.symbol(group)}
        style.add_points(
            chart, x[own], y[own], design.row_numbers[shown[own]], label, marker, showlegend=False
        )
    draw_line("all", "All rows", np.ones(len(inside), dtype=bool), style.NEUTRAL, "dash")
    if design.is_rate:
        return chart.update_layout(yaxis_rangemode="tozero")
    style.frame_points(chart, x, y)
    return show_counts(chart, design.row_numbers, design.cases.counts)


def _spread_of_outcome(result: SubgroupResult, i: int) -> go.Figure:
    """For a model with no predictor, where a subgroup can only differ in its mean."""
    design, inside = result.design, result.used_rows(i)
    chart = style.figure("", style.title(design.outcome), height=360)
    shown = style.thinned(chart, len(inside), always=np.flatnonzero(inside))
    marker = {"color": np.where(inside[shown], style.colour(_SUBGROUP), style.colour(_REST))}
    style.add_points(
        chart, style.jitter(1.0 * inside[shown]), design.y[shown], design.row_numbers[shown], "", marker
    )
    chart.update_layout(xaxis=style.labelled_axis(["Other rows", "Subgroup"]))
    return show_counts(chart, design.row_numbers, design.cases.counts)


def coefficients_chart(result: SubgroupResult, fits: pd.DataFrame) -> go.Figure:
    """`fits` is one subgroup's `result.compare(i)`."""
    moved = (
        (fits.loc["subgroup", "estimate"] - result.overall["estimate"]) / result.overall["std_error"]
    ).abs()
    slopes = moved.iloc[int(result.design.formula.has_intercept and len(moved) > 1) :]
    series = [
        Series("All rows", result.overall),
        Series("Other rows", fits.loc["rest"], _REST),
        Series("Subgroup", fits.loc["subgroup"], _SUBGROUP),
    ]
    return forest_plot(result.design, series, slopes)


def contributions_chart(result: SubgroupResult, i: int) -> go.Figure:
    table = result.contributions(i)
    best = result.subgroups.iloc[i]
    labels = ["All conditions", *(f"Without {condition}" for condition in table.index)]
    qualities, sizes = [best["quality"], *table["quality_without"]], [best["size"], *table["size_without"]]
    chart = style.figure("Quality", height=170 + 40 * len(table))
    chart.add_bar(
        x=qualities,
        y=np.arange(len(labels)),
        orientation="h",
        text=[
            f"{prose.number(quality)} ({prose.count(size, result.design.cases.noun)})"
            for quality, size in zip(qualities, sizes, strict=True)
        ],
        marker_color=[style.colour(_SUBGROUP), *[style.NEUTRAL] * len(table)],
        hovertemplate="%{x:,.4~r}<extra></extra>",
    )
    return chart.update_layout(yaxis=style.rows_axis(labels, 44))


def size_quality_chart(result: SubgroupResult, i: int | None = None) -> go.Figure:
    """Every listed subgroup, numbered, with the quality that chance reaches in 5% of searches."""
    table, noun = result.subgroups, result.design.cases.noun
    chart = style.figure(f"{noun.capitalize()}s in the subgroup", "Quality", height=360)
    chart.add_scatter(
        x=table["size"],
        y=table["quality"],
        mode="markers+text",
        text=[str(k + 1) if k < 10 or k == i else "" for k in range(len(table))],
        textposition="top center",
        customdata=[style.text(description, 120) for description in table["description"]],
        marker={
            "size": 10,
            "color": [style.colour(_SUBGROUP) if k == i else style.NEUTRAL for k in range(len(table))],
        },
        hovertemplate="%{customdata}<br>%{x:,} " + noun + "s, quality %{y:,.4~r}<extra></extra>",
        showlegend=False,
        cliponaxis=False,
    )
    if result.chance_threshold > 0:
        ends, level = [0, 1.05 * table["size"].max()], [result.chance_threshold] * 2
        style.add_line(chart, ends, level, "Above this beats chance (p = 0.05)", style.colour(5), "dash", 2)
    if table["quality"].max() > 30 * table["quality"].min():
        chart.update_layout(
            yaxis={
                "type": "log",
                "tickformat": ",.3~r",
                "dtick": "D2",
                "title": {"text": "Quality (log scale)"},
            }
        )
    return chart.update_layout(showlegend=True)


def overlap_chart(result: SubgroupResult) -> go.Figure:
    shares = result.overlap.to_numpy()[:_MOST_OVERLAPS, :_MOST_OVERLAPS]
    labels = [f"{k + 1}. {description}" for k, description in enumerate(result.overlap.index[: len(shares)])]
    numbers = range(1, len(shares) + 1)
    chart = style.heat_map(shares, labels, numbers, np.char.mod("%.0f%%", 100 * shares), "Rows in common")
    return chart.update_layout(yaxis=style.rows_axis(labels, 40), height=150 + 31 * len(shares))
