"""`read_table`: a file's bytes to a typed table."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
import pyarrow as pa

from latentcore import prose
from latentcore.errors import InputError, check_count, check_flag
from latentcore.tables import limits
from latentcore.tables.formats import containers, records
from latentcore.tables.formats.encoding import to_utf8
from latentcore.tables.formats.source import Source, file_content
from latentcore.tables.layout.body import find_body
from latentcore.tables.layout.grid import Grid
from latentcore.tables.layout.split import split_text
from latentcore.tables.table import Table, column_rules
from latentcore.tables.values.columns import agreed, mended, read_text_columns, read_typed_column
from latentcore.tables.values.labels import read_labelled
from latentcore.tables.values.reading import TEXT, Habits, Reading
from latentcore.tables.values.suggestions import suggest, sum_notes

Codes = Iterable[str | float] | str | float
Options = Mapping[str, Any]
_ABOUT_A_COLUMN = re.compile(r"In ('.*?'), (.*)", re.DOTALL)


@dataclass
class _Found:
    """What the steps have learnt so far."""

    detected: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    sheets: list[str] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)


def _read_grid(grid: Grid, options: Options, found: _Found) -> dict[str, Reading]:
    body = find_body(grid, options["header_row"], options["footer_rows"], options["pad_short_rows"])
    rules = column_rules(list(body.columns), options)
    readings = read_text_columns(
        body.columns, rules, Habits(is_european=found.detected.get("separator") == ";")
    )
    decimal = agreed(rule.decimal for rule in rules.values()) or agreed(
        read.decimal for read in readings.values()
    )
    found.detected |= {"header_row": body.header_row, "decimal": decimal or "."}
    found.notes += body.notes
    return readings


def _read_text(content: bytes, options: Options, found: _Found) -> dict[str, Reading]:
    text, found.detected["encoding"], found.notes = to_utf8(content, options["encoding"])
    kind = records.records_format(text) if options["separator"] is None else None
    if kind is None:
        grid, found.detected["separator"], notes = split_text(
            text, options["separator"], options["line_breaks"]
        )
        found.notes += notes
        return _read_grid(grid, options, found)
    cells, notes, as_text = records.read_json(text) if kind == "JSON" else records.read_arff(text)
    found.detected["format"] = kind
    found.notes += notes
    rules = column_rules(list(cells), options)
    rules |= {name: replace(rules[name], type=rules[name].type or "text") for name in as_text}
    columns = {name: pa.chunked_array([column], TEXT) for name, column in cells.items()}
    return read_text_columns(columns, rules, Habits("."))


def _read_typed(content: bytes, kind: str, options: Options, found: _Found) -> dict[str, Reading]:
    from latentcore.tables.formats import arrow, statistical  # most files are text, and need neither

    with containers.converting("its table"):
        if kind in statistical.LABELLED_FORMATS:
            typed = statistical.read_labelled_file(content, kind, options["encoding"])
        elif kind == "R":
            from latentcore.tables.formats.r_objects import read_r

            typed = read_r(content, options["sheet"], options["encoding"])
        else:
            typed = arrow.read_arrow(content, kind)
    found.notes, found.sheets, found.labels = typed.notes, typed.sheets, typed.labels
    if typed.sheet:
        found.detected["sheet"] = typed.sheet
    rules = column_rules(list(typed.data), options)
    return {
        name: read_labelled(name, column, typed.value_labels[name], rules[name])
        if name in typed.value_labels
        else read_typed_column(name, column, rules[name])
        for name, column in typed.data.items()
    }


def _merged(notes: Iterable[str]) -> list[str]:
    """Notes that say the same of several columns, as one."""
    columns: dict[str, list[str]] = {}
    for note in notes:
        match = _ABOUT_A_COLUMN.fullmatch(note)
        columns.setdefault(match[2] if match else note, []).extend([match[1]] if match else [])
    return [f"In {prose.listing(names, 40)}, {told}" if names else told for told, names in columns.items()]


def _read(content: bytes, options: Options) -> Table:
    limits.check_bytes(len(content))
    content, kind = containers.unpack(content)
    found = _Found({"format": kind})
    if kind == "text":
        readings = _read_text(content, options, found)
    elif kind == "Excel":
        from latentcore.tables.formats.sheets import read_sheet

        grid, found.detected["sheet"], found.sheets, found.notes = read_sheet(content, options["sheet"])
        readings = _read_grid(grid, options, found)
    elif kind == "HTML":
        from latentcore.tables.formats.web_page import read_web_page

        text, found.detected["encoding"], found.notes = to_utf8(content, options["encoding"])
        grid, found.detected["sheet"], found.sheets = read_web_page(text, options["sheet"])
        readings = _read_grid(grid, options, found)
    else:
        readings = _read_typed(content, kind, options, found)
    if len(found.sheets) > 1 and options["sheet"] is None:
        sheet = f"{'sheet' if kind == 'Excel' else 'table'} {prose.quoted(found.detected['sheet'])}"
        found.notes.insert(0, f"Read the {sheet}, one of {len(found.sheets)}. For another, set sheet.")
    rules = column_rules(list(readings), options)
    readings = {name: mended(reading, rules[name]) for name, reading in readings.items()}
    notes = [
        *found.notes,
        *(note for reading in readings.values() for note in reading.notes),
        *sum_notes(readings),
    ]
    suggestions = suggest(readings)
    stray = {name: reading.stray for name, reading in readings.items() if reading.stray is not None}
    return Table(
        data=pd.DataFrame({name: reading.values for name, reading in readings.items()}, copy=False),
        notes=[*_merged(notes), *(suggestion.note for suggestion in suggestions)],
        detected=found.detected,
        types={name: reading.type for name, reading in readings.items()},
        sheets=found.sheets,
        suggestions=suggestions,
        stray=pd.concat(stray, names=["column", "row"]).reset_index(name="text")
        if stray
        else pd.DataFrame(columns=["column", "row", "text"]),
        labels=found.labels,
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
    line_breaks: bool | None = None,
) -> Table:
    r"""Read a table from a file, compressed or not, or from pasted cells. What is left as None is detected.

    It reads text, Excel, OpenDocument, Stata, SPSS, SAS, R, Parquet, Feather, JSON, HTML and ARFF.

    Parameters
    ----------
    path_or_bytes : path, bytes or open file
        The file, or its content.
    name : str, optional
        The file's name, for messages. The content alone decides the format.
    sheet : str or int, optional
        A workbook's sheet, or one of an R file's or a web page's tables, by name or by position from 0.
    encoding : str, optional
        Of a text, SPSS, SAS or R file, such as "utf-8" or "cp1252".
    separator : str, optional
        One character, "whitespace", "aligned" for fixed columns, or "none" for a single column.
    header_row : int, optional
        The row of names, counted from 1, or 0 if there is none.
    footer_rows : int, optional
        The number of rows to drop at the end.
    pad_short_rows : bool, default False
        Fill lines that end early with missing values, in place of refusing the file.
    decimal : {".", ","} or dict, optional
        The decimal mark. This and the next two, and `types`, take one value for all columns, or a dict by
        column in which the key None stands for the rest.
    day_first : bool or dict, optional
        Whether 01/02/2024 is in February.
    missing : str, number, list or dict, optional
        Codes for a missing value, such as -999, besides the usual marks.
    usual_missing : bool, default True
        Whether marks such as "?", "." and "N/A" are missing values.
    types : {"number", "text", "date", "yes/no"} or dict, optional
        The type to read a column as.
    tidy_levels : list of str
        Columns in which to merge levels that differ only in case or spaces.
    line_breaks : bool, optional
        Whether a quoted cell may span lines. By default it may, unless those lines look like rows.

    Returns
    -------
    Table
        With the DataFrame as `data`, and `notes` on each choice that could have gone another way.

    Examples
    --------
    >>> import latentcore as lc
    >>> table = lc.read_table(b"age;income\n31;1.250,50\n-999;980\n", missing={"age": [-999]})
    >>> table.data.to_dict("list")
    {'age': [31.0, nan], 'income': [1250.5, 980.0]}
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
        "line_breaks": None if line_breaks is None else check_flag("line_breaks", line_breaks),
    }
    content, name = file_content(path_or_bytes, name)
    try:
        return _read(content, options)
    except InputError as error:
        cause = str(error)
    except MemoryError:
        cause = "It does not fit in this machine's memory. Keep only the part you need."
    raise InputError(f"Cannot read {name if name.startswith('the ') else prose.quoted(name)}. {cause}")
