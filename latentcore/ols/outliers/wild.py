"""`wild_rows`: the robust search alone, for a caller that only needs the rows."""

import numpy as np
import pandas as pd
from scipy import special

from latentcore.design import Roles, build_design
from latentcore.design.repeats import one_row_a_case
from latentcore.inference.pooled import fit_pooled, is_perfect
from latentcore.ols.outliers.robust import remove_robustly
from latentcore.ols.outliers.subsets import SubsetFit
from latentcore.ols.outliers.tails import judge_tails

_LEVEL, _MOST_ROUNDS = 0.95, 20


def wild_rows(formula: str, data: pd.DataFrame, *, counts: str | None = None, seed: int = 0) -> pd.Series:
    """Find the rows that the robust method of `find_outliers` sets aside, less the ends of a bend.

    Parameters
    ----------
    formula : str
        Such as "y ~ x".
    data : DataFrame
        The table. It is not changed.
    counts : str, optional
        The column that gives a row's number of cases.
    seed : int, default 0
        The same seed gives the same result.

    Returns
    -------
    Series
        For each such row, under its label in the table, a p-value that allows for testing every row.

    Examples
    --------
    >>> import latentcore as lc
    >>> lc.ols.wild_rows("log_light ~ log_temperature", lc.load_sample("stars")).index.tolist()
    [10, 19, 29, 33]
    """
    design, fit = fit_pooled(one_row_a_case(build_design(formula, data, roles=Roles.checked(counts)), seed))
    if is_perfect(fit):
        return pd.Series([], index=data.index[:0], dtype=float)
    basis = fit.basis(design.x)
    subset = SubsetFit(design.x, design.y, design.formula.has_intercept, fit, basis)
    flagged = remove_robustly(subset, basis, _LEVEL, _MOST_ROUNDS, seed, lambda _: "").iteration > 0
    if flagged.any() and (tails := judge_tails(design, subset.residuals, flagged)).shape.bend:
        flagged = tails.outliers
    chosen = np.flatnonzero(flagged)[np.unique(design.rows[flagged], return_index=True)[1]]
    t = subset.residuals[chosen] / np.sqrt(1 + subset.leverage[chosen]) / max(subset.fit.sigma, 1e-100)
    p_values = 2 * len(design.y) * special.stdtr(subset.fit.df, -np.abs(t))
    return pd.Series(np.minimum(p_values, 1.0), index=design.index[chosen])
