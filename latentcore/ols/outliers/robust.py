"""Outliers that cannot hide each other: start from a trimmed fit, and test every row against the kept ones."""

from collections.abc import Callable

import numpy as np
from scipy import special

from latentcore.arrays import Bools, rounding_step
from latentcore.inference.coefficients import t_quantile
from latentcore.inference.covariance import FULL_LEVERAGE
from latentcore.inference.pooled import is_perfect
from latentcore.ols.outliers.interval import PERFECT_FIT
from latentcore.ols.outliers.subsets import Round, Search, SubsetFit
from latentcore.ols.outliers.trimmed import trimmed_core
from latentcore.progress import SILENT, Progress
from latentcore.prose import count

# Of the false-alarm rate, the share for a lone row. The rest covers groups that the trimming made up.
_SHARE_FOR_ONE_ROW = 0.8


def _trimming_factor(share: float) -> float:
    """How much the spread of the closest `share` of Gaussian rows understates that of all."""
    return 1.0 if share == 1 else float(np.sqrt(share / special.chdtr(3, special.chdtri(1, 1 - share))))


def _alone(subset: SubsetFit) -> Bools:
    """Kept rows that decide a coefficient by themselves."""
    return subset.kept & (subset.leverage >= FULL_LEVERAGE)


def _outside(subset: SubsetFit, quantile: float, least_sigma: float) -> tuple[Bools, float]:
    """Rows whose residual, predicted from the other kept rows, is beyond the t quantile. Also the band's reach."""
    fit = subset.fit
    factor = _trimming_factor(fit.n_rows / len(subset.y))
    reach = float(t_quantile(quantile, fit.df)) * factor * max(fit.sigma, least_sigma)
    hat, squares = subset.leverage, subset.residuals**2
    outside = ~subset.kept & (squares > reach**2 * (1 + hat))
    if fit.df > 1 and not is_perfect(fit):
        tested = np.flatnonzero(subset.kept & (hat < FULL_LEVERAGE))
        deletion_squares = squares[tested] / (1 - hat[tested])
        variance_without = np.maximum((fit.rss - deletion_squares) / (fit.df - 1), least_sigma**2)
        outside[tested] = (
            deletion_squares > (t_quantile(quantile, fit.df - 1) * factor) ** 2 * variance_without
        )
    return outside, reach


def remove_robustly(
    subset: SubsetFit,
    basis: np.ndarray,
    level: float,
    max_iter: int,
    seed: int,
    name_loss: Callable[[Bools], str],
    progress: Progress = SILENT,
) -> Search:
    """Flag the rows that are far from a trimmed fit, refitting until the flags settle.

    `subset` starts on all rows, whose basis is `basis`. `level` holds for the table as a whole, not a row.
    """
    n_rows = len(subset.y)
    iteration = np.zeros(n_rows, dtype=np.intp)
    if is_perfect(subset.fit) or subset.fit.df < 3:
        reason = (
            PERFECT_FIT if is_perfect(subset.fit) else "there are too few rows to judge any by the others"
        )
        return Search(iteration, [], Round(subset.fit, 0.0), reason, stopped_early=True)
    quantile = 1 - _SHARE_FOR_ONE_ROW * (1 - level) / n_rows
    # Ties in the outcome can give half the rows a perfect fit that says nothing about the noise.
    least_sigma = max(rounding_step(subset.y) / np.sqrt(12), 1e-13 * float(np.median(np.abs(subset.y))))

    def move(kept: Bools) -> Bools:
        """Refit on `kept` and on any rows that the model cannot do without."""
        kept = kept.copy()
        while not subset.move_to(kept):
            kept[subset.anchor(kept)] = True
        return kept

    progress(0.0, "Finding the rows that agree best")
    core = move(trimmed_core(basis, subset.residuals, seed))
    move(core & ~_alone(subset))  # such a row always fits, so it was no real choice
    rounds: list[Round] = []
    visited: set[bytes] = set()
    reason, early = f"the limit of {count(max_iter, 'round')} was reached", True
    for number in range(1, max_iter + 1):
        progress(number / (number + 3), f"Round {number}")
        fit, before = subset.fit, subset.kept
        outside, reach = _outside(subset, quantile, least_sigma)
        if n_rows - np.count_nonzero(outside) < len(fit.kept) + 2:
            reason = f"round {number} would leave too few rows to fit"
            break
        kept = move(~outside)
        signature = np.packbits(kept).tobytes()
        is_cycle = signature in visited and not np.array_equal(kept, before)
        if is_cycle:  # rows that keep changing sides get the benefit of the doubt
            kept = move(kept | before)
        visited.add(signature)
        # Where a prediction rests on one unreplicated row, either of the two could be the outlier.
        undecided = ~kept
        undecided[undecided] = subset.depends_on(np.flatnonzero(undecided), np.flatnonzero(_alone(subset)))
        flagged = ~kept & ~undecided
        removed, restored = flagged & (iteration == 0), ~flagged & (iteration > 0)
        iteration[removed], iteration[restored] = number, 0
        if removed.any() or restored.any():
            rounds.append(Round(fit, reach, int(removed.sum()), int(restored.sum())))
        if is_cycle or np.array_equal(kept, before):
            reason, early = (
                (PERFECT_FIT, True) if is_perfect(subset.fit) else ("the flagged rows had settled", False)
            )
            if undecided.any():
                loss = name_loss(kept & ~_alone(subset))
                reason, early = (
                    f"some rows disagree with each other, and removing them all would {loss}",
                    True,
                )
            break
    move(iteration == 0)
    final = Round(subset.fit, _outside(subset, quantile, least_sigma)[1])
    return Search(iteration, rounds, final, reason, early)
