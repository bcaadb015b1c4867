"""Which pairs of predictors would add most to an additive summary."""

import itertools
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from latentcore.design import Design
from latentcore.errors import InputError
from latentcore.parallel import run_tasks, single_threaded_blas
from latentcore.posterior import support
from latentcore.posterior.additive import Additive
from latentcore.posterior.findings import SMALL_GAIN
from latentcore.posterior.inputs import Inputs, Variable
from latentcore.progress import Progress

MOST_RANKED_PREDICTORS = 30
_PAIRS_TESTED = 15


def check_size(variables: list[Variable]) -> None:
    if len(variables) > MOST_RANKED_PREDICTORS:
        raise InputError(
            f"Ranking takes at most {MOST_RANKED_PREDICTORS} predictors, and this model has "
            f"{len(variables):,}. Use fewer."
        )


def _try_pair(base: Additive, pair: tuple[int, int]) -> tuple[Any, ...] | None:
    mains = [term.variables[0] for term in base.columns]
    try:
        with_pair = base.with_interaction([mains[j] for j in pair]).projection
    except InputError:
        return None
    return (
        np.median(with_pair.r2),
        *np.quantile(with_pair.r2 - base.projection.r2, [0.5, 0.025, 0.975]),
        np.median(with_pair.phi),
    )


def rank_pairs(
    design: Design,
    inputs: Inputs,
    in_log_odds: bool,
    base: Additive,
    joint: list[tuple[Variable, ...]],
    progress: Progress,
) -> tuple[pd.DataFrame, int]:
    """The pairs beyond the interactions `joint` of `base`, best first, and the number that had to be skipped."""
    variables = inputs.variables
    taken = [set(interaction) for interaction in joint]
    pairs = [
        (i, j)
        for i, j in itertools.combinations(range(len(variables)), 2)
        if {variables[i], variables[j]} not in taken
    ]
    scores = run_tasks(partial(_try_pair, base), pairs, progress, "Trying each pair")
    rows = [
        (variables[i].name, variables[j].name, *score)
        for (i, j), score in zip(pairs, scores, strict=True)
        if score
    ]
    if not rows:
        raise InputError(
            "No pair of predictors is left to try. An interaction needs two, without very many levels."
        )
    table = pd.DataFrame(rows, columns=["first", "second", "r2", "gain", "gain_low", "gain_high", "phi"])
    table = table.sort_values("r2", ascending=False, ignore_index=True)
    leading = [
        tuple(map(inputs.find, names)) for names in table[["first", "second"]].head(_PAIRS_TESTED).to_numpy()
    ]
    with single_threaded_blas():
        table["p_adjusted"] = pd.Series(
            np.minimum(support.pair_p_values(design, joint, leading, in_log_odds) * len(table), 1.0)
        )
    table["supported"] = (table["p_adjusted"] < support.ALPHA) & (table["gain"] >= SMALL_GAIN)
    return table, len(pairs) - len(rows)
