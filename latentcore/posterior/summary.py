"""The results that a posterior's methods return."""

from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from latentcore.arrays import Floats
from latentcore.design import Design
from latentcore.errors import check_count
from latentcore.result import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _OfPosterior(Result):
    posterior: Any

    @property
    def parent(self) -> Result:
        return self.posterior


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Summary(_OfPosterior):
    """A simple description of the model. `r2` and `phi` have a value for each draw.

    Linear summaries have `coefficients` (posterior mean, sd and 95% interval), their `coefficient_draws`, and
    `ols` on the same rows; with only some terms, also the `refit` of those alone.
    Additive ones have `effects`, a table for each tuple of predictors.
    tree: a regression tree on what the summary misses of the posterior mean.
    """

    title: ClassVar[str] = "Posterior summary"
    function: ClassVar[str] = "summarize"

    label: str
    r2: Floats
    phi: Floats
    tree: pd.DataFrame
    design: Design
    is_local: bool
    coefficients: pd.DataFrame | None = None
    coefficient_draws: pd.DataFrame | None = None
    ols: pd.DataFrame | None = None
    refit: pd.DataFrame | None = None
    effects: dict[tuple[str, ...], pd.DataFrame] | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SparsePath(_OfPosterior):
    """Linear summaries of growing size. `r2` and `phi` are (steps, draws); `steps` has their medians."""

    title: ClassVar[str] = "Sparse linear summaries"
    function: ClassVar[str] = "sparse_path"

    steps: pd.DataFrame
    suggested_size: int
    r2: Floats
    phi: Floats

    def summary(self, size: int | None = None) -> Summary:
        """The whole summary for one step, by default the suggested one."""
        size = self.suggested_size if size is None else check_count("size", size, 1, len(self.steps))
        return self.posterior.summarize("linear", terms=self.steps["terms"].iloc[size - 1])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InteractionRanking(_OfPosterior):
    """`pairs`, best first: the additive summary's median R²γ with that pair's smooth added, and the gain.

    p_adjusted: of a test on the data themselves, allowing for the pairs tried, for the first 15.
    supported: whether that is below 5%, with a gain of at least one point.
    """

    title: ClassVar[str] = "Interactions, ranked"
    function: ClassVar[str] = "rank_interactions"

    pairs: pd.DataFrame
