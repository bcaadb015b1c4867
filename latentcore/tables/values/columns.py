"""Read every column of a table: text cells by a cast or their spellings, typed ones as they come."""

import contextlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import pyarrow as pa

from latentcore.prose import level_label
from latentcore.tables.table import ColumnRules
from latentcore.tables.values.casts import cast_column
from latentcore.tables.values.reading import MOST_LEVELS, TEXT, Habits, Reading
from latentcore.tables.values.spellings import Spellings
from latentcore.tables.values.suggestions import spelling_map

_TYPE_OF_KIND = {"i": "number", "u": "number", "f": "number", "m": "number", "b": "yes/no", "M": "date"}
_LEAST_CELLS_FOR_THREADS = 200_000


def agreed(values: Iterable[Any]) -> Any:
    """The one value besides None, if there is just one."""
    distinct = set(values) - {None}
    return distinct.pop() if len(distinct) == 1 else None


def _read_cells(name: str, cells: pa.ChunkedArray, rules: ColumnRules, habits: Habits) -> Reading:
    return cast_column(cells, rules) or Spellings(name, cells, rules, habits).read()


def _for_each_column(read: Callable[[str], Reading], columns: Mapping[str, pa.ChunkedArray]) -> list[Reading]:
    if sum(map(len, columns.values())) < _LEAST_CELLS_FOR_THREADS:
        return [read(name) for name in columns]
    # Importing these takes longer than reading a small table does.
    import joblib

    from latentcore.parallel import run_tasks

    with joblib.parallel_config(backend="threading"):  # never on a cluster
        return run_tasks(read, list(columns))


def read_text_columns(
    columns: Mapping[str, pa.ChunkedArray], rules: Mapping[str, ColumnRules], assumed: Habits
) -> dict[str, Reading]:
    """Read each column alone, then read again those that could go two ways, as the others went."""
    alone = _for_each_column(lambda name: _read_cells(name, columns[name], rules[name], assumed), columns)
    readings = dict(zip(columns, alone, strict=True))
    habits = Habits(
        agreed(reading.decimal for reading in readings.values() if not reading.is_two_way)
        or agreed(reading.decimal for reading in readings.values()),
        agreed(reading.day_first for reading in readings.values()),
        assumed.is_european,
    )
    for name, reading in readings.items():
        if reading.is_two_way and habits != assumed:
            readings[name] = _read_cells(name, columns[name], rules[name], habits)
    return readings


def read_typed_column(name: str, column: pd.Series, rules: ColumnRules) -> Reading:
    """A column that came with its type is only read from its spellings if the rules ask for a change."""
    kind = _TYPE_OF_KIND.get(column.dtype.kind, "text")
    if rules.type in (None, kind) and isinstance(column.dtype, pd.CategoricalDtype) and not rules.tidy:
        unwanted = [level for level in column.cat.categories if level_label(level) in rules.missing]
        return Reading(column.array.remove_categories(unwanted), kind)
    if rules.type in (None, kind) and (kind == "number" or not (rules.missing or rules.tidy)):
        levels = column.dropna().unique() if isinstance(column.dtype, pd.StringDtype) else []
        return Reading(column.array, kind, levels=list(levels) if len(levels) <= MOST_LEVELS else [])
    cells = column.astype(object).map(level_label, na_action="ignore").fillna("").tolist()
    return _read_cells(name, pa.chunked_array([cells], TEXT), rules, Habits("."))


def mended(reading: Reading, rules: ColumnRules) -> Reading:
    """The reading with the user's missing codes taken out of its numbers, or with its levels tidied."""
    values = pd.Series(reading.values, copy=False)
    if rules.missing and reading.type == "number":
        for code in rules.missing:
            with contextlib.suppress(ValueError):  # as numbers, so that -200 also matches -200,0
                values = values.mask(values == float(code.replace(",", ".")))
        return replace(reading, values=values.array)
    if rules.tidy and reading.type == "text":
        return replace(reading, values=values.replace(spelling_map(values)).array, levels=[])
    return reading
