"""Outcomes whose effects are ratios of rates: counts out of an exposure, and times to an event."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from latentcore.arrays import Floats, Ints, group_sums, renumbered
from latentcore.design import Cases
from latentcore.inference.covariance import effective_number
from latentcore.inference.families import Family, Fit
from latentcore.inference.projection import Block, Projection

_LEAST_EXPECTED, _LARGEST_LOG = 1e-10, 200.0
_MOST_STEPS, _MOST_HALVINGS, _SMALL_GAIN = 40, 20, 1e-4
# Efron's sum over the events of one time is taken at no more points than this, which only counts can exceed.
_MOST_TIED = 5_000


@dataclass(frozen=True, eq=False)
class Count(Family):
    """Poisson's regression of `y` out of an `exposure` (n,). The errors allow for any spread of the counts."""

    exposure: Floats
    is_a_rate: ClassVar[bool] = True
    has_log_link: ClassVar[bool] = True

    @property
    def method(self) -> str:
        return "Poisson regression"

    def mean(self, linear: Floats) -> Floats:
        return np.exp(linear.clip(-_LARGEST_LOG, _LARGEST_LOG))

    def start(self, cases: Cases) -> Floats:
        return np.full(
            len(self.y), np.log(max(cases.mean(self.y), _LEAST_EXPECTED) / cases.mean(self.exposure))
        )

    def working(self, linear: Floats) -> tuple[Floats, Floats]:
        expected = self.exposure * self.mean(linear)
        return self.y - expected, np.maximum(expected, _LEAST_EXPECTED)

    def deviance(self, linear: Floats, mass: Floats) -> float:
        return float(2 * mass @ special.kl_div(self.y, self.exposure * self.mean(linear)))

    def spread(self, cases: Cases) -> float:
        return 1.0

    def information(self, cases: Cases) -> float:
        return min(cases.n, 4 * cases.size(self.y > 0))

    def typical(self, linear: Floats, cases: Cases) -> float:
        return float(np.log(cases.mean(self.exposure * self.mean(linear)) / cases.mean(self.exposure)))

    def least_noise(self, fit: Fit) -> Floats:
        """The negative binomial's. Rows that happen to lack a large count would otherwise look very sure."""
        mass, expected = fit.cases.full_mass, fit.variances
        ratios = fit.residuals**2 / expected
        extra = max(float(mass @ (ratios - 1) / (mass @ expected)), 0.0)
        return expected * (1 + extra * expected) * min(float(fit.cases.mean(ratios)), 1.0)

    def observed(self) -> tuple[Floats, Floats]:
        return self.y / self.exposure, self.exposure

    def adjusted(self, fit: Fit, typical: Floats) -> tuple[Floats, Floats]:
        exposure = fit.variances / self.mean(typical)
        return self.y / exposure, exposure


class _RiskSets:
    """The rows at risk at each time within each stratum, and Efron's fractions of the events that tie there."""

    def __init__(self, times: Floats, events: Floats, strata: Ints, cases: Cases) -> None:
        moments = np.unique(times, return_inverse=True)[1]
        keys, self.codes = np.unique(strata * (moments.max() + 1) + moments, return_inverse=True)
        stratum = keys // (moments.max() + 1)
        self._first, self._past = (np.searchsorted(stratum, stratum, side) for side in ("left", "right"))
        self.events, self.mass = events, cases.full_mass
        self.event_mass = np.bincount(self.codes, self.mass * events)
        n_tied = np.bincount(self.codes, events if cases.counts is None else events * cases.counts).astype(
            np.intp
        )
        n_points = np.minimum(n_tied, _MOST_TIED)
        self._time = np.repeat(np.arange(len(keys)), n_points)
        place = np.arange(len(self._time)) - (np.cumsum(n_points) - n_points)[self._time]
        self._fractions = (place + 0.5) / n_points[self._time] - 0.5 / n_tied[self._time]
        self._weights = (self.event_mass / np.maximum(n_points, 1))[self._time]

    def from_now(self, sums: Floats) -> Floats:
        later = np.concatenate([np.cumsum(sums[::-1], axis=0)[::-1], np.zeros_like(sums[:1])])
        return later[:-1] - later[self._past]

    def until_now(self, sums: Floats) -> Floats:
        earlier = np.concatenate([np.zeros_like(sums[:1]), np.cumsum(sums, axis=0)])
        return earlier[1:] - earlier[self._first]

    def at(self, linear: Floats) -> tuple[float, Floats, Floats]:
        """The log partial likelihood, each row's relative risk, and (5, times) sums over the tied events.

        Those are of f⁰/s, f¹/s, f⁰/s², f¹/s² and f²/s², for Efron's fraction f and the risk s that is left.
        """
        linear = (linear - linear.mean()).clip(-25, 25)
        risk = np.exp(linear)
        pair = np.column_stack([risk, risk * self.events])
        here, ending = group_sums(pair, self.codes, self.mass).T
        left = np.maximum(self.from_now(here), here)[self._time] - self._fractions * ending[self._time]
        sums = [
            np.bincount(self._time, self._weights * self._fractions**f / left**s, len(here))
            for f, s in ((0, 1), (1, 1), (0, 2), (1, 2), (2, 2))
        ]
        return float(self.mass * self.events @ linear - self._weights @ np.log(left)), risk, np.array(sums)

    def derivatives(self, x: Floats, risk: Floats, sums: Floats) -> tuple[Floats, Floats, Floats]:
        """(n,) expected events, the (q, q) information, and each case's (n, q) part of the score."""
        (c0, c1, q0, q1, q2), codes, events = sums[:, :, None], self.codes, self.events[:, None]
        expected = risk * (self.until_now(c0)[codes] - events * c1[codes])[:, 0]
        at_risk = self.from_now(group_sums(x, codes, self.mass * risk))
        ending = group_sums(x, codes, self.mass * risk * self.events)
        pull, tied_pull = q0 * at_risk - q1 * ending, q1 * at_risk - q2 * ending
        information = x.T @ (x * (self.mass * expected)[:, None]) - at_risk.T @ pull + ending.T @ tied_pull
        centres = (c0 * at_risk - c1 * ending) / np.maximum(self.event_mass, 1e-300)[:, None]
        scores = x * (self.events - expected)[:, None] - events * centres[codes]
        return (
            expected,
            information,
            scores + risk[:, None] * (self.until_now(pull)[codes] - events * tied_pull[codes]),
        )


@dataclass(frozen=True, eq=False)
class _HazardFit(Fit):
    """inverse (p, p): of the information. moves (n, p): what one case of each row does to the coefficients."""

    inverse: Floats
    moves: Floats

    def errors(self, contrasts: Floats) -> tuple[Floats, Floats]:
        """The model's own for a simple sample, and otherwise Lin and Wei's robust ones."""
        cases, df = self.cases, np.full(len(contrasts), np.inf)
        if cases.is_simple_sample:
            return np.sqrt(np.einsum("ij,jk,ik->i", contrasts, self.inverse, contrasts).clip(0)), df
        moves = self.moves @ contrasts.T
        if cases.clusters is None:
            return np.sqrt(cases.full_mass**2 / (1 if cases.counts is None else cases.counts) @ moves**2), df
        codes = renumbered(cases.clusters)[1]
        by_cluster, n_clusters = group_sums(moves, codes, cases.full_mass), int(codes.max()) + 1
        variances = np.sum(by_cluster**2, axis=0) * n_clusters / max(n_clusters - 1, 1)
        reach = self.projection.times(self.inverse @ contrasts.T) ** 2
        return np.sqrt(variances), np.maximum(
            effective_number(group_sums(reach, codes, self.projection.weights)) - 1, 1
        )


@dataclass(frozen=True, eq=False)
class Hazard(Count):
    """Cox's regression, with Efron's ties. `y` is 1 where the time in `exposure` ended in the event.

    Absorbed levels are strata. The residuals are the martingale ones, and a fit's rates are events per unit of time.
    """

    has_strata: ClassVar[bool] = True

    @property
    def method(self) -> str:
        return "Cox regression"

    def information(self, cases: Cases) -> float:
        """Only events tell. With under ten of them a term, ratios come out too far from 1."""
        return cases.size(self.y > 0)

    def least_noise(self, fit: Fit) -> Floats:
        return fit.variances

    def fit(
        self, columns: Sequence[Block], absorbed: Sequence[Ints], cases: Cases, near: Floats | None = None
    ) -> Fit:
        """By Newton's steps on sums in the order of time."""
        mass, strata = cases.full_mass, np.zeros(len(self.y), dtype=np.intp)
        for codes in absorbed:
            strata = np.unique(strata * (codes.max() + 1) + codes, return_inverse=True)[1]
        within, sets = Projection(columns, [strata], mass), _RiskSets(self.exposure, self.y, strata, cases)
        x = within.times(within.root)
        effects = (
            np.zeros(x.shape[1])
            if near is None
            else (mass * near.clip(*np.median(near) + np.array([-8, 8]))) @ x
        )
        (likelihood, risk, sums), is_last = sets.at(x @ effects), 0
        for _ in range(_MOST_STEPS):
            expected, information, scores = sets.derivatives(x, risk, sums)
            inverse = np.linalg.pinv(information, 1e-12, hermitian=True)
            if is_last == 2 or not len(effects):
                break
            step = inverse @ (mass @ scores)
            for _ in range(_MOST_HALVINGS):
                reached, risk, sums = sets.at(x @ (effects + step))
                if reached >= likelihood - 1e-9:
                    break
                step /= 2
            effects, likelihood, is_last = (
                effects + step,
                reached,
                is_last + (reached - likelihood < _SMALL_GAIN),
            )
        coefficients, expected = within.root @ effects, np.maximum(expected, _LEAST_EXPECTED)
        plain = Projection(columns, [], mass)
        linear = plain.times(coefficients[:, None])[:, 0]
        linear += self.start(cases) - self.typical(linear, cases)
        projection, inverse = (
            Projection(columns, [strata] if absorbed else [], mass * expected),
            within.root @ inverse,
        )
        moves, residuals = scores @ inverse.T, self.y - expected
        return _HazardFit(
            cases, projection, coefficients, linear, residuals, expected, inverse @ within.root.T, moves
        )


def kaplan_meier(times: Floats, events: Floats, mass: Floats) -> tuple[Floats, Floats]:
    """The distinct times, and the share that is free of the event after each."""
    moments, codes = np.unique(times, return_inverse=True)
    at_risk = np.cumsum(np.bincount(codes, mass)[::-1])[::-1]
    return moments, np.cumprod(1 - np.bincount(codes, mass * events) / at_risk).clip(0)
