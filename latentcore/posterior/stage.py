"""What any first-stage model hands to the summaries."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special, stats

from latentcore.arrays import Floats, Ints
from latentcore.design.encoder import Values
from latentcore.inference.links import Link

# Draws are kept for at most this many rows, which bounds memory whatever the table's size.
MOST_ROWS = 20_000
MOST_DRAWN_VALUES = 25_000_000
N_FOLDS = 5


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Predictions for some `rows` from fits without them. `folds` is None when each was left out alone."""

    rows: Ints
    predictions: Floats
    folds: Ints | None
    how: str


@dataclass(frozen=True, eq=False)
class FirstStage:
    """Draws `f` (draws, rows) of the regression function at the design's `rows`, and `sigma` (draws,).

    `at` gives the same draws at other locations, if the model can. `slopes` are a linear model's posterior means.
    With a `link`, f is on its scale and `sigma` is its fixed noise, while `held_out` has probabilities.
    """

    name: str
    rows: Ints
    f: Floats
    sigma: Floats
    at: Callable[[Values], Floats] | None = None
    held_out: HeldOut | None = None
    diagnostics: pd.DataFrame | None = None
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    slopes: Floats | None = None
    link: Link | None = None

    def in_outcome_units(self, f: Floats) -> Floats:
        return f if self.link is None else self.link.cdf(f)


def rows_to_keep(n_draws: int) -> int:
    return min(MOST_ROWS, MOST_DRAWN_VALUES // n_draws)


def chain_diagnostics(draws: dict[str, Floats]) -> pd.DataFrame:
    """Rank-normalised split R-hat and effective sample size (Vehtari and others) of (chains, draws) arrays."""
    rows = []
    for values in draws.values():
        half = values.shape[1] // 2
        halves = np.vstack([values[:, :half], values[:, -half:]])
        z = special.ndtri((stats.rankdata(halves).reshape(halves.shape) - 0.375) / (halves.size + 0.25))
        within = z.var(axis=1, ddof=1).mean()
        if not within > 1e-12:
            rows.append((np.nan, np.nan))
            continue
        total = within * (half - 1) / half + z.mean(axis=1).var(ddof=1)
        spectrum = np.abs(np.fft.rfft(z - z.mean(axis=1, keepdims=True), 2 * half)) ** 2
        correlation = 1 - (within - np.fft.irfft(spectrum)[:, :half].mean(axis=0) / half) / total
        correlation[0] = 1.0
        pairs = correlation[: half - half % 2].reshape(-1, 2).sum(axis=1)
        time = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum() - 1
        rows.append((np.sqrt(total / within), z.size / max(time, 1.0)))
    return pd.DataFrame(rows, pd.Index(draws, name="quantity"), ["r_hat", "effective_draws"])
