"""Reasons to doubt a DoGR fit."""

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.design import Design
from latentcore.dogr.findings import is_dummy, name_groups
from latentcore.dogr.scaling import Scaling
from latentcore.dogr.search import SEARCH_ROWS, Effort, Solution
from latentcore.dogr.uncertainty import MOST_PARAMETERS, Uncertainty
from latentcore.result import Housekeeping

# In widths of the middle 90% of a column: about 13 standard deviations if it is Gaussian.
_EXTREME = 4
# Kass and Raftery call a smaller gap in BIC less than strong evidence.
_STRONG_BIC_GAP = 6.0


def data_warnings(design: Design, reversals: pd.DataFrame) -> list[str]:
    """Features of the data that can make or hide groups."""
    warnings = []
    for name, values in [(design.outcome, design.y), *zip(design.names[1:], design.x.T[1:], strict=True)]:
        low, high = np.quantile(values[:: 1 + len(values) // 50_000], [0.05, 0.95])
        is_extreme = (np.abs(values - (low + high) / 2) > _EXTREME * (high - low)) & (high > low)
        extreme = np.unique(design.row_numbers[is_extreme])
        if 0 < len(extreme) <= 5:
            warnings.append(f"{prose.quoted(name)} in {prose.numbered('row', extreme)}")
    if warnings:
        warnings = [f"Extreme values can hide or invent groups. Check {prose.listing(warnings, 3)}."]
    if any(is_dummy(design, term) for term in reversals.index.get_level_values("term")):
        warnings.append(
            "Doubt a reversal in a category: a group can pair unrelated clusters, one from each level. Compare the "
            "groups with your other columns."
        )
    return warnings


def selection_warnings(design: Design, selection: pd.DataFrame, most: int) -> list[str]:
    """The strongest reason, if any, to doubt the number of groups that BIC chose from up to `most`."""
    sound = selection[~selection["collapsed"]]
    chosen, by_icl = sound["bic"].idxmin(), sound["icl"].idxmin()
    gaps = (sound["bic"] - sound["bic"].min()).drop(chosen)
    if len(sound) == 1 < len(selection):
        return [
            "Each split left a group with too few rows or with a single value of "
            f"{prose.quoted(design.outcome)}. Extreme rows, a small table or few distinct outcomes cause that."
        ]
    if chosen == most > 1:
        stricter = (
            f"ICL, which wants well-separated groups, {'agrees' if by_icl == chosen else f'prefers {by_icl}'}"
        )
        return [
            f"BIC was still falling at {most} groups, the most that were tried. Skewed or tied columns take extra "
            f"groups to describe, so do not read {most} as the true number ({stricter})."
        ]
    if len(gaps) and gaps.min() < _STRONG_BIC_GAP:
        return [
            f"The number of groups is a close call: BIC for {gaps.idxmin()} is only {gaps.min():.1f} higher."
        ]
    if by_icl < chosen:
        return [
            f"The groups overlap: ICL, which wants well-separated groups, prefers {by_icl} to BIC's {chosen}."
        ]
    return []


def _floor_warnings(
    design: Design, solution: Solution, scaling: Scaling, uncertainty: Uncertainty
) -> list[str]:
    mixture, layout = solution.mixture, solution.mixture.layout
    numbers = np.arange(1, solution.n_components + 1)
    names = np.array([prose.quoted(design.names[j]) for j in scaling.order])
    places = []
    for k in np.flatnonzero((mixture.spreads <= 1).any(axis=1) | (mixture.noise <= layout.y_floor)):
        loadings = np.abs(mixture.whitener[k] * np.sqrt(layout.floors))[mixture.spreads[k] <= 1]
        held = list(names[layout.gaussian][(loadings > 0.5).any(axis=0)])
        if mixture.noise[k] <= layout.y_floor:
            held.append(prose.quoted(design.outcome))
        places.append(f"{prose.listing(held, 3) or 'a mix of predictors'} in group {k + 1}")
    warnings = []
    if places:
        warnings.append(
            f"Tied values would collapse a group, so the variance was held at its floor for {'; '.join(places)}."
        )
    if not uncertainty.estimable.all():
        unknown = [
            f"{names[term]} in {name_groups(numbers[~uncertainty.estimable[:, term]])}"
            for term in np.flatnonzero(~uncertainty.estimable.all(axis=0))
        ]
        more = f"; and {len(unknown) - 4} more" if len(unknown) > 4 else ""
        warnings.append(
            "A term that barely varies within a group has no meaningful coefficient there: "
            f"{'; '.join(unknown[:4])}{more}."
        )
    return warnings


def fit_warnings(
    design: Design, solution: Solution, scaling: Scaling, uncertainty: Uncertainty, effort: Effort
) -> list[str]:
    """Reasons to doubt the fit itself: floors, small groups, unsettled starts and rough errors."""
    warnings = _floor_warnings(design, solution, scaling, uncertainty)
    if solution.n_components == 1:
        return warnings
    mixture = solution.mixture
    if solution.collapsed:
        numbers = np.flatnonzero(mixture.too_small | mixture.single_valued) + 1
        warnings.append(
            f"Every start collapsed: {name_groups(numbers)} ended with fewer than {mixture.layout.least_rows} rows or "
            f"on a single value of {prose.quoted(design.outcome)}. Do not trust this fit; ask for fewer groups."
        )
    elif (mixture.sizes < 3 * mixture.layout.least_rows).any():
        small = np.flatnonzero(mixture.sizes < 3 * mixture.layout.least_rows) + 1
        warnings.append(f"So few rows are in {name_groups(small)} that they could have lined up by chance.")
    if not solution.run.converged:
        warnings.append(f"EM had not converged after {effort.max_iter:,} iterations. Raise max_iter.")
    if solution.n_agreeing == 1 < effort.n_starts:
        warnings.append(
            f"Only 1 of {effort.n_starts} starts reached this solution, so more starts may find a better one."
        )
    if uncertainty.is_flat:
        warnings.append(
            "The data barely pin these groups down, so their standard errors are rough. Try fewer groups."
        )
    if mixture.layout.n_parameters(solution.n_components) > MOST_PARAMETERS:
        warnings.append("With this many predictors, the standard errors treat their covariances as known.")
    if solution.n_rows > SEARCH_ROWS and effort.n_starts > 1:
        warnings.append(
            Housekeeping(
                "The starts competed on a random sample of rows; the best was then refined on all of them."
            )
        )
    return warnings
