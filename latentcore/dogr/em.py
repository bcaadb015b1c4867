"""EM for a batch of starts, accelerated by squared extrapolation (Varadhan and Roland's SQUAREM)."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from latentcore.arrays import Floats
from latentcore.dogr import logistic
from latentcore.dogr.mixture import Layout, Mixture, cholesky_density_terms, maximize
from latentcore.dogr.sweep import Sweeper
from latentcore.parallel import stop_if_cancelled
from latentcore.progress import SILENT, Progress

_STEP_GROWTH = 4.0


@dataclass(frozen=True, eq=False)
class Run:
    """Where one start ended. `objective` is the log-likelihood of z less any ridge penalty."""

    moments: Floats
    objective: float
    n_iter: int
    converged: bool


def _extrapolate(start: Floats, once: Floats, twice: Floats, longest: Floats) -> tuple[Floats, Floats]:
    """Jump along the path of two EM steps. Moments are (S, K, d, d); returns them and the (S,) steps."""
    first = once - start
    bend = twice - once - first
    lengths = [np.einsum("skij,skij->s", change, change) for change in (first, bend)]
    step = np.clip(np.sqrt(lengths[0] / (lengths[1] + 1e-100)), 1.0, longest)
    reach = step[:, None, None, None]
    jumped = start + 2 * reach * first + reach**2 * bend
    emptied = (jumped[..., 0, 0] < 0.05 * twice[..., 0, 0]).any(axis=1)
    jumped[emptied], step[emptied] = twice[emptied], 1.0
    return jumped, step


def mixture_of(moments: Floats, layout: Layout) -> Mixture:
    """The mixture that a run's moments stand for."""
    return logistic.from_state(moments, layout) if layout.is_yes_no else maximize(moments, layout)


def _advance(sweep: Sweeper, layout: Layout, moments: Floats) -> tuple[Floats, Floats]:
    if terms := cholesky_density_terms(moments, layout):
        return sweep(*terms)
    mixture = maximize(moments, layout)
    log_likelihood, following = sweep(*mixture.density_terms())
    return log_likelihood - mixture.penalty, following


def run_em(
    z: Floats, layout: Layout, moments: Floats, max_iter: int, tol: float, progress: Progress = SILENT
) -> list[Run]:
    """Run S starts on z (d, n) from their (S, K, d, d) moments, for at most `max_iter` passes over the rows.

    A cycle is two EM steps and a jump, which is kept only if it beats them. A start stops when a whole
    cycle gains less than `tol` a row.
    """
    if layout.is_yes_no:
        advance = partial(logistic.advance, z, layout)
        moments = logistic.first_state(moments[..., : layout.width, :], layout)
    else:
        advance = partial(_advance, Sweeper(z), layout)
    n_rows = z.shape[1]
    runs: dict[int, Run] = {}
    active = np.arange(len(moments))
    previous = np.full(len(moments), -np.inf)
    longest = np.full(len(moments), _STEP_GROWTH)
    n_iter = 0
    while len(active):
        progress(n_iter / (n_iter + 30), f"Refining on all {n_rows:,} rows")
        stop_if_cancelled()
        objective, once = advance(moments)
        n_iter += 1
        converged = np.abs(objective - previous) < tol * n_rows
        done = converged | (n_iter >= max_iter)
        for position in np.flatnonzero(done):
            run = Run(once[position], float(objective[position]), n_iter, bool(converged[position]))
            runs[active[position]] = run
        active, start, moments, previous, longest = (
            a[~done] for a in (active, moments, once, objective, longest)
        )
        if len(active) and n_iter + 3 <= max_iter:
            after_one_step, twice = advance(moments)
            jumped, step = _extrapolate(start, moments, twice, longest)
            with np.errstate(over="ignore", invalid="ignore"):
                landed, moments = advance(jumped)
            n_iter += 2
            failed = ~(landed >= after_one_step)
            moments[failed] = twice[failed]
            grown = np.where(step == longest, longest * _STEP_GROWTH, longest)
            longest = np.where(failed, np.maximum(step / 2, 2.0), grown)
    return [runs[start] for start in sorted(runs)]
