"""A null model made as sharp as a numeric outcome allows: rows weighted by their precision, and tails pulled in."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from latentcore.arrays import Floats, sample_cases
from latentcore.design import Cases
from latentcore.inference.projection import Projection
from latentcore.trend import policy
from latentcore.trend.estimates.candidates import Candidate
from latentcore.trend.estimates.model import Model
from latentcore.trend.estimates.scores import Null, typical_size

_STEPS = 4


def _p_unrelated(values: Floats, columns: Floats) -> float:
    """Of (n,) values having nothing to do with (n, k) columns."""
    centred = (values - values.mean())[:, None]
    projection = Projection([np.ones((len(values), 1)), columns], [], np.ones(len(values)))
    k, spare = projection.rank - 1, len(values) - projection.rank
    if not k or spare < 3 or not centred.any():
        return 1.0
    share = 1 - np.sum(projection.rest(centred) ** 2) / np.sum(centred**2)
    return float(special.betaincc(k / 2, spare / 2, np.clip(share, 0, 1)))


def _spreads(model: Model, candidates: Sequence[Candidate]) -> Floats:
    """(n,) the noise's size in each row relative to a typical one, from the predictor and the columns that tell it."""
    cases, residuals = model.cases, model.fit.residuals
    rows = sample_cases(cases.counts, cases.n_rows, policy.CASES_TO_JUDGE)
    sizes = np.abs(residuals[rows] / typical_size(residuals, cases.counts)).clip(*policy.SIZES_OF_NOISE)
    ranks = np.searchsorted(np.sort(model.x[rows]), model.x) / len(rows) - 0.5
    along_x = np.column_stack([ranks, ranks**2, model.standard_x.clip(-policy.FARTHEST_X, policy.FARTHEST_X)])
    columns = [along_x] if _p_unrelated(sizes, along_x[rows]) < policy.SPREAD_BY_X_ALPHA else []
    tamed, room = np.minimum(sizes, policy.SIZES_OF_NOISE[1] / 2), policy.room_for_spread(cases.n)
    p_values = [
        _p_unrelated(tamed, column.taking(rows).main_effect(Cases(len(rows)))) for column in candidates
    ]
    for k in np.argsort(p_values):
        if p_values[k] >= policy.SPREAD_ALPHA or (main := candidates[k].main_effect(cases)).shape[1] > room:
            break
        columns.append(main)
        room -= main.shape[1]
    if not columns:
        return np.ones(cases.n_rows)
    design = np.column_stack([np.ones(cases.n_rows), *columns])
    # Scoring for a log-linear mean of the sizes, whose working weights are all equal.
    solver, logs = np.linalg.pinv(design[rows], rcond=1e-8), np.full(len(rows), np.log(sizes.mean()))
    for _ in range(_STEPS):
        coefficients = solver @ (logs + (sizes * np.exp(-logs) - 1).clip(max=policy.MOST_SPREAD_RATIO))
        logs = design[rows] @ coefficients
    reach = np.log(policy.MOST_SPREAD_RATIO)
    return np.exp((design @ coefficients - np.median(logs)).clip(-reach, reach))


def _huber_limit(noise: Floats) -> float:
    """The cut, in typical sizes, that gives this standardised noise the most precise estimates."""
    noise = noise - np.median(noise)

    def loss(limit: float) -> float:
        variance = np.var(noise.clip(-limit, limit)) / np.mean(np.abs(noise) < limit) ** 2
        return float(variance * (1 + policy.DOUBT_OF_A_SMALL_CUT / limit))

    return min(policy.HUBER_LIMITS, key=loss)


def sharpened(model: Model, candidates: Sequence[Candidate]) -> Null:
    """The null of `model`. That gains much where noise is uneven or has heavy tails."""
    if not model.family.has_free_noise:
        return Null.of(model)
    cases, spreads = model.cases, _spreads(model, candidates)
    projection = model.projection(cases.full_mass / spreads**2 / np.mean(spreads**-2))
    residuals = projection.rest(model.fit.residuals[:, None])
    noise = residuals[:, 0] / spreads
    size = typical_size(noise, cases.counts)
    limit = _huber_limit(noise[sample_cases(cases.counts, cases.n_rows, policy.CASES_TO_JUDGE)] / size)
    bound, shifted = (limit * size * spreads)[:, None], residuals
    for _ in range(_STEPS):
        clipped = shifted.clip(-bound, bound)
        tamed = projection.rest(clipped)
        shifted = shifted - (clipped - tamed)
    return Null(model, projection, residuals[:, 0], tamed[:, 0])
