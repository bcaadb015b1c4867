"""Columns that say how long, or how much, a row was watched: an exposure for a count, or an event for a time."""

import re

import numpy as np
import pandas as pd

from latentcore.columns.role_candidates import Columns, words_of
from latentcore.columns.two_level import worded_yes
from latentcore.columns.values import as_levels, as_numbers

_DURATION = re.compile(
    r"(.* )?([a-z]{0,5}time|t|duration|tenure|surv(ival)?|follow ?up|spell|(hour|day|week|month|year)s?)( .*)?"
)
_EVENT_WORDS = (
    r"event|death|dead|died|deceased|fail(ed|ure)?|relapsed?|recur(red|rence)?|progress(ed|ion)|churn(ed)?"
)
_EVENT_COLUMN = re.compile(
    rf"(.* )?({_EVENT_WORDS}|[a-z]?stat(us)?|fustat|cens(or(ed)?)?|delta|observed|arrest)( .*)?"
)
_HAPPENED, _CUT_SHORT = (
    re.compile(rf"(.* )?({_EVENT_WORDS})( .*)?"),
    re.compile(r"(is )?(alive|censored|living|active)"),
)
_EXPOSURE = re.compile(
    r"(.* )?(exposure|offset|at risk|p ?years?|py|(person|patient|policy) (time|years|months|days)|pop(ulation)?|"
    r"(policy ?)?holders|policies|insured|service|impressions|views|visits|visitors|sessions|trials|miles|mileage|"
    r"hours|days|months|years|area|n)"
)
_MEASUREMENT = re.compile(
    r"\b(age|score|rating|grade|level|rank|index|scale|pct|percent|rate|price|weight|height|tenure|experience|time|"
    r"duration|distance|(year|month|hour|minute)s?)\b"
)
# A count grows with its exposure, which a column that only has such a name need not.
_LEAST_LINK = 0.15


def names_a_measurement(name: str) -> bool:
    """Whether whole numbers under this name are no counts, as ages are not."""
    return bool(_MEASUREMENT.search(words_of(name)))


def names_an_event(name: str) -> bool:
    """Whether a column's name says what happened, as "death" does and "status" does not."""
    return bool(_HAPPENED.fullmatch(words_of(name))) and words_of(name) != "event"


def event_level(name: str, labels: list[str], are_numbers: bool) -> int | None:
    """Which of a column's levels means that the event happened, if that is plain."""
    if len(labels) > 2:
        return None
    words = [words_of(label) for label in labels]
    if len(labels) == 1:
        return None if words[0] in ("0", "no", "false") or _CUT_SHORT.fullmatch(words[0]) else 0
    for level, word in enumerate(words):
        if _CUT_SHORT.fullmatch(word) or word == "survived":
            return 1 - level
    happened = [level for level, word in enumerate(words) if _HAPPENED.fullmatch(word)]
    yes = happened[0] if len(happened) == 1 else 1 if are_numbers else worded_yes(labels)
    return 1 - yes if yes is not None and _CUT_SHORT.fullmatch(words_of(name)) else yes


def likely_event(outcome: pd.Series, others: Columns) -> str | None:
    """The column that says whether a time in `outcome` ended in the event, or was cut short."""
    if outcome.dtype.kind not in "iufm" or not _DURATION.fullmatch(words_of(str(outcome.name))):
        return None
    if np.nanmin(as_numbers(outcome), initial=0.0) < 0 or outcome.nunique() <= 2:
        return None
    named = (
        name for name in others if _EVENT_COLUMN.fullmatch(words_of(name)) and "marital" not in words_of(name)
    )
    return next((name for name in named if 2 <= len(as_levels(others[name])[1]) <= 3), None)


def likely_exposure(outcome: pd.Series, others: Columns) -> str | None:
    """The column out of which the counts in `outcome` arose."""
    if outcome.dtype.kind not in "iuf" or outcome.nunique() <= 2:
        return None
    counts = outcome.dropna()
    if counts.min() < 0 or (counts % 1).any() or counts.min() > counts.median() / 4:
        return None
    links = {
        name: column.rank().corr(outcome.rank())
        for name, column in others.items()
        if column.dtype.kind in "iuf"
        and _EXPOSURE.fullmatch(words_of(name))
        and column.min() >= 0
        and column.nunique() > 2
    }
    return max((name for name in links if links[name] > _LEAST_LINK), key=links.__getitem__, default=None)
