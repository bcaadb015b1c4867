"""Reduce each model to the few numbers that its marginal likelihood depends on, without touching the rows.

Give the rows of variance group 2 the weight r. In a basis where X'X = I and X2'X2 = diag(share),

    |X'WX| = prod(1 - share + r share)
    RSS(r) = floor_1 + r floor_2 + sum(tension r / (1 - share + r share))

where floor_g is the least RSS of group g alone. A direction's tension is the RSS that it adds at r = 1 because the
two groups want different coefficients along it: (X2'e)^2 / (share (1 - share)), for the residuals e at r = 1. A
direction with a share of 0 or 1 belongs to one group, has no tension, and is only counted.
"""

from dataclasses import dataclass, fields

import numpy as np

from latentcore.arrays import Bools, Floats, Ints
from latentcore.inference.solve import least_squares
from latentcore.slgf.schemes import Grouping, groups_of, members
from latentcore.slgf.study import Model

_NEGLIGIBLE = 1e-10


@dataclass(frozen=True, eq=False)
class CellSums:
    """Sums over each cell (an effect level with a variance level) for one formula.

    products (groups, cells, p + 1, p + 1): of (x, residual), with the cell in each latent group in turn.
    totals (groups, cells, p): of x. outcome (cells, 3): of 1, y and y^2, for a standardised y.
    no_spread: a residual sum of squares below this is rounding error.
    """

    effect_level: Ints
    variance_level: Ints
    products: Floats
    totals: Floats
    outcome: Floats
    no_spread: float


def cell_sums(
    model: Model, effects: Grouping | None, variances: Grouping | None, n_groups: int = 2
) -> CellSums:
    """Sum one formula's rows by cell: the only pass over the rows that its models need."""
    n_rows = len(model.design.y)
    design = model.design_for(np.zeros(n_rows, dtype=np.intp), n_groups)
    has_intercept, scale = design.formula.has_intercept, design.y.std()
    effect = effects.codes if effects and model.latent else np.zeros(n_rows, dtype=np.intp)
    variance = variances.codes if variances else np.zeros(n_rows, dtype=np.intp)
    cell = effect * (variance.max() + 1) + variance
    order = np.argsort(cell.astype(np.min_scalar_type(cell.max())), kind="stable")  # a radix sort
    starts = np.flatnonzero(np.diff(cell[order], prepend=-1))

    later = range(1, n_groups) if model.latent else ()
    sides = [design.x, *(model.design_for(np.full(n_rows, group), n_groups).x for group in later)]
    # Take out of y what every scheme explains, and make the columns orthonormal, so sums keep their digits.
    common = [j for j, column in enumerate(design.columns) if model.latent not in column.sources]
    residual = design.y / scale
    if common:
        fit = least_squares(design.x[:, common], residual, has_intercept)
        residual = residual - fit.predict(fit.basis(design.x[:, common]))
    stacked = least_squares(np.vstack(sides), np.zeros(n_rows * len(sides)), has_intercept)
    products, totals = [], []
    for x in sides:
        rows = np.column_stack([stacked.basis(x), residual])[order]
        products.append([part.T @ part for part in np.split(rows, starts[1:])])
        totals.append(np.add.reduceat(rows[:, :-1], starts))
    y = ((design.y - design.y.mean()) / scale)[order]
    return CellSums(
        effect_level=effect[order][starts],
        variance_level=variance[order][starts],
        products=np.array(products),
        totals=np.array(totals),
        outcome=np.add.reduceat(np.column_stack([np.ones(n_rows), y, y**2]), starts),
        no_spread=max(1e-11 * residual @ residual, 1e-26 * np.sum((design.y / scale) ** 2)),
    )


@dataclass(frozen=True, eq=False)
class Spectra:
    """M models. Pairs are (M, 2), an entry a variance group; with one variance, group 2 is empty.

    share, tension (M, J): of the directions that both groups inform, padded with tension 0. `is_shared` marks
    the real ones. n_exclusive: the number of directions that only that group informs.
    has_spread: whether the marginal exists.
    For the Zellner-Siow prior: `centre` and `pull` (M, J) are the mean row and X2'e in that basis, `exclusive_centre`
    the mean row's squared length in each group's exclusive directions. `mean` and `squares` are of y in each group.
    """

    rank: Ints
    size: Floats
    floor: Floats
    n_exclusive: Floats
    share: Floats
    tension: Floats
    is_shared: Bools
    has_spread: Bools
    centre: Floats
    pull: Floats
    exclusive_centre: Floats
    mean: Floats
    squares: Floats

    def __len__(self) -> int:
        return len(self.rank)

    def __getitem__(self, chosen: Ints | Bools | slice) -> "Spectra":
        return Spectra(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @property
    def least_training_rows(self) -> Ints:
        """The least m0 at which each model's marginal is finite under the flat prior."""
        n_rows = self.size.sum(axis=1, keepdims=True)
        for_groups = (self.n_exclusive * n_rows) // np.maximum(self.size, 1)
        return np.maximum(self.rank, for_groups.max(axis=1)).astype(np.intp) + 1


def _summed(sums: Floats, inside: Ints, chosen: Bools | bool = True) -> Floats:
    """Add up (groups, cells, ...) sums over the `chosen` cells, each for the latent group that it is `inside`."""
    weights = np.concatenate([(inside == group) & chosen for group in range(len(sums))], axis=1).astype(float)
    return (weights @ sums.reshape(weights.shape[1], -1)).reshape(len(weights), *sums.shape[2:])


def _common_axes(grams: Floats) -> tuple[Floats, Floats] | None:
    """The (cells, p) diagonals of (cells, p, p) matrices on (p, p) axes that diagonalise them all, if any do."""
    axes = np.linalg.eigh(np.tensordot(np.sqrt(np.arange(2, len(grams) + 2)), grams, 1))[1]
    turned = axes.T @ grams @ axes
    return (turned.diagonal(axis1=1, axis2=2), axes) if np.abs(np.triu(turned, 1)).max() < 1e-13 else None


def decompose(sums: CellSums, effect_schemes: Ints, variance_schemes: Ints) -> Spectra:
    """The spectra of the models given by two (M,) arrays of schemes."""
    distinct, which = np.unique(effect_schemes, return_inverse=True)
    inside = groups_of(distinct, sums.effect_level.max() + 1)[:, sums.effect_level]
    whole = _summed(sums.products, inside)
    eigenvalues, axes = np.linalg.eigh(whole[:, :-1, :-1])
    is_real = eigenvalues > _NEGLIGIBLE
    whitener = axes * (is_real / np.sqrt(np.abs(eigenvalues) + ~is_real))[:, None, :]
    coefficients = whitener @ (whitener.mT @ whole[:, :-1, -1:])
    to_residual = np.concatenate([-coefficients[..., 0], np.ones((len(distinct), 1))], axis=1)
    rss = np.einsum("mi,mij,mj->m", to_residual, whole, to_residual)[which]
    mean_row = (_summed(sums.totals, inside)[:, None, :] @ whitener)[which] / sums.outcome[:, 0].sum()
    rank, to_residual = is_real.sum(axis=1)[which], to_residual[which]

    second = members(variance_schemes, sums.variance_level)
    by_cell = sums.products[inside[0], np.arange(inside.shape[1])]
    # In a one-way or balanced layout, one set of axes serves every variance scheme.
    if len(distinct) == 1 and (common := _common_axes(whitener[0].T @ by_cell[:, :-1, :-1] @ whitener[0])):
        share, axes = second.astype(float) @ common[0], common[1]
        crossed = second @ (by_cell @ to_residual[0])
    else:
        part, whitener = _summed(sums.products, inside[which], second), whitener[which]
        share, axes = np.linalg.eigh(whitener.mT @ part[:, :-1, :-1] @ whitener)
        crossed = (part @ to_residual[..., None])[..., 0]
    pull = (crossed[:, None, :-1] @ whitener @ axes)[:, 0]
    centre = (mean_row @ axes)[:, 0]
    is_second = share > 1 - _NEGLIGIBLE
    is_shared = (share > _NEGLIGIBLE) & ~is_second
    n_exclusive = np.column_stack(
        [rank - is_shared.sum(axis=1) - is_second.sum(axis=1), is_second.sum(axis=1)]
    )
    exclusive_centre = np.column_stack(
        [(centre**2 * side).sum(axis=1) for side in (~is_shared & ~is_second, is_second)]
    )

    order = np.argsort(~is_shared, axis=1, kind="stable")[:, : is_shared.sum(axis=1).max()]
    is_shared, share, pull, centre = (
        np.take_along_axis(a, order, axis=1) for a in (is_shared, share, pull, centre)
    )
    share, pull, centre = np.where(is_shared, share, 0.5), pull * is_shared, centre * is_shared
    second_rss = np.vecdot(crossed, to_residual)
    floor = np.column_stack(
        [rss - second_rss - (pull**2 / (1 - share)).sum(axis=1), second_rss - (pull**2 / share).sum(axis=1)]
    )
    size, total, squares = np.stack([~second @ sums.outcome, second @ sums.outcome], axis=2).transpose(
        1, 0, 2
    )
    mean = total / np.maximum(size, 1)
    is_sound = (floor > sums.no_spread) & (size > n_exclusive + is_shared.sum(axis=1, keepdims=True))
    return Spectra(
        rank=rank,
        size=size,
        floor=floor,
        n_exclusive=n_exclusive.astype(float),
        share=share,
        tension=pull**2 / (share * (1 - share)),
        is_shared=is_shared,
        has_spread=(is_sound | (size == 0)).all(axis=1),
        centre=centre,
        pull=pull,
        exclusive_centre=exclusive_centre,
        mean=mean,
        squares=np.maximum(squares - total * mean, floor),
    )
