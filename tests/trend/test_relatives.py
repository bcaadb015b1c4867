"""Each sign of kinship, just within its limits and just beyond them."""

import numpy as np
import pytest

from latentcore.trend.estimates.relatives import Values, kinship, parts_of

N = 400
X, U, V = np.random.default_rng(2).standard_normal((3, N))
ROW = np.arange(N)
HALF = 1.0 * (ROW >= 200)


def numbers(values):
    return Values.of(None, np.asarray(values, dtype=float))


def levels(codes):
    return Values.of(np.asarray(codes, dtype=np.intp), None)


def correlated(r):
    rest = U - np.polyval(np.polyfit(X, U, 1), X)
    return numbers(r * X / X.std() + (1 - r**2) ** 0.5 * rest / rest.std())


def apart(steps):
    """Two halves of an evenly spaced quantity."""
    return numbers(ROW + (steps - 1) * HALF)


@pytest.mark.parametrize(
    ("column", "target", "of_outcome", "of_predictor"),
    [
        (numbers(np.exp(3 * X)), numbers(X), "copy", "copy"),
        (correlated(0.96), numbers(X), "measure", ""),
        (correlated(0.94), numbers(X), "", ""),
        (levels(HALF), apart(20), "bands", "bands"),
        (levels(HALF), numbers(X + 9 * HALF), "", ""),
        (levels(ROW >= 395), numbers(ROW), "bands", "bands"),
        (levels(ROW >= 396), numbers(ROW), "", ""),
        (apart(20), numbers(HALF), "cut", "cut"),
        (apart(21), numbers(HALF), "", ""),
        (numbers(np.where((ROW >= 392), X, 0)), numbers(HALF), "one level", "one level"),
        (numbers(np.where((ROW >= 393), X, 0)), numbers(HALF), "", ""),
        (numbers(np.where(X > 0.5, np.nan, U)), numbers(X), "blanks", ""),
        (numbers(np.where(X + 2 * V > 0, np.nan, U)), numbers(X), "", ""),
        (numbers(np.where(HALF, np.nan, U)), numbers(HALF), "blanks", "blanks"),
        (numbers(np.where(ROW < 4, np.nan, U)), numbers(ROW < 4), "", ""),
        (levels((ROW + 1) % 3), levels(ROW % 3), "copy", "copy"),
        (levels(ROW % 6), levels(ROW % 3), "cut", "fixes"),
        (levels(ROW % 300), levels(ROW % 3), "cut", "fixes"),
        (levels(ROW % 303), levels(ROW % 3), "", ""),
        (levels(ROW % 3), levels(ROW % 6), "bands", "bands"),
        (levels(ROW % 3), numbers(ROW % 6), "bands", ""),
        (levels(ROW % 10), numbers(ROW % 10 + X / 3), "bands", "bands"),
        (levels(ROW % 9), numbers(ROW % 9 + X / 3), "", ""),
        (levels(ROW % 10), numbers(ROW % 10 + X / 2), "", ""),
    ],
    ids=range(24),
)
def test_kinship(column, target, of_outcome, of_predictor):
    assert (kinship(column, target, True), kinship(column, target, False)) == (of_outcome, of_predictor)


@pytest.mark.parametrize(
    ("target", "parts"),
    [
        (5 + X - 3 * U, {"x", "u"}),
        (X + U + 0.02 * V, {"x", "u", "v"}),
        (X + U + 0.008 * V, {"x", "u"}),
        (X + U + 0.004 * V[::-1], {"x", "u"}),
        (X + U + 0.0052 * V[::-1], set()),
        (np.exp(X[::-1]) / (9 + V), {"top", "bottom"}),
    ],
    ids=range(6),
)
def test_the_parts_of_an_exact_sum_or_ratio(target, parts):
    columns = {"x": X, "u": np.where(ROW < 50, np.nan, U), "rare": np.where(ROW < 250, np.nan, X + U)}
    columns |= {"top": np.exp(X[::-1]), "bottom": 9 + V} if "top" in parts else {"v": V}
    assert parts_of(target, columns) == parts


@pytest.mark.parametrize(("n_filled", "kin"), [(5, "blanks"), (4, "")])
def test_blanks_tell_nothing_beside_a_handful_of_values(n_filled, kin):
    is_filled = n_filled > ROW
    assert kinship(numbers(np.where(is_filled, U, np.nan)), numbers(X + 9 * is_filled), True) == kin
