"""Subgroups as tables."""

from typing import Any

import numpy as np
import pandas as pd

from latentcore.emm.bounds import BOUND_NAMES
from latentcore.emm.language import Bits, CaseCounter, unpack
from latentcore.emm.level import SearchLevel
from latentcore.emm.quality import minus_log10_p
from latentcore.emm.target import Target
from latentcore.inference.solve import least_squares


def _coefficients(target: Target, covers: Bits) -> np.ndarray:
    design = target.design
    estimates = np.full((len(covers), len(design.columns)), np.nan)
    for subgroup_estimates, cover in zip(estimates, covers, strict=True):
        rows = np.flatnonzero(unpack(cover, len(design.y)))
        fit = least_squares(
            design.x.T.take(rows, axis=1).T,
            design.y[rows],
            design.formula.has_intercept,
            design.cases.subset(rows),
        )
        subgroup_estimates[fit.kept] = fit.coefficients
    return estimates


def subgroup_tables(
    target: Target, condition_covers: list[Bits], descriptions: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The ranked subgroups, each with its most telling term; their coefficients; and their overlaps."""
    scorer, names = target.scorer, target.design.names
    covers = np.array(
        [np.bitwise_and.reduce(of_conditions) for of_conditions in condition_covers], dtype=np.uint64
    )
    covers = covers.reshape(len(descriptions), -(-scorer.n_rows // 64))
    size = CaseCounter(scorer.cases)
    sums, sizes, estimates = scorer.sums(covers), size(covers), _coefficients(target, covers)
    interest = np.array([names.index(term) for term in target.terms])
    overall = target.pooled.iloc[interest]
    each = np.arange(len(covers))
    quality = scorer.scores(sums)
    more: dict[str, Any] = {}
    if scorer.quality == "cook" or not len(covers):
        moved = np.abs(estimates[:, interest] - overall["estimate"].to_numpy()) / target.classical_errors
        telling = (moved * np.where(overall.index == "Intercept", 1e-12, 1)).argmax(axis=1)
    else:
        t, df, _ = scorer.t_statistics(sums)
        telling = scorer.term_scores(t, df).argmax(axis=0)
        more["statistic"] = t[telling, each]
        if scorer.quality == "slope_difference":
            quality = minus_log10_p(t[telling, each], df[telling, each])
            in_units = target.classical_errors[telling]
            rest_shift = scorer.shifts(scorer.total[:, None] - sums)[telling, each]
            more["rest_slope"] = overall["estimate"].to_numpy()[telling] + in_units * rest_shift
    subgroups = pd.DataFrame(
        {
            "description": pd.array(descriptions, dtype="str"),
            "size": sizes,
            "quality": quality,
            "p_value": np.nan,
            "term": np.array(target.terms)[telling],
            "slope": estimates[each, interest[telling]],
            **more,
        }
    )
    shared = np.array([size(covers & cover) for cover in covers]).reshape(len(covers), len(covers))
    index = pd.Index(descriptions, name="subgroup")
    overlap = pd.DataFrame(shared / (sizes[:, None] + sizes - shared), index, index.rename(None))
    return subgroups, pd.DataFrame(estimates, index, names), overlap


def pruning_table(levels: list[SearchLevel]) -> pd.DataFrame:
    """Duivesteijn's Table 7.2: bounds are tried from the loosest on, each on what the last could not prune."""
    rows = []
    for depth, level in enumerate(levels, start=1):
        left = np.ones(len(level.scores), dtype=bool)
        never_scored = np.isin(np.arange(len(left)), level.waiting)
        for name, bounds in zip(BOUND_NAMES, level.bounds, strict=True):
            pruned = left & never_scored & (bounds < level.lowest_needed)
            rows.append((depth, name, len(left), np.sum(left & np.isfinite(bounds)), pruned.sum()))
            left &= ~pruned
    return pd.DataFrame(rows, columns=["depth", "bound", "candidates", "computed", "pruned"])
