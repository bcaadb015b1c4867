"""Durations as a stopwatch shows them: 1:23:45, 41:30, 2:05.7."""

import pandas as pd

from latentcore.arrays import Floats

CLOCK = r"(-?)(?:(\d+):([0-5]\d)|(\d+)):([0-5]\d(?:[.,]\d+)?)"


def as_seconds(cells: pd.Series) -> tuple[Floats, bool]:
    """Each cell in seconds or NaN, with two parts as minutes and seconds; and whether they could be times of day."""
    parts = cells.str.extract(f"^{CLOCK}$")
    hours, minutes, alone, seconds = (pd.to_numeric(parts[k].str.replace(",", ".")) for k in range(1, 5))
    is_negative, is_short = parts[0] == "-", alone.notna()
    total = (3_600 * hours + 60 * minutes).fillna(60 * alone) + seconds
    is_no_clock = (
        is_negative | (hours.fillna(alone) > 24) | (is_short & (hours.notna().any() | (seconds % 1 > 0)))
    )
    return total.mask(is_negative, -total).to_numpy(float), not is_no_clock.any()
