"""Text that names its own columns: JSON records, JSON Lines and ARFF."""

import csv
import itertools
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from latentcore import prose
from latentcore.errors import InputError
from latentcore.tables import limits
from latentcore.tables.access import ROW_NAMES

# Each column's cells, notes, and the columns that the file declares to be categories or text.
Records = tuple[dict[str, list[str]], list[str], list[str]]
Record = dict[str, Any]
_MOST_PARTS = 5
_DESCRIBES = re.compile(r"(?i)(col(umn)?s?|fields?|headers?)(_?names)?|names|schema|meta(data)?|variables")
_JSON = re.compile(rb'\s*(\[\s*(\{\s*["}]|\[|\]\s*$)|\{\s*"(?:[^"\\]|\\.)*"\s*:)')
_ARFF = re.compile(rb"(?i)(?:\s++|%.*+)*+@relation\s")
_ATTRIBUTE = re.compile(r"""(?i)@attribute\s+('(?:[^'\\]|\\.)*'|"[^"]*"|[^\s{]+)\s*(.*)""")


class _Number(str):
    """As it was written."""


def records_format(text: bytes) -> str | None:
    return "JSON" if _JSON.match(text) else "ARFF" if _ARFF.match(text) else None


def _fields(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Nested objects become columns such as address.town, and lists stay text."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{key}.")
        elif isinstance(value, list):
            yield (
                prefix + key,
                ", ".join(item if isinstance(item, str) else json.dumps(item) for item in value),
            )
        else:
            yield prefix + key, "" if value is None else str(value)


def _values(text: str) -> Iterator[Any]:
    decoder = json.JSONDecoder(parse_float=_Number, parse_int=_Number, strict=False)
    blanks = re.compile(r"\s*|$")
    place = len(text) - len(text.lstrip())
    while place < len(text):
        value, place = decoder.raw_decode(text, place)
        yield value
        place = blanks.match(text, place).end()  # type: ignore[union-attr]


def _is_list_of(value: Any, kind: type) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, kind) for item in value)


def _name_of(column: Any) -> Any:
    """A column may be given by its name, or by an object that has it."""
    if isinstance(column, dict):
        return next((column[key] for key in ("name", "label", "title", "id", "text") if key in column), None)
    return column


def _under(names: list[Any], rows: list[list[Any]]) -> list[Record]:
    distinct = prose.distinct_names(names)
    return [dict(zip(distinct, row, strict=True)) for row in rows]


def _tables_in(node: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], list[Record]]]:
    """Every table at any depth, with the keys that lead to it: records, rows beside their names, or columns."""
    if _is_list_of(node, dict):
        yield path, node
    elif _is_list_of(node, list) and not path:
        yield path, _under(node[0], node[1:])
    elif isinstance(node, list):  # such as a note on paging, and then the records
        for k, item in enumerate(node[:_MOST_PARTS]):
            yield from _tables_in(item, (*path, str(k + 1)))
    elif isinstance(node, dict):
        lists = {key: value for key, value in node.items() if isinstance(value, list)}
        for key, rows in ((key, rows) for key, rows in lists.items() if _is_list_of(rows, list)):
            for names in (
                list(map(_name_of, lists[other])) for other in lists if _DESCRIBES.fullmatch(other)
            ):
                if _is_list_of(names, str) and {len(row) for row in rows} == {len(names)}:
                    yield (*path, key), _under(names, rows)
        are_columns = len(lists) == len(node) and len(set(map(len, lists.values()))) == 1
        if are_columns and not any(
            isinstance(cell, dict | list) for cells in lists.values() for cell in cells[:1]
        ):
            yield path, _under(list(lists), list(map(list, zip(*lists.values(), strict=True))))
        for key, value in node.items():
            yield from _tables_in(value, (*path, key))


def _n_mixed(lines: Iterable[Iterable[Any]]) -> int:
    return sum(len({type(cell) for cell in line if cell is not None}) > 1 for line in lines)


def _keyed(whole: dict[str, Record], notes: list[str]) -> list[Record]:
    """An object of objects, which are rows or columns. A column holds one type, which shows the way round."""
    inner = list(dict.fromkeys(key for line in whole.values() for key in line))
    limits.check_shape(max(len(whole), len(inner)), min(len(whole), len(inner)))
    turned = {key: {name: line.get(key) for name, line in whole.items()} for key in inner}
    as_rows, as_columns = (_n_mixed(line.values() for line in lines.values()) for lines in (turned, whole))
    is_numbered, are_cells_numbered = all(map(str.isdecimal, whole)), all(map(str.isdecimal, inner))
    rows = whole if (as_rows, not is_numbered) < (as_columns, True) else turned
    if as_rows == as_columns and is_numbered == are_cells_numbered:
        notes.append(
            f"Each outer key, such as {prose.quoted(next(iter(whole)))}, "
            f"was taken for a {'row' if rows is whole else 'column'}. "
            "To be sure of the layout, save a list of records."
        )
    if set(rows) <= set(map(str, range(len(rows) + 1))):  # the keys only count the rows
        return list(rows.values())
    return [{f"{ROW_NAMES}{'_' * (ROW_NAMES in row)}": key, **row} for key, row in rows.items()]


def _holds_like_objects(whole: Any) -> bool:
    """Whether it is an object of several objects with the same keys. A list inside one of those is a cell."""
    members = list(whole.values()) if isinstance(whole, dict) else []
    return len(members) > 1 and _is_list_of(members, dict) and len(set(map(tuple, members))) == 1


def _records(whole: Any, notes: list[str]) -> list[Record]:
    """The largest table in one JSON value. A list that describes its columns comes last."""
    tables = [(path, rows) for path, rows in _tables_in(whole) if rows]
    if tables:
        path, rows = max(
            tables, key=lambda table: (not any(map(_DESCRIBES.fullmatch, table[0])), len(table[1]))
        )
        if len(path) < 2 or not _holds_like_objects(whole):
            if path:
                notes.append(
                    f"Read the records under {prose.quoted('.'.join(path))}, and nothing around them."
                )
            return rows
    if not isinstance(whole, dict):
        return []
    return _keyed(whole, notes) if _is_list_of(list(whole.values()), dict) else [whole]


def _columns(records: Iterable[Any], n_expected: int) -> dict[str, list[str]]:
    """A record at a time, so that a table past the limits is refused before it is built."""
    columns: dict[str, list[str]] = {}
    n_rows = 0
    for n_rows, record in enumerate(records, start=1):
        for name, cell in _fields(record):
            if name not in columns:
                limits.check_shape(max(n_expected, n_rows), len(columns) + 1)
            cells = columns.setdefault(name, [])
            cells[n_rows - 1 :] = [""] * (n_rows - 1 - len(cells)) + [cell]
    limits.check_shape(n_rows, len(columns))
    return {name: cells + [""] * (n_rows - len(cells)) for name, cells in columns.items()}


def read_json(text: bytes) -> Records:
    notes: list[str] = []
    n_lines = text.count(b"\n{") + 1 if text.startswith(b"{") else 0
    limits.check_shape(n_lines, 1)
    try:
        values = _values(text.decode())
        first = list(itertools.islice(values, 2))
        if len(first) == 1:
            columns = _columns(records := _records(first[0], notes), len(records))
        else:
            columns = _columns(itertools.chain(first, values), n_lines)
    except json.JSONDecodeError as error:
        raise InputError(f"Line {error.lineno:,} is not valid JSON ({error.msg}). Mend it there.") from None
    except InputError:
        raise
    except (ValueError, TypeError, AttributeError, RecursionError):
        columns = {}
    if not columns:
        raise InputError('It is JSON, but no table. Give a list of records: [{"x": 1, "y": 2}, ...].')
    names = prose.distinct_names(name.strip() or f"column_{j + 1}" for j, name in enumerate(columns))
    return dict(zip(names, columns.values(), strict=True)), notes, []


def _arff_cells(line: str) -> list[str]:
    quote = '"' if re.search(r'(^|,)\s*"', line) else "'"
    delimiter = "," if "," in line else "\t"
    cells = csv.reader([line], delimiter=delimiter, quotechar=quote, escapechar="\\", skipinitialspace=True)
    return ["" if cell.strip() == "?" else cell for cell in next(cells)]


def read_arff(text: bytes) -> Records:
    lines = ((number, line.strip()) for number, line in enumerate(text.decode().split("\n"), start=1))
    lines = ((number, line) for number, line in lines if line and not line.startswith("%"))
    names, kinds, rows = [], [], []
    for _, line in lines:
        if line.lower().startswith("@data"):
            break
        if found := _ATTRIBUTE.match(line):
            names.append(found[1].strip("'\""))
            kinds.append(found[2].lower())
    for number, line in lines:
        if line.startswith("{"):
            raise InputError(f"Line {number:,} is in ARFF's sparse form. Save the table dense, or as CSV.")
        rows.append(_arff_cells(line))
        if len(rows[-1]) != len(names):
            raise InputError(
                f"Line {number:,} has {len(rows[-1]):,} fields, but {len(names):,} are declared."
            )
    if not rows:
        raise InputError("It is empty: it has no rows under @data.")
    limits.check_shape(len(rows), len(names))
    names = prose.distinct_names(names)
    as_text = [name for name, kind in zip(names, kinds, strict=True) if kind.startswith(("{", "string"))]
    return dict(zip(names, map(list, zip(*rows, strict=True)), strict=True)), [], as_text
