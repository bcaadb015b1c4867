"""Corrections for many tests."""

import numpy as np
from scipy import stats

from latentcore.arrays import Floats


def holm(p_values: Floats) -> Floats:
    """Holm's step-down adjustment of (m,) p-values, which SciPy does not offer."""
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(stepped, 1.0)
    return adjusted


def q_values(p_values: Floats, n_tested: int) -> Floats:
    """Benjamini and Hochberg's adjustment over `n_tested` tests, of which those not given have p = 1."""
    if not len(p_values):
        return p_values
    return np.minimum(stats.false_discovery_control(p_values) * n_tested / len(p_values), 1.0)
