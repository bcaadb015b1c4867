"""A column's values in a few counts, for a histogram or a bar chart."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import Floats, Ints, tally
from latentcore.columns import as_levels, as_numbers, is_quantity
from latentcore.prose import level_label

_BARS = 24


@dataclass(frozen=True, eq=False)
class Distribution:
    """Counts between `edges` for a quantity with many values; otherwise counts of `labels`."""

    counts: Ints
    edges: Floats | None
    labels: list[str]
    summary: str


def _range_summary(column: pd.Series, values: Floats, cases: Ints | None) -> str:
    if column.dtype.kind == "M":
        return f"{level_label(column.min())} to {level_label(column.max())}"
    low, middle, high = (
        level_label(value) if value.is_integer() and abs(value) < 1e4 else prose.number(value, 4)
        for value in (
            np.quantile(values, [0, 0.5, 1])
            if cases is None
            else np.quantile(values, [0, 0.5, 1], weights=cases, method="inverted_cdf")
        )
    )
    return f"{low} to {high}, median {middle}"


def distribution(column: pd.Series, cases: Ints | None = None) -> Distribution:
    """Count a column's values in bins, or by level. `cases` is the number that each row stands for."""
    if cases is not None:
        column, cases = column[cases > 0], cases[cases > 0]
    summary = None
    if is_quantity(column):
        values = as_numbers(column)
        is_known = np.isfinite(values)
        values, weights = values[is_known], None if cases is None else cases[is_known]
        summary = _range_summary(column, values, weights) if len(values) else ""
        if len(pd.unique(values[:10_000])) > _BARS or len(pd.unique(values)) > _BARS:
            edges = np.linspace(values.min(), values.max(), _BARS + 1)
            return Distribution(np.histogram(values, edges, weights=weights)[0], edges, [], summary)
    codes, labels = as_levels(column)
    counts = tally(codes + 1, cases, len(labels) + 1)[1:]
    if summary is not None:
        return Distribution(counts, None, labels, summary)
    order = np.argsort(-counts, kind="stable")
    common = [
        f"{label} ({prose.percent(counts[j] / counts.sum())})"
        for j, label in zip(order, prose.shorten_apart((labels[j] for j in order[:3]), 24), strict=False)
    ]
    shown, rest = order[:_BARS], order[_BARS:]
    bars, names = counts[shown], [labels[j] for j in shown]
    if len(rest):
        bars, names = np.append(bars, counts[rest].sum()), [*names, f"({len(rest):,} more)"]
    if len(labels) > len(common):
        common.append("…")
    return Distribution(bars, None, names, ", ".join(common))
