"""`scan_paradoxes` and its result."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import ClassVar

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import Bools, Ints, blocks
from latentcore.columns import (
    column_names,
    get_column,
    get_columns,
    glance_at,
    is_quantity,
    require_table,
    row_numbers,
)
from latentcore.design import Cases, Roles
from latentcore.design.build import rows_and_cases
from latentcore.design.roles import RoleColumns
from latentcore.errors import InputError, check_count, check_names
from latentcore.inference.coefficients import cluster_warnings
from latentcore.inference.suggest import role_hints
from latentcore.paradox import triples
from latentcore.paradox.explain import CAUSAL_CAVEAT, Paradox, sentence
from latentcore.paradox.measures import MOST_LEVELS, Measure, Split, kinship
from latentcore.parallel import run_tasks
from latentcore.progress import Progress, ProgressCallback
from latentcore.result import Housekeeping, Result

MOST_TRIPLES = 5_000_000
COLUMNS = ["outcome", "predictor", "by", "pooled_slope", "within_slope", "kind", "q_value"]
_DETAILS = ["between_slope", "within_share", "pooled_se", "within_se", "n_rows", "is_mirror"]
_SENTENCES = 3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ParadoxResult(Result):
    """`paradoxes`, strongest first. `is_mirror` marks a row that is an earlier one with its two columns swapped.

    overview: the finding that sums up the whole scan.
    """

    title: ClassVar[str] = "Paradox scan"
    function: ClassVar[str] = "scan_paradoxes"

    paradoxes: pd.DataFrame
    n_tested: int
    measures: dict[str, Measure]
    splits: dict[str, Split]
    row_numbers: Ints
    cases: Cases
    overview: str

    def explain(self, i: int = 0) -> Paradox:
        """Row `i` of `paradoxes` in words, by group, and split into its within and between parts."""
        if self.paradoxes.empty:
            raise InputError("The scan found nothing, so there is nothing to explain.")
        triple = self.paradoxes.iloc[check_count("The paradox's row", i, 0, len(self.paradoxes) - 1)]
        return Paradox.of(
            triple,
            self.measures[triple.outcome],
            self.measures[triple.predictor],
            self.splits[triple.by],
            self.row_numbers,
            self.cases,
        )


def _measures_and_splits(
    data: pd.DataFrame, by: list[str] | None, cases: Cases, progress: Progress
) -> tuple[list[Measure], list[Split], list[str]]:
    measures, splits, skipped = [], [], []
    for position, (name, column) in enumerate(get_columns(data, column_names(data)).items()):
        progress(position / data.shape[1], "Looking at the columns")
        if name in (cases.roles.counts, cases.roles.weights):
            continue
        profile = glance_at(column, cases.counts)
        if name == cases.roles.unit:  # its values are labels, even if they are numbers
            if by is None or name in by:
                splits.append(Split.of(column, profile.n_distinct, cases))
            continue
        if not profile.is_usable or (not is_quantity(column) and profile.n_distinct > MOST_LEVELS):
            skipped.append(
                f"{prose.quoted(name)} ({'too many levels' if profile.is_usable else profile.kind})"
            )
            continue
        measure = Measure.of(column, profile.n_distinct, cases.counts)
        if measure is not None and np.fmax.reduce(measure.values) > np.fmin.reduce(measure.values):
            measures.append(measure)
        if by is None or name in by:
            splits.append(Split.of(column, profile.n_distinct, cases))
    return measures, splits, [Housekeeping(f"Not scanned: {prose.listing(skipped, 12)}.")] if skipped else []


def _allowed(
    measures: list[Measure], splits: list[Split], outcomes: list[int], cases: Cases
) -> tuple[list[Bools], list[str]]:
    """For each split, which (outcome, predictor) pairs to test; and a note on groupings made of the outcome."""
    copies, parts = kinship(measures, cases)
    position = {measure.name: j for j, measure in enumerate(measures)}
    distinct = ~copies & ~np.eye(len(measures), dtype=bool)
    allowed, barred = [], []
    for split in splits:
        own = distinct[outcomes]
        if (j := position.get(split.name)) is not None:
            is_kin = ~distinct[j, outcomes] | parts[j, outcomes]
            own &= ~is_kin[:, None] & distinct[j]
            barred += [
                f"{prose.quoted(split.name)} for {prose.quoted(measures[y].name)}"
                for y in np.array(outcomes)[is_kin]
                if y != j
            ]
        allowed.append(own)
    return allowed, [
        f"Not used as a grouping, being a copy of the outcome or in one sum with it: {prose.listing(barred, 4)}."
    ] * bool(barred)


def _table(
    graded: pd.DataFrame, measures: list[Measure], splits: list[Split], scales: np.ndarray, data: pd.DataFrame
) -> pd.DataFrame:
    """The graded triples in order, with names and in the data's units."""
    is_banding = cache(lambda y, by: splits[by].line is None and splits[by].is_a_banding_of(measures[y]))
    # That a trend is gone within bands of the outcome itself is no finding.
    graded = graded[
        np.array(
            [
                not (kind and is_banding(y, by))
                for y, by, kind in zip(graded["outcome"], graded["by"], graded["kind"], strict=True)
            ],
            dtype=bool,
        )
    ]
    y, x = graded["outcome"].to_numpy(), graded["predictor"].to_numpy()
    graded = graded.assign(low=np.minimum(y, x), high=np.maximum(y, x))
    pair = graded.groupby(["low", "high", "by", "kind"])
    # Of two mirror images, the one whose outcome is a number, then a yes or no, then the later column, comes first.
    is_word = np.array(
        [0 if is_quantity(get_column(data, m.name)) else 1 if m.is_worded else 2 for m in measures]
    )
    order = np.lexsort((-y, is_word[y], pair.ngroup(), -pair["strength"].transform("max"), graded["kind"]))
    unit = scales[y] / scales[x]
    table = graded.assign(
        **{name: graded[name] * unit for name in ("pooled_slope", "within_slope", "pooled_se", "within_se")}
    )
    table = table.iloc[order].reset_index(drop=True)
    names = np.array([measure.name for measure in measures])
    return table.assign(
        is_mirror=table.duplicated(["low", "high", "by"]),
        between_slope=(table["pooled_slope"] - table["within_share"] * table["within_slope"])
        / (1 - table["within_share"]),
        outcome=names[table["outcome"]],
        predictor=names[table["predictor"]],
        by=np.array([split.name for split in splits])[table["by"]],
        kind=np.array(triples.KINDS)[table["kind"]],
    )[COLUMNS + _DETAILS]


def _findings(
    table: pd.DataFrame, n_tested: int, measures: dict[str, Measure], splits: dict[str, Split]
) -> tuple[list[str], str]:
    """The findings, and the one of them that is the overview."""
    shown = table[~table["is_mirror"]]
    counts = shown["kind"].value_counts()
    nouns = [
        ("credible reversal", None),
        ("trend that vanishes", "trends that vanish"),
        ("possible reversal", None),
    ]
    found = prose.listing(
        prose.count(int(counts[kind]), *noun)
        for kind, noun in zip(triples.KINDS, nouns, strict=True)
        if kind in counts
    )
    tried = f"{prose.count(n_tested, 'combination')} of outcome, predictor and grouping"
    told = [
        sentence(row, measures[row.outcome], measures[row.predictor], splits[row.by])
        for row in shown.head(_SENTENCES).itertuples()
    ]
    if "reversal" in counts:
        overview = f"Allowing for the {tried} tried, the scan found {found}."
        return [*told, overview], overview
    overview = f"No trend credibly reverses, among {tried}." + (
        f" The scan did find {found}." if found else ""
    )
    return [overview, *told], overview


def _positions(measures: list[Measure], names: list[str] | None, data: pd.DataFrame, role: str) -> list[int]:
    known = [measure.name for measure in measures]
    for name in names or ():
        get_column(data, name)
        if name not in known:
            raise InputError(
                f"{prose.quoted(name)} cannot be {role}: that takes a number or two levels, and not an identifier."
            )
    return [j for j, name in enumerate(known) if names is None or name in names]


def scan_paradoxes(
    data: pd.DataFrame,
    *,
    outcome: str | None = None,
    predictors: Sequence[str] | None = None,
    by: Sequence[str] | None = None,
    counts: str | None = None,
    weights: str | None = None,
    unit: str | None = None,
    time: str | None = None,
    progress: ProgressCallback | None = None,
) -> ParadoxResult:
    """Compare the pooled slope with the slope within groups, for every outcome, predictor and grouping.

    Each of `outcome`, `predictors` and `by` narrows the scan, which also lowers the bar for a credible finding.
    counts, weights, unit, time: the columns with those roles, if any.
    """
    require_table(data)
    predictors, by = (
        None if names is None else check_names("A list of columns", names) for names in (predictors, by)
    )
    get_columns(data, by or ())
    report = Progress(progress)
    roles = Roles.checked(counts, weights, unit, time)
    rows, cases, dropped = rows_and_cases(
        {"any column": np.ones(len(data), dtype=bool)}, RoleColumns.read(data, roles)
    )
    hints, numbers = role_hints(data, roles), row_numbers(data.index)[rows]
    if len(rows) < len(data):
        data = data.iloc[rows]
    measures, splits, warnings = _measures_and_splits(data, by, cases, report.between(0, 0.3))
    ys = _positions(measures, None if outcome is None else [str(outcome)], data, "an outcome")
    xs = _positions(measures, predictors, data, "a predictor")
    if outcome is None:
        ys = [j for j in ys if get_column(data, measures[j].name).dtype.kind != "M"]
    if len(measures) < 2 or not ys or not xs or not splits:
        raise InputError(
            " ".join(["A scan needs two numeric or two-level columns, and a third to group by.", *warnings])
        )
    if len(ys) * len(xs) * len(splits) > MOST_TRIPLES:
        raise InputError(
            f"That is {len(ys) * len(xs) * len(splits):,} combinations, and the limit is "
            f"{MOST_TRIPLES:,}. Choose one outcome, or fewer columns."
        )
    allowed, notes = _allowed(measures, splits, ys, cases)
    scales = np.array([np.nanstd(measure.values) for measure in measures])
    standardized = np.array(
        [(m.values - np.nanmean(m.values)) / scale for m, scale in zip(measures, scales, strict=True)]
    )
    work = [
        (batch, part)
        for batch in triples.batches(measures, ys, xs)
        for part in blocks(len(splits), max(3, 3_000_000 // (len(data) * len(batch.columns))))
    ]
    outcomes = run_tasks(
        partial(triples.try_triples, standardized, splits, allowed, ys, cases),
        work,
        report.between(0.3, 0.95),
        "Comparing slopes",
    )
    n_tested, found = sum(count for count, _ in outcomes), [columns for _, own in outcomes for columns in own]
    if not n_tested:
        raise InputError(
            "Nothing could be tested: a scan needs three distinct columns, with about ten complete rows or more."
        )
    candidates = pd.DataFrame(
        {name: np.concatenate([columns[name] for columns in found]) for name in found[0]}
    )
    table = _table(triples.grade(candidates, n_tested), measures, splits, scales, data)
    by_name, splits_by_name = (
        {measure.name: measure for measure in measures},
        {split.name: split for split in splits},
    )
    if incomplete := [
        prose.quoted(name) for name in by_name | splits_by_name if get_column(data, name).hasnans
    ]:
        notes.append(
            f"Rows with a missing value in {prose.listing(incomplete, 4)} were left out of the comparisons that use it."
        )
    findings, overview = _findings(table, n_tested, by_name, splits_by_name)
    report(1.0, "Done")
    return ParadoxResult(
        findings=findings,
        warnings=[
            *[CAUSAL_CAVEAT] * bool(len(table)),
            *dropped,
            *warnings,
            *notes,
            *cluster_warnings(cases),
            *hints,
        ],
        tables={"paradoxes": table},
        settings={"outcome": outcome, "predictors": predictors, "by": by, **roles.given},
        claims={"reversal": bool((table["kind"] == "reversal").any())},
        yes_level=levels[1] if outcome is not None and (levels := by_name[str(outcome)].levels) else None,
        paradoxes=table,
        n_tested=n_tested,
        measures=by_name,
        splits=splits_by_name,
        row_numbers=numbers,
        cases=cases,
        overview=overview,
    )
