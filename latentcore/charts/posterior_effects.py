"""An additive summary's curves, surfaces and varying slopes. For a yes or no they are drawn in probability."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from latentcore import prose
from latentcore.charts import style
from latentcore.design.phrases import Outcome
from latentcore.errors import InputError
from latentcore.posterior import Summary
from latentcore.posterior.additive import as_told

_RUG_MARKS = 101
DIVERGING = [[0.0, "#0B62A0"], [0.5, "#F1F1F1"], [1.0, "#C25400"]]


def _drawn(summary: Summary, table: pd.DataFrame, centre: float = 0.0) -> pd.DataFrame:
    """With a link, in percentage points from the rate `centre`."""
    if summary.posterior.link is None:
        return table
    return table.assign(**100 * (as_told(table)[["estimate", "ci_low", "ci_high"]] - centre))


def _effects(summary: Summary) -> dict[tuple[str, ...], pd.DataFrame]:
    return {
        names: _drawn(summary, table, summary.design.y.mean())
        for names, table in (summary.effects or {}).items()
    }


def _subject(summary: Summary) -> str:
    return style.text(Outcome.of(summary.design).subject, 30) + " (points)" * bool(summary.posterior.link)


def _places(values: pd.Series) -> tuple[np.ndarray, dict[str, object]]:
    """Positions for numbers or levels, and the axis that labels them."""
    if values.dtype.kind == "f":
        return values.to_numpy(), {}
    codes, levels = pd.factorize(values)
    return codes, style.labelled_axis(list(levels), 18)


def _curve(
    chart: go.Figure, table: pd.DataFrame, column: str, name: str, colour: str, offset: float = 0.0
) -> None:
    x, axis = _places(table[column])
    estimate, low, high = (table[key].to_numpy() for key in ("estimate", "ci_low", "ci_high"))
    if axis:
        bars = {"array": high - estimate, "arrayminus": estimate - low, "width": 0}
        chart.add_scatter(
            x=x + offset,
            y=estimate,
            error_y=bars,
            mode="markers",
            marker={"color": colour, "size": 9},
            name=name,
        )
    else:
        style.add_band(chart, x, low, high, name, colour, showlegend=False)
        style.add_line(chart, x, estimate, name, colour, width=2.5)
    chart.update_layout(xaxis=axis)


def _rows_of(summary: Summary, name: str) -> np.ndarray:
    """A predictor's numbers or level codes."""
    return summary.design.values[summary.posterior.inputs.find(name).factor]


def effects_by_size(summary: Summary) -> list[tuple[str, ...]]:
    """An additive summary's interactions and then its single effects, each by how much it varies over the rows.

    Parameters
    ----------
    summary : Summary
        From `Posterior.summarize`.

    Returns
    -------
    list of tuple of str
        Keys of the summary's `effects`.
    """

    def size(names: tuple[str, ...]) -> tuple[int, float]:
        table = _effects(summary)[names]
        if len(names) > 1:
            return len(names), float(table.loc[table["near_data"], "estimate"].std(ddof=0))
        return 1, float(
            np.interp(_rows_of(summary, names[0]), _places(table["value"])[0], table["estimate"]).std()
        )

    return sorted(summary.effects or (), key=size, reverse=True)


def _show_scale_and_rows(chart: go.Figure, summary: Summary, name: str) -> None:
    """One y scale for all single effects, so that a small one looks small; and marks where the rows lie."""
    singles = pd.concat(table for names, table in _effects(summary).items() if len(names) == 1)
    low, high = singles["ci_low"].min(), singles["ci_high"].max()
    pad, rows = 0.08 * (high - low) or 1.0, _rows_of(summary, name)
    chart.update_layout(yaxis_range=[low - 2 * pad, high + pad])
    style.add_zero_line(chart, "y")
    if ticks := chart.layout.xaxis.ticktext:
        sizes = np.bincount(rows.astype(np.intp), minlength=len(ticks))
        chart.layout.xaxis.ticktext = [
            f"{tick}<br>({size:,})" for tick, size in zip(ticks, sizes, strict=False)
        ]
        return
    marks = np.quantile(rows, np.linspace(0, 1, min(len(rows), _RUG_MARKS)), method="nearest")
    marker = {"symbol": "line-ns-open", "color": style.NEUTRAL, "size": 8, "opacity": 0.6}
    chart.add_scatter(
        x=marks, y=np.full(len(marks), low - pad), mode="markers", marker=marker, hoverinfo="skip"
    )


def effect_chart(summary: Summary, names: tuple[str, ...], group: int = 0, third: int = 0) -> go.Figure:
    """One effect of an additive summary: a curve with its 95% band, curves by level, or a heat map.

    Parameters
    ----------
    summary : Summary
        From `Posterior.summarize`.
    names : tuple of str
        A key of the summary's `effects`.
    group : int, default 0
        The position of its colour in the palette.
    third : int, default 0
        For three predictors, the position of the third one's value to draw.

    Returns
    -------
    Figure
    """
    table = _effects(summary)[names]
    effect = f"Effect on<br>{_subject(summary)}"
    near = table.loc[table["near_data"], "estimate"]
    span = float(np.ptp(near)) if len(near) else 0.0
    size = prose.number(span if span > 1e-9 * summary.design.y.std() else 0.0)
    finding = f"{' × '.join(names)} moves it by up to {size}" + " points" * bool(summary.posterior.link)
    if len(names) == 1:
        chart = style.figure(style.title(names[0]), effect, height=250)
        _curve(chart, table, "value", "", style.colour(group))
        _show_scale_and_rows(chart, summary, names[0])
        return style.entitle(chart.update_layout(showlegend=False, margin_t=10), finding)
    note, scale = "", float(np.abs(table.loc[table["near_data"], "estimate"].to_numpy()).max(initial=1e-300))
    if len(names) == 3:
        value = table["value_3"].unique()[third]
        table = table[table["value_3"] == value]
        written = style.text(value) if isinstance(value, str) else prose.number(value)
        note = f"At {style.text(names[2], 30)} = {written}. "
    by, along = sorted((0, 1), key=lambda j: table.iloc[:, j].dtype.kind == "f")
    if table.iloc[:, by].dtype.kind != "f" and table.iloc[:, by].nunique() <= len(style.PALETTE):
        chart = style.figure(style.title(names[along]), effect, height=320)
        levels = table[table["near_data"] | (table.iloc[:, along].dtype.kind != "f")].groupby(
            table.columns[by], sort=False
        )
        labels, offsets = style.texts((level for level, _ in levels), 24), style.dodge(max(levels.ngroups, 1))
        for k, (_, of_level) in enumerate(levels):
            _curve(chart, of_level, table.columns[along], labels[k], style.colour(k), offsets[k])
        style.add_note(chart, f"{note}A colour for each {style.text(names[by], 30)}")
        return style.entitle(chart, finding)
    (x, x_axis), (y, y_axis) = _places(table["value"]), _places(table["value_2"])
    chart = style.figure(style.title(names[0]), style.title(names[1]), height=380)
    chart.add_heatmap(
        x=x,
        y=y,
        z=table["estimate"].where(table["near_data"]),
        customdata=[
            f"{prose.number(row.ci_low)} to {prose.number(row.ci_high)}" for row in table.itertuples()
        ],
        hovertemplate="Effect %{z:,.3~r} (%{customdata})<extra></extra>",
        hoverongaps=False,
        colorscale=DIVERGING,
        zmin=-scale,
        zmax=scale,
        colorbar={"title": {"text": effect, "side": "right"}, "thickness": 12},
    )
    style.add_note(chart, f"{note}Blank where there are no rows")
    return style.entitle(chart.update_layout(xaxis=x_axis, yaxis={"showgrid": False, **y_axis}), finding)


def slope_chart(summary: Summary, group: int = 0) -> go.Figure:
    """One predictor's slope along another, with its 95% band.

    Parameters
    ----------
    summary : Summary
        From `Posterior.summarize`, with `slope_of` and `along`.
    group : int, default 0
        The position of its colour in the palette.

    Returns
    -------
    Figure
    """
    if summary.slope_curve is None:
        raise InputError("This summary has no varying slope. Give summarize a slope_of and an along.")
    table, name, along = (
        _drawn(summary, summary.slope_curve),
        summary.settings["slope_of"],
        summary.settings["along"],
    )
    chart = style.figure(
        style.title(along), f"Change in {_subject(summary)} for {style.text(name, 24)}", height=320
    )
    _curve(chart, table, "value", "", style.colour(group))
    style.add_zero_line(chart, "y")
    is_clear = table["ci_low"].max() > table["ci_high"].min()
    finding = f"The slope of {name} {'varies' if is_clear else 'does not clearly vary'} with {along}"
    return style.entitle(chart.update_layout(showlegend=False), finding)
