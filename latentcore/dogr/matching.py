"""Which recorded column, if any, the groups turn out to be."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from latentcore.arrays import Ints, sample_positions
from latentcore.columns import as_groups, column_names, get_column, glance_at, is_quantity
from latentcore.design import Design
from latentcore.errors import InputError

_ROWS, _MOST_LEVELS = 5_000, 20
# Knowing the column must prevent this share of the mistakes made by always guessing the largest group.
_LEAST_FEWER_MISTAKES = 0.6
_BONUS_FOR_LABELS = 0.05


@dataclass(frozen=True)
class Match:
    """A column that the groups line up with. `agreement` is the share of rows whose group it tells."""

    column: str
    agreement: float


def matching_column(data: pd.DataFrame, design: Design, labels: Ints) -> Match | None:
    """The column outside the model that best tells the groups `labels` (n,), if any does so well enough."""
    sample = sample_positions(len(labels), _ROWS)
    rows, labels, apart = (
        data.iloc[design.rows[sample]],
        labels[sample],
        [*design.formula.columns, *design.cases.roles.bookkeeping],
    )
    by_guessing = np.bincount(labels).max() / len(labels)
    best, best_merit = None, _LEAST_FEWER_MISTAKES
    for name in column_names(data):
        try:
            column = get_column(rows, name)
        except InputError:  # a repeated name, which the fit did not need
            continue
        if name in apart or not glance_at(column).is_usable:
            continue
        codes, levels = as_groups(column, n_bins=8)
        if len(levels) > min(_MOST_LEVELS, len(labels) / 5):
            continue
        table = np.zeros((len(levels) + 1, labels.max() + 1))
        np.add.at(table, (codes, labels), 1)
        agreement = table.max(axis=1).sum() / len(labels)
        merit = (agreement - by_guessing) / max(1 - by_guessing, 1e-9)
        if (
            merit >= _LEAST_FEWER_MISTAKES
            and (merit := merit + (0 if is_quantity(column) else _BONUS_FOR_LABELS)) > best_merit
        ):
            best, best_merit = Match(name, float(agreement)), merit
    return best
