"""`read_table`: a file's bytes to a typed table."""

import contextlib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
import pyarrow as pa

from latentcore import prose
from latentcore.errors import InputError, check_count, check_flag
from latentcore.prose import level_label
from latentcore.tables import containers, limits
from latentcore.tables.cells import LONG_COLUMN, TEXT
from latentcore.tables.delimited import split_text
from latentcore.tables.encoding import to_utf8
from latentcore.tables.layout import find_body
from latentcore.tables.plain import converted
from latentcore.tables.reading import MOST_LEVELS, Habits, Reading
from latentcore.tables.source import Source, file_content
from latentcore.tables.suggestions import spelling_map, suggest
from latentcore.tables.table import ColumnRules, Table, column_rules
from latentcore.tables.threads import each
from latentcore.tables.values import read_column

Codes = Iterable[str | float] | str | float
_ABOUT_A_COLUMN = re.compile(r"In ('.*?'), (.*)", re.DOTALL)


def _agreed(values: Iterable[Any]) -> Any:
    distinct = set(values) - {None}
    return distinct.pop() if len(distinct) == 1 else None


def _would_change(reading: Reading, habits: Habits) -> bool:
    """Whether the file's habits can alter a column that could go two ways, or its note."""
    if reading.type == "date":
        return habits.day_first is not None or habits.decimal == ","
    return habits.decimal == "," or (habits.decimal == "." and habits.is_european)


def _read_cells(
    columns: dict[str, pa.ChunkedArray],
    rules: dict[str, ColumnRules],
    converted_mark: str,
    detected: dict[str, Any],
) -> dict[str, Reading]:
    """Read each column alone, then read again those that could go two ways, as the others went."""
    is_european = detected.get("separator") == ";"

    def read_alone(name: str) -> Reading:
        if columns[name].type != TEXT:
            return converted(columns[name], converted_mark)
        return read_column(name, columns[name], rules[name], Habits(is_european=is_european))

    is_long = any(len(cells) > LONG_COLUMN for cells in columns.values())
    readings = dict(zip(columns, (each if is_long else map)(read_alone, list(columns)), strict=True))
    decimal = _agreed(reading.decimal for reading in readings.values())
    detected["decimal"] = _agreed(rule.decimal for rule in rules.values()) or decimal or "."
    habits = Habits(
        decimal,
        _agreed(reading.day_first for reading in readings.values()),
        is_european,
    )
    for name, reading in readings.items():
        if reading.is_two_way and _would_change(reading, habits):
            readings[name] = read_column(name, columns[name], rules[name], habits)
    return readings


def _typed_reading(name: str, column: pd.Series, rules: ColumnRules) -> Reading:
    kind = {"i": "number", "u": "number", "f": "number", "m": "number", "b": "yes/no", "M": "date"}.get(
        column.dtype.kind, "text"
    )
    if rules.type in (None, kind) and (kind == "number" or not (rules.missing or rules.tidy)):
        levels = column.dropna().unique() if isinstance(column.dtype, pd.StringDtype) else []
        return Reading(column.array, kind, levels=list(levels) if len(levels) <= MOST_LEVELS else [])
    cells = pa.chunked_array(
        [column.astype(object).map(level_label, na_action="ignore").fillna("").tolist()], TEXT
    )
    return read_column(name, cells, rules, Habits("."))


def _mend(reading: Reading, rules: ColumnRules) -> Reading:
    if not (rules.missing or rules.tidy):
        return reading
    values, levels = pd.Series(reading.values, copy=False), reading.levels
    if reading.type == "number":
        for code in rules.missing:
            with contextlib.suppress(ValueError):  # as numbers, so that -200 also matches -200,0
                values = values.mask(values == float(code.replace(",", ".")))
    elif rules.tidy and reading.type == "text":
        values, levels = values.replace(spelling_map(values)), []
    return replace(reading, values=values.array, levels=levels)


def _merged(notes: Iterable[str]) -> list[str]:
    """Notes that say the same of several columns, as one."""
    columns: dict[str, list[str]] = {}
    for note in notes:
        match = _ABOUT_A_COLUMN.fullmatch(note)
        columns.setdefault(match[2] if match else note, []).extend([match[1]] if match else [])
    return [f"In {prose.listing(names, 40)}, {told}" if names else told for told, names in columns.items()]


def _read(content: memoryview, options: dict[str, Any]) -> Table:
    limits.check_bytes(len(content))
    content, kind = containers.unpack(content)
    detected: dict[str, Any] = {"format": kind}
    notes: list[str] = []
    sheets: list[str] = []
    if kind in ("Parquet", "Stata"):
        typed = containers.read_typed(content, kind)
        rules = column_rules(list(typed.columns), options)
        readings = {name: _typed_reading(name, column, rules[name]) for name, column in typed.items()}
    else:
        layout = [options[key] for key in ("header_row", "footer_rows", "pad_short_rows")]
        if kind == "Excel":
            grid, detected["sheet"], sheets = containers.read_sheet(content, options["sheet"])
            body = find_body(grid, *layout)
            if len(sheets) > 1 and options["sheet"] is None:
                notes.append(
                    f"Read the sheet {prose.quoted(detected['sheet'])}, one of {len(sheets)}. For another, set sheet."
                )
        else:
            is_as_found = options["usual_missing"] and all(
                options[key] is None for key in ("types", "decimal", "header_row", "missing")
            )
            content, detected["encoding"], notes = to_utf8(content, options["encoding"])
            grid, detected["separator"], split_notes = split_text(content, options["separator"], is_as_found)
            notes += split_notes
            body = find_body(grid, *layout)
            # Rows that are no data must not decide a type, and a first row that is data must not be lost.
            if grid.has_converted and (body.was_trimmed or (grid.lacks_first_row and not body.header_row)):
                body = find_body(split_text(content, options["separator"], convert=False)[0], *layout)
        detected["header_row"] = body.header_row
        notes += body.notes
        rules = column_rules(list(body.columns), options)
        readings = _read_cells(body.columns, rules, grid.decimal, detected)
    readings = {name: _mend(reading, rules[name]) for name, reading in readings.items()}
    data = pd.DataFrame({name: reading.values for name, reading in readings.items()}, copy=False)
    suggestions = suggest(readings)
    stray = {name: reading.stray for name, reading in readings.items() if reading.stray is not None}
    return Table(
        data=data,
        notes=[
            *notes,
            *_merged(note for own in readings.values() for note in own.notes),
            *(own.note for own in suggestions),
        ],
        detected=detected,
        types={name: reading.type for name, reading in readings.items()},
        sheets=sheets,
        suggestions=suggestions,
        stray=pd.concat(stray, names=["column", "row"]).reset_index(name="text")
        if stray
        else pd.DataFrame(columns=["column", "row", "text"]),
    )


def read_table(
    path_or_bytes: Source,
    name: str | None = None,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    header_row: int | None = None,
    footer_rows: int | None = None,
    pad_short_rows: bool = False,
    decimal: str | Mapping[str | None, str] | None = None,
    day_first: bool | Mapping[str | None, bool] | None = None,
    missing: Codes | Mapping[str | None, Codes] | None = None,
    usual_missing: bool = True,
    types: str | Mapping[str | None, str] | None = None,
    tidy_levels: Sequence[str] = (),
) -> Table:
    """Read text, Excel, Parquet or Stata, gzipped or not, or pasted cells. What is left as None is detected.

    name: the file's name, for messages. The content alone decides the format.
    sheet: a name, or a position from 0. separator: a character, "whitespace", "aligned" or "none".
    header_row: the row of names, counted from 1, or 0 if there is none. footer_rows: rows to drop at the end.
    decimal, day_first, missing, types: one value for all columns, or a dict by column (None for the rest).
    missing: codes for a missing value, besides the usual marks. types: "number", "text", "date" or "yes/no".
    tidy_levels: columns in which to merge levels that differ only in case or spaces.
    """
    options = {
        "sheet": sheet,
        "encoding": encoding,
        "separator": separator,
        "header_row": None if header_row is None else check_count("header_row", header_row, 0),
        "footer_rows": None if footer_rows is None else check_count("footer_rows", footer_rows, 0),
        "pad_short_rows": check_flag("pad_short_rows", pad_short_rows),
        "decimal": decimal,
        "day_first": day_first,
        "missing": missing,
        "usual_missing": check_flag("usual_missing", usual_missing),
        "types": types,
        "tidy_levels": tidy_levels,
    }
    content, name = file_content(path_or_bytes, name)
    try:
        return _read(content, options)
    except InputError as error:
        raise InputError(
            f"Cannot read {name if name.startswith('the ') else prose.quoted(name)}. {error}"
        ) from None
