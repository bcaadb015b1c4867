"""`find_outliers`: the entry point."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import Bools
from latentcore.design import Design, Roles, build_design
from latentcore.design.repeats import first_cases, merged_again, one_row_a_case
from latentcore.errors import check_choice, check_count, check_level
from latentcore.inference.limits import ignores_follow_up, within_limits
from latentcore.inference.pooled import fit_pooled, is_perfect
from latentcore.inference.suggest import role_hints
from latentcore.ols.entry import STANDARD_ERRORS, summarize_fit
from latentcore.ols.outliers.findings import METHOD_NAMES, Comparison, outlier_findings
from latentcore.ols.outliers.interval import remove_outside_intervals, removed_from_clean_data
from latentcore.ols.outliers.result import OutlierResult
from latentcore.ols.outliers.robust import remove_robustly
from latentcore.ols.outliers.shape import find_misfit
from latentcore.ols.outliers.subsets import SubsetFit
from latentcore.ols.outliers.tabulate import flagged_table, rounds_tables
from latentcore.ols.outliers.tails import judge_tails
from latentcore.parallel import single_threaded_blas
from latentcore.progress import Progress, ProgressCallback


def _name_loss(design: Design, kept: Bools) -> str:
    for factor, levels in design.encoder.levels.items():
        emptied = np.flatnonzero(np.bincount(design.values[factor][kept], minlength=len(levels)) == 0)
        if len(emptied):
            return f"empty level {prose.quoted(levels[emptied[0]])} of {prose.quoted(factor.label)}"
    return "leave a coefficient undetermined"


@ignores_follow_up
def find_outliers(
    formula: str,
    data: pd.DataFrame,
    *,
    method: str = "interval",
    level: float = 0.95,
    min_removed: int = 1,
    max_iter: int = 50,
    standard_errors: str = "classical",
    seed: int = 0,
    counts: str | None = None,
    weights: str | None = None,
    unit: str | None = None,
    time: str | None = None,
    progress: ProgressCallback | None = None,
) -> OutlierResult:
    """Find the rows that do not follow a regression.

    Both methods always run, so that the result can compare them. Outliers are claimed only on the robust
    one's evidence.

    Parameters
    ----------
    formula : str
        Such as "y ~ x". The outcome needs many values.
    data : DataFrame
        The table. It is not changed.
    method : {"interval", "robust"}, default "interval"
        "interval" is Broekman's rule: remove the rows outside the prediction interval, refit, and repeat. It
        eats into clean data. "robust" starts from a trimmed fit, and finds outliers that hide each other.
    level : float, default 0.95
        For "interval", that interval's coverage. For "robust", about the chance that a clean table gets no
        flag. It is also the coverage of the coefficients' intervals.
    min_removed : int, default 1
        "interval" stops after a round that removes fewer rows than this.
    max_iter : int, default 50
        The most rounds.
    standard_errors : {"classical", "hc3"}, default "classical"
        For the fits before and after, as in `fit_ols`. It does not change which rows go.
    seed : int, default 0
        The same seed gives the same result.
    counts, weights, unit, time : str, optional
        The columns that give a row's number of cases, its sampling weight, the unit that it shares with other
        rows, and its order in time. The search allows only for counts, and says so if given another.
    progress : callable, optional
        Called with the fraction done and a message. Raising from it cancels the call.

    Returns
    -------
    OutlierResult
        With the `flagged` rows, and the fits `before` and `after` their removal.

    References
    ----------
    Broekman (2021), "DataMining Project", sections 3 and 4. The robust start is Rousseeuw and Van Driessen's
    FAST-LTS.

    Examples
    --------
    >>> import latentcore as lc
    >>> result = lc.find_outliers("log_light ~ log_temperature", lc.load_sample("stars"), method="robust")
    >>> result.flagged["row"].tolist()
    [11, 20, 30, 34]
    """
    method = check_choice("method", method, METHOD_NAMES)
    level, seed = check_level("level", level), check_count("seed", seed, 0)
    min_removed, max_iter = check_count("min_removed", min_removed, 0), check_count("max_iter", max_iter)
    standard_errors = check_choice("standard_errors", standard_errors, STANDARD_ERRORS)
    fit_settings = {"formula": formula, "standard_errors": standard_errors, "level": level}
    roles = Roles.checked(counts, weights, unit, time)
    fit_settings |= Roles(roles.counts, None, roles.unit, roles.time).given
    report = Progress(progress)
    report(0.0, "Fitting all rows")
    given = build_design(formula, data, roles=roles)
    design, fit = fit_pooled(one_row_a_case(given, seed))
    basis = fit.basis(design.x)
    name_loss = partial(_name_loss, design)
    subsets = {
        name: SubsetFit(design.x, design.y, design.formula.has_intercept, fit, basis) for name in METHOD_NAMES
    }
    with single_threaded_blas():
        searches = {
            "interval": remove_outside_intervals(
                subsets["interval"], level, min_removed, max_iter, name_loss, report.between(0.2, 0.5)
            ),
            "robust": remove_robustly(
                subsets["robust"], basis, level, max_iter, seed, name_loss, report.between(0.5, 0.8)
            ),
        }
        report(0.8, "Trying the rule on clean data")
        clean = removed_from_clean_data(basis, level, min_removed, max_iter, seed)
        search, residuals = searches[method], subsets[method].residuals
        removed = search.iteration > 0
        misfit = None if is_perfect(search.final.fit) else find_misfit(design, residuals, removed)
        tails = judge_tails(design, subsets["robust"].residuals, searches["robust"].iteration > 0)

    cleaned = merged_again(replace(design.subset(np.flatnonzero(~removed)), warnings=[]))
    if roles.counts:  # the cases of one row are alike, and share their fate
        first = first_cases(design)
        searches = {
            name: replace(outcome, iteration=np.maximum.reduceat(outcome.iteration, first))
            for name, outcome in searches.items()
        }
        design, search, residuals = merged_again(design), searches[method], residuals[first]
        removed, tails = search.iteration > 0, replace(tails, outliers=tails.outliers[first])
    before = summarize_fit(design, fit, fit_settings)
    after = summarize_fit(cleaned, search.final.fit, fit_settings)
    steps = [*search.rounds, search.final]
    rounds, paths = rounds_tables(design, steps, level)
    flags = {name: outcome.iteration > 0 for name, outcome in searches.items()}
    other = next(name for name in METHOD_NAMES if name != method)
    flagged = flagged_table(
        design, removed, residuals, {"round": search.iteration, f"{other}_agrees": flags[other]}
    )
    warnings = [*([misfit.warning] if misfit else []), *design.warnings]
    if search.stopped_early:
        warnings.append(f"Stopped because {search.reason}.")
    if removed.any():
        warnings.append(
            "Standard errors after removing rows are too small: they ignore that the worst were chosen to go."
        )

    def on_all_rows(values: np.ndarray, name: str = "iteration") -> pd.Series:
        placed = np.zeros(len(data), dtype=values.dtype)
        placed[design.rows] = values
        return pd.Series(placed, data.index, name=name)

    report(1.0, "Done")
    result = OutlierResult(
        findings=outlier_findings(Comparison(design, method, searches, tails, before, after), level, clean),
        warnings=[*warnings, *role_hints(data, roles, given)],
        claims={"outliers": bool(tails.outliers.any())},
        tables={
            "flagged rows": flagged,
            "rounds": rounds,
            "before": before.coefficients,
            "after": after.coefficients,
            "fit": pd.concat([before.tables["fit"], after.tables["fit"]]).set_axis(
                pd.Index(["before", "after"], name="fit")
            ),
            "coefficient paths": paths,
            "disagreements": flagged_table(design, flags["interval"] != flags["robust"], residuals, flags),
        },
        settings={
            **fit_settings,
            "method": method,
            "min_removed": min_removed,
            "max_iter": max_iter,
            "seed": seed,
            **roles.given,
        },
        iteration=on_all_rows(searches[method].iteration.astype(np.int64)),
        other_iteration=on_all_rows(searches[other].iteration.astype(np.int64)),
        stands_apart=on_all_rows(tails.outliers, "stands_apart"),
        rounds=rounds,
        flagged=flagged,
        before=before,
        after=after,
        stop_reason=search.reason,
        expected_on_clean_data=clean[0],
        suggested_terms=misfit.terms if misfit else [],
        steps=steps,
        remedy=tails.remedy,
        shape_warning=misfit.warning if misfit else "",
    )
    return within_limits(result, given, roles, "The outlier search", ["weights", "unit", "time"])
