"""Sensible first choices of columns for a table that nothing is known about."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from latentcore.arrays import sample_positions
from latentcore.columns import ColumnProfile, as_numbers, get_column

_OUTCOME_NAME = re.compile(r"(?i)^y$|outcome|target|response|price|score|quality|yield|revenue|sales")
_ROWS = 5_000
# A predictor this correlated with the outcome is most likely a copy of it.
_COPY = 0.999


def default_outcome(profiles: Mapping[str, ColumnProfile]) -> str | None:
    """A well-filled number with many values: one named like an outcome if there is one, else the last."""
    candidates = [profile for profile in profiles.values() if profile.kind in ("number", "yes/no")]
    fewest_missing = min((profile.n_missing for profile in candidates), default=0)

    def merit(profile: ColumnProfile) -> tuple[bool, ...]:
        well_filled = profile.n_missing <= fewest_missing + max(profile.n_distinct, fewest_missing)
        named = bool(_OUTCOME_NAME.search(profile.name))
        return profile.n_distinct > 2, named, profile.n_distinct > 12, well_filled

    return max(reversed(candidates), key=merit).name if candidates else None


def default_predictors(
    data: pd.DataFrame, profiles: Mapping[str, ColumnProfile], outcome: str | None = None, limit: int = 1
) -> list[str]:
    """The numbers most related to the outcome, or failing those the category with the fewest levels."""
    outcome = outcome if outcome in profiles else default_outcome(profiles)
    if outcome is None:
        return []
    rows = data.iloc[sample_positions(len(data), _ROWS)]
    y = as_numbers(get_column(rows, outcome))
    merits = {}
    for name, profile in profiles.items():
        if name != outcome and profile.kind == "number":
            x = as_numbers(get_column(rows, name))
            both = np.isfinite(x) & np.isfinite(y)
            with np.errstate(all="ignore"):
                strength = abs(np.corrcoef(x[both], y[both])[0, 1]) if both.sum() > 2 else np.nan
            if strength < _COPY:
                merits[name] = (profile.n_distinct > 12, strength * both.mean() ** 2)
    if merits:
        return sorted(merits, key=merits.__getitem__, reverse=True)[:limit]
    others = [profile for profile in profiles.values() if profile.name != outcome and profile.is_usable]
    return [min(others, key=lambda profile: profile.n_distinct).name] if others else []
