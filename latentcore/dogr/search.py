"""The best mixture over many starts, and the number of components by BIC."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from latentcore.arrays import Floats, blocks, sample_positions
from latentcore.dogr.em import Run, mixture_of, run_em
from latentcore.dogr.mixture import Layout, Mixture
from latentcore.dogr.starts import starting_moments
from latentcore.dogr.sweep import memberships
from latentcore.errors import check_count, check_non_negative
from latentcore.parallel import run_tasks, single_threaded_blas
from latentcore.progress import SILENT, Progress

DEFAULT_TOL = 1e-6
MOST_COMPONENTS = 50
SEARCH_ROWS = 20_000
_STARTS_A_TASK = 5
# Starts whose log-likelihoods are this close a row have found the same solution.
_SAME_SOLUTION = 2e-4
_RISES_TO_STOP = 2


@dataclass(frozen=True)
class Effort:
    """How hard to search: the starts, when each one ends, and their seed."""

    n_starts: int
    max_iter: int
    tol: float
    seed: int

    @classmethod
    def checked(cls, n_starts: object, max_iter: object, tol: object, seed: object) -> "Effort":
        return cls(
            check_count("n_starts", n_starts, 1, 10_000),
            check_count("max_iter", max_iter),
            check_non_negative("tol", tol),
            check_count("seed", seed, 0),
        )


@dataclass(frozen=True, eq=False)
class Solution:
    """A fitted mixture, components in order of size. The log-likelihood is of z, not of the data's units."""

    mixture: Mixture
    log_likelihood: float
    entropy: float
    n_rows: int
    run: Run
    n_agreeing: int

    @property
    def n_components(self) -> int:
        return len(self.mixture.sizes)

    @property
    def collapsed(self) -> bool:
        return self.mixture.collapsed

    @property
    def bic(self) -> float:
        return -2 * self.log_likelihood + self.mixture.layout.n_parameters(self.n_components) * np.log(
            self.n_rows
        )


def _run_starts(z: Floats, layout: Layout, n_components: int, effort: Effort, starts: slice) -> list[Run]:
    numbers = range(starts.start, starts.stop)
    moments = np.array(
        [starting_moments(z, n_components, start, effort.seed, layout.is_yes_no) for start in numbers]
    )
    return run_em(z, layout, moments, effort.max_iter, effort.tol)


def _ranked(runs: list[Run], layout: Layout) -> list[tuple[bool, Run]]:
    """Runs with whether each collapsed: sound ones first, and the likeliest first among those."""
    marked = [(mixture_of(run.moments, layout).collapsed, run) for run in runs]
    return sorted(marked, key=lambda pair: (pair[0], -pair[1].objective))


def _describe(z: Floats, layout: Layout, run: Run, n_agreeing: int) -> Solution:
    mixture = mixture_of(run.moments[np.argsort(-run.moments[:, 0, 0], kind="stable")], layout)
    shares, log_likelihood = memberships(mixture, z)
    return Solution(mixture, log_likelihood, float(special.entr(shares).sum()), z.shape[1], run, n_agreeing)


def fit_mixture(
    z: Floats, layout: Layout, n_components: int, effort: Effort, progress: Progress = SILENT
) -> Solution:
    """The best of `effort.n_starts` runs on z (d, n). With many rows, the starts compete on a sample."""
    with single_threaded_blas():
        if n_components == 1 and not layout.is_yes_no:
            return _describe(z, layout, Run((z @ z.T)[None], np.nan, 1, True), effort.n_starts)
        if 1 in (n_components, effort.n_starts):
            first = starting_moments(z, n_components, 0, effort.seed, layout.is_yes_no)[None]
            (only,) = run_em(z, layout, first, effort.max_iter, effort.tol, progress)
            return _describe(z, layout, only, 1)
        n_rows = z.shape[1]
        limit = max(SEARCH_ROWS, 10 * n_components * layout.width)
        sample = z if n_rows <= limit else z[:, sample_positions(n_rows, limit, effort.seed)]
        share = 1.0 if sample is z else 0.5
        batches = run_tasks(
            partial(_run_starts, sample, layout, n_components, effort),
            list(blocks(effort.n_starts, _STARTS_A_TASK)),
            progress.between(0, share),
            f"Trying {n_components} groups",
        )
        ranked = _ranked([run for batch in batches for run in batch], layout)
        best = ranked[0][1]
        n_agreeing = sum(
            abs(run.objective - best.objective) < _SAME_SOLUTION * sample.shape[1] for _, run in ranked
        )
        if sample is not z:
            moments = best.moments[None] * (n_rows / limit)
            best = run_em(z, layout, moments, effort.max_iter, effort.tol, progress.between(share, 1))[0]
        return _describe(z, layout, best, n_agreeing)


def fit_path(
    z: Floats, layout: Layout, most: int, effort: Effort, progress: Progress = SILENT
) -> list[Solution]:
    """Solutions for K = 1, 2, ..., until BIC has failed twice running to improve, or K reaches `most`."""
    path: list[Solution] = []
    for k in range(1, most + 1):
        stretch = progress.between(((k - 1) / most) ** 2, (k / most) ** 2)
        path.append(fit_mixture(z, layout, k, effort, stretch))
        if k - best_by_bic(path).n_components >= _RISES_TO_STOP:
            break
    return path


def best_by_bic(path: list[Solution]) -> Solution:
    return min((solution for solution in path if not solution.collapsed), key=lambda solution: solution.bic)
