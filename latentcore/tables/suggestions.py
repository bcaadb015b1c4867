"""Likely faults in a typed column, which are pointed out and only mended on request."""

import re

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.prose import level_label
from latentcore.tables.reading import Reading
from latentcore.tables.table import Suggestion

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


def _bare(level: str) -> str:
    return "".join(level.casefold().split())


def spelling_map(column: pd.Series) -> dict[str, str]:
    """Each level that differs from a commoner one only in case or spaces, mapped to that one."""
    usual: dict[str, str] = {}
    levels = column.value_counts(sort=False).sort_values(ascending=False, kind="stable").index
    mapping = {level: usual.setdefault(_bare(level), level) for level in levels}
    return {level: target for level, target in mapping.items() if level != target}


def suggest(readings: dict[str, Reading]) -> list[Suggestion]:
    by_code: dict[str, dict[str, int]] = {}
    suggestions = []
    for name, reading in readings.items():
        if reading.values.dtype.kind in "if":
            for code, count in _missing_codes(np.asarray(reading.values)).items():
                by_code.setdefault(code, {})[name] = count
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
