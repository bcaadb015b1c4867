"""The distribution of one column.

Examples
--------
>>> import latentcore as lc
>>> lc.charts.columns.distribution_chart(lc.load_sample("penguins")["species"]).data[0].y.max().item()
152
"""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from latentcore.arrays import Ints
from latentcore.charts import style
from latentcore.columns.distribution import distribution


def distribution_chart(column: pd.Series, counts: Ints | None = None) -> go.Figure:
    """A histogram of a quantity, or a bar for each level.

    Parameters
    ----------
    column : Series
        Numbers, dates or levels.
    counts : array of int, optional
        The cases in each row.

    Returns
    -------
    Figure
    """
    spread = distribution(column, counts)
    chart = style.figure(style.title(column.name), "Rows" if counts is None else "Cases", height=300)
    bars = {"y": spread.counts, "marker_color": style.colour(0)}
    if spread.edges is None:
        labels = style.texts(spread.labels, 60)
        template = "%{customdata}: %{y:,}<extra></extra>"
        chart.add_bar(x=np.arange(len(labels)), customdata=labels, hovertemplate=template, **bars)
        chart.update_layout(xaxis=style.labelled_axis(spread.labels, 20))
    else:
        centres = spread.edges[:-1] / 2 + spread.edges[1:] / 2
        x = pd.to_datetime(centres, unit="D") if column.dtype.kind == "M" else centres
        chart.add_bar(x=x, hovertemplate="Near %{x}: %{y:,}<extra></extra>", **bars)
        chart.update_layout(bargap=0.04)
    return style.entitle(chart, f"{column.name}: {spread.summary}")
