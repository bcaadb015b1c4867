"""Bayesian additive regression trees, through stochtree."""

import importlib.util
import json
from dataclasses import dataclass
from functools import partial

import numpy as np

from latentcore.arrays import Floats, Ints, blocks, sample_positions
from latentcore.design import Design
from latentcore.design.encoder import Values
from latentcore.errors import InputError
from latentcore.inference.folds import make_folds
from latentcore.inference.links import PROBIT
from latentcore.parallel import run_apart, run_tasks
from latentcore.posterior.inputs import Inputs, take
from latentcore.posterior.stage import N_FOLDS, FirstStage, HeldOut, chain_diagnostics, rows_to_keep
from latentcore.progress import Progress

HOW_TO_INSTALL = (
    'BART needs the stochtree package. Install it with: pip install "stochtree>=0.4.5" (the bart extra).'
)
MOST_ROWS = 10_000
_CHAINS, _TREES, _WARM_UP = 2, 100, 100
_HELD_OUT_DRAWS = 100


def is_available() -> bool:
    return importlib.util.find_spec("stochtree") is not None


@dataclass(frozen=True, eq=False)
class Forests:
    """Every draw's trees as leaves, each a box: stochtree's own model can be neither pickled nor quickly reloaded.

    A leaf's tests are entries of `feature`, `threshold` and `goes_left`, listed in `tests` (leaves, depth), where
    the last entry is one that always passes. `starts` marks each draw's first leaf.
    """

    feature: Ints
    threshold: Floats
    goes_left: np.ndarray
    tests: Ints
    value: Floats
    starts: Ints
    offset: float

    @classmethod
    def from_json(cls, text: str) -> "Forests":
        model = json.loads(text)
        container = model["forests"]["forest_0"]
        known: dict[tuple[int, float, bool], int] = {}
        paths: list[tuple[int, ...]] = []
        values, starts = [], []
        for draw in range(container["num_samples"]):
            starts.append(len(paths))
            forest = container[f"forest_{draw}"]
            for tree in (forest[f"tree_{k}"] for k in range(forest["num_trees"])):
                pending: list[tuple[int, tuple[int, ...]]] = [(0, ())]
                for node, path in pending:
                    if tree["left"][node] < 0:
                        paths.append(path)
                        values.append(tree["leaf_value"][node])
                        continue
                    for side in ("left", "right"):
                        test = (tree["split_index"][node], tree["threshold"][node], side == "left")
                        pending.append((tree[side][node], (*path, known.setdefault(test, len(known)))))
        depth = max(1, *map(len, paths))
        tests = np.array([path + (-1,) * (depth - len(path)) for path in paths])
        feature, threshold, goes_left = map(np.array, zip(*known, (0, np.inf, True), strict=True))
        scaled = np.array(values) * model["outcome_scale"]
        return cls(
            feature,
            threshold,
            goes_left,
            tests,
            scaled,
            np.array([*starts, len(paths)]),
            model["outcome_mean"],
        )

    def predict(self, x: Floats) -> Floats:
        """(draws, n) the sum of each draw's trees at the rows of x."""
        draws = np.empty((len(self.starts) - 1, len(x)))
        for rows in blocks(len(x), 1_000):
            passes = (x[rows].T[self.feature] <= self.threshold[:, None]) == self.goes_left[:, None]
            for draw, (first, last) in enumerate(zip(self.starts, self.starts[1:], strict=False)):
                draws[draw, rows] = self.value[first:last] @ passes[self.tests[first:last]].all(axis=1)
        return draws + self.offset


@dataclass(frozen=True, eq=False)
class _Chain:
    train: Ints
    n_draws: int
    seed: int


def _sample(x: Floats, y: Floats, n_draws: int, seed: int, is_probit: bool) -> tuple[Forests, Floats, Floats]:
    """One chain's trees, its (draws, n) fits and its noise variances."""
    from stochtree import BARTModel, OutcomeModel

    probit = {"outcome_model": OutcomeModel(outcome="binary", link="probit"), "sample_sigma2_global": False}
    model = BARTModel()
    model.sample(
        x,
        y,
        num_gfr=10,
        num_burnin=_WARM_UP,
        num_mcmc=n_draws,
        general_params={"random_seed": seed, "num_threads": 1} | (probit if is_probit else {}),
        mean_forest_params={"num_trees": _TREES},
    )
    forests, fits = Forests.from_json(model.to_json()), np.ascontiguousarray(model.y_hat_train.T)
    if not np.allclose(forests.predict(x[:20]), fits[:, :20], atol=1e-6):
        raise InputError(
            "This version of stochtree stores its trees in a form that latentcore cannot read. Use 0.4.5."
        )
    return forests, fits, np.ones(n_draws) if is_probit else np.array(model.global_var_samples)


def _run_chain(x: Floats, y: Floats, is_probit: bool, chain: _Chain) -> tuple[Forests, Floats, Floats]:
    return run_apart(_sample, x[chain.train], y[chain.train], chain.n_draws, chain.seed, is_probit)


@dataclass(frozen=True, eq=False)
class _Draws:
    chains: list[Forests]
    inputs: Inputs
    n_draws: int
    centre: float
    scale: float

    def __call__(self, values: Values) -> Floats:
        x = self.inputs.matrix(values)
        return (
            self.centre
            + self.scale * np.vstack([forests.predict(x) for forests in self.chains])[: self.n_draws]
        )


def fit_bart(design: Design, inputs: Inputs, n_draws: int, seed: int, progress: Progress) -> FirstStage:
    """Sample the chains, and one more without a held-out part for the check."""
    if not is_available():
        raise InputError(HOW_TO_INSTALL)
    rows = sample_positions(len(design.y), min(MOST_ROWS, rows_to_keep(n_draws)), seed)
    link = PROBIT if design.is_rate else None
    centre, scale = (0.0, 1.0) if link else (float(design.y.mean()), float(design.y.std()))
    x, y = inputs.matrix(take(design.values, rows)), (design.y[rows] - centre) / scale
    rng = np.random.default_rng(seed)
    if design.cases.clusters is None:
        is_held, held = rng.permutation(len(y)) < len(y) // N_FOLDS, "a fifth of the rows"
    else:
        is_held = make_folds(design.cases.subset(rows), N_FOLDS, rng) == 0
        held = "whole units" if design.cases.units is not None else "a stretch of time"
    *seeds, last = rng.integers(2**31 - 1, size=_CHAINS + 1).tolist()
    chains = [_Chain(np.arange(len(y)), -(-n_draws // _CHAINS), chain_seed) for chain_seed in seeds]
    chains.append(_Chain(np.flatnonzero(~is_held), _HELD_OUT_DRAWS, last))
    *results, (checker, _, _) = run_tasks(
        partial(_run_chain, x, y, design.is_rate), chains, progress, "Growing trees"
    )
    forests, fits, noises = zip(*results, strict=True)
    sigma = scale * np.sqrt(np.array(noises))
    watched = {"Noise (sigma)": sigma, "Spread of the fit": np.array([chain.std(axis=1) for chain in fits])}
    unseen = centre + scale * checker.predict(x[is_held])
    predictions = (link.cdf(unseen) if link else unseen).mean(axis=0)
    warnings = []
    if len(rows) < len(design.y):
        warnings.append(f"BART was fitted to a random {len(rows):,} of the rows.")
    return FirstStage(
        name="BART model",
        rows=rows,
        f=centre + scale * np.vstack(fits)[:n_draws],
        sigma=sigma.ravel()[:n_draws],
        at=_Draws(list(forests), inputs, n_draws, centre, scale),
        held_out=HeldOut(
            rows[is_held],
            predictions,
            np.zeros(len(predictions), dtype=np.intp),
            f"{held} held out",
        ),
        diagnostics=chain_diagnostics(watched).iloc[int(design.is_rate) :],
        link=link,
        warnings=warnings,
    )
