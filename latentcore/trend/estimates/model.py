"""The slope of an outcome on one predictor, with some terms held equal."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from latentcore.arrays import Bools, Floats, Ints, renumbered
from latentcore.design import Cases
from latentcore.inference.coefficients import t_quantile
from latentcore.inference.families import Family, Fit
from latentcore.inference.projection import Block, Projection
from latentcore.trend import policy

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Slope:
    """An effect on the scale where effects add: a difference, or the log of a ratio. NaN if the rows do not give it.

    Its p-value and interval allow for its having been picked from `n_chosen_from`.
    """

    estimate: float = np.nan
    std_error: float = np.nan
    df: float = np.nan
    n_cases: int = 0
    n_chosen_from: int = 1

    @property
    def is_known(self) -> bool:
        return bool(np.isfinite(self.estimate))

    @property
    def t(self) -> float:
        return float(np.nan_to_num(self.estimate / self.std_error))

    @property
    def p_value(self) -> float:
        return (
            min(float(2 * special.stdtr(self.df, -abs(self.t))) * self.n_chosen_from, 1.0) if self.t else 1.0
        )

    @property
    def interval(self) -> tuple[float, float]:
        margin = float(t_quantile(1 - policy.ALPHA / self.n_chosen_from, self.df)) * self.std_error
        return self.estimate - margin, self.estimate + margin

    def among(self, n_tried: int) -> "Slope":
        return replace(self, n_chosen_from=self.n_chosen_from * n_tried)


@dataclass(frozen=True, eq=False)
class Term:
    """A part of the column `name` that can be held equal: (n, k) columns, or (n,) codes whose levels are absorbed."""

    name: str
    values: Block | Ints

    @property
    def is_absorbed(self) -> bool:
        return self.values.ndim == 1

    @cached_property
    def width(self) -> int:
        return len(renumbered(self.codes)[0]) - 1 if self.is_absorbed else self.values.shape[1]

    @property
    def codes(self) -> Ints:
        return self.values.astype(np.intp, copy=False)

    def taking(self, rows: Ints) -> "Term":
        return Term(self.name, self.values.T.take(rows, axis=-1).T)


def blocks_and_codes(terms: Sequence[Term]) -> tuple[list[Block], list[Ints]]:
    blocks: list = [term.values for term in terms if not term.is_absorbed]
    return blocks, [term.codes for term in terms if term.is_absorbed]


@dataclass(frozen=True, eq=False)
class Model:
    """A family's outcome on `predictors` (n, m), with `terms` held equal. The first predictor is the one asked about.

    With `is_gap`, each predictor marks one level, and rows that none marks are those compared against.
    spent: the degrees of freedom behind terms that sum up others. near (n,): a fit to start from.
    """

    family: Family
    cases: Cases
    predictors: Floats
    is_gap: bool
    terms: tuple[Term, ...] = ()
    n_chosen_from: int = 1
    spent: float = 0.0
    near: Floats | None = None

    @property
    def x(self) -> Floats:
        return self.predictors[:, 0]

    @cached_property
    def x_spread(self) -> float:
        return float(self.cases.variance(self.x) ** 0.5)

    @cached_property
    def standard_x(self) -> Floats:
        return (self.x - self.cases.mean(self.x)) / self.x_spread

    def holding(self, terms: Sequence[Term]) -> "Model":
        """The model with further terms."""
        n_levels = sum(term.width for term in (*self.terms, *terms) if term.is_absorbed)
        family = self.family.beside_levels(n_levels, self.cases)
        is_fitted = "fit" in vars(self) and family is self.family
        return replace(
            self, family=family, terms=(*self.terms, *terms), near=self.fit.linear if is_fitted else None
        )

    def determined(self) -> "Model":
        """The model; or if its fit is separated, the same as a line in probability."""
        if not self.family.is_separated(self.fit):
            return self
        return replace(self, family=self.family.additive(), near=None)

    def on_rows(self, rows: Bools) -> "Model":
        chosen = np.flatnonzero(rows)
        return replace(
            self,
            family=self.family.subset(chosen),
            cases=self.cases.subset(chosen),
            predictors=self.predictors[chosen],
            terms=tuple(term.taking(chosen) for term in self.terms),
            near=None,
        )

    def columns(self, with_x: bool = True) -> tuple[list[Block], list[Ints]]:
        """A constant, the predictors and the terms' blocks; and the codes to absorb."""
        blocks, codes = blocks_and_codes(self.terms)
        predictors = self.predictors if with_x else self.predictors[:, 1:]
        return [np.ones((len(self.x), 1)), predictors - self.cases.mean(predictors), *blocks], codes

    @cached_property
    def fit(self) -> Fit:
        return self.family.fit(*self.columns(), self.cases, self.near)

    @property
    def widening(self) -> float:
        """How much the errors of independent rows must grow for the degrees of freedom that were `spent`."""
        return 1.0 if self.cases.clusters is not None else (1 - self.spent) ** -0.5

    def _slopes(self, n_predictors: int) -> list[Slope]:
        unknown = Slope(n_cases=self.cases.n)
        if not len(self.x) or not np.ptp(self.x):
            return [unknown] * n_predictors
        fit = self.fit
        if self.cases.n * (1 - self.spent) - fit.projection.rank < policy.LEAST_SPARE_CASES_FOR_A_SLOPE:
            return [unknown] * n_predictors
        known = [k for k in range(n_predictors) if fit.projection.determines(1 + k)]
        slopes = [unknown] * n_predictors
        if known:
            estimates, gradients = self.family.effects(fit, self.predictors, self.is_gap)
            errors, df = fit.errors(gradients[known])
            errors = errors * self.widening
            dust = _ROUNDING * (self.family.spread(self.cases) or 1.0) / self.x_spread
            for k, error, freedom in zip(known, np.maximum(errors, dust), df, strict=True):
                estimate = float(estimates[k]) if abs(estimates[k]) > dust else 0.0
                slopes[k] = Slope(estimate, float(error), float(freedom), self.cases.n, self.n_chosen_from)
        return slopes

    @cached_property
    def slope(self) -> Slope:
        return self._slopes(1)[0]

    @cached_property
    def slopes(self) -> list[Slope]:
        """Of every predictor."""
        return self._slopes(self.predictors.shape[1])

    @cached_property
    def x_left(self) -> Floats:
        """(n,) the predictor, less all that the terms and the other predictors say of it."""
        projection = self.fit.projection
        direction = projection.root @ projection.root[1]
        return projection.times(direction[:, None] / direction[1])[:, 0]

    @cached_property
    def background(self) -> Floats:
        """(n,) the fit, less the predictors' part."""
        return self.fit.linear - self.predictors @ self.fit.coefficients[1 : 1 + self.predictors.shape[1]]

    def parts(self) -> Iterator[tuple[str, Floats]]:
        """Each term's name, and the (n,) part of the fit that it accounts for, up to a constant."""
        fit, dense = self.fit, [term for term in self.terms if not term.is_absorbed]
        coefficients = np.split(fit.coefficients, fit.projection.edges[1:-1])[2:]
        left = self.background.copy()
        for term, own in zip(dense, coefficients, strict=True):
            part = term.values @ own
            left -= part
            yield term.name, part
        if levels := fit.projection.levels:
            effects = levels.solve(levels.sums(left[:, None]))[:, 0]
            names = [term.name for term in self.terms if term.is_absorbed]
            yield from ((name, effects[place]) for name, place in zip(names, levels.places, strict=True))

    def summed_up(self, background: Floats | None = None) -> "Model":
        """The same slope beside just two columns: what all else says of the predictor, and of the outcome.

        The checks refit many times, and this makes their cost independent of the background's width.
        `background` (n,) takes the place of this fit's own.
        """
        if not self.terms and self.predictors.shape[1] == 1:
            return self
        background = self.fit.linear - self.fit.coefficients[1] * self.x if background is None else background
        pair = np.array([self.x - self.x_left, background]).T
        sizes, pair = np.abs(pair).max(axis=0), pair - self.cases.mean(pair)
        spreads = pair.std(axis=0)
        varies = spreads > 1e-9 * sizes
        terms = (Term("", np.asfortranarray(pair[:, varies] / spreads[varies])),)
        strata = tuple(term for term in self.terms if term.is_absorbed and self.family.has_strata)
        spent = max(self.fit.projection.rank - 4 - sum(term.width for term in strata), 0) / self.cases.n
        return replace(
            self,
            predictors=self.predictors[:, :1],
            terms=(*terms, *strata),
            spent=spent,
            near=self.fit.linear,
        )

    def projection(self, weights: Floats, more: Sequence[Block] = ()) -> Projection:
        """On the model's columns and `more`, under other weights."""
        blocks, codes = self.columns()
        return Projection([*blocks, *more], codes, weights)
