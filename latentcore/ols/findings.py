"""What a least-squares or logistic fit says, in sentences."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from latentcore import prose
from latentcore.arrays import Floats, sample_cases
from latentcore.design import Design
from latentcore.design.phrases import Outcome, Term, held_fixed, which_is_yes
from latentcore.inference.logistic import Logit

_TERMS_TOLD = 3
_CASES_FOR_QUARTILES = 50_000
_MOST_DESCRIBED = 6


def _ranked_slopes(design: Design, table: pd.DataFrame, level: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The slopes that can be judged, strongest first, and those of them that are clear."""
    slopes = table.iloc[int(design.formula.has_intercept) :].dropna(subset="p_value")
    slopes = slopes.sort_values("statistic", key=np.abs, ascending=False)
    return slopes, slopes[slopes["p_value"] < 1 - level].head(_TERMS_TOLD)


def _interval(outcome: Outcome, row: pd.Series, level: float, as_size: bool) -> str:
    """A coefficient's interval in words. `as_size` drops the signs, for a clause that gives the direction."""
    ends = [row["ci_low"], row["ci_high"]]
    low, high = (
        outcome.figure(end, signed=not as_size) for end in (sorted(map(abs, ends)) if as_size else ends)
    )
    return f"{100 * level:g}% interval {low} to {high}"


def _briefly(held: str) -> str:
    return ", other things equal" if held else ""


def _size(design: Design) -> str:
    return prose.count(design.cases.n, design.cases.noun)


def least_squares_findings(
    design: Design, table: pd.DataFrame, summary: dict[str, Any], level: float
) -> list[str]:
    """The clearest slopes with their intervals, and how much the model explains."""
    outcome = Outcome.of(design)
    if summary["df_model"] == 0:
        mean = table["estimate"].iloc[0]
        average = f"is {prose.rate(mean)}" if outcome.levels else f"averages {prose.number(mean, 4)}"
        return [prose.sentence(f"{outcome.subject} {average} over {_size(design)}"), *which_is_yes(design)]
    slopes, clear = _ranked_slopes(design, table, level)
    findings: list[str] = []
    for name, row in clear.iterrows():
        term = Term.of(design, name)
        others = held_fixed(design) if not findings else ""
        interval = _interval(outcome, row, level, as_size=term.is_main_effect)
        effect = term.effect(outcome, row["estimate"])
        findings.append(
            prose.fitting(
                prose.sentence(f"{effect} ({interval}){tail}") for tail in (others, _briefly(others))
            )
        )
    if clear.empty and len(slopes):
        row = slopes.iloc[0]
        findings += [
            "No single predictor clearly matters.",
            f"At best, {Term.of(design, row.name).slope(outcome)} is {outcome.amount(row['estimate'])}, which could "
            f"be chance ({_interval(outcome, row, level, False)}).",
        ]
    about = (
        "variation in"
        if design.formula.has_intercept
        else "sum of squares about 0 (there is no intercept) of"
    )
    test = "" if np.isnan(summary["f_p_value"]) else f" (F test: {prose.p_value(summary['f_p_value'])})"
    typical = (
        ""
        if outcome.levels
        else f" A typical {design.cases.noun} is off by {prose.number(summary['sigma'])}."
    )
    explained = (
        f"The model explains {prose.percent(summary['r_squared'])} of the {about} {prose.name(design.outcome)} over "
        f"{_size(design)}{test}.{typical}"
    )
    return [*findings, explained, *which_is_yes(design)]


def _odds(log_odds: float) -> str:
    return prose.number(float(np.exp(np.clip(log_odds, -700, 700))), 3 if abs(log_odds) > 0.05 else 5)


def _rates(design: Design, logit: Logit, estimates: Floats, names: list[str]) -> dict[str, tuple[str, str]]:
    """The average modelled rate if every case had a main effect's lower value, and its higher one."""
    rates = {}
    for name in names:
        term, j = Term.of(design, name), design.names.index(name)
        if not term.is_main_effect:
            continue
        related = [
            k for k, column in enumerate(design.columns) if column.sources == design.columns[j].sources
        ]
        without = logit.log_odds - design.x[:, related] @ estimates[related]
        sample = design.x[sample_cases(design.cases.counts, len(design.y), _CASES_FOR_QUARTILES), j]
        ends = np.quantile(sample, [0.25, 0.75], method="nearest")
        if term.levels or ends[0] == ends[1]:
            ends = np.array([design.x[:, j].min(), design.x[:, j].max()])
        low, high = (
            f"{prose.rate(design.cases.mean(special.expit(without + estimates[j] * end)))} where "
            f"{subject} is {label}"
            for end, subject, label in zip(
                ends, ("it", prose.name(term.name)), term.levels or map(prose.figure, ends), strict=True
            )
        )
        rates[name] = (low, high)
    return rates


def logistic_findings(
    design: Design, table: pd.DataFrame, logit: Logit, estimates: Floats, level: float
) -> list[str]:
    """The clearest terms as rates and odds ratios, and the overall rate.

    `estimates` are the coefficients, finite even where the table's have run off.
    """
    strongest = table["statistic"].abs().nlargest(_MOST_DESCRIBED).dropna().index.tolist()
    rates = _rates(design, logit, estimates, strongest)
    outcome = Outcome(design.outcome, design.yes_no)
    slopes, clear = _ranked_slopes(design, table, level)
    findings: list[str] = []
    for name, row in (clear if len(clear) else slopes.head(1)).iterrows():
        term = Term.of(design, name)
        step = "" if term.levels else " a unit"
        odds = (
            f"odds ratio of {_odds(row['estimate'])}{step}, {100 * level:g}% interval {_odds(row['ci_low'])} to "
            f"{_odds(row['ci_high'])}"
        )
        others = _briefly(held_fixed(design)) if not findings else ""
        if name in rates:
            clause = f"{outcome.subject} is {rates[name][1]}, against {rates[name][0]}{others}"
        else:
            clause = f"the term {prose.name(name)} {'raises' if row['estimate'] > 0 else 'lowers'} {outcome.subject}"
        if clear.empty:
            findings += [
                "No single predictor clearly matters.",
                f"At best, {clause}, which could be chance ({odds}).",
            ]
        elif findings:
            findings.append(prose.sentence(f"{clause} ({odds})"))
        else:
            findings += [prose.sentence(clause), f"That is an {odds}."]
    overall = prose.rate(design.cases.mean(design.y == design.y.max()))
    return [*findings, f"Over all {_size(design)}, {outcome.subject} is {overall}.", *which_is_yes(design)]
