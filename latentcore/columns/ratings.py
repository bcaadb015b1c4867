"""The order of a rating in words: the file's own, that of leading numbers, or that of a common scale."""

import re

import pandas as pd

from latentcore.columns.values import as_levels

_NO_ANSWER = re.compile(
    r"(don'?t|do not) know|not (sure|applicable)|no (answer|opinion)|refused|n/?a|prefer not .*|unknown"
)
_LEADING_NUMBER = re.compile(
    r"[\s(\[]*([<>≤≥]?)[=\s$£€]*(-?\d[\d,]*(?:\.\d+)?)(?:[\s)\].:_+%,-].*|st|nd|rd|th)?"
)
# Scales of separate words. Those between two bars share a rung.
_SCALES = (
    "never | almost never, very rarely | rarely, seldom | occasionally | sometimes | often, frequently "
    "| very often, usually, most of the time | almost always | always",
    "never | yearly | monthly | weekly | daily",
    "none, no, absent, normal | minimal, slight | mild, minor, some, a little | moderate | marked, major, a lot "
    "| severe, serious | very severe, critical, extreme",
    "terrible, awful | very poor, very bad | poor, bad | fair, average, ok, okay, acceptable | good "
    "| very good, better, great | excellent, best | outstanding",
    "far too little | too little, too few, too low, too small | about right, just right | too much, too many, "
    "too high, too large | far too much",
    "none, no, never, not at all | some, partial, partly, somewhat, maybe | full, complete, fully, all, yes",
    "cold | cool | warm | hot",
    "beginner, basic, novice | intermediate | advanced | expert",
    "low | good | excellent | outstanding",
    "not at all | slightly, a little | somewhat | moderately | quite, quite a bit | very, very much | extremely",
)
_RUNGS = [
    {word.strip(): k for k, rung in enumerate(scale.split("|")) for word in rung.split(",")}
    for scale in _SCALES
]
# Scales that run from a word to its opposite, with words of degree before them.
_POLES = {
    "agree": "disagree", "satisfied": "dissatisfied", "good": "bad", "high": "low", "large": "small", "better": "worse",
    "improved": "worse", "positive": "negative", "easy": "difficult", "support": "oppose", "approve": "disapprove",
    "likely": "unlikely", "happy": "unhappy", "important": "unimportant", "more": "less",
}  # fmt: skip
_DEGREES = {
    "slightly": 1,
    "a little": 1,
    "somewhat": 2,
    "fairly": 2,
    "pretty": 2,
    "moderately": 2,
    "": 3,
    "quite": 3,
}
_DEGREES |= {"very": 4, "much": 4, "strongly": 4, "highly": 4, "extremely": 5, "completely": 5}
_DEGREES |= {"not at all": -5, "not": -3, "not too": -2, "not very": -2}
_MIDDLE = re.compile(
    r"neutral|neither.*|undecided|medium|middle|mid|med|moderate|average|(about )?(the )?same|unchanged"
)


def _on_poles(word: str, high: str, low: str) -> float | None:
    if _MIDDLE.fullmatch(word):
        return 0.0
    for pole, sign in ((high, 1), (low, -1), (f"un{high}", -1)):
        degree = word.removesuffix(pole).strip()
        if word.endswith(pole) and degree in _DEGREES:
            return sign * _DEGREES[degree]
    return None


def _leading_number(label: str) -> float | None:
    match = _LEADING_NUMBER.fullmatch(label)
    nudge = {"<": -1e-6, "≤": -1e-6, ">": 1e-6}.get(match[1], 0.0) if match else 0.0
    return float(match[2].replace(",", "")) + nudge if match else None


def rating_order(column: pd.Series) -> list[str] | None:
    """The labels from lowest to highest, less any such as "don't know". None if they have no known order."""
    labels = as_levels(column)[1]
    words = {label: " ".join(re.sub(r"[_-]", " ", label).lower().split()) for label in labels}
    labels = [label for label in labels if not _NO_ANSWER.fullmatch(words[label])]
    if len(labels) < 3:
        return None
    if isinstance(column.dtype, pd.CategoricalDtype) and column.cat.ordered:
        return labels
    readings: list[list] = [
        [_leading_number(label) for label in labels],
        *([rungs.get(words[label]) for label in labels] for rungs in _RUNGS),
        *([_on_poles(words[label], *poles) for label in labels] for poles in _POLES.items()),
    ]
    for places in readings:
        if None not in places and len(set(places)) == len(labels):
            return [label for _, label in sorted(zip(places, labels, strict=True))]
    return None
