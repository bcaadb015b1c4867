"""A row for each case, for the methods that cannot work from sums."""

from dataclasses import replace

import numpy as np

from latentcore.arrays import Ints, sample_cases
from latentcore.design.build import Design
from latentcore.design.roles import Cases

MOST_REPEATED_CASES = 2_000_000
_MOST_REPEATED_CELLS = 40_000_000


def case_rows(cases: Cases, width: int, seed: int = 0) -> tuple[Ints, list[str]]:
    """The row of each case, or of a random sample of very many, and the warning that then says so."""
    limit = max(min(MOST_REPEATED_CASES, _MOST_REPEATED_CELLS // width), cases.n_rows)
    rows = sample_cases(cases.counts, cases.n_rows, limit, seed)
    if len(rows) == cases.n:
        return rows, []
    return rows, [
        f"This method takes one case at a time, so it used a random {len(rows):,} of the {cases.n:,}."
    ]


def unweighted(design: Design) -> Design:
    return (
        design if design.cases.weights is None else replace(design, cases=replace(design.cases, weights=None))
    )


def one_row_a_case(design: Design, seed: int = 0) -> Design:
    """`design` with each row repeated by its count, and without weights."""
    design = unweighted(design)
    if design.cases.counts is None:
        return design
    rows, warnings = case_rows(design.cases, len(design.columns), seed)
    repeated = design.subset(rows)
    return replace(
        repeated, cases=replace(repeated.cases, counts=None), warnings=[*design.warnings, *warnings]
    )


def first_cases(repeated: Design) -> Ints:
    """The position of each row's first case."""
    return np.flatnonzero(np.diff(repeated.rows, prepend=-1))


def merged_again(repeated: Design) -> Design:
    """A design from `one_row_a_case`, with a row for each of the table's rows again."""
    if repeated.cases.roles.counts is None:
        return repeated
    first = first_cases(repeated)
    merged = repeated.subset(first)
    return replace(merged, cases=replace(merged.cases, counts=np.diff(first, append=len(repeated.y))))
