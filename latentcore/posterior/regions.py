"""Where a summary is taken: all rows, some of them, or locations generated to resemble them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import Floats, Ints, sample_positions
from latentcore.design import Design
from latentcore.design.derive import rows_where
from latentcore.design.encoder import Values
from latentcore.errors import InputError, check_count
from latentcore.posterior.inputs import Inputs, take
from latentcore.posterior.projection import Target
from latentcore.posterior.stage import FirstStage

N_GENERATED = 1_000
_LEAST_ROWS_TO_GENERATE = 3


@dataclass(frozen=True, eq=False)
class Region:
    """The draws and predictors at which a summary is taken.

    `rows` are the design's rows in it, even where the target is at generated locations.
    """

    target: Target
    values: Values
    rows: Ints
    warnings: list[str]

    def matrix(self, design: Design) -> Floats:
        return design.encoder.fill(self.values, len(self.target.mean))


def target_at(design: Design, stage: FirstStage, f: Floats, rows: Ints) -> Target:
    """The score behind a yes or no is never seen, so φγ is then its expectation, as at generated locations."""
    return Target.of(f, None if stage.link else design.y[rows], stage.sigma)


def chosen_rows(design: Design, data: pd.DataFrame, rows: Any) -> Ints:
    """Positions in the design, from a condition, a boolean mask over the data, or index labels."""
    if isinstance(rows, str):
        return np.flatnonzero(rows_where(data, rows)[design.rows])
    given = rows if isinstance(rows, pd.Series) else pd.Series(np.ravel(rows))
    if given.dtype.kind != "b":
        if not given.isin(data.index).all():
            raise InputError(
                "rows must be a condition, a True/False value for each row, or labels from the index."
            )
        return np.flatnonzero(design.index.isin(given))
    if (
        isinstance(rows, pd.Series)
        and data.index.is_unique
        and not rows.index.equals(data.index)
        and rows.index.is_unique
    ):
        if not rows.index.isin(data.index).all():
            raise InputError(
                "rows is a mask whose index is not the data's. Build it from the table that was fitted."
            )
        given = rows.reindex(data.index, fill_value=False)
    if len(given) not in (len(data), len(design.y)):
        raise InputError(
            f"rows has {len(given):,} values, but the data has {len(data):,} rows. Give one for each."
        )
    mask = given.to_numpy(dtype=bool, na_value=False)
    return np.flatnonzero(mask[design.rows] if len(given) == len(data) else mask)


def nearest_rows(design: Design, inputs: Inputs, number: int, n_neighbours: int | None) -> Ints:
    """The rows closest to row `number` (counted from 1), which comes first."""
    centre = np.flatnonzero(design.row_numbers == check_count("around", number))[:1]
    if not len(centre):
        raise InputError(
            f"Row {number:,} is not among the rows used: it is incomplete, filtered out or past the end."
        )
    n_rows = len(design.y)
    size = (
        max(30, 4 * len(design.columns), min(n_rows // 10, 500))
        if n_neighbours is None
        else check_count("n_neighbours", n_neighbours)
    )
    distances = np.zeros(n_rows)
    for variable in inputs.variables:
        values = design.values[variable.factor]
        distances += (
            values != values[centre] if variable.levels else ((values - values[centre]) / variable.scale) ** 2
        )
    distances[centre] = -1.0
    return np.argsort(distances, kind="stable")[:size]


def _generate(design: Design, rows: Ints, around_first: bool, seed: int) -> Values:
    """Numbers from a Gaussian with the rows' covariance, and categories from random ones among the rows."""
    rng = np.random.default_rng([seed, 4])
    values = dict(take(design.values, rng.choice(rows, N_GENERATED)))
    numeric = [factor for factor in values if factor not in design.encoder.levels]
    if numeric:
        observed = np.column_stack([design.values[factor][rows] for factor in numeric])
        deviations = (observed - observed.mean(axis=0)) / np.sqrt(len(rows) - 1)
        scale = np.linalg.norm(deviations, axis=0) + 1e-300
        root = np.linalg.qr(deviations / scale, mode="r")
        if len(rows) < 3 * len(numeric):  # too few rows to trust their correlations
            root = np.vstack([root, np.eye(len(numeric))]) / np.sqrt(2)
        drawn = (observed[0] if around_first else observed.mean(axis=0)) + rng.normal(
            size=(N_GENERATED, len(root))
        ) @ root * scale
        for factor, column in zip(numeric, drawn.T, strict=True):
            values[factor] = column.clip(design.values[factor].min(), design.values[factor].max())
    return values


def local_region(
    design: Design, stage: FirstStage, rows: Ints, generated: bool, around_first: bool, seed: int
) -> Region:
    """The region of some `rows`: at those rows, or at locations generated to resemble them."""
    warnings = []
    if generated and stage.at is None:
        generated = False
        warnings.append(
            "Uploaded draws exist only at the observed rows, so those were used instead of generated ones."
        )
    least = _LEAST_ROWS_TO_GENERATE if generated else min(len(design.columns), 2 * len(design.values)) + 5
    if len(rows) < least:
        other = (
            ""
            if generated or stage.at is None or len(rows) < _LEAST_ROWS_TO_GENERATE
            else ", or use generated locations"
        )
        raise InputError(
            f"The region has {prose.count(len(rows), 'complete row')}, and a summary needs {least}. Widen it{other}."
        )
    if generated and stage.at is not None:
        values = _generate(design, rows, around_first, seed)
        return Region(Target.of(stage.at(values), None, stage.sigma), values, rows, warnings)
    stored = np.flatnonzero(np.isin(stage.rows, rows))
    if len(stored) >= min(len(rows), N_GENERATED) or stage.at is None:
        used, f = stage.rows[stored], stage.f[:, stored]
    else:
        used = np.sort(rows[sample_positions(len(rows), N_GENERATED, seed)])
        f = stage.at(take(design.values, used))
    if len(used) < len(rows):
        warnings.append(f"The summary is taken at a random {len(used):,} of the region's {len(rows):,} rows.")
    return Region(target_at(design, stage, f, used), take(design.values, used), rows, warnings)
