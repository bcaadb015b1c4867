"""Are there groups that no column records?"""

from typing import Any

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import Ints, renumbered, sample_cases
from latentcore.dogr import DoGRResult, fit_dogr
from latentcore.dogr.sweep import memberships
from latentcore.dogr.tabulate import CLAIM_ALPHA
from latentcore.errors import InputError
from latentcore.progress import Progress
from latentcore.trend.candidates import Candidate
from latentcore.trend.question import Question
from latentcore.trend.slopes import Slope
from latentcore.trend.verdicts import Check, Evidence, not_applicable

_CASES, _LEAST_CASES = 3_000, 30
_CLEAR_GAIN = 1.5
_EFFORT: dict[str, Any] = {"max_components": 4, "n_starts": 5, "max_iter": 150, "tol": 1e-5}


def _fit(question: Question, candidates: list[Candidate], seed: int, progress: Progress) -> DoGRResult:
    """Fit DoGR to a sample of cases, with the controls' part taken out of both columns."""
    cases = question.cases
    rows = sample_cases(cases.counts, cases.n_rows, _CASES, seed)
    columns = {
        f"c{j}": candidate.numbers[rows]
        if candidate.is_binned and candidate.numbers is not None
        else candidate.codes[rows].astype(str)
        for j, candidate in enumerate(candidates)
    }
    table = pd.DataFrame({"x": question.adjusted[rows, 0], "y": question.adjusted[rows, 1], **columns})
    roles: dict[str, Any] = {}
    for role, codes in (("unit", cases.units), ("time", cases.moments)):
        if codes is not None:
            table[role], roles[role] = codes[rows], role
    return fit_dogr("y ~ x", table, seed=seed, progress=progress, **_EFFORT, **roles)


def _evidence(question: Question, fit: DoGRResult) -> Evidence:
    x, y = question.adjusted.T
    labels = memberships(fit.mixture, fit.scaling.to_z(np.column_stack([np.ones(len(x)), x]), y))[0].argmax(
        axis=0
    )
    by_group = fit.coefficients.xs("x", level="term")
    slopes = [
        Slope(row.estimate if row.estimable else np.nan, row.std_error, np.inf, 0)
        for row in by_group.itertuples()
    ]
    names = [f"Group {k} ({prose.percent(share)})" for k, share in fit.components["share"].items()]
    return Evidence(labels, names, slopes)


def _trace_one_curve(question: Question, labels: Ints, seed: int) -> bool:
    """Whether the groups' lines are only pieces of one curve.

    They are if a line with a corner where each group gives way to the next fits about as well, or if the next row
    along the predictor foretells the outcome better than they do, as in a wandering series.
    """
    rows = sample_cases(question.cases.counts, len(labels), _CASES, seed)
    (x, y), labels = question.adjusted[rows].T, renumbered(labels[rows])[1]
    x, sizes = (x - x.mean()) / x.std(), np.bincount(labels)
    in_order = np.argsort(np.bincount(labels, x) / sizes)
    corners = np.quantile(x, np.cumsum(sizes[in_order])[:-1] / len(x))
    members = labels[:, None] == np.arange(len(sizes))
    unbroken = np.column_stack([np.ones(len(x)), x, np.maximum(x[:, None] - corners, 0.0)])
    unbroken_loss, separate_loss = (
        np.sum((y - columns @ np.linalg.lstsq(columns, y)[0]) ** 2)
        for columns in (unbroken, np.hstack([members, members * x[:, None]]))
    )
    along = np.lexsort([np.random.default_rng(seed).random(len(x)), x])
    neighbour_loss = np.sum(np.diff(y[along]) ** 2) / 2
    return bool(unbroken_loss < _CLEAR_GAIN * separate_loss or _CLEAR_GAIN * neighbour_loss < separate_loss)


def check_hidden(
    question: Question,
    candidates: list[Candidate],
    told: list[str],
    alpha: float,
    seed: int,
    progress: Progress,
) -> Check:
    """Look for groups that no column records, and that are more than the pieces of one curve.

    `told` are the causes of differing slopes that other checks have named.
    """
    voice, cases = question.voice, question.cases
    if question.is_yes_no:
        return not_applicable("hidden groups cannot be told apart by a yes or no")
    if question.is_gap:
        return not_applicable(
            f"with {prose.name(voice.term.name)} in levels, nothing says which hidden groups of one level go with "
            "which of another"
        )
    if cases.weights is not None:
        return not_applicable("the search for hidden groups cannot allow for sampling weights")
    if cases.n < _LEAST_CASES:
        return not_applicable(f"it takes at least {_LEAST_CASES} rows")
    try:
        fit = _fit(question, candidates, seed, progress)
    except InputError:
        return not_applicable("the rows lie on one line, with no noise in which groups could hide")
    p_value = fit.contest.p_value if fit.contest else 1.0
    if not fit.claims["groups"] or p_value > alpha:
        return Check(
            "One population describes the rows about as well as any set of groups does.", p_value=p_value
        )
    evidence = _evidence(question, fit)
    estimates = np.array([slope.estimate for slope in evidence.slopes if np.isfinite(slope.estimate)])
    matters = question.least_that_matters(question.overall.estimate, cases.variance(question.y) ** 0.5)
    verdict = "varies" if fit.claims["slopes differ"] and np.ptp(estimates) > matters else ""
    clear = [slope.estimate for slope in evidence.slopes if slope.p_value * len(estimates) < CLAIM_ALPHA]
    if verdict and clear and min(clear) < 0 < max(clear):
        verdict = "opposite for some"
    if fit.claims["reversal"]:
        verdict = "reverses" if (estimates * question.overall.estimate < 0).all() else "opposite for some"
    groups = f"The rows fall into {fit.n_components} groups"
    if name := {f"c{j}": candidate.name for j, candidate in enumerate(candidates)}.get(fit.matching_column):
        return Check(f"{groups}, but nothing is hidden: they match {prose.name(name)}.", p_value=p_value)
    if evidence.codes is not None and _trace_one_curve(question, evidence.codes, seed):
        return Check(f"{groups}, but one unbroken curve describes the trend about as well.", p_value=p_value)
    if verdict and told:
        return Check(
            f"{groups}, which only repeat what was found for {prose.name(told[0])}.", p_value=p_value
        )
    slopes = f"{prose.listing(map(voice.figure, estimates))}"
    if not verdict:
        return Check(
            f"{groups} that no column records, but their slopes are alike ({slopes}).",
            True,
            p_value,
            evidence=evidence,
        )
    openings = {
        "reverses": "The trend reverses within hidden groups.",
        "opposite for some": "The trend goes the other way in a hidden group.",
        "varies": "The trend varies between hidden groups.",
    }
    detail = f"the rows fall into {fit.n_components} groups that no column records, with slopes of {slopes}"
    conclusion = f"{openings[verdict]} Overall, {voice.effect(question.overall.estimate)}, but {detail}."
    return Check(
        prose.sentence(detail), True, p_value, verdict=verdict, conclusion=conclusion, evidence=evidence
    )
