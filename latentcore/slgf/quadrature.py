"""Many one-dimensional integrals at once, each of a peaked function whose tails may be very slow.

A `LogIntegrand` takes (m,) positions of the integrals wanted and (m, nodes) points, and returns log values.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from latentcore.arrays import Floats, Ints

LogIntegrand = Callable[[Ints, Floats], Floats]

_SCAN = 13
_FIRST_INTERVALS = 32
_MOST_INTERVALS = 4_096
# Halving the step roughly squares the trapezoid rule's error, so the accepted one is far below this.
_AGREEMENT = 2e-3
_NEGLIGIBLE_LOG = 16.0


def log_sum(values: Floats) -> Floats:
    """log(sum(exp)) over the last axis."""
    peak = values.max(axis=-1)
    return peak + np.log(np.exp(np.maximum(values - peak[..., None], -700.0)).sum(axis=-1))


def _climb(f: LogIntegrand, which: Ints, start: Floats, reach: Floats) -> tuple[Floats, Floats, Floats]:
    """Newton's method from near a peak. Returns its place, height and curvature."""
    place, reach = start.copy(), reach.copy()
    height, curvature, last_move = np.empty(len(start)), np.empty(len(start)), np.zeros(len(start))
    active = np.arange(len(start))
    step = 0.01
    for _ in range(40):
        left, middle, right = f(which[active], place[active, None] + [-step, 0.0, step]).T
        slope, bend = (right - left) / (2 * step), np.maximum((2 * middle - left - right) / step**2, 1e-6)
        reach[active[slope * last_move[active] < 0]] /= 2  # it overshot
        last_move[active] = move = np.clip(slope / bend, -reach[active], reach[active])
        place[active] += move
        height[active], curvature[active] = middle + slope * move / 2, bend
        active = active[np.abs(move) * np.sqrt(bend) > 0.003]
        if not len(active):
            break
    return place, height, curvature


def find_peaks(f: LogIntegrand, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """The two highest local peaks in about [low, high]: (M, 2) places, heights and curvatures, best first.

    Where there is only one, the second has height -inf.
    """
    everyone = np.arange(len(low))
    spacing = (high - low) / (_SCAN - 1)
    grid = low[:, None] + spacing[:, None] * np.arange(_SCAN)
    values = np.pad(f(everyone, grid), ((0, 0), (1, 1)), constant_values=-np.inf)
    inner = values[:, 1:-1]
    tops = np.where((inner > values[:, :-2]) & (inner >= values[:, 2:]), inner, -np.inf)
    best = np.argsort(-tops, axis=1)[:, :2]
    found = np.zeros((3, len(low), 2))
    found[1] = -np.inf
    which, rank = np.nonzero(np.isfinite(np.take_along_axis(tops, best, axis=1)))
    found[:, which, rank] = _climb(f, which, grid[which, best[which, rank]], spacing[which])
    swapped = found[1, :, 1] > found[1, :, 0]
    found[:, swapped] = found[:, swapped, ::-1]
    return found[0], found[1], found[2]


def _around(f: LogIntegrand, centre: Floats, scale: Floats, reach: Floats) -> Floats:
    """Log integrals by the trapezoid rule under t = centre + scale sinh(u), halving the step until it settles."""
    limit = np.arcsinh(reach / scale)

    def terms(which: Ints, fractions: Floats) -> Floats:
        u = limit[which, None] * fractions
        return f(which, centre[which, None] + scale[which, None] * np.sinh(u)) + np.log(np.cosh(u))

    active = np.arange(len(centre))
    n_intervals = _FIRST_INTERVALS // 2
    sums = log_sum(terms(active, np.linspace(-1, 1, n_intervals + 1)))
    result = np.empty(len(centre))
    while len(active):
        midpoints = log_sum(terms(active, (2 * np.arange(n_intervals) + 1) / n_intervals - 1))
        unsettled = np.abs(midpoints - sums) > 2 * _AGREEMENT
        sums, n_intervals = np.logaddexp(sums, midpoints), 2 * n_intervals
        result[active] = sums + np.log(2 * limit[active] * scale[active] / n_intervals)
        unsettled &= n_intervals < _MOST_INTERVALS
        active, sums = active[unsettled], sums[unsettled]
    return result


def integrate(f: LogIntegrand, low: Floats, high: Floats, tail_rate: Floats) -> Floats:
    """(M,) logs of the integrals over the real line. Outside [low, high], log f soon falls at `tail_rate`."""
    place, height, curvature = find_peaks(f, low, high)
    gap = place[:, 1] - place[:, 0]
    scale = 2 * np.minimum(1 / np.sqrt(np.maximum(curvature, 1e-6)), 2.0)
    # A far second peak, when either group could own the mean, gets nodes of its own and a smooth share of f.
    twin = (height[:, 1] > height[:, 0] - _NEGLIGIBLE_LOG) & (np.abs(gap) > 2 * scale.max(axis=1))
    model = np.concatenate([np.arange(len(low)), np.flatnonzero(twin)])
    side = (np.arange(len(model)) >= len(low)).astype(np.intp)

    def shared_out(which: Ints, t: Floats) -> Floats:
        integrals = model[which]
        values = f(integrals, t)
        split = np.flatnonzero(twin[integrals])
        along = (t[split] - place[integrals[split], :1]) / gap[integrals[split], None] - 0.5
        values[split] += special.log_expit(30 * along * (2 * side[which[split], None] - 1))
        return values

    peak_scale = scale[model, side]
    reach = (
        4 * peak_scale
        + _NEGLIGIBLE_LOG / tail_rate[model]
        + np.minimum((high - low)[model], 20 * peak_scale**2)
    )
    parts = _around(shared_out, place[model, side], peak_scale, reach)
    total = parts[: len(low)]
    total[twin] = np.logaddexp(total[twin], parts[len(low) :])
    return total
