"""`mine_subgroups` and `score_subgroup`: the entry points."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import blocks
from latentcore.design import Roles
from latentcore.design.derive import rows_where
from latentcore.design.phrases import which_is_yes
from latentcore.emm import findings, scope, tabulate
from latentcore.emm.chance import NullScorers
from latentcore.emm.conditions import describe
from latentcore.emm.language import Language, bin_column, count_bits, pack
from latentcore.emm.result import ScoredSubgroup, SubgroupResult
from latentcore.emm.search import Plan, best_null_scores, search, top_list
from latentcore.emm.sums import Summer
from latentcore.emm.target import Target, build_target
from latentcore.errors import InputError, check_count, check_flag, check_names, check_non_negative
from latentcore.inference.coefficients import cluster_warnings
from latentcore.inference.limits import ignores_follow_up
from latentcore.inference.suggest import role_hints
from latentcore.parallel import run_tasks, single_threaded_blas
from latentcore.progress import Progress, ProgressCallback
from latentcore.result import Housekeeping


def _result_fields(target: Target, covers: list[np.ndarray], descriptions: list[str]) -> dict[str, Any]:
    subgroups, coefficients, overlap = tabulate.subgroup_tables(target, covers, descriptions)
    return {
        "subgroups": subgroups,
        "coefficients": coefficients,
        "overlap": overlap,
        "overall": target.pooled,
        "terms": target.terms,
        "design": target.design,
        "yes_level": target.design.yes_level,
        "scorer": target.scorer,
        "condition_covers": covers,
        "tables": {
            "subgroups": subgroups,
            "coefficients": coefficients,
            "overall fit": target.pooled,
            "overlap": overlap,
        },
    }


@ignores_follow_up
def mine_subgroups(
    formula: str,
    data: pd.DataFrame,
    *,
    descriptors: Sequence[str] | None = None,
    quality: str = "cook",
    terms: Sequence[str] | None = None,
    depth: int = 2,
    beam_width: int | None = 50,
    min_size: int | None = None,
    bins: int = 12,
    top: int = 20,
    n_null: int = 199,
    max_overlap: float = 0.7,
    prune: bool = False,
    seed: int = 0,
    counts: str | None = None,
    weights: str | None = None,
    unit: str | None = None,
    time: str | None = None,
    progress: ProgressCallback | None = None,
) -> SubgroupResult:
    """Search for describable sets of rows whose regression is unlike the whole table's.

    The whole search is repeated on data with no real subgroup, so that each p-value allows for it.

    Parameters
    ----------
    formula : str
        The regression, such as "y ~ x". The outcome is a number or has two levels.
    data : DataFrame
        The table. It is not changed.
    descriptors : list of str, optional
        The columns for conditions; by default all that the formula does not use.
    quality : {"cook", "slope_difference", "sign_change"}, default "cook"
        Cook's distance from the overall coefficients; -log10 p of Welch's t against the other rows; or a
        coefficient's t, counted against its overall sign. The last two take the best of the `terms`.
    terms : list of str, optional
        The coefficients of interest. By default all for "cook", and all but the intercept otherwise.
    depth : int, default 2
        The most conditions in one description.
    beam_width : int or None, default 50
        The subgroups that are refined at each level. None makes the search exhaustive.
    min_size : int, optional
        The fewest cases in a subgroup. By default 5% of a small table and 2% of a large one, and at least 30
        where the table allows.
    bins : int, default 12
        Numbers and dates are cut into this many parts of like size.
    top : int, default 20
        The most subgroups to list.
    n_null : int, default 199
        The searches on null data. 0 skips them, and the p-values.
    max_overlap : float, default 0.7
        A subgroup is passed over if it and a better one share more than this of the rows in either.
    prune : bool, default False
        Skip candidates by Duivesteijn's bounds on Cook's distance. The result is the same.
    seed : int, default 0
        The same seed gives the same result.
    counts, weights, unit, time : str, optional
        The columns that give a row's number of cases, its sampling weight, the unit that it shares with other
        rows, and its order in time.
    progress : callable, optional
        Called with the fraction done and a message. Raising from it cancels the call.

    Returns
    -------
    SubgroupResult
        With the best first in `subgroups`.

    References
    ----------
    Duivesteijn (2013), "Exceptional Model Mining", doctoral thesis, Leiden University, chapter 7.

    Examples
    --------
    >>> import latentcore as lc
    >>> houses = lc.load_sample("ames_housing")
    >>> result = lc.mine_subgroups("sale_price ~ lot_area", houses, quality="slope_difference", n_null=19)
    >>> result.claims["subgroup"], len(result.conditions[0])
    (True, 2)
    """
    descriptors = None if descriptors is None else check_names("descriptors", descriptors)
    bins, top = check_count("bins", bins, 2, 250), check_count("top", top, 1, 1_000)
    n_null, seed = check_count("n_null", n_null, 0, 100_000), check_count("seed", seed, 0)
    if not 0 < check_non_negative("max_overlap", max_overlap) <= 1:
        raise InputError(f"max_overlap must be above 0 and at most 1, not {max_overlap!r}.")
    report = Progress(progress)
    report(0.0, "Fitting all rows")
    roles = Roles.checked(counts, weights, unit, time)
    target = build_target(formula, data, quality, terms, roles)
    if check_flag("prune", prune) and quality != "cook":
        raise InputError("prune uses bounds on Cook's distance, so it needs quality='cook'.")
    plan = Plan(
        depth=check_count("depth", depth, 1, 8),
        beam_width=None if beam_width is None else check_count("beam_width", beam_width),
        min_size=scope.least_size(target, min_size),
        max_overlap=float(max_overlap),
        prune=bool(prune),
    )
    design, scorer, n_rows = target.design, target.scorer, len(target.design.y)
    columns, notes = scope.descriptor_columns(design, data, descriptors)
    binned = []
    for column in columns:
        report(0.0, "Binning the columns")
        binned.append(bin_column(column, bins, plan.min_size, design.cases.counts))
    language = Language(binned, design.cases, plan.min_size)
    if not len(language):
        raise InputError(
            f"No condition selects {plan.min_size:,} rows or more. Lower min_size, or add descriptors."
        )
    scope.check_size(len(language), plan)

    share = 0.01 + 0.98 / (1 + n_null)
    with single_threaded_blas():
        summer = Summer(language, scorer)
        levels = search(summer, plan, report.between(0.01, share))
        found = top_list(summer, levels, plan, top)
        conditions = [[language.condition(c) for c in description] for description in found]
        fields = _result_fields(
            target, [language.bits[description] for description in found], list(map(describe, conditions))
        )
    n_tried = sum(len(level.scores) for level in levels)
    nulls, bend = [], ""
    if n_null:
        with single_threaded_blas():
            null = NullScorers.of(target)
            bend = null.bend_behind(language.cover(np.array(found[:1]))) if found else ""
        task = partial(best_null_scores, language, null, replace(plan, prune=False), seed)
        batches = list(blocks(n_null, min(8, 2_000_000 // (n_tried + 10 * n_rows))))
        nulls = run_tasks(task, batches, report.between(share, 1), "Repeating the search on null data")
    null_qualities = np.sort(scorer.as_quality(np.array([best for bests in nulls for best in bests])))
    subgroups = fields["subgroups"]
    if n_null:
        matched = n_null - np.searchsorted(null_qualities, subgroups["quality"] * (1 - 1e-9))
        subgroups["p_value"] = (1 + matched) / (1 + n_null)
    n_allowed = math.floor(findings.ALPHA * (n_null + 1))

    warnings = [*design.warnings, *notes]
    if n_skipped := sum(int(np.isnan(level.scores).sum()) for level in levels):
        warnings.append(
            Housekeeping(
                f"Skipped {n_skipped:,} of {n_tried:,} candidates that have, or leave, too few or too similar rows "
                "to determine every coefficient of interest."
            )
        )
    if quality == "cook" and n_null and not (subgroups["p_value"] <= findings.ALPHA).any():
        warnings.append(
            "Cook's distance is noisy for small subgroups with a narrow range of a predictor. A larger minimum "
            "size, or the slope difference, can find what it misses."
        )
    if n_null and not n_allowed:
        warnings.append(f"With n_null = {n_null}, no p-value can reach 0.05. Use 19 or more.")
    if plan.prune:
        fields["tables"]["pruning"] = tabulate.pruning_table(levels)
    report(1.0, "Done")
    return SubgroupResult(
        findings=[*findings.findings(target, fields, n_tried, null_qualities, bend), *which_is_yes(design)],
        warnings=[*warnings, *cluster_warnings(design.cases), *role_hints(data, roles, design)],
        claims={"subgroup": bool((subgroups["p_value"] <= findings.ALPHA).any())},
        bend=bend,
        settings={
            **target.settings,
            **vars(plan),
            "descriptors": descriptors,
            "bins": bins,
            "top": top,
            "n_null": n_null,
            "seed": seed,
        },
        conditions=conditions,
        null_qualities=null_qualities,
        chance_threshold=float(null_qualities[-n_allowed]) if n_allowed else np.nan,
        **fields,
    )


@ignores_follow_up
def score_subgroup(
    formula: str,
    data: pd.DataFrame,
    *,
    conditions: Sequence[str],
    quality: str = "cook",
    terms: Sequence[str] | None = None,
    counts: str | None = None,
    weights: str | None = None,
    unit: str | None = None,
    time: str | None = None,
) -> ScoredSubgroup:
    """Score one subgroup that you describe, as `mine_subgroups` would.

    Parameters
    ----------
    formula : str
        The regression, such as "y ~ x".
    data : DataFrame
        The table. It is not changed.
    conditions : list of str
        The subgroup is the rows that meet them all. Each is written as for `filter_rows`.
    quality, terms : str, list of str
        As in `mine_subgroups`, with the same defaults.
    counts, weights, unit, time : str, optional
        The columns that give a row's number of cases, its sampling weight, the unit that it shares with other
        rows, and its order in time.

    Returns
    -------
    SubgroupResult
        With one row in `subgroups`. It has no p-value, since how it was chosen is unknown.

    References
    ----------
    Duivesteijn (2013), "Exceptional Model Mining", doctoral thesis, Leiden University, chapter 7.

    Examples
    --------
    >>> import latentcore as lc
    >>> houses = lc.load_sample("windsor_housing")
    >>> result = lc.score_subgroup("price ~ lotsize", houses, conditions=["bedrooms >= 4", "aircon == 'yes'"])
    >>> result.subgroups["size"].tolist(), result.subgroups["slope"].round(1).tolist()
    ([43], [14.4])
    """
    conditions = check_names("conditions", conditions)
    if not conditions:
        raise InputError("Give at least one condition, such as 'year >= 2008'.")
    roles = Roles.checked(counts, weights, unit, time)
    target = build_target(formula, data, quality, terms, roles)
    design = target.design
    covers = pack(np.array([rows_where(data, condition)[design.rows] for condition in conditions]))
    cover = np.bitwise_and.reduce(covers, keepdims=True)
    size = int(count_bits(cover)[0])
    if not 0 < size < len(design.y) or np.isnan(target.scorer.scores_of(cover)[0]):
        raise InputError(
            f"Those conditions select {size:,} of {len(design.y):,} rows, which does not determine "
            f"{prose.listing(target.terms)} in the subgroup and leave a rest to compare with. Change them."
        )
    fields = _result_fields(target, [covers], [" and ".join(conditions)])
    best = fields["subgroups"].iloc[0]
    return ScoredSubgroup(
        findings=[
            *findings.contrast(target, fields),
            f"Its quality is {prose.number(best['quality'], 4)}. It has no p-value, as no search found it.",
            *which_is_yes(design),
        ],
        warnings=[*design.warnings, *role_hints(data, roles, design)],
        claims={"subgroup": False},
        settings={**target.settings, "conditions": conditions},
        conditions=[[]],
        null_qualities=np.empty(0),
        chance_threshold=np.nan,
        **fields,
    )
