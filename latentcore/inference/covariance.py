"""How uncertain a fit's effects are when noise is uneven, rows are weighted, or rows are not independent.

`basis` (n, p) holds each row in coordinates that are orthonormal over the cases, and `contrasts` (m, p) are the
combinations of effects, such as coefficients, whose degrees of freedom are wanted.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from latentcore.arrays import Floats, Ints, group_sums, renumbered
from latentcore.design.roles import Cases

# A row with leverage this close to 1 decides a coefficient alone, and has no residual to judge it by.
FULL_LEVERAGE = 1 - 1e-10
# Beyond these, the small-sample correction of each cluster no longer matters, or would take seconds.
_MOST_CORRECTED_CLUSTERS, _MOST_CORRECTION_WORK = 500, 3e9


@dataclass(frozen=True, eq=False)
class Covariance:
    """A covariance matrix, with how far it can be trusted for each contrast.

    matrix (p, p): of the effects. df (m,): of each contrast.
    unseen (m,): the share of each contrast that single clusters decide alone, and whose noise `matrix` lacks.
    """

    matrix: Floats
    df: Floats
    unseen: Floats

    def variances(self, contrasts: Floats) -> Floats:
        return np.maximum(np.vecdot(contrasts @ self.matrix, contrasts), 0.0)


def leverage(basis: Floats) -> Floats:
    """(n,) x (X'X)^-1 x' for rows in the orthonormal basis."""
    return np.einsum("ij,ij->i", basis, basis)


def case_leverage(basis: Floats, cases: Cases) -> Floats:
    """(n,) the leverage of one of each row's cases."""
    return leverage(basis) if cases.case_weights is None else cases.case_weights * leverage(basis)


def undo_shrinkage(hat: Floats, power: float = 0.5) -> Floats:
    """(1 - hat)^-power, which gives a residual back what the fit took from it. 0 where the fit took all."""
    return np.where(hat < FULL_LEVERAGE, np.maximum(1 - hat, 1 - FULL_LEVERAGE) ** -power, 0.0)


def effective_number(shares: Floats, counts: Ints | None = None) -> Floats:
    """How many equal contributors would make a sum as steady as these (k, ...) unequal ones do."""
    times = np.ones(len(shares)) if counts is None else counts
    return (times @ shares) ** 2 / np.maximum(times @ shares**2, 1e-300)


def _by_case(basis: Floats, residuals: Floats, cases: Cases, contrasts: Floats, power: float) -> Covariance:
    """HC2 for a power of 1/2, and HC3 for 1."""
    weights = np.ones(len(basis)) if cases.case_weights is None else cases.case_weights
    pulls = weights * residuals * undo_shrinkage(case_leverage(basis, cases), power)
    scores = basis * (pulls if cases.counts is None else pulls * np.sqrt(cases.counts))[:, None]
    df = np.full(len(contrasts), float(cases.n - basis.shape[1]))
    if cases.weights is not None:
        df = np.minimum(df, effective_number((basis @ contrasts.T * weights[:, None]) ** 2, cases.counts))
    return Covariance(scores.T @ scores, np.maximum(df, 1.0), np.zeros(len(contrasts)))


def _members(codes: Ints) -> Iterator[Ints]:
    order = np.argsort(codes, kind="stable")
    yield from np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)


def _spectrum(rows: Floats) -> tuple[Floats, Floats]:
    """The leverages (r,) of one cluster's rows of the basis, and their (p, r) axes."""
    if len(rows) >= rows.shape[1]:
        return np.linalg.eigh(rows.T @ rows)
    _, singular, axes = np.linalg.svd(rows, full_matrices=False)
    return singular**2, axes.T


def _is_worth_correcting(n_clusters: int, width: int, n_contrasts: int) -> bool:
    return (
        n_clusters <= _MOST_CORRECTED_CLUSTERS
        and n_clusters**2 * width * n_contrasts <= _MOST_CORRECTION_WORK
    )


def _cr2(basis: Floats, residuals: Floats, cases: Cases, codes: Ints, contrasts: Floats) -> Covariance:
    """Bell and McCaffrey's CR2, with Satterthwaite's degrees of freedom for cases of equal variance."""
    root = np.sqrt(cases.full_mass)
    scaled, errors = basis * root[:, None], residuals * root
    weighted = scaled if cases.case_weights is None else scaled * cases.case_weights[:, None]
    scores, alone, fitted, crossed = [], [], [], []
    unseen = np.zeros(len(contrasts))
    for rows in _members(codes):
        cluster = scaled[rows]
        hat, axes = _spectrum(cluster)
        stretch = axes * (undo_shrinkage(hat) - 1)
        score = errors[rows] @ cluster
        scores.append(score + stretch @ (score @ axes))
        reach = cluster @ (
            contrasts.T + stretch @ (axes.T @ contrasts.T)
        )  # each residual's part in each contrast
        alone.append(
            np.vecdot(reach.T, reach.T if cases.case_weights is None else reach.T * cases.case_weights[rows])
        )
        fitted.append(reach.T @ cluster)
        crossed.append(reach.T @ weighted[rows])
        unseen += ((contrasts @ axes[:, hat >= FULL_LEVERAGE]) ** 2).sum(axis=1)
    whole, df = scaled.T @ weighted, []
    for diagonal, fit, cross in zip(
        np.transpose(alone), np.swapaxes(fitted, 0, 1), np.swapaxes(crossed, 0, 1), strict=True
    ):
        between = np.diag(diagonal) + (fit @ whole - cross) @ fit.T - fit @ cross.T  # of the clusters' scores
        df.append(between.trace() ** 2 / max(np.sum(between**2), 1e-300))
    stacked = np.array(scores)
    return Covariance(stacked.T @ stacked, np.maximum(df, 1.0), unseen / leverage(contrasts))


def _by_cluster(basis: Floats, residuals: Floats, cases: Cases, codes: Ints, contrasts: Floats) -> Covariance:
    present, codes = renumbered(codes)
    contrasts = contrasts / np.linalg.norm(contrasts, axis=1, keepdims=True)
    if _is_worth_correcting(len(present), basis.shape[1], len(contrasts)):
        return _cr2(basis, residuals, cases, codes, contrasts)
    mass = cases.full_mass
    scores = group_sums(basis, codes, mass * residuals)
    shares = group_sums(
        (basis @ contrasts.T) ** 2, codes, mass if cases.case_weights is None else mass * cases.case_weights
    )
    correction = len(present) / max(len(present) - 1, 1)
    return Covariance(
        correction * scores.T @ scores,
        np.maximum(effective_number(shares) - 1, 1.0),
        np.zeros(len(contrasts)),
    )


def _unit_blocks(units: Ints, blocks: Ints) -> Ints:
    """A code for each unit in each block of time."""
    return np.unique(units * (blocks.max() + 1) + blocks, return_inverse=True)[1]


def _combined_df(by_unit: Floats, unit_df: Floats, shared: Floats, block_df: Floats) -> Floats:
    """Degrees of freedom for the variance within units plus that shared in time: each counts by its share."""
    share = shared / np.maximum(by_unit + shared, 1e-300)
    return np.minimum(1 / ((1 - share) / unit_df + share / block_df), unit_df)


def sandwich(
    basis: Floats, residuals: Floats, cases: Cases, contrasts: Floats, hc3: bool = False
) -> Covariance:
    """The covariance that allows for the cases' roles, and for uneven noise. `hc3` is for independent cases."""
    if cases.clusters is None:
        return _by_case(basis, residuals, cases, contrasts, 1.0 if hc3 else 0.5)
    first = _by_cluster(basis, residuals, cases, cases.clusters, contrasts)
    if cases.units is None or cases.blocks is None:
        return first
    # Units already cover each one's own past. Time adds what different units share, if that is positive.
    by_block = _by_cluster(basis, residuals, cases, cases.blocks, contrasts)
    by_both = _by_cluster(basis, residuals, cases, _unit_blocks(cases.units, cases.blocks), contrasts)
    spreads, axes = np.linalg.eigh(by_block.matrix - by_both.matrix)
    shared = Covariance((axes * np.maximum(spreads, 0.0)) @ axes.T, by_block.df, by_block.unseen)
    df = _combined_df(first.variances(contrasts), first.df, shared.variances(contrasts), shared.df)
    return Covariance(first.matrix + shared.matrix, df, first.unseen)


def mean_over_error(values: Floats, cases: Cases) -> tuple[float, float]:
    """The t statistic for the mean of (n,) values being 0, and its degrees of freedom."""
    mean, constant = float(cases.mean(values)), np.full((len(values), 1), cases.n**-0.5)
    spread = sandwich(constant, values - mean, cases, np.ones((1, 1)))
    return mean / (max(spread.matrix.item(), 1e-300) / cases.n) ** 0.5, float(spread.df[0])


def _slopes_by_cluster(
    y: Floats, x: Floats, slopes: Floats, groups: Ints, cases: Cases, codes: Ints
) -> tuple[Floats, Floats]:
    codes, root = renumbered(codes)[1], np.sqrt(cases.full_mass)
    squares = group_sums(x * x, codes)
    total = np.maximum(squares.sum(axis=0), 1e-100)
    cells, cell_of = np.unique(codes * (groups.max() + 1) + groups, return_inverse=True)
    cluster, group = np.divmod(cells, groups.max() + 1)
    by_means = group_sums(
        group_sums(x, cell_of, root) ** 2 / np.bincount(groups, root**2)[group, None], cluster
    )
    # A cluster's leverage along x, which makes the variance unbiased for equal noise, as CR2 does.
    gains = undo_shrinkage(squares / total + by_means / np.maximum(squares, 1e-100), 1.0)
    y, variances = np.ascontiguousarray(y), np.empty(slopes.shape)
    for j, predictor in enumerate(x.T):
        scores = group_sums(y, codes, predictor) - np.outer(squares[:, j], slopes[:, j])
        variances[:, j] = gains[:, j] @ scores**2 / total[j] ** 2
    shares = squares if cases.case_weights is None else group_sums(x * x, codes, cases.case_weights)
    return variances, np.broadcast_to(np.maximum(effective_number(shares) - 1, 1.0), slopes.shape)


def slope_variances(
    y: Floats, x: Floats, slopes: Floats, groups: Ints, cases: Cases
) -> tuple[Floats, Floats]:
    """`sandwich` for many one-predictor fits at once, on clustered cases: (a, b) variances and degrees of freedom.

    y (n, a) and x (n, b) are less their means in each of the `groups`, and times the root of each row's mass.
    """
    assert cases.clusters is not None
    variances, df = _slopes_by_cluster(y, x, slopes, groups, cases, cases.clusters)
    if cases.units is None or cases.blocks is None:
        return variances, df
    by_block, block_df = _slopes_by_cluster(y, x, slopes, groups, cases, cases.blocks)
    by_both, _ = _slopes_by_cluster(y, x, slopes, groups, cases, _unit_blocks(cases.units, cases.blocks))
    shared = np.maximum(by_block - by_both, 0.0)
    return variances + shared, _combined_df(variances, df, shared, block_df)


def restored_residuals(basis: Floats, residuals: Floats, cases: Cases) -> Floats:
    """(n,) the residuals at the size of the noise, with the part that the fit took from each case or cluster."""
    if cases.clusters is None or not _is_worth_correcting(len(np.unique(cases.clusters)), basis.shape[1], 1):
        return residuals * undo_shrinkage(case_leverage(basis, cases))
    root, restored = np.sqrt(cases.full_mass), residuals.copy()
    for rows in _members(cases.clusters):
        cluster = basis[rows] * root[rows, None]
        hat, axes = _spectrum(cluster)
        gain = (undo_shrinkage(hat) - 1) / np.maximum(hat, 1e-12)
        restored[rows] += basis[rows] @ (axes @ (gain * ((residuals[rows] * root[rows]) @ cluster @ axes)))
    return restored


def typical_df(df: Floats) -> float:
    """One number of degrees of freedom for several terms: their harmonic mean."""
    return float(len(df) / np.sum(1 / df))


def wald_test(effects: Floats, matrix: Floats, df: Floats) -> tuple[float, float]:
    """F and its p-value for q effects all being 0, as Hotelling's T² on their typical degrees of freedom."""
    q, typical = len(effects), typical_df(df)
    f_statistic = float(effects @ np.linalg.pinv(matrix, hermitian=True) @ effects) / q
    spare = typical - q + 1
    if spare <= 0:  # too few clusters to judge this many effects together
        return np.nan, np.nan
    return f_statistic, float(special.fdtrc(q, spare, max(f_statistic, 0.0) * spare / typical))
