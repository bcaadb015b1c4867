"""What a subgroup search says, in sentences."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from latentcore import prose
from latentcore.arrays import Floats
from latentcore.design.phrases import Outcome, Term
from latentcore.emm.language import unpack
from latentcore.emm.target import Target

ALPHA = 0.05


def _level_gap(target: Target, inside: np.ndarray) -> tuple[float, float]:
    """A subgroup's mean residual, and the share of its departure from the overall fit that this makes up."""
    scorer, rows = target.scorer, np.flatnonzero(inside)
    cases, residuals = scorer.cases.subset(rows), scorer.residuals[rows]
    root = np.sqrt(cases.full_mass)
    basis = scorer.basis[rows]
    departure = basis @ np.linalg.lstsq(basis * root[:, None], residuals * root, rcond=1e-7)[0]
    gap = float(cases.mean(residuals))
    return gap * target.sigma, gap**2 / max(float(cases.mean(departure**2)), 1e-300)


def _difference(target: Target, fields: dict[str, Any]) -> tuple[list[str], str]:
    """Wordings of how the best subgroup differs, in level or by its most telling term; and a further remark."""
    design, best, outcome = target.design, fields["subgroups"].iloc[0], Outcome.of(target.design)
    if "rest_slope" in best:
        other = f"{outcome.figure(best['rest_slope'])} elsewhere"
    else:
        other = f"{outcome.figure(target.pooled.loc[best['term'], 'estimate'])} overall"
    term = Term.of(design, best["term"])
    nouns = [term.slope(outcome), f"the {'gap by' if term.levels else 'slope of'} {prose.name(term.name)}"]
    slopes = [f"{noun} is {outcome.amount(best['slope'])}, against {other}" for noun in nouns]
    if target.scorer.quality != "cook" or "Intercept" not in target.terms:
        return slopes, ""
    gap, share = _level_gap(
        target, unpack(np.bitwise_and.reduce(fields["condition_covers"][0]), len(design.y))
    )
    level = (
        f"{outcome.subject} is {outcome.amount(abs(gap), signed=False)} {'higher' if gap > 0 else 'lower'} than "
        "the overall fit predicts"
    )
    if share > 0.8 or best["term"] == "Intercept":
        return [level], " Its slopes differ much less." * (len(design.columns) > 1)
    return slopes, f" There, {level}." * (share > 0.4)


def contrast(target: Target, fields: dict[str, Any], opening: str = "") -> list[str]:
    """How the best subgroup differs, and then its size. A description too long for the first comes second."""
    best, cases = fields["subgroups"].iloc[0], target.design.cases
    clauses, remark = _difference(target, fields)
    size = f"{prose.count(best['size'], cases.noun)}, {prose.percent(best['size'] / cases.n)} of all"
    places = [f"where {best['description']}", "in one subgroup"]
    lead = prose.fitting(
        f"{opening}{place if opening else place[0].upper() + place[1:]}, {clause}."
        for place in places
        for clause in clauses
    )
    where = "" if best["description"] in lead else f"is where {best['description']}, and "
    return [lead, f"That subgroup {where}has {size}.{remark}"]


def _could_be_missed(target: Target, null_qualities: Floats) -> str:
    """The difference in a lone slope that would be found four times in five, in a subgroup of half the rows."""
    if target.scorer.quality != "slope_difference" or len(target.terms) > 1:
        return ""
    error = target.pooled.loc[target.terms[0], "std_error"]
    bar = -special.ndtri_exp(-np.quantile(null_qualities, 1 - ALPHA) * np.log(10) - np.log(2))
    # Each half has twice the variance of the whole.
    smallest = 2 * (bar * target.classical_errors[0] + 0.84 * error)
    if not np.isfinite(smallest):
        return ""
    return (
        f" A slope that differs by under {Outcome.of(target.design).amount(smallest, signed=False)} could be "
        "missed, and more in a small subgroup."
    )


def findings(
    target: Target, fields: dict[str, Any], n_tried: int, null_qualities: Floats, bend: str
) -> list[str]:
    """Whether the best subgroup beats chance, and how it differs. `bend` names a predictor whose curve explains it."""
    subgroups: pd.DataFrame = fields["subgroups"]
    tried, n_null = prose.count(n_tried, "description"), len(null_qualities)
    if subgroups.empty:
        return [f"No subgroup beats chance: none of the {tried} tried departs in the way asked for."]
    best = subgroups.iloc[0]
    if not n_null:
        return [
            *contrast(target, fields, "Not tested against chance: "),
            f"It is the best of {tried}. A search always finds something, so this may well be noise.",
        ]
    p, curve = (
        prose.p_value(best["p_value"]),
        f"{Outcome.of(target.design).subject} follows {prose.name(bend)} along a curve",
    )
    if best["p_value"] > ALPHA and bend:
        return [
            f"No subgroup beats chance, and a bend explains the candidates: {curve}.",
            f"Searching the same {tried} in data with that curve and no real subgroup finds as much "
            f"{prose.percent(best['p_value'])} of the time ({p}). To look beyond it, put the curve in the model.",
            " ".join(contrast(target, fields, "The best candidate: ")),
        ]
    if best["p_value"] > ALPHA:
        return [
            f"No subgroup beats chance, among the {tried} tried.",
            f"The same search in data with no real subgroup finds as much {prose.percent(best['p_value'])} of the "
            f"time ({p}).{_could_be_missed(target, null_qualities)}",
            " ".join(contrast(target, fields, "The best candidate, perhaps noise: ")),
        ]
    n_real = int((subgroups["p_value"] <= ALPHA).sum())
    matched = round(best["p_value"] * (n_null + 1)) - 1
    others = (
        "No other listed subgroup beats chance."
        if n_real == 1
        else f"In all, {n_real} of the {len(subgroups)} listed subgroups beat chance."
    )
    partly = [f"A bend accounts for much of that difference, but not all: {curve}."] if bend else []
    return [
        *contrast(target, fields),
        f"This beats chance, allowing for the {tried} tried: {matched or 'none'} of {n_null:,} searches in data "
        f"with no real subgroup found as much ({p}). {others if len(subgroups) > 1 else ''}".strip(),
        *partly,
    ]
