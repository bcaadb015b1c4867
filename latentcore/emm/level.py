"""One level of the search: every parent with every further condition, summed and scored together."""

from dataclasses import dataclass, field

import numpy as np

from latentcore.arrays import Floats, Ints, blocks
from latentcore.emm.bounds import CookBounds
from latentcore.emm.quality import Scorer
from latentcore.emm.sums import Summer
from latentcore.parallel import stop_if_cancelled
from latentcore.progress import Progress

_SUMS_A_BATCH = 250_000
_CELLS_A_BATCH = 2_000_000


@dataclass(eq=False)
class SearchLevel:
    """K candidates: `descriptions` (K, depth), with their scores and their parents'.

    When pruning, a candidate with a bound on its quality waits, with a score of -inf, until a choice could depend
    on it. bounds (4, K): loosest first. waiting (W,): those candidates' positions. waiting_sums (features, W): what
    scoring them needs. lowest_needed: the lowest score that any choice has asked for.
    """

    scorer: Scorer
    descriptions: Ints
    scores: Floats
    parent_scores: Floats
    bounds: Floats
    waiting: Ints
    waiting_sums: Floats
    lowest_needed: float = field(default=np.inf, init=False)

    def resolve(self, threshold: float) -> bool:
        """Score the waiting candidates that might reach `threshold`. Returns whether there were any."""
        self.lowest_needed = min(self.lowest_needed, threshold)
        due = self.bounds[-1, self.waiting] >= threshold
        if due.any():
            self.scores[self.waiting[due]] = self.scorer.scores(self.waiting_sums[:, due])
            self.waiting, self.waiting_sums = self.waiting[~due], self.waiting_sums[:, ~due]
        return bool(due.any())


def expand(
    summer: Summer,
    parents: SearchLevel | None,
    chosen: Ints,
    min_size: int,
    in_order: bool,
    bounds: CookBounds | None,
    progress: Progress,
) -> SearchLevel:
    """Refine the `chosen` of `parents` (None for the whole table) into candidates of `min_size` rows or more.

    `in_order` adds only later conditions, which lists each description once when every parent is there.
    """
    language, scorer = summer.language, summer.scorer
    above = np.empty((1, 0), dtype=np.intp) if parents is None else parents.descriptions[chosen]
    above_scores = np.array([-np.inf]) if parents is None else parents.scores[chosen]
    batch = min(_SUMS_A_BATCH // (len(language) * scorer.width), _CELLS_A_BATCH // language.n_cells)
    pieces = []
    for part in blocks(len(above), batch):
        stop_if_cancelled()
        progress(part.start / len(above), f"Trying subgroups of {above.shape[1] + 1} conditions")
        sums, sizes = summer.of_children(above[part])
        counts = sums[..., 0]
        valid = (counts >= min_size) & (counts < sizes)
        if in_order and parents is not None:
            valid &= np.arange(len(language))[:, None] > above[part, -1]
        flat = np.flatnonzero(valid)
        condition, parent = np.divmod(flat, len(sizes))
        child_sums = np.ascontiguousarray(sums.reshape(-1, scorer.width).take(flat, axis=0).T)
        limits: Floats
        if bounds is None:
            limits, scores, held = np.empty((4, 0)), scorer.scores(child_sums), child_sums[:, :0]
        else:
            limits = bounds(child_sums)
            waits = np.isfinite(limits[-1])
            scores, held = np.full(len(flat), -np.inf), child_sums[:, waits]
            scores[~waits] = scorer.scores(child_sums[:, ~waits])
        pieces.append((part.start + parent, condition, scores, limits, held))
    parent, condition, scores, limits, held = (
        np.concatenate(arrays, axis=-1) for arrays in zip(*pieces, strict=True)
    )
    descriptions = np.column_stack([above[parent], condition])
    return SearchLevel(
        scorer,
        descriptions,
        scores,
        above_scores[parent],
        limits,
        np.flatnonzero(np.isfinite(limits[-1])),
        held,
    )
