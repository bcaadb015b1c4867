"""The result of `mine_subgroups` and `score_subgroup`."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from latentcore.arrays import Bools, Floats
from latentcore.design import Design
from latentcore.emm.conditions import Condition
from latentcore.emm.language import Bits, CaseCounter, pack, unpack
from latentcore.emm.quality import Scorer
from latentcore.errors import InputError, check_count
from latentcore.inference.coefficients import classical_table, fit_table
from latentcore.inference.solve import least_squares
from latentcore.result import Result

_FLAGGED_SUBGROUPS = 20


def refit(design: Design, rows: Bools) -> pd.DataFrame:
    """The coefficient table on some rows. A term that they do not determine is NaN."""
    chosen = np.flatnonzero(rows)
    x, y, cases = design.x.T.take(chosen, axis=1).T, design.y[chosen], design.cases.subset(chosen)
    fit = least_squares(x, y, design.formula.has_intercept, cases)
    if fit.df:
        table = fit_table(fit, x, y, cases, design.names)
    else:
        table = classical_table(replace(fit, n_rows=fit.n_rows + 1, rss=np.nan), design.names)
    return table.reindex(pd.Index(design.names, name="term"))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SubgroupResult(Result):
    """Exceptional subgroups, from `mine_subgroups` or `score_subgroup`. It also has all that a `Result` has.

    Attributes
    ----------
    subgroups : DataFrame
        The best first, with description, size, quality, p_value, and the most telling term with its slope.
    conditions : list of list of Condition
        Each one's conditions, if the search found it.
    coefficients : DataFrame
        A row for each subgroup, and a column for each term.
    overall : DataFrame
        The same as `pooled`: the coefficient table of all rows.
    overlap : DataFrame
        For each two subgroups, the rows in both as a share of those in either.
    terms : list of str
        The coefficients of interest.
    null_qualities : ndarray
        The best quality of each search on null data, sorted.
    chance_threshold : float
        The quality that a subgroup must exceed for a p-value of 0.05 or less.
    bend : str
        The predictor whose bend accounts for most of what sets the best subgroup apart, or "".
    design, scorer, condition_covers : object
        The model's matrix and each condition's rows, for the methods below and `latentcore.charts`.

    Examples
    --------
    >>> import latentcore as lc
    >>> houses = lc.load_sample("windsor_housing")
    >>> result = lc.mine_subgroups("price ~ lotsize", houses, depth=1, n_null=0)
    >>> result.compare(0).index.unique("rows").tolist()
    ['subgroup', 'rest', 'all']
    """

    title: ClassVar[str] = "Exceptional subgroups (EMM)"
    function: ClassVar[str] = "mine_subgroups"

    subgroups: pd.DataFrame
    conditions: list[list[Condition]]
    coefficients: pd.DataFrame
    overall: pd.DataFrame
    overlap: pd.DataFrame
    terms: list[str]
    null_qualities: Floats
    chance_threshold: float
    bend: str = ""
    design: Design
    scorer: Scorer
    condition_covers: list[Bits]

    @cached_property
    def pooled(self) -> pd.DataFrame:
        """The coefficient table of the fit of all rows. `overall` is another name for it."""
        return self.overall

    def _covers(self, i: int) -> Bits:
        if not self.condition_covers:
            raise InputError("No subgroup was found, so there is none to look at.")
        return self.condition_covers[check_count("The subgroup's row", i, 0, len(self.subgroups) - 1)]

    def used_rows(self, i: int) -> Bools:
        """Mark a subgroup among the rows that the fit used.

        Parameters
        ----------
        i : int
            A row of `subgroups`.

        Returns
        -------
        ndarray of bool
            One value for each row used. `mask` has one for each row of the data.
        """
        return unpack(np.bitwise_and.reduce(self._covers(i)), len(self.design.y))

    def mask(self, i: int) -> pd.Series:
        """Mark a subgroup among the rows of the data.

        Parameters
        ----------
        i : int
            A row of `subgroups`.

        Returns
        -------
        Series of bool
            With the data's index. Rows that were left out of the fit are in no subgroup.
        """
        inside = np.zeros(len(self.design.full_index), dtype=bool)
        inside[self.design.rows] = self.used_rows(i)
        return pd.Series(inside, self.design.full_index, name=self.subgroups["description"].iloc[i])

    def compare(self, i: int) -> pd.DataFrame:
        """Fit a subgroup and the other rows apart. The intervals do not allow for the search.

        Parameters
        ----------
        i : int
            A row of `subgroups`.

        Returns
        -------
        DataFrame
            The coefficient tables of "subgroup", "rest" and "all", indexed by (rows, term).
        """
        inside = self.used_rows(i)
        fits = {
            "subgroup": refit(self.design, inside),
            "rest": refit(self.design, ~inside),
            "all": self.pooled,
        }
        return pd.concat(fits, names=["rows"])

    def contributions(self, i: int) -> pd.DataFrame:
        """Show what each of a subgroup's conditions adds.

        Parameters
        ----------
        i : int
            A row of `subgroups`.

        Returns
        -------
        DataFrame
            By condition: size_without and quality_without it, and the gain in quality from it.
        """
        covers = self._covers(i)
        whole = pack(np.ones(len(self.design.y), dtype=bool))
        without = np.array(
            [np.bitwise_and.reduce([whole, *np.delete(covers, j, axis=0)]) for j in range(len(covers))]
        )
        quality = self.scorer.as_quality(self.scorer.scores_of(without)) if len(covers) > 1 else np.zeros(1)
        columns = {
            "size_without": CaseCounter(self.design.cases)(without),
            "quality_without": quality,
            "gain": self.subgroups["quality"].iloc[i] - quality,
        }
        labels = list(map(str, self.conditions[i])) or self.settings["conditions"]
        return pd.DataFrame(columns, pd.Index(labels, name="condition"))

    def row_columns(self) -> pd.DataFrame:
        """For each row of the data: in_subgroup_1, in_subgroup_2 and so on, for up to 20 subgroups."""
        shown = range(min(len(self.subgroups), _FLAGGED_SUBGROUPS))
        return pd.DataFrame(
            {f"in_subgroup_{i + 1}": self.mask(i).to_numpy() for i in shown}, self.design.full_index
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScoredSubgroup(SubgroupResult):
    """One subgroup that the user described. It has no p-value, since how it was chosen is unknown."""

    title: ClassVar[str] = "A subgroup of your own (EMM)"
    function: ClassVar[str] = "score_subgroup"
