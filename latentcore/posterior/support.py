"""Whether the data themselves support an interaction. A flexible model finds a little of one in any noise."""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from latentcore.arrays import Floats, sample_positions
from latentcore.design import Design
from latentcore.inference.added_terms import new_directions, try_adding
from latentcore.inference.bends import bend_columns
from latentcore.inference.logistic import fit_logit
from latentcore.posterior.inputs import Variable

ALPHA = 0.05
_ROWS, _ROWS_FOR_CUBICS = 10_000, 600
# Most interactions show in the simple product, which therefore gets most of the error rate.
_SHARE_FOR_PRODUCT = 0.7


def _columns(design: Design, variable: Variable, degree: int) -> Floats:
    values = design.values[variable.factor]
    if variable.levels is not None:
        return (values[:, None] == np.arange(1, len(variable.levels))).astype(float)
    ranks = stats.rankdata(values) / len(values) - 0.5
    return np.vander(ranks, degree + 1)[:, :-1]


def _products(design: Design, variables: Sequence[Variable], degree: int) -> Floats:
    products = np.ones((len(design.y), 1))
    for variable in variables:
        products = (products[:, :, None] * _columns(design, variable, degree)[:, None, :]).reshape(
            len(products), -1
        )
    return products


def _score_tests(design: Design, basis: Floats, candidates: list[Floats]) -> list[float]:
    """Rao's, for each set of columns beside a logistic fit. Effects that add in log odds do not in probability."""
    logit = fit_logit(basis, design.y == 1)
    spread = np.sqrt(logit.variances)
    held = new_directions(basis[:, :0], basis * spread[:, None], design.cases)
    added = [new_directions(held, columns * spread[:, None], design.cases) for columns in candidates]
    scores = [(design.y - logit.probabilities) / spread @ new for new in added]
    return [float(stats.chi2.sf(score @ score, max(len(score), 1))) for score in scores]


def pair_p_values(
    design: Design,
    present: Sequence[Sequence[Variable]],
    pairs: Sequence[Sequence[Variable]],
    in_log_odds: bool = False,
) -> Floats:
    """For each pair, the p-value of its terms beside a curve in every predictor and the interactions `present`."""
    design = design.subset(sample_positions(len(design.y), _ROWS))
    degree = 2 if len(design.y) < _ROWS_FOR_CUBICS else 3
    mains = design.x[:, [len(column.parts) < 2 for column in design.columns]]
    base = [
        mains,
        *bend_columns(design, degree + 1).values(),
        *(_products(design, joint, degree) for joint in present),
    ]
    basis = new_directions(
        np.empty((len(design.y), 0)), np.hstack([part - part.mean(axis=0) for part in base]), design.cases
    )
    basis = np.column_stack([np.full(len(basis), len(basis) ** -0.5), basis])
    residuals = design.y - basis @ (design.y @ basis)
    p_values = []
    for pair in pairs:
        # A variable's own curve goes first, so that no misfit of it can pass for the interaction.
        curves = new_directions(
            basis, np.hstack([_columns(design, variable, degree) for variable in pair]), design.cases
        )
        fuller, left = np.hstack([basis, curves]), residuals - curves @ (residuals @ curves)
        candidates = [_products(design, pair, k) for k in (1, degree)]
        product, surface = (
            _score_tests(design, fuller, candidates)
            if in_log_odds
            else (try_adding(fuller, left, columns, design.cases).p_value for columns in candidates)
        )
        p_values.append(min(product / _SHARE_FOR_PRODUCT, surface / (1 - _SHARE_FOR_PRODUCT), 1.0))
    return np.array(p_values)
