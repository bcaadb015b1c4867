"""The one-population rival: a smooth mean, a smooth spread, and noise with one peak and any skew or tail.

Noise is Johnson's SU, written around its median so that the Gaussian is an ordinary member, and passed through
a sinh so that it can also have light tails. Its shape is (tail, skew, flatness).
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special, stats

from latentcore.arrays import Bools, Floats
from latentcore.design import Cases, Design
from latentcore.inference.added_terms import new_directions
from latentcore.inference.bends import bend_columns
from latentcore.inference.solve import least_squares

_FIRST_SHAPE = (0.4, 0.0, 0.3)
# A flatness above 1 would allow two peaks.
_SHAPE_BOUNDS = [(0.05, 2.0), (-4.0, 4.0), (0.01, 1.0)]
_MOST_SPREAD_TERMS = 30
# A weak prior on the terms of the log spread, each with unit variance, so that few rows cannot make it wild.
_SPREAD_PRECISION = 4.0


def log_noise_density(u: Floats, shape: Floats) -> tuple[Floats, Floats, Floats]:
    """At standardised residuals u (n,): the log density, its derivative in u, and that of its sum in the shape."""
    tail, skew, flatness = shape
    cosh, sinh = np.cosh(skew), np.sinh(skew)
    inner = tail * cosh * u + sinh
    root = np.sqrt(1 + inner * inner)
    normal = ((np.arcsinh(inner) - skew) / tail).clip(-30.0, 30.0)
    stretch, z = np.cosh(flatness * normal), np.sinh(flatness * normal) / flatness
    value = np.log(stretch * cosh / root) - (z * z + np.log(2 * np.pi)) / 2
    by_normal = z * (flatness**2 / stretch - stretch)
    by_inner = by_normal / (tail * root) - inner / root**2
    by_shape = [
        cosh * (by_inner @ u) - by_normal @ normal / tail,
        by_inner @ (tail * sinh * u + cosh) - by_normal.sum() / tail + len(u) * sinh / cosh,
        z @ (normal * flatness / stretch - (normal * stretch - z) / flatness),
    ]
    return value, by_inner * tail * cosh, np.array(by_shape)


def _spread_columns(design: Design) -> Floats:
    """Each predictor's rank and its square: the spread can then rise or bow, but not run off in a long tail."""
    columns = []
    for values in design.x.T[int(design.formula.has_intercept) :][:_MOST_SPREAD_TERMS]:
        ranks = stats.rankdata(values) / len(values) - 0.5
        columns += [ranks, ranks**2]
    return np.column_stack(columns)


@dataclass(frozen=True, eq=False)
class Rival:
    """One population, fitted by maximum likelihood.

    `y` (n,) is the outcome less `origin`, over `unit`. The bases (n, k) have columns of unit variance.
    parameters: those of the median, then of the log spread, then the shape.
    """

    y: Floats
    origin: Floats
    unit: float
    median_basis: Floats
    spread_basis: Floats
    parameters: Floats

    @classmethod
    def of(cls, design: Design, y: Floats) -> "Rival":
        """Fitted to the outcomes `y`, on a design with an intercept and one case a row."""
        n_rows, cases = len(y), Cases(len(y))
        curves = np.hstack([design.x, *bend_columns(design, 2 if n_rows < 500 else 4).values()])
        fit = least_squares(curves, y, has_intercept=True)
        basis = fit.basis(curves)
        origin = fit.predict(basis)
        unit = float(np.mean(np.abs(y - origin))) or 1.0
        constant = np.full((n_rows, 1), n_rows**-0.5)
        spreads = np.hstack([constant, new_directions(constant, _spread_columns(design), cases)])
        start = np.append(np.zeros(basis.shape[1] + spreads.shape[1]), _FIRST_SHAPE)
        unfitted = cls((y - origin) / unit, origin, unit, basis * n_rows**0.5, spreads * n_rows**0.5, start)
        return unfitted.refitted(np.ones(n_rows, dtype=bool))

    def _parts(self, parameters: Floats) -> list[Floats]:
        return np.split(parameters, [self.median_basis.shape[1], -len(_FIRST_SHAPE)])

    def refitted(self, rows: Bools) -> "Rival":
        """By maximum likelihood on some rows, starting from the present fit."""
        y, medians, spreads = self.y[rows], self.median_basis[rows], self.spread_basis[rows]

        def loss(parameters: Floats) -> tuple[float, Floats]:
            for_median, for_spread, shape = self._parts(parameters)
            log_spread = (spreads @ for_spread).clip(-15.0, 15.0)
            precision = np.exp(-log_spread)
            u = (y - medians @ for_median) * precision
            value, by_u, by_shape = log_noise_density(u, shape)
            pull = _SPREAD_PRECISION * np.append(0.0, for_spread[1:])
            gradient = np.concatenate(
                [(by_u * precision) @ medians, (by_u * u + 1) @ spreads + pull, -by_shape]
            )
            return float(np.sum(log_spread - value) + pull @ for_spread / 2) / len(y), gradient / len(y)

        bounds = [(-20.0, 20.0)] * (len(self.parameters) - len(_SHAPE_BOUNDS)) + _SHAPE_BOUNDS
        options = {"maxiter": 80, "ftol": 2e-6}
        best = optimize.minimize(
            loss, self.parameters, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        return replace(self, parameters=best.x)

    def _median_and_spread(self) -> tuple[Floats, Floats]:
        for_median, for_spread, _ = self._parts(self.parameters)
        return self.median_basis @ for_median, np.exp((self.spread_basis @ for_spread).clip(-15.0, 15.0))

    def log_densities(self) -> Floats:
        """(n,) of each outcome given its predictors, in the outcome's units."""
        median, spread = self._median_and_spread()
        shape = self._parts(self.parameters)[-1]
        return log_noise_density((self.y - median) / spread, shape)[0] - np.log(spread * self.unit)

    def quantiles(self, share: float) -> Floats:
        """(n,) the outcome that this share of the population lies below, at each row's predictors."""
        (median, spread), (tail, skew, flatness) = self._median_and_spread(), self._parts(self.parameters)[-1]
        normal = np.arcsinh(flatness * special.ndtri(share)) / flatness
        u = (np.sinh(tail * normal + skew) - np.sinh(skew)) / (tail * np.cosh(skew))
        return self.origin + self.unit * (median + spread * u)
