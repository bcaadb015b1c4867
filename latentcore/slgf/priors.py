"""The prior probability of each model. `codes` has a row for each, with its formula and its two schemes."""

import numpy as np
import pandas as pd
from scipy import special

from latentcore.arrays import Bools, Floats
from latentcore.slgf.schemes import groups_of


def by_class(codes: pd.DataFrame) -> Floats:
    """Metzger and Franck's: equal for each formula with one variance or two, and even among its schemes."""
    model_class = 2 * codes["formula"].to_numpy() + (codes["variance"].to_numpy() > 0)
    sizes = np.bincount(model_class)
    return 1 / (np.count_nonzero(sizes) * sizes[model_class])


def by_partition(codes: pd.DataFrame, n_levels: int, is_apart: Bools) -> Floats:
    """Ewens's, with parameter 1: a partition weighs the product of (size - 1)! over its groups.

    No effect is the partition into one group, and the models that `is_apart` marks give each level its own.
    A partition's weight is shared among its formulas, then between one variance and two, then among the splits.
    """
    distinct, partition = np.unique(codes["effect"], return_inverse=True)
    groups = groups_of(distinct, n_levels)
    sizes = np.array([(groups == group).sum(axis=1) for group in range(groups.max() + 1)])
    is_apart = is_apart | (sizes.max(axis=0) == 1)[partition]
    share = np.where(is_apart, 1.0, np.exp(special.gammaln(np.maximum(sizes, 1)).sum(axis=0))[partition])
    branch = np.where(is_apart, 0, 1 + partition)
    for choice in (codes["formula"], codes["variance"] > 0, codes["variance"]):
        twigs = np.unique(choice, return_inverse=True)[1]
        _, first, narrower = np.unique(branch * (twigs.max() + 1) + twigs, True, True)
        share, branch = share / np.bincount(branch[first])[branch], narrower
    return share / share.sum()
