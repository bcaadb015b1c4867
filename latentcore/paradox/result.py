"""The result of `scan_paradoxes`."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from latentcore.arrays import Ints
from latentcore.design import Cases
from latentcore.design.roles import UNSET_CASES, default_to_independent_cases
from latentcore.errors import InputError, check_count
from latentcore.paradox.explain import Paradox
from latentcore.paradox.measures import Measure, Split, measure_key
from latentcore.paradox.tabulate import pooled_slopes
from latentcore.result import Result

_ORDER = ("reversal", "opposite group", "vanishes", "possible reversal")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ParadoxResult(Result):
    """What `scan_paradoxes` found. It also has all that a `Result` has.

    Attributes
    ----------
    paradoxes : DataFrame
        Strongest first, with outcome, predictor, by, pooled_slope, within_slope, kind ("reversal", "vanishes"
        or "possible reversal") and q_value. `level` is the level of a many-level predictor that is set
        against the others. `is_mirror` marks an earlier row with its two columns swapped, and `is_proxy` one
        whose predictor or grouping is another measure of the outcome.
    opposite_groups : DataFrame
        Single groups that go against a trend, with group, slope and p_adjusted. The other columns are as
        above.
    n_tested : int
        The number of (outcome, predictor, grouping) triples tried.
    overview : str
        The finding that sums up the whole scan.
    measures, splits, row_numbers, cases : object
        The columns as they were scanned, for `explain`.

    Examples
    --------
    >>> import latentcore as lc
    >>> scan = lc.scan_paradoxes(lc.load_sample("kidney_stones"))
    >>> scan.paradoxes.loc[0, ["predictor", "by", "kind"]].tolist()
    ['treatment', 'stone_size', 'possible reversal']
    """

    title: ClassVar[str] = "Paradox scan"
    function: ClassVar[str] = "scan_paradoxes"

    paradoxes: pd.DataFrame
    opposite_groups: pd.DataFrame = field(default_factory=pd.DataFrame)
    n_tested: int
    measures: dict[str, Measure]
    splits: dict[str, Split]
    row_numbers: Ints
    cases: Cases = UNSET_CASES
    overview: str = ""

    def __post_init__(self) -> None:
        default_to_independent_cases(self, len(self.row_numbers))

    @cached_property
    def listing(self) -> pd.DataFrame:
        """Both tables as one, the weightiest first. `row` is the position in the table that `kind` implies."""
        paradoxes = self.paradoxes.assign(
            group="", slope=self.paradoxes["within_slope"], p_value=self.paradoxes["q_value"]
        )
        groups = self.opposite_groups.assign(
            kind="opposite group", p_value=self.opposite_groups["p_adjusted"]
        )
        columns = [
            "kind",
            "outcome",
            "predictor",
            "level",
            "by",
            "group",
            "pooled_slope",
            "slope",
            "p_value",
            "is_proxy",
        ]
        parts = [
            table.loc[~table["is_mirror"], columns].rename_axis("row").reset_index()
            for table in (paradoxes, groups)
        ]
        listed = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
        weight = listed["kind"].map(_ORDER.index).astype(float)
        # That a trend vanishes comes before the group that then goes the other way.
        triples = listed.groupby(["outcome", "predictor", "level", "by"])["kind"]
        weight[(listed["kind"] == "vanishes") & (triples.transform("size") > 1)] = 0.5
        return listed.iloc[np.lexsort((weight, listed["is_proxy"].astype(bool)))].reset_index(drop=True)

    @cached_property
    def pooled(self) -> pd.DataFrame:
        """The slope over all rows of each listed pair, as a coefficient table indexed by (outcome, term)."""
        pairs = self.listing[["outcome", "predictor", "level"]].drop_duplicates().to_numpy()
        return pooled_slopes(
            [(self.measures[y], self.measures[measure_key(x, level)]) for y, x, level in pairs], self.cases
        )

    def explain_listed(self, row: pd.Series) -> Paradox:
        """Take one finding of either kind apart.

        Parameters
        ----------
        row : Series
            A row of `listing`.

        Returns
        -------
        Paradox
            As from `explain` or `explain_group`.
        """
        return (self.explain_group if row["kind"] == "opposite group" else self.explain)(int(row["row"]))

    def explain(self, i: int = 0) -> Paradox:
        """Take one paradox apart.

        Parameters
        ----------
        i : int, default 0
            A row of `paradoxes`.

        Returns
        -------
        Paradox
            In words, by group, and split into its within-group and between-group parts.
        """
        return self._explain(self.paradoxes, i)

    def explain_group(self, i: int = 0) -> Paradox:
        """Take one opposite group apart.

        Parameters
        ----------
        i : int, default 0
            A row of `opposite_groups`.

        Returns
        -------
        Paradox
            With that group as its `group`.
        """
        return self._explain(self.opposite_groups, i)

    def _explain(self, table: pd.DataFrame, i: int) -> Paradox:
        if table.empty:
            raise InputError("The scan found nothing of that kind, so there is nothing to explain.")
        row = table.iloc[check_count("The paradox's row", i, 0, len(table) - 1)]
        predictor = self.measures[measure_key(row.predictor, row.level)]
        return Paradox.of(
            row, self.measures[row.outcome], predictor, self.splits[row.by], self.row_numbers, self.cases
        )
