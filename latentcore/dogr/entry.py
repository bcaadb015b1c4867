"""`fit_dogr`: the entry point."""

import numpy as np
import pandas as pd

from latentcore.arrays import Floats, sample_positions
from latentcore.design import Roles, build_design
from latentcore.design.build import require_rows
from latentcore.design.phrases import which_is_yes
from latentcore.design.repeats import first_cases, merged_again, one_row_a_case
from latentcore.dogr import doubts, findings, tabulate
from latentcore.dogr.contest import hold_contest
from latentcore.dogr.matching import matching_column
from latentcore.dogr.mixture import Layout
from latentcore.dogr.prepare import check_max_vif, prepare
from latentcore.dogr.result import DoGRResult
from latentcore.dogr.search import (
    DEFAULT_TOL,
    MOST_COMPONENTS,
    Effort,
    Solution,
    best_by_bic,
    fit_mixture,
    fit_path,
)
from latentcore.dogr.sweep import memberships
from latentcore.dogr.uncertainty import assess
from latentcore.errors import check_count, check_non_negative
from latentcore.inference.coefficients import cluster_warnings, fit_table
from latentcore.inference.limits import ignores_follow_up, within_limits
from latentcore.inference.pooled import pooled_logit_table
from latentcore.inference.shape import Shape, find_shape
from latentcore.inference.suggest import role_hints
from latentcore.parallel import single_threaded_blas
from latentcore.progress import Progress, ProgressCallback
from latentcore.prose import count
from latentcore.result import Housekeeping

_SELECTION_ROWS = 100_000
_SHAPE_ALPHA = 0.01


def _search(
    z: Floats, layout: Layout, n_components: int | None, most: int, effort: Effort, progress: Progress
) -> tuple[Solution, list[Solution]]:
    """The solution to report, and those that it was chosen from."""
    if n_components is not None:
        solution = fit_mixture(z, layout, n_components, effort, progress)
        return solution, [solution]
    if z.shape[1] <= _SELECTION_ROWS:
        path = fit_path(z, layout, most, effort, progress)
        return best_by_bic(path), path
    sample = z[:, sample_positions(z.shape[1], _SELECTION_ROWS, effort.seed)]
    path = fit_path(sample, layout, most, effort, progress.between(0, 0.6))
    return fit_mixture(z, layout, best_by_bic(path).n_components, effort, progress.between(0.6, 1)), path


@ignores_follow_up
def fit_dogr(
    formula: str,
    data: pd.DataFrame,
    *,
    n_components: int | None = None,
    max_components: int = 8,
    n_starts: int = 10,
    max_iter: int = 1000,
    tol: float = DEFAULT_TOL,
    ridge: float = 0.0,
    max_vif: float | None = 5.0,
    seed: int = 0,
    counts: str | None = None,
    weights: str | None = None,
    unit: str | None = None,
    time: str | None = None,
    progress: ProgressCallback | None = None,
) -> DoGRResult:
    """Find hidden groups of rows, each with its own regression.

    It fits a mixture in which each component has a Gaussian for its predictors and a line for the outcome.
    The components are claimed as groups only if they predict unseen rows better than one population does.

    Parameters
    ----------
    formula : str
        Such as "y ~ x1 + x2", with an intercept. The outcome is a number, or a yes or no, for which each
        component is a logistic regression.
    data : DataFrame
        The table. It is not changed.
    n_components : int, optional
        The number of groups. By default BIC chooses it.
    max_components : int, default 8
        The most that BIC may choose.
    n_starts : int, default 10
        Fits from different first guesses, of which the best is kept.
    max_iter : int, default 1000
        The most passes over the rows for each start.
    tol : float, default 1e-6
        A start ends when it gains less than this in log-likelihood a row.
    ridge : float, default 0
        A penalty on each group's squared slopes, with numeric columns standardised.
    max_vif : float or None, default 5
        Numeric predictors with a higher variance inflation factor are dropped. None keeps all.
    seed : int, default 0
        The same seed gives the same result.
    counts, weights, unit, time : str, optional
        The columns that give a row's number of cases, its sampling weight, the unit that it shares with other
        rows, and its order in time. DoGR cannot allow for weights, and then says so.
    progress : callable, optional
        Called with the fraction done and a message. Raising from it cancels the call.

    Returns
    -------
    DoGRResult
        With each row's `memberships`, each group's `coefficients`, and any `reversals`.

    References
    ----------
    Alipourfard, Burghardt and Lerman (2021), "DoGR: Disaggregated Gaussian Regression for Reproducible
    Analysis of Heterogeneous Data".

    Examples
    --------
    >>> import latentcore as lc
    >>> fit = lc.fit_dogr("bill_depth_mm ~ bill_length_mm", lc.load_sample("penguins"))
    >>> fit.n_components, fit.claims["reversal"], fit.matching_column
    (3, True, 'species')
    """
    effort = Effort.checked(n_starts, max_iter, tol, seed)
    if n_components is not None:
        n_components = check_count("n_components", n_components, 1, MOST_COMPONENTS)
    max_components = check_count("max_components", max_components, 1, MOST_COMPONENTS)
    ridge, max_vif = check_non_negative("ridge", ridge), check_max_vif(max_vif)
    report = Progress(progress)
    report(0.0, "Preparing the columns")
    roles = Roles.checked(counts, weights, unit, time)
    given = build_design(formula, data, roles=roles)
    problem = prepare(one_row_a_case(given.as_rate(), effort.seed), max_vif)
    design = problem.design
    z, layout, scaling = problem.standardized(ridge, design.is_rate)
    fewest = n_components or min(2, max_components)
    require_rows(design, fewest * layout.least_rows, f"looking for {count(fewest, 'group')} with this model")
    most = min(max_components, len(design.y) // layout.least_rows)

    solution, path = _search(z, layout, n_components, most, effort, report.between(0.02, 0.85))
    mixture = solution.mixture
    with single_threaded_blas():
        shares, _ = memberships(mixture, z)
        uncertainty = assess(mixture, z, shares, design.cases.clusterings, report.between(0.85, 0.92))
        contest = None
        if solution.n_components > 1:
            contest = hold_contest(design, mixture, scaling, effort.seed, report.between(0.92, 1))

    pooled = (
        pooled_logit_table(design)
        if design.is_rate
        else fit_table(problem.pooled, design.x, design.y, design.cases, design.names)
    )
    assert pooled is not None
    coefficients = tabulate.coefficients_table(mixture, scaling, uncertainty, pooled)
    if design.is_rate:
        coefficients = tabulate.with_probabilities(coefficients, design, shares)
    components = tabulate.component_index(solution.n_components)
    tables = {
        "coefficients": coefficients,
        "components": tabulate.components_table(mixture, scaling, uncertainty, shares),
        "reversals": coefficients[coefficients["reversal"]].drop(columns=["reversal", "estimable"]),
        "slope differences": tabulate.differences_table(mixture, scaling, uncertainty, design.names),
        "means": pd.DataFrame(
            scaling.in_units(mixture.means)[:, 1:], components, [*design.names[1:], design.outcome]
        ),
        "pooled fit": pooled,
        "selection": tabulate.selection_table(path, solution, scaling.log_jacobian(layout)),
    }
    match = remedy = None
    if contest is None:
        told = findings.of_one_component(design, tables, n_components is None and most > 1)
    elif contest.groups_win:
        match = matching_column(data, design, shares.argmax(axis=0))
        told = findings.of_groups(
            design, tables, shares, tabulate.same_line_p(mixture, uncertainty), contest, match
        )
    else:
        shape = Shape() if design.is_rate else find_shape(design, _SHAPE_ALPHA)
        remedy = shape.remedy(design)
        told = findings.of_one_population(design, tables, contest, shape, remedy)

    fit_doubts = doubts.selection_warnings(design, tables["selection"], most) if n_components is None else []
    if path[0].n_rows < solution.n_rows:
        fit_doubts.append(
            Housekeeping(
                f"The number of groups was chosen on a random {path[0].n_rows:,} rows, then fitted on all."
            )
        )
    fit_doubts += doubts.fit_warnings(design, solution, scaling, uncertainty, effort)
    if (
        contest and not contest.groups_win
    ):  # doubts about components that are not claimed ask nothing of the user
        fit_doubts = list(map(Housekeeping, fit_doubts))
    warnings = [
        *design.warnings,
        *doubts.data_warnings(design, tables["reversals"]),
        *fit_doubts,
        *cluster_warnings(design.cases),
        *role_hints(data, roles, given),
    ]
    merged = merged_again(design)
    report(1.0, "Done")
    result = DoGRResult(
        findings=[*told, *which_is_yes(design)],
        warnings=warnings,
        claims=findings.claims(tables, contest is not None and contest.groups_win),
        contest=contest,
        remedy=remedy,
        matching_column=match.column if match else "",
        tables=tables,
        settings={
            "formula": formula,
            "n_components": n_components,
            "max_components": max_components,
            "ridge": ridge,
            "max_vif": max_vif,
            **vars(effort),
            **roles.given,
        },
        n_components=solution.n_components,
        log_likelihood=solution.log_likelihood + solution.n_rows * scaling.log_jacobian(layout),
        n_iter=solution.run.n_iter,
        converged=solution.run.converged,
        memberships=pd.DataFrame(
            (shares if merged is design else shares[:, first_cases(design)]).T,
            merged.index,
            components,
            copy=False,
        ),
        components=tables["components"],
        means=tables["means"],
        coefficients=coefficients,
        pooled=pooled,
        reversals=tables["reversals"],
        selection=tables["selection"],
        dropped=problem.dropped,
        design=merged,
        mixture=mixture,
        scaling=scaling,
        covariance=max(uncertainty.covariances, key=np.trace),
    )
    return within_limits(result, given, roles, "DoGR", ["weights"], takes_yes_no=True)
