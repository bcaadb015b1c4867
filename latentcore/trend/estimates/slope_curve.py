"""The slope as a smooth curve over another number."""

from dataclasses import dataclass, replace

import numpy as np

from latentcore.arrays import Floats, sample_cases
from latentcore.inference.splines import NaturalSpline
from latentcore.trend import policy
from latentcore.trend.estimates.candidates import Candidate
from latentcore.trend.estimates.model import Model, Slope, Term

_N_PLACES = 41


@dataclass(frozen=True, eq=False)
class SlopeCurve:
    """The like-for-like `slopes` at `places` along a column, which leave out its farthest values."""

    candidate: Candidate
    places: Floats
    slopes: list[Slope]


def find_slope_curve(model: Model, candidate: Candidate) -> SlopeCurve | None:
    """Among the rows that have the number. None for a column of levels."""
    if candidate.numbers is None or len(candidate.labels) < 3:
        return None
    model, z = model.on_rows(candidate.present), candidate.numbers[candidate.present]
    cases = model.cases
    spline = NaturalSpline.through(z, policy.bends_of_slope(model.family.information(cases)), cases.counts)

    def shapes(values: Floats) -> Floats:
        return np.column_stack([(values - z.mean()) / z.std(), spline.bends(values)])

    # A slope in probability is wanted at each place, so a yes or no is taken as a line in probability.
    model = replace(model, family=model.family.additive())
    fit = model.holding([Term("", shapes(z)), Term("", shapes(z) * model.standard_x[:, None])]).fit
    sample = z[sample_cases(cases.counts, len(z), policy.CASES_TO_JUDGE)]
    low, high = np.quantile(sample, policy.RANGE_OF_A_CURVE, method="nearest")
    places = np.linspace(low, high, _N_PLACES)
    contrasts = np.zeros((_N_PLACES, len(fit.coefficients)))
    contrasts[:, 1], contrasts[:, -1 - spline.n_bends :] = 1.0, shapes(places) / model.x_spread
    errors, df = fit.errors(contrasts)
    slopes = zip(contrasts @ fit.coefficients, errors * model.widening, df, strict=True)
    return SlopeCurve(candidate, places, [Slope(*figures) for figures in slopes])
