"""The usual model classes for a layout, so that nobody has to write formulas."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from latentcore.columns import as_numbers, get_column, is_quantity, require_table
from latentcore.design import quote_name
from latentcore.slgf.study import KEYWORD

_MOST_CODED_LEVELS = 12
_MOST_CELLS_TO_SPLIT = 8
_MOST_LEVELS_TO_SPLIT_TWICE = 6


@dataclass(frozen=True)
class Proposal:
    """The usual models for a layout, from `propose_models`.

    Attributes
    ----------
    layout : str
        "one-way", "ANCOVA", "two-way with replication" or "two-way without replication".
    formulas, effect_factor, variance_factor, same_scheme : object
        The arguments of those names for `select_schemes`.

    Examples
    --------
    >>> import latentcore as lc
    >>> data = lc.load_sample("penguins")
    >>> lc.propose_models(data, outcome="body_mass_g", factor="species", covariates=["bill_depth_mm"]).layout
    'ANCOVA'
    """

    layout: str
    formulas: list[str]
    effect_factor: str
    variance_factor: str | list[str] | None
    same_scheme: bool


def _written(name: str) -> str:
    return f"`{name}`" if name == KEYWORD else quote_name(name)


def _is_factor(column: pd.Series, factor: pd.Series) -> bool:
    """Whether a covariate is a second factor: text, or a few whole numbers that are fully crossed with the first."""
    if not is_quantity(column):
        return True
    n_values = column.nunique()
    if n_values > _MOST_CODED_LEVELS or (as_numbers(column) % 1 != 0).any():
        return False
    return bool((column.groupby(factor.to_numpy()).nunique() == n_values).all())


def propose_models(
    data: pd.DataFrame,
    *,
    outcome: str,
    factor: str,
    covariates: Sequence[str] = (),
    counts: str | None = None,
) -> Proposal:
    """Write the usual models for `select_schemes`: one-way, ANCOVA, or two-way with or without replication.

    Parameters
    ----------
    data : DataFrame
        The table. It is not changed.
    outcome : str
        A numeric column.
    factor : str
        The column whose levels may form groups.
    covariates : list of str
        Other columns to allow for. Text is a second factor, and so are a few whole numbers that occur in
        every level.
    counts : str, optional
        The column with each row's number of cases. A row of several cases is replication.

    Returns
    -------
    Proposal
        The layout's name, and arguments for `select_schemes`.

    References
    ----------
    Metzger and Franck, the R package slgf and its paper in The R Journal.

    Examples
    --------
    >>> import latentcore as lc
    >>> lc.propose_models(lc.load_sample("insect_sprays"), outcome="count", factor="spray").formulas
    ['count ~ 1', 'count ~ spray', 'count ~ group']
    """
    require_table(data)
    outcome, factor = str(outcome), str(factor)
    covariates = [name for name in map(str, covariates) if name not in (outcome, factor)]
    table = pd.DataFrame(
        {name: get_column(data, name).array for name in (outcome, factor, *covariates)}
    ).dropna()
    crossed = [name for name in covariates if _is_factor(table[name], table[factor])]
    terms = [
        f"C({_written(n)})" if n in crossed and is_quantity(table[n]) else _written(n) for n in covariates
    ]
    base = " + ".join(terms)
    n_levels = table[factor].nunique()
    # With two levels, the only split is the factor itself.
    effects = [_written(factor), KEYWORD] if n_levels > 2 else [_written(factor)]

    def formulas(*rights: str) -> list[str]:
        return [f"{_written(outcome)} ~ {right}" for right in rights]

    if not covariates:
        return Proposal("one-way", formulas("1", *effects), factor, factor, True)
    cells = table.groupby([factor, *crossed], observed=True).size()
    is_replicated = cells.max() > 1 or (
        counts is not None and bool((as_numbers(get_column(data, counts)) > 1).any())
    )
    if crossed and not is_replicated:
        hidden = [f"{base} + {KEYWORD}:{terms[covariates.index(crossed[0])]}"] if n_levels > 2 else []
        return Proposal(
            "two-way without replication",
            formulas(base, f"{base} + {effects[0]}", *hidden),
            factor,
            None,
            False,
        )
    bracketed = base if len(terms) == 1 else f"({base})"
    rights = [
        base,
        *(right for effect in effects for right in (f"{base} + {effect}", f"{bracketed} * {effect}")),
    ]
    if crossed and len(cells) <= _MOST_CELLS_TO_SPLIT:
        return Proposal("two-way with replication", formulas(*rights), factor, [*crossed, factor], False)
    layout = "two-way with replication" if crossed else "ANCOVA"
    return Proposal(layout, formulas(*rights), factor, factor, n_levels > _MOST_LEVELS_TO_SPLIT_TWICE)
