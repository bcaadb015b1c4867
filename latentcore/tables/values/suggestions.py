"""Likely faults in a typed column, which are pointed out and only mended on request."""

import re

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.prose import level_label
from latentcore.tables.table import Suggestion
from latentcore.tables.values.dates import from_serials
from latentcore.tables.values.reading import Reading

_DATE_NAME = re.compile(
    r"(?i:date|datum|fecha|timestamp)|(?i:(?<![a-z])(day|dob|born|time|month|when|start|end)(?![a-z]))"
)
_YEAR_1930, _YEAR_1970, _YEAR_2050 = 10_959, 25_569, 55_153
_SUM_LABEL = re.compile(r"(?i)(sub-? ?|grand )?totals?")
_FIRST_ROWS = 10_000
_CODE = re.compile(r"-?9{2,}(\.9+)?|-?9{2,}[78]|-?(7{3,}|8{3,})|-(1|9|77|88|[1-9]00+)")


def _stands_apart(extreme: float, values: np.ndarray) -> bool:
    """Whether it lies far from the other values, or on the wrong side of 0."""
    others = values[np.isfinite(values) & (np.abs(values) != abs(extreme))].astype(float)
    n_distinct = len(np.unique(others[:_FIRST_ROWS]))
    if n_distinct < 2:
        return False
    is_lone_negative = extreme < 0 <= others.min() and (extreme < -1 or n_distinct > 12)
    return is_lone_negative or (abs(extreme) > 1 and np.abs(others - extreme).min() > 0.5 * np.ptp(others))


def _missing_codes(values: np.ndarray) -> dict[str, int]:
    """Extremes that are spelt like a missing code and stand apart. The first rows rule out most, cheaply."""
    first = values[:_FIRST_ROWS]
    return {
        label: int(np.count_nonzero(values == extreme))
        for extreme in (np.fmin.reduce(values), np.fmax.reduce(values))
        if _CODE.fullmatch(label := level_label(extreme.item()))
        and (len(np.unique(first)) < 5 or _stands_apart(extreme, first))
        and _stands_apart(extreme, values)
    }


def _may_be_serials(name: str, values: np.ndarray) -> bool:
    """Numbers under a date's name, in the range of a spreadsheet's day counts."""
    if not _DATE_NAME.search(name):
        return False
    return bool(np.fmin.reduce(values) >= _YEAR_1930 and _YEAR_1970 <= np.fmax.reduce(values) <= _YEAR_2050)


def sum_notes(readings: dict[str, Reading]) -> list[str]:
    """Notes on rows that look like totals. They cannot be told from cases for sure, so they are kept."""
    return [
        f"In {prose.quoted(name)}, rows labelled {prose.quoted(level)} may be sums of other rows. They were "
        "kept; to drop them, filter the rows."
        for name, reading in readings.items()
        for level in filter(_SUM_LABEL.fullmatch, reading.levels)
    ]


def _bare(level: str) -> str:
    return "".join(level.casefold().split())


def spelling_map(column: pd.Series) -> dict[str, str]:
    """Each level that differs from a commoner one only in case or spaces, mapped to that one."""
    usual: dict[str, str] = {}
    levels = column.value_counts(sort=False).sort_values(ascending=False, kind="stable").index
    mapping = {level: usual.setdefault(_bare(level), level) for level in levels}
    return {level: target for level, target in mapping.items() if level != target}


def suggest(readings: dict[str, Reading]) -> list[Suggestion]:
    """The likely faults in the columns, each with the overrides that would mend it."""
    by_code: dict[str, dict[str, int]] = {}
    suggestions = [suggestion for reading in readings.values() for suggestion in reading.suggestions]
    for name, reading in readings.items():
        if reading.values.dtype.kind in "if":
            values = np.asarray(reading.values)
            offered = [code for known in reading.suggestions for code in known.overrides["missing"][name]]
            for code, count in _missing_codes(values).items():
                if code not in offered:
                    by_code.setdefault(code, {})[name] = count
            if _may_be_serials(name, values):
                first = np.fmin.reduce(values, keepdims=True)
                note = (
                    f"{prose.quoted(name)} may hold dates as Excel counts them, where {level_label(first[0])} "
                    f"is {from_serials(first)[0].astype('M8[D]')}. To read them so, set its type to date."
                )
                suggestions.append(Suggestion(note, "Read as dates", {"types": {name: "date"}}))
        elif len(set(map(_bare, reading.levels))) < len(reading.levels):
            mapping = spelling_map(pd.Series(reading.values))
            pairs = prose.listing(
                (f"{prose.quoted(level)} beside {prose.quoted(usual)}" for level, usual in mapping.items()), 3
            )
            note = (
                f"In {prose.quoted(name)}, some levels differ only in case or spaces: {pairs}. To merge "
                "them, use tidy_levels."
            )
            suggestions.append(Suggestion(note, "Merge these levels", {"tidy_levels": [name]}))
    for code, counts in by_code.items():
        places = prose.listing(
            (f"{prose.quoted(name)} ({prose.count(count, 'time')})" for name, count in counts.items()), 15
        )
        note = (
            f"{code} looks like a code for a missing value in {places}. It was kept; to change that, "
            "add it to missing."
        )
        suggestions.append(
            Suggestion(note, f"Treat {code} as missing", {"missing": {name: [code] for name in counts}})
        )
    return suggestions
