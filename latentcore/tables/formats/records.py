"""Text that names its own columns: JSON records, JSON Lines and ARFF."""

import csv
import json
import re
from collections.abc import Iterator
from typing import Any

from latentcore import prose
from latentcore.errors import InputError
from latentcore.tables import limits

# Each column's cells, notes, and the columns that the file declares to be categories or text.
Records = tuple[dict[str, list[str]], list[str], list[str]]
_JSON = re.compile(rb'\s*(\[\s*(\{\s*["}]|\[|\]\s*$)|\{\s*"(?:[^"\\]|\\.)*"\s*:)')
_ARFF = re.compile(rb"(?i)(?:\s++|%.*+)*+@relation\s")
_ATTRIBUTE = re.compile(r"""(?i)@attribute\s+('(?:[^'\\]|\\.)*'|"[^"]*"|[^\s{]+)\s*(.*)""")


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
    decoder, blanks = json.JSONDecoder(parse_float=str, parse_int=str, strict=False), re.compile(r"\s*|$")
    place = len(text) - len(text.lstrip())
    while place < len(text):
        value, place = decoder.raw_decode(text, place)
        yield value
        place = blanks.match(text, place).end()  # type: ignore[union-attr]


def _is_list_of(value: Any, kind: type) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, kind) for item in value)


def _records(whole: Any, notes: list[str]) -> Any:
    """From the other shapes in which programs write a table: rows under a header, columns, or records in a field."""
    if isinstance(whole, dict) and _is_list_of(whole.get("data"), list) and "columns" in whole:
        whole = [whole["columns"], *whole["data"]]
    if _is_list_of(whole, list):
        return [dict(zip(prose.distinct_names(whole[0]), row, strict=True)) for row in whole[1:]]
    if not isinstance(whole, dict):
        return whole
    if holders := [key for key, value in whole.items() if _is_list_of(value, dict)]:
        key = max(holders, key=lambda key: len(whole[key]))
        notes.append(f"Read the records under {prose.quoted(key)}, and nothing around them.")
        return whole[key]
    if _is_list_of(list(whole.values()), list):
        return [dict(zip(whole, row, strict=True)) for row in zip(*whole.values(), strict=True)]
    if not _is_list_of(list(whole.values()), dict):
        return [whole]
    if all(map(str.isdecimal, whole)):
        return list(whole.values())
    rows = dict.fromkeys(row for column in whole.values() for row in column)
    return [{name: column.get(row) for name, column in whole.items()} for row in rows]


def read_json(text: bytes) -> Records:
    notes: list[str] = []
    try:
        values = list(_values(text.decode()))
        records = _records(values[0], notes) if len(values) == 1 else values
        rows = [dict(_fields(record)) for record in records] if _is_list_of(records, dict) else []
    except json.JSONDecodeError as error:
        raise InputError(f"Line {error.lineno:,} is not valid JSON ({error.msg}). Mend it there.") from None
    except (ValueError, TypeError, RecursionError):
        rows = []
    names = list(dict.fromkeys(name for row in rows for name in row))
    if not names:
        raise InputError('It is JSON, but no table. Give a list of records: [{"x": 1, "y": 2}, ...].')
    limits.check_shape(len(rows), len(names))
    final = prose.distinct_names(name.strip() or f"column_{j + 1}" for j, name in enumerate(names))
    return {new: [row.get(old, "") for row in rows] for old, new in zip(names, final, strict=True)}, notes, []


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
