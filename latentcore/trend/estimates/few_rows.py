"""Does the conclusion hang on a few rows?"""

from dataclasses import dataclass, replace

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


def _smaller_p(model: Model) -> float:
    """The slope's p-value, or that which even noise would give it. A few far rows make the robust error huge."""
    cases, slope = model.cases, model.slope
    if not (cases.is_simple_sample and model.family.has_free_noise and slope.is_known):
        return slope.p_value
    fit = model.fit
    spare = max(cases.n * (1 - model.spent) - fit.projection.rank, 1)
    error = np.linalg.norm(fit.projection.root[1]) * (cases.full_mass @ fit.residuals**2 / spare) ** 0.5
    return min(slope.p_value, replace(slope, std_error=float(error) or slope.std_error, df=spare).p_value)


def find_few_rows(model: Model, compared: Bools, seed: int) -> FewRows | None:
    """Refit without the wild outcomes and the far predictors among the `compared` rows. None if there are none."""
    cases, brief = model.cases, model.summed_up()
    p_values, wild = _wild_outcomes(brief, seed), np.zeros(cases.n_rows, dtype=bool)
    wild[p_values.index] = True
    # The line bends to a row that holds much of the predictor's variation, so no residual shows it.
    far = model.standard_x**2 / cases.n > policy.share_of_a_far_row(cases.n)
    if (
        not model.family.has_free_noise
    ):  # no robust fit suits it, but one row's pull on the slope can still stand out
        pulls = (model.x_left * model.fit.residuals) ** 2
        far |= pulls > policy.share_of_a_far_pull(cases.n) * (cases.full_mass @ pulls)
    wild, far = wild & compared, far & compared

    def without(rows: Bools, rest: Model) -> FewRows:
        loss = policy.loss(model.slope, rest.slope, _smaller_p(model), _smaller_p(rest))
        return FewRows(
            rows, cases.size(rows), rest.slope, loss, p_values.min() if (rows & wild).any() else np.nan
        )

    found = None
    for rows in {
        rows.tobytes(): rows for rows in sorted((wild, far, wild | far), key=np.count_nonzero)
    }.values():
        if not rows.any():
            continue
        # The summed-up model is cheap, but its two columns still owe something to those rows.
        rest = brief.on_rows(~rows)
        found = without(
            rows, model.on_rows(~rows) if policy.is_worth_refitting(model.slope, rest.slope) else rest
        )
        if found.loss and policy.is_few(found.n_cases, cases.size(compared)):
            return found
    return found if found and found.without.is_known else None
