"""Columns whose names and shapes suggest a role: a count, a sampling weight, a unit or a time."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from latentcore.arrays import Floats, Ints
from latentcore.columns.kinds import glance_at
from latentcore.columns.two_level import worded_yes
from latentcore.columns.values import as_levels, as_numbers

Columns = Mapping[str, pd.Series]

_FREQUENCY = re.compile(r"freq|frequency|f ?weights?|freq(uency)? weights?")
_COUNT = re.compile(
    r"(n|num|number|count)( of)?( [a-z]+s)?|n?obs|counts|cnt|tally|total|cases|people|persons|individuals|population|"
    r"applicants|patients|passengers|respondents|participants|students|voters|households|users|visitors|customers|"
    r"[a-z]+ count"
)
_SAMPLING_WEIGHT = re.compile(
    r"(per|person|hh|household|samp|sample|sampling|survey|svy|fnl|design|post ?strat[a-z]*|pop|population|p|d|case|"
    r"respondent|raked?|raking|analysis|ip|asec|psp) ?(weights?|wgt|wght|wt)( ?\d+)?|"
    r"p?wgtp|wtss(all)?|wtfinl|wt(mec|int) ?\d ?yr|ipt?w"
)
_ANY_WEIGHT = re.compile(r"(final ?)?(weights?|wgt|wght|wts?)|pw|w")
_UNIT = re.compile(
    r"(.* )?(id|subject|subj|participant|patient|person|respondent|individual|student|child|user|customer|unit|"
    r"cluster|psu|site|cent(er|re)|clinic|hospital|school|classroom|teacher|firm|company|store|shop|family|household|"
    r"litter|animal|plot|village|district|county|state|country|team|player)( (no|nr|number|code|name))?|"
    r"(p|s|u|hh|sub|subj|pat|user|school|firm)id"
)
# With one of these, a name such as "years at company" or "cost per patient" is that of an amount.
_AMOUNT = re.compile(r"(.* )?(at|in|of|on|per|since|with|n|num|total|age|years|months|weeks|days|hours) .*")
_TIME = re.compile(
    r"(.* )?(t|time|timestamp|date|datetime|period|wave|trend|step|order|"
    r"(second|minute|hour|day|week|month|quarter|year|hr|wk|mnth|qtr|yr)s?)( index| no| number)?"
)
_LEAST_NAMED_UNITS, _LEAST_ORDERLY_UNITS = 8, 10
_LEAST_MOMENTS = 20
_MOST_FACTORS, _MOST_UNNAMED_FACTORS, _MOST_UNNAMED_CELLS = 12, 5, 5_000


@lru_cache(4_096)
def words_of(name: str) -> str:
    return " ".join(re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def is_timelike(name: str, column: pd.Series) -> bool:
    return column.dtype.kind == "M" or bool(_TIME.fullmatch(words_of(name)))


def is_unit_name(name: str) -> bool:
    words = words_of(name)
    return bool(_UNIT.fullmatch(words)) and (words.endswith(" id") or not _AMOUNT.fullmatch(words))


def _present(column: pd.Series) -> Floats:
    values = as_numbers(column)
    return values[np.isfinite(values)]


def _is_whole(values: Floats) -> bool:
    return bool((values == np.round(values)).all())


def _comes_in_pairs(codes: list[Ints]) -> bool:
    """Whether each two rows differ in one and the same column only, as a yes and a no of one cell do."""
    if len(codes[0]) % 2:
        return False
    differing = [column for column in codes if (column[::2] != column[1::2]).any()]
    return (
        len(differing) == 1
        and np.ptp(differing[0]) == 1
        and bool((differing[0][::2] != differing[0][1::2]).all())
    )


def _tabulates(name: str, counts: Floats, others: Columns) -> bool:
    """Whether the other columns read as the cells of a frequency table, with `counts` cases in each."""
    factors = {
        other: as_levels(column) for other, column in others.items() if glance_at(column).kind != "identifier"
    }
    # One label by time is a panel, and what it counts is the outcome.
    if (
        sum(
            len(levels) > 1 and not is_timelike(other, others[other])
            for other, (_, levels) in factors.items()
        )
        < 2
    ):
        return False
    codes = [level_codes for level_codes, _ in factors.values()]
    is_named = bool(_COUNT.fullmatch(words_of(name)) or _FREQUENCY.fullmatch(words_of(name)))
    if is_named and _comes_in_pairs(codes):
        return True
    if pd.DataFrame(np.transpose(codes)).duplicated().any():
        return False
    sizes = [max(len(levels), 1) for _, levels in factors.values()]
    fill = len(codes[0]) / math.prod(sizes) if max(sizes) <= len(codes[0]) / 2 else 0.0
    if is_named:
        return fill >= 0.1 or (counts.min() == 1 and np.mean(counts == 1) > 0.3)
    has_result = any(len(levels) == 2 and worded_yes(levels) is not None for _, levels in factors.values())
    return has_result and fill >= 0.9 and counts.max() >= 5 * counts.min() + 5


def likely_counts(candidates: Columns, table: Columns) -> str | None:
    """The candidate that gives the number of cases in each row of `table`."""
    for name, column in candidates.items():
        words = words_of(name)
        is_named = _COUNT.fullmatch(words) or _FREQUENCY.fullmatch(words)
        is_plural = (
            words.endswith("s")
            and len(table) <= _MOST_UNNAMED_FACTORS + 1
            and len(column) <= _MOST_UNNAMED_CELLS
            and not is_timelike(name, column)
        )
        if column.dtype.kind not in "iuf" or not (is_named or is_plural):
            continue
        counts = _present(column)
        if not len(counts) or counts.min() < 0 or counts.max() < 2 or not _is_whole(counts):
            continue
        if _FREQUENCY.fullmatch(words) and (counts.min() <= 1 or words != "frequency"):
            return name
        others = {other: values for other, values in table.items() if other != name}
        is_discrete = all(values.dtype.kind != "f" for values in others.values())
        if len(others) <= _MOST_FACTORS and (is_named or is_discrete) and _tabulates(name, counts, others):
            return name
    return None


def _is_unrelated(name: str, table: Columns) -> bool:
    """The weight of a body or a parcel follows other measurements, and a sampling weight hardly does."""
    numbers = pd.DataFrame(
        {other: as_numbers(column) for other, column in table.items() if column.dtype.kind in "iuf"}
    ).rank()
    return numbers.shape[1] > 2 and bool(numbers.corr()[name].drop(name).abs().max() < 0.2)


def likely_weights(candidates: Columns, table: Columns) -> str | None:
    """The candidate that holds sampling weights."""
    for name, column in candidates.items():
        words = words_of(name)
        is_named = _SAMPLING_WEIGHT.fullmatch(words)
        if column.dtype.kind not in "iuf" or not (is_named or _ANY_WEIGHT.fullmatch(words)):
            continue
        weights = _present(column)
        if not len(weights) or weights.min() < 0 or not np.ptp(weights):
            continue
        is_uneven = len(weights) >= 100 and weights.std() > 0.3 * weights.mean() and words != "w"
        if is_named or abs(weights.mean() - 1) < 0.02 or (is_uneven and _is_unrelated(name, table)):
            return name
    return None


@dataclass(frozen=True, eq=False)
class UnitCandidate:
    """A column that may name units.

    `codes` are -1 where missing. `numbers` are the labels, if they are numbers and so might be amounts.
    """

    name: str
    codes: Ints
    is_named: bool
    numbers: Floats | None


def unit_candidates(candidates: Columns) -> Iterator[UnitCandidate]:
    """Columns of many repeated labels."""
    for name, column in candidates.items():
        kind = column.dtype.kind
        if kind not in "iufO" or is_timelike(name, column):
            continue
        is_named = is_unit_name(name)
        if kind == "f" and not (is_named and _is_whole(_present(column))):
            continue
        codes = (column.astype(str) if column.dtype == object else column).array.factorize()[0]
        sizes = np.bincount(codes + 1)[1:]
        if len(sizes) < _LEAST_NAMED_UNITS or sizes.sum() < 1.5 * len(sizes):
            continue
        if kind != "O" and sizes.max() > 0.2 * sizes.sum():  # more likely an amount, such as a family's size
            continue
        is_orderly = np.count_nonzero(np.diff(codes)) < len(sizes) or np.ptp(sizes) <= 0.1 * sizes.mean()
        # Scattered labels without such a name are mostly classes, such as grades or occupations.
        if is_named or (is_orderly and len(sizes) >= _LEAST_ORDERLY_UNITS):
            yield UnitCandidate(name, codes, is_named, None if kind == "O" else as_numbers(column))


def time_candidates(candidates: Columns) -> Iterator[str]:
    """Dates, and evenly spaced numbers that are named like a time. A duration is not evenly spaced."""
    for name, column in candidates.items():
        if not is_timelike(name, column):
            continue
        if column.dtype.kind in "MO":
            if column.nunique() >= _LEAST_MOMENTS:
                yield name
        elif column.dtype.kind in "iuf":
            gaps = np.diff(np.unique(_present(column)))
            is_even = len(gaps) >= _LEAST_MOMENTS and np.mean(np.abs(gaps / np.median(gaps) - 1) < 0.05) > 0.8
            if is_even and (len(gaps) > len(column) / 2 or column.is_monotonic_increasing):
                yield name
