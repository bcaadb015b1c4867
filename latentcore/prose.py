"""Numbers and lists as they are written in findings, warnings and charts."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

_SEEN_IN_A_BOX = 24
# A first finding is read at a glance.
MOST_WORDS = 30


def number(value: float, digits: int = 3, signed: bool = False) -> str:
    """`value` to `digits` significant digits, without an exponent wherever that is short."""
    if math.isnan(value):
        return "undefined"
    if value == 0:
        return "0"
    sign = "+" if signed else ""
    rounded = float(f"{value:.{digits}g}")
    if not 1e-5 <= abs(rounded) < 1e12:
        return f"{value:{sign}.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(rounded))))
    return f"{float(f'{value:.{max(digits, 4)}g}') if decimals == 0 else rounded:{sign},.{decimals}f}"


def figure(value: float) -> str:
    """A value of a column: a whole number as it is, and another to three digits."""
    return str(int(value)) if float(value).is_integer() and abs(value) < 1e4 else number(value)


def percent(share: float) -> str:
    """A share in whole percent, never rounded to a certainty that it is not."""
    if 0 < share < 0.001:
        return "under 0.1%"
    if 0.999 < share < 1:
        return "over 99.9%"
    return f"{share:.1%}" if 0 < share < 0.02 or 0.98 < share < 1 else f"{share:.0%}"


def rate(share: float) -> str:
    """As `percent`, with a decimal for small rates, where 2.9% against 4.3% is a large difference."""
    return f"{share:.1%}" if 0.001 <= share < 0.0995 else percent(share)


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {number(p, 2)}"


def count(n: int, noun: str, plural: str | None = None) -> str:
    return f"{n:,} {noun if n == 1 else plural or noun + 's'}"


def listing(items: Iterable[object], limit: int = 6, joiner: str = "and") -> str:
    """Join items as `a, b and c`, cut after `limit` of them."""
    words = [str(item) for item in items]
    if len(words) > limit:
        words = [*words[: limit - 1], f"{len(words) - limit + 1:,} more"]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {joiner} {words[-1]}"


def numbered(noun: str, numbers: Collection[object], limit: int = 6) -> str:
    """Name things by their numbers, as `row 3` or `rows 3 and 7`."""
    return f"{noun + 's' if len(numbers) > 1 else noun} {listing(numbers, limit)}"


def shorten(text: str, limit: int = 60) -> str:
    """Cut the middle, since long names often differ only at their end."""
    if len(text) <= limit:
        return text
    tail = limit // 3
    return f"{text[: limit - tail - 1]}…{text[-tail:]}"


def _shared_length(lists: list[list[str]]) -> int:
    return sum(1 for _ in itertools.takewhile(lambda items: len(set(items)) == 1, zip(*lists, strict=False)))


def _without_shared_ends(texts: list[str]) -> list[str]:
    """Each text less the whole words that all of them start and end with."""
    words = [re.findall(r"[^\W_]+|[\W_]", text) for text in texts]
    start = _shared_length(words)
    end = _shared_length([parts[start:][::-1] for parts in words])
    before, after = "…" if start else "", "…" if end else ""
    return [before + "".join(parts[start : len(parts) - end]) + after for parts in words]


def _looking_alike(forms: dict[str, str]) -> list[list[str]]:
    """The texts that share their short form with another, in groups."""
    groups: dict[str, list[str]] = {}
    for text, form in forms.items():
        groups.setdefault(form, []).append(text)
    return [alike for alike in groups.values() if len(alike) > 1]


def shorten_apart(labels: Iterable[object], limit: int) -> list[str]:
    """`shorten` each, but keep different labels different: by the part that differs, or else by a number."""
    texts = [str(label) for label in labels]
    short = {text: shorten(text, limit) for text in texts}
    for alike in _looking_alike(short):
        for text, part in zip(alike, _without_shared_ends(alike), strict=True):
            short[text] = shorten(part, limit)
    for alike in _looking_alike(short):
        for text in alike:
            short[text] = f"{shorten(text, limit - 4)} ({texts.index(text) + 1})"
    return [short[text] for text in texts]


def differing_early(names: Iterable[str]) -> dict[str, str]:
    """For narrow boxes: names that start alike, as a survey's questions do, mapped to the part that differs."""
    brief: dict[str, str] = {}
    for alike in _looking_alike({name: name[:_SEEN_IN_A_BOX] for name in names}):
        brief.update(zip(alike, _without_shared_ends(alike), strict=True))
    uses = Counter(brief.values())
    return {name: short for name, short in brief.items() if uses[short] == 1 and short.strip("…")}


def quoted(name: object) -> str:
    return f"'{shorten(str(name), 80)}'"


def name(label: str) -> str:
    """A column's name in a sentence: quoted if it is so wordy that its ends would be hard to find."""
    return f"“{label}”" if label.count(" ") > 2 else label


def capital(clause: str) -> str:
    """Start a clause with a capital if it starts with "the". A column's name must keep its case."""
    return "T" + clause[1:] if clause.startswith("the ") else clause


def sentence(clause: str) -> str:
    return f"{capital(clause)}."


def n_words(*texts: str) -> int:
    return sum(len(text.split()) for text in texts)


def fitting(wordings: Iterable[str], most: int = MOST_WORDS) -> str:
    """Of some wordings, the fullest first: the first that can be read at a glance, or else the last."""
    for wording in wordings:
        if n_words(wording) <= most:
            break
    return wording


def distinct_names(names: Iterable[object]) -> list[str]:
    """The names as text, with _2, _3, ... on repeats."""
    texts = [str(name) for name in names]
    reserved, seen, distinct = set(texts), set(), []
    for text in texts:
        name, repeat = text, 1
        while name in seen or (repeat > 1 and name in reserved):
            repeat += 1
            name = f"{text}_{repeat}"
        seen.add(name)
        distinct.append(name)
    return distinct


def level_label(value: object) -> str:
    """A level as text: 3.0 and 3 are the same level, whatever type a missing value forced on the column."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating) and float(value).is_integer() and abs(float(value)) < 1e15:
        return str(int(value))
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return value.date().isoformat()
    return str(value)
