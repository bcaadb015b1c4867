"""Charts of grouping schemes.

Examples
--------
>>> import latentcore as lc
>>> sprays = lc.load_sample("insect_sprays")
>>> result = lc.select_schemes(["count ~ 1", "count ~ group"], sprays, effect_factor="spray")
>>> lc.charts.slgf.model_chart(result, result.estimates()).layout.yaxis.title.text
'count'
"""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from latentcore import prose
from latentcore.arrays import Floats, Ints
from latentcore.charts import style
from latentcore.charts.cases import distinct_rows, show_counts
from latentcore.design.formula import Factor
from latentcore.result import Result
from latentcore.slgf import ModelEstimates, SchemeResult
from latentcore.slgf.schemes import Grouping

_MOST_BARS = 8


def _brief(grouping: Grouping | None, labels: Iterable[str], limit: int = 18) -> list[str]:
    return grouping.brief(labels, limit) if grouping else list(labels)


def _predict(model: ModelEstimates, rows: Ints, axis: Factor, at: np.ndarray) -> Floats:
    """The fit along `axis` for the typical one of `rows`: other numbers at their mean, categories at their mode."""
    design = model.design
    values = {}
    for factor, value in design.values.items():
        typical = np.bincount(value[rows]).argmax() if factor in design.encoder.levels else value[rows].mean()
        values[factor] = np.full(len(at), typical)
        if factor.columns == axis.columns:
            known = rows[np.argsort(design.values[axis][rows])]
            values[factor] = at if factor is axis else np.interp(at, design.values[axis][known], value[known])
    return design.encoder.fill(values, len(at)) @ model.coefficients["estimate"].to_numpy()


def _add_rows(
    chart: go.Figure,
    result: SchemeResult,
    model: ModelEstimates,
    x: Floats,
    y: Floats,
    shown: Ints,
    hues: Ints,
    labels: list[str],
) -> None:
    """Draw the rows, with a legend for the effect and variance groups.

    `x` and `y` are of the rows `shown`. `hues` index `labels`, and an open marker is the noisier group.
    """
    is_open = model.in_second_variance_group[shown] == bool(model.variances.argmax())
    is_open &= len(model.variances) > 1
    numbers = result.study.row_numbers[shown]
    for hue, label in enumerate(labels):
        has_hue = hues[shown] == hue
        marker = {
            "color": style.colour(hue),
            "size": 8,
            "symbol": np.where(is_open[has_hue], "circle-open", "circle"),
        }
        style.add_points(
            chart, x[has_hue], y[has_hue], numbers[has_hue], style.text(label), marker, showlegend=False
        )
        if len(labels) > 1:
            key = {"color": style.colour(hue), "symbol": "square", "size": 11}
            chart.add_scatter(x=[None], y=[None], mode="markers", marker=key, name=style.text(label, 50))
    for label, variance in model.variances.items() if len(model.variances) > 1 else ():
        key = {
            "color": style.NEUTRAL,
            "symbol": "circle-open" if label == model.variances.idxmax() else "circle",
            "size": 9,
        }
        (levels,) = _brief(result.study.variances, [label])
        name = f"Spread {style.text(levels, 40)}: sd {prose.number(np.sqrt(variance))}"
        chart.add_scatter(x=[None], y=[None], mode="markers", marker=key, name=name)


def _what_differs(result: SchemeResult, model: ModelEstimates) -> str:
    n_effects, has_spreads = len(model.effect_groups), len(model.variances) > 1
    aspects = ["effect"] * (n_effects > 1) + ["spread"] * has_spreads
    if (n_effects > 1 and not result.claims["effects"]) or (has_spreads and not result.claims["spread"]):
        return "A model whose split is not shown to be real"
    if aspects:
        return f"The levels form {max(n_effects, 2)} groups, in {' and '.join(aspects)}"
    return "Each level has an effect of its own" if result.claims["effects"] else "No level clearly differs"


def model_chart(result: SchemeResult, model: ModelEstimates) -> go.Figure:
    """The data with one model's fit: against a covariate or second factor if it has one, else by level.

    Parameters
    ----------
    result : SchemeResult
        From `select_schemes`.
    model : ModelEstimates
        From `result.estimates(i)`.

    Returns
    -------
    Figure
    """
    study, design = result.study, model.design
    grouping = study.effects or study.variances
    level = grouping.codes if grouping else np.zeros(len(study.y), dtype=np.intp)
    names = grouping.levels if grouping else ["all rows"]
    reserved = {*(grouping.columns if grouping else ()), *(candidate.latent for candidate in study.models)}
    others = [factor for factor in design.encoder.factors if not reserved.intersection(factor.columns)]
    axis = min(others, key=lambda factor: factor in design.encoder.levels, default=None)
    adjusted = "<br>(other terms adjusted for)" if len({factor.columns for factor in others}) > 1 else ""
    x_title = axis.label if axis else grouping.name if grouping else ""
    chart = style.figure(style.title(x_title), style.title(study.outcome) + adjusted, height=360)
    first, counts = distinct_rows(study.row_numbers)
    shown = first[style.thinned(chart, len(first))]
    hues, labels = (
        model.effect_group,
        [f"Effect {group}" for group in _brief(grouping, model.effect_groups)],
    )
    if len(labels) == 1 and axis is not None and len(names) <= 6:
        hues, labels = level, prose.shorten_apart(names, 28)
    x, y = np.empty(len(shown)), study.y[shown]
    for code in np.unique(level[shown]):
        in_level = level[shown] == code
        rows = shown[in_level]
        colour = style.colour(int(hues[rows[0]]))
        if axis is None:
            x[in_level] = style.jitter(np.full(len(rows), float(code)))
            grid, line = code + np.array([-0.33, 0.33]), np.full(2, model.fitted[rows].mean())
            spread = 1.96 * np.sqrt(
                model.variances.to_numpy()[model.in_second_variance_group[rows].astype(int)].mean()
            )
            style.add_band(chart, grid, line - spread, line + spread, "", colour, showlegend=False)
        else:
            values = design.values[axis][rows]
            is_category = axis in design.encoder.levels
            x[in_level] = values + style.dodge(len(names))[code] / 2 if is_category else values
            y[in_level] += _predict(model, rows, axis, values) - model.fitted[rows]
            grid = np.unique(values) if is_category else np.linspace(values.min(), values.max(), 40)
            line = _predict(model, rows, axis, grid)
        style.add_line(chart, grid, line, style.text(names[code]), colour, width=2.5, showlegend=False)
    _add_rows(chart, result, model, x, y, shown, hues, labels)
    show_counts(chart, study.row_numbers[first], counts)
    if axis is None:
        style.add_note(chart, "Lines are means; shading should hold 95% of rows")
    if axis is None or axis in design.encoder.levels:
        chart.update_layout(xaxis=style.labelled_axis(design.encoder.levels[axis] if axis else names, 20))
    chart.update_layout(showlegend=True, legend_itemclick=False, legend_itemdoubleclick=False)
    return style.entitle(chart, _what_differs(result, model))


def _probability_bars(labels: list[str], table: pd.DataFrame) -> go.Figure:
    top = table.head(_MOST_BARS)
    chart = style.figure("Probability", height=150 + 32 * len(top))
    position = np.arange(len(top))
    hover = {
        "customdata": [style.text(label, 200) for label in labels[: len(top)]],
        "hovertemplate": "%{customdata}: %{x:.1%}",
    }
    chart.add_bar(
        x=top["probability"],
        y=position,
        orientation="h",
        name="Given the data",
        marker_color=style.colour(0),
        **hover,
    )
    tick = {"symbol": "line-ns-open", "size": 16, "color": style.colour(5), "line": {"width": 2}}
    chart.add_scatter(
        x=top["prior"], y=position, mode="markers", name="Before seeing the data", marker=tick, **hover
    )
    if len(table) > len(top):
        style.add_note(chart, f"The likeliest {len(top)} of {len(table):,}")
    chart.update_layout(
        yaxis=style.rows_axis(labels[: len(top)], 40), xaxis={"range": [0, 1.02], "tickformat": ".0%"}
    )
    return style.entitle(chart, f"“{labels[0]}” leads, at {prose.percent(top['probability'].iloc[0])}")


def scheme_bars(result: SchemeResult, what: str) -> go.Figure:
    """The likeliest splits of the levels.

    Parameters
    ----------
    result : SchemeResult
        From `select_schemes`.
    what : str
        "effect" or "spread".

    Returns
    -------
    Figure
    """
    study = result.study
    schemes, grouping = (
        (result.effect_schemes, study.effects)
        if what == "effect"
        else (result.variance_schemes, study.variances)
    )
    labels = [label or "No grouping" for label in _brief(grouping, schemes.iloc[:_MOST_BARS, 0], 12)]
    return _probability_bars(labels, schemes)


def class_bars(result: SchemeResult) -> go.Figure:
    """The probability of each kind of model, beside its prior.

    Parameters
    ----------
    result : SchemeResult
        From `select_schemes`.

    Returns
    -------
    Figure
    """
    classes = result.classes
    rights = classes["model"].str.rpartition("~")[2].str.strip()
    return _probability_bars(
        list("~ " + rights + np.where(classes["variances"] == "equal", "", ", two spreads")), classes
    )


def sharing_chart(sharing: pd.DataFrame, what: str) -> go.Figure:
    """The probability that two levels are alike, with those that belong together side by side.

    Parameters
    ----------
    sharing : DataFrame
        A result's `effect_sharing` or `variance_sharing`.
    what : str
        "effect" or "spread".

    Returns
    -------
    Figure
    """
    values = sharing.to_numpy()
    order = np.argsort((values > 0.5).argmax(axis=0), kind="stable")
    values, levels = values[np.ix_(order, order)], list(sharing.index[order])
    chart = style.heat_map(values, levels, levels, np.char.mod("%.0f%%", 100 * values), f"Same {what}")
    pairs = values[np.triu_indices(len(values), 1)]
    return style.entitle(chart, f"{np.sum(pairs > 0.5):,} of {len(pairs):,} pairs likely share their {what}")


def main_charts(result: Result) -> Iterator[tuple[str, go.Figure]]:
    """For `gallery.main_charts`."""
    match result:
        case SchemeResult():
            yield "The model that the findings tell", model_chart(result, result.estimates(result.told_model))
            for what, table in (("effect", result.effect_sharing), ("spread", result.variance_sharing)):
                if table is not None:
                    yield (
                        f"The probability that two levels have the same {what}",
                        sharing_chart(table, what),
                    )
            yield "Kinds of model", class_bars(result)
