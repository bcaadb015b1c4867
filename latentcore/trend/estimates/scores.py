"""The largest of many score tests, judged against the same maximum where nothing is there."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from latentcore.arrays import Floats, Ints, blocks, group_sums, renumbered, sample_cases
from latentcore.inference.covariance import undo_shrinkage
from latentcore.inference.families import Sampler
from latentcore.inference.projection import Projection
from latentcore.trend import policy
from latentcore.trend.estimates.model import Model

_MOST_PARTS, _MOST_DRAWN_OUTCOMES = 2_000, 12_000


def typical_size(residuals: Floats, counts: Ints | None) -> float:
    """Their standard deviation if they are Gaussian, and little changed by wild ones."""
    rows = sample_cases(counts, len(residuals), policy.CASES_TO_JUDGE)
    return float(np.quantile(np.abs(residuals[rows]), 0.68) or np.abs(residuals).max() or 1.0)


@dataclass(frozen=True, eq=False)
class Scores:
    """For k tested columns: t (k,), and the `estimates` (k,) of their coefficients.

    gains (k,): the sum of squares that each would explain.
    parts (G, k): independent pieces of each score, of unit length, which the null draws multiply.
    """

    t: Floats
    estimates: Floats
    gains: Floats
    parts: Floats


@dataclass(frozen=True, eq=False)
class Null:
    """A `model` without the terms to be tested, as weighted least squares on its `projection`.

    residuals (n,): on the scale of the link. tamed (n,): the same, with any long tails pulled in.
    """

    model: Model
    projection: Projection
    residuals: Floats
    tamed: Floats

    @classmethod
    def of(cls, model: Model) -> "Null":
        residuals = model.fit.residuals / model.fit.variances
        return cls(model, model.fit.projection, residuals, residuals)

    @cached_property
    def _sampler(self) -> Sampler | None:
        return self.model.family.sampler(self.model.fit)

    @cached_property
    def _pulls(self) -> Floats:
        """(n, 2) what each row gives a score, and an estimate."""
        return (self.projection.weights * np.array([self.tamed, self.residuals])).T

    @cached_property
    def _pieces(self) -> tuple[Ints, Floats]:
        """(n,) which independent piece of a score each row is in, and the size of its part."""
        cases = self.model.cases
        codes, counts = np.arange(cases.n_rows), 1.0 if cases.counts is None else cases.counts
        if self._sampler:
            sizes = np.sqrt(self.projection.weights)
        elif cases.clusters is not None:
            codes, sizes = renumbered(cases.clusters)[1], self._pulls[:, 0]
        else:
            sizes = self._pulls[:, 0] * undo_shrinkage(self.projection.leverage / counts) / np.sqrt(counts)
        if codes.max() < (_MOST_DRAWN_OUTCOMES if self._sampler else _MOST_PARTS):
            return codes, sizes
        # Pieces are pooled under fixed signs, which keeps the scores' variances and correlations.
        signs = 2.0 * np.random.default_rng(0).integers(2, size=codes.max() + 1) - 1
        return codes % _MOST_PARTS, sizes * signs[codes]

    @cached_property
    def _floor(self) -> Floats | None:
        """(n,) each row's least part in a score's variance, if the family has one."""
        cases, noise = self.model.cases, self.model.family.least_noise(self.model.fit)
        return (
            noise * cases.full_mass**2 / (1 if cases.counts is None else cases.counts)
            if noise.any()
            else None
        )

    def score(self, projection: Projection, tested: Floats) -> Scores:
        """Test each of k directions alone: the `projection`'s columns times `tested` (p, k).

        They must be what the null model leaves of the projection's last k columns.
        """
        squares = np.einsum("ij,ij->j", projection.gram @ tested, tested)
        is_testable = squares > 1e-9 * projection.lengths[-len(squares) :] ** 2
        (codes, sizes), sums = self._pieces, np.zeros((len(squares), 2))
        parts, least = np.zeros((codes.max() + 1, len(squares))), np.zeros(len(squares))
        for rows, values in projection.stretches(tested):
            sums += values @ self._pulls[rows]
            if self._floor is not None:
                least += values**2 @ self._floor[rows]
            some = group_sums(values.T, codes[rows], sizes[rows])
            parts[: len(some)] += some
        totals, plain_totals = sums.T
        errors = np.linalg.norm(parts, axis=0) + 1e-150
        t = is_testable * totals / np.maximum(errors, np.sqrt(least))
        estimates = plain_totals / np.where(is_testable, squares, np.inf)
        return Scores(t, estimates, estimates * plain_totals, parts * (is_testable / errors))

    def maxima(self, parts: Floats, seed: int) -> Floats:
        """The largest |t| in each of many draws: of new outcomes, or else of signs for the `parts` (G, k)."""
        rng, cases, maxima = np.random.default_rng([seed, 2]), self.model.cases, []
        parts = parts.astype(np.float32)
        for block in blocks(policy.N_DRAWS, 2_000_000 // len(parts)):
            shape = (block.stop - block.start, len(parts))
            if self._sampler and len(parts) == cases.n_rows:
                draws = self._sampler(shape[0], rng)
            elif cases.counts is not None and cases.clusters is None:  # a row is the sum of many signs
                draws = rng.standard_normal(shape)
            else:
                draws = 2.0 * rng.integers(2, size=shape, dtype=np.int8) - 1
            maxima.append(np.abs(draws.astype(np.float32) @ parts).max(axis=1))
        return np.concatenate(maxima)


def p_of_maximum(largest: float, maxima: Floats, n_tests: int) -> float:
    """Beyond all the draws, Bonferroni's bound says more."""
    n_reaching = int(np.sum(maxima >= largest * (1 - 1e-5)))
    p_value = (1 + n_reaching) / (1 + len(maxima))
    return p_value if n_reaching else min(p_value, float(2 * n_tests * special.ndtr(-largest)))
