"""How much of the way from the crude slope to the like-for-like one each column accounts for."""

from collections.abc import Mapping

import numpy as np
from scipy.sparse import csgraph

from latentcore.arrays import Bools, Floats, sample_positions
from latentcore.inference.projection import Projection
from latentcore.trend import policy
from latentcore.trend.estimates.model import Model


def _are_tied(vectors: Floats) -> Bools:
    """(k, k) which of the (k, n) vectors are in one sum that all but cancels."""
    centred = vectors - vectors.mean(axis=1, keepdims=True)
    lengths = np.linalg.norm(centred, axis=1, keepdims=True)
    scaled = centred / np.where(lengths > 1e-9 * lengths.max(), lengths, np.inf)
    spreads, axes = np.linalg.eigh(scaled @ scaled.T)
    shared = axes[:, spreads < policy.TWIN_PARTS]
    return np.abs(shared @ shared.T) > policy.TWIN_PARTS


def find_shares(plain: Model, model: Model, alone: Mapping[str, float]) -> dict[str, float]:
    """The slope of each column's part of the fit (Gelbach 2016). `alone` is what each does to the slope by itself.

    For least squares they add up exactly to crude less answer. Another family's remainder is spread in proportion.
    """
    names = list(dict.fromkeys(term.name for term in model.terms))
    if not names:
        return {}
    mass, rows = model.cases.full_mass, sample_positions(len(model.x), policy.CASES_TO_JUDGE)
    x = Projection(*plain.columns(with_x=False), mass).rest(plain.standard_x[:, None])[:, 0]
    to_slope = model.family.steepness(model.fit) * mass * x / (mass @ x**2) / plain.x_spread
    shares, parts = np.zeros(len(names)), np.zeros((len(names), len(rows)))
    for name, part in model.parts():
        shares[names.index(name)] += to_slope @ part
        parts[names.index(name)] += part[rows]
    # Age and its square get huge and opposite shares, of which only the sum means anything.
    lines = parts.copy()
    for term in reversed(model.terms):
        if term.width == 1 and not term.is_absorbed:
            lines[names.index(term.name)] = term.values[rows, 0]
    n_sets, sets = csgraph.connected_components(_are_tied(parts) | _are_tied(lines))
    for twins in (np.flatnonzero(sets == k) for k in range(n_sets)):
        sizes = np.array([abs(np.nan_to_num(alone.get(names[k], shares[k]))) for k in twins]) + 1e-300
        shares[twins] = shares[twins].sum() * (sizes / sizes.sum())
    sizes = np.abs(shares) + 1e-300
    # Strata have no part of the fit, so what the parts leave is theirs.
    if strata := [term.name for term in model.terms if term.is_absorbed and model.family.has_strata]:
        sizes = np.isin(names, strata) * 1.0
    shares += (plain.slope.estimate - model.slope.estimate - shares.sum()) * (sizes / sizes.sum())
    return dict(zip(names, shares.tolist(), strict=True))
