"""Kinds of outcome behind one protocol, and the one loop that fits them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import ClassVar, Self

import numpy as np
from scipy import special

from latentcore.arrays import Floats, Ints
from latentcore.design import Cases
from latentcore.inference.coefficients import MOST_UNSEEN
from latentcore.inference.covariance import effective_number, sandwich, undo_shrinkage
from latentcore.inference.projection import Block, Projection

# Gives (draws, n) standardised residuals.
Sampler = Callable[[int, np.random.Generator], Floats]

_MOST_STEPS, _MOST_HALVINGS = 60, 20
# After a step that gains this little deviance, one more of Newton's steps is exact to many digits.
_SMALL_GAIN = 1e-3
_LEAST_VARIANCE = 1e-10
# A logit is biased away from 0 by about one part in the number of cases that each absorbed level has.
_LEAST_CASES_A_LEVEL = 30


@dataclass(frozen=True, eq=False)
class Fit:
    """A family's fit. `linear` (n,) is on the scale of its link, and `coefficients` (p,) are the `projection`'s.

    residuals (n,): observed less expected, for one case of each row. variances (n,): the working weights.
    """

    cases: Cases
    projection: Projection
    coefficients: Floats
    linear: Floats
    residuals: Floats
    variances: Floats

    @property
    def working_outcome(self) -> Floats:
        """(n,) what weighted least squares must fit to give this fit again."""
        return self.linear + self.residuals / self.variances

    def errors(self, contrasts: Floats) -> tuple[Floats, Floats]:
        """The standard errors and degrees of freedom of (m, p) combinations of coefficients: HC2's, or CR2's."""
        cases, projection, root = self.cases, self.projection, np.sqrt(self.variances)
        in_basis = contrasts @ projection.root
        if cases.clusters is not None:
            basis = projection.times(projection.root) * root[:, None]
            covariance = sandwich(basis, self.residuals / root, cases, in_basis)
            errors = np.sqrt(covariance.variances(in_basis))
            return np.where(covariance.unseen > MOST_UNSEEN, np.nan, errors), covariance.df
        counts = np.ones(cases.n_rows) if cases.counts is None else cases.counts
        reach = (projection.times(projection.root @ in_basis.T) * (cases.full_mass / counts)[:, None]) ** 2
        noise = self.residuals**2 * undo_shrinkage(projection.leverage / counts, 1.0)
        # Where a few cases carry a coefficient, its error is itself unsure, as Bell and McCaffrey found.
        df = effective_number(reach * self.variances[:, None], cases.counts)
        return np.sqrt((counts * noise) @ reach), df.clip(1, max(cases.n - projection.rank, 1))


@dataclass(frozen=True, eq=False)
class Family(ABC):
    """An outcome `y` (n,) with its law. Everything built on a family is written once, and never asks which it is.

    is_ratio: whether effects are logs of ratios. has_free_noise: whether the noise has a size apart from the mean,
    so that rows can be wild and groups can hide in it. is_a_rate: whether `y` is out of an exposure.
    has_strata: whether absorbed levels stay out of the linear predictor. is_yes_no: whether `y` is 0 or 1 and its
    mean a probability. has_log_link: whether `mean` is the exponential, which makes effects ratios.
    """

    y: Floats
    has_free_noise: ClassVar[bool] = False
    is_a_rate: ClassVar[bool] = False
    has_strata: ClassVar[bool] = False
    is_yes_no: ClassVar[bool] = False
    has_log_link: ClassVar[bool] = False

    @property
    def method(self) -> str:
        """As a paper would name it."""
        return "regression"

    @property
    def is_ratio(self) -> bool:
        return self.has_log_link

    @abstractmethod
    def mean(self, linear: Floats) -> Floats:
        """The inverse of the link."""

    @abstractmethod
    def start(self, cases: Cases) -> Floats:
        """(n,) the linear predictor of the fit without columns."""

    @abstractmethod
    def working(self, linear: Floats) -> tuple[Floats, Floats]:
        """(n,) the residuals and the working weights."""

    @abstractmethod
    def deviance(self, linear: Floats, mass: Floats) -> float: ...

    @abstractmethod
    def spread(self, cases: Cases) -> float:
        """The outcome's standard deviation on the scale of the link."""

    def information(self, cases: Cases) -> float:
        """How many cases of a numeric outcome would support as many terms."""
        return cases.n

    def beside_levels(self, n_levels: int, cases: Cases) -> "Family":
        """The family to fit where so many levels are absorbed."""
        return self

    def as_numbers(self, cases: Cases) -> tuple[Floats, Floats, float]:
        """An (n,) outcome and weights on which least squares roughly agrees with this family, and the `steepness`.

        Weights have a floor, or an event that was hardly expected would pass for a wild outcome.
        """
        flat = self.fit([np.ones((len(self.y), 1))], [], cases)
        weights = np.maximum(flat.variances, min(cases.mean(flat.variances), 1.0) / 2)
        return flat.residuals / weights, weights, self.steepness(flat)

    def is_separated(self, fit: Fit) -> bool:
        """Whether the fit foretells every outcome, so that its coefficients run off and say nothing."""
        return False

    def additive(self) -> "Family":
        """The family whose coefficients are themselves effects."""
        return self

    def observed(self) -> tuple[Floats, Floats]:
        """(n,) each row's outcome as a chart shows it, and its weight in a mean."""
        return self.y, np.ones(len(self.y))

    def adjusted(self, fit: Fit, typical: Floats) -> tuple[Floats, Floats]:
        """As `observed`, had the fit expected each row to be `typical` (n,)."""
        return typical + fit.residuals, np.ones(len(self.y))

    def typical(self, linear: Floats, cases: Cases) -> float:
        """The cases' mean outcome under this fit, on the scale on which effects add."""
        mean = float(cases.mean(self.mean(linear)))
        return float(np.log(mean)) if self.has_log_link else mean

    def steepness(self, fit: Fit) -> float:
        """About how much an effect moves for each unit of its coefficient."""
        return 1.0

    def effects(self, fit: Fit, predictors: Floats, is_gap: bool) -> tuple[Floats, Floats]:
        """The (m,) effects of the (n, m) `predictors` that follow the constant, and their (m, p) gradients."""
        chosen = np.eye(len(fit.coefficients))[1 : 1 + predictors.shape[1]]
        return chosen @ fit.coefficients, chosen

    def room(self, levels: Floats) -> Floats:
        """(n, k) what a slope must shrink with, near a bound, in rows whose unit has these mean outcomes."""
        return np.empty((len(levels), 0))

    def least_noise(self, fit: Fit) -> Floats:
        """(n,) the variance of one case's residual, below which a test should not trust the residuals themselves."""
        return np.zeros(len(self.y))

    def sampler(self, fit: Fit) -> Sampler | None:
        """A source of new outcomes, if the fit alone says what noise its cases have."""
        return None

    def subset(self, chosen: Ints) -> Self:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{k: v[chosen] for k, v in values.items() if isinstance(v, np.ndarray)})

    def fit(
        self, columns: Sequence[Block], absorbed: Sequence[Ints], cases: Cases, near: Floats | None = None
    ) -> Fit:
        """By reweighted least squares. The first column is a constant, and `near` (n,) a fit to start from."""
        mass, linear = cases.full_mass, self.start(cases) if near is None else near
        coefficients: Floats = np.zeros(1)
        deviance, is_last = np.inf, False
        for _ in range(_MOST_STEPS):
            residuals, variances = self.working(linear)
            projection = Projection(columns, absorbed, mass * variances)
            target = (linear + residuals / variances)[:, None]
            centre = projection.weights @ target / projection.weights.sum()
            solution = projection.coefficients(target - centre)
            reached, aim = centre + projection.fitted(target - centre, solution)[:, 0], solution[:, 0]
            aim[0] += centre.item()
            if self.has_free_noise or is_last:
                linear, coefficients = reached, aim
                break
            for _ in range(_MOST_HALVINGS):
                if (now := self.deviance(reached, mass)) <= deviance * (1 + 1e-12):
                    break
                reached, aim = (reached + linear) / 2, (aim + coefficients) / 2
            is_last = deviance - now < _SMALL_GAIN * max(now / cases.n, 1.0)
            linear, coefficients, deviance = reached, aim, now
        return Fit(cases, projection, coefficients, linear, self.working(linear)[0], variances)


@dataclass(frozen=True, eq=False)
class Number(Family):
    """Least squares. With `is_logged`, `y` holds logs."""

    is_logged: bool = False
    has_free_noise: ClassVar[bool] = True

    @property
    def is_ratio(self) -> bool:
        return self.is_logged

    @property
    def method(self) -> str:
        return "least squares" + " for the log of the outcome" * self.is_logged

    def mean(self, linear: Floats) -> Floats:
        return linear

    def start(self, cases: Cases) -> Floats:
        return np.full(len(self.y), cases.mean(self.y))

    def working(self, linear: Floats) -> tuple[Floats, Floats]:
        return self.y - linear, np.ones(len(linear))

    def deviance(self, linear: Floats, mass: Floats) -> float:
        return float(mass @ (self.y - linear) ** 2)

    def spread(self, cases: Cases) -> float:
        return float(cases.variance(self.y) ** 0.5)


@dataclass(frozen=True, eq=False)
class Rate(Number):
    """A yes or no as a straight line in probability, which many small levels do not bias."""

    has_free_noise: ClassVar[bool] = False
    is_yes_no: ClassVar[bool] = True

    @property
    def method(self) -> str:
        return "a linear probability model"

    def room(self, levels: Floats) -> Floats:
        return np.column_stack([levels, levels**2])


@dataclass(frozen=True, eq=False)
class Chance(Family):
    """A yes (1) or no (0) by a logit. Effects are differences in probability, averaged over the cases."""

    is_yes_no: ClassVar[bool] = True

    @property
    def method(self) -> str:
        return "logistic regression (the average marginal effect)"

    def mean(self, linear: Floats) -> Floats:
        return special.expit(linear)

    def start(self, cases: Cases) -> Floats:
        return np.full(len(self.y), special.logit(np.clip(cases.mean(self.y), 1e-6, 1 - 1e-6)))

    def working(self, linear: Floats) -> tuple[Floats, Floats]:
        chances = special.expit(linear)
        return self.y - chances, np.maximum(chances * (1 - chances), _LEAST_VARIANCE)

    def deviance(self, linear: Floats, mass: Floats) -> float:
        return float(-2 * mass @ special.log_expit((2 * self.y - 1) * linear))

    def spread(self, cases: Cases) -> float:
        return float(np.pi / 3**0.5)

    def information(self, cases: Cases) -> float:
        n_yes = cases.size(self.y == 1)
        return min(cases.n, 4 * min(n_yes, cases.n - n_yes))

    def beside_levels(self, n_levels: int, cases: Cases) -> Family:
        return self if self.information(cases) >= _LEAST_CASES_A_LEVEL * n_levels else self.additive()

    def steepness(self, fit: Fit) -> float:
        return float(fit.cases.mean(fit.variances))

    def effects(self, fit: Fit, predictors: Floats, is_gap: bool) -> tuple[Floats, Floats]:
        coefficients, chosen = super().effects(fit, predictors, is_gap)
        shares = fit.cases.full_mass / fit.cases.n
        if not is_gap:
            chances = special.expit(fit.linear)
            steep = shares * chances * (1 - chances)
            through_fit = fit.projection.products((steep * (1 - 2 * chances))[:, None])
            return coefficients * steep.sum(), chosen * steep.sum() + coefficients * through_fit.T
        # Every case is given the level compared against, and then each of the others.
        base = fit.linear - predictors @ coefficients
        low, high = special.expit(base)[:, None], special.expit(base[:, None] + coefficients)
        steep_high = shares[:, None] * high * (1 - high)
        change = steep_high - shares[:, None] * low * (1 - low)
        through_base = fit.projection.products(change).T - (change.T @ predictors) @ chosen
        return shares @ (high - low), through_base + steep_high.sum(axis=0)[:, None] * chosen

    def is_separated(self, fit: Fit) -> bool:
        return bool(np.abs(fit.residuals).max() < 0.25)

    def additive(self) -> Family:
        return Rate(self.y)

    def sampler(self, fit: Fit) -> Sampler | None:
        chances, counts = special.expit(fit.linear).clip(1e-9, 1 - 1e-9), fit.cases.counts
        expected = chances if counts is None else counts * chances

        def draw(n_draws: int, rng: np.random.Generator) -> Floats:
            shape = (n_draws, len(chances))
            yeses = rng.random(shape) < chances if counts is None else rng.binomial(counts, chances, shape)
            return (yeses - expected) / np.sqrt(expected * (1 - chances))

        return draw if fit.cases.is_simple_sample else None
