"""Drawing rows that stand for many cases, and outcomes that are yes or no."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from latentcore import prose
from latentcore.arrays import Bools, Floats, Ints, tally
from latentcore.charts import style
from latentcore.design import Cases

_SMALLEST, _LARGEST = 4, 30
_RATE_BINS, _MOST_RATE_GROUPS = 8, 12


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


def add_rates(chart: go.Figure, x: Floats, y: Floats, cases: Cases, name: str, group: int | None) -> None:
    """The mean of a yes/no outcome at each value of x, or in bins of it. Stacks of 0s and 1s would show nothing."""
    distinct, bins = np.unique(x, return_inverse=True)
    if len(distinct) > _RATE_BINS:
        sizes = tally(bins, cases.counts)
        n_bins = int(np.clip(cases.n // 25, 2, _RATE_BINS))
        bins = np.unique(((np.cumsum(sizes) - sizes / 2) * n_bins // cases.n)[bins], return_inverse=True)[1]
    mass = cases.full_mass
    centres, rates = (np.bincount(bins, mass * values) / np.bincount(bins, mass) for values in (x, y))
    chart.add_scatter(
        x=centres,
        y=rates,
        mode="markers",
        name=name,
        showlegend=False,
        marker={
            "color": style.NEUTRAL if group is None else style.colour(group),
            "symbol": style.symbol(group or 0),
            "size": 11,
        },
        customdata=tally(bins, cases.counts),
        hovertemplate=f"%{{y:.0%}} of %{{customdata:,}} {cases.noun}s",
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
    mass = cases.full_mass
    for side, name in enumerate(sides):
        by_group = (
            np.bincount(places, (is_high == side) * weights, len(labels) + 1)
            for weights in (1 if cases.counts is None else cases.counts, mass, mass * y)
        )
        counts, totals, hits = (np.append(sums.sum(), sums[1:][largest]) for sums in by_group)
        rates = hits / np.where(counts, totals, np.nan)
        chart.add_bar(
            y=rates,
            name=name,
            marker_color=style.colour(side),
            text=[
                f"<b>{prose.rate(rate)}</b><br>of {count:,.0f}" if count else ""
                for rate, count in zip(rates, counts, strict=True)
            ],
            textposition="outside",
            cliponaxis=False,
            hovertemplate="%{text}",
        )
    if len(largest):
        chart.add_vline(0.5, line={"color": style.NEUTRAL, "width": 1, "dash": "dot"})
    if len(largest) < len(labels):
        style.add_note(chart, f"The {len(largest)} largest of {len(labels)} groups")
    top = max(np.nanmax(trace.y) for trace in chart.data)
    return chart.update_layout(
        xaxis=style.labelled_axis(["All rows", *(labels[group] for group in largest)], 20),
        # Room for the labels, but no tick above 100%.
        yaxis={
            "tickformat": ".0%",
            "range": [0, 1.25 * top],
            "tickvals": np.linspace(0, 1, 6) if top > 0.6 else None,
        },
    )
