"""How one population departs from a straight line with even, Gaussian noise, and which formula would mend that."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from latentcore import prose
from latentcore.arrays import Floats, sample_positions
from latentcore.design import Design
from latentcore.design.formula import Factor
from latentcore.inference.added_terms import new_directions
from latentcore.inference.bends import try_bends
from latentcore.inference.solve import least_squares

_ROWS, _LEAST_ROWS = 20_000, 20
# Smaller departures can be certain in a large table, and still explain nothing.
_LEAST_BEND_GAIN, _LEAST_SKEWNESS, _LEAST_SPREAD_CORRELATION, _LEAST_FAR_SHARE = 0.01, 0.2, 0.08, 0.01


@dataclass(frozen=True)
class Remedy:
    """A formula to try. `label` says how it differs, as a button would."""

    label: str
    formula: str


@dataclass(frozen=True, eq=False)
class Shape:
    """The clear departures from a straight line with even, Gaussian noise.

    bend: the predictor along which the trend curves. skew: 1 for a long upper tail, -1 for a lower one, or 0.
    uneven: the term along which the spread changes, or "". grows: whether it is larger where the fit is higher.
    """

    bend: Factor | None = None
    skew: int = 0
    uneven: str = ""
    grows: bool = False
    has_heavy_tails: bool = False

    def clauses(self) -> list[str]:
        """Each departure in words, apart from heavy tails."""
        told = []
        if self.bend:
            told.append(f"the trend bends along {prose.name(self.bend.label)}")
        if self.skew:
            told.append(
                f"the noise is skewed, with a long tail of {'high' if self.skew > 0 else 'low'} values"
            )
        if self.uneven:
            told.append(f"the spread changes with {prose.name(self.uneven)}")
        return told

    def remedy(self, design: Design) -> Remedy | None:
        response, right = design.formula.response, design.formula.right_side
        if (self.skew > 0 or (self.grows and not self.skew)) and response.is_column and design.y.min() >= 0:
            logged = f"{'log' if design.y.min() > 0 else 'log1p'}({response.source})"
            return Remedy(f"Use {logged}", f"{logged} ~ {right}")
        if self.bend is None or self.bend.degree > 1:
            return None
        power = 1 + sum(column.sources == set(self.bend.columns) for column in design.columns)
        base = self.bend.source if self.bend.is_column else f"({self.bend.source})"
        return Remedy(f"Let {self.bend.label} bend", f"{response.source} ~ {right} + I({base}^{power})")


def _tamed(values: Floats, limit: float) -> Floats:
    """The values in robust standard deviations from their median, cut at `limit` so that a few rows decide nothing."""
    centred = values - np.median(values)
    return (centred / (np.quantile(np.abs(centred), 0.68) or np.abs(centred).max() or 1.0)).clip(
        -limit, limit
    )


def _skew(noise: Floats, alpha: float) -> int:
    centred = noise - noise.mean()
    third, variance = np.mean(centred**3), centred.var()
    error = np.std(centred**3 - 3 * variance * centred) / np.sqrt(len(noise))
    is_clear = abs(third) > max(-special.ndtri(alpha / 2) * error, _LEAST_SKEWNESS * variance**1.5)
    return int(np.sign(third)) if is_clear else 0


def _correlation(first: Floats, second: Floats) -> float:
    spread = first.std() * second.std()
    return float(np.mean((first - first.mean()) * second) / spread) if spread > 1e-12 else 0.0


def _uneven_along(design: Design, sizes: Floats, alpha: float) -> str:
    strengths: dict[str, float] = {}
    for column, values in zip(design.columns, design.x.T, strict=True):
        if column.parts:
            tamed = _tamed(values, 4.0)
            strengths[column.parts[0][0].label] = max(
                abs(_correlation(tamed, sizes)),
                abs(_correlation(np.abs(tamed), sizes)),
                strengths.get(column.parts[0][0].label, 0.0),
            )
    bar = max(
        -special.ndtri(alpha / (4 * len(design.columns))) / np.sqrt(len(sizes)), _LEAST_SPREAD_CORRELATION
    )
    return max((name for name in strengths if strengths[name] > bar), key=strengths.__getitem__, default="")


def find_shape(design: Design, alpha: float) -> Shape:
    """The departures that are clear at `alpha`, in a design with one case a row."""
    if len(design.y) < max(_LEAST_ROWS, len(design.columns) + 10):
        return Shape()
    design = design.subset(sample_positions(len(design.y), _ROWS))
    fit = least_squares(design.x, design.y, design.formula.has_intercept)
    basis = fit.basis(design.x)
    residuals = design.y - fit.predict(basis)
    bends = try_bends(design, basis, residuals)
    clear = [bend for bend in bends if bend.p_value * len(bends) < alpha and bend.gain > _LEAST_BEND_GAIN]
    if clear:
        curves = new_directions(basis, np.hstack([bend.columns for bend in clear]), design.cases)
        residuals = residuals - curves @ (residuals @ curves)
    noise = _tamed(residuals, 4.0)
    uneven, far = _uneven_along(design, np.abs(noise), alpha), int(np.sum(np.abs(noise) > 3))
    return Shape(
        bend=max(clear, key=lambda bend: bend.gain).factor if clear else None,
        skew=_skew(noise, alpha),
        uneven=uneven,
        grows=bool(uneven) and _correlation(design.y - residuals, np.abs(noise)) > _LEAST_SPREAD_CORRELATION,
        has_heavy_tails=far > _LEAST_FAR_SHARE * len(noise)
        and special.bdtrc(far - 1, len(noise), 0.004) < alpha,
    )
