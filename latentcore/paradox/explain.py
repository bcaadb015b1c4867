"""One triple in words and in parts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import Floats, Ints, renumbered, tally
from latentcore.design import Cases
from latentcore.paradox.measures import Measure, Split

CAUSAL_CAVEAT = (
    "Which slope to believe is a causal question that the data cannot settle. Trust the slope within groups if the "
    "grouping influences both columns, and the pooled one if the predictor influences the grouping."
)


def _subject(outcome: Measure) -> str:
    if outcome.levels is None:
        return prose.name(outcome.name)
    return f"the rate of {prose.name(outcome.name)}" + f" = {outcome.levels[1]}" * (
        outcome.levels[1] not in ("1", "yes")
    )


def sentence(triple: Any, outcome: Measure, predictor: Measure, split: Split) -> str:
    """`triple` is a row of the paradoxes table."""
    pooled, within = (
        prose.number(slope, signed=True) for slope in (triple.pooled_slope, triple.within_slope)
    )
    verbs = ("rises", "falls") if predictor.levels is None else ("is higher", "is lower")
    overall, reverse = verbs if triple.pooled_slope > 0 else verbs[::-1]
    against = (
        f"with {prose.name(predictor.name)}"
        if predictor.levels is None
        else f"for {prose.name(predictor.name)} = {predictor.levels[1]}"
    )
    groups = (
        f"within groups of {prose.name(split.name)}"
        if split.line is None
        else f"at the same {prose.name(split.name)}"
    )
    ending = {
        "reversal": f"it {reverse} ({within})",
        "vanishes": f"next to nothing of that is left ({within})",
        "possible reversal": f"it {reverse} ({within}), though that could be chance",
    }
    return f"Overall, {_subject(outcome)} {overall} {against} ({pooled}), but {groups} {ending[triple.kind]}."


@dataclass(frozen=True, eq=False)
class Paradox:
    """One triple, on the rows that have all three columns.

    groups: each one's size, means and own slope.
    parts: the pooled slope as the sum of a within-group and a between-group part, each a slope times its share
        of the predictor's variation.
    """

    sentence: str
    why: str
    kind: str
    outcome: Measure
    predictor: Measure
    by: str
    groups: pd.DataFrame
    parts: pd.DataFrame
    x: Floats
    y: Floats
    codes: Ints
    row_numbers: Ints
    cases: Cases

    @classmethod
    def of(
        cls, triple: Any, outcome: Measure, predictor: Measure, split: Split, row_numbers: Ints, cases: Cases
    ) -> "Paradox":
        rows = ~np.isnan(outcome.values + predictor.values) & (split.codes >= 0)
        x, y = predictor.values[rows], outcome.values[rows]
        present, codes = renumbered(split.codes[rows])
        cases = cases.subset(np.flatnonzero(rows))
        mass = np.ones(len(x)) if cases.mass is None else cases.mass
        x_mean, y_mean = (np.bincount(codes, mass * values) / np.bincount(codes, mass) for values in (x, y))
        dx = x - x_mean[codes]
        squares = np.bincount(codes, mass * dx**2)
        slopes = np.bincount(codes, mass * dx * (y - y_mean[codes])) / np.where(
            squares > 1e-12 * x.var(), squares, np.nan
        )
        groups = pd.DataFrame(
            {
                "rows": tally(codes, cases.counts),
                "predictor_mean": x_mean,
                "outcome_mean": y_mean,
                "slope": slopes,
            },
            pd.Index([split.labels[code] for code in present], name=split.name),
        )
        share = triple.within_share
        parts = pd.DataFrame(
            {
                "slope": [triple.within_slope, triple.between_slope, triple.pooled_slope],
                "share": [share, 1 - share, 1.0],
            },
            pd.Index(["within groups", "between groups", "pooled"], name="part"),
        )
        more = f"more {prose.name(predictor.name)}" + (
            f" = {predictor.levels[1]}" if predictor.levels else ""
        )
        why = (
            f"Why: the {prose.name(split.name)} groups with {more} have "
            f"{'higher' if triple.between_slope > 0 else 'lower'} "
            f"{_subject(outcome).replace('the rate', 'rates')}, and that difference between groups "
            "outweighs what happens inside them."
        )
        parts["contribution"] = parts["slope"] * parts["share"]
        return cls(
            sentence(triple, outcome, predictor, split),
            why,
            triple.kind,
            outcome,
            predictor,
            split.name,
            groups,
            parts,
            x,
            y,
            codes,
            row_numbers[rows],
            cases,
        )
