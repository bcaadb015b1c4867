"""The slopes and p-values of every (outcome, predictor, grouping) triple."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy import special

from latentcore.arrays import Bools, Floats, Ints
from latentcore.design import Cases
from latentcore.inference.corrections import q_values
from latentcore.paradox.measures import Measure, Split
from latentcore.paradox.slopes import Slopes, within_slopes
from latentcore.parallel import stop_if_cancelled

ALPHA = 0.05
KINDS = ("reversal", "vanishes", "possible reversal")
_LEAST_DF = 5
_NEXT_TO_NONE = 0.25
# A slope nearer to zero than this many standard errors has no sign worth comparing.
_LEANING = 0.67


@dataclass(frozen=True, eq=False)
class Batch:
    """Outcomes and predictors that are present on the same `rows`, as positions among `columns`."""

    rows: Bools
    columns: Ints
    outcomes: Ints
    predictors: Ints


def batches(measures: list[Measure], outcomes: list[int], predictors: list[int]) -> list[Batch]:
    """Columns with the same missing rows share a batch, so every triple uses all the rows that it can."""
    patterns: dict[bytes, list[int]] = {}
    for j, measure in enumerate(measures):
        patterns.setdefault(np.packbits(np.isnan(measure.values)).tobytes(), []).append(j)
    found = []
    for first in patterns.values():
        for second in patterns.values():
            ys, xs = np.intersect1d(first, outcomes), np.intersect1d(second, predictors)
            if len(ys) and len(xs) and len(columns := np.union1d(ys, xs)) > 1:
                rows = ~np.isnan(measures[first[0]].values + measures[second[0]].values)
                found.append(Batch(rows, columns, np.searchsorted(columns, ys), np.searchsorted(columns, xs)))
    return found


def _two_sided(slopes: Slopes, chosen: Bools) -> Floats:
    return 2 * special.stdtr(slopes.df[chosen], -np.abs(slopes.slope / slopes.std_error)[chosen])


def _explained_p(before: Floats, after: Floats, n_added: int, df: int, design_effect: Floats) -> Floats:
    ratio = np.maximum(before - after, 0) / max(n_added, 1) / np.maximum(after / df, 1e-100)
    return special.fdtrc(max(n_added, 1), df, ratio / design_effect)


def _candidates(
    pooled: Slopes, within: Slopes, allowed: Bools, n_rows: int
) -> tuple[int, dict[str, np.ndarray]]:
    """How many triples were tested, and the columns of those that could be listed."""
    # A grouping that fixes the predictor or the outcome leaves no slope to estimate.
    tested = (
        allowed & (within.x_squares > 1e-6 * pooled.x_squares) & (within.y_squares > 1e-6 * pooled.y_squares)
    )
    tested &= (pooled.x_squares > 1e-9) & (pooled.y_squares > 1e-9)
    chosen = tested & (
        (pooled.slope * within.slope < 0) | (np.abs(within.slope) < _NEXT_TO_NONE * np.abs(pooled.slope))
    )
    b, own, error = pooled.slope[chosen], within.slope[chosen], within.std_error[chosen]
    added, df = within.n_adjusted - 1, n_rows - within.n_adjusted - 1
    before, after = [(fit.y_squares - fit.slope**2 * fit.x_squares)[chosen] for fit in (pooled, within)]
    y, x = np.nonzero(chosen)
    return int(tested.sum()), {
        "outcome": y,
        "predictor": x,
        "pooled_slope": b,
        "within_slope": own,
        "pooled_se": pooled.std_error[chosen],
        "within_se": error,
        "within_share": (within.x_squares / pooled.x_squares)[chosen],
        "n_rows": np.full(len(b), n_rows),
        "p_pooled": _two_sided(pooled, chosen),
        "p_within": _two_sided(within, chosen),
        "p_not_halved": special.stdtr(within.df[chosen], (np.sign(b) * own - np.abs(b) / 2) / error),
        "p_confounded": np.maximum(
            _explained_p(
                pooled.x_squares[chosen], within.x_squares[chosen], added, df, pooled.design_effect[chosen]
            ),
            _explained_p(before, after, added, df, pooled.design_effect[chosen]),
        ),
    }


def try_triples(
    standardized: Floats,
    splits: list[Split],
    allowed: list[Bools],
    outcomes: list[int],
    cases: Cases,
    work: tuple[Batch, slice],
) -> tuple[int, list[dict[str, np.ndarray]]]:
    """One batch against some splits. `standardized` is (measures, n); `allowed` is (outcomes, measures) a split."""
    batch, part = work
    ys, xs = batch.columns[batch.outcomes], batch.columns[batch.predictors]
    whole = standardized if len(batch.columns) == len(standardized) else standardized[batch.columns]
    pairs = np.ix_(np.searchsorted(outcomes, ys), xs)

    def on_rows(rows: Bools) -> tuple[Floats, Cases, Slopes]:
        values = whole if rows.all() else whole.compress(rows, axis=1)
        one_group = np.zeros(values.shape[1], dtype=np.intp)
        present = cases if rows.all() else cases.subset(np.flatnonzero(rows))
        return (
            values,
            present,
            within_slopes(values, batch.outcomes, batch.predictors, one_group, None, present),
        )

    on_all_rows = cache(lambda: on_rows(batch.rows))
    n_tested, found, n_rows = 0, [], np.count_nonzero(batch.rows)
    for position in range(part.start, part.stop):
        stop_if_cancelled()
        split = splits[position]
        rows = batch.rows & (split.codes >= 0)
        codes = split.codes[rows]
        if cases.size(rows) - np.count_nonzero(np.bincount(codes)) - 2 < _LEAST_DF:
            continue
        values, present, pooled = on_all_rows() if len(codes) == n_rows else on_rows(rows)
        within = within_slopes(
            values,
            batch.outcomes,
            batch.predictors,
            codes,
            None if split.line is None else split.line[rows],
            present,
        )
        count, columns = _candidates(pooled, within, allowed[position][pairs], present.n)
        n_tested += count
        found.append(
            {
                **columns,
                "outcome": ys[columns["outcome"]],
                "predictor": xs[columns["predictor"]],
                "by": np.full(len(columns["outcome"]), position),
            }
        )
    return n_tested, found


def grade(candidates: pd.DataFrame, n_tested: int) -> pd.DataFrame:
    """Add kind, q_value and strength, and keep the triples that earn a kind."""
    c = {name: column.to_numpy() for name, column in candidates.items()}
    opposite = c["pooled_slope"] * c["within_slope"] < 0
    small = np.abs(c["within_slope"]) < _NEXT_TO_NONE * np.abs(c["pooled_slope"])
    t_pooled, t_within = (
        np.abs(c["pooled_slope"] / c["pooled_se"]),
        np.abs(c["within_slope"] / c["within_se"]),
    )
    # A claim with two parts is as weak as its weaker part.
    q_reversal = q_values(np.where(opposite, np.maximum(c["p_pooled"], c["p_within"]), 1.0), n_tested)
    q_vanishes = q_values(np.where(small, np.maximum(c["p_pooled"], c["p_not_halved"]), 1.0), n_tested)
    is_confounded = q_values(c["p_confounded"], n_tested) <= ALPHA
    weaker = np.minimum(t_pooled, t_within)
    kind = np.select(
        [q_reversal <= ALPHA, q_vanishes <= ALPHA, opposite & is_confounded & (weaker > _LEANING)],
        [0, 1, 2],
        -1,
    )
    graded = candidates.assign(
        kind=kind,
        q_value=np.where(kind == 1, q_vanishes, q_reversal),
        strength=np.where(kind == 1, t_pooled, weaker),
    )
    return graded[kind >= 0]
