"""Beam and exhaustive search, and the choice of a readable top list."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from latentcore.arrays import Floats, Ints
from latentcore.emm.bounds import CookBounds
from latentcore.emm.chance import NullScorers
from latentcore.emm.language import Language
from latentcore.emm.level import SearchLevel, expand
from latentcore.emm.sums import Summer
from latentcore.progress import SILENT, Progress

# Scores this close are one score, reached by two routes.
_SAME = 1e-9
_CHUNK = 256


@dataclass(frozen=True)
class Plan:
    """The settings of a search.

    `beam_width` is None for an exhaustive search. Subgroups that overlap more than `max_overlap` are twins.
    """

    depth: int
    beam_width: int | None
    min_size: int
    max_overlap: float
    prune: bool


def _best_first(scores: Floats) -> Iterator[Ints]:
    """Positions of the finite scores in falling order, in chunks, sorting no more than gets used."""
    remaining = np.flatnonzero(np.isfinite(scores))
    size = 4 * _CHUNK
    while len(remaining):
        values = scores[remaining]
        is_next = values >= (np.partition(values, -size)[-size] if len(values) > size else -np.inf)
        fractions, powers = np.frexp(values[is_next])
        # Rounded, so that of two descriptions of the same rows the shorter comes first.
        ordered = remaining[is_next][np.argsort(-np.ldexp(fractions.round(10), powers), kind="stable")]
        yield from np.split(ordered, range(_CHUNK, len(ordered), _CHUNK))
        remaining, size = remaining[~is_next], 4 * size


def distinct_best(
    language: Language, descriptions: Ints, scores: Floats, wanted: int, max_overlap: float
) -> Ints:
    """The best `wanted` candidates, passing over any whose rows overlap a better one's too much (Jaccard)."""
    picked: list[int] = []
    taken = np.empty((min(wanted, len(scores)), language.bits.shape[1]), dtype=np.uint64)
    taken_sizes = np.empty(len(taken), dtype=np.intp)

    def are_twins(first: np.ndarray, first_sizes: Ints, second: np.ndarray, second_sizes: Ints) -> np.ndarray:
        shared = language.size(first & second)
        return (shared > max_overlap * (first_sizes + second_sizes - shared)) | (
            2 * shared == first_sizes + second_sizes
        )

    for chunk in _best_first(scores):
        covers = language.cover(descriptions[chunk])
        sizes = language.size(covers)
        alive = np.ones(len(chunk), dtype=bool)
        checked = 0
        while True:
            for k in range(checked, len(picked)):
                # Only subgroups of a like size can be twins.
                near = np.flatnonzero(
                    alive & (sizes >= max_overlap * taken_sizes[k]) & (sizes * max_overlap <= taken_sizes[k])
                )
                alive[near] = ~are_twins(covers[near], sizes[near], taken[k], taken_sizes[k])
            checked = len(picked)
            best = alive.argmax()
            if not alive[best]:
                break
            taken[checked], taken_sizes[checked] = covers[best], sizes[best]
            picked.append(chunk[best])
            if len(picked) == wanted:
                return np.array(picked)
    return np.array(picked, dtype=np.intp)


def _choose(
    language: Language, levels: Sequence[SearchLevel], wanted: int, plan: Plan, to_report: bool
) -> tuple[Ints, Ints]:
    """`distinct_best` over some levels, scoring waiting candidates until none could change the choice.

    Returns positions in the levels laid end to end, and the descriptions there.
    """
    depth = levels[-1].descriptions.shape[1]
    padded = [
        level.descriptions[:, np.minimum(np.arange(depth), level.descriptions.shape[1] - 1)]
        for level in levels
    ]
    descriptions = np.concatenate(padded)
    while True:
        scores = np.concatenate([level.scores for level in levels])
        if to_report:
            parents = np.concatenate([level.parent_scores for level in levels])
            scores[~(scores * (1 - _SAME) > np.fmax(parents, 0))] = -np.inf
        picked = distinct_best(language, descriptions, scores, wanted, plan.max_overlap)
        threshold = scores[picked[-1]] if len(picked) == wanted else -np.inf
        if not sum(level.resolve(threshold) for level in levels):
            return picked, descriptions[picked]


def search(summer: Summer, plan: Plan, progress: Progress = SILENT) -> list[SearchLevel]:
    """Score the candidates of 1, 2, ... conditions, each level refining the best of the last."""
    language, scorer = summer.language, summer.scorer
    bounds = CookBounds(scorer) if plan.prune else None
    levels: list[SearchLevel] = []
    is_complete = True
    chosen = np.zeros(1, dtype=np.intp)
    for depth in range(plan.depth):
        if levels:
            last = levels[-1]
            if plan.beam_width is not None and len(last.scores) > plan.beam_width:
                chosen, is_complete = (
                    _choose(language, [last], plan.beam_width, plan, to_report=False)[0],
                    False,
                )
            else:
                last.resolve(-np.inf)
                chosen = np.flatnonzero(~np.isnan(last.scores) | (scorer.quality == "slope_difference"))
            if not len(chosen):
                break
        stretch = progress.between(max(depth - 1, 0) / max(plan.depth - 1, 1), depth / max(plan.depth - 1, 1))
        parents = levels[-1] if levels else None
        levels.append(expand(summer, parents, chosen, plan.min_size, is_complete, bounds, stretch))
    return levels


def best_null_scores(
    language: Language, null: NullScorers, plan: Plan, seed: int, runs: slice
) -> list[float]:
    """The best score of the whole search on each of some null data sets."""
    bests = []
    for run in range(runs.start, runs.stop):
        levels = search(Summer(language, null.draw(np.random.default_rng([seed, run]))), plan)
        bests.append(max(float(np.fmax.reduce(level.scores, initial=0.0)) for level in levels))
    return bests


def _simplified(summer: Summer, descriptions: Ints) -> tuple[Ints, Floats]:
    """Drop each condition without which the score is as good. Returns the descriptions and their scores."""

    def score(some: Ints) -> Floats:
        return np.nan_to_num(summer.scorer.scores(summer.of(some)), nan=-np.inf)

    descriptions, scores = descriptions.copy(), score(descriptions)
    depth = descriptions.shape[1]
    active = np.arange(len(descriptions))
    while depth > 1 and len(active):
        current = descriptions[active]
        is_it = current[:, :, None] == current[:, None, :]  # [k, dropped, position]
        stand_in = np.take_along_axis(current, is_it.argmin(axis=2), axis=1)
        shorter = np.where(is_it, stand_in[:, :, None], current[:, None, :])
        trials = np.where(is_it.all(axis=2), -np.inf, score(shorter.reshape(-1, depth)).reshape(-1, depth))
        best = depth - 1 - trials[:, ::-1].argmax(axis=1)
        rows = np.flatnonzero(trials.max(axis=1) >= scores[active] * (1 - _SAME))
        active = active[rows]
        descriptions[active], scores[active] = shorter[rows, best[rows]], trials[rows, best[rows]]
    return descriptions, scores


def top_list(summer: Summer, levels: list[SearchLevel], plan: Plan, top: int) -> list[list[int]]:
    """The best subgroups' conditions, with no twins among them and no idle condition."""
    language, scorer = summer.language, summer.scorer
    wanted = top + top // 2 + 2
    while True:
        picked, descriptions = _choose(language, levels, wanted, plan, to_report=True)
        if not len(picked):
            return []
        descriptions, scores = _simplified(summer, descriptions)
        if scorer.quality == "slope_difference":  # a subgroup and its complement are one finding
            covers = language.cover(descriptions)
            sizes = language.size(covers)
            for a, b in np.argwhere((sizes[:, None] + sizes == language.n_cases) & (sizes[:, None] <= sizes)):
                if a != b and np.isfinite(scores[a]) and not (covers[a] & covers[b]).any():
                    scores[b] = -np.inf
        final = distinct_best(language, descriptions, scores, top, plan.max_overlap)
        if len(final) == top or len(picked) < wanted:
            return [np.unique(description).tolist() for description in descriptions[final]]
        wanted *= 3
