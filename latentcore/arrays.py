"""Array types, and helpers that every method uses."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy  # which loads each of its parts on first use
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]


def blocks(total: int, size: int) -> Iterator[slice]:
    """Consecutive slices of at most `size` that cover range(total)."""
    size = max(1, size)
    for start in range(0, total, size):
        yield slice(start, min(start + size, total))


def sample_positions(total: int, limit: int, seed: int = 0) -> Ints:
    """All of range(total), or a sorted random `limit` of them."""
    if total <= limit:
        return np.arange(total)
    return np.sort(np.random.default_rng(seed).choice(total, limit, replace=False))


def sample_cases(counts: Ints | None, n_rows: int, limit: int, seed: int = 0) -> Ints:
    """The rows of the cases that `sample_positions` would take if each row were repeated `counts` times."""
    if counts is None:
        return sample_positions(n_rows, limit, seed)
    ends = np.cumsum(counts)
    return np.searchsorted(ends, sample_positions(int(ends[-1]), limit, seed), side="right")


def tally(codes: Ints, counts: Ints | None, n_codes: int = 0) -> Ints:
    """The number of cases with each code, where a row stands for `counts` of them."""
    return np.bincount(codes, counts, n_codes).astype(np.intp, copy=False)


def group_sums(values: Floats, codes: Ints, weights: Floats | None = None) -> Floats:
    """(groups, m) sums of the rows of values (n, m), each times its weight."""
    n_rows = len(codes)
    entries = np.ones(n_rows) if weights is None else weights
    return scipy.sparse.csc_array((entries, codes, np.arange(n_rows + 1)), (codes.max() + 1, n_rows)) @ values


def renumbered(codes: Ints) -> tuple[Ints, Ints]:
    """The codes that occur, in order, and each entry's place among them: `np.unique` without the sort."""
    occurs = np.bincount(codes) > 0
    return np.flatnonzero(occurs), (np.cumsum(occurs) - 1)[codes]


def rounding_step(values: Floats) -> float:
    """The step that (n,) values were recorded in, or 0 if most of them are not tied.

    It is the typical row's gap to the nearest other value, so a few odd ones (9.533 among tenths) do not hide it.
    """
    sample = values[sample_positions(len(values), 50_000)]
    deviations = sample - np.median(sample)
    spread = np.median(np.abs(deviations[deviations != 0])) if deviations.any() else 1.0
    distinct, counts = np.unique((deviations / spread).round(9), return_counts=True)
    if len(distinct) < 2 or counts[counts > 1].sum() <= len(sample) / 2:
        return 0.0
    gaps = np.diff(distinct)
    nearest = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    return float(spread * np.quantile(nearest, 0.5, weights=counts, method="inverted_cdf"))
