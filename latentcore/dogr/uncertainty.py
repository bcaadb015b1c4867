"""Standard errors that allow for uncertain membership, from the whole mixture's observed information.

Louis's identity: observed information = what known memberships would give, less the variance of the scores
over the memberships. Each component's parameters are whitened so that the first is its size times I.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, special

from latentcore.arrays import Bools, Floats, Ints, blocks, group_sums
from latentcore.dogr.logistic import LogisticMixture
from latentcore.dogr.mixture import Mixture, regressor_covariances
from latentcore.inference.covariance import effective_number
from latentcore.progress import SILENT, Progress

# Above this many parameters, the predictors' covariances are treated as known.
MOST_PARAMETERS = 2_500
# The least share of its information that a direction is taken to keep, where the likelihood is flat.
_LEAST_INFORMATION = 1e-3


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The covariances of K components with q coefficients each, in the units of z.

    covariances: (2 or more, K q, K q), by the observed information and by the sandwich. The first is steadier in
        small groups and the second holds when a group is not Gaussian, so users get the more cautious.
        Units and time each add a sandwich of their own.
    if_known: (K q, K q), what the covariance would be if memberships were known.
    outcome_se (K,): of the outcome's mean. df (K,). estimable (K, q): whether the term varies in the group.
    """

    covariances: Floats
    if_known: Floats
    outcome_se: Floats
    df: Floats
    estimable: Bools
    is_flat: bool


def _whitener(products: Floats) -> Floats:
    unit = np.sqrt(np.diag(products))
    spreads, axes = np.linalg.eigh(products / np.outer(unit, unit))
    return axes.T / np.sqrt(np.maximum(spreads, 1e-14))[:, None] / unit


class _Scores:
    """The whitened scores of one component, the q regression scores first."""

    def __init__(self, mixture: Mixture, k: int, with_covariances: bool, information: Floats | None) -> None:
        """`information` (q, q) is that of a logistic component's coefficients."""
        layout, mean = mixture.layout, mixture.means[k]
        self.log_odds = None if information is None else mixture.coefficients[k]
        if information is None:
            normal = regressor_covariances(mixture.covariances[k], mean, mixture.sizes[k], layout.ridge)
            self.regressors = linalg.block_diag(1.0, _whitener(normal))
            self.regressors[1:, 0] = -self.regressors[1:, 1:] @ mean[1:-1]
            self.to_coefficients = np.sqrt(mixture.noise[k]) * self.regressors.T
        else:
            self.regressors = _whitener(information / mixture.sizes[k])
            self.to_coefficients = self.regressors.T

        self.roots = mixture.density_terms(with_outcome=information is None)[0][k]
        self.level_roots = np.zeros((0, layout.width))
        for dummies in layout.categories:
            shares = mixture.level_shares(dummies)[k, 1:]
            spreads, axes = np.linalg.eigh(np.diag(shares) - np.outer(shares, shares))
            seen = spreads * mixture.sizes[k] > 0.01
            roots = np.zeros((int(seen.sum()), layout.width))
            roots[:, dummies] = (axes[:, seen] / np.sqrt(spreads[seen])).T
            roots[:, 0] = -roots[:, dummies] @ shares
            self.level_roots = np.vstack([self.level_roots, roots])

        # A variance held at its floor is not free to vary.
        free = np.flatnonzero((mixture.spreads[k] > 1) & with_covariances).tolist()
        pairs = [(i, j) for i in free for j in free if i <= j]
        if mixture.noise[k] > layout.y_floor:
            pairs.append((layout.n_gaussian, layout.n_gaussian))
        self.first, self.second = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
        self.size = layout.n_coefficients + 1 + layout.n_gaussian + len(self.level_roots) + len(pairs)

    def __call__(self, z: Floats) -> Floats:
        whitened = self.roots @ z
        products = whitened[self.first] * whitened[self.second]
        squares = self.first == self.second
        products[squares] = (products[squares] - 1) / np.sqrt(2)
        residuals = whitened[-1] if self.log_odds is None else z[-1] - special.expit(self.log_odds @ z[:-1])
        regression = (self.regressors @ z[:-1]) * residuals
        return np.concatenate([regression, z[:1], whitened[:-1], self.level_roots @ z, products])


def _estimable(mixture: Mixture) -> Bools:
    """Whether each term varies in the group: a number by more than its floor, a dummy in about a row."""
    layout = mixture.layout
    normal = regressor_covariances(mixture.covariances, mixture.means, mixture.sizes, 0.0)

    def left_by_the_others(n_terms: int) -> Floats:
        return 1 / np.abs(np.einsum("kii->ki", np.linalg.inv(normal[:, :n_terms, :n_terms])))

    # A number pinned at its floor gets its slope from stray rows that were let in for their outcome.
    least = np.hstack(
        [np.tile(layout.floors, (len(normal), 1)), np.outer(0.4 / mixture.sizes, np.ones(layout.n_dummies))]
    )
    varies = left_by_the_others(normal.shape[1]) > 1e-9 * (1 + mixture.means[:, 1:-1] ** 2)
    spread = np.einsum("kii->ki", normal).copy()
    spread[:, layout.n_gaussian : least.shape[1]] = left_by_the_others(least.shape[1])[:, layout.n_gaussian :]
    varies[:, : least.shape[1]] &= spread[:, : least.shape[1]] > least
    return np.column_stack([np.ones(len(varies), dtype=bool), varies])


def assess(
    mixture: Mixture, z: Floats, shares: Floats, clusterings: Sequence[Ints] = (), progress: Progress = SILENT
) -> Uncertainty:
    """The uncertainty of `mixture`, fitted to z (d, n) with memberships `shares` (K, n).

    Each of the `clusterings` has a code for each row, shared by rows that are not independent.
    """
    n_components, q = mixture.coefficients.shape
    with_covariances = mixture.layout.n_parameters(n_components) <= MOST_PARAMETERS
    informations: Any = [None] * n_components
    if isinstance(mixture, LogisticMixture):
        parts = (mixture.information(z[:, rows], shares[:, rows]) for rows in blocks(z.shape[1], 2_048))
        informations = sum(parts, np.diag(mixture.precisions))
    scorers = [_Scores(mixture, k, with_covariances, informations[k]) for k in range(n_components)]
    ends = np.cumsum([0, *(scorer.size for scorer in scorers)])
    spans = [slice(ends[k], ends[k + 1]) for k in range(n_components)]
    outer = np.zeros((ends[-1], ends[-1]))  # of the rows' scores with memberships averaged out
    within = np.zeros_like(outer)
    mean_cross = np.zeros((ends[-1], n_components))  # those scores with each row's pull on the outcome means
    mean_within = np.zeros_like(mean_cross)
    mean_squares = np.zeros(n_components)
    by_cluster = [np.zeros((codes.max() + 1, ends[-1] + n_components)) for codes in clusterings]
    for rows in blocks(z.shape[1], 2_048):
        if rows.start % 65_536 == 0:
            progress(rows.start / z.shape[1], "Computing standard errors")
        pulls = shares[:, rows] * (z[-1, rows] - mixture.means[:, -1:])
        averaged = np.empty((ends[-1], rows.stop - rows.start))
        for k, (scorer, span) in enumerate(zip(scorers, spans, strict=True)):
            scores = scorer(z[:, rows])
            np.multiply(scores, shares[k, rows], out=averaged[span])
            within[span, span] += averaged[span] @ scores.T
            mean_within[span, k] += scores @ pulls[k]
        outer += averaged @ averaged.T
        mean_cross += averaged @ pulls.T
        mean_squares += np.einsum("kn,kn->k", pulls, pulls)
        for totals, codes in zip(by_cluster, clusterings, strict=True):
            present, local = np.unique(codes[rows], return_inverse=True)
            totals[present] += group_sums(np.vstack([averaged, pulls]).T, local)

    unit = np.sqrt(np.repeat(mixture.sizes, np.diff(ends)))
    kept, axes = np.linalg.eigh(np.eye(ends[-1]) - (within - outer) / np.outer(unit, unit))
    axes /= unit[:, None]
    inverse = (axes / np.maximum(np.abs(kept), _LEAST_INFORMATION)) @ axes.T

    df = np.maximum(mixture.sizes - q, 1.0)
    inflation = np.sqrt(np.maximum(mixture.sizes / df, 1.0))
    maps = [
        inflation[k] * np.pad(s.to_coefficients, ((0, 0), (0, s.size - q))) for k, s in enumerate(scorers)
    ]
    mapping = linalg.block_diag(*maps)
    influence = mapping @ inverse
    through_memberships = inverse @ (mean_within - mean_cross)
    mean_variance = mean_squares + np.vecdot(
        through_memberships.T, (2 * mean_cross + outer @ through_memberships).T
    )
    covariances = [influence @ mapping.T, influence @ outer @ influence.T]
    for totals, codes in zip(by_cluster, clusterings, strict=True):
        spare = np.maximum(effective_number(group_sums(shares.T, codes)) - 1, 1.0)
        # A cluster's residuals are shrunk by its share of a line and a mean.
        restoring = (spare + 2) / spare
        moved = totals[:, :-n_components] @ influence.T * np.sqrt(np.repeat(restoring, q))
        mean_moved = totals[:, -n_components:] + totals[:, :-n_components] @ through_memberships
        covariances.append(moved.T @ moved)
        mean_variance = np.maximum(mean_variance, restoring * (mean_moved**2).sum(axis=0))
        df = np.minimum(df, spare)
    return Uncertainty(
        covariances=np.stack(covariances),
        if_known=(mapping / unit**2) @ mapping.T,
        outcome_se=np.sqrt(np.maximum(mean_variance, mean_squares)) * inflation / mixture.sizes,
        df=df,
        estimable=_estimable(mixture),
        is_flat=bool(kept[0] < _LEAST_INFORMATION),
    )
