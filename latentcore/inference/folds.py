"""Folds for checks on unseen rows."""

import numpy as np

from latentcore.arrays import Ints, renumbered
from latentcore.design.roles import Cases, stretches


def make_folds(cases: Cases, n_folds: int, rng: np.random.Generator) -> Ints:
    """Each row's fold, from 0. A unit stays in one fold; without units, a fold is one stretch of time.

    With very few units or times there are fewer folds than asked for.
    """
    if cases.units is not None:
        present, units = renumbered(cases.units)
        return (rng.permutation(len(present)) % n_folds)[units]
    if cases.moments is not None:
        return stretches(cases.moments, cases.counts, n_folds)
    return rng.permutation(cases.n_rows) % n_folds


def describe_folds(cases: Cases, folds: Ints) -> str:
    held = ""
    if cases.clusters is not None:
        held = (
            f", by {cases.roles.unit}" if cases.units is not None else f", by stretches of {cases.roles.time}"
        )
    return f"{folds.max() + 1}-fold cross-validation{held}"
