"""A two-level column as yes and no."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from latentcore.arrays import Floats, Ints, tally
from latentcore.columns.values import as_levels, is_quantity
from latentcore.tables.values import marks

# Words for a result, each with the words for its opposite.
_OPPOSITES = (
    (marks.YES, marks.NO),
    ({"admitted", "admit", "accepted", "approved"}, {"rejected", "reject", "denied", "declined", "refused"}),
    ({"success", "pass", "passed"}, {"failure", "fail", "failed"}),
    ({"survived"}, {"died", "perished"}),
    ({"won", "win"}, {"lost", "loss"}),
    (
        {
            "ja",
            "j",
            "oui",
            "si",
            "sí",
            "sì",
            "sim",
            "tak",
            "ano",
            "da",
            "да",
            "kyllä",
            "igen",
            "evet",
            "是",
            "はい",
        },
        {"nein", "nee", "nej", "nei", "n", "non", "no", "não", "nao", "nie", "ne", "nu", "нет", "ei", "nem"}
        | {"hayır", "否", "いいえ"},
    ),
    ({"wahr", "vrai", "verdadero", "vero", "waar"}, {"falsch", "faux", "falso", "onwaar"}),
    ({"case", "cases"}, {"control", "controls"}),
    ({"present", "positive", "pos"}, {"absent", "negative", "neg"}),
)
# A code before the word, as in 0_no or "2. Yes".
_CODED = re.compile(r"\W*(\d+)[\W_]+(\D.*)")
_DENIAL = re.compile(r"(no|not|non|none|never|without|did not|didn't|kein|keine|nicht)([\W_].*)?")


@dataclass(frozen=True)
class YesNo:
    """The two levels. `is_worded` if their words say which is the yes, as admitted and rejected do."""

    no: str
    yes: str
    is_worded: bool = False


def worded_yes(labels: list[str]) -> int | None:
    """Which of two labels is the yes, if their words tell."""
    coded = [_CODED.fullmatch(label) for label in labels]
    words = [
        (match[2] if match else label).strip().lower() for match, label in zip(coded, labels, strict=True)
    ]
    for position in (0, 1):
        this, other = words[position], words[1 - position]
        is_denied = other in (f"non{this}", f"no{this}", f"not{this}") or _DENIAL.fullmatch(other)
        if any(this in yes and other in no for yes, no in _OPPOSITES) or (
            is_denied and not _DENIAL.fullmatch(this)
        ):
            return position
    codes = [match[1] if match else "" for match in coded]
    return codes.index("1") if sorted(codes) == ["0", "1"] else None


def as_yes_no(column: pd.Series, counts: Ints | None = None) -> tuple[Floats, YesNo] | None:
    """1, 0 or NaN for each row, and the levels. None unless the column has exactly two.

    The yes is the one that the words name, or else the larger number, or else the level with more cases.
    """
    codes, labels = as_levels(column)
    if len(labels) != 2:
        return None
    worded = worded_yes(labels)
    sizes = tally(codes + 1, counts, 3)[1:]
    yes = int(is_quantity(column) or sizes[1] >= sizes[0]) if worded is None else worded
    return np.where(codes < 0, np.nan, codes == yes), YesNo(labels[1 - yes], labels[yes], worded is not None)
