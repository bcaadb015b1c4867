"""Sensible first choices of columns for a table that nothing is known about."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from latentcore.arrays import Floats, sample_positions
from latentcore.columns import ColumnProfile, as_numbers, get_column
from latentcore.columns.two_level import as_yes_no

_OUTCOME_NAME = re.compile(
    r"(?i)^y$|outcome|target|response|price|score|quality|yield|revenue|sales|wage|salary|earnings"
)
_RESULT_NAME = re.compile(
    r"(?i)^y$|outcome|target|response|result|status|decision|surviv|admit|accept|success|"
    r"default|churn|convert|died|dead|death|bought|purchase|click"
)
_TREATMENT_NAME = re.compile(
    r"(?i)x|treat(ed|ment)?|trt|variant|arm|condition|intervention|dose|exposure|exposed"
)
_ROWS = 5_000
# A column this correlated with the outcome is another measure of it, as city mileage is of highway mileage.
SAME_MEASURE = 0.95
_COPY = 0.999


def default_outcome(profiles: Mapping[str, ColumnProfile]) -> str | None:
    """A well-filled number with many values: one named like an outcome if there is one, else the last.

    A two-level column comes first if it is named like a result, and otherwise last.
    """
    candidates = [profile for profile in profiles.values() if profile.can_be_outcome]
    fewest_missing = min((profile.n_missing for profile in candidates), default=0)

    def merit(profile: ColumnProfile) -> tuple[bool, ...]:
        well_filled = profile.n_missing <= fewest_missing + max(profile.n_distinct, fewest_missing)
        named = bool(_OUTCOME_NAME.search(profile.name))
        is_result = profile.n_distinct == 2 and bool(_RESULT_NAME.search(profile.name))
        return profile.n_distinct > 2 or is_result, named or is_result, profile.n_distinct > 12, well_filled

    return max(reversed(candidates), key=merit).name if candidates else None


def _numbers(column: pd.Series, profile: ColumnProfile) -> Floats:
    if profile.kind != "category":
        return as_numbers(column)
    two_levels = as_yes_no(column)
    return two_levels[0] if two_levels else np.full(len(column), np.nan)


def default_predictors(
    data: pd.DataFrame, profiles: Mapping[str, ColumnProfile], outcome: str | None = None, limit: int = 1
) -> list[str]:
    """The numbers most related to the outcome, or failing those the category with the fewest levels."""
    outcome = outcome if outcome in profiles else default_outcome(profiles)
    if outcome is None:
        return []
    rows = data.iloc[sample_positions(len(data), _ROWS)]
    y, is_yes_no = _numbers(get_column(rows, outcome), profiles[outcome]), profiles[outcome].n_distinct == 2
    merits = {}
    for name, profile in profiles.items():
        if name != outcome and (profile.kind == "number" or (is_yes_no and profile.can_be_outcome)):
            x = _numbers(get_column(rows, name), profile)
            both = np.isfinite(x) & np.isfinite(y)
            with np.errstate(all="ignore"):
                strength = abs(np.corrcoef(x[both], y[both])[0, 1]) if both.sum() > 2 else np.nan
            if strength < _COPY:
                merits[name] = (
                    strength <= SAME_MEASURE,
                    profile.n_distinct > 12 or is_yes_no,
                    strength * both.mean() ** 2,
                )
    others = [
        other
        for other in profiles.values()
        if other.name != outcome and other.is_usable and other.kind != "number"
    ]
    # Another measure of the outcome is only offered if there is nothing else.
    ranked = [name for name in sorted(merits, key=merits.__getitem__, reverse=True) if merits[name][0]]
    if ranked:
        return ranked[:limit]
    others = others or [other for other in profiles.values() if other.name != outcome and other.is_usable]
    return [min(others, key=lambda profile: profile.n_distinct).name] if others else []


def named_as_treatment(profiles: Mapping[str, ColumnProfile], outcome: str | None) -> str | None:
    usable = (name for name, profile in profiles.items() if name != outcome and profile.is_usable)
    return next((name for name in usable if _TREATMENT_NAME.fullmatch(name)), None)
