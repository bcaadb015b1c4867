"""From a design to the predictors that DoGR uses: which have a density, and which are too collinear."""

from dataclasses import dataclass, replace

import numpy as np

from latentcore.arrays import Floats
from latentcore.design import Design
from latentcore.design.build import require_rows
from latentcore.dogr.mixture import Layout
from latentcore.dogr.scaling import Scaling, standardize
from latentcore.errors import InputError, check_non_negative
from latentcore.inference.pooled import fit_pooled, is_perfect
from latentcore.inference.solve import LeastSquares, least_squares
from latentcore.prose import listing, number, quoted

MOST_COEFFICIENTS = 150


@dataclass(frozen=True, eq=False)
class Problem:
    """A design ready for DoGR, with its pooled fit. `dropped` maps each pruned predictor to its VIF."""

    design: Design
    pooled: LeastSquares
    gaussian: list[int]
    categories: list[list[int]]
    dropped: dict[str, float]

    def standardized(self, ridge: float, is_yes_no: bool = False) -> tuple[Floats, Layout, Scaling]:
        return standardize(self.design.x, self.design.y, self.gaussian, self.categories, ridge, is_yes_no)


def density_columns(design: Design) -> tuple[list[int], list[list[int]]]:
    """The Gaussian columns, and each category's dummies.

    A column of the table enters the density once: x and x^2 lie on a curve, which no Gaussian describes.
    """
    gaussian: list[int] = []
    dummies: dict[object, list[int]] = {}
    described: set[str] = set()
    for position, column in enumerate(design.columns):
        if len(column.parts) != 1:
            continue
        factor = column.parts[0][0]
        if factor in dummies:
            dummies[factor].append(position)
        elif not column.sources <= described:
            described |= column.sources
            if factor in design.encoder.levels:
                dummies[factor] = [position]
            else:
                gaussian.append(position)
    return gaussian, list(dummies.values())


def prune_by_vif(correlations: Floats, removable: list[bool], limit: float) -> dict[int, float]:
    """Remove the worst column, one at a time, until no removable one's VIF exceeds `limit`."""
    remaining = list(range(len(correlations)))
    dropped: dict[int, float] = {}
    while len(remaining) > 1:
        spreads, axes = np.linalg.eigh(correlations[np.ix_(remaining, remaining)])
        factors = (axes**2 / np.maximum(spreads, 1e-15)).sum(axis=1) * [removable[j] for j in remaining]
        # Of two that tie, as the last pair always does, the one written later goes.
        worst = np.flatnonzero(factors >= factors.max() * (1 - 1e-6))[-1]
        if factors[worst] <= limit:
            break
        dropped[remaining.pop(worst)] = float(factors[worst])
    return dropped


def _collinear(design: Design, limit: float) -> dict[int, float]:
    gaussian, _ = density_columns(design)
    if len(gaussian) < 2:
        return {}
    sources = [column.sources for column in design.columns]
    # A predictor that a power or an interaction builds on has to stay.
    removable = [sum(bool(sources[j] & other) for other in sources) == 1 for j in gaussian]
    pruned = prune_by_vif(np.asarray(np.corrcoef(design.x[:, gaussian].T)), removable, limit)
    return {gaussian[j]: vif for j, vif in pruned.items()}


def check_max_vif(max_vif: float | None) -> float | None:
    if max_vif is None or max_vif == np.inf:
        return None
    if check_non_negative("max_vif", max_vif) <= 1:
        raise InputError(f"max_vif must be above 1, or None to keep every predictor, not {max_vif!r}.")
    return float(max_vif)


def prepare(design: Design, max_vif: float | None) -> Problem:
    """Drop aliased and collinear predictors, and refuse a design that DoGR cannot fit."""
    if not design.formula.has_intercept:
        raise InputError(
            "DoGR gives each group an intercept of its own. Remove '- 1' or '0 +' from the formula."
        )
    require_rows(design, len(design.columns) + 2, f"DoGR with {len(design.columns):,} coefficients")
    design, pooled = fit_pooled(design)
    if len(design.columns) == 1:
        raise InputError(
            " ".join(["DoGR needs a predictor that varies.", *design.warnings, "Add one to the model."])
        )
    if is_perfect(pooled):
        raise InputError(
            f"{quoted(design.outcome)} is an exact function of the predictors, so no groups are left to find. "
            "Remove the predictor that duplicates it or is computed from it."
        )
    collinear = {} if max_vif is None else _collinear(design, max_vif)
    dropped = {design.names[j]: vif for j, vif in collinear.items()}
    if dropped:
        names = listing((f"{quoted(name)} (VIF {number(vif)})" for name, vif in dropped.items()), 12)
        warning = f"Dropped {names}: too nearly a mix of the other predictors (VIF above {max_vif:g})."
        design = design.keeping([j for j in range(len(design.columns)) if j not in collinear])
        design = replace(design, warnings=[*design.warnings, warning])
        pooled = least_squares(design.x, design.y, has_intercept=True)
    if len(design.columns) > MOST_COEFFICIENTS:
        raise InputError(
            f"Each group would need {len(design.columns):,} coefficients, and DoGR takes at most "
            f"{MOST_COEFFICIENTS}. Use fewer predictors, or categories with fewer levels."
        )
    return Problem(design, pooled, *density_columns(design), dropped)
