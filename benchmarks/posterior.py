"""The Gaussian process beside scikit-learn's, which runs faster on one thread, and the cost of summaries."""

import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from sklearn.gaussian_process import GaussianProcessClassifier, GaussianProcessRegressor
from sklearn.gaussian_process.kernels import (
    RBF,
    ConstantKernel,
    DotProduct,
    Hyperparameter,
    Kernel,
    WhiteKernel,
)
from sklearn.metrics import log_loss
from threadpoolctl import threadpool_limits

import latentcore as lc
from benchmarks.harness import Case, Timing, fastest, reference_table
from benchmarks.predictions import yes_no_table
from latentcore import simulate
from latentcore.arrays import Floats

_TEST_ROWS = 2_000


class LinearTerms(Kernel):
    """sum(variances a b), which scikit-learn has only with one variance for all columns."""

    def __init__(self, variances: np.ndarray) -> None:
        self.variances = variances

    @property
    def hyperparameter_variances(self) -> Hyperparameter:
        return Hyperparameter("variances", "numeric", (1e-6, 1e2), len(self.variances))

    def __call__(self, X: np.ndarray, Y: np.ndarray | None = None, eval_gradient: bool = False) -> object:
        kernel = (X * self.variances) @ (X if Y is None else Y).T
        return (kernel, (X * self.variances)[:, None] * X) if eval_gradient else kernel

    def diag(self, X: np.ndarray) -> np.ndarray:
        return X**2 @ self.variances

    def is_stationary(self) -> bool:
        return False


def california(n_rows: int | None = None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Rows to fit, and others to test on."""
    table = reference_table("california_housing.csv").drop(columns="county").sample(frac=1, random_state=0)
    table = table.assign(**{name: np.log(table[name]) for name in table.columns[:3]}).rename(
        columns={"median_house_value": "y"}
    )
    return table.iloc[:n_rows], table.iloc[n_rows or len(table) :].head(_TEST_ROWS)


def simulated(n_rows: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    return simulate.hidden_interaction(n_rows), simulate.hidden_interaction(_TEST_ROWS, seed=1)


def _error(predicted: np.ndarray, test: pd.DataFrame) -> str:
    return f"held-out RMSE {np.sqrt(np.mean((predicted - test['y']) ** 2)):.4f}"


def ours(split: tuple[pd.DataFrame, pd.DataFrame]) -> Timing:
    train, test = split
    seconds, posterior = fastest(lambda: lc.fit_posterior("y ~ .", train))
    return Timing(
        seconds,
        _error(posterior.predict(test)["fit"], test) if len(test) else f"R² {posterior.r_squared:.3f}",
    )


def theirs(split: tuple[pd.DataFrame, pd.DataFrame], same_kernel: bool = False) -> Timing:
    """With the nearest of its stock kernels to ours, or with exactly ours."""
    train, test = split
    inputs = train.drop(columns="y")
    x, new = (((table[inputs.columns] - inputs.mean()) / inputs.std()).to_numpy() for table in split)
    p = x.shape[1]
    smooth = ConstantKernel(0.5) * RBF(np.full(p, np.sqrt(p)))
    if same_kernel:
        linear = LinearTerms(np.full(p, 0.2 / p)) + ConstantKernel(1.0, "fixed")
    else:
        linear = ConstantKernel(0.2 / p) * DotProduct()
    kernel = smooth + linear + WhiteKernel(0.25)
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        seconds, model = fastest(
            lambda: GaussianProcessRegressor(kernel, normalize_y=True).fit(x, train["y"])
        )
    return Timing(seconds, _error(model.predict(new), test))


def yes_or_no() -> tuple[pd.DataFrame, pd.DataFrame]:
    def law(a: Floats, b: Floats, c: Floats, side: Floats) -> tuple[list[Floats], Floats]:
        return [a, b, c], 1.5 * np.sin(2 * a) + b * c + b / 2

    return yes_no_table(law, 0), yes_no_table(law, 1, _TEST_ROWS)


def _log_loss(probabilities: np.ndarray, test: pd.DataFrame) -> str:
    return f"held-out log loss {log_loss(test['y'] == 'yes', probabilities):.4f}"


def our_classifier(split: tuple[pd.DataFrame, pd.DataFrame]) -> Timing:
    seconds, posterior = fastest(lambda: lc.fit_posterior("y ~ .", split[0]))
    return Timing(seconds, _log_loss(posterior.predict(split[1])["fit"], split[1]))


def their_classifier(split: tuple[pd.DataFrame, pd.DataFrame]) -> Timing:
    x, new = (table.drop(columns="y") for table in split)
    model = GaussianProcessClassifier(ConstantKernel() * RBF(np.ones(x.shape[1])))
    with threadpool_limits(1):
        seconds = fastest(lambda: model.fit(x, split[0]["y"]))[0]
    return Timing(seconds, _log_loss(model.predict_proba(new)[:, 1], split[1]))


def slowest_summary(split: tuple[pd.DataFrame, pd.DataFrame]) -> Timing:
    posterior = lc.fit_posterior("y ~ .", split[0])
    calls: dict[str, Callable[[], object]] = {
        "linear": posterior.summarize,
        "additive": partial(posterior.summarize, "additive"),
        "with a pair": partial(posterior.summarize, "additive", interactions=[("longitude", "latitude")]),
        "local, generated": partial(posterior.summarize, around=1, locations="generated"),
        "sparse path": posterior.sparse_path,
        "ranking all pairs": posterior.rank_interactions,
    }
    seconds = {}
    for name, call in calls.items():
        start = time.perf_counter()
        call()
        seconds[name] = time.perf_counter() - start
    return Timing(max(seconds.values()), max(seconds, key=seconds.__getitem__))


CASES = [
    Case(
        "1,500 California rows, against stock kernels",
        partial(california, 1_500),
        ours,
        "scikit-learn",
        theirs,
    ),
    Case(
        "2,000 California rows, against a custom kernel like ours",
        partial(california, 2_000),
        ours,
        "scikit-learn",
        partial(theirs, same_kernel=True),
    ),
    Case("A yes or no, 1,000 simulated rows", yes_or_no, our_classifier, "scikit-learn", their_classifier),
    Case("All 7,481 California rows", california, ours),
    Case("The slowest further summary of that fit", california, slowest_summary),
    Case("20,000 simulated rows", partial(simulated, 20_000), ours),
    Case("100,000 simulated rows", partial(simulated, 100_000), ours),
]
