"""Does the conclusion hang on a few rows?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from latentcore.arrays import Bools
from latentcore.ols import wild_rows
from latentcore.trend import policy
from latentcore.trend.estimates.model import Model, Slope


@dataclass(frozen=True, eq=False)
class FewRows:
    """The slope `without` some unusual `rows` (n,), which stand for `n_cases`, and what it loses by that.

    p_value: of the wildest outcome among them.
    """

    rows: Bools
    n_cases: int
    without: Slope
    loss: str
    p_value: float = np.nan


def _wild_outcomes(model: Model, seed: int) -> pd.Series:
    """The p-values of the rows that a robust fit sets aside, by their position."""
    if not model.family.has_free_noise:
        return pd.Series([], index=np.arange(0), dtype=float)
    table = pd.DataFrame(np.hstack(model.columns()[0][1:])).add_prefix("c")
    formula, counts = f"y ~ {' + '.join(table.columns)}", None
    if model.cases.counts is not None:
        table["n"], counts = model.cases.counts, "n"
    return wild_rows(formula, table.assign(y=model.family.y), counts=counts, seed=seed)


def _classical(model: Model) -> Slope:
    """The slope with the error that even noise would give it. A few wild rows make the robust one huge."""
    fit, cases, slope = model.fit, model.cases, model.slope
    if not (cases.is_simple_sample and model.family.has_free_noise):
        return slope
    spare = max(cases.n - fit.projection.rank, 1)
    error = np.linalg.norm(fit.projection.root[1]) * (cases.full_mass @ fit.residuals**2 / spare) ** 0.5
    return Slope(
        slope.estimate,
        min(float(error), slope.std_error) or slope.std_error,
        spare,
        cases.n,
        slope.n_chosen_from,
    )


def find_few_rows(model: Model, compared: Bools, seed: int) -> FewRows | None:
    """Refit without the wild outcomes and the far predictors among the `compared` rows. None if there are none."""
    cases, brief = model.cases, model.summed_up()
    p_values, wild = _wild_outcomes(brief, seed), np.zeros(cases.n_rows, dtype=bool)
    wild[p_values.index] = True
    # The line bends to a row that holds much of the predictor's variation, so no residual shows it.
    far = model.standard_x**2 / cases.n > policy.share_of_a_far_row(cases.n)
    wild, far, p_before = wild & compared, far & compared, _classical(model).p_value
    for rows in sorted((wild, far, wild | far), key=np.count_nonzero):
        if not rows.any() or not policy.is_few(cases.size(rows), cases.size(compared)):
            continue
        # The summed-up model is cheap, but its two columns still owe something to those rows.
        rough = brief.on_rows(~rows).slope
        if policy.is_worth_refitting(model.slope, rough):
            without = model.on_rows(~rows).slope
            if loss := policy.loss(model.slope, without, p_before):
                p_value = p_values.min() if (rows & wild).any() else np.nan
                return FewRows(rows, cases.size(rows), without, loss, p_value)
    if not (rows := wild | far).any() or not (without := brief.on_rows(~rows).slope).is_known:
        return None
    is_few = policy.is_few(cases.size(rows), cases.size(compared))
    return FewRows(
        rows, cases.size(rows), without, "" if is_few else policy.loss(model.slope, without, p_before)
    )
