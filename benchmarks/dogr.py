"""DoGR beside scikit-learn's GaussianMixture, which fits the same model when predictors are numeric."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from sklearn.mixture import GaussianMixture
from threadpoolctl import threadpool_limits

import latentcore as lc
from benchmarks.harness import Case, Timing, fastest, reference_table
from latentcore import simulate

_COMPONENTS = 4
_STARTS = 10


def wine(times: int = 1) -> pd.DataFrame:
    table = (
        reference_table("wine_quality.csv")
        .drop(columns=["color", "density"])
        .rename(columns={"quality": "y"})
    )
    return table if times == 1 else table.sample(frac=times, replace=True, random_state=0)


def simulated(n_rows: int) -> pd.DataFrame:
    return simulate.regression_mixture(n_rows, 5, _COMPONENTS).drop(columns="group")


def _standardized(table: pd.DataFrame) -> np.ndarray:
    return ((table - table.mean()) / table.std(ddof=0)).to_numpy()


def _an_iteration(fit: Callable[[int], object], n_rows: int) -> Timing:
    """The difference between a long and a short fit, which takes out the set-up."""
    extra = 120 if n_rows < 100_000 else 18
    with warnings.catch_warnings(action="ignore"):
        return Timing((fastest(lambda: fit(4 + extra))[0] - fastest(lambda: fit(4))[0]) / extra)


def our_iteration(table: pd.DataFrame, starts: int = 1) -> Timing:
    x, y = table.drop(columns="y").to_numpy(), table["y"].to_numpy()
    return _an_iteration(
        lambda n: lc.DoGRRegressor(_COMPONENTS, n_starts=starts, max_iter=n, tol=0).fit(x, y), len(y)
    )


def _their_mixture(z: np.ndarray, **settings: float) -> GaussianMixture:
    """On one thread, which is several times as fast as its default of all cores."""
    with threadpool_limits(1):
        return GaussianMixture(_COMPONENTS, random_state=0, **settings).fit(z)


def their_iteration(table: pd.DataFrame, starts: int = 1) -> Timing:
    z = _standardized(table)
    return _an_iteration(lambda n: _their_mixture(z, n_init=starts, max_iter=n, tol=0), len(z))


def our_fit(table: pd.DataFrame) -> Timing:
    x, y = table.drop(columns="y").to_numpy(), table["y"].to_numpy()
    seconds, fit = fastest(lambda: lc.DoGRRegressor(_COMPONENTS, n_starts=_STARTS).fit(x, y))
    return Timing(seconds, f"log-likelihood {fit.log_likelihood_ / len(table):.3f} a row")


def our_analysis(table: pd.DataFrame) -> Timing:
    """With standard errors, the contest with one population and findings, which the peer does not have."""
    seconds, fit = fastest(lambda: lc.fit_dogr("y ~ .", table, n_components=_COMPONENTS, n_starts=_STARTS))
    return Timing(seconds, f"log-likelihood {fit.log_likelihood / len(table):.3f} a row")


def their_fit(table: pd.DataFrame) -> Timing:
    z = _standardized(table)
    seconds, fit = fastest(lambda: _their_mixture(z, n_init=_STARTS, tol=1e-6, max_iter=1000))
    return Timing(seconds, f"log-likelihood {fit.score(z) - np.log(table.std(ddof=0)).sum():.3f} a row")


PEER = "scikit-learn"
CASES = [
    Case("One iteration, wine (6,497 x 11)", wine, our_iteration, PEER, their_iteration),
    Case(
        "One iteration of 10 starts, wine",
        wine,
        partial(our_iteration, starts=_STARTS),
        PEER,
        partial(their_iteration, starts=_STARTS),
    ),
    Case("One iteration, 1,000,000 x 6", partial(simulated, 1_000_000), our_iteration, PEER, their_iteration),
    Case("Fit with 10 starts, wine", wine, our_fit, PEER, their_fit),
    Case("The same, against all of `fit_dogr`", wine, our_analysis, PEER, their_fit),
    Case("All of `fit_dogr`, wine resampled to 10 times", partial(wine, 10), our_analysis, PEER, their_fit),
]
