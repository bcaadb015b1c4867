"""The results that a posterior's methods return."""

from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from latentcore.arrays import Floats
from latentcore.design import Design
from latentcore.errors import check_choice, check_count
from latentcore.result import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _OfPosterior(Result):
    posterior: Any

    @property
    def parent(self) -> Result:
        return self.posterior


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Summary(_OfPosterior):
    """A simple description of a flexible model, from `Posterior.summarize`. It also has all that a `Result` has.

    For a yes or no, figures are on the link's scale, and each table also has them `in_probability`.

    Attributes
    ----------
    label : str
        Its kind, interactions and region, in a few words.
    r2 : ndarray of shape (draws,)
        R²γ: the share of the model's variation that the summary captures.
    phi : ndarray of shape (draws,)
        φγ: how much wider prediction intervals get with the summary in the model's place.
    tree : DataFrame
        A small regression tree on what the summary misses of the posterior mean.
    is_local : bool
        Whether it was taken in a region, or at generated locations.
    coefficients, coefficient_draws : DataFrame or None
        For a linear summary: each term's posterior mean, sd and 95% interval, and its value in each draw.
    ols, refit : DataFrame or None
        For a linear summary: least squares in the same region, with all terms and with only the chosen ones.
        `pooled` is always of the whole table.
    effects : dict or None
        For an additive summary: by tuple of predictors, the curve or surface on a grid, with its 95% band.
    slope_curve : DataFrame or None
        For a varying slope: its estimate and 95% band at each `value` of the other predictor.
    posterior, design : object
        What it summarises, and that model's matrix.

    Examples
    --------
    >>> import latentcore as lc
    >>> posterior = lc.fit_posterior("y ~ x1 + x2", lc.load_sample("hidden_interaction"), n_draws=200)
    >>> list(posterior.summarize("additive", interactions=[("x1", "x2")]).effects)
    [('x1',), ('x2',), ('x1', 'x2')]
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
    slope_curve: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SparsePath(_OfPosterior):
    """Linear summaries of growing size, from `Posterior.sparse_path`. It also has all that a `Result` has.

    Attributes
    ----------
    steps : DataFrame
        Each step's size and terms, with its median r2 and phi.
    suggested_size : int
        The smallest that keeps 95% of the largest step's r2 in at least a quarter of the draws.
    r2, phi : ndarray of shape (steps, draws)
        As in `Summary`.
    slopes : list of ndarray of shape (draws, terms)
        Each step's projected coefficients.
    posterior : Posterior
        What it summarises.

    Examples
    --------
    >>> import latentcore as lc
    >>> data = lc.load_sample("penguins")
    >>> posterior = lc.fit_posterior("body_mass_g ~ flipper_length_mm + year", data, n_draws=200)
    >>> posterior.sparse_path().steps["terms"].tolist()
    [['flipper_length_mm'], ['flipper_length_mm', 'year']]
    """

    title: ClassVar[str] = "Sparse linear summaries"
    function: ClassVar[str] = "sparse_path"

    steps: pd.DataFrame
    suggested_size: int
    r2: Floats
    phi: Floats
    slopes: list[Floats]

    def coefficient_draws(self, term: str) -> pd.DataFrame:
        """Follow one coefficient's projected posterior along the path.

        Parameters
        ----------
        term : str
            One that enters on the path.

        Returns
        -------
        DataFrame
            A row for each draw, and a column for each size whose summary has the term.
        """
        term = check_choice("term", term, list(dict.fromkeys(self.steps["terms"].explode())))
        steps = zip(self.steps["size"], self.steps["terms"], self.slopes, strict=True)
        draws = {size: slopes[:, terms.index(term)] for size, terms, slopes in steps if term in terms}
        return pd.DataFrame(draws).rename_axis(columns="size")

    def summary(self, size: int | None = None) -> Summary:
        """Make the whole summary for one step.

        Parameters
        ----------
        size : int, optional
            Its number of terms; by default `suggested_size`.

        Returns
        -------
        Summary
            A linear one with that step's terms.
        """
        size = self.suggested_size if size is None else check_count("size", size, 1, len(self.steps))
        return self.posterior.summarize("linear", terms=self.steps["terms"].iloc[size - 1])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InteractionRanking(_OfPosterior):
    """Pairs of predictors, from `Posterior.rank_interactions`. It also has all that a `Result` has.

    Attributes
    ----------
    pairs : DataFrame
        The best first. `r2` is the additive summary's median R²γ with that pair's smooth added, and `gain`
        the rise in it. For the first 15, `p_adjusted` is from a test on the data themselves, allowing for the
        pairs tried. A pair is `supported` if that is below 5%, with a gain of at least one point.
    posterior : Posterior
        What it summarises.

    Examples
    --------
    >>> import latentcore as lc
    >>> posterior = lc.fit_posterior("y ~ x1 + x2 + x3", lc.load_sample("hidden_interaction"), n_draws=200)
    >>> posterior.rank_interactions().pairs.loc[0, ["first", "second"]].tolist()
    ['x1', 'x2']
    """

    title: ClassVar[str] = "Interactions, ranked"
    function: ClassVar[str] = "rank_interactions"

    pairs: pd.DataFrame
