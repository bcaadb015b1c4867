"""The mixture's parameters: from weighted moments (the M-step), and to log densities.

A row is z = (1, Gaussian predictors, dummies, other regressors, y), of length d. Each component's log
density is a quadratic form in z, and its parameters follow from its weighted sum of z z'.
"""

from dataclasses import dataclass

import numpy as np

from latentcore.arrays import Bools, Floats

LOG_2PI = float(np.log(2 * np.pi))
# Keeps a level that a component has never seen possible, so that a new row with it can be predicted.
_RAREST_LEVEL = 1e-10
# Makes a slope defined, though hopelessly uncertain, where its predictor is constant in a component.
_JITTER = 1e-11


@dataclass(frozen=True, eq=False)
class Layout:
    """What the entries of z are.

    categories: for each categorical predictor, the entries of z that are its dummies.
    floors: (n_gaussian,) the least variance of each Gaussian predictor. y_floor: the least residual variance.
    """

    width: int
    n_gaussian: int
    categories: tuple[slice, ...]
    floors: Floats
    y_floor: float
    ridge: float = 0.0
    is_yes_no: bool = False

    @property
    def gaussian(self) -> slice:
        return slice(1, 1 + self.n_gaussian)

    @property
    def n_dummies(self) -> int:
        return sum(dummies.stop - dummies.start for dummies in self.categories)

    @property
    def n_coefficients(self) -> int:
        return self.width - 1

    @property
    def least_rows(self) -> int:
        """Below this, a component can hug a few rows that line up by chance."""
        return self.n_coefficients + max(5, self.n_coefficients // 2)

    def n_parameters(self, n_components: int) -> int:
        g = self.n_gaussian
        return (
            n_components * (g + g * (g + 1) // 2 + self.n_dummies + self.n_coefficients + 2 - self.is_yes_no)
            - 1
        )


@dataclass(frozen=True, eq=False)
class Mixture:
    """K components. Every array may have further leading axes, one entry a start.

    sizes (K,); means (K, d) and covariances (K, d, d) of z; coefficients (K, d - 1), intercept first;
    noise (K,), the residual variance; whitener (K, g, g), whose rows standardise the Gaussian predictors;
    spreads (K, g), the variance along each of those rows in multiples of the floor, before flooring.
    """

    layout: Layout
    sizes: Floats
    means: Floats
    covariances: Floats
    coefficients: Floats
    noise: Floats
    whitener: Floats
    spreads: Floats

    @property
    def weights(self) -> Floats:
        return self.sizes / self.sizes.sum(axis=-1, keepdims=True)

    @property
    def too_small(self) -> Bools:
        return self.sizes < self.layout.least_rows

    @property
    def single_valued(self) -> Bools:
        """Components that sit on tied outcomes: no noise is left, and they span less than one step."""
        floor = self.layout.y_floor
        return (self.noise <= floor) & (self.covariances[..., -1, -1] <= 12 * floor)

    @property
    def collapsed(self) -> bool:
        """For a single start: whether a split left some component with nothing to regress."""
        return len(self.sizes) > 1 and bool((self.too_small | self.single_valued).any())

    @property
    def penalty(self) -> Floats:
        """What the ridge takes off the log-likelihood."""
        return (
            0.5
            * self.layout.ridge
            * ((self.coefficients[..., 1:] ** 2).sum(axis=-1) / self.noise).sum(axis=-1)
        )

    def level_shares(self, dummies: slice) -> Floats:
        """(K, levels) probabilities for one categorical predictor, its reference level first."""
        shares = self.means[..., dummies]
        shares = np.maximum(
            np.concatenate([1 - shares.sum(-1, keepdims=True), shares], axis=-1), _RAREST_LEVEL
        )
        return shares / shares.sum(axis=-1, keepdims=True)

    def density_terms(self, with_outcome: bool = True) -> tuple[Floats, Floats]:
        """Each component's log density as a quadratic form in z.

        `roots` (K, g + 1, d) and `linear` (K, d): log(weight x density) = linear z - |roots z|^2 / 2.
        """
        layout, g = self.layout, self.layout.n_gaussian
        roots = np.zeros((*self.sizes.shape, g + 1, layout.width))
        roots[..., :g, layout.gaussian] = self.whitener
        roots[..., :g, :1] = -self.whitener @ self.means[..., layout.gaussian, None]
        linear = np.zeros(self.means.shape)
        log_determinant = np.log(np.maximum(self.spreads, 1.0) * layout.floors).sum(axis=-1)
        linear[..., 0] = np.log(self.weights) - 0.5 * (log_determinant + g * LOG_2PI)
        for dummies in layout.categories:
            log_shares = np.log(self.level_shares(dummies))
            linear[..., 0] += log_shares[..., 0]
            linear[..., dummies] = log_shares[..., 1:] - log_shares[..., :1]
        if with_outcome:
            roots[..., g, -1] = self.noise**-0.5
            roots[..., g, :-1] = -self.coefficients * roots[..., g, -1:]
            linear[..., 0] -= 0.5 * (np.log(self.noise) + LOG_2PI)
        return roots, linear

    def log_densities(self, z: Floats, with_outcome: bool = True) -> Floats:
        """(..., K, n) each component's weight times its density at the columns of z (d, n), in logs."""
        return log_densities(*self.density_terms(with_outcome), z)

    def expected(self, z: Floats) -> Floats:
        """(..., K, n) each component's mean outcome at the columns of z."""
        return self.coefficients @ z[:-1]


def log_densities(roots: Floats, linear: Floats, z: Floats) -> Floats:
    """(..., K, n) from `Mixture.density_terms` and z (d, n), without the products."""
    whitened = (roots.reshape(-1, len(z)) @ z).reshape(*roots.shape[:-1], -1)
    return linear @ z - 0.5 * np.einsum("...jn,...jn->...n", whitened, whitened)


def regressor_covariances(covariances: Floats, means: Floats, sizes: Floats, ridge: float) -> Floats:
    """(K, d - 2, d - 2) left side of each component's normal equations for its slopes."""
    normal = covariances[..., 1:-1, 1:-1].copy()
    diagonal = np.einsum("...ii->...i", normal)
    diagonal += _JITTER * (1 + np.abs(diagonal) + means[..., 1:-1] ** 2) + ridge / sizes[..., None]
    return normal


def maximize(moments: Floats, layout: Layout) -> Mixture:
    """The M-step, from (..., K, d, d) weighted sums of z z'.

    Clipping eigenvalues is the exact maximum under the floors, so the likelihood still never falls.
    """
    sizes = np.maximum(moments[..., 0, 0], 1e-8)
    scaled = moments / sizes[..., None, None]
    means = scaled[..., 0, :]
    covariances = scaled - means[..., :, None] * means[..., None, :]

    cross = covariances[..., 1:-1, -1]
    normal = regressor_covariances(covariances, means, sizes, layout.ridge)
    slopes = np.linalg.solve(normal, cross[..., None])[..., 0]
    intercepts = means[..., -1] - np.vecdot(slopes, means[..., 1:-1])
    noise = np.maximum(covariances[..., -1, -1] - np.vecdot(slopes, cross), layout.y_floor)

    unit = np.sqrt(layout.floors)
    spreads, axes = np.linalg.eigh(covariances[..., layout.gaussian, layout.gaussian] / np.outer(unit, unit))
    whitener = axes.mT / (np.sqrt(np.maximum(spreads, 1.0))[..., None] * unit)
    coefficients = np.concatenate([intercepts[..., None], slopes], axis=-1)
    return Mixture(layout, sizes, means, covariances, coefficients, noise, whitener, spreads)


def cholesky_density_terms(moments: Floats, layout: Layout) -> tuple[Floats, Floats] | None:
    """`maximize(moments, layout).density_terms()` from one Cholesky factor, in a third of the time.

    Returns None unless every predictor is Gaussian, there is no ridge, and no variance is near its floor.
    """
    sizes = moments[..., :1, 0]
    if layout.ridge or layout.n_gaussian != layout.width - 2:
        return None
    try:
        # The factor of the raw moments holds the mean in its first column, and the covariance's factor after it.
        factor = np.linalg.cholesky(moments / sizes[..., None])
    except np.linalg.LinAlgError:
        return None
    roots = np.linalg.inv(factor)[..., 1:, :]
    # The trace of floors times precision bounds its largest eigenvalue, so below 1 no floor binds.
    trace = (roots[..., :-1, 1:-1] ** 2).sum(axis=-2) @ layout.floors
    if not max(trace.max(), layout.y_floor * roots[..., -1, -1].max() ** 2) < 1:
        return None
    linear = np.zeros(moments.shape[:-1])
    log_determinant = np.log(factor.diagonal(axis1=-2, axis2=-1)).sum(axis=-1, keepdims=True)
    log_weights = np.log(sizes / sizes.sum(axis=-2, keepdims=True))
    linear[..., :1] = log_weights - log_determinant - 0.5 * (layout.width - 1) * LOG_2PI
    return roots, linear
