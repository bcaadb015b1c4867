"""Several fits' coefficients side by side, with their intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from latentcore.charts import style
from latentcore.design import Design

_MOST_TERMS = 16


@dataclass(frozen=True, eq=False)
class Series:
    """A coefficient table. `name` is markup. Without a `group`, it is drawn in grey, as the reference."""

    name: str
    table: pd.DataFrame
    group: int | None = None
    reversed_terms: Sequence[str] = ()


def _marker(series: Series) -> dict[str, object]:
    if series.group is None:
        return {"color": style.NEUTRAL, "symbol": "line-ns-open", "size": 10, "line": {"width": 3}}
    return {"color": style.colour(series.group), "symbol": style.symbol(series.group), "size": 9}


def forest_plot(
    design: Design, series: Sequence[Series], interest: pd.Series, finding: str = "{}", scale: str = ""
) -> go.Figure:
    """Draw the coefficients of several fits with their intervals, a row for each term.

    `interest` ranks the terms to draw. Several share an axis by being scaled to their column's spread.
    `finding` is the title, with {} for the term of most interest. `scale` names that of a yes/no model.
    """
    terms = [name for name in design.names if name in interest.fillna(0.0).nlargest(_MOST_TERMS).index]
    columns = design.x[:, [design.names.index(term) for term in terms]]
    is_flag = ((columns == 0) | (columns == 1)).all(axis=0)
    unit = np.where(is_flag | (len(terms) == 1), 1.0, columns.std(axis=0))
    if len(terms) == 1:
        step = "one unit"
    elif is_flag.any():
        step = "one standard deviation (or from no to yes)"
    else:
        step = "one standard deviation"
    height = 170 + 10 * len(series) + len(terms) * (14 + 12 * len(series))
    outcome = f"{scale} of " * bool(scale) + style.title(design.outcome)
    chart = style.figure(f"Change in {outcome}<br>for {step}", height=height)
    rings: list[tuple[float, float]] = []
    for offset, fit in zip(style.dodge(len(series)), series, strict=True):
        values = fit.table.reindex(terms)[["estimate", "ci_low", "ci_high"]].to_numpy()
        estimate, low, high = values.T * unit
        position, marker = np.arange(len(terms)) + offset, _marker(fit)
        chart.add_scatter(
            x=estimate,
            y=position,
            mode="markers",
            name=fit.name,
            marker=marker,
            error_x={
                "array": high - estimate,
                "arrayminus": estimate - low,
                "width": 0,
                "color": marker["color"],
            },
            customdata=values,
            hovertemplate="%{customdata[0]:,.3~r} (%{customdata[1]:,.3~r} to %{customdata[2]:,.3~r}) a unit",
        )
        rings += [(estimate[j], position[j]) for j, term in enumerate(terms) if term in fit.reversed_terms]
    if rings:
        ring = {"symbol": "circle-open", "size": 19, "color": style.NEUTRAL, "line": {"width": 1.5}}
        x, y = zip(*rings, strict=True)
        chart.add_scatter(x=x, y=y, mode="markers", marker=ring, name="Sign reversed", hoverinfo="skip")
    if len(terms) < len(interest):
        style.add_note(chart, f"The {len(terms)} most telling of {len(interest)} terms")
    style.add_zero_line(chart)
    stripe = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "layer": "below", "line": {"width": 0}}
    fill = style.translucent(style.NEUTRAL, 0.08)
    stripes = [
        {**stripe, "y0": row - 0.5, "y1": row + 0.5, "fillcolor": fill} for row in range(1, len(terms), 2)
    ]
    chart.update_layout(
        yaxis=style.rows_axis(terms, 32), xaxis_rangemode="tozero", shapes=stripes, showlegend=True
    )
    return style.entitle(chart, finding.format(interest.fillna(0.0).idxmax() if len(interest) else "nothing"))
