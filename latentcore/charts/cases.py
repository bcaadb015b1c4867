"""Drawing rows that stand for many cases, and outcomes that are yes or no."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from scipy import special

from latentcore import prose
from latentcore.arrays import Bools, Floats, Ints, tally
from latentcore.charts import style
from latentcore.design import Cases
from latentcore.inference.coefficients import t_quantile

# Marks the traces whose points are means.
MEANS = "means"
# In a cloud of this many rows, the eye follows the edges and not the middle.
CROWD = 600
_SMALLEST, _LARGEST = 4, 30
_RATE_BINS, _MOST_RATE_GROUPS, _GROUPS_WITH_SIZES = 8, 12, 3


def show_counts(chart: go.Figure, row_numbers: Ints, counts: Ints | None) -> go.Figure:
    """Give each point from `style.add_points` an area in step with its row's count."""
    if counts is None:
        return chart
    order, largest = np.argsort(row_numbers), int(counts.max())
    for points in chart.select_traces(lambda trace: trace.meta == style.ROWS):
        point_counts = counts[order[np.searchsorted(row_numbers, points.customdata, sorter=order)]]
        points.update(
            marker_size=np.maximum(
                min(_LARGEST, 6 * largest**0.5) * np.sqrt(point_counts / largest), _SMALLEST
            ),
            text=point_counts,
            hovertemplate=points.hovertemplate + "<br>%{text:,} cases",
        )
    style.add_note(chart, f"Area shows cases: up to {largest:,} a row")
    return chart.update_layout(legend_itemsizing="constant")


def distinct_rows(row_numbers: Ints) -> tuple[Ints, Ints | None]:
    """Where rows were repeated for their cases: the position of each row's first, and the counts if any exceed 1."""
    first = np.flatnonzero(np.append(True, row_numbers[1:] != row_numbers[:-1]))
    return first, None if len(first) == len(row_numbers) else np.diff(first, append=len(row_numbers))


def mean_interval(y: Floats, cases: Cases, is_rate: bool = False) -> tuple[float, float, float]:
    """The mean and its 95% interval, allowing for counts, weights and units. A rate's is Wilson's."""
    mass = cases.full_mass
    mean = float(mass @ y / mass.sum())
    shares = mass * (y - mean) / mass.sum()
    if cases.units is not None:
        n, variance = len(np.unique(cases.units)), float(np.sum(np.bincount(cases.units, shares) ** 2))
    else:
        n, variance = cases.n, float(np.sum(shares**2 / (1 if cases.counts is None else cases.counts)))
    if is_rate and 0 <= mean <= 1:
        z = special.ndtri(0.975)
        n_effective = mean * (1 - mean) / variance if variance > 1e-20 and 0 < mean < 1 else n
        extra = z**2 / n_effective
        centre, half = mean + extra / 2, np.sqrt(extra * mean * (1 - mean) + extra**2 / 4)
        return mean, (centre - half) / (1 + extra), (centre + half) / (1 + extra)
    half = t_quantile(0.95, n - 1) * np.sqrt(variance * n / (n - 1)) if n > 1 else np.nan
    return mean, mean - half, mean + half


def _error_bars(intervals: Floats, colour: str) -> dict[str, Any]:
    mean, low, high = intervals.T
    return {"array": high - mean, "arrayminus": mean - low, "width": 0, "thickness": 1.5, "color": colour}


def add_means(
    chart: go.Figure, x: Floats, y: Floats, cases: Cases, name: str, marker: dict[str, Any], is_rate: bool
) -> None:
    """The outcome's mean and its interval at each value of x, or in bins of it."""
    distinct, bins = np.unique(x, return_inverse=True)
    if len(distinct) > _RATE_BINS:
        sizes = tally(bins, cases.counts)
        n_bins = int(np.clip(cases.n // 25, 2, _RATE_BINS))
        bins = np.unique(((np.cumsum(sizes) - sizes / 2) * n_bins // cases.n)[bins], return_inverse=True)[1]
    members = [np.flatnonzero(bins == k) for k in range(bins.max() + 1)]
    intervals = np.array([mean_interval(y[rows], cases.subset(rows), is_rate) for rows in members])
    intervals = intervals.clip(0, 1) if is_rate else intervals
    chart.add_scatter(
        x=np.bincount(bins, cases.full_mass * x) / np.bincount(bins, cases.full_mass),
        y=intervals[:, 0],
        error_y=_error_bars(intervals, marker["color"]),
        mode="markers",
        name=name,
        meta=MEANS,
        showlegend=False,
        marker={**marker, "size": 11},
        customdata=tally(bins, cases.counts),
        hovertemplate=f"{'%{y:.0%}' if is_rate else 'Mean %{y:,.3~r}'} of %{{customdata:,}} {cases.noun}s",
        zorder=3,
    )


def add_rates(
    chart: go.Figure, x: Floats, y: Floats, cases: Cases, name: str, group: int | None, is_share: bool = True
) -> None:
    """A yes/no outcome, or events, as rates. Stacks of 0s and 1s would show nothing."""
    marker = {
        "color": style.NEUTRAL if group is None else style.colour(group),
        "symbol": style.symbol(group or 0),
    }
    add_means(chart, x, y, cases, name, marker, is_rate=is_share)


def calibration(probabilities: Floats, y: Floats, cases: Cases, x_title: str) -> go.Figure:
    """How often rows said yes, against the probability that a model gave them."""
    chart = style.figure(x_title, "Rate of yes", height=340)
    add_rates(chart, probabilities.round(9), y, cases, "Rows", 0)
    rates, ends = chart.data[-1], [probabilities.min(), probabilities.max()]
    style.add_line(chart, ends, ends, "Perfect prediction", style.NEUTRAL, "dash", 2)
    chart.update_layout(xaxis_tickformat=".0%", yaxis_tickformat=".0%")
    return style.entitle(
        chart, f"The rates are within {100 * np.abs(rates.y - rates.x).max():.1f} points of the model's"
    )


def drawn_groups(sizes: Ints, is_telling: Bools, most: int) -> Ints:
    """The `most` largest groups, in their own order, with the telling ones among them."""
    return np.sort(np.lexsort((-sizes, ~is_telling))[:most])


def rate_bars(
    chart: go.Figure,
    is_high: Bools,
    sides: Sequence[str],
    y: Floats,
    cases: Cases,
    codes: Ints | None,
    labels: Sequence[str],
    telling: str = "",
) -> go.Figure:
    """The rate on both `sides` (markup) of a predictor: overall, and in each group of `codes` (-1 for none)."""
    places = np.zeros(len(y), dtype=np.intp) if codes is None else codes + 1
    sizes = tally(places, cases.counts, len(labels) + 1)[1:]
    largest = drawn_groups(sizes, np.array(labels, dtype=str) == telling, _MOST_RATE_GROUPS)
    top = 0.0
    for side, name in enumerate(sides):
        cells = [
            np.flatnonzero((is_high == side) & rows) for rows in (True, *(places == k + 1 for k in largest))
        ]
        subsets = [cases.subset(rows) for rows in cells]
        pairs = zip(cells, subsets, strict=True)
        rates = np.array(
            [mean_interval(y[rows], subset, True) if len(rows) else [np.nan] * 3 for rows, subset in pairs]
        )
        texts = [
            f"<b>{prose.rate(rate)}</b><br>of {subset.n:,}" if subset.n else ""
            for rate, subset in zip(rates[:, 0], subsets, strict=True)
        ]
        shared = {
            "x": np.arange(len(cells)),
            "offsetgroup": str(side),
            "legendgroup": str(side),
        }
        bars = {"marker_color": style.colour(side), "error_y": _error_bars(rates, style.NEUTRAL)}
        chart.add_bar(
            y=rates[:, 0],
            name=name,
            text=texts,
            textposition="none",
            hovertemplate="%{text}",
            **bars,
            **shared,
        )
        labelling = {"mode": "text", "textposition": "top center", "hoverinfo": "skip", "cliponaxis": False}
        if len(largest) > _GROUPS_WITH_SIZES:  # narrow bars leave their sizes to the pointer
            texts = [f"{rate:.0%}" if np.isfinite(rate) else "" for rate in rates[:, 0]]
        chart.add_scatter(
            y=rates[:, 2], text=texts, textfont_size=11, showlegend=False, **labelling, **shared
        )
        top = max(top, np.nanmax(rates[:, 2], initial=0.0))
    chart.update_layout(scattermode="group")
    if len(largest):
        chart.add_vline(0.5, line={"color": style.NEUTRAL, "width": 1, "dash": "dot"})
    if len(largest) < len(labels):
        style.add_note(chart, f"The {len(largest)} largest of {len(labels)} groups")
    return chart.update_layout(
        xaxis=style.labelled_axis(["All rows", *(labels[group] for group in largest)], 20),
        # Room for the labels, but no tick above 100%.
        yaxis={
            "tickformat": ".0%",
            "range": [0, 1.25 * top],
            "tickvals": np.linspace(0, 1, 6) if top > 0.6 else None,
        },
    )
