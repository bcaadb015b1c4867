"""What a DoGR fit says, in sentences."""

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import Floats
from latentcore.design import Design
from latentcore.design.phrases import Outcome, Term, held_fixed
from latentcore.dogr.contest import ALPHA as CONTEST_ALPHA
from latentcore.dogr.contest import CLEAR_MEMBERSHIP, Contest
from latentcore.dogr.matching import Match
from latentcore.dogr.tabulate import ALPHA, CLAIM_ALPHA
from latentcore.inference.shape import Remedy, Shape

_REVERSALS_TOLD = 2
_FEW_VALUES = 12


def name_groups(numbers: pd.Index | np.ndarray) -> str:
    return prose.numbered("group", numbers, 8)


def _slopes(design: Design, values: pd.Series) -> str:
    outcome = Outcome.of(design)
    return prose.listing(map(outcome.figure, values), 8) + " percentage points" * design.is_rate


def _of_term(coefficients: pd.DataFrame, term: str) -> pd.DataFrame:
    """Its row for each group, with the estimates in the units that findings use."""
    rows = coefficients.xs(term, level="term")
    if "in_probability" not in rows:
        return rows
    return rows.assign(estimate=rows["in_probability"], pooled_estimate=rows["pooled_in_probability"])


def _could_be_missed(design: Design) -> str:
    if design.is_rate:
        return "With one yes or no a row, groups that overlap in the predictors are nearly always missed."
    return "Groups whose lines are less than about three typical errors apart could be missed."


def is_dummy(design: Design, term: str) -> bool:
    parts = design.columns[design.names.index(term)].parts
    return len(parts) == 1 and parts[0][0] in design.encoder.levels


def _reversal(design: Design, name: str, rows: pd.DataFrame) -> list[str]:
    pooled, term, outcome = rows["pooled_estimate"].iloc[0], Term.of(design, name), Outcome.of(design)
    flipped, overall = rows[rows["reversal"]], term.effect(outcome, pooled)
    inside = term.direction(-pooled) if term.is_main_effect else "has the other sign"
    is_everywhere = len(flipped) == len(rows)
    where = (
        f"each of the {len(rows)} hidden groups"
        if is_everywhere
        else f"{len(flipped)} of {len(rows)} hidden groups"
    )
    verdict = "The trend reverses" if is_everywhere else "The trend does not hold for everyone"
    lead = prose.fitting(
        f"{opening}verall, {first}, but within {where} it {inside}."
        for first in (overall, overall.replace("percentage points", "points"))
        for opening in (f"{verdict}: o", "O")
    )
    there = _slopes(design, flipped["estimate"])
    slopes = f"The slope there is {there}, in {name_groups(flipped.index)}{held_fixed(design)}."
    leaning = rows[~rows["reversal"] & rows["estimable"] & (rows["estimate"] * pooled < 0)]
    if len(leaning):
        others = f"{name_groups(leaning.index)} too ({_slopes(design, leaning['estimate'])}, could be chance)"
        slopes += f" It may reverse in {others}."
    return [lead, slopes + " This is Simpson's paradox." * is_everywhere]


def _reversals(design: Design, coefficients: pd.DataFrame) -> list[str]:
    flagged = coefficients[coefficients["reversal"]]
    if flagged.empty:
        return ["No group credibly reverses an overall trend."]
    strength = flagged["z_vs_pooled"].abs().groupby(level="term").sum().sort_values(ascending=False)
    terms = sorted(strength.index, key=lambda term: is_dummy(design, term))
    told = [
        sentence
        for term in terms[:_REVERSALS_TOLD]
        for sentence in _reversal(design, term, _of_term(coefficients, term))
    ]
    if len(terms) > _REVERSALS_TOLD:
        told[-1] += f" Some group also reverses {prose.listing(terms[_REVERSALS_TOLD:])}."
    return told


def _differing_terms(tables: dict[str, pd.DataFrame]) -> pd.Index:
    adjusted = tables["slope differences"]["p_adjusted"].sort_values()
    return adjusted.index[adjusted < CLAIM_ALPHA]


def _mirrored_term(tables: dict[str, pd.DataFrame]) -> str:
    """A predictor that is constant in half the groups or more, or ""."""
    pinned = (~tables["coefficients"]["estimable"]).groupby(level="term").mean()
    return str(pinned.idxmax()) if pinned.max() >= 0.5 else ""


def claims(tables: dict[str, pd.DataFrame], are_real: bool) -> dict[str, bool]:
    return {
        "groups": are_real,
        "slopes differ": are_real and not _mirrored_term(tables) and len(_differing_terms(tables)) > 0,
        "reversal": are_real and len(tables["reversals"]) > 0,
    }


def _how_groups_differ(design: Design, tables: dict[str, pd.DataFrame], same_line_p: float) -> str:
    if mirrored := _mirrored_term(tables):
        return f"The groups mostly mirror the values of {prose.name(mirrored)}, so they reveal little that is hidden."
    p, differing = tables["slope differences"]["p_adjusted"].min(), _differing_terms(tables)
    if len(differing):
        rows = _of_term(tables["coefficients"], differing[0])
        slopes = rows.loc[rows["estimable"], "estimate"]
        others = f" So do the slopes of {prose.listing(differing[1:], 4)}." if len(differing) > 1 else ""
        clause = (
            f"{Term.of(design, differing[0]).slope(Outcome.of(design))} differs between groups, from "
            f"{Outcome.of(design).figure(slopes.min())} to {Outcome.of(design).amount(slopes.max())} "
            f"({prose.p_value(p)})"
        )
        return prose.sentence(clause) + others
    # Between 1% and 5%, a flat "no difference" would contradict the p-value beside it.
    slopes_told = (
        "may differ, but the evidence is too weak for groups chosen from the same rows"
        if p < ALPHA
        else "are not clearly different"
    )
    apart = (
        f"their level of {prose.name(design.outcome)}"
        if same_line_p < CLAIM_ALPHA
        else "where they sit and how much they scatter"
    )
    return f"What sets the groups apart is {apart}. Their slopes {slopes_told} ({prose.p_value(p)})."


def _overall_trend(design: Design, tables: dict[str, pd.DataFrame]) -> str:
    pooled = tables["pooled fit"]
    name = pooled["statistic"].iloc[1:].abs().fillna(0.0).idxmax()
    row = pooled.loc[name]
    effect = Term.of(design, name).effect(
        Outcome.of(design), _of_term(tables["coefficients"], name)["pooled_estimate"].iloc[0]
    )
    doubt = "" if row["p_value"] < ALPHA else ", which could be chance"
    return f"Over all rows, {effect}{held_fixed(design)}{doubt} ({prose.p_value(row['p_value'])})."


def of_one_component(design: Design, tables: dict[str, pd.DataFrame], k_was_chosen: bool) -> list[str]:
    """The findings for a fit with a single component."""
    rows = prose.count(len(design.y), design.cases.noun)
    if not k_was_chosen:
        told = [f"With one group, the fit is a single regression on all {rows}."]
    elif tables["selection"]["collapsed"].iloc[1:].all():
        told = ["No hidden groups could be judged, because every split that was tried collapsed."]
    else:
        told = [
            f"No hidden groups were found: one regression describes all {rows} best.",
            _could_be_missed(design),
        ]
    return [*told, _overall_trend(design, tables)]


def of_one_population(
    design: Design, tables: dict[str, pd.DataFrame], contest: Contest, shape: Shape, remedy: Remedy | None
) -> list[str]:
    """The findings for a mixture that did not beat one population."""
    clauses, outcome = shape.clauses(), prose.name(design.outcome)
    if shape.has_heavy_tails and not clauses:
        clauses.append("the noise has heavy tails")
    if 2 < len(np.unique(design.y[:2_000])) <= _FEW_VALUES:
        clauses.append(f"{outcome} has only a few values")
    if contest.pile is not None:
        clauses.append(f"{outcome} piles up at {prose.figure(contest.pile)}")
    predictors = prose.listing(map(prose.name, design.formula.predictor_columns), 3)
    cause = (
        prose.listing(clauses)
        if clauses
        else f"the values of {predictors} are clumped, flat or skewed, "
        + ("or the curve bends" if design.is_rate else "which says nothing about the trend")
    )
    rival = "one smooth logistic curve" if design.is_rate else "one smooth curve with one-peaked noise"
    lead = "not clearly better than" if contest.p_value >= CONTEST_ALPHA else "hardly better than"
    why = (
        "they overlap too much in the predictors to be told from the pieces of one curve"
        if contest.overlap
        else f"on unseen rows they predict {outcome} {lead} {rival} does"
    )
    return [
        "No clear hidden groups: one population describes these rows about as well.",
        f"They only seem to split because {cause}." + (f" Try {remedy.formula}." if remedy else ""),
        f"DoGR split the rows into {len(tables['components'])} components, but {why}. {_could_be_missed(design)}",
        _overall_trend(design, tables),
    ]


def of_groups(
    design: Design,
    tables: dict[str, pd.DataFrame],
    shares: Floats,
    same_line_p: float,
    contest: Contest,
    match: Match | None,
) -> list[str]:
    """The findings for a mixture that beat one population, with any reversal first."""
    sizes = prose.listing(map(prose.percent, tables["components"]["share"]), 8)
    clear = prose.percent(float(np.mean(shares.max(axis=0) >= CLEAR_MEMBERSHIP)))
    split = [
        prose.fitting(
            f"The {prose.count(len(design.y), design.cases.noun)} fall into {len(shares)} groups{holding}."
            for holding in (f", which hold {sizes} of them", "")
        ),
        f"On unseen rows, the groups beat one population ({prose.p_value(contest.p_value)}), and {clear} of rows "
        "clearly belong to one.",
    ]
    difference = _how_groups_differ(design, tables, same_line_p)
    if match:
        difference = (
            f"They match the column {prose.name(match.column)} in {prose.percent(match.agreement)} of rows. "
            f"{difference}"
        )
    reversals = _reversals(design, tables["coefficients"])
    return (
        [*reversals, *split, difference]
        if len(tables["reversals"])
        else [split[0], difference, split[1], *reversals]
    )
