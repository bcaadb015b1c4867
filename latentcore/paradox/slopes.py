"""Pooled and within-group slopes of many outcomes on many predictors, from sums of powers."""

from dataclasses import dataclass

import numpy as np

from latentcore.arrays import Floats, Ints, blocks

_CELLS_A_BLOCK = 30_000


@dataclass(frozen=True, eq=False)
class Slopes:
    """(outcomes, predictors) arrays. `x_squares` and `y_squares` are what the adjustment leaves of each."""

    slope: Floats
    std_error: Floats
    df: Floats
    x_squares: Floats
    y_squares: Floats
    n_adjusted: int


def _rows_of(array: Floats, chosen: Ints) -> Floats:
    """`chosen` is sorted, so all of them need no copy."""
    return array if len(chosen) == len(array) else array[chosen]


def _group_means(values: Floats, codes: Ints, sizes: Ints) -> Floats:
    """(m, groups) of values (m, n)."""
    if len(sizes) == 1:
        return values.mean(axis=1, keepdims=True)
    sums = np.zeros((len(values), len(sizes)))
    if len(sizes) > 2 * len(values):  # a pass for each variable then costs less than a mask for each group
        sums[:] = [np.bincount(codes, own, len(sizes)) for own in values]
    else:
        for rows in blocks(len(codes), 8_192):
            sums += values[:, rows] @ np.eye(len(sizes)).take(codes[rows], axis=0)
    return sums / np.maximum(sizes, 1)


def within_slopes(
    values: Floats, outcomes: Ints, predictors: Ints, codes: Ints, line: Floats | None
) -> Slopes:
    """Slopes between the m variables of values (m, n), net of a mean for each code and of a straight `line`.

    The standard error is the larger of the classical and the robust one, and has few degrees of freedom
    where a few rows carry the predictor. A scan reaches far into the tails, where either alone would fail.
    """
    n_rows = len(codes)
    sizes = np.bincount(codes)
    means = _group_means(values, codes, sizes)
    direction = None
    if line is not None:
        centred = line - (np.bincount(codes, line) / np.maximum(sizes, 1))[codes]
        if (length := np.linalg.norm(centred)) > 1e-12 * np.abs(line).max():
            direction = centred / length
    along = None if direction is None else (values @ direction)[:, None]
    xy, x2y2, x3y = np.zeros((3, len(outcomes), len(predictors)))
    squares, x4 = np.zeros(len(values)), np.zeros(len(predictors))
    for rows in blocks(n_rows, max(256, _CELLS_A_BLOCK // len(values))):
        left = means.take(codes[rows], axis=1)
        if direction is not None and along is not None:
            left += along * direction[rows]
        np.subtract(values[:, rows], left, out=left)
        squared = left * left
        x, x2, y = _rows_of(left, predictors), _rows_of(squared, predictors), _rows_of(left, outcomes)
        xy += y @ x.T
        x2y2 += _rows_of(squared, outcomes) @ x2.T
        x3y += y @ (x2 * x).T
        squares += np.vecdot(left, left)
        x4 += np.vecdot(x2, x2)
    n_adjusted = int(np.count_nonzero(sizes)) + (direction is not None)
    df = max(n_rows - n_adjusted - 1, 1)
    zeros = np.zeros(xy.shape)
    xx, yy = np.maximum(squares[predictors], 1e-100) + zeros, squares[outcomes, None] + zeros
    slope = xy / xx
    classical = np.maximum(yy - slope * xy, 1e-14 * yy + 1e-100) / df / xx
    robust = (x2y2 - 2 * slope * x3y + slope**2 * x4) / xx**2 * n_rows / df
    own_df = (2 * xx**2 / np.maximum(x4, 1e-200)).clip(1, df)
    return Slopes(slope, np.sqrt(np.maximum(classical, robust)), own_df, xx, yy, n_adjusted)
