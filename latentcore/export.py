"""What a user takes away from a result: CSV files, and the Python that reproduces it."""

import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from latentcore.columns import flat_table
from latentcore.methods import method_of
from latentcore.prose import distinct_names
from latentcore.result import Result

_FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_LINE_LENGTH = 88


def _inert(cell: object) -> object:
    """Mark with an apostrophe the text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and _FORMULA_START.match(cell) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def to_csv(table: pd.DataFrame) -> bytes:
    """UTF-8 CSV that is safe to open in a spreadsheet, which needs the byte-order mark to decode it."""
    flat = flat_table(table)
    for position, dtype in enumerate(flat.dtypes):
        if dtype.kind not in "biufcmM":
            flat.isetitem(position, flat.iloc[:, position].astype(object).map(_inert))
    flat.columns = pd.Index([_inert(name) for name in flat.columns])
    return flat.to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")


def with_row_columns(data: pd.DataFrame, result: Result) -> pd.DataFrame:
    """`data` and the result's per-row columns. A new column never replaces one of the user's."""
    added = result.row_columns()
    if added is None:
        return data
    names = distinct_names([*data.columns, *added.columns])
    combined = pd.concat([data.reset_index(drop=True), added.reset_index(drop=True)], axis=1)
    return combined.set_axis(names, axis=1).set_axis(data.index)


def call_code(target: str, function: str, *positional: str, **keywords: Any) -> str:
    """Write `target = function(...)` as source. Positional arguments are source; keywords are values."""
    arguments = [*positional, *(f"{name}={value!r}" for name, value in keywords.items())]
    one_line = f"{target} = {function}({', '.join(arguments)})"
    if len(one_line) <= _LINE_LENGTH:
        return one_line
    return "\n".join([f"{target} = {function}(", *(f"    {argument}," for argument in arguments), ")"])


def settings_code(target: str, owner: str, function: Callable[..., Any], settings: Mapping[str, Any]) -> str:
    """The call of a function or method of `owner` with `settings`, less those that are its defaults."""
    positional, keywords = [], {}
    for name, parameter in inspect.signature(function).parameters.items():
        if name == "data":
            positional.append("data")
        elif parameter.kind is not parameter.KEYWORD_ONLY and "data" not in positional:
            positional.append(repr(settings[name]))
        elif name in settings and settings[name] != parameter.default:
            keywords[name] = settings[name]
    return call_code(target, f"{owner}.{function.__name__}", *positional, **keywords)


def _result_code(target: str, result: Result) -> str:
    if result.parent is None:
        method = method_of(result.function)
        assert method is not None
        return settings_code(target, "lc", method.function(result.function), result.settings)
    call = settings_code(target, "fit", getattr(result.parent, result.function), result.settings)
    return f"{_result_code('fit', result.parent)}\n{call}"


def python_snippet(result: Result, data_code: str) -> str:
    """A script that reproduces `result`. `data_code` is source that defines `data`."""
    return f"import latentcore as lc\n\n{data_code}\n{_result_code('result', result)}\nprint(result)\n"
