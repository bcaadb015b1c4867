"""Passes over the rows: the E-step and the moments for the next M-step, a cache-sized block at a time."""

from collections.abc import Iterator

import numpy as np

from latentcore.arrays import Floats, blocks
from latentcore.dogr.mixture import Mixture, log_densities

# Past this width, the d^2 / 2 products of a row cost more than they save.
_WIDEST_FOR_PRODUCTS = 40
_MOST_STORED_PRODUCTS = 4_000_000
_BLOCK_CELLS = 170_000
# exp(-60) is nothing beside 1, and stopping there avoids slow subnormal arithmetic.
_LEAST_LOG_ODDS = -60.0
# Log densities in this range need no shift: their exponentials and ratios are ordinary floats.
_SAFE_LOGS = (-600.0, 40.0)


def normalize(log_joint: Floats) -> Floats:
    """Turn (..., K, n) log densities into memberships, in place. Returns the (...) log-likelihood."""
    log_likelihood: Floats | float = 0.0
    if not _SAFE_LOGS[0] < log_joint.min() or not log_joint.max() < _SAFE_LOGS[1]:
        peak = np.maximum.reduce(log_joint, axis=-2, keepdims=True)
        log_joint -= peak
        log_joint.clip(_LEAST_LOG_ODDS, 0.0, out=log_joint)
        log_likelihood = np.add.reduce(peak, axis=(-2, -1))
    np.exp(log_joint, out=log_joint)
    total = np.add.reduce(log_joint, axis=-2, keepdims=True)
    log_joint *= np.reciprocal(total, out=total)
    return log_likelihood - np.add.reduce(np.log(total, out=total), axis=(-2, -1))


def memberships(mixture: Mixture, z: Floats, with_outcome: bool = True) -> tuple[Floats, float]:
    """(K, n) memberships of the columns of z (d, n), and their log-likelihood."""
    shares = np.empty((len(mixture.sizes), z.shape[1]))
    log_likelihood = 0.0
    for rows in blocks(z.shape[1], max(2_048, _BLOCK_CELLS // mixture.means.size)):
        block = mixture.log_densities(z[:, rows], with_outcome)
        log_likelihood += float(normalize(block))
        shares[:, rows] = block
    return shares, log_likelihood


def weighted_moments(shares: Floats, z: Floats) -> Floats:
    """(..., K, d, d) sums of z z' under (..., K, n) memberships."""
    moments = [(z * share) @ z.T for share in shares.reshape(-1, z.shape[1])]
    return np.reshape(moments, (*shares.shape[:-1], len(z), len(z)))


class Sweeper:
    """Runs E-steps on z (d, n) for several starts at once.

    With F holding the products z_i z_j, all log densities are one product W F, and all moments another.
    """

    def __init__(self, z: Floats) -> None:
        self.z = z
        width, self.n_rows = z.shape
        upper = np.triu_indices(width)
        n_products = len(upper[0])
        self._blocks = list(blocks(self.n_rows, max(512, _BLOCK_CELLS // n_products)))
        self._pair = np.empty((width, width), dtype=np.intp)
        self._pair[upper] = self._pair.T[upper] = np.arange(n_products)
        self._flat_upper = upper[0] * width + upper[1]
        self._halves = np.where(upper[0] == upper[1], -0.5, -1.0)
        self._stored = None
        if width <= _WIDEST_FOR_PRODUCTS and n_products * self.n_rows <= _MOST_STORED_PRODUCTS:
            self._stored = [products.copy() for products in self._products()]

    def _products(self) -> Iterator[Floats]:
        width = len(self.z)
        buffer = np.empty((len(self._halves), self._blocks[0].stop))
        for rows in self._blocks:
            products = buffer[:, : rows.stop - rows.start]
            products[:width] = self.z[:, rows]
            for i in range(1, width):
                first = self._pair[i, i]
                np.multiply(products[i], products[i:width], out=products[first : first + width - i])
            yield products

    def __call__(self, roots: Floats, linear: Floats) -> tuple[Floats, Floats]:
        """From S starts' density terms: their (S,) log-likelihoods, and the (S, K, d, d) moments they imply."""
        n_starts, n_components, width = linear.shape
        log_likelihood = np.zeros(n_starts)
        if width > _WIDEST_FOR_PRODUCTS:
            moments = np.zeros((n_starts, n_components, width, width))
            for rows in self._blocks:
                shares = log_densities(roots, linear, self.z[:, rows])
                log_likelihood += normalize(shares)
                moments += weighted_moments(shares, self.z[:, rows])
            return log_likelihood, moments
        weights = (roots.mT @ roots).reshape(-1, width * width).take(self._flat_upper, axis=1) * self._halves
        weights[:, :width] += linear.reshape(-1, width)
        sums = np.zeros(weights.shape)
        for products in self._stored or self._products():
            shares = weights @ products
            log_likelihood += normalize(shares.reshape(n_starts, n_components, -1))
            sums += shares @ products.T
        return log_likelihood, sums.take(self._pair, axis=1).reshape(n_starts, n_components, width, width)
