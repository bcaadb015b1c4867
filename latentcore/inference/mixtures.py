"""Intervals for an outcome that comes from one of several Gaussians."""

import numpy as np
from scipy import special

from latentcore.arrays import Floats

_HALVINGS = 32


def mixture_interval(weights: Floats, means: Floats, scales: Floats, level: float) -> Floats:
    """(2, n) the central interval's ends, by bisection. The arguments broadcast to (components, n)."""
    ends = []
    for share in ((1 - level) / 2, (1 + level) / 2):
        own = means + special.ndtri(share) * scales
        low, high = own.min(axis=0), own.max(axis=0)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_below = (weights * special.ndtr((middle - means) / scales)).sum(axis=0) < share
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        ends.append((low + high) / 2)
    return np.array(ends)
