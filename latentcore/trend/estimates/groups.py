"""The slope in every group of a column: as it is, and like for like."""

import numpy as np

from latentcore.arrays import Bools, Floats, Ints, tally
from latentcore.inference.projection import Projection
from latentcore.inference.slopes import within_slopes
from latentcore.trend import policy
from latentcore.trend.estimates.candidates import Candidate
from latentcore.trend.estimates.model import Model, Slope
from latentcore.trend.estimates.question import Question
from latentcore.trend.estimates.subgroup import slope_in


def _controls(question: Question) -> tuple[Floats, list[Ints]]:
    """The formula's controls: (n, k) columns, and the codes of any with many levels."""
    design = question.design
    wide = [
        factor
        for factor, labels in design.encoder.levels.items()
        if factor is not question.factor
        and (factor,) in design.formula.terms
        and len(labels) > policy.MOST_CODES
    ]
    factors = [[factor for factor, _ in column.parts] for column in design.columns]
    is_dense = [
        bool(own) and question.factor not in own and own not in ([one] for one in wide) for own in factors
    ]
    return design.x[:, is_dense], [design.values[factor] for factor in wide]


def _plain_slope(question: Question, rows: Bools, controls: tuple[list[Floats], list[Ints]]) -> Slope:
    """By least squares in the table's own units, beside the formula's controls, with the scan's standard error."""
    chosen, design = np.flatnonzero(rows), question.design
    cases = question.cases.subset(chosen)
    x = (question.x if question.is_gap else design.values[question.factor])[chosen]
    y = (question.y if question.is_yes_no else design.y)[chosen]
    if not len(x) or not np.ptp(x):
        return Slope(n_cases=cases.n)
    dense, absorbed = controls
    held = np.hstack([column[chosen] for column in dense])
    pair = np.array([y - y.mean(), x - x.mean()]).T / (spreads := np.array([y.std() or 1.0, x.std()]))
    projection = Projection(
        [np.ones((len(x), 1)), held - held[:1]], [codes[chosen] for codes in absorbed], cases.full_mass
    )
    pair, spare = projection.rest(pair), cases.n - 1 - projection.rank
    if spare < policy.LEAST_SPARE_CASES_FOR_A_SLOPE or cases.mean(pair[:, 1] ** 2) < 1e-9:
        return Slope(n_cases=cases.n)
    fit = within_slopes(pair.T, np.array([0]), np.array([1]), np.zeros(len(x), dtype=np.intp), None, cases)
    unit, slope = spreads[0] / spreads[1], fit.slope.item()
    error = fit.std_error.item() * ((cases.n - 2) / spare) ** 0.5
    return Slope(slope * unit * (abs(slope) > 1e-12), error * unit, min(fit.df.item(), spare), cases.n)


def largest_groups(model: Model, candidate: Candidate, most: int = policy.MOST_GROUPS) -> list[int]:
    sizes = tally(candidate.codes + 1, model.cases.counts, len(candidate.labels) + 1)[1:]
    return np.sort(np.argsort(-sizes, kind="stable")[: min(most, np.count_nonzero(sizes))]).tolist()


def plain_slopes(question: Question, candidate: Candidate) -> dict[int, Slope]:
    """Within a bin of a quantity, the quantity is still held fixed. With an exposure or an event, it is a log ratio."""
    if question.outcome.beside is not None:
        return slopes_by_group(question.plain, candidate)
    more = [candidate.numbers[:, None]] if candidate.is_binned and candidate.numbers is not None else []
    groups, (dense, absorbed) = largest_groups(question.plain, candidate), _controls(question)
    return {
        group: _plain_slope(question, candidate.codes == group, ([dense, *more], absorbed))
        for group in groups
    }


def slopes_by_group(model: Model, candidate: Candidate, most: int = policy.MOST_GROUPS) -> dict[int, Slope]:
    groups = largest_groups(model, candidate, most)
    return {group: slope_in(model, candidate, candidate.codes == group) for group in groups}
