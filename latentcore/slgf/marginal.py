"""Fractional marginal likelihoods, log m(1) - log m(b), from spectra. t is the log of group 2's weight."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from latentcore.arrays import Floats, Ints, blocks
from latentcore.slgf.quadrature import LogIntegrand, find_peaks, integrate, log_sum
from latentcore.slgf.spectra import Spectra

# Beyond this every log integrand is a straight line in t, and e^t would soon overflow.
_STRAIGHT_BEYOND = 70.0
_NODES_A_BLOCK = 4_000


def _weighted(s: Spectra, t: Floats) -> tuple[Floats, Floats, Floats]:
    """At (M, nodes) points: the weight r, the (J, M, nodes) diagonal of X'WX, and the weighted RSS."""
    r = np.exp(t)
    share = s.share.T[..., None]
    diagonal = 1 - share + r * share
    return (
        r,
        diagonal,
        s.floor[:, :1] + r * (s.floor[:, 1:] + (s.tension.T[..., None] / diagonal).sum(axis=0)),
    )


def _flat_parts(s: Spectra, t: Floats, b: float) -> tuple[Floats, Floats]:
    """log(r^(n2 b / 2) |X'WX|^(-1/2)), and the weighted RSS."""
    _, diagonal, rss = _weighted(s, t)
    log_determinant = (np.log(diagonal) * s.is_shared.T[..., None]).sum(axis=0)
    return ((s.size[:, 1:] * b - s.n_exclusive[:, 1:]) * t - log_determinant) / 2, rss


@dataclass(frozen=True, eq=False)
class _GivenWeights:
    """All that the Zellner-Siow integrand needs at each t, a flat array each.

    The weighted Gram matrix and its centred form differ by rank one, so g meets only these scalars: the sum of
    weights, the precision of the intercept given the slopes, and its squared gap from the weighted mean.
    """

    rss: Floats
    tss: Floats
    weight: Floats
    precision: Floats
    gap: Floats
    n_slopes: Floats

    @classmethod
    def at(cls, s: Spectra, t: Floats) -> "_GivenWeights":
        r, diagonal, rss = _weighted(s, t)
        first, second = s.size[:, :1], r * s.size[:, 1:]
        weight = first + second
        mean = (first * s.mean[:, :1] + second * s.mean[:, 1:]) / weight
        tss = s.squares[:, :1] + r * s.squares[:, 1:] + first * second / weight * np.diff(s.mean) ** 2
        centre = s.centre.T[..., None]
        variance = (
            s.exclusive_centre[:, :1] + s.exclusive_centre[:, 1:] / r + (centre**2 / diagonal).sum(axis=0)
        )
        intercept = (r - 1) * (centre * s.pull.T[..., None] / diagonal).sum(axis=0)
        n_slopes = np.broadcast_to(s.rank[:, None] - 1.0, t.shape)
        return cls(*(a.ravel() for a in (rss, tss, weight, 1 / variance, (mean - intercept) ** 2, n_slopes)))

    def terms(self, part: slice, log_g: Floats, n_rows: float, b: float) -> tuple[Floats, Floats]:
        """At (nodes, points) values of log g: the log integrand, with g's prior, and S."""
        g = np.exp(log_g)
        shrinkage = b * g
        spread = self.weight[part] + shrinkage * self.precision[part]
        between = (self.weight * self.precision * self.gap)[part] / spread
        total = (self.tss[part] + shrinkage * (self.rss[part] + between)) / (1 + shrinkage)
        value = (
            (n_rows * b - 1) * np.log(total)
            + np.log(spread)
            + (self.n_slopes[part] - 1) * np.log1p(shrinkage)
        )
        return (np.log(n_rows / (2 * np.pi)) - value - log_g - n_rows / g) / 2, total

    def over_g(self, n_rows: float, b: float) -> Floats:
        """The log integral over g, by the trapezoid rule in log g."""
        explained = np.maximum(self.tss - self.rss, 0) + self.weight * self.gap
        shape = self.n_slopes + 1
        low = np.log(n_rows / (shape + 14 + 6 * np.sqrt(shape)))
        high = np.log(n_rows * (1 + explained / self.rss) / shape) + 2 + 20 / shape
        needed = (high - low) / (0.8 * np.sqrt(2 / np.maximum(shape, 2)))
        result = np.empty(len(low))
        for part in blocks(len(low), 1_000):
            n_nodes = int(needed[part].max()) + 2
            step = (high - low)[part] / (n_nodes - 1)
            values, _ = self.terms(part, low[part] + step * np.arange(n_nodes)[:, None], n_rows, b)
            result[part] = log_sum(values.T) + np.log(step)
        return result


def _tail_rates(s: Spectra, b: float, prior: str) -> Floats:
    """(M, 2) how fast the log integrand falls as t goes to +inf and to -inf."""
    return (s.size * b - s.n_exclusive) / 2 if prior == "flat" else s.size * b / 2


def _log_integrand(s: Spectra, b: float, prior: str) -> LogIntegrand:
    n_rows = s.size[0].sum()

    def inside(models: Spectra, t: Floats) -> Floats:
        if prior == "zs":
            return models.size[:, 1:] * b * t / 2 + _GivenWeights.at(models, t).over_g(n_rows, b).reshape(
                t.shape
            )
        weights, rss = _flat_parts(models, t, b)
        return weights - (n_rows * b - models.rank[:, None]) / 2 * np.log(rss)

    def f(which: Ints, t: Floats) -> Floats:
        values = np.empty(t.shape)
        clipped = np.clip(t, -_STRAIGHT_BEYOND, _STRAIGHT_BEYOND)
        for part in blocks(len(t), _NODES_A_BLOCK * 4 // t.shape[1]):
            values[part] = inside(s[which[part]], clipped[part])
        rates = _tail_rates(s, b, prior)[which]
        return values - np.abs(t - clipped) * np.where(t > 0, rates[:, :1], rates[:, 1:])

    return f


def _peak_range(s: Spectra) -> tuple[Floats, Floats]:
    """(M,) bounds on the peak in t: the log variance ratios if the fit followed one group alone, or the other."""
    worst = s.floor + np.column_stack([(s.tension / share).sum(axis=1) for share in (s.share, 1 - s.share)])
    least, most = np.log(s.floor / s.size), np.log(worst / np.maximum(s.size - s.n_exclusive, 1))
    return least[:, 0] - most[:, 1] - 2, most[:, 0] - least[:, 1] + 2


def _log_marginal(s: Spectra, b: float, prior: str) -> Floats:
    """log m(b), less a constant that does not depend on b."""
    n_rows = s.size[0].sum()
    nu = n_rows * b - (s.rank if prior == "flat" else 1)
    constant = special.gammaln(nu / 2) - nu / 2 * np.log(np.pi) - n_rows * b / 2 * np.log(b)
    f = _log_integrand(s, b, prior)
    if not s.size[0, 1]:
        return constant + f(np.arange(len(s)), np.zeros((len(s), 1)))[:, 0]
    return constant + integrate(f, *_peak_range(s), _tail_rates(s, b, prior).min(axis=1))


def _as_published(s: Spectra, b: float) -> Floats:
    """What R's slgf 2.0.0 gives under the flat prior, for models with two variances."""
    n_rows = s.size[0].sum()
    peaks = [
        [part[:, 0] for part in find_peaks(_log_integrand(s, fraction, "flat"), *_peak_range(s))]
        for fraction in (1.0, b)
    ]
    t = peaks[0][0][:, None]
    precision = (n_rows - s.rank) / _flat_parts(s, t, 1.0)[1][:, 0]

    def laplace(fraction: float, curvature: Floats) -> Floats:
        """Both integrands are taken at the numerator's mode, each with the Hessian from its own."""
        nu = n_rows * fraction - s.rank
        weights, rss = (part[:, 0] for part in _flat_parts(s, t, fraction))
        height = nu / 2 * np.log(precision / (2 * np.pi)) + weights - fraction * precision * rss / 2
        return height - s.rank / 2 * np.log(fraction) - np.log(nu / 2 * curvature) / 2

    return laplace(1.0, peaks[0][2]) - laplace(b, peaks[1][2]) + n_rows * b / 2 * np.log(2 * np.pi)


def fractional_marginals(b: float, prior: str, published: bool, s: Spectra) -> Floats:
    """(M,) for models that all have one variance or all have two, with y in standard units."""
    if published and s.size[0, 1]:
        return _as_published(s, b)
    marginals = _log_marginal(s, 1.0, prior) - _log_marginal(s, b, prior)
    return marginals - np.log(b) / 2 if published else marginals


def posterior_mode(s: Spectra, prior: str) -> tuple[Floats, float | None]:
    """For one model: the variance of each group in standard units, and g under the Zellner-Siow prior."""
    n_rows, has_two = s.size[0].sum(), bool(s.size[0, 1])
    t = find_peaks(_log_integrand(s, 1.0, prior), *_peak_range(s))[0][0, 0] if has_two else 0.0
    if prior == "flat":
        return _weighted(s, np.array([[t]]))[2].item() / (n_rows - s.rank[0]) / np.exp([0, t]), None

    def evaluate(point: Floats) -> tuple[float, float]:
        """Minus the log posterior at (log g, t), and the sum of squares there."""
        log_g, log_weight = point
        given = _GivenWeights.at(s, np.array([[log_weight if has_two else 0.0]]))
        value, total = given.terms(slice(None), point[:1], n_rows, 1.0)
        # Less log g, since the mode wanted is that of g and not of its logarithm.
        loss = log_g - value.item() - s.size[0, 1] * log_weight / 2
        if not has_two:  # t plays no part, so it is held at 0
            loss += log_weight**2
        return loss, total.item()

    start = min(
        (np.array([log_g, t]) for log_g in np.arange(0.0, 45.0)), key=lambda point: evaluate(point)[0]
    )
    best = optimize.minimize(
        lambda point: evaluate(point)[0], start, method="Nelder-Mead", options={"xatol": 1e-6}
    ).x
    variances = evaluate(best)[1] / (n_rows - 1) / np.exp([0, best[1]])
    return variances, float(np.exp(best[0])) if s.rank[0] > 1 else None
