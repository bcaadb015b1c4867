"""Does the conclusion hang on a few rows?"""

import numpy as np
from scipy import special

from latentcore import prose
from latentcore.arrays import Bools
from latentcore.design.repeats import one_row_a_case
from latentcore.inference.pooled import is_perfect
from latentcore.inference.solve import least_squares
from latentcore.ols.outliers.findings import name_rows
from latentcore.ols.outliers.robust import remove_robustly
from latentcore.ols.outliers.subsets import SubsetFit
from latentcore.ols.outliers.tails import judge_tails
from latentcore.trend.question import ALPHA, Question
from latentcore.trend.slopes import Slope
from latentcore.trend.verdicts import Check, Evidence

_MOST_ROUNDS = 20
# A p-value that only drifts across 5% has not lost its credibility.
_NOT_CREDIBLE = 0.15


def _most_cases(n_cases: int) -> float:
    return min(0.15 * n_cases, max(15, 0.02 * n_cases))


def _wild_outcomes(question: Question, seed: int) -> tuple[Bools, float]:
    """The rows that the robust fit sets aside, less the ends of a bend, and the p-value of the wildest."""
    marked = np.zeros(len(question.y), dtype=bool)
    design = one_row_a_case(question.design, seed)
    fit = least_squares(design.x, design.y, has_intercept=True)
    if question.is_yes_no or len(fit.kept) < design.x.shape[1] or is_perfect(fit):
        return marked, np.nan
    basis = fit.basis(design.x)
    subset = SubsetFit(design.x, design.y, True, fit, basis)
    flagged = remove_robustly(subset, basis, 1 - ALPHA, _MOST_ROUNDS, seed, lambda _: "").iteration > 0
    if flagged.any() and (tails := judge_tails(design, subset.residuals, flagged)).shape.bend:
        flagged = tails.outliers
    marked[np.searchsorted(question.design.rows, design.rows[flagged])] = True
    wildest = np.max(np.abs(subset.residuals) / np.sqrt(1 + subset.leverage)) / max(subset.fit.sigma, 1e-100)
    return marked, min(float(2 * len(design.y) * special.stdtr(subset.fit.df, -wildest)), 1.0)


def _far_predictors(question: Question) -> Bools:
    """Rows that hold a large share of the predictor's variation. The line bends to them, so no residual shows it."""
    cases = question.cases
    shares = (question.x - cases.mean(question.x)) ** 2 / (cases.n * cases.variance(question.x))
    return shares > max(0.2, 8 / cases.n)


def _loss(before: Slope, after: Slope, p_before: float) -> str:
    """What the conclusion loses without the rows, or ""."""
    if np.isnan(after.estimate):
        return "nothing is left to compare" if p_before < ALPHA else ""
    share = after.estimate / before.estimate if before.estimate else np.inf
    if p_before >= ALPHA:
        return "it changes sign" if share < 0 and after.p_value < ALPHA / 10 else ""
    if share < 0 and after.p_value < ALPHA:
        return "it changes sign"
    if share < 0.5:
        return "over half of it goes"
    return "it could be chance" if before.p_value < ALPHA and after.p_value > _NOT_CREDIBLE else ""


def check_few_rows(question: Question, classical_p: float, seed: int) -> Check:
    """Refit without the wild outcomes and the far predictors, and see what the conclusion loses.

    `classical_p` is the trend's p-value as `fit_ols` gives it.
    """
    voice, cases, overall = question.voice, question.cases, question.overall
    (wild, p_wild), far = _wild_outcomes(question, seed), _far_predictors(question)
    # A few such rows also make the robust error huge, which would hide that they made a trend appear.
    p_before = min(overall.p_value, classical_p)
    for rows in (wild, far, wild | far):
        if not rows.any() or cases.size(rows) > max(_most_cases(cases.n), 1):
            continue
        without = question.slope(~rows)
        if loss := _loss(overall, without, p_before):
            which = name_rows(question.design, rows)
            left = "" if np.isnan(without.estimate) else f" ({voice.amount(without.estimate)})"
            them = "it" if rows.sum() == 1 else "them"
            conclusion = (
                f"The {voice.noun} rests on a few rows. Overall, {voice.effect(overall.estimate)}, but without "
                f"{which} {loss}{left}."
            )
            summary = (
                f"The {voice.measure} of {voice.amount(overall.estimate)} hangs on {which}: without {them} "
                f"{loss}{left}."
            )
            evidence = Evidence(marked=rows, slopes=[without])
            return Check(
                summary,
                True,
                p_wild if (rows & wild).any() else np.nan,
                verdict="rests on few rows",
                conclusion=conclusion,
                evidence=evidence,
            )
    unusual = wild | far
    if unusual.any() and np.isfinite((without := question.slope(~unusual)).estimate):
        rows_told = prose.count(cases.size(unusual), f"unusual {cases.noun}")
        summary = (
            f"Without {rows_told}, the {voice.measure} is {voice.amount(without.estimate)} instead of "
            f"{voice.figure(overall.estimate)}."
        )
        if _loss(overall, without, p_before):
            return Check(
                f"{summary} They are too many to count as a few, and may be a group or a long tail.",
                is_doubtful=True,
            )
        return Check(summary)
    if question.is_yes_no:
        return Check(
            "No row has so extreme a predictor that it could decide the trend. A yes or no cannot be wild itself."
        )
    return Check(f"No row is unusual enough to decide the {voice.noun}.")
