"""Is one straight line the wrong shape?"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from latentcore.arrays import Floats, sample_cases
from latentcore.inference.splines import NaturalSpline
from latentcore.trend import policy
from latentcore.trend.estimates.model import Model, Slope, Term
from latentcore.trend.estimates.scores import Null, Scores, p_of_maximum

_PLACES_DRAWN, _CASES_AVERAGED = 120, 2_000


@dataclass(frozen=True, eq=False)
class Curve:
    """A `model` with the trend free to bend along a `spline`. Without bends, it is the model itself."""

    straight: Model
    spline: NaturalSpline

    @classmethod
    def of(cls, model: Model, may_bend: bool) -> "Curve":
        n_values = len(
            np.unique(model.x[sample_cases(model.cases.counts, len(model.x), policy.CASES_TO_JUDGE)])
        )
        n_bends = policy.bends_of_trend(model.cases.n, n_values) if may_bend else 0
        return cls(model, NaturalSpline.through(model.x, n_bends, model.cases.counts))

    @cached_property
    def term(self) -> Term:
        return Term("", self.spline.bends(self.straight.x))

    @cached_property
    def model(self) -> Model:
        return self.straight.holding([self.term]) if self.spline.n_bends else self.straight

    def along(self, x: Floats) -> Floats:
        """The predictor's part of the fit at these values, on the scale of the link."""
        coefficients = self.model.fit.coefficients
        return (
            coefficients[1] * x
            + self.spline.bends(x) @ coefficients[len(coefficients) - self.spline.n_bends :]
        )

    @cached_property
    def background(self) -> Floats:
        model = self.model
        return model.background + model.fit.coefficients[1] * model.x - self.along(model.x)

    def heights(self, x: Floats) -> Floats:
        """The mean of all cases, had they each of these values of the predictor. In logs, where effects are ratios."""
        family, cases, linear = self.model.family, self.model.cases, self.model.fit.linear
        rows = sample_cases(None, cases.n_rows, _CASES_AVERAGED)
        sampled, typical, background = cases.subset(rows), family.subset(rows).typical, self.background[rows]
        luck = typical(linear[rows], sampled) - family.typical(linear, cases)
        return np.array([typical(background + part, sampled) for part in self.along(x)]) - luck

    def secants(self, places: Floats) -> list[Slope]:
        """The slopes between the places, on the scale of the link."""
        fit, steps = self.model.fit, np.diff(places)
        contrasts = np.zeros((len(steps), len(fit.coefficients)))
        contrasts[:, 1] = 1.0
        contrasts[:, contrasts.shape[1] - self.spline.n_bends :] = (
            np.diff(self.spline.bends(places), axis=0) / steps[:, None]
        )
        return [
            Slope(*figures)
            for figures in zip(contrasts @ fit.coefficients, *fit.errors(contrasts), strict=True)
        ]

    def drawn(self) -> tuple[Floats, Floats]:
        """The curve (m, 2), and the rows (n, 3) around it with their background made typical, and their weights."""
        model = self.model
        x = np.linspace(model.x.min(), model.x.max(), _PLACES_DRAWN)
        curve = np.column_stack([x, self.heights(x)])
        return curve, np.column_stack(
            [model.x, *model.family.adjusted(model.fit, np.interp(model.x, *curve.T))]
        )


@dataclass(frozen=True, eq=False)
class Bend:
    """The test of the straight line, and the curve's shape.

    places (k,): along the predictor. slopes (k - 1,): between them, on the scale of the answer; and `on_link`.
    change: the most by which those differ on the scale of the link, over one standard deviation of the predictor.
    gain: the sum of squares that the curve explains. turn: where its first rise or fall ends.
    cause: the column that accounts for it, or "" for the hidden groups.
    """

    p_value: float
    places: Floats
    slopes: Floats
    on_link: list[Slope]
    change: float
    gain: float
    turn: float
    cause: str | None = None


def quantiles(model: Model, shares: tuple[float, ...]) -> Floats:
    sample = model.x[sample_cases(model.cases.counts, len(model.x), policy.CASES_TO_JUDGE)]
    places = np.unique(np.quantile(sample, shares, method="nearest"))
    return places if len(places) > 2 else np.unique(np.quantile(np.unique(sample), shares, method="nearest"))


def _stretches(model: Model) -> Floats:
    places = quantiles(model, policy.STRETCHES)
    sample = model.x[sample_cases(model.cases.counts, len(model.x), policy.CASES_TO_JUDGE)]
    steps = np.unique(sample[(sample >= places[0]) & (sample <= places[-1])])
    return steps if len(steps) <= policy.MOST_STEPS_TOLD + 1 else places


def rates_along(curve: Curve) -> list[tuple[float, float]]:
    """For a yes or no, a few places along the predictor with the like-for-like rate at each."""
    if curve.model.is_gap or not curve.model.family.is_yes_no:
        return []
    places = quantiles(curve.model, policy.PLACES_TOLD)
    return list(zip(places.tolist(), curve.heights(places).clip(0, 1).tolist(), strict=True))


def _test(model: Model, seed: int) -> tuple[float, Scores]:
    """The largest of the tests of a bow, an S and some kinks."""
    x, null = model.standard_x, Null.of(model)
    kinks = np.maximum(model.x - quantiles(model, policy.KINKS)[:, None], 0.0) / model.x_spread
    shapes = np.vstack([x * x, np.tanh(2 * x), kinks]).T
    projection = model.projection(null.projection.weights, [shapes])
    scores = null.score(projection, projection.last_beyond_the_others(shapes.shape[1]))
    return p_of_maximum(np.abs(scores.t).max(), null.maxima(scores.parts, seed), len(scores.t)), scores


def find_bend(curve: Curve, causes: dict[str, Floats], seed: int) -> Bend:
    """`causes` has the columns that each finding of another check adds, by the name of its column or ""."""
    model = curve.straight
    p_value, scores = _test(model, seed)
    best, cause = np.abs(scores.t).argmax(), None
    for name, columns in causes.items() if p_value < policy.ALPHAS["bend"] else ():
        p_beside, beside = _test(model.holding([Term(name, columns)]), seed)
        if policy.accounts_for_bend(p_beside, beside.estimates[best] / scores.estimates[best]):
            p_value, cause = p_beside, name
            break
    places = _stretches(model)
    if p_value > policy.ALPHAS["bend"] or len(places) < 3:
        return Bend(p_value, places, np.empty(0), [], 0.0, 0.0, np.nan, cause)
    on_link, grid = curve.secants(places), np.linspace(places[0], places[-1], _PLACES_DRAWN)
    gain = float(model.fit.projection.weights @ (curve.model.fit.linear - model.fit.linear) ** 2)
    change = float(np.ptp([slope.estimate for slope in on_link])) * model.x_spread
    first = next((slope.estimate for slope in policy.clear_stretches(on_link)), 1.0)
    turn = float(grid[(first * curve.along(grid)).argmax()])
    return Bend(
        p_value, places, np.diff(curve.heights(places)) / np.diff(places), on_link, change, gain, turn, cause
    )
