"""What the scan found, as tables with names and in the data's units."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from latentcore.arrays import Bools, Floats, Ints
from latentcore.design import Cases
from latentcore.design.encoder import INTERCEPT
from latentcore.inference.coefficients import coefficient_table, fit_table
from latentcore.inference.solve import least_squares
from latentcore.paradox.measures import Measure, Split
from latentcore.paradox.triples import KINDS

COLUMNS = ["outcome", "predictor", "by", "pooled_slope", "within_slope", "kind", "q_value"]
_DETAILS = [
    "between_slope",
    "within_share",
    "pooled_se",
    "within_se",
    "n_rows",
    "is_mirror",
    "level",
    "is_proxy",
    "weak_slope",
]
GROUP_COLUMNS = ["outcome", "predictor", "by", "group", "slope", "pooled_slope", "p_adjusted"]
_GROUP_DETAILS = ["std_error", "rest_slope", "n_rows", "is_mirror", "level", "is_proxy"]


@dataclass(frozen=True, eq=False)
class Labeller:
    """Turns positions and standardised slopes into ranked tables.

    scales (m,): each measure's spread. proxies (m, m): which measure nearly the same thing.
    unlike_outcome (m,): of two mirror images, the one whose outcome has the lower value here comes first.
    """

    measures: list[Measure]
    splits: list[Split]
    scales: Floats
    proxies: Bools
    unlike_outcome: Ints

    def _without_bands(self, found: pd.DataFrame, is_doubted: Bools) -> pd.DataFrame:
        """Drop the doubted rows whose groups are only bands of the outcome: within those, any trend shrinks."""
        is_banding = cache(
            lambda y, by: self.splits[by].line is None and self.splits[by].is_a_banding_of(self.measures[y])
        )
        triples = zip(found["outcome"], found["by"], is_doubted, strict=True)
        return found[
            np.array([not (doubted and is_banding(y, by)) for y, by, doubted in triples], dtype=bool)
        ]

    def _ranked(self, found: pd.DataFrame, apart: list[str], slopes: list[str]) -> pd.DataFrame:
        """The rows in order, with names. Mirror images are the rows that agree in the `apart` columns."""
        y, x, by = (found[name].to_numpy() for name in ("outcome", "predictor", "by"))
        position = {measure.key: j for j, measure in enumerate(self.measures)}
        as_measure = np.array([position.get(split.name, -1) for split in self.splits])[by]
        is_proxy = self.proxies[y, x] | ((as_measure >= 0) & self.proxies[y, as_measure])
        levels = np.array([measure.level for measure in self.measures], dtype=str)[x]
        found = found.assign(low=np.minimum(y, x), high=np.maximum(y, x), is_proxy=is_proxy)
        pair = found.groupby(["low", "high", "kind", *apart])
        order = np.lexsort(
            (
                -y,
                self.unlike_outcome[y],
                pair.ngroup(),
                -pair["strength"].transform("max"),
                levels != "",
                found["kind"],
                is_proxy,
            )
        )
        names = np.array([measure.name for measure in self.measures])
        table = found.assign(
            **{name: found[name] * self.scales[y] / self.scales[x] for name in slopes},
            outcome=names[y],
            predictor=names[x],
            level=levels,
            by=np.array([split.name for split in self.splits])[by],
        )
        table = table.iloc[order].reset_index(drop=True)
        return table.assign(is_mirror=table.duplicated(["low", "high", *apart]))

    def paradoxes(self, graded: pd.DataFrame) -> pd.DataFrame:
        graded = self._without_bands(graded, graded["kind"].to_numpy() > 0)
        table = self._ranked(graded, ["by"], ["pooled_slope", "within_slope", "pooled_se", "within_se"])
        share = table["within_share"]
        between = (table["pooled_slope"] - share * table["within_slope"]) / (1 - share)
        return table.assign(between_slope=between, kind=np.array(KINDS)[table["kind"]])[COLUMNS + _DETAILS]

    def opposite_groups(self, found: pd.DataFrame, graded: pd.DataFrame) -> pd.DataFrame:
        """The table of opposite groups, less those of a trend that reverses as a whole, which says more."""
        if found.empty:
            return pd.DataFrame(columns=GROUP_COLUMNS + _GROUP_DETAILS).astype(
                {"is_mirror": bool, "is_proxy": bool}
            )
        triple = ["outcome", "predictor", "by"]
        is_told = pd.MultiIndex.from_frame(found[triple]).isin(
            pd.MultiIndex.from_frame(graded.loc[graded["kind"] == 0, triple])
        )
        found = self._without_bands(found[~is_told], np.ones(np.sum(~is_told), dtype=bool))
        labels = [
            self.splits[by].labels[group] for by, group in zip(found["by"], found["group"], strict=True)
        ]
        found = found.assign(
            kind=0, strength=(found["slope"] / found["std_error"]).abs(), group=pd.array(labels, dtype="str")
        )
        return self._ranked(found, ["by", "group"], ["slope", "std_error", "pooled_slope", "rest_slope"])[
            GROUP_COLUMNS + _GROUP_DETAILS
        ]


def pooled_slopes(pairs: list[tuple[Measure, Measure]], cases: Cases) -> pd.DataFrame:
    """A row for each (outcome, predictor): its slope on the rows that have both, as `fit_ols` gives it."""
    tables = []
    for outcome, predictor in pairs:
        rows = np.flatnonzero(~np.isnan(outcome.values + predictor.values))
        x, y = np.column_stack([np.ones(len(rows)), predictor.values[rows]]), outcome.values[rows]
        present, names = cases.subset(rows), [INTERCEPT, predictor.key]
        tables.append(fit_table(least_squares(x, y, True, present), x, y, present, names).iloc[1:])
    table = pd.concat(tables) if tables else coefficient_table([], np.empty(0), np.empty(0), np.inf)
    outcomes = [outcome.name for outcome, _ in pairs]
    return table.set_axis(pd.MultiIndex.from_arrays([outcomes, table.index], names=["outcome", "term"]))
