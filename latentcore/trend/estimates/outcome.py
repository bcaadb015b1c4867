"""Reading the outcome: which of its levels counts."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.columns import YesNo, as_levels, column_names, get_column
from latentcore.design import Roles
from latentcore.design.build import parse_with_roles
from latentcore.errors import InputError
from latentcore.ols import OLSResult, fit_ols
from latentcore.trend.estimates.question import find_level, table_values


@dataclass(frozen=True, eq=False)
class Plain:
    """The formula's least-squares `fit`, and the table's own value for the level of the outcome that counts."""

    fit: OLSResult
    yes: Any = None


def _with_column(data: pd.DataFrame, name: str, values: np.ndarray) -> pd.DataFrame:
    changed = data.copy(deep=False)
    changed.isetitem(column_names(data).index(name), values)
    return changed


def fit_plain(formula: str, data: pd.DataFrame, roles: Roles, yes: object) -> Plain:
    response = parse_with_roles(formula, column_names(data), roles).response
    if not response.is_column:
        if yes is not None:
            raise InputError(f"yes needs an outcome that is a column, not {prose.quoted(response.label)}.")
        return Plain(fit_ols(formula, data, **roles.given))
    name = response.columns[0]
    column = get_column(data, name)
    if yes is None:
        fit = fit_ols(formula, data, **roles.given)
        if fit.design.yes_no is None:
            return Plain(fit)
        return Plain(fit, column.iloc[fit.design.rows[[fit.design.y.argmax()]]].tolist()[0])
    codes, labels = as_levels(column)
    values = table_values(column, codes)
    level = find_level("yes", yes, name, labels, values)
    fit = fit_ols(
        formula, _with_column(data, name, np.where(codes < 0, np.nan, codes == level)), **roles.given
    )
    words = YesNo(labels[1 - level] if len(labels) == 2 else "anything else", labels[level], True)
    return Plain(replace(fit, design=replace(fit.design, yes_no=words)), values[level])
