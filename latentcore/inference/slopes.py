"""Pooled and within-group slopes of many outcomes on many predictors, from sums of powers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse, special

from latentcore.arrays import Floats, Ints, blocks, tally
from latentcore.design import Cases
from latentcore.inference.covariance import slope_variances

_CELLS_A_BLOCK = 60_000
# Up to this size, a dense product costs less than building a sparse one.
_MOST_DENSE_ROWS = 64


@dataclass(frozen=True, eq=False)
class Slopes:
    """(outcomes, predictors) arrays. `x_squares` and `y_squares` are what the adjustment leaves of each.

    design_effect: how many times larger weights, units or time make the slope's variance.
    group_t (groups, outcomes, predictors): the classical t of each group's own slope, if that was asked for.
    rest_slope: of the same shape, the slope within all the other groups.
    """

    slope: Floats
    std_error: Floats
    df: Floats
    x_squares: Floats
    y_squares: Floats
    n_adjusted: int
    design_effect: Floats
    group_t: Floats
    rest_slope: Floats

    def p_values(self, chosen: Any) -> Floats:
        """Two-sided, for the slopes that an index picks."""
        return 2 * special.stdtr(self.df[chosen], -np.abs(self.slope[chosen] / self.std_error[chosen]))


def _rows_of(array: Floats, chosen: Ints) -> Floats:
    """The sorted `chosen` rows of an array, without a copy if they are all of them."""
    return array if len(chosen) == len(array) else array[chosen]


def _group_means(values: Floats, codes: Ints, sizes: Floats) -> Floats:
    """(m, groups) of values (m, n), which are already weighted as `sizes` are."""
    if len(sizes) == 1:
        return values.sum(axis=1, keepdims=True) / sizes
    sums = np.zeros((len(values), len(sizes)))
    if len(sizes) > 2 * len(values):  # a pass for each variable then costs less than a mask for each group
        sums[:] = [np.bincount(codes, variable, len(sizes)) for variable in values]
    else:
        for rows in blocks(len(codes), 8_192):
            sums += values[:, rows] @ np.eye(len(sizes)).take(codes[rows], axis=0)
    return sums / np.maximum(sizes, 1e-300)


def _group_products(y: Floats, x: Floats, codes: Ints, n_groups: int) -> Floats:
    """(groups, a, b) each group's sums of y (a, n) times x (b, n)."""
    width, n_rows = y.shape
    if n_groups * width <= _MOST_DENSE_ROWS:
        masked = (codes == np.arange(n_groups)[:, None, None]) * y
        return (masked.reshape(-1, n_rows) @ x.T).reshape(n_groups, width, -1)
    places = (codes[:, None] * width + np.arange(width)).ravel()
    spread = sparse.csc_array(
        (y.T.ravel(), places, np.arange(n_rows + 1) * width), (n_groups * width, n_rows)
    )
    return (spread @ x.T).reshape(n_groups, width, -1)


def within_slopes(
    values: Floats,
    outcomes: Ints,
    predictors: Ints,
    codes: Ints,
    line: Floats | None,
    cases: Cases,
    by_group: bool = False,
) -> Slopes:
    """Slopes between the m variables of values (m, n), net of a mean for each code and of a straight `line`.

    The standard error is the larger of the classical and the robust one, and has few degrees of freedom
    where a few rows carry the predictor. A scan reaches far into the tails, where either alone would fail.
    """
    n_rows, mass = len(codes), cases.mass
    sizes = np.bincount(codes, mass).astype(float)
    weighted = values if mass is None else values * mass
    means = _group_means(weighted, codes, sizes)
    direction = None
    if line is not None:
        centred = line - _group_means((line if mass is None else line * mass)[None], codes, sizes)[0, codes]
        if (length := np.sqrt(cases.n * cases.mean(centred**2))) > 1e-12 * np.abs(line).max():
            direction = centred / length
    along = None if direction is None else (weighted @ direction)[:, None]
    adjusted = []
    n_groups = len(sizes) if by_group else 0
    group_xy, group_squares = (
        np.zeros((n_groups, len(outcomes), len(predictors))),
        np.zeros((n_groups, len(values))),
    )
    group_along = np.zeros((n_groups, len(values)))
    xy, x2y2, x3y = np.zeros((3, len(outcomes), len(predictors)))
    squares, x4 = np.zeros(len(values)), np.zeros(len(predictors))
    for rows in blocks(n_rows, max(256, _CELLS_A_BLOCK // len(values))):
        left = means.take(codes[rows], axis=1)
        if direction is not None and along is not None:
            left += along * direction[rows]
        np.subtract(values[:, rows], left, out=left)
        if mass is not None:
            left *= np.sqrt(mass[rows])
        if cases.clusters is not None:
            adjusted.append(left)
        squared = left * left
        x, x2, y = _rows_of(left, predictors), _rows_of(squared, predictors), _rows_of(left, outcomes)
        xy += y @ x.T
        if by_group:
            group_xy += _group_products(y, x, codes[rows], n_groups)
            group_squares += _group_products(np.ones((1, x.shape[1])), squared, codes[rows], n_groups)[:, 0]
        if by_group and direction is not None:
            line_here = direction[rows] if mass is None else direction[rows] * np.sqrt(mass[rows])
            group_along += _group_products(line_here[None], left, codes[rows], n_groups)[:, 0]
        # Fourth powers hold a row's count twice.
        x2_once = x2 if cases.counts is None else x2 / cases.counts[rows]
        x2y2 += _rows_of(squared, outcomes) @ x2_once.T
        x3y += y @ (x2_once * x).T
        squares += np.vecdot(left, left)
        x4 += np.vecdot(x2_once, x2)
    n_adjusted = int(np.count_nonzero(sizes)) + (direction is not None)
    df = max(cases.n - n_adjusted - 1, 1)
    zeros = np.zeros(xy.shape)
    xx, yy = np.maximum(squares[predictors], 1e-100) + zeros, squares[outcomes, None] + zeros
    slope = xy / xx
    classical = np.maximum(yy - slope * xy, 1e-14 * yy + 1e-100) / df / xx
    robust: Floats = (x2y2 - 2 * slope * x3y + slope**2 * x4) / xx**2 * cases.n / df
    slope_df: Floats = (2 * xx**2 / np.maximum(x4, 1e-200)).clip(1, df)
    if adjusted:
        left = np.hstack(adjusted)
        robust, slope_df = slope_variances(left[outcomes].T, left[predictors].T, slope, codes, cases)
    variance = np.maximum(classical, robust)
    design_effect: Floats = 1.0 + zeros if cases.is_simple_sample else variance / classical
    both = group_squares[:, outcomes, None] * group_squares[:, None, predictors]
    spare = np.maximum(tally(codes, cases.counts)[:n_groups] - 2, 0)[:, None, None]
    group_t = group_xy * np.sqrt(spare / np.maximum(both - group_xy**2, 1e-14 * both + 1e-12))
    if by_group and direction is not None:  # the other groups fit the line anew
        line_left = 1 - np.bincount(codes, direction**2 * cases.full_mass)
        group_along /= np.sqrt(np.where(line_left > 1e-12, line_left, np.inf))[:, None]
    rest_xy = xy - group_xy - group_along[:, outcomes, None] * group_along[:, None, predictors]
    rest_xx = (squares - group_squares - group_along**2)[:, None, predictors]
    rest_slope = rest_xy / np.where(rest_xx > 1e-12 * xx, rest_xx, np.inf)
    return Slopes(slope, np.sqrt(variance), slope_df, xx, yy, n_adjusted, design_effect, group_t, rest_slope)
