"""`scan_paradoxes`: the entry point."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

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
from latentcore.errors import InputError, check_names
from latentcore.inference.coefficients import cluster_warnings
from latentcore.inference.limits import ignores_follow_up
from latentcore.inference.suggest import role_hints
from latentcore.paradox import findings, triples
from latentcore.paradox.explain import CAUSAL_CAVEAT
from latentcore.paradox.measures import MOST_LEVELS, Measure, Split, kinship, level_measures
from latentcore.paradox.result import ParadoxResult
from latentcore.paradox.tabulate import Labeller
from latentcore.parallel import run_tasks
from latentcore.progress import Progress, ProgressCallback
from latentcore.result import Housekeeping

MOST_TRIPLES = 5_000_000


def _measures_and_splits(
    data: pd.DataFrame, predictors: list[str] | None, by: list[str] | None, cases: Cases, progress: Progress
) -> tuple[list[Measure], list[Split], list[str]]:
    measures, splits, skipped = [], [], []
    levels: list[Measure] = []
    partly = []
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
        if (
            profile.kind == "category"
            and profile.n_distinct > 2
            and (predictors is None or name in predictors)
        ):
            of_levels, n_rare = level_measures(column, cases.counts)
            levels += of_levels
            if n_rare:
                partly.append(f"{prose.quoted(name)} ({n_rare:,})")
        if by is None or name in by:
            splits.append(Split.of(column, profile.n_distinct, cases))
    notes = [f"Not scanned: {prose.listing(skipped, 12)}."] if skipped else []
    if partly:
        notes.append(f"Rare levels were not tried as predictors, in {prose.listing(partly, 4)}.")
    return [*measures, *levels], splits, notes


def _allowed(
    measures: list[Measure], splits: list[Split], outcomes: list[int], copies: Bools, parts: Bools
) -> tuple[list[Bools], list[str]]:
    """For each split, which (outcome, predictor) pairs to test; and a note on groupings made of the outcome."""
    position = {measure.key: j for j, measure in enumerate(measures)}
    distinct = ~copies & ~np.eye(len(measures), dtype=bool)
    allowed, barred = [], []
    for split in splits:
        pairs = distinct[outcomes]
        if (j := position.get(split.name)) is not None:
            is_kin = ~distinct[j, outcomes] | parts[j, outcomes]
            pairs &= ~is_kin[:, None] & distinct[j]
            barred += [
                f"{prose.quoted(split.name)} for {prose.quoted(measures[y].name)}"
                for y in np.array(outcomes)[is_kin]
                if y != j
            ]
        allowed.append(pairs)
    note = f"Not used as a grouping, being a copy of the outcome or in one sum with it: {prose.listing(barred, 4)}."
    return allowed, [note] if barred else []


def _positions(measures: list[Measure], names: list[str] | None, data: pd.DataFrame, role: str) -> list[int]:
    known = [measure.name for measure in measures]
    for name in names or ():
        get_column(data, name)
        if name not in known:
            raise InputError(
                f"{prose.quoted(name)} cannot be {role}: that takes a number or two levels, and not an identifier."
            )
    return [j for j, name in enumerate(known) if names is None or name in names]


def _joined(parts: list[dict[str, np.ndarray]]) -> pd.DataFrame:
    return pd.DataFrame(
        {name: np.concatenate([part[name] for part in parts]) for name in (parts[0] if parts else ())}
    )


def _graded(candidates: pd.DataFrame, n_tested: Ints, measures: list[Measure]) -> pd.DataFrame:
    """Give each candidate its kind and q-value.

    Levels of categories are a family of their own, so that their number does not drown the other predictors.
    """
    is_level = np.array([bool(measure.level) for measure in measures])
    families = (
        triples.grade(
            candidates[is_level[candidates["predictor"]] == kind], int(n_tested[is_level == kind].sum())
        )
        for kind in (False, True)
    )
    return pd.concat(families, ignore_index=True)


def _unlike_outcome(measure: Measure, data: pd.DataFrame) -> int:
    """0 for a number, which is the likeliest outcome, 1 for a worded yes or no, and 2 for other labels."""
    if is_quantity(get_column(data, measure.name)):
        return 0
    return 1 if measure.is_worded else 2


@ignores_follow_up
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
    """Look for Simpson's paradox: compare each pooled slope with the slope within the groups of a third column.

    Each of `outcome`, `predictors` and `by` narrows the scan, which also lowers the bar for a credible
    finding.

    Parameters
    ----------
    data : DataFrame
        The table. It is not changed.
    outcome : str, optional
        A number, or a column with two levels. By default each such column in turn.
    predictors : list of str, optional
        By default all. A category with more than two levels is tried one level at a time, against the rest.
    by : list of str, optional
        The columns to group by; by default all. A number with many values is cut into five bins.
    counts, weights, unit, time : str, optional
        The columns that give a row's number of cases, its sampling weight, the unit that it shares with other
        rows, and its order in time.
    progress : callable, optional
        Called with the fraction done and a message. Raising from it cancels the call.

    Returns
    -------
    ParadoxResult
        With the trends that reverse or vanish as `paradoxes`, and single groups that go against a trend as
        `opposite_groups`.

    References
    ----------
    Credibility allows for all triples tried, by Benjamini and Hochberg's false discovery rate.

    Examples
    --------
    >>> import latentcore as lc
    >>> scan = lc.scan_paradoxes(lc.load_sample("penguins"), outcome="bill_depth_mm", by=["species"])
    >>> scan.claims["reversal"], scan.paradoxes.loc[0, "kind"]
    (True, 'reversal')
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
    measures, splits, warnings = _measures_and_splits(data, predictors, by, cases, report.between(0, 0.3))
    ys = _positions(
        [measure for measure in measures if not measure.level],
        None if outcome is None else [str(outcome)],
        data,
        "an outcome",
    )
    xs = _positions(measures, predictors, data, "a predictor")
    if outcome is None:
        ys = [j for j in ys if get_column(data, measures[j].name).dtype.kind != "M"]
    if len(measures) < 2 or not ys or not xs or not splits:
        raise InputError(
            " ".join(["A scan needs two numeric or two-level columns, and a third to group by.", *warnings])
        )
    if (
        len(ys) * len(xs) * len(splits) > MOST_TRIPLES
        and measures[xs[-1]].level
        and not measures[xs[0]].level
    ):
        xs = [j for j in xs if not measures[j].level]
        warnings.append(
            "Categories with more than two levels were not tried as predictors. Choose one outcome for that."
        )
    if len(ys) * len(xs) * len(splits) > MOST_TRIPLES:
        raise InputError(
            f"That is {len(ys) * len(xs) * len(splits):,} combinations, and the limit is "
            f"{MOST_TRIPLES:,}. Choose one outcome, or fewer columns."
        )
    copies, parts, proxies = kinship(measures, cases)
    allowed, notes = _allowed(measures, splits, ys, copies, parts)
    for pairs in allowed:
        pairs[:, np.setdiff1d(np.arange(len(measures)), xs)] = False
    scales = np.array([np.nanstd(measure.values) for measure in measures])
    standardized = np.array(
        [(m.values - np.nanmean(m.values)) / scale for m, scale in zip(measures, scales, strict=True)]
    )
    work = [
        (batch, part)
        for batch in triples.batches(measures, ys, xs)
        for part in blocks(len(splits), max(3, 3_000_000 // (len(data) * len(batch.columns))))
    ]
    plan = triples.Plan(standardized, splits, allowed, ys, cases)
    tried = run_tasks(
        partial(triples.try_triples, plan, plan.n_group_tests),
        work,
        report.between(0.3, 0.95),
        "Comparing slopes",
    )
    n_tested = sum((tally.n_tested for tally in tried), np.zeros(len(measures), dtype=np.intp))
    if not n_tested.any():
        raise InputError(
            "Nothing could be tested: a scan needs three distinct columns, with about ten complete rows or more."
        )
    graded = _graded(_joined([part for tally in tried for part in tally.triples]), n_tested, measures)
    labeller = Labeller(
        measures, splits, scales, proxies, np.array([_unlike_outcome(measure, data) for measure in measures])
    )
    table = labeller.paradoxes(graded)
    groups = labeller.opposite_groups(_joined([part for tally in tried for part in tally.groups]), graded)
    used = dict.fromkeys([*(measure.name for measure in measures), *(split.name for split in splits)])
    if incomplete := [prose.quoted(name) for name in used if get_column(data, name).hasnans]:
        notes.append(
            f"Rows with a missing value in {prose.listing(incomplete, 4)} were left out of the comparisons that use it."
        )
    levels = None if outcome is None else measures[ys[0]].levels
    overview = findings.overview(table, groups, int(n_tested.sum()), cases.n)
    result = ParadoxResult(
        findings=[],
        warnings=[
            *([CAUSAL_CAVEAT] if len(table) else []),
            *dropped,
            *map(Housekeeping, [*warnings, *notes]),
            *cluster_warnings(cases),
            *hints,
        ],
        tables={"paradoxes": table, "opposite groups": groups},
        settings={"outcome": outcome, "predictors": predictors, "by": by, **roles.given},
        claims=findings.claims(table, groups),
        yes_level=levels[1] if levels else None,
        paradoxes=table,
        opposite_groups=groups,
        n_tested=int(n_tested.sum()),
        measures={measure.key: measure for measure in measures},
        splits={split.name: split for split in splits},
        row_numbers=numbers,
        cases=cases,
        overview=" ".join(overview),
    )
    report(1.0, "Done")
    return replace(result, findings=findings.findings(result, overview))
