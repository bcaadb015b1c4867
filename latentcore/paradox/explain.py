"""One triple in words and in parts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import Floats, Ints, renumbered, tally
from latentcore.design import Cases
from latentcore.design.phrases import Outcome, Term
from latentcore.design.roles import UNSET_CASES, default_to_independent_cases
from latentcore.paradox.measures import Measure, Split

CAUSAL_CAVEAT = (
    "Which slope to believe is a causal question that the data cannot settle. Trust the slope within groups if the "
    "grouping influences both columns, and the pooled one if the predictor influences the grouping."
)


_DOUBTS = {"pooled": "the overall {}", "within": "the reversed {}", "both": "either {}"}


def _overall(outcome: Outcome, term: Term, slope: float, x: Floats, y: Floats, cases: Cases) -> str:
    if term.levels is None:
        return term.effect(outcome, slope)
    low = float(cases.mean(y) - slope * cases.mean(x))
    values = f"{outcome.value(low + slope)} against {outcome.value(max(low, 0.0) if outcome.levels else low)}"
    return f"{outcome.subject} {term.direction(slope)} {term.step} ({values})"


def _sentence(row: Any, overall: str, outcome: Outcome, term: Term, split: Split) -> str:
    """For a `row` of `paradoxes` or of `opposite_groups`, with as many of the figures as there is room for."""
    name, slope = prose.name(split.name), row.slope if "group" in row else row.within_slope
    sizes = [outcome.amount(slope), outcome.figure(slope) + " points" * bool(outcome.levels)]
    if "group" in row:
        within = f"where {name} is {row['group']} it {term.direction(slope)}"
        sizes.insert(0, f"{sizes[0]}, against {outcome.figure(row.rest_slope)} in the other groups")
    else:
        within = f"at the same {name} " + (
            "little is left" if row.kind == "vanishes" else f"it {term.direction(slope)}"
        )
    opening = "A possible reversal: overall" if row.get("kind") == "possible reversal" else "Overall"
    where = f"for {term.levels[1]}" if term.levels else f"with {prose.name(term.name)}"
    bare = f"{outcome.subject} {term.direction(row.pooled_slope)}"
    firsts = [overall, f"{bare} {term.step if term.levels else where}", f"{bare} {where}"]
    return prose.fitting(f"{opening}, {first}, but {within} ({size})." for first in firsts for size in sizes)


def _evidence(row: Any, outcome: Outcome, term: Term) -> str:
    """How far a possible reversal falls short."""
    if not (weak := row.get("weak_slope")):
        return ""
    slope, error = (
        (row.pooled_slope, row.pooled_se) if weak == "pooled" else (row.within_slope, row.within_se)
    )
    low, high = slope - 1.96 * error, slope + 1.96 * error
    which = _DOUBTS[weak].format("difference" if term.levels else "trend")
    doubt = f"The evidence for it is weak: {which} could be chance"
    if low * high > 0:  # the correction for all that was tried, or a few units, made it doubtful
        return f"{doubt}."
    where = "overall" if weak == "pooled" else "within groups"
    return f"{doubt} (95% interval {where}: {outcome.figure(low)} to {outcome.amount(high)})."


def _why(outcome: Outcome, term: Term, split: Split, between_slope: float) -> str:
    more = (
        f"a higher {prose.name(term.name)}"
        if term.levels is None
        else f"a larger share of rows whose {prose.name(term.name)} is {term.levels[1]}"
    )
    return (
        f"Why: {outcome.subject} is {'higher' if between_slope > 0 else 'lower'} in the groups of "
        f"{prose.name(split.name)} "
        f"that have {more}, and that difference between groups outweighs what happens inside them."
    )


@dataclass(frozen=True, eq=False)
class Paradox:
    """One outcome, predictor and grouping from a scan, on the rows that have all three.

    Attributes
    ----------
    sentence, why : str
        What happens, and the reason for it.
    kind : str
        As in `ParadoxResult.listing`.
    outcome, predictor : Measure
        Each with its `name`, and its `levels` if it has two.
    by : str
        The grouping column.
    groups : DataFrame
        Each group's size, means and slope.
    parts : DataFrame
        The pooled slope as the sum of a within-group and a between-group part. Each is a slope times its
        share of the predictor's variation.
    x, y, codes, row_numbers, cases : object
        Each row's predictor, outcome, group and number, and what it stands for. They are for
        `latentcore.charts`.
    group : str
        The group that goes the other way, if that is the finding.
    evidence : str
        For a possible reversal, why it is no more than that. Otherwise "".

    Examples
    --------
    >>> import latentcore as lc
    >>> data = lc.load_sample("penguins")
    >>> scan = lc.scan_paradoxes(data, outcome="bill_depth_mm", predictors=["bill_length_mm"], by=["species"])
    >>> scan.explain(0).parts["slope"].round(3).to_dict()
    {'within groups': 0.2, 'between groups': -0.203, 'pooled': -0.085}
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
    cases: Cases = UNSET_CASES
    group: str = ""
    evidence: str = ""

    def __post_init__(self) -> None:
        default_to_independent_cases(self, len(self.x))

    @classmethod
    def of(
        cls, triple: Any, outcome: Measure, predictor: Measure, split: Split, row_numbers: Ints, cases: Cases
    ) -> "Paradox":
        rows = ~np.isnan(outcome.values + predictor.values) & (split.codes >= 0)
        x, y = predictor.values[rows], outcome.values[rows]
        present, codes = renumbered(split.codes[rows])
        cases = cases.subset(np.flatnonzero(rows))
        mass = cases.full_mass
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
        if "group" in triple:
            within = (squares @ np.nan_to_num(slopes)) / squares.sum()
            share = squares.sum() / (cases.n * cases.variance(x))
            between = (triple.pooled_slope - share * within) / max(1 - share, 1e-12)
        else:
            within, share, between = triple.within_slope, triple.within_share, triple.between_slope
        parts = pd.DataFrame(
            {"slope": [within, between, triple.pooled_slope], "share": [share, 1 - share, 1.0]},
            pd.Index(["within groups", "between groups", "pooled"], name="part"),
        )
        parts["contribution"] = parts["slope"] * parts["share"]
        words, term = outcome.outcome, predictor.term
        overall = _overall(words, term, triple.pooled_slope, x, y, cases)
        if "group" in triple:
            size = prose.count(int(triple.n_rows), cases.noun)
            why = f"That group has {size}, {prose.percent(triple.n_rows / cases.n)} of all, and the rest outweigh it."
        else:
            why = _why(words, term, split, between)
        return cls(
            _sentence(triple, overall, words, term, split),
            why,
            triple.get("kind", "opposite group"),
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
            triple.get("group", ""),
            _evidence(triple, words, term),
        )
