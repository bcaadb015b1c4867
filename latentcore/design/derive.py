"""New columns from arithmetic or a condition, and fewer rows from a condition."""

import ast
import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from latentcore import columns
from latentcore.arrays import Bools
from latentcore.design.expression import Expression, parse_expression
from latentcore.design.tokens import Token, backtick_hint, is_call, tokenize
from latentcore.errors import InputError
from latentcore.prose import level_label, listing, quoted

_LOGIC = {sign: sign for sign in ("==", "!=", "<", "<=", ">", ">=", "and", "or", "not", "in", ",", "[", "]")}
_LOGIC |= {"=": "==", "&": "and", "|": "or", "!": "not"}
_COMPARISONS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_EXAMPLE = 'Write a condition like year >= 2008 and species != "Gentoo".'


@contextmanager
def _hinting(text: object, data: pd.DataFrame) -> Iterator[None]:
    columns.require_table(data)
    try:
        yield
    except InputError as error:
        hint = backtick_hint(text, columns.column_names(data)) if isinstance(text, str) else ""
        raise InputError(f"{error}{hint}") from None


def _is_condition(tokens: list[Token]) -> bool:
    return any(
        (token.kind in ("sign", "word") and token.value in _LOGIC and token.value not in ",[]")
        or (token.value == "missing" and is_call(tokens, position))
        for position, token in enumerate(tokens)
    )


def _truth(data: pd.DataFrame, tokens: list[Token]) -> Any:
    expression = parse_expression(tokens, _LOGIC, ("missing",))
    return _Condition(expression, data)(expression.tree)


def add_column(data: pd.DataFrame, name: str, expression: str) -> pd.DataFrame:
    """Add a column that is computed from the others.

    Parameters
    ----------
    data : DataFrame
        The table. It is not changed.
    name : str
        The new column's name.
    expression : str
        Arithmetic such as "weight / (height / 100)^2", with log, log2, log10, log1p, sqrt, exp and abs. A
        condition as in `filter_rows`, such as 'status == "Dead"', makes a yes/no column. An odd name goes in
        backticks.

    Returns
    -------
    DataFrame
        A copy with the new column last. Undefined values, such as log(0), are missing.

    Examples
    --------
    >>> import latentcore as lc
    >>> data = lc.add_column(lc.load_sample("penguins"), "mass_kg", "body_mass_g / 1000")
    >>> data["mass_kg"].head(2).tolist()
    [3.75, 3.8]
    """
    with _hinting(expression, data):
        tokens = tokenize(expression, "expression")
        is_condition = _is_condition(tokens)
        values = (
            _truth(data, tokens).to_numpy(float, na_value=np.nan)
            if is_condition
            else parse_expression(tokens).numbers(data)
        )
    if not isinstance(name, str) or not name.strip():
        raise InputError("The new column needs a name.")
    if name in columns.column_names(data):
        raise InputError(f"The table already has a column {quoted(name)}. Give the new one another name.")
    defined = np.isfinite(values)
    if len(values) and not defined.any():
        raise InputError(
            f"{quoted(expression)} is missing or undefined in every row. Check for log(0) or a zero divisor."
        )
    extended = data.copy(deep=False)
    extended[name] = np.where(defined, values, np.nan)
    if is_condition:
        extended[name] = extended[name].astype(bool if defined.all() else "boolean")
    return extended


class _Condition:
    """Evaluates to nullable booleans, so that a missing value is neither true nor false."""

    def __init__(self, expression: Expression, data: pd.DataFrame) -> None:
        self.expression, self.data = expression, data

    def _column(self, node: ast.expr) -> pd.Series | None:
        token = self.expression.token(node)
        return (
            columns.get_column(self.data, token.value) if token and token.kind in ("word", "name") else None
        )

    def _text(self, node: ast.expr) -> str | None:
        token = self.expression.token(node)
        return token.value if token and token.kind == "text" else None

    def _known(self, truth: Any, missing: Any) -> Any:
        return pd.arrays.BooleanArray(
            *(np.array(np.broadcast_to(a, len(self.data))) for a in (truth, missing))
        )

    def _against_text(self, column: pd.Series, compare: Callable[[Any, Any], Any], text: str) -> Any:
        if column.dtype.kind == "M":
            try:
                return self._known(compare(column, pd.Timestamp(text, tz=column.dt.tz)), column.isna())
            except ValueError:
                raise InputError(f'{quoted(text)} is not a date. Write it like "2024-12-31".') from None
        if compare not in (operator.eq, operator.ne):
            raise InputError(f"Text such as {quoted(text)} can only be compared with == or !=.")
        codes, levels = columns.as_levels(column)
        if text not in levels:
            raise InputError(
                f"{quoted(column.name)} is never {quoted(text)}. It has {listing(map(quoted, levels))}."
            )
        return self._known(compare(codes, levels.index(text)), codes < 0)

    def _compare(self, left: ast.expr, sign: ast.cmpop, right: ast.expr) -> Any:
        if isinstance(sign, ast.In | ast.NotIn):
            options = right.elts if isinstance(right, ast.Tuple | ast.List) and right.elts else [right]
            inside = reduce(operator.or_, (self._compare(left, ast.Eq(), option) for option in options))
            return inside if isinstance(sign, ast.In) else ~inside
        compare = _COMPARISONS[type(sign)]
        text = self._text(right)
        if text is not None or self._text(left) is not None:
            column = self._column(left)
            if column is None or text is None:
                raise InputError(f"Text can only follow a column's name. {_EXAMPLE}")
            return self._against_text(column, compare, text)
        column, word = self._column(left), self.expression.token(right)
        if (
            column is not None
            and word
            and word.kind == "word"
            and word.value.capitalize() in ("True", "False")
        ):
            return self._against_text(column, compare, level_label(word.value.capitalize() == "True"))
        if column is not None and word and word.kind == "number" and column.dtype.kind == "O":
            return self._against_text(column, compare, level_label(float(word.value)))
        for side, other in ((left, right), (right, left)):
            if (
                (dates := self._column(side)) is not None
                and dates.dtype.kind == "M"
                and not np.ndim(self.expression.evaluate(other, self.data))
            ):
                raise InputError(
                    f'{quoted(dates.name)} holds dates. Put the date in quotes, as in "2024-12-31".'
                )
        first, second = (self.expression.evaluate(side, self.data) for side in (left, right))
        return self._known(compare(first, second), np.isnan(first) | np.isnan(second))

    def __call__(self, node: ast.expr) -> Any:
        match node:
            case ast.BoolOp(joiner, parts):
                return reduce(
                    operator.and_ if isinstance(joiner, ast.And) else operator.or_, map(self, parts)
                )
            case ast.UnaryOp(ast.Not(), operand):
                return ~self(operand)
            case ast.Compare(left, signs, others):
                return reduce(operator.and_, map(self._compare, [left, *others], signs, others))
            case ast.Call(function, [argument], []) if (name := self.expression.token(function)) and (
                name.value == "missing" and (column := self._column(argument)) is not None
            ):
                return self._known(column.isna(), False)
        column = self._column(node)
        if column is None or column.dtype.kind != "b":
            raise InputError(f"{quoted(self.expression.label)} is not a yes-or-no condition. {_EXAMPLE}")
        return column.astype("boolean").array


def rows_where(data: pd.DataFrame, condition: str) -> Bools:
    """For each row, whether `condition` is true."""
    with _hinting(condition, data):
        return _truth(data, tokenize(condition, "condition")).to_numpy(dtype=bool, na_value=False)


def filter_rows(data: pd.DataFrame, condition: str) -> pd.DataFrame:
    """Keep the rows that meet a condition.

    Parameters
    ----------
    data : DataFrame
        The table. It is not changed.
    condition : str
        Comparisons with `== != < <= > >=` or `in (a, b)`, joined by `and`, `or` and `not`. Text and dates go
        in quotes. `missing(x)` is true for an empty cell, and any other comparison with one selects nothing.

    Returns
    -------
    DataFrame
        Those rows. A default index becomes `original_row`, counted from 1, so that results name rows as the
        file does.

    Examples
    --------
    >>> import latentcore as lc
    >>> len(lc.filter_rows(lc.load_sample("penguins"), 'year >= 2008 and species in ("Adelie", "Gentoo")'))
    192
    """
    kept = rows_where(data, condition)
    if not kept.any():
        raise InputError(f"No row meets {quoted(condition)}. Loosen the condition.")
    if data.index.name is None and data.index.equals(pd.RangeIndex(len(data))):
        data = data.set_axis(pd.RangeIndex(1, len(data) + 1, name=columns.ORIGINAL_ROW))
    return data[kept]
