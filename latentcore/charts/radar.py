"""Groups' profiles: each one's mean of several columns, around a circle."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from latentcore import prose
from latentcore.arrays import Floats
from latentcore.charts import style
from latentcore.charts.partial import drawable_terms
from latentcore.columns import as_numbers
from latentcore.design import Design

SCALINGS = {"standard": "Standard deviations from the overall mean", "largest": "Share of the largest mean"}
_MOST_AXES, _LEAST_AXES = 8, 3
# A column on which the groups lie closer than this, beside the one that separates them most, is left out.
_LEAST_SEPARATION = 0.25
_GRID = dict.fromkeys(("gridcolor", "linecolor"), style.translucent(style.NEUTRAL, 0.3))


def model_columns(design: Design, extra: pd.DataFrame | None, suffix: str = "") -> dict[str, Floats]:
    """The model's terms and outcome, and the `extra` numeric columns of the data, on the rows used."""
    columns = {term: design.x[:, design.names.index(term)] for term in drawable_terms(design)}
    columns[design.outcome] = design.y
    for name, column in () if extra is None else extra.items():
        columns[f"{name}{suffix}"] = as_numbers(column)[design.rows]
    return columns


@dataclass(frozen=True)
class Profiles:
    """A row a group: its `means`, and its `scores` in standard deviations from the overall mean."""

    means: pd.DataFrame
    scores: pd.DataFrame

    @classmethod
    def of(cls, columns: Mapping[str, Floats], shares: Floats) -> "Profiles":
        """The profiles on the columns that separate the groups most. `shares` (rows, groups) splits each row's mass."""
        means, scores = {}, {}
        for name, values in columns.items():
            known = np.isfinite(values)
            values, masses = values[known], shares[known]
            if (totals := masses.sum(axis=0)).all():
                means[name], mass = values @ masses / totals, masses.sum(axis=1)
                centre = np.average(values, weights=mass)
                spread = np.sqrt(np.average((values - centre) ** 2, weights=mass))
                scores[name] = (means[name] - centre) / spread if np.ptp(values) else np.zeros(len(totals))
        table = pd.DataFrame(scores)
        separation = (table.max() - table.min()).sort_values(ascending=False, kind="stable")
        n_axes = np.clip(
            (separation >= _LEAST_SEPARATION * separation.iloc[0]).sum(), _LEAST_AXES, _MOST_AXES
        )
        chosen = table.columns[table.columns.isin(separation.index[:n_axes])]
        return cls(pd.DataFrame(means)[chosen], table[chosen])

    def over_largest(self) -> pd.DataFrame:
        """Each mean as a share of the largest. An axis with a negative mean runs from the lowest to the highest."""
        low, high = self.means.min(), self.means.max()
        origin = (low - 0.25 * (high - low)).where(low < -1e-9 * high.abs(), 0.0)
        return ((self.means - origin) / (high - origin).replace(0.0, np.nan)).fillna(1.0)


def _radial_axis(scores: pd.DataFrame) -> dict[str, object]:
    low, high = min(scores.min(axis=None), -0.1), max(scores.max(axis=None), 0.1)
    step = next((step for step in (0.1, 0.25, 0.5, 1, 2, 5) if high - low < 5 * step), 10)
    ticks = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
    return {
        "range": [low - 0.3 * (high - low), high + 0.08 * (high - low)],
        "tickvals": ticks,
        "ticktext": [f"{tick:+g} sd" if tick else "average" for tick in ticks],
        "tickfont": {"size": 11, "color": style.NEUTRAL},
        "angle": 90 + 180 / scores.shape[1],  # between two spokes
        "tickangle": 90 + 180 / scores.shape[1],
    }


def radar_chart(
    profiles: Profiles, names: Sequence[str], groups: Sequence[int], scaling: str = "standard"
) -> go.Figure:
    """Draw each profile around a circle.

    `names` (markup) and `groups` (for colour) are for each row of the profiles. Under three axes, bars are drawn.
    """
    is_standard = scaling == "standard"
    radii = profiles.scores if is_standard else profiles.over_largest()
    n_axes, chart = radii.shape[1], style.figure(height=style.HEIGHT)
    widest = (profiles.scores.max() - profiles.scores.min()).idxmax().removesuffix(" (not fitted)")
    style.entitle(
        chart, f"The groups differ most in {prose.name(widest)}" if len(names) > 1 else "There is one group"
    )
    around = np.array([*range(n_axes), 0])
    for k, (name, group) in enumerate(zip(names, groups, strict=True)):
        hover = np.array(
            [f"{style.text(axis)}: {prose.number(mean, 4)}" for axis, mean in profiles.means.iloc[k].items()]
        )
        shared, colour = {"name": name, "hovertemplate": "%{customdata}"}, style.colour(group)
        if n_axes < _LEAST_AXES:
            chart.add_bar(
                x=np.arange(n_axes), y=radii.iloc[k], customdata=hover, marker_color=colour, **shared
            )
            continue
        chart.add_scatterpolar(
            r=radii.iloc[k, around],
            theta=around * 360 / n_axes,
            customdata=hover[around],
            fill="toself",
            fillcolor=style.translucent(colour, 0.1),
            line={"color": colour, "width": 2.5},
            marker={"symbol": style.symbol(group), "size": 8},
            **shared,
        )
    if n_axes < _LEAST_AXES:
        return chart.update_layout(
            xaxis=style.labelled_axis(list(radii)), yaxis_title_text=style.folded(SCALINGS[scaling], 24)
        )
    if is_standard:
        ring = {"color": style.NEUTRAL, "dash": "dash", "width": 1.5}
        chart.add_scatterpolar(
            r=np.zeros(73),
            theta=np.arange(73) * 5,
            mode="lines",
            line=ring,
            name="Average of all rows",
            hoverinfo="skip",
        )
    radial = _radial_axis(radii) if is_standard else {"range": [0, 1.05], "showticklabels": False}
    labels = [
        style.folded(axis.replace(" (not fitted)", "<br>(not fitted)"), 16) for axis in style.texts(radii, 48)
    ]
    return chart.update_layout(
        margin={"l": 95, "r": 95, "t": chart.layout.margin.t + 10, "b": 40},
        legend={"yref": "paper", "y": -0.18, "yanchor": "top"},
        polar={
            "bgcolor": "rgba(0,0,0,0)",
            "radialaxis": {"showline": False, "ticks": "", **radial, **_GRID},
            "angularaxis": {
                "tickvals": np.arange(n_axes) * 360 / n_axes,
                "ticktext": labels,
                "rotation": 90,
                **_GRID,
            },
        },
    )
