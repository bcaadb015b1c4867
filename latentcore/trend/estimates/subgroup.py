"""Does the slope depend on another column?"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from latentcore.arrays import Bools, Floats
from latentcore.parallel import run_tasks
from latentcore.progress import Progress
from latentcore.trend import policy
from latentcore.trend.estimates.candidates import Candidate, Side
from latentcore.trend.estimates.evidence import Skipped
from latentcore.trend.estimates.model import Model, Slope, Term
from latentcore.trend.estimates.scores import Null, Scores, p_of_maximum
from latentcore.trend.estimates.sharpen import sharpened


@dataclass(frozen=True, eq=False)
class Split:
    """One side against the other, each with its own like-for-like slope.

    difference: in slope beyond the trend's curve, on the scale of the link, over a standard deviation of x.
    gain: the sum of squares that it explains.
    """

    side: Side
    inside: Slope
    outside: Slope
    difference: float
    gain: float


@dataclass(frozen=True, eq=False)
class Subgroup:
    """The search: its best `candidate`, and if that is credible its sharpest `splits`.

    missable: the difference in a third of the rows that would be found four times in five.
    """

    p_value: float
    candidate: Candidate
    splits: list[Split]
    n_columns: int
    n_tests: int
    missable: float

    @property
    def gain(self) -> float:
        return max(split.gain for split in self.splits)


def _is_large_enough(model: Model, rows: Bools) -> bool:
    """Whether they have enough cases, clusters and events for a slope of their own."""
    cases = model.cases
    if cases.size(rows) < policy.least_cases_a_side(cases.n):
        return False
    if (
        cases.clusters is not None
        and np.count_nonzero(np.bincount(cases.clusters, rows)) < policy.LEAST_CLUSTERS
    ):
        return False
    return (
        model.family.has_free_noise
        or float(model.fit.projection.weights @ rows) >= policy.LEAST_EXPECTED_EVENTS
    )


def _sides(model: Model, candidate: Candidate) -> list[Side]:
    return [
        side
        for side in candidate.sides(model.cases)
        if _is_large_enough(model, side.rows) and _is_large_enough(model, side.others)
    ]


def _try_column(null: Null, candidate: Candidate) -> Scores | None:
    """Each side's own slope, beside the column's main effect: so neither a bend nor a shift can pass for one."""
    model, weights = null.model, null.projection.weights
    if not (sides := _sides(model, candidate)):
        return None
    x, inside = model.standard_x, np.array([side.rows for side in sides])
    # Where the column is blank it is not held equal, so the slope may differ there for that reason alone.
    blanks = [] if candidate.present.all() else [(x * candidate.present)[:, None]]
    more = [candidate.main_effect(model.cases), *blanks, inside.T, (inside * x).T]
    projection, n_sides = model.projection(weights, more), len(sides)
    steps, tested = np.hsplit(projection.last_beyond_the_others(2 * n_sides), 2)
    # A smooth main effect lacks the step at each cut.
    overlaps, lengths = (np.einsum("ij,ij->j", projection.gram @ steps, other) for other in (tested, steps))
    tested = tested - steps * overlaps / np.where(lengths > 1e-9 * weights.sum(), lengths, np.inf)
    return null.score(projection, tested)


def slope_in(model: Model, candidate: Candidate, rows: Bools) -> Slope:
    """The slope in some rows, at equal values of the column too."""
    within = model.on_rows(rows)
    main = candidate.taking(np.flatnonzero(rows)).main_effect(within.cases)
    return within.holding([Term(candidate.name, main)]).slope


def split_columns(model: Model, candidate: Candidate, side: Side) -> Floats:
    """(n, k) what later checks need to allow for a subgroup."""
    x, main = model.standard_x[:, None], candidate.main_effect(model.cases)
    return np.column_stack(
        [main, main[:, : policy.MOST_SLOPES_ALLOWED_FOR] * x, side.rows, side.rows * x[:, 0]]
    )


def find_subgroup(
    straight: Model,
    curved: Model,
    candidates: Sequence[Candidate],
    alpha: float,
    seed: int,
    progress: Progress,
) -> Subgroup | Skipped:
    """Test every side of every candidate against the `curved` model, and quote slopes from the `straight` one."""
    if not candidates:
        return Skipped("no column")
    null = sharpened(curved, candidates)
    outcomes = run_tasks(partial(_try_column, null), candidates, progress, "Looking for subgroups")
    tried = [(candidate, scores) for candidate, scores in zip(candidates, outcomes, strict=True) if scores]
    if not tried:
        return Skipped("no large groups")
    candidate, scores = max(tried, key=lambda pair: np.abs(pair[1].t).max())
    n_tests = sum(len(of_column.t) for _, of_column in tried)
    maxima = null.maxima(np.hstack([of_column.parts for _, of_column in tried]), seed)
    p_value, splits = p_of_maximum(np.abs(scores.t).max(), maxima, n_tests), []
    if p_value <= alpha:
        sides = _sides(curved, candidate)
        for k in np.argsort(-np.abs(scores.t))[: policy.MOST_SPLITS]:
            inside, outside = (
                slope_in(straight, candidate, rows) for rows in (sides[k].rows, sides[k].others)
            )
            splits.append(
                Split(sides[k], inside, outside, float(scores.estimates[k]), float(scores.gains[k]))
            )
    missable = policy.missable(float(np.quantile(maxima, 1 - alpha)), straight.slope.std_error)
    return Subgroup(p_value, candidate, splits, len(tried), n_tests, missable)
