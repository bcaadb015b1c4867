"""The slopes and p-values of every (outcome, predictor, grouping) triple."""

from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pandas as pd
from scipy import special

from latentcore.arrays import Bools, Floats, Ints
from latentcore.design import Cases
from latentcore.inference.corrections import q_values
from latentcore.inference.reversals import NEXT_TO_NONE, p_reversed
from latentcore.inference.slopes import Slopes, within_slopes
from latentcore.paradox.measures import Measure, Split
from latentcore.paradox.opposite import Comparison, opposite_groups
from latentcore.parallel import stop_if_cancelled

ALPHA = 0.05
KINDS = ("reversal", "vanishes", "possible reversal")
_LEAST_DF = 5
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
    """Group the columns by their missing rows, so that every triple uses all the rows that it can."""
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


def _explained_p(before: Floats, after: Floats, n_added: int, df: int, design_effect: Floats) -> Floats:
    ratio = np.maximum(before - after, 0) / max(n_added, 1) / np.maximum(after / df, 1e-100)
    return special.fdtrc(max(n_added, 1), df, ratio / design_effect)


def _testable(pooled: Slopes, within: Slopes) -> Bools:
    """A grouping that fixes the predictor or the outcome leaves no slope to estimate."""
    is_left = (within.x_squares > 1e-6 * pooled.x_squares) & (within.y_squares > 1e-6 * pooled.y_squares)
    return is_left & (pooled.x_squares > 1e-9) & (pooled.y_squares > 1e-9)


def _candidates(pooled: Slopes, within: Slopes, tested: Bools, n_rows: int) -> dict[str, np.ndarray]:
    """The columns of the triples that could be listed."""
    chosen = tested & (
        (pooled.slope * within.slope < 0) | (np.abs(within.slope) < NEXT_TO_NONE * np.abs(pooled.slope))
    )
    pooled_slope, within_slope, error = pooled.slope[chosen], within.slope[chosen], within.std_error[chosen]
    added, df = within.n_adjusted - 1, n_rows - within.n_adjusted - 1
    before, after = [(fit.y_squares - fit.slope**2 * fit.x_squares)[chosen] for fit in (pooled, within)]
    y, x = np.nonzero(chosen)
    return {
        "outcome": y,
        "predictor": x,
        "pooled_slope": pooled_slope,
        "within_slope": within_slope,
        "pooled_se": pooled.std_error[chosen],
        "within_se": error,
        "within_share": (within.x_squares / pooled.x_squares)[chosen],
        "n_rows": np.full(len(pooled_slope), n_rows),
        "p_pooled": pooled.p_values(chosen),
        "p_within": within.p_values(chosen),
        "p_not_halved": special.stdtr(
            within.df[chosen], (np.sign(pooled_slope) * within_slope - np.abs(pooled_slope) / 2) / error
        ),
        "p_confounded": np.maximum(
            _explained_p(
                pooled.x_squares[chosen], within.x_squares[chosen], added, df, pooled.design_effect[chosen]
            ),
            _explained_p(before, after, added, df, pooled.design_effect[chosen]),
        ),
    }


@dataclass(frozen=True, eq=False)
class Plan:
    """What to scan.

    `standardized` is (measures, n). `allowed` has an (outcomes, measures) array for each split.
    """

    standardized: Floats
    splits: list[Split]
    allowed: list[Bools]
    outcomes: list[int]
    cases: Cases

    @property
    def n_group_tests(self) -> int:
        """At most this many slopes of single groups are looked at."""
        pairs = zip(self.splits, self.allowed, strict=True)
        return max(
            sum(
                int(allowed.sum()) * len(split.labels) for split, allowed in pairs if self.looks_inside(split)
            ),
            1,
        )

    def looks_inside(self, split: Split) -> bool:
        """One unit's rows cannot show that its own slope is more than chance."""
        return split.name != self.cases.roles.unit


@dataclass(frozen=True, eq=False)
class Tried:
    """What one batch of triples gave.

    n_tested (measures,): by predictor. The lists hold parts of a table each, as columns.
    """

    n_tested: Ints
    triples: list[dict[str, np.ndarray]] = field(default_factory=list)
    groups: list[dict[str, np.ndarray]] = field(default_factory=list)


def try_triples(plan: Plan, n_group_tests: int, work: tuple[Batch, slice]) -> Tried:
    """One batch against some splits."""
    standardized, cases = plan.standardized, plan.cases
    batch, part = work
    ys, xs = batch.columns[batch.outcomes], batch.columns[batch.predictors]
    whole = standardized if len(batch.columns) == len(standardized) else standardized[batch.columns]
    pairs = np.ix_(np.searchsorted(plan.outcomes, ys), xs)

    def on_rows(rows: Bools) -> tuple[Floats, Cases, Slopes]:
        values = whole if rows.all() else whole.compress(rows, axis=1)
        one_group = np.zeros(values.shape[1], dtype=np.intp)
        present = cases if rows.all() else cases.subset(np.flatnonzero(rows))
        return (
            values,
            present,
            within_slopes(values, batch.outcomes, batch.predictors, one_group, None, present),
        )

    def placed(columns: dict[str, np.ndarray], split: int) -> dict[str, np.ndarray]:
        """With positions among all the measures and splits."""
        y, x = columns["outcome"], columns["predictor"]
        return {**columns, "outcome": ys[y], "predictor": xs[x], "by": np.full(len(y), split)}

    on_all_rows = cache(lambda: on_rows(batch.rows))
    tried, n_rows = Tried(np.zeros(len(standardized), dtype=np.intp)), np.count_nonzero(batch.rows)
    for position in range(part.start, part.stop):
        stop_if_cancelled()
        split = plan.splits[position]
        rows = batch.rows & (split.codes >= 0)
        codes = split.codes[rows]
        if cases.size(rows) - np.count_nonzero(np.bincount(codes)) - 2 < _LEAST_DF:
            continue
        values, present, pooled = on_all_rows() if len(codes) == n_rows else on_rows(rows)
        line = None if split.line is None else split.line[rows]
        comparison = Comparison(values, batch.outcomes, batch.predictors, codes, line, present)
        within = comparison.slopes(by_group=plan.looks_inside(split))
        tested = plan.allowed[position][pairs] & _testable(pooled, within)
        tried.n_tested[xs] += tested.sum(axis=0)
        tried.triples.append(placed(_candidates(pooled, within, tested, present.n), position))
        tried.groups.extend(
            placed(columns, position)
            for columns in opposite_groups(comparison, pooled, within, tested, n_group_tests)
        )
    return tried


def grade(candidates: pd.DataFrame, n_tested: int) -> pd.DataFrame:
    """Add kind, q_value, weak_slope and strength, and keep the triples that earn a kind."""
    c = {name: column.to_numpy() for name, column in candidates.items()}
    opposite = c["pooled_slope"] * c["within_slope"] < 0
    small = np.abs(c["within_slope"]) < NEXT_TO_NONE * np.abs(c["pooled_slope"])
    t_pooled, t_within = (
        np.abs(c["pooled_slope"] / c["pooled_se"]),
        np.abs(c["within_slope"] / c["within_se"]),
    )
    q_reversal = q_values(
        p_reversed(c["pooled_slope"], c["within_slope"], c["p_pooled"], c["p_within"]), n_tested
    )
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
        weak_slope=np.select(
            [kind < 2, np.minimum(c["p_pooled"], c["p_within"]) > ALPHA, c["p_pooled"] > c["p_within"]],
            ["", "both", "pooled"],
            "within",
        ),
        strength=np.where(kind == 1, t_pooled, weaker),
    )
    return graded[kind >= 0]
