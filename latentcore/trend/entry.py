"""`check_trend`: the entry point, which runs the six checks so that each allows for the others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import Floats
from latentcore.design import Roles, build_design
from latentcore.design.build import require_rows
from latentcore.errors import InputError, check_count, check_names
from latentcore.inference.pooled import fit_pooled
from latentcore.inference.suggest import role_hints
from latentcore.ols.entry import summarize_fit
from latentcore.parallel import single_threaded_blas
from latentcore.progress import Progress, ProgressCallback
from latentcore.result import Housekeeping
from latentcore.trend import findings, tabulate
from latentcore.trend.baseline import Baseline, fit_null_model, line_columns, size_that_matters
from latentcore.trend.bend import check_bend, fitted_curve
from latentcore.trend.candidates import Candidate, find_candidates
from latentcore.trend.confounding import Adjusted, check_confounding
from latentcore.trend.few_rows import check_few_rows
from latentcore.trend.hidden import check_hidden
from latentcore.trend.question import Confounder, Question, ask
from latentcore.trend.result import CausalChoice, TrendResult
from latentcore.trend.subgroup import check_subgroup
from latentcore.trend.units import check_units
from latentcore.trend.verdicts import VERDICTS, Check, Evidence

# The shares of one 5% error rate. The other two checks need a trend to lose half its size, which chance hardly does.
ALPHAS = {"subgroup": 0.03, "bend": 0.01, "units": 0.005, "hidden groups": 0.005}
_LEAST_SPARE_CASES = 6


@dataclass(frozen=True, eq=False)
class _Checked:
    question: Question
    checks: dict[str, Check]
    adjusted: Adjusted | None

    @property
    def rank(self) -> int:
        """The position in `VERDICTS` of the first that applies."""
        return min(
            (VERDICTS.index(check.verdict) for check in self.checks.values() if check.verdict),
            default=len(VERDICTS),
        )


def _run_checks(
    asked: Question,
    candidates: list[Candidate],
    classical_p: float,
    n_questions: int,
    seed: int,
    progress: Progress,
) -> _Checked:
    """Run the checks in an order in which each can allow for what the earlier ones found.

    `asked` is on all rows, `question` on those left without a few that decide the trend, and `with_confounder` also
    holds a confounder fixed. `causes` has columns for each cause found so far, by its name in a sentence.
    """
    alphas = {name: alpha / n_questions for name, alpha in ALPHAS.items()}
    progress(0.0, "Looking for rows that decide the trend")
    few_rows, question = check_few_rows(asked, classical_p * n_questions, seed), asked
    # Such rows are one cause, and must not come back as a bend, a subgroup or a hidden group.
    if (marked := few_rows.evidence.marked) is not None and np.isfinite(few_rows.evidence.slopes[0].estimate):
        question, candidates = (
            asked.on_rows(~marked),
            [candidate.taking(np.flatnonzero(~marked)) for candidate in candidates],
        )
    controls = question.design.formula.columns
    free = [candidate for candidate in candidates if candidate.name not in controls]
    confounding, adjusted = check_confounding(question, free, n_questions, progress.between(0.1, 0.3))

    causes: dict[str, Floats] = {}
    with_confounder = question
    if adjusted and not adjusted.candidate.is_unit:
        confounder = Confounder(adjusted.candidate.name, adjusted.candidate.main_effect(question.cases))
        causes[confounder.name] = confounder.columns
        with_confounder = replace(question, confounder=confounder)

    line = fit_null_model(question, line_columns(question))
    least_difference = size_that_matters(question, line)
    splitting = [candidate for candidate in candidates if not candidate.is_unit]
    subgroup, split = check_subgroup(
        Baseline.of(with_confounder, splitting),
        splitting,
        least_difference,
        alphas["subgroup"],
        seed,
        progress.between(0.35, 0.8),
    )
    if split:
        causes[split.candidate.name] = split.columns(question)
    units = check_units(with_confounder, causes[split.candidate.name] if split else None, alphas["units"])
    named_columns = [check.column for check in (confounding, subgroup, units) if check.verdict]
    hidden = check_hidden(
        question, splitting, named_columns, alphas["hidden groups"], seed, progress.between(0.8, 0.95)
    )
    if (labels := hidden.evidence.codes) is not None:
        dummies = (labels[:, None] == np.arange(1, labels.max() + 1)).astype(float)
        causes["the mix of hidden groups"] = np.hstack([dummies, dummies * question.x[:, None]])
    progress(0.95, "Looking for a bend")
    bend = check_bend(question, line, least_difference, causes, alphas["bend"], seed)
    checks = {  # in the order in which they are shown, which also breaks a tie between verdicts
        "bend": bend,
        "confounding": confounding,
        "subgroup": subgroup,
        "units": units,
        "few rows": few_rows,
        "hidden groups": hidden,
    }
    for name in ALPHAS if n_questions > 1 else ():
        checks[name] = replace(
            checks[name], p_value=float(np.minimum(checks[name].p_value * n_questions, 1.0))
        )
    return _Checked(asked, checks, adjusted)


def _shown(question: Question, checks: dict[str, Check], deciding: str) -> Evidence:
    """What the chart shows: the deciding check, or else a column that hides or nearly turns the trend."""
    if deciding:
        return checks[deciding].evidence
    if checks["confounding"].evidence.codes is None and question.is_yes_no and not question.is_gap:
        return Evidence(curve=fitted_curve(question)[1])
    return checks["confounding"].evidence


def check_trend(
    formula: str,
    data: pd.DataFrame,
    term: str | None = None,
    columns: Sequence[str] | None = None,
    *,
    counts: str | None = None,
    weights: str | None = None,
    unit: str | None = None,
    time: str | None = None,
    seed: int = 0,
    progress: ProgressCallback | None = None,
) -> TrendResult:
    """Ask whether a trend is true for everyone in the table, and get one verdict.

    Six checks look for a bend, confounding, a subgroup, differences between units, a few decisive rows and
    hidden groups. They share one 5% error rate.

    Parameters
    ----------
    formula : str
        Such as "y ~ x + control". The outcome is a number or has two levels.
    data : DataFrame
        The table. It is not changed.
    term : str, optional
        The predictor asked about; by default the first. One with many levels is checked by its most
        distinctive levels, each against the rest, unless `term` names one, as in "cut[Fair]".
    columns : list of str, optional
        Those that may explain the trend; by default all others. Leave out any that are results of the
        outcome.
    counts, weights, unit, time : str, optional
        The columns that give a row's number of cases, its sampling weight, the unit that it shares with other
        rows, and its order in time.
    seed : int, default 0
        The same seed gives the same result.
    progress : callable, optional
        Called with the fraction done and a message. Raising from it cancels the call.

    Returns
    -------
    TrendResult
        With the `verdict`, the `checks` behind it, and the overall `coefficients`.

    References
    ----------
    Alipourfard, Burghardt and Lerman (2021), "DoGR: Disaggregated Gaussian Regression for Reproducible
    Analysis of Heterogeneous Data". This is the check for hidden groups. The check for a few rows starts from
    Rousseeuw and Van Driessen's FAST-LTS.

    Examples
    --------
    >>> import latentcore as lc
    >>> result = lc.check_trend("bill_depth_mm ~ bill_length_mm", lc.load_sample("penguins"))
    >>> result.verdict, result.checks.loc["confounding", "column"]
    ('reverses', 'species')
    """
    roles = Roles.checked(counts, weights, unit, time)
    columns = None if columns is None else check_names("columns", columns)
    settings = {
        "formula": formula,
        "term": None if term is None else str(term),
        "columns": columns,
        "seed": (seed := check_count("seed", seed, 0)),
        **roles.given,
    }
    report = Progress(progress)
    report(0.0, "Fitting all rows")
    design, fit = fit_pooled(build_design(formula, data, roles=roles))
    require_rows(design, len(design.columns) + _LEAST_SPARE_CASES, "checking a trend")
    overall = summarize_fit(design, fit, {"formula": formula, "standard_errors": "classical", "level": 0.95})
    with single_threaded_blas():
        questions = [
            asked
            for asked in ask(design, data, None if term is None else str(term))
            if np.isfinite(asked.overall.estimate)
        ]
        if not questions:
            raise InputError(
                "The controls determine the predictor, so it has no trend of its own. Remove one of them."
            )
        candidates, notes = find_candidates(questions[0], data, columns)
        factor = questions[0].factor
        predictor_terms = [
            column.name for column in design.columns if column.parts and column.parts[0][0] is factor
        ]
        classical_p = (
            float(overall.coefficients.loc[predictor_terms[0], "p_value"])
            if len(predictor_terms) == 1
            else 1.0
        )
        checked = [
            _run_checks(
                question,
                candidates,
                np.nan_to_num(classical_p, nan=1.0),
                len(questions),
                seed,
                report.between(0.05 + 0.8 * k / len(questions), 0.05 + 0.8 * (k + 1) / len(questions)),
            )
            for k, question in enumerate(questions)
        ]
        best = min(checked, key=lambda run: run.rank)
        question, checks = best.question, best.checks
        groups = tabulate.groups_table(question, candidates, report.between(0.85, 1))
    n_levels = len(design.encoder.levels.get(factor, ()))
    is_chosen = n_levels > 2 and (term is None or term == factor.label)
    n_chosen_from = n_levels if is_chosen else 1
    told, deciding = findings.findings(question, checks, n_chosen_from), findings.deciding_check(checks)
    if is_chosen:
        levels = prose.listing(asked.voice.term.levels[1] for asked in questions if asked.voice.term.levels)
        told.append(
            f"{prose.name(factor.label)} has {n_levels:,} levels. Checked against the rest were {levels}; this is "
            "the most telling."
        )
    table = tabulate.checks_table(checks)
    report(1.0, "Done")
    return TrendResult(
        findings=told,
        warnings=[*overall.warnings, *map(Housekeeping, notes), *role_hints(data, roles, design)],
        tables={"checks": table, "coefficients": overall.coefficients, "groups": groups},
        settings=settings,
        claims={name: check.found for name, check in checks.items()},
        yes_level=design.yes_level,
        verdict=findings.verdict(checks, question.overall.p_value * n_chosen_from),
        deciding_check=deciding,
        checks=table,
        coefficients=overall.coefficients,
        groups=groups,
        causal_choice=CausalChoice(*findings.causal_answers(question, best.adjusted))
        if best.adjusted
        else None,
        question=question,
        evidence=_shown(question, checks, deciding),
    )
