"""The largest of many score tests, judged against the same maximum where nothing is there.

Rows are multiplied by the root of their mass and precision, so that every fit here is unweighted least squares.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from latentcore.arrays import Bools, Floats, Ints, blocks, group_sums, renumbered, sample_cases
from latentcore.design import Cases
from latentcore.inference.added_terms import new_directions
from latentcore.inference.covariance import leverage, undo_shrinkage
from latentcore.inference.logistic import fit_logit

N_DRAWS = 1_999
_MOST_PARTS, _MOST_DRAWN_OUTCOMES = 2_000, 12_000
_HUBER_STEPS = 3


def orthonormal(columns: Floats, beyond: Floats | None = None) -> Floats:
    beyond = np.empty((len(columns), 0)) if beyond is None else beyond
    return new_directions(beyond, columns, Cases(len(columns)))


def _project_out(basis: Floats, values: Floats) -> Floats:
    return values - basis @ (basis.T @ values)


@dataclass(frozen=True, eq=False)
class Scaling:
    """Multiplies rows so that their noise is even and independent.

    root (n,): each row's multiplier. shrink (units,): the share of each unit's mean that is taken out, if any.
    """

    cases: Cases
    root: Floats
    shrink: Floats | None = None

    def __call__(self, columns: Floats | Bools) -> Floats:
        scaled = columns * self.root[:, None]
        if self.shrink is None or self.cases.units is None:
            return scaled
        units = self.cases.units
        means = (
            group_sums(scaled, units, self.root)
            / np.maximum(np.bincount(units, self.root**2), 1e-300)[:, None]
        )
        return scaled - self.root[:, None] * (self.shrink[:, None] * means)[units]


@dataclass(frozen=True, eq=False)
class NullFit:
    """A model without the terms to be tested: an orthonormal `basis` (n, p) and `residuals` (n,), both scaled.

    For a yes/no outcome, `log_odds` (n,) are the fit. `tamed` are the residuals with their tails pulled in.
    """

    scaling: Scaling
    basis: Floats
    residuals: Floats
    tamed: Floats
    log_odds: Floats | None = None

    @classmethod
    def of_numbers(cls, scaling: Scaling, columns: Floats, y: Floats) -> "NullFit":
        """The least-squares fit of y on `columns` (n, p), which include a constant."""
        basis = orthonormal(scaling(columns))
        residuals = _project_out(basis, scaling((y - y.mean())[:, None])[:, 0])
        return cls(scaling, basis, residuals, residuals)

    @classmethod
    def of_yes_no(cls, cases: Cases, columns: Floats, y: Floats, near: Floats | None = None) -> "NullFit":
        """The logistic fit of y on `columns` (n, p). `near` (n,) are log odds to start from."""
        basis, mass = (
            new_directions(np.empty((len(y), 0)), columns, cases),
            cases.full_mass,
        )
        logit = fit_logit(
            basis, y == 1, cases.mass, None if near is None else (mass * near.clip(-8, 8)) @ basis
        )
        variances = np.maximum(logit.variances, 1e-12)
        scaling = Scaling(cases, np.sqrt(mass * variances))
        residuals = (y - logit.probabilities) * np.sqrt(mass / variances)
        return cls(scaling, orthonormal(scaling(basis)), residuals, residuals, logit.log_odds)

    def widened(self, columns: Floats) -> "NullFit":
        """The least-squares fit with further columns."""
        more = orthonormal(self.scaling(columns), self.basis)
        residuals = _project_out(more, self.residuals)
        return replace(self, basis=np.hstack([self.basis, more]), residuals=residuals, tamed=residuals)

    @property
    def case_residuals(self) -> Floats:
        """(n,) of one case in each row."""
        counts = self.scaling.cases.counts
        return self.residuals if counts is None else self.residuals / np.sqrt(counts)

    def taming(self, limit: float) -> "NullFit":
        """The fit with Huber's residuals, cut at `limit` typical sizes. That gains much on heavy tails."""
        counts, residuals = self.scaling.cases.counts, self.residuals
        bound = (
            limit * typical_size(self.case_residuals, counts) * (1.0 if counts is None else np.sqrt(counts))
        )
        for _ in range(_HUBER_STEPS):
            residuals = residuals - self.basis @ (residuals.clip(-bound, bound) @ self.basis)
        return replace(self, tamed=_project_out(self.basis, residuals.clip(-bound, bound)))

    @property
    def has_known_variance(self) -> bool:
        return self.log_odds is not None and self.scaling.cases.is_simple_sample


def typical_size(residuals: Floats, counts: Ints | None) -> float:
    """Their standard deviation if they are Gaussian, and little changed by wild ones."""
    rows = sample_cases(counts, len(residuals), 20_000)
    return float(np.quantile(np.abs(residuals[rows]), 0.68) or np.abs(residuals).max() or 1.0)


@dataclass(frozen=True, eq=False)
class Scores:
    """For k tested columns: t (k,), and the least-squares `estimates` (k,) of their coefficients.

    parts (G, k): independent pieces of each score, of unit length, which the null draws multiply.
    """

    t: Floats
    estimates: Floats
    parts: Floats


def score(fit: NullFit, tested: Floats, nuisance: Bools | None = None) -> Scores:
    """Test each of the columns `tested` (n, k) alone, beside the null model and its own column of `nuisance`."""
    cases, scaled = fit.scaling.cases, fit.scaling(tested)
    before, explained = np.einsum("ij,ij->j", scaled, scaled), scaled.T @ fit.basis
    if nuisance is not None:
        other = fit.scaling(nuisance)
        other_before, other_explained = np.einsum("ij,ij->j", other, other), other.T @ fit.basis
        lengths = other_before - np.sum(other_explained**2, axis=1)
        overlap = np.einsum("ij,ij->j", other, scaled) - np.sum(other_explained * explained, axis=1)
        shares = np.where(lengths > 1e-9 * other_before, overlap / np.maximum(lengths, 1e-300), 0.0)
        other *= shares
        scaled -= other
        explained -= shares[:, None] * other_explained
    left = np.subtract(scaled, (explained @ fit.basis.T).T, out=scaled)
    squares = np.einsum("ij,ij->j", left, left)
    is_testable = squares > 1e-9 * before
    if fit.has_known_variance:
        parts = left
    elif cases.clusters is not None:
        parts = group_sums(left, renumbered(cases.clusters)[1], fit.tamed)
    else:
        counts = 1.0 if cases.counts is None else cases.counts
        sizes = fit.tamed * undo_shrinkage(leverage(fit.basis) / counts) / np.sqrt(counts)
        parts = np.multiply(left, sizes[:, None], order="C")
    t = np.where(is_testable, fit.tamed @ left / np.sqrt(np.einsum("ij,ij->j", parts, parts) + 1e-300), 0.0)
    if len(parts) > _most_parts(fit):
        # Pieces are pooled under fixed signs, which keeps the correlations between the scores.
        signs = np.random.default_rng(0).choice([-1.0, 1.0], len(parts))
        parts = group_sums(parts, np.arange(len(parts)) % _MOST_PARTS, signs)
    estimates = fit.residuals @ left / np.maximum(squares, 1e-300)
    return Scores(t, estimates, parts * (is_testable / (np.linalg.norm(parts, axis=0) + 1e-300)))


def _most_parts(fit: NullFit) -> int:
    return _MOST_DRAWN_OUTCOMES if fit.has_known_variance else _MOST_PARTS


def null_maxima(fit: NullFit, parts: Floats, seed: int) -> Floats:
    """The largest |t| in each of many draws: of outcomes from the logit, or else of signs for the `parts` (G, k)."""
    rng, cases, maxima = np.random.default_rng([seed, 2]), fit.scaling.cases, []
    parts = parts.astype(np.float32)
    for block in blocks(N_DRAWS, 2_000_000 // len(parts)):
        shape = (block.stop - block.start, len(parts))
        if fit.log_odds is not None and fit.has_known_variance and len(parts) == cases.n_rows:
            chances, counts = special.expit(fit.log_odds).clip(1e-9, 1 - 1e-9), cases.counts
            yeses = rng.random(shape) < chances if counts is None else rng.binomial(counts, chances, shape)
            expected = chances if counts is None else counts * chances
            draws = (yeses - expected) / np.sqrt(expected * (1 - chances))
        elif cases.counts is not None and cases.clusters is None:  # a row is the sum of many signs
            draws = rng.standard_normal(shape)
        else:
            draws = 2 * rng.integers(2, size=shape, dtype=np.int8) - 1
        maxima.append(np.abs(draws.astype(np.float32) @ parts).max(axis=1))
    return np.concatenate(maxima)


def p_of_maximum(largest: float, maxima: Floats, n_tests: int) -> float:
    """Beyond all the draws, Bonferroni's bound says more."""
    n_reaching = int(np.sum(maxima >= largest * (1 - 1e-5)))
    p_value = (1 + n_reaching) / (1 + len(maxima))
    return p_value if n_reaching else min(p_value, float(2 * n_tests * special.ndtr(-largest)))
