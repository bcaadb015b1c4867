"""How exceptional a subgroup's regression is, from sums over its rows.

Rows are in an orthonormal basis q of the whole design, with overall residuals e. The basis is turned so that
its last coordinates decide the coefficients of interest. A subgroup needs only its count and its sum of
(q, e)(q, e)', whose upper triangle makes up the features.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from latentcore.arrays import Floats, Ints, blocks
from latentcore.design import Cases, Design
from latentcore.emm.language import Bits, unpack
from latentcore.inference.solve import LeastSquares

QUALITIES = ("cook", "slope_difference", "sign_change")
_SINGULAR = 1e-9
# Against fewer rows than this, a slope difference is about those few and not about the subgroup.
_LEAST_REST_DF = 8
_MOST_STORED_FEATURES = 20_000_000


def equivalent_z(t: Floats, df: Floats) -> Floats:
    """Hill's normal deviate with the tail area of |t|. It ranks as log p does, at a fraction of the cost."""
    a = df - 0.5
    z = np.sqrt(a * np.log1p(t * t / df))
    return z + z * (z * z + 3) / (48 * a * a + 0.8 * z**4)


def minus_log10_p(t: Floats, df: Floats) -> Floats:
    """Two-sided, and finite far beyond where p itself underflows."""
    p = 2 * special.stdtr(df, -np.abs(t))
    x, a = df / (df + t * t), df / 2
    with np.errstate(divide="ignore"):
        far_tail = a * np.log(x) - np.log1p(-x) / 2 - np.log(a) - special.betaln(a, 0.5)
    return -np.where(p > 1e-300, np.log(np.maximum(p, 1e-300)), far_tail) / np.log(10)


def masked_sums(covers: Bits, n_rows: int, features: Callable[[slice], Floats], width: int) -> Floats:
    """(width, K) sums of the rows' features under K covers."""
    total = np.zeros((len(covers), width))
    for rows in blocks(n_rows, 64 * max(4, 8_000 // max(len(covers), width))):
        masks = unpack(covers[:, rows.start // 64 : -(-rows.stop // 64)], rows.stop - rows.start)
        total += masks.astype(float) @ features(rows)
    return total.T


@dataclass(frozen=True, eq=False)
class _Fits:
    """K subgroups. shift (m, K): coordinates of interest less the overall ones. inverse (m, m, K): of their Gram."""

    shift: Floats
    inverse: Floats
    noise: Floats
    df: Floats
    identified: np.ndarray


def _inverse_gram(unit: Floats, weights: list[Floats]) -> Floats:
    """The (m, m, K) inverses of U'DU, from the upper triangles `unit` of U and the m diagonals of 1 / D."""
    inverse = np.zeros(unit.shape)
    for j in reversed(range(len(unit))):
        inverse[j, j + 1 :] = inverse[j + 1 :, j] = -np.einsum(
            "ak,abk->bk", unit[j, j + 1 :], inverse[j + 1 :, j + 1 :]
        )
        inverse[j, j] = weights[j] - (unit[j, j + 1 :] * inverse[j, j + 1 :]).sum(axis=0)
    return inverse


class Scorer:
    """One quality for one outcome. `loadings` (m, m) turn coordinates of interest into coefficients.

    `residuals` are the mean of each row's cases, and `scatter` is their variance around it, where they differ.
    """

    def __init__(
        self,
        quality: str,
        basis: Floats,
        residuals: Floats,
        loadings: Floats,
        overall: Floats,
        cases: Cases,
        scatter: Floats | None = None,
    ) -> None:
        self.quality, self.loadings, self.overall = quality, loadings, overall
        self.n_rows, self.p = basis.shape
        self.basis, self.residuals, self.cases, self.scatter = basis, residuals, cases, scatter
        squares = cases.n * float(cases.mean(residuals**2 if scatter is None else residuals**2 + scatter))
        self.variance = max(squares, 1e-100) / (cases.n - self.p)
        self._upper = np.triu_indices(self.p + 1)
        self.width = 1 + len(self._upper[0])
        self._pair = np.empty((self.p + 1, self.p + 1), dtype=np.intp)
        self._pair[self._upper] = self._pair.T[self._upper] = np.arange(1, self.width)
        self._stored: Floats | None = None
        if self.n_rows * self.width <= _MOST_STORED_FEATURES:
            self._stored = np.concatenate([self.features(rows) for rows in blocks(self.n_rows, 8_192)])
        diagonal = np.append(np.ones(self.p), squares)
        self.total = np.append(cases.n, np.diag(diagonal)[self._upper])

    @classmethod
    def of(cls, quality: str, fit: LeastSquares, design: Design, interest: list[int]) -> "Scorer":
        """Residuals are scaled to a variance of 1, and each coefficient to a unit standard error."""
        functionals = fit.to_coefficients[interest]
        lengths = np.linalg.norm(functionals, axis=1)
        turn = np.linalg.qr((functionals / lengths[:, None]).T, mode="complete")[0][:, ::-1]
        basis = fit.basis(design.x)
        loadings = functionals / lengths[:, None] @ turn[:, -len(interest) :]
        overall = fit.coefficients[interest] / lengths / fit.sigma
        return cls(
            quality,
            basis @ turn,
            (design.y - fit.predict(basis)) / fit.sigma,
            loadings,
            overall,
            design.cases,
        )

    def refitted(self, departures: Floats, scatter: Floats | None = None) -> "Scorer":
        """The scorer for another outcome, which is the overall fit plus `departures`, in the residuals' units."""
        moved = (departures if self.cases.mass is None else departures * self.cases.mass) @ self.basis
        overall = self.overall + self.loadings @ moved[-len(self.overall) :]
        return Scorer(
            self.quality,
            self.basis,
            departures - self.basis @ moved,
            self.loadings,
            overall,
            self.cases,
            scatter,
        )

    def features(self, rows: Ints | slice) -> Floats:
        """(rows, width) what each row adds to a subgroup's sums: its count, and the products of (q, e)."""
        if self._stored is not None:
            return self._stored[rows] if isinstance(rows, slice) else self._stored.take(rows, axis=0)
        z = np.vstack([self.basis[rows].T, self.residuals[rows]])
        features = np.ones((z.shape[1], self.width))
        features[:, 1:] = (z[self._upper[0]] * z[self._upper[1]]).T
        if self.scatter is not None:
            features[:, -1] += self.scatter[rows]
        if self.cases.mass is not None:
            features[:, 1:] *= self.cases.mass[rows, None]
        if self.cases.counts is not None:
            features[:, 0] = self.cases.counts[rows]
        return features

    def sums(self, covers: Bits) -> Floats:
        """(width, K) over the rows of K subgroups."""
        return masked_sums(covers, self.n_rows, self.features, self.width)

    def scores_of(self, covers: Bits) -> Floats:
        return self.scores(self.sums(covers))

    def trace_and_squares(self, sums: Floats) -> tuple[Floats, Floats]:
        """Sums of leverage and of squared residuals."""
        diagonal = np.diag(self._pair)
        return sums[diagonal[:-1]].sum(axis=0), sums[diagonal[-1]]

    def _fit(self, sums: Floats) -> _Fits:
        """Gaussian elimination on all subgroups at once, passing over nuisance columns that one lacks."""
        p, m = self.p, len(self.overall)
        gram = sums[self._pair]
        floors = _SINGULAR * (sums[np.diag(self._pair)[:-1]] + sums[0] / self.cases.n)
        rank = np.zeros(sums.shape[1])
        identified = np.ones(sums.shape[1], dtype=bool)
        weights = []
        for j in range(p):
            is_real = gram[j, j] > floors[j]
            weights.append(is_real / np.maximum(gram[j, j], floors[j]))
            row = gram[j, j + 1 :].copy()
            gram[j, j + 1 :] *= weights[j]
            for i in range(j + 1, p + 1):
                gram[i, i:] -= row[i - j - 1] * gram[j, i:]
            rank += is_real
            if j >= p - m:
                identified &= is_real
        shift, unit = gram[p - m : p, p], gram[p - m : p, p - m : p]
        for j in range(m - 1, 0, -1):
            shift[:j] -= unit[:j, j] * shift[j]
        # Cook's distance needs no variances.
        inverse = np.empty((m, m, 0)) if self.quality == "cook" else _inverse_gram(unit, weights[p - m :])
        df = sums[0] - rank
        noise = np.maximum(gram[p, p], 1e-12 * (sums[-1] + sums[0])) / np.maximum(df, 1)
        return _Fits(shift, inverse, noise, np.maximum(df, 1), identified & (df >= 1))

    def _estimates(self, fits: _Fits) -> tuple[Floats, Floats]:
        """(m, K) each coefficient less the overall one, and its variance."""
        spread = np.einsum(
            "ja,abk,jb->jk", self.loadings, fits.inverse, self.loadings, optimize=len(self.overall) > 2
        )
        return self.loadings @ fits.shift, np.maximum(spread * fits.noise, 1e-100)

    def shifts(self, sums: Floats) -> Floats:
        """(m, K) each coefficient less the overall one, in overall standard errors."""
        return self.loadings @ self._fit(sums).shift

    def t_statistics(self, sums: Floats) -> tuple[Floats, Floats, np.ndarray]:
        """(m, K) t and its degrees of freedom for each term, and (K,) whether the terms are identified."""
        inside = self._fit(sums)
        shift, variance = self._estimates(inside)
        if self.quality == "sign_change":
            t = (shift + self.overall[:, None]) / np.sqrt(variance)
            return t, np.broadcast_to(inside.df, t.shape), inside.identified
        rest = self._fit(self.total[:, None] - sums)
        rest_shift, rest_variance = self._estimates(rest)
        both = variance + rest_variance
        df = both**2 / (variance**2 / inside.df + rest_variance**2 / rest.df)
        return (
            (shift - rest_shift) / np.sqrt(both),
            df,
            inside.identified & rest.identified & (rest.df >= _LEAST_REST_DF),
        )

    def term_scores(self, t: Floats, df: Floats) -> Floats:
        return (
            equivalent_z(t, df) if self.quality == "slope_difference" else -np.sign(self.overall)[:, None] * t
        )

    def scores(self, sums: Floats) -> Floats:
        """(K,) in the order of the quality; NaN where a coefficient of interest is not identified."""
        scores = np.empty(sums.shape[1])
        for part in blocks(len(scores), max(512, 60_000 // self.width)):
            if self.quality == "cook":
                fits = self._fit(sums[:, part])
                value = np.einsum("jk,jk->k", fits.shift, fits.shift) / (len(self.overall) * self.variance)
                identified = fits.identified
            else:
                t, df, identified = self.t_statistics(sums[:, part])
                value = self.term_scores(t, df).max(axis=0)
            scores[part] = np.where(identified, value, np.nan)
        return scores

    def as_quality(self, scores: Floats) -> Floats:
        if self.quality != "slope_difference":
            return scores
        return -(special.log_ndtr(-scores) + np.log(2)) / np.log(10)
