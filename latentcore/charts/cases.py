"""Drawing rows that stand for many cases, and outcomes that are yes or no."""

import numpy as np
import plotly.graph_objects as go

from latentcore.arrays import Floats, Ints, tally
from latentcore.charts import style
from latentcore.design import Cases

_SMALLEST, _LARGEST = 4, 30
_RATE_BINS = 8


def show_counts(chart: go.Figure, row_numbers: Ints, counts: Ints | None) -> go.Figure:
    """Give each point from `style.add_points` an area in step with its row's count."""
    if counts is None:
        return chart
    order, largest = np.argsort(row_numbers), int(counts.max())
    for points in chart.select_traces(lambda trace: trace.meta == style.ROWS):
        own = counts[order[np.searchsorted(row_numbers, points.customdata, sorter=order)]]
        points.update(
            marker_size=np.maximum(min(_LARGEST, 6 * largest**0.5) * np.sqrt(own / largest), _SMALLEST),
            text=own,
            hovertemplate=points.hovertemplate + "<br>%{text:,} cases",
        )
    style.add_note(chart, f"Area shows cases: up to {largest:,} a row")
    return chart.update_layout(legend_itemsizing="constant")


def distinct_rows(row_numbers: Ints) -> tuple[Ints, Ints | None]:
    """Where rows were repeated for their cases: the position of each row's first, and the counts if any exceed 1."""
    first = np.flatnonzero(np.append(True, row_numbers[1:] != row_numbers[:-1]))
    return first, None if len(first) == len(row_numbers) else np.diff(first, append=len(row_numbers))


def add_rates(chart: go.Figure, x: Floats, y: Floats, cases: Cases, name: str, group: int) -> None:
    """The mean of a yes/no outcome at each value of x, or in bins of it. Stacks of 0s and 1s would show nothing."""
    distinct, bins = np.unique(x, return_inverse=True)
    if len(distinct) > _RATE_BINS:
        sizes = tally(bins, cases.counts)
        n_bins = int(np.clip(cases.n // 25, 2, _RATE_BINS))
        bins = np.unique(((np.cumsum(sizes) - sizes / 2) * n_bins // cases.n)[bins], return_inverse=True)[1]
    mass = np.ones(len(x)) if cases.mass is None else cases.mass
    centres, rates = (np.bincount(bins, mass * values) / np.bincount(bins, mass) for values in (x, y))
    chart.add_scatter(
        x=centres,
        y=rates,
        mode="markers",
        name=name,
        showlegend=False,
        marker={"color": style.colour(group), "symbol": style.symbol(group), "size": 11},
        customdata=tally(bins, cases.counts),
        hovertemplate=f"%{{y:.0%}} of %{{customdata:,}} {cases.noun}s",
    )
