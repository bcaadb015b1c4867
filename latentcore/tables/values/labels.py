"""Value labels, as Stata and SPSS put them on a column's codes."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from latentcore import prose
from latentcore.prose import level_label
from latentcore.tables.table import ColumnRules, Suggestion
from latentcore.tables.values.columns import read_typed_column
from latentcore.tables.values.reading import Reading

_NO_ANSWER = re.compile(
    r"(?i)refus|declin|do(es)?\s?n.?t know|unknown|no (answer|response)|missing|skip|inapplicable|prefer not"
    r"|not (applicable|answered|asked|ascertained|stated|known|in universe|available)|^(dk|na|n/a|iap|niu|rf)\b"
    r"|keine angabe|wei(ß|ss) nicht|verweigert|ne sait pas|no sabe|no contesta"
)


def _missing_suggestion(name: str, codes: pd.Series, labels: Mapping[Any, str]) -> list[Suggestion]:
    no_answers = {code: label for code, label in labels.items() if _NO_ANSWER.search(label)}
    if not no_answers:
        return []
    listed = prose.listing(
        f"{level_label(code)} = {prose.quoted(label)} ({prose.count(codes.eq(code).sum(), 'time')})"
        for code, label in no_answers.items()
    )
    note = (
        f"In {prose.quoted(name)}, {listed} may mean missing. It was kept; to change that, add it to missing."
    )
    return [Suggestion(note, "Treat as missing", {"missing": {name: list(map(level_label, no_answers))}})]


def read_labelled(name: str, codes: pd.Series, labels: Mapping[Any, str], rules: ColumnRules) -> Reading:
    """A category in the order of its codes if each of them has a label, and otherwise the codes."""
    unwanted = [code for code, label in labels.items() if {level_label(code), label} & set(rules.missing)]
    codes = codes.mask(codes.isin(unwanted)) if unwanted else codes
    present = [code for code in sorted(codes.dropna().unique()) if level_label(code) not in rules.missing]
    used = {code: labels[code] for code in present if labels.get(code)}
    is_category = rules.type in ("text", "yes/no") or (not rules.type and len(used) == len(present) > 0)
    notes = []
    if is_category:
        names = pd.Series([used.get(code, level_label(code)) for code in present], dtype="str")
        if (is_shared := names.duplicated(keep=False)).any():
            notes.append(
                f"In {prose.quoted(name)}, codes that share a label were kept apart, as 'label (code)'."
            )
            names = names.mask(is_shared, names + [f" ({level_label(code)})" for code in present])
        places = pd.Index(present).get_indexer(codes)
        column = pd.Series(pd.Categorical.from_codes(places, prose.distinct_names(names), ordered=True))
    else:
        column = codes
        if used and not rules.type:
            notes.append(
                f"In {prose.quoted(name)}, only some values have labels, so the codes were kept. "
                "For the labels, set the type to text."
            )
    reading = read_typed_column(name, column, rules)
    return replace(reading, notes=reading.notes + notes, suggestions=_missing_suggestion(name, codes, used))
