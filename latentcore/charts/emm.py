"""Charts of exceptional subgroups. A subgroup is orange, the other rows blue, and the whole table grey.

Examples
--------
>>> import latentcore as lc
>>> result = lc.mine_subgroups("price ~ lotsize", lc.load_sample("windsor_housing"), n_null=0)
>>> lc.charts.emm.overlay(result, 0).layout.xaxis.title.text
'lotsize'
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from latentcore import prose
from latentcore.arrays import Bools, Floats
from latentcore.charts import style
from latentcore.charts.cases import add_rates, mean_interval
from latentcore.charts.forest import Series, forest_plot
from latentcore.charts.partial import Axis, drawable_terms
from latentcore.charts.radar import Profiles, model_columns, radar_chart
from latentcore.charts.rows import finish_rows
from latentcore.design.phrases import Outcome
from latentcore.emm import SubgroupResult
from latentcore.emm.findings import ALPHA
from latentcore.result import Result

_SUBGROUP, _REST = 1, 0
_MOST_OVERLAPS = 20
_RECEDING = {"opacity": 0.22, "size": 5}
_LARGEST_CLOSE_UP = 0.5  # of the whole frame's area


def _named(result: SubgroupResult, i: int) -> str:
    return style.folded(style.text(result.subgroups["description"].iloc[i], 90), 45)


def _standing(result: SubgroupResult, i: int, finding: str) -> str:
    """The `finding`, if the subgroup beats chance."""
    p_value = result.subgroups["p_value"].iloc[i]
    if p_value <= ALPHA:
        return finding
    return "This subgroup " + ("was not tested against chance" if np.isnan(p_value) else "could be chance")


def _add_fit(
    chart: go.Figure, axis: Axis, fit: pd.DataFrame, rows: Bools, label: str, group: int | None
) -> Floats:
    """The line of these rows, over their range. Returns their outcome, with the other terms adjusted for."""
    design, coefficients = axis.design, np.nan_to_num(fit["estimate"].to_numpy())
    cases, x = design.cases.subset(np.flatnonzero(rows)), design.x[rows]
    reference, grid = cases.mean(x), axis.grid(axis.values[rows].min(), axis.values[rows].max())
    line, slope, is_straight = (
        axis.along(grid, reference) @ coefficients,
        fit.iloc[axis.position],
        axis.own.sum() == 1,
    )
    if is_straight:
        label += (
            f", slope {Outcome.of(design).figure(slope['estimate'])}{' points' if design.is_rate else ''}"
        )
    if is_straight and group is not None and not design.is_rate:
        # At the rows' means, the line's height and its slope err independently.
        _, low, high = mean_interval(design.y[rows] - x @ coefficients, cases)
        half = (
            np.hypot(high - low, (grid - reference[axis.position]) * (slope["ci_high"] - slope["ci_low"])) / 2
        )
        style.add_band(
            chart, grid, line - half, line + half, "", style.colour(group), showlegend=False, zorder=2
        )
    colour, dash = (style.NEUTRAL, "dash") if group is None else (style.colour(group), "solid")
    style.add_line(chart, grid, line, label, colour, dash, 4 if group == _SUBGROUP else 2.5, zorder=3)
    return design.y[rows] - axis.shift(x, coefficients, reference)


def _frame_subgroup(chart: go.Figure, x: Floats, y: Floats) -> None:
    """Zoom in on a subgroup that fills little of the frame, with buttons for both views."""
    whole = {"xaxis.range": chart.layout.xaxis.range, "yaxis.range": chart.layout.yaxis.range}
    close = {}
    for (name, ends), values in zip(whole.items(), (x, y), strict=True):
        low, high = np.quantile(values, [0.005, 0.995] if len(values) >= 200 else [0, 1])
        pad = 0.25 * (high - low)
        close[name] = (
            (max(low - pad, ends[0]), min(high + pad, ends[1]))
            if pad and ends[0] < low < high < ends[1]
            else ends
        )
    if np.prod([np.ptp(close[name]) / np.ptp(whole[name]) for name in whole]) > _LARGEST_CLOSE_UP:
        return
    buttons = [
        {"label": label, "method": "relayout", "args": [view]}
        for label, view in (("Subgroup", close), ("All rows", whole))
    ]
    place = {"x": 1, "xanchor": "right", "y": 0, "yanchor": "bottom", "direction": "right"}
    look = {"bgcolor": "#E3E6EA", "font": {"color": "#222222", "size": 12}}
    chart.update_layout(close, updatemenus=[{"type": "buttons", "buttons": buttons, **place, **look}])


def overlay(
    result: SubgroupResult, i: int = 0, term: str | None = None, fits: pd.DataFrame | None = None
) -> go.Figure:
    """A subgroup's rows and line, with its 95% band, in front of the rest and the whole.

    Parameters
    ----------
    result : SubgroupResult
        From `mine_subgroups` or `score_subgroup`.
    i : int, default 0
        The subgroup's position in `result.subgroups`, from 0.
    term : str, optional
        The predictor on the horizontal axis, by its name in the coefficient table.
    fits : DataFrame, optional
        `result.compare(i)`, if that is at hand.

    Returns
    -------
    Figure
    """
    design, inside = result.design, result.used_rows(i)
    fits = result.compare(i) if fits is None else fits
    terms = drawable_terms(design)
    if not terms:
        return _spread_of_outcome(result, i)
    telling = result.subgroups["term"].iloc[i]
    axis = Axis.of(design, term or (telling if telling in terms else None))
    chart = style.entitle(axis.figure(), _standing(result, i, "This subgroup has a line of its own"))
    shown = (
        np.arange(len(inside))
        if design.is_rate
        else style.thinned(chart, len(inside), np.flatnonzero(inside))
    )
    x, y = axis.drawn(axis.values), np.empty(len(inside))
    for name, label, rows, group in (
        ("rest", "Other rows", ~inside, _REST),
        ("subgroup", _named(result, i), inside, _SUBGROUP),
    ):
        y[rows], drawn = _add_fit(chart, axis, fits.loc[name], rows, label, group), shown[rows[shown]]
        if design.is_rate:
            add_rates(chart, axis.values[drawn], y[drawn], design.cases.subset(drawn), label, group)
            continue
        marker = {
            "color": style.colour(group),
            "symbol": style.symbol(group),
            **(_RECEDING if group == _REST else {"opacity": 0.55}),
        }
        style.add_points(
            chart, x[drawn], y[drawn], design.row_numbers[drawn], label, marker, showlegend=False
        )
    _add_fit(chart, axis, fits.loc["all"], np.ones(len(inside), dtype=bool), "All rows", None)
    if design.is_rate:
        return chart.update_layout(yaxis_rangemode="tozero")
    style.frame_points(chart, x[shown], y[shown])
    finish_rows(chart, design.row_numbers, design.cases)
    _frame_subgroup(chart, x[inside], y[inside])
    return chart


def radar(result: SubgroupResult, i: int = 0, extra: pd.DataFrame | None = None) -> go.Figure:
    """A subgroup's means beside the other rows', where they differ most.

    Parameters
    ----------
    result : SubgroupResult
        From `mine_subgroups` or `score_subgroup`.
    i : int, default 0
        The subgroup's position in `result.subgroups`, from 0.
    extra : DataFrame, optional
        More numeric columns of the data to choose from, beside the model's.

    Returns
    -------
    Figure
    """
    design, inside = result.design, result.used_rows(i)
    shares = np.column_stack([~inside, inside]) * design.cases.full_mass[:, None]
    return radar_chart(
        Profiles.of(model_columns(design, extra), shares),
        ["Other rows", _named(result, i)],
        [_REST, _SUBGROUP],
    )


def _spread_of_outcome(result: SubgroupResult, i: int) -> go.Figure:
    """The outcome inside and outside a subgroup, for a model with no predictor."""
    design, inside = result.design, result.used_rows(i)
    chart = style.figure("", style.title(design.outcome), height=360)
    shown = style.thinned(chart, len(inside), always=np.flatnonzero(inside))
    marker = {"color": np.where(inside[shown], style.colour(_SUBGROUP), style.colour(_REST))}
    style.add_points(
        chart, style.jitter(1.0 * inside[shown]), design.y[shown], design.row_numbers[shown], "", marker
    )
    chart.update_layout(xaxis=style.labelled_axis(["Other rows", "Subgroup"]))
    style.entitle(chart, _standing(result, i, "This subgroup has a level of its own"))
    return finish_rows(chart, design.row_numbers, design.cases)


def coefficients_chart(result: SubgroupResult, fits: pd.DataFrame) -> go.Figure:
    """A subgroup's coefficients beside the other rows' and the pooled ones.

    Parameters
    ----------
    result : SubgroupResult
        From `mine_subgroups` or `score_subgroup`.
    fits : DataFrame
        The subgroup's `result.compare(i)`.

    Returns
    -------
    Figure
    """
    moved = (
        (fits.loc["subgroup", "estimate"] - result.pooled["estimate"]) / result.pooled["std_error"]
    ).abs()
    slopes = moved.iloc[int(result.design.formula.has_intercept and len(moved) > 1) :]
    series = [
        Series("All rows", result.pooled),
        Series("Other rows", fits.loc["rest"], _REST),
        Series("Subgroup", fits.loc["subgroup"], _SUBGROUP),
    ]
    return forest_plot(result.design, series, slopes, "The subgroup departs most in {}")


def contributions_chart(result: SubgroupResult, i: int) -> go.Figure:
    """A subgroup's quality with all its conditions, and without each one.

    Parameters
    ----------
    result : SubgroupResult
        From `mine_subgroups` or `score_subgroup`.
    i : int
        The subgroup's position in `result.subgroups`, from 0.

    Returns
    -------
    Figure
    """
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
    chart.update_layout(yaxis=style.rows_axis(labels, 44))
    needed = table["quality_without"].fillna(0.0)
    return style.entitle(
        chart, f"It rests most on {needed.idxmin()}" if len(needed) else "It has no conditions"
    )


def size_quality_chart(result: SubgroupResult, i: int | None = None) -> go.Figure:
    """Every listed subgroup, numbered, with the quality that chance reaches in 5% of searches.

    Parameters
    ----------
    result : SubgroupResult
        From `mine_subgroups` or `score_subgroup`.
    i : int, optional
        The position of a subgroup to highlight, from 0.

    Returns
    -------
    Figure
    """
    table, noun = result.subgroups, result.design.cases.noun
    chart = style.figure(f"{noun.capitalize()}s in the subgroup", "Quality", height=360)
    chart.add_scatter(
        x=table["size"],
        y=table["quality"],
        mode="markers+text",
        text=style.apart(table["size"], table["quality"], [str(k + 1) for k in range(len(table))], i),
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
    n_real = int((table["p_value"] <= ALPHA).sum())
    finding = f"{n_real or 'None'} of {prose.count(len(table), 'subgroup')} beat{'s' * (n_real < 2)} chance"
    is_tested = table["p_value"].notna().any()
    return style.entitle(
        chart.update_layout(showlegend=True), finding if is_tested else "None was tested against chance"
    )


def overlap_chart(result: SubgroupResult) -> go.Figure:
    """A heat map of the rows that the best subgroups share.

    Parameters
    ----------
    result : SubgroupResult
        From `mine_subgroups` or `score_subgroup`.

    Returns
    -------
    Figure
    """
    shares = result.overlap.to_numpy()[:_MOST_OVERLAPS, :_MOST_OVERLAPS]
    labels = [f"{k + 1}. {description}" for k, description in enumerate(result.overlap.index[: len(shares)])]
    numbers = range(1, len(shares) + 1)
    chart = style.heat_map(shares, labels, numbers, np.char.mod("%.0f%%", 100 * shares), "Rows in common")
    chart.update_layout(yaxis=style.rows_axis(labels, 40), height=150 + 31 * len(shares))
    most = prose.percent((shares - np.eye(len(shares))).max(initial=0.0))
    return style.entitle(chart, f"Two subgroups share at most {most} of their rows")


def main_charts(result: Result) -> Iterator[tuple[str, go.Figure]]:
    """For `gallery.main_charts`."""
    match result:
        case SubgroupResult() if len(result.subgroups) and result.subgroups["p_value"].iloc[0] > ALPHA:
            yield "All listed subgroups", size_quality_chart(result)
        case SubgroupResult() if len(result.subgroups):
            fits = result.compare(0)
            yield (
                f"The best subgroup: {result.subgroups['description'].iloc[0]}",
                overlay(result, fits=fits),
            )
            yield "Its profile", radar(result)
            yield "Its coefficients", coefficients_chart(result, fits)
            yield "All listed subgroups", size_quality_chart(result, 0)
