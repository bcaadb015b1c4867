"""Charts of a checked trend: the one that shows the verdict, the way to its answer, and the slope in every group.

Examples
--------
>>> import latentcore as lc
>>> result = lc.check_trend("bill_depth_mm ~ bill_length_mm", lc.load_sample("penguins"))
>>> lc.charts.trend.verdict_chart(result).layout.xaxis.title.text
'bill_length_mm'
"""

from collections.abc import Iterator, Sequence

import numpy as np
import plotly.graph_objects as go

from latentcore import prose
from latentcore.arrays import Floats
from latentcore.charts import style, trend_titles
from latentcore.charts.cases import rate_bars
from latentcore.charts.trend_outcomes import stacked_shares, survival_curves
from latentcore.charts.trend_rows import HEIGHT, MARKED, rows_chart
from latentcore.columns.ratings import rating_order
from latentcore.errors import InputError
from latentcore.result import Result
from latentcore.trend import TrendResult

_MOST_GAPS, _MOST_LEVELS, _MOST_FOREST_ROWS, _MOST_SHARES = 12, 24, 150, 5
_OWN_CHARTS = {"time": survival_curves, "rating": stacked_shares}


def _effect_title(result: TrendResult) -> str:
    voice = result.voice
    unit = " (percentage points)" if voice.is_in_points else " (%)" if voice.is_ratio else ""
    what = f"{voice.name}: {voice.levels[1]} against {voice.levels[0]}" if voice.levels else voice.per
    return f"{'Gap' if voice.levels else 'Change'} in {style.text(voice.subject, 50)}{unit}<br>{style.text(what, 70)}"


def _slopes_chart(
    result: TrendResult, labels: Sequence[str], slopes: Floats, is_crude: bool, height: int
) -> go.Figure:
    """A row for each of `labels`, which are markup, under one for all rows. `slopes` (k, 3) have their intervals."""
    overall = result.slopes[is_crude]
    chart = style.figure(_effect_title(result), height=height)
    estimate, low, high = np.vectorize(result.voice.number)(
        np.vstack([(overall.estimate, *overall.interval), slopes]).T
    )
    is_opposite = (low[1:] * estimate[0] < 0) & (high[1:] * estimate[0] < 0)
    for name, colour, rows in (
        ("All rows", style.NEUTRAL, np.arange(1)),
        ("Groups", style.colour(0), 1 + np.flatnonzero(~is_opposite)),
        ("Clearly opposite", style.colour(MARKED), 1 + np.flatnonzero(is_opposite)),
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
    if np.isfinite(low[0]):
        chart.add_vrect(
            low[0], high[0], fillcolor=style.translucent(style.NEUTRAL, 0.15), line_width=0, layer="below"
        )
    style.add_zero_line(chart)
    # A tiny group's interval would crush all the others.
    ends = np.nanquantile([*low, *high, *estimate], [0.03, 0.97] if len(estimate) > _MOST_GAPS else [0, 1])
    shown = [*ends, *estimate, low[0], high[0], 0.0]
    left, right = np.nanmin(shown), np.nanmax(shown)
    axis = {**style.rows_axis(range(len(estimate))), "ticktext": ["<b>All rows</b>", *labels]}
    return chart.update_layout(
        yaxis=axis, xaxis_range=[left - 0.06 * (right - left), right + 0.06 * (right - left)], showlegend=True
    )


def _gaps(result: TrendResult) -> go.Figure:
    evidence = result.evidence
    known = [group for group, slope in enumerate(evidence.slopes) if slope.is_known]
    largest = sorted(sorted(known, key=lambda group: -evidence.slopes[group].n_cases)[:_MOST_GAPS])
    rows = [(evidence.slopes[group].estimate, *evidence.slopes[group].interval) for group in largest]
    prefix = f"{style.text(evidence.title, 20)}: " if evidence.title else ""
    labels = [prefix + label for label in style.texts((evidence.labels[group] for group in largest), 36)]
    return _slopes_chart(result, labels, np.reshape(rows, (-1, 3)), evidence.is_crude, HEIGHT)


def level_means(result: TrendResult) -> go.Figure:
    """The outcome's mean at each level of the predictor: as it is, and like for like.

    Parameters
    ----------
    result : TrendResult
        From `check_trend`, with a predictor in levels.

    Returns
    -------
    Figure
    """
    voice, table = result.voice, result.levels
    if (order := rating_order(table["level"])) and len(order) == len(table):
        table = table.sort_values("level", key=lambda levels: levels.map(order.index))
    is_compared = table["level"].isin(voice.levels or ())
    table = table.iloc[np.sort(np.lexsort((-table["size"], ~is_compared))[:_MOST_LEVELS])]
    chart = style.figure(style.title(voice.name), style.title(prose.capital(voice.subject)), HEIGHT)
    means, gaps, places = table["like_for_like"], table["gap"], np.arange(len(table))
    low, high = (
        means * table[end] / gaps if voice.is_ratio else means + table[end] - gaps
        for end in ("ci_low", "ci_high")
    )
    if voice.is_in_points:
        low, high = low.clip(0, 1), high.clip(0, 1)
    series = [("Like for like" if voice.is_adjusted else "Mean", means, style.colour(0), "circle")]
    if voice.is_adjusted:
        series.insert(0, ("Overall", table["crude"], style.NEUTRAL, "diamond"))
    for (name, values, colour, symbol), shift in zip(series, style.dodge(len(series)), strict=True):
        chart.add_scatter(
            x=places + shift,
            y=values,
            name=name,
            mode="markers+text" if len(table) <= 4 else "markers",
            text=[style.text(voice.outcome.value(value)) for value in values],
            textposition="middle right" if values is means else "middle left",
            marker={"color": colour, "size": 12, "symbol": symbol},
            error_y={"array": high - means, "arrayminus": means - low, "width": 0, "color": colour}
            if values is means
            else None,
            customdata=table["size"],
            hovertemplate=f"%{{text}} in %{{customdata:,}} {result.question.cases.noun}s",
        )
    if voice.levels:
        against = style.text(voice.levels[0], 24)
        style.add_note(chart, f"Bars: 95% interval of the gap from the level “{against}”")
    if len(table) < len(result.levels):
        style.add_note(chart, f"The {len(table)} largest of {len(result.levels):,} levels")
    axis = style.labelled_axis(table["level"].tolist(), 20, range=[-0.6, len(table) - 0.4])
    chart.update_layout(xaxis=axis, yaxis_tickformat=".1~%" if voice.is_in_points else None, showlegend=True)
    return style.entitle(chart, trend_titles.direction(result))


def slope_curve(result: TrendResult) -> go.Figure:
    """The like-for-like slope along another number, with its 95% band.

    Parameters
    ----------
    result : TrendResult
        From `check_trend`, with rows in its `slope_curve`.

    Returns
    -------
    Figure
    """
    table, voice = result.slope_curve, result.voice
    if not len(table):
        raise InputError(
            'The slope was not followed along any number. Ask for that with a formula like "y ~ x * z".'
        )
    chart = style.figure(style.title(table["column"].iloc[0]), _effect_title(result), HEIGHT)
    effects = table[["estimate", "ci_low", "ci_high"]].to_numpy().T
    estimate, low, high = np.vectorize(voice.number)(
        np.log(np.maximum(effects, 1e-300)) if voice.is_ratio else effects
    )
    places, average = table["value"].to_numpy(), voice.number(result.slopes[0].estimate)
    style.add_band(chart, places, low, high, "95% band", style.colour(0))
    style.add_line(chart, places, estimate, f"The {voice.measure} there", style.colour(0))
    style.add_line(chart, places[[0, -1]], [average] * 2, "All rows", style.NEUTRAL, "dash", 2)
    style.add_zero_line(chart, "y")
    how = "changes" if result.checks.loc["subgroup", "found"] else "does not clearly change"
    chart.update_layout(yaxis_rangemode="tozero")
    return style.entitle(chart, f"The {voice.measure} {how} along {prose.name(table['column'].iloc[0])}")


def waterfall(result: TrendResult) -> go.Figure:
    """The way from the crude figure to the like-for-like one, column by column.

    Parameters
    ----------
    result : TrendResult
        From `check_trend`.

    Returns
    -------
    Figure
    """
    voice, (answer, crude), shares = result.voice, result.slopes, result.shares
    n_named = len(shares) if len(shares) <= _MOST_SHARES + 1 else _MOST_SHARES
    names, steps = style.texts(shares.index[:n_named], 22), shares.to_numpy()[:n_named]
    if n_named < len(shares):
        names, steps = (
            [*names, f"{len(shares) - n_named} others"],
            np.append(steps, shares.iloc[n_named:].sum()),
        )
    stops = np.array([voice.number(stop) for stop in crude.estimate - np.cumsum([0.0, *steps])])
    starts, ends = np.array([0.0, *stops[:-1], 0.0]), np.array([*stops, stops[-1]])
    figures = [prose.number(move, 2, signed=True) for move in np.diff(stops)]
    figures = [voice.figure(crude.estimate), *figures, voice.figure(answer.estimate)]
    labels = ["<b>Overall</b>", *names, "<b>Like for like</b>"]
    chart = style.figure(_effect_title(result), height=HEIGHT)
    rows = np.arange(len(labels))
    colours = [style.NEUTRAL, *[style.colour(1)] * len(steps), style.colour(0)]
    chart.add_bar(
        x=ends - starts,
        base=starts,
        y=rows,
        orientation="h",
        marker_color=colours,
        width=0.6,
        hoverinfo="skip",
    )
    texts = [f" {style.text(figure)}" for figure in figures]
    labelling = {"mode": "text", "textposition": "middle right", "hoverinfo": "skip", "cliponaxis": False}
    chart.add_scatter(x=np.maximum(starts, ends), y=rows, text=texts, **labelling)
    style.add_zero_line(chart)
    left, right = min(stops.min(), 0.0), max(stops.max(), 0.0)
    chart.update_layout(
        yaxis={**style.rows_axis(range(len(labels))), "ticktext": labels},
        xaxis_range=[left - 0.04 * (right - left), right + 0.28 * (right - left)],
        showlegend=False,
    )
    if not len(shares):
        return style.entitle(chart, "Nothing is held equal")
    return style.entitle(chart, f"{prose.name(shares.index[0])} moves the {voice.measure} most")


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
    question, evidence, voice = result.question, result.evidence, result.voice
    if len(result.slope_curve) and (question.along or result.deciding_check == "subgroup"):
        return slope_curve(result)
    if (
        voice.kind in _OWN_CHARTS
        and evidence.codes is None
        and evidence.marked is None
        and not evidence.is_bent
    ):
        return style.entitle(_OWN_CHARTS[voice.kind](result), trend_titles.direction(result, is_crude=True))
    return style.entitle(_evidence_chart(result), trend_titles.of_verdict(result))


def _evidence_chart(result: TrendResult) -> go.Figure:
    question, evidence, voice = result.question, result.evidence, result.voice
    if (
        voice.levels is None
        or evidence.marked is not None
        or (evidence.codes is not None and not evidence.labels)
    ):
        return rows_chart(result)
    is_as_they_are = evidence.points is None and not evidence.is_binned
    if voice.is_in_points and is_as_they_are and len(result.levels) == 2:
        sides = [f"{style.text(voice.name, 28)}: {level}" for level in style.texts(voice.levels, 28)]
        chart = style.figure(style.title(evidence.title), style.title(prose.capital(voice.subject)), HEIGHT)
        return rate_bars(
            chart, question.x == 1, sides, question.y, question.cases, evidence.codes, evidence.labels
        )
    return level_means(result) if evidence.codes is None else _gaps(result)


def forest(result: TrendResult, columns: Sequence[str] | None = None) -> go.Figure:
    """The like-for-like slope in every group, beside that of all rows. Columns that a check named come first.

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
    groups = result.like_for_like_groups
    groups = groups if columns is None else groups[groups["column"].isin(columns)]
    is_named = groups["column"].isin(result.checks["column"]).to_numpy()
    shown = groups.iloc[np.argsort(~is_named, kind="stable")].head(_MOST_FOREST_ROWS)
    is_first = (shown["column"] != shown["column"].shift()).to_numpy()
    labels = [
        f"<b>{name}</b>  {group}" if first else group
        for name, group, first in zip(
            style.texts(shown["column"], 22), style.texts(shown["group"], 22), is_first, strict=True
        )
    ]
    chart = _slopes_chart(
        result,
        labels,
        shown[["slope", "ci_low", "ci_high"]].to_numpy(float),
        False,
        170 + 21 * (len(shown) + 1),
    )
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
    chart.update_layout(shapes=[*chart.layout.shapes, *rules])
    return style.entitle(chart, trend_titles.of_groups(result))


def main_charts(result: Result) -> Iterator[tuple[str, go.Figure]]:
    """For `gallery.main_charts`."""
    match result:
        case TrendResult():
            yield f"The verdict: {result.verdict}", verdict_chart(result)
            if result.has_a_way:
                yield "From the overall figure to the like-for-like one", waterfall(result)
            if len(result.groups):
                yield "The like-for-like slope in every group, with 95% intervals", forest(result)
