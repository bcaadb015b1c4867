"""`compare_predictions`: DoGR, least squares and a regression tree, by nested cross-validation."""

import itertools
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.tree import DecisionTreeRegressor

from latentcore import prose
from latentcore.arrays import Floats, Ints, sample_positions
from latentcore.design import Cases, Design, Roles, build_design
from latentcore.design.build import require_rows
from latentcore.design.repeats import one_row_a_case
from latentcore.dogr.prepare import Problem, check_max_vif, prepare
from latentcore.dogr.search import MOST_COMPONENTS, Effort, fit_mixture
from latentcore.dogr.tabulate import ALPHA
from latentcore.errors import InputError, check_count, check_non_negative
from latentcore.inference.folds import make_folds
from latentcore.inference.limits import ignores_follow_up, within_limits
from latentcore.inference.pooled import pooled_table
from latentcore.inference.solve import least_squares
from latentcore.parallel import run_tasks
from latentcore.progress import Progress, ProgressCallback
from latentcore.result import Result

METHODS = ("DoGR", "OLS", "CART")
_TREE_DEPTHS = (1, 2, 3, 4, 5, 6, 8, 10)
_MOST_ROWS = 20_000
# Predictions settle long before the likelihood does.
_LOOSE_TOL = 1e-4


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ComparisonResult(Result):
    """Errors on unseen rows, from `compare_predictions`. It also has all that a `Result` has.

    Attributes
    ----------
    scores : DataFrame
        By method, the mean and standard deviation over folds of RMSE and of MAE.
    folds : DataFrame
        Each method's errors in each fold, with the number of groups or the depth that it chose.
    tests : DataFrame
        Kruskal-Wallis and Tukey tests of the gaps. Folds share training rows, so they are only a guide.
    pooled : DataFrame
        The coefficient table of one regression on all rows.

    Examples
    --------
    >>> import latentcore as lc
    >>> data = lc.load_sample("stars")
    >>> comparison = lc.compare_predictions("log_light ~ log_temperature", data, n_folds=3, max_components=2)
    >>> comparison.scores.index.tolist()
    ['DoGR', 'OLS', 'CART']
    """

    title: ClassVar[str] = "Does DoGR predict better?"
    function: ClassVar[str] = "compare_predictions"

    scores: pd.DataFrame
    folds: pd.DataFrame
    tests: pd.DataFrame
    pooled: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False)
class _Trial:
    """One method at one size (components or depth), trained on some rows and scored on others."""

    method: str
    size: int
    train: Ints
    test: Ints


def _errors(full: Design, problem: Problem, ridge: float, effort: Effort, trial: _Trial) -> Floats:
    """Held-out errors. The rivals get every predictor, and DoGR those that pruning leaves it."""
    x, y = full.x[trial.train], full.y[trial.train]
    if trial.method == "OLS":
        fit = least_squares(x, y, has_intercept=True)
        predicted = fit.predict(fit.basis(full.x[trial.test]))
    elif trial.method == "CART":
        # Trees work in single precision and have absolute thresholds, so give them standard units.
        centre, scale, y_scale = full.x[:, 1:].mean(axis=0), full.x[:, 1:].std(axis=0), full.y.std()
        tree = DecisionTreeRegressor(max_depth=trial.size, random_state=0)
        tree.fit((x[:, 1:] - centre) / scale, (y - y.mean()) / y_scale)
        predicted = y.mean() + y_scale * tree.predict((full.x[trial.test, 1:] - centre) / scale)
    else:
        z, layout, scaling = replace(problem, design=problem.design.subset(trial.train)).standardized(ridge)
        mixture = fit_mixture(z, layout, trial.size, effort).mixture
        predicted = scaling.predict(mixture, problem.design.x[trial.test])
    return full.y[trial.test] - predicted


def _splits(rows: Ints, cases: Cases, n_folds: int, seed: int) -> list[tuple[Ints, Ints]]:
    """The training and test rows of each fold. `rows` are already shuffled."""
    fold = np.arange(len(rows)) % n_folds
    if cases.clusters is not None:
        fold = make_folds(cases.subset(rows), n_folds, np.random.default_rng(seed))
        if fold.max() + 1 < n_folds:
            name = prose.quoted(cases.roles.unit or cases.roles.time)
            raise InputError(f"{name} has too few values for {n_folds} folds within folds. Use fewer folds.")
    return [(rows[fold != k], rows[fold == k]) for k in range(n_folds)]


def _tests(folds: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for measure in ("rmse", "mae"):
        samples = [folds.loc[method, measure].to_numpy() for method in METHODS]
        with np.errstate(divide="ignore", invalid="ignore"):
            kruskal, tukey = stats.kruskal(*samples), stats.tukey_hsd(*samples)
        rows.append((measure, "Kruskal-Wallis", "all three", kruskal.statistic, kruskal.pvalue))
        for i, j in itertools.combinations(range(len(METHODS)), 2):
            rows.append(
                (measure, "Tukey", f"{METHODS[i]} - {METHODS[j]}", tukey.statistic[i, j], tukey.pvalue[i, j])
            )
    return pd.DataFrame(rows, columns=["measure", "test", "comparison", "statistic", "p_value"])


def _finding(measure: str, meaning: str, scores: pd.DataFrame, tests: pd.DataFrame) -> list[str]:
    ranked = prose.listing(
        f"{prose.number(value, 4)} for {method}" for method, value in scores[measure].items()
    )
    of_measure = tests[tests["measure"] == measure].set_index("comparison")
    overall = of_measure.loc["all three", "p_value"]
    rivals = {rival: of_measure.loc[f"DoGR - {rival}"] for rival in METHODS[1:]}
    clear = {rival: row for rival, row in rivals.items() if overall < ALPHA and row["p_value"] < ALPHA}
    verdicts = [
        f"{'better' if row['statistic'] < 0 else 'worse'} than {rival}" for rival, row in clear.items()
    ]
    evidence = prose.listing(
        f"{prose.p_value(row['p_value'])} against {rival}" for rival, row in clear.items()
    )
    how = prose.listing(verdicts) or "about as well as its rivals: the gaps could be chance"
    return [
        f"By {measure.upper()}, DoGR predicts unseen rows {how}.",
        f"The {meaning} is {ranked} "
        + (f"(Tukey {evidence})." if clear else f"(Kruskal-Wallis {prose.p_value(overall)})."),
    ]


@ignores_follow_up
def compare_predictions(
    formula: str,
    data: pd.DataFrame,
    *,
    n_folds: int = 5,
    max_components: int = 6,
    n_starts: int = 3,
    ridge: float = 0.0,
    max_vif: float | None = 5.0,
    seed: int = 0,
    counts: str | None = None,
    weights: str | None = None,
    unit: str | None = None,
    time: str | None = None,
    progress: ProgressCallback | None = None,
) -> ComparisonResult:
    """Compare how well DoGR, least squares and a regression tree (CART) predict unseen rows.

    Cross-validation is nested: inner folds choose DoGR's groups and the tree's depth.

    Parameters
    ----------
    formula : str
        As in `fit_dogr`.
    data : DataFrame
        The table. Of a larger one, a random 20,000 rows are used.
    n_folds : int, default 5
        The number of outer folds, and of inner folds in each.
    max_components : int, default 6
        The most groups to try.
    n_starts : int, default 3
        First guesses for each fit of DoGR.
    ridge, max_vif : float, default 0 and 5
        As in `fit_dogr`. The two rivals keep every predictor.
    seed : int, default 0
        The same seed gives the same result.
    counts, weights, unit, time : str, optional
        As in `fit_dogr`. Folds hold out whole units, or stretches of time.
    progress : callable, optional
        Called with the fraction done and a message. Raising from it cancels the call.

    Returns
    -------
    ComparisonResult
        With each method's errors as `scores`.

    References
    ----------
    Alipourfard, Burghardt and Lerman (2021), "DoGR: Disaggregated Gaussian Regression for Reproducible
    Analysis of Heterogeneous Data".

    Examples
    --------
    >>> import latentcore as lc
    >>> data = lc.load_sample("pasta_bmi")
    >>> comparison = lc.compare_predictions("bmi ~ pasta_calories", data, n_folds=3, max_components=3)
    >>> comparison.scores["rmse"].idxmax()
    'OLS'
    """
    effort = Effort.checked(n_starts, 300, _LOOSE_TOL, seed)
    n_folds = check_count("n_folds", n_folds, 3, 20)
    max_components = check_count("max_components", max_components, 1, MOST_COMPONENTS)
    ridge, max_vif = check_non_negative("ridge", ridge), check_max_vif(max_vif)
    report = Progress(progress)
    roles = Roles.checked(counts, weights, unit, time)
    given = build_design(formula, data, roles=roles)
    repeated = one_row_a_case(given, effort.seed)
    whole = repeated.subset(sample_positions(len(repeated.y), _MOST_ROWS, effort.seed))
    problem = prepare(whole, max_vif)
    full = whole.keeping(least_squares(whole.x, whole.y, has_intercept=True).kept)
    least_rows = problem.standardized(ridge)[1].least_rows
    inner_share = (1 - 1 / n_folds) ** 2
    require_rows(full, max(int(2 * least_rows / inner_share) + 2, 2 * n_folds), "nested cross-validation")
    most = min(max_components, int(len(full.y) * inner_share) // least_rows)
    sizes = {"DoGR": tuple(range(1, most + 1)), "OLS": (0,), "CART": _TREE_DEPTHS}
    outer = _splits(
        np.random.default_rng(effort.seed).permutation(len(full.y)), full.cases, n_folds, effort.seed
    )
    score = partial(_errors, full, problem, ridge, effort)

    finals = []
    for k, (train, test) in enumerate(outer):
        inner = _splits(train, full.cases, n_folds, effort.seed)
        trials = [
            _Trial(method, size, *split) for method in METHODS for size in sizes[method] for split in inner
        ]
        stretch = report.between(0.9 * k / n_folds, 0.9 * (k + 1) / n_folds)
        errors = run_tasks(score, trials, stretch, f"Tuning on fold {k + 1} of {n_folds}")
        losses = dict.fromkeys(((trial.method, trial.size) for trial in trials), 0.0)
        for trial, error in zip(trials, errors, strict=True):
            losses[trial.method, trial.size] += float(error @ error)
        for method in METHODS:
            best = sizes[method][int(np.argmin([losses[method, size] for size in sizes[method]]))]
            finals.append(_Trial(method, best, train, test))
    errors = run_tasks(score, finals, report.between(0.9, 1), "Scoring the held-out rows")

    folds = pd.DataFrame(
        {
            "rmse": [np.sqrt(np.mean(error**2)) for error in errors],
            "mae": [np.mean(np.abs(error)) for error in errors],
            "groups_or_depth": pd.array([trial.size or None for trial in finals], dtype="Int64"),
        },
        index=pd.MultiIndex.from_product(
            [range(1, n_folds + 1), METHODS], names=["fold", "method"]
        ).swaplevel(),
    )
    by_method = folds[["rmse", "mae"]].groupby(level="method", sort=False)
    scores = by_method.mean().join(by_method.std().add_suffix("_sd"))[["rmse", "rmse_sd", "mae", "mae_sd"]]
    tests = _tests(folds)
    warnings = [
        *problem.design.warnings,
        "Folds share training rows, so the tests' p-values are only a guide.",
    ]
    if len(full.y) == _MOST_ROWS < given.cases.n:
        warnings.append(f"The comparison used a random {_MOST_ROWS:,} rows.")
    result = ComparisonResult(
        findings=[
            *_finding("rmse", "root mean squared error (RMSE)", scores, tests),
            *_finding("mae", "mean absolute error (MAE)", scores, tests),
        ],
        warnings=warnings,
        tables={"scores": scores, "folds": folds, "tests": tests},
        settings={
            "formula": formula,
            "n_folds": n_folds,
            "max_components": max_components,
            "n_starts": effort.n_starts,
            "ridge": ridge,
            "max_vif": max_vif,
            "seed": effort.seed,
            **roles.given,
        },
        scores=scores,
        folds=folds,
        tests=tests,
        pooled=pooled_table(repeated),
    )
    return within_limits(result, given, roles, "DoGR", ["weights"])
