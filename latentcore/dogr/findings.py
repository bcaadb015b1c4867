"""What a DoGR fit says, in plain sentences."""

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import Floats
from latentcore.design import Design
from latentcore.dogr.scaling import Scaling
from latentcore.dogr.search import SEARCH_ROWS, Effort, Solution
from latentcore.dogr.tabulate import CLAIM_ALPHA
from latentcore.dogr.uncertainty import MOST_PARAMETERS, Uncertainty

_REVERSALS_TOLD = 2
_CLEAR_MEMBERSHIP = 0.8
# In widths of the middle 90% of a column: about 13 standard deviations if it is Gaussian.
_EXTREME = 4
# Kass and Raftery call a smaller gap in BIC less than strong evidence.
_STRONG_BIC_GAP = 6.0


def _groups(numbers: pd.Index | np.ndarray) -> str:
    return f"group{'s' * (len(numbers) > 1)} {prose.listing(numbers, 8)}"


def _slopes(values: pd.Series) -> str:
    return prose.listing((prose.number(value, signed=True) for value in values), 8)


def _is_dummy(design: Design, term: str) -> bool:
    parts = design.columns[design.names.index(term)].parts
    return len(parts) == 1 and parts[0][0] in design.encoder.levels


def _reversal(design: Design, term: str, rows: pd.DataFrame) -> str:
    pooled = rows["pooled_estimate"].iloc[0]
    column = design.columns[design.names.index(term)]
    factor, part = column.parts[0]
    if _is_dummy(design, term):
        overall, inside = ("is higher", "is lower") if pooled > 0 else ("is lower", "is higher")
        levels = design.encoder.levels[factor]
        trend = f"{overall} for {prose.name(factor.label)} = {levels[part]} than for {levels[0]} (by"
    else:
        overall, inside = ("rises", "falls") if pooled > 0 else ("falls", "rises")
        trend = f"{overall} as {prose.name(term)} rises (slope"
    flipped = rows[rows["reversal"]]
    if len(flipped) == len(rows):
        within = f"within each of the {len(rows)} hidden groups it {inside} ({_slopes(rows['estimate'])})"
        verdict = "The overall trend is reversed (Simpson's paradox)."
    else:
        within = (
            f"within {_groups(flipped.index)} of {len(rows)} it {inside} ({_slopes(flipped['estimate'])})"
        )
        leaning = rows[~rows["reversal"] & rows["estimable"] & (rows["estimate"] * pooled < 0)]
        if len(leaning):
            within += (
                f", and perhaps in {_groups(leaning.index)} ({_slopes(leaning['estimate'])}, could be chance)"
            )
        verdict = "The overall trend does not hold for everyone."
    held = ", other terms held fixed" if len(design.columns) > 2 else ""
    return (
        f"{verdict} Over all rows, {prose.name(design.outcome)} {trend} {prose.number(pooled, signed=True)}{held}), "
        f"but {within}."
    )


def _reversals(design: Design, coefficients: pd.DataFrame) -> list[str]:
    flagged = coefficients[coefficients["reversal"]]
    if flagged.empty:
        return ["No group credibly reverses an overall trend."]
    strength = flagged["z_vs_pooled"].abs().groupby(level="term").sum().sort_values(ascending=False)
    terms = sorted(strength.index, key=lambda term: _is_dummy(design, term))
    told = [_reversal(design, term, coefficients.xs(term, level="term")) for term in terms[:_REVERSALS_TOLD]]
    if len(terms) > _REVERSALS_TOLD:
        told[-1] += f" Some group also reverses {prose.listing(terms[_REVERSALS_TOLD:])}."
    return told


def _how_groups_differ(design: Design, tables: dict[str, pd.DataFrame], same_line_p: float) -> str:
    pinned = (~tables["coefficients"]["estimable"]).groupby(level="term").mean()
    if pinned.max() >= 0.5:
        return (
            f"The groups mostly mirror the values of {prose.name(pinned.idxmax())}, so they reveal "
            "little that is hidden."
        )
    adjusted = tables["slope differences"]["p_adjusted"].sort_values()
    differing = adjusted.index[adjusted < CLAIM_ALPHA]
    if len(differing):
        rows = tables["coefficients"].xs(differing[0], level="term")
        slopes = rows.loc[rows["estimable"], "estimate"]
        others = f" So do those of {prose.listing(differing[1:], 4)}." if len(differing) > 1 else ""
        return (
            f"The slope of {prose.name(differing[0])} differs between groups, from "
            f"{prose.number(slopes.min(), signed=True)} to "
            f"{prose.number(slopes.max(), signed=True)} ({prose.p_value(adjusted.iloc[0])}).{others}"
        )
    if same_line_p < CLAIM_ALPHA:
        return (
            f"The groups' slopes are not clearly different ({prose.p_value(adjusted.iloc[0])}); "
            f"what sets them apart is their level of {prose.name(design.outcome)}."
        )
    return (
        f"The groups only sit in different places: one line could fit them all ({prose.p_value(same_line_p)}). "
        "A skewed column or uneven noise is enough to produce such groups."
    )


def findings(
    design: Design, tables: dict[str, pd.DataFrame], shares: Floats, same_line_p: float, k_was_chosen: bool
) -> list[str]:
    rows = prose.count(len(design.y), design.cases.noun)
    if len(shares) == 1:
        slopes = tables["coefficients"].loc[1].iloc[1:]
        term = slopes["statistic"].abs().idxmax()
        opening = f"No hidden groups were found: one regression for all {rows} balances fit and simplicity best (BIC)."
        if tables["selection"]["collapsed"].iloc[1:].all():
            opening = "No hidden groups could be judged, because every split that was tried collapsed."
        return [
            opening if k_was_chosen else f"With one group, the fit is a single regression on all {rows}.",
            f"The {'clearest ' * (len(slopes) > 1)}slope is {prose.number(slopes.loc[term, 'estimate'], signed=True)}"
            f" for {prose.name(term)} ({prose.p_value(slopes.loc[term, 'p_value'])}).",
        ]
    sizes = prose.listing(map(prose.percent, tables["components"]["share"]), 8)
    clear = prose.percent(float(np.mean(shares.max(axis=0) >= _CLEAR_MEMBERSHIP)))
    split = (
        f"The {rows} {'fall' if k_was_chosen else 'were split'} into {len(shares)} groups holding {sizes} of them; "
        f"{clear} of rows clearly belong to one."
    )
    reversals = _reversals(design, tables["coefficients"])
    difference = _how_groups_differ(design, tables, same_line_p)
    return [*reversals, split, difference] if len(tables["reversals"]) else [split, difference, *reversals]


def data_warnings(design: Design, reversals: pd.DataFrame) -> list[str]:
    """Features of the data that can make or hide groups."""
    warnings = []
    for name, values in [(design.outcome, design.y), *zip(design.names[1:], design.x.T[1:], strict=True)]:
        low, high = np.quantile(values[:: 1 + len(values) // 50_000], [0.05, 0.95])
        is_extreme = (np.abs(values - (low + high) / 2) > _EXTREME * (high - low)) & (high > low)
        extreme = np.unique(design.row_numbers[is_extreme])
        if 0 < len(extreme) <= 5:
            warnings.append(f"{prose.quoted(name)} in row{'s' * (len(extreme) > 1)} {prose.listing(extreme)}")
    if warnings:
        warnings = [f"Extreme values can hide or invent groups. Check {prose.listing(warnings, 3)}."]
    if any(_is_dummy(design, term) for term in reversals.index.get_level_values("term")):
        warnings.append(
            "Doubt a reversal in a category: a group can pair unrelated clusters, one from each level. Compare the "
            "groups with your other columns."
        )
    return warnings


def selection_warnings(design: Design, selection: pd.DataFrame, most: int) -> list[str]:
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
        held += [prose.quoted(design.outcome)] * bool(mixture.noise[k] <= layout.y_floor)
        places.append(f"{prose.listing(held, 3) or 'a mix of predictors'} in group {k + 1}")
    warnings = []
    if places:
        warnings.append(
            f"Tied values would collapse a group, so the variance was held at its floor for {'; '.join(places)}."
        )
    if not uncertainty.estimable.all():
        unknown = [
            f"{names[term]} in {_groups(numbers[~uncertainty.estimable[:, term]])}"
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
    warnings = _floor_warnings(design, solution, scaling, uncertainty)
    if solution.n_components == 1:
        return warnings
    mixture = solution.mixture
    if solution.collapsed:
        numbers = np.flatnonzero(mixture.too_small | mixture.single_valued) + 1
        warnings.append(
            f"Every start collapsed: {_groups(numbers)} ended with fewer than {mixture.layout.least_rows} rows or "
            f"on a single value of {prose.quoted(design.outcome)}. Do not trust this fit; ask for fewer groups."
        )
    elif (mixture.sizes < 3 * mixture.layout.least_rows).any():
        small = np.flatnonzero(mixture.sizes < 3 * mixture.layout.least_rows) + 1
        warnings.append(f"So few rows are in {_groups(small)} that they could have lined up by chance.")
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
            "The starts competed on a random sample of rows; the best was then refined on all of them."
        )
    return warnings
