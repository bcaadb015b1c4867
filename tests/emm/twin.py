"""Each quality by a direct refit, as Duivesteijn defines it."""

import numpy as np
from scipy import stats


def _fit(x, y):
    coefficients, _, rank, _ = np.linalg.lstsq(x, y)
    df = len(y) - rank
    inverse = np.linalg.pinv(x)
    return coefficients, np.sum((y - x @ coefficients) ** 2) / df * inverse @ inverse.T, df


def quality(kind, x, y, inside, interest):
    overall, covariance, _ = _fit(x, y)
    estimates, inside_covariance, df = _fit(x[inside], y[inside])
    if kind == "cook":
        gap = (estimates - overall)[interest]
        return gap @ np.linalg.solve(covariance[np.ix_(interest, interest)], gap) / len(interest)
    variance = np.diag(inside_covariance)[interest]
    if kind == "sign_change":
        return np.max(-np.sign(overall[interest]) * estimates[interest] / np.sqrt(variance))
    rest, rest_covariance, rest_df = _fit(x[~inside], y[~inside])
    other = np.diag(rest_covariance)[interest]
    welch_df = (variance + other) ** 2 / (variance**2 / df + other**2 / rest_df)
    return np.max(
        -np.log10(2 * stats.t.sf(np.abs(estimates - rest)[interest] / np.sqrt(variance + other), welch_df))
    )
