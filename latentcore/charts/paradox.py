"""Charts of a trend within groups and over all of them.

Examples
--------
>>> import latentcore as lc
>>> penguins = lc.load_sample("penguins")
>>> chart = lc.charts.paradox.grouped_trend(penguins, "bill_length_mm", "bill_depth_mm", "species")
>>> chart.layout.xaxis.title.text
'bill_length_mm'
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from latentcore import prose
from latentcore.arrays import Floats, Ints, sample_cases, tally
from latentcore.charts import style
from latentcore.charts.cases import drawn_groups, rate_bars
from latentcore.charts.rows import finish_rows
from latentcore.design import Cases

if TYPE_CHECKING:  # the start page draws a paradox without loading the scan
    from latentcore.paradox import Paradox, ParadoxResult

_PARADOXES_IN_A_REPORT = 3


def _add_fit(
    chart: go.Figure,
    x: Floats,
    y: Floats,
    cases: Cases,
    name: str,
    colour: str,
    dash: str = "solid",
    **more: object,
) -> None:
    if len(x) > 1 and np.ptp(x):
        x_mean, y_mean, ends = cases.mean(x), cases.mean(y), np.array([x.min(), x.max()])
        slope = cases.mean((x - x_mean) * (y - y_mean)) / cases.variance(x)
        label = f"{name}, slope {prose.number(slope, signed=True)}"
        style.add_line(
            chart, ends, y_mean + slope * (ends - x_mean), label, colour, dash, 3, zorder=2, **more
        )


def _directions(x: Floats, y: Floats, codes: Ints | None, cases: Cases) -> str:
    """Which way the pooled line goes, and in how many groups it goes the other."""
    mass = cases.full_mass
    pooled = float(mass @ ((x - cases.mean(x)) * y))
    overall, other = ("falls", "rises") if pooled < 0 else ("rises", "falls")
    if codes is None:
        return f"Over all rows, the line {overall}"
    sizes = np.bincount(codes, mass)
    within = np.bincount(
        codes, mass * (x - (np.bincount(codes, mass * x) / np.maximum(sizes, 1e-300))[codes]) * y
    )
    n_opposite = int(np.sum(within * np.sign(pooled) < -1e-9 * abs(pooled)))
    return f"The line {overall} overall, and {other} in {n_opposite} of {np.count_nonzero(sizes):,} groups"


def _finding(paradox: Paradox, by_group: bool) -> str:
    predictor, by = paradox.predictor, prose.name(paradox.by)
    noun = "gap" if predictor.levels else "trend"
    if not by_group:
        way = predictor.term.direction(paradox.parts["slope"].iloc[-1])
        where = (
            f"for {style.level_names(predictor.levels)[1]}" if predictor.levels else f"with {predictor.name}"
        )
        return f"Overall, {paradox.outcome.outcome.subject} {way} {where}"
    if paradox.group:
        return f"The {noun} goes the other way where {by} is {paradox.group}"
    verb = {"reversal": "reverses", "vanishes": "vanishes"}.get(paradox.kind, "seems to reverse")
    return f"At the same {by}, the {noun} {verb}"


def trend_chart(
    x: pd.Series,
    y: pd.Series,
    codes: Ints,
    labels: list[str],
    row_numbers: Ints,
    by_group: bool = True,
    cases: Cases | None = None,
    telling: str = "",
) -> go.Figure:
    """Rows with the pooled line, and each group's colour and line.

    Parameters
    ----------
    x : Series
        The predictor, with no missing values. Its name titles the axis.
    y : Series
        The outcome, likewise.
    codes : array of int
        Each row's group, as a position in `labels`.
    labels : list of str
        The groups' names.
    row_numbers : array of int
        What hovering calls each row.
    by_group : bool, default True
        False shows all rows together, as the pooled fit sees them.
    cases : Cases, optional
        The rows' counts, weights and units.
    telling : str, optional
        The name of a group to colour even if it is not among the largest.

    Returns
    -------
    Figure
    """
    chart = style.figure(style.title(x.name), style.title(y.name), height=360)
    xs, ys = x.to_numpy(float), y.to_numpy(float)
    cases, shown = cases or Cases(len(xs)), style.thinned(chart, len(xs))
    drawn = style.jitter(xs[shown], 0.08) if np.isin(xs, (0, 1)).all() else xs[shown]
    coloured = drawn_groups(
        tally(codes, cases.counts, len(labels)),
        np.array(labels) == telling,
        len(style.PALETTE) if by_group else 0,
    )
    names = style.texts(labels, 28)
    for k, code in enumerate(coloured):
        name, in_group, rows = names[code], codes[shown] == code, codes == code
        marker = {
            "color": style.colour(k),
            "symbol": style.symbol(k),
            "opacity": style.point_opacity(len(shown)),
        }
        style.add_points(
            chart,
            drawn[in_group],
            ys[shown][in_group],
            row_numbers[shown][in_group],
            name,
            marker,
            legendgroup=k,
            showlegend=not np.ptp(xs[rows]),
        )
        _add_fit(
            chart,
            xs[rows],
            ys[rows],
            cases.subset(np.flatnonzero(rows)),
            name,
            style.colour(k),
            legendgroup=k,
        )
    if (rest := ~np.isin(codes[shown], coloured)).any():
        name = f"{len(labels) - len(coloured)} smaller groups" if by_group else "Rows"
        style.add_points(
            chart,
            drawn[rest],
            ys[shown][rest],
            row_numbers[shown][rest],
            name,
            {"color": style.NEUTRAL},
            showlegend=by_group,
            zorder=-1,
        )
    _add_fit(
        chart,
        xs,
        ys,
        cases,
        "All rows",
        style.NEUTRAL if by_group else style.colour(5),
        "dash" if by_group else "solid",
    )
    style.frame_points(chart, drawn, ys[shown])
    style.entitle(chart, _directions(xs, ys, codes if by_group else None, cases))
    return finish_rows(chart, row_numbers, cases).update_layout(showlegend=True)


def grouped_trend(data: pd.DataFrame, x: str, y: str, by: str, by_group: bool = True) -> go.Figure:
    """`trend_chart` for three columns of a table.

    Parameters
    ----------
    data : DataFrame
        The table. Rows with a missing value in the three columns are left out.
    x : str
        The predictor.
    y : str
        The outcome.
    by : str
        The column of groups.
    by_group : bool, default True
        False shows all rows together, as the pooled fit sees them.

    Returns
    -------
    Figure
    """
    rows = data[[x, y, by]].reset_index(drop=True).dropna()
    codes, labels = pd.factorize(rows[by], sort=True)
    return trend_chart(rows[x], rows[y], codes, list(labels), rows.index.to_numpy() + 1, by_group)


def _rates(paradox: Paradox, by_group: bool) -> go.Figure:
    """The outcome's rate in each group and overall, by the predictor, each with the rows behind it."""
    predictor, outcome, cases = paradox.predictor, paradox.outcome, paradox.cases
    cut = (
        0.5
        if predictor.levels
        else float(np.median(paradox.x[sample_cases(cases.counts, cases.n_rows, 100_000)]))
    )
    is_high = paradox.x >= cut if cut == paradox.x.max() else paradox.x > cut
    signs = ("<", ">=") if cut == paradox.x.max() else ("<=", ">")
    sides = (
        [f"is {level}" for level in prose.shorten_apart(style.level_names(predictor.levels), 28)]
        if predictor.levels
        else [f"{sign} {prose.number(cut, 4)}" for sign in signs]
    )
    chart = style.figure(
        style.title(paradox.by if by_group else ""),
        style.title(prose.capital(outcome.outcome.subject)),
        height=360,
    )
    names = [f"{style.text(predictor.name, 28)} {style.text(label)}" for label in sides]
    if not by_group:
        return rate_bars(chart, is_high, names, paradox.y, cases, None, [])
    return rate_bars(
        chart, is_high, names, paradox.y, cases, paradox.codes, list(paradox.groups.index), paradox.group
    )


def paradox_chart(paradox: Paradox, by_group: bool = True) -> go.Figure:
    """Rates by group for a yes/no outcome, and otherwise the rows with their lines.

    Parameters
    ----------
    paradox : Paradox
        From `ParadoxResult.explain` or `explain_group`.
    by_group : bool, default True
        False shows all rows together, as the pooled fit sees them.

    Returns
    -------
    Figure
    """
    if paradox.outcome.levels:
        return style.entitle(_rates(paradox, by_group), _finding(paradox, by_group))
    x, y = pd.Series(paradox.x, name=paradox.predictor.name), pd.Series(paradox.y, name=paradox.outcome.name)
    chart = trend_chart(
        x,
        y,
        paradox.codes,
        list(paradox.groups.index),
        paradox.row_numbers,
        by_group,
        cases=paradox.cases,
        telling=paradox.group,
    )
    if paradox.predictor.levels:
        chart.update_layout(xaxis=style.labelled_axis(style.level_names(paradox.predictor.levels)))
    chart.update_layout(legend_title_text=style.text(paradox.by, 24) if by_group else "")
    return style.entitle(chart, _finding(paradox, by_group))


def centres_chart(paradox: Paradox) -> go.Figure:
    """Why the trend flips: the groups' own averages lie along another line than the rows within them.

    Parameters
    ----------
    paradox : Paradox
        From `ParadoxResult.explain` or `explain_group`.

    Returns
    -------
    Figure
    """
    predictor, outcome, mass = paradox.predictor, paradox.outcome, paradox.cases.full_mass
    x_title = f"Average {predictor.name}"
    if predictor.levels:
        x_title = f"Share for whom {predictor.name} is {style.level_names(predictor.levels)[1]}"
    y_title = prose.capital(outcome.outcome.subject) if outcome.levels else f"Average {outcome.name}"
    chart = style.figure(style.title(x_title), style.title(y_title), height=360)
    formats = [style.RATES if measure.levels else None for measure in (predictor, outcome)]
    chart.update_layout(xaxis_tickformat=formats[0], yaxis_tickformat=formats[1], showlegend=True)
    sizes = np.bincount(paradox.codes, mass)
    drawn = np.flatnonzero(sizes)
    x, y = (
        np.bincount(paradox.codes, mass * values)[drawn] / sizes[drawn] for values in (paradox.x, paradox.y)
    )
    offsets = x - np.average(x, weights=sizes[drawn])
    if np.ptp(x):
        slope = sizes[drawn] @ (offsets * y) / (sizes[drawn] @ offsets**2)
        line = np.average(y, weights=sizes[drawn]) + slope * np.sort(offsets)
        style.add_line(chart, np.sort(x), line, "From group to group", style.NEUTRAL, "dash", 2)
    is_few, names = len(drawn) <= len(style.PALETTE), style.texts(paradox.groups.index[drawn], 28)
    colours = [style.colour(k if is_few else 0) for k in range(len(drawn))]
    chart.add_scatter(
        x=x,
        y=y,
        mode="markers+text" if is_few else "markers",
        text=style.apart(x, y, names) if is_few else None,
        hovertext=names,
        textposition="top center",
        marker={"color": colours, "size": 6 + (26 if is_few else 8) * np.sqrt(sizes[drawn] / sizes.max())},
        hovertemplate="%{hovertext}<br>%{x:,.3~r}, %{y:,.3~r}<extra></extra>",
        cliponaxis=False,
        showlegend=False,
    )
    style.add_note(chart, f"A point for each {style.text(paradox.by, 30)}; area shows its size")
    way = "falls" if paradox.parts["slope"].iloc[1] < 0 else "rises"
    return style.entitle(chart, f"From one {prose.name(paradox.by)} to the next, the line {way}")


def parts_chart(paradox: Paradox) -> go.Figure:
    """The pooled slope as the sum of its two parts.

    Parameters
    ----------
    paradox : Paradox
        From `ParadoxResult.explain` or `explain_group`.

    Returns
    -------
    Figure
    """
    parts = paradox.parts
    chart = style.figure("Part of the pooled slope", height=250)
    names = ["Within groups", "+ Between groups", "= Pooled slope"]
    labels = [
        f"{name}<br><b>{prose.number(value, signed=True)}</b>"
        for name, value in zip(names, parts["contribution"], strict=True)
    ]
    chart.add_bar(
        x=parts["contribution"],
        y=np.arange(3),
        orientation="h",
        marker_color=[style.colour(2), style.colour(5), style.NEUTRAL],
        customdata=parts[["slope", "share"]],
        hovertemplate="Slope %{customdata[0]:,.3~r} × %{customdata[1]:.0%} of the predictor's variation<extra></extra>",
    )
    style.add_zero_line(chart)
    chart.update_layout(yaxis={**style.rows_axis(names), "ticktext": labels})
    larger = parts["contribution"].iloc[:2].abs().idxmax()
    return style.entitle(chart, f"Most of the slope arises {larger}")


def main_charts(result: ParadoxResult) -> Iterator[tuple[str, go.Figure]]:
    """For `gallery.main_charts`."""
    for _, row in result.listing.head(_PARADOXES_IN_A_REPORT).iterrows():
        explained = result.explain_listed(row)
        yield explained.sentence, paradox_chart(explained)
        if not explained.group:
            yield explained.why, parts_chart(explained)
