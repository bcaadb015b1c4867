"""The tables among R's saved objects. They come from rdata's parse tree, so nothing else need be understood."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from rdata.parser import CharFlags, RObject, RObjectType, parse_data

from latentcore import prose
from latentcore.errors import InputError
from latentcore.tables.formats.containers import converting, reading
from latentcore.tables.formats.sheets import choose_sheet
from latentcore.tables.formats.typed import Typed, times_since, typed_table

_CLOCK = {"year": 1900, "mon": 1, "mday": 0, "hour": 0, "min": 0, "sec": 0}


@dataclass(frozen=True)
class _Node:
    """An R object. `encoding` is that of text which does not declare its own."""

    parsed: RObject
    encoding: str

    def _child(self, parsed: RObject) -> "_Node":
        return _Node(parsed.referenced_object or parsed, self.encoding)

    def _pairs(self, link: RObject | None) -> Iterator[tuple[str, "_Node"]]:
        while link is not None and link.info.type is RObjectType.LIST:
            name = self._text(self._child(link.tag).parsed.value) if link.tag else ""
            yield name or "", self._child(link.value[0])
            link = link.value[1]

    def _text(self, letters: RObject) -> str | None:
        if letters.value is None:
            return None
        flags = letters.info.gp
        try:
            return letters.value.decode(
                "utf-8" if flags & CharFlags.UTF8 else "cp1252" if flags & CharFlags.LATIN1 else self.encoding
            )
        except (UnicodeError, LookupError):
            return letters.value.decode("latin-1")

    def attribute(self, name: str) -> "_Node | None":
        return dict(self._pairs(self.parsed.attributes)).get(name)

    def listed(self, attribute: str) -> list[Any]:
        found = self.attribute(attribute)
        return found.values().tolist() if found else []

    def members(self) -> list[tuple[str, "_Node"]]:
        """Of a list or a workspace. Names may repeat."""
        if self.parsed.info.type is not RObjectType.VEC:
            return list(self._pairs(self.parsed))
        names = self.listed("names") or [""] * len(self.parsed.value)
        return [
            (name or "", self._child(member)) for name, member in zip(names, self.parsed.value, strict=True)
        ]

    def values(self) -> pd.Series:
        """Its elements, without regard to its class. Those of a list become text."""
        kind, value = self.parsed.info.type, self.parsed.value
        if kind is RObjectType.STR:
            return pd.Series([self._text(letters) for letters in value], dtype=object)
        if kind is RObjectType.VEC:
            return pd.Series(
                [", ".join(member.values().dropna().map(prose.level_label)) for _, member in self.members()]
            )
        if kind in (RObjectType.INT, RObjectType.LGL):
            masked = pd.arrays.IntegerArray if kind is RObjectType.INT else pd.arrays.BooleanArray
            return pd.Series(masked(np.ma.getdata(value), np.ma.getmaskarray(value)))
        return pd.Series([] if kind is RObjectType.NILVALUE else np.asarray(value))

    @property
    def is_frame(self) -> bool:
        return "data.frame" in self.listed("class")

    @property
    def is_table(self) -> bool:
        return self.is_frame or len(self.listed("dim")) == 2 or bool(self.listed("tsp"))

    def dimension_names(self, axis: int) -> list[Any]:
        both = self.attribute("dimnames")
        return both.members()[axis][1].values().tolist() if both else []


def _clock_times(node: _Node) -> pd.Series:
    parts = dict(node.members())
    year, month, day, hour, minute, second = (
        parts[name].values().to_numpy(float, na_value=np.nan) + start for name, start in _CLOCK.items()
    )
    days = pd.to_datetime(pd.DataFrame({"year": year, "month": month, "day": day}), errors="coerce")
    return days + pd.to_timedelta(3_600 * hour + 60 * minute + second, unit="s")


def _vector(node: _Node) -> pd.Series:
    classes = node.listed("class")
    if "POSIXlt" in classes:
        return _clock_times(node)
    values = node.values()
    if "factor" in classes:  # addNA makes a level of the missing value
        codes, levels = pd.factorize(pd.Series(node.listed("levels"), dtype="str"))
        places = np.append(-1, codes)[values.to_numpy(int, na_value=0)]
        return pd.Series(pd.Categorical.from_codes(places, levels, "ordered" in classes))
    if "integer64" in classes:  # whole numbers, in the bits of floats
        whole = values.to_numpy(np.float64).view(np.int64)
        return pd.Series(pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min))
    if "Date" in classes or "POSIXct" in classes:
        return times_since("1970-01-01", values, 86_400 if "Date" in classes else 1)
    is_missing = values.isin(node.listed("na_values"))
    if ends := node.listed("na_range"):
        is_missing |= values.between(*ends).fillna(False)
    return values.mask(is_missing)


def _columns(name: str, node: _Node) -> Iterator[tuple[str, pd.Series, _Node]]:
    """A matrix or a data frame gives several, also as a column of another."""
    if node.is_frame:
        for own, member in node.members():
            yield from _columns(f"{name}.{own}" if name else own, member)
        return
    with converting(f"its column {prose.quoted(name)}" if name else "its table"):
        values, shape = _vector(node), node.listed("dim")
        if len(shape) != 2 or (name and shape[1] == 1):
            yield name or "value", values, node
            return
        for j, heading in enumerate(node.dimension_names(1) or range(shape[1])):
            column = values.iloc[j * shape[0] : (j + 1) * shape[0]].reset_index(drop=True)
            yield f"{name}.{heading}" if name else str(heading), column, node


def _table(node: _Node) -> Typed:
    columns = list(_columns("", node))
    if series := node.listed("tsp"):
        columns.insert(0, ("time", pd.Series(series[0] + np.arange(len(columns[0][1])) / series[2]), node))
    data = pd.DataFrame(dict(enumerate(values for _, values, _ in columns))).set_axis(
        [name for name, *_ in columns], axis=1
    )
    rows = node.listed("row.names") if node.is_frame else node.dimension_names(0)
    typed = typed_table(
        data.set_axis(rows) if any(isinstance(row, str) and not row.isdecimal() for row in rows) else data
    )
    for name, (*_, source) in zip(typed.data.columns[::-1], reversed(columns), strict=False):
        if codes := source.attribute("labels") or source.attribute("value.labels"):
            typed.value_labels[name] = dict(zip(codes.values(), codes.listed("names"), strict=False))
        if label := source.listed("label"):
            typed.labels[name] = str(label[0])
        if "difftime" in source.listed("class"):
            typed.notes.append(
                f"In {prose.quoted(name)}, durations are in {prose.listing(source.listed('units'))}."
            )
    return typed


def read_r(content: bytes, sheet: str | int | None, encoding: str | None) -> Typed:
    """An .rds file's table, or one of those in an .RData file or a list."""
    with reading("R"):
        parsed = parse_data(content, extension=".rda" if content.startswith(b"RD") else ".rds")
    whole = _Node(parsed.object, encoding or parsed.extra.encoding or "utf-8")
    objects = [("", whole)] if whole.is_table else whole.members()
    names = prose.distinct_names(name or f"table {k + 1}" for k, (name, _) in enumerate(objects))
    tables = {name: node for name, (_, node) in zip(names, objects, strict=True) if node.is_table}
    if not tables:
        held = prose.listing(prose.quoted(name) for name, _ in objects if name) or "another kind of object"
        raise InputError(f"It holds no data frame, only {held}. In R, save the table with saveRDS.")
    sheets = sorted(tables, key=lambda name: not tables[name].is_frame)
    typed = _table(tables[chosen := choose_sheet(sheet or 0, sheets)])
    if not whole.is_table:
        typed.sheet, typed.sheets = chosen, sheets
    return typed
