"""`rank_predictors`: which columns go with an outcome, each beyond the others."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.columns import get_column, require_table
from latentcore.design import Roles, write_formula
from latentcore.errors import check_names
from latentcore.inference.corrections import holm
from latentcore.parallel import single_threaded_blas
from latentcore.result import Result
from latentcore.trend import policy
from latentcore.trend.estimates.additions import find_additions
from latentcore.trend.estimates.outcome import as_written, read_outcome
from latentcore.trend.words.standing import reason_beside_outcome


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RankingResult(Result):
    """The columns that go with an outcome, from `rank_predictors`. It also has all that a `Result` has.

    Attributes
    ----------
    ranking : DataFrame
        A row for each other column, the one most worth asking about first. It has the `column`; the share of the
        outcome's variation that it `adds` to the others, and explains `alone`; `p_adjusted`, which allows for having
        tried them all; `is_clear`; and `is_relative`. One that was set apart has a `reason`, and comes last.
    coefficients : DataFrame
        The outcome's mean, as the plain fit of a constant.

    Examples
    --------
    >>> import latentcore as lc
    >>> ranking = lc.rank_predictors("sat", lc.load_sample("sat_scores")).ranking
    >>> ranking["column"].iloc[0], sorted(ranking.query("is_relative")["column"])
    ('frac', ['math', 'verbal'])
    """

    title: ClassVar[str] = "What goes with the outcome"
    function: ClassVar[str] = "rank_predictors"

    ranking: pd.DataFrame
    coefficients: pd.DataFrame

    @cached_property
    def pooled(self) -> pd.DataFrame:
        """The same as `coefficients`."""
        return self.coefficients


def _findings(outcome: str, ranking: pd.DataFrame, is_joint: bool) -> list[str]:
    tried, clear = ranking[ranking["p_adjusted"].notna()], ranking[ranking["is_clear"]]
    name, beyond = prose.name(outcome), " beyond the others" * (is_joint and len(tried) > 1)
    if not len(tried):
        return [f"No other column could be tried against {name}."]
    told = [f"None of the {len(tried):,} columns tried clearly goes with {name}{beyond}."]
    if len(clear):
        first, *rest = map(prose.name, clear["column"])
        share = prose.percent(clear["adds"].iloc[0])
        told = [f"{first} goes most with {name}: it explains {share} of its variation{beyond}."]
        told += [f"{prose.listing(rest)} clearly add{'s' * (len(rest) == 1)} something too."] * bool(rest)
    if not is_joint:
        told.append("The rows are too few to hold the other columns equal, so each was tried alone.")
    if len(relatives := ranking.loc[ranking["is_relative"], "column"]):
        told.append(f"Set apart as {name} again: {prose.listing(map(prose.name, relatives))}.")
    return [*told, "This allows for having tried every column. It does not say which of them come first."]


def rank_predictors(
    outcome: str,
    data: pd.DataFrame,
    columns: Sequence[str] | None = None,
    *,
    yes: Any = None,
    counts: str | None = None,
    weights: str | None = None,
    unit: str | None = None,
    time: str | None = None,
    exposure: str | None = None,
    event: str | None = None,
) -> RankingResult:
    """Rank the columns by what each adds to the others in explaining an outcome.

    Parameters
    ----------
    outcome : str
        A column, of any kind that `check_trend` takes.
    data : DataFrame
        The table. It is not changed.
    columns : list of str, optional
        Those to rank; by default all others.
    yes : object, optional
        The level of the outcome, or of `event`, that counts.
    counts, weights, unit, time, exposure, event : str, optional
        As for `check_trend`.

    Returns
    -------
    RankingResult
        With the `ranking`.

    Examples
    --------
    >>> import latentcore as lc
    >>> lc.rank_predictors("survived", lc.load_sample("titanic")).ranking["column"].tolist()
    ['sex', 'class', 'age']
    """
    require_table(data)
    roles, outcome = Roles.checked(counts, weights, unit, time), str(outcome)
    columns = None if columns is None else check_names("columns", columns)
    for name in (outcome, *(columns or ())):
        get_column(data, name)
    said = {"yes": as_written(yes), "exposure": exposure, "event": event}
    with single_threaded_blas():
        reading = read_outcome(write_formula(outcome, []), data, roles, said["yes"], exposure, event)
        additions, standing, is_joint = find_additions(reading, data, columns)
    p_values = holm(np.array([one.p_value for one in additions.values()]))
    rows = [
        (name, one.adds, one.alone, p_value, p_value < policy.ALPHA, False, "")
        for (name, one), p_value in zip(additions.items(), p_values, strict=True)
    ]
    rows.sort(key=lambda row: (not row[4], -additions[row[0]].merit))
    rows += [
        (name, np.nan, np.nan, np.nan, False, one.place == "after", reason_beside_outcome(one, outcome))
        for name, one in sorted(standing.items(), key=lambda item: item[1].reason != "twin")
    ]
    names = ["column", "adds", "alone", "p_adjusted", "is_clear", "is_relative", "reason"]
    ranking = pd.DataFrame(rows, [row[0] for row in rows], names).astype(
        {"is_clear": bool, "is_relative": bool}
    )
    return RankingResult(
        findings=_findings(outcome, ranking, is_joint),
        warnings=reading.warnings,
        tables={"ranking": ranking},
        settings={
            "outcome": outcome,
            "columns": columns,
            **{k: v for k, v in said.items() if v is not None},
            **roles.given,
        },
        claims={"predictor": bool(ranking["is_clear"].any())},
        yes_level=reading.design.yes_level,
        ranking=ranking,
        coefficients=reading.coefficients,
    )
