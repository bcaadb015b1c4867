"""Outcomes for which one curve holds in every row, and which keep all else that the table and its roles show."""

from dataclasses import dataclass

import numpy as np

from latentcore.arrays import Floats, Ints
from latentcore.design import Cases, Design
from latentcore.design.roles import stretches
from latentcore.inference.added_terms import new_directions
from latentcore.inference.bends import Bend
from latentcore.inference.covariance import restored_residuals
from latentcore.inference.logistic import fit_logit

# Weak evidence is enough to keep a bend, since one that is missed passes for a subgroup.
_KEEP_BEND_BELOW = 0.2
_CASES_A_PERIOD = 10


def _signs(rng: np.random.Generator, n: int) -> Floats:
    return 2.0 * rng.integers(2, size=n) - 1


@dataclass(frozen=True, eq=False)
class NullData:
    """A source of outcomes in which one curve holds for every row.

    `curve` (n,) and noise: the sum of `parts`, each with a random sign for each of its codes.
    Where a part has no codes, each case has a sign of its own. With `levels` there are no parts: each case is the
    first or the second of those values, and `curve` is its expectation.
    """

    cases: Cases
    curve: Floats
    parts: list[tuple[Floats, Ints | None]]
    levels: tuple[float, float] | None = None

    @classmethod
    def of(cls, design: Design, basis: Floats, bends: list[Bend]) -> "NullData":
        """Around the design's fit or its logit's, with the `bends` that the data hint at."""
        cases, y = design.cases, design.y
        if curves := [bend.columns for bend in bends if bend.p_value < _KEEP_BEND_BELOW]:
            basis = np.hstack([basis, new_directions(basis, np.hstack(curves), cases)])
        if design.yes_no is None:
            centre = cases.mean(y) if design.formula.has_intercept else 0.0
            curve = centre + basis @ (
                (y - centre if cases.mass is None else (y - centre) * cases.mass) @ basis
            )
        else:
            low, high = float(y.min()), float(y.max())
            curve = low + (high - low) * fit_logit(basis, y == high, cases.mass).probabilities
            if cases.clusters is None:
                return cls(cases, curve, [], (low, high))
        noise = restored_residuals(basis, y - curve, cases)
        if cases.units is None or cases.moments is None:
            return cls(cases, curve, [(noise, cases.clusters)])
        # What all units share at one time flips with the block of time, and the rest with the unit.
        periods = stretches(cases.moments, cases.counts, max(cases.n // _CASES_A_PERIOD, 1))
        mass = cases.full_mass
        shared = (np.bincount(periods, mass * noise) / np.bincount(periods, mass))[periods]
        return cls(cases, curve, [(noise - shared, cases.units), (shared, cases.blocks)])

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Floats | None]:
        """(n,) the mean outcome of each row's cases, and their variance around it if they differ."""
        counts, n_rows = self.cases.counts, len(self.curve)
        if self.levels is not None:
            low, high = self.levels
            chances = np.clip((self.curve - low) / (high - low), 0.0, 1.0)
            if counts is None:
                return np.where(rng.random(n_rows) < chances, high, low), None
            share = rng.binomial(counts, chances) / counts
            return low + (high - low) * share, (high - low) ** 2 * share * (1 - share)
        y, scatter = self.curve, None
        for noise, codes in self.parts:
            if codes is not None:
                signs = _signs(rng, int(codes.max()) + 1)[codes]
            elif counts is None:
                signs = _signs(rng, n_rows)
            else:
                signs = 2 * rng.binomial(counts, 0.5) / counts - 1
                scatter = noise**2 * (1 - signs**2)
            y = y + noise * signs
        return y, scatter
