"""`check_trend`: the entry point, which takes a question through the estimates, the policy and the words."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from latentcore.columns import require_table
from latentcore.design import Roles
from latentcore.design.build import require_rows
from latentcore.design.roles import FOLLOW_UP
from latentcore.errors import InputError, check_count, check_flag, check_names
from latentcore.parallel import single_threaded_blas
from latentcore.progress import Progress, ProgressCallback
from latentcore.trend import policy, tabulate
from latentcore.trend.checks import Checked, run_checks
from latentcore.trend.estimates.bend import rates_along
from latentcore.trend.estimates.groups import plain_slopes
from latentcore.trend.estimates.levels import level_means, telling_pair
from latentcore.trend.estimates.like_for_like import LikeForLike, compare
from latentcore.trend.estimates.outcome import as_written, read_outcome
from latentcore.trend.estimates.overturn import find_overturn
from latentcore.trend.estimates.question import ask
from latentcore.trend.estimates.standing import Told, check_told
from latentcore.trend.result import Answer, CausalChoice, TrendResult
from latentcore.trend.shown import evidence_of
from latentcore.trend.words import card, findings, standing
from latentcore.trend.words.voice import Voice


def _check_contrast(contrast: object) -> tuple[Any, Any] | None:
    if contrast is None:
        return None
    if not isinstance(contrast, list | tuple) or len(contrast) != 2:
        raise InputError(f"contrast must be two levels, as (level, against), not {contrast!r}.")
    return as_written(contrast[0]), as_written(contrast[1])


def _result(study: LikeForLike, run: Checked, settings: dict[str, Any], progress: Progress) -> TrendResult:
    voice, judgements = Voice.of(study.question, bool(study.held)), run.judgements
    told = findings.tell_all(study, run, voice)
    questions = policy.questions(study, run.named)
    means, compared, outcome = level_means(study), run.compared, study.question.outcome
    overturn = None if judgements["few rows"].found else find_overturn(study)
    lead, rest = findings.findings(
        study, run, told, voice, questions, means, rates_along(run.curve), overturn
    )
    answer, crude = (
        Answer.of(slope, study.question, voice, outcome.yes) for slope in (study.answer, study.crude)
    )
    slopes_of = partial(plain_slopes, compared.question)
    tables = {
        "checks": tabulate.checks_table(run, told),
        "coefficients": outcome.coefficients,
        "groups": tabulate.groups_table(
            slopes_of, compared.candidates, study.model.cases.roles.unit, progress
        ),
        "answer": pd.DataFrame(
            map(vars, (answer, crude)), pd.Index(["like for like", "crude"], name="trend")
        ).iloc[:, :5],
        "standing": tabulate.standing_table(study, voice),
        "shares": tabulate.shares_series(study).to_frame(),
        "slope curve": tabulate.slope_curve_table(run.slope_curve, voice),
        "levels": tabulate.levels_table(study, means, voice),
    }
    question, evidence = evidence_of(study, run)
    confounding = run.checks["confounding"]
    shown, limits = card.card(study, run, voice, lead), card.limits(study, voice, questions)
    return TrendResult(
        findings=[*lead, *rest],
        card=shown,
        limits=limits,
        paragraph=card.paragraph(study, voice, shown, lead, limits),
        has_a_way=bool(confounding.judgement.column) and not run.checks["few rows"].judgement.verdict,
        n_leading=len(lead),
        warnings=[*outcome.warnings, *standing.warnings(study, voice)],
        tables=tables,
        settings=settings,
        claims={name: one.found for name, one in judgements.items()},
        yes_level=question.design.yes_level,
        verdict=policy.verdict(judgements, study.answer),
        answer=answer,
        crude=crude,
        shares=tables["shares"]["share"],
        standing=tables["standing"],
        questions=questions,
        levels=tables["levels"],
        slope_curve=tables["slope curve"],
        robustness=overturn.robustness if overturn else np.nan,
        n_deciding_rows=overturn.n_rows if overturn else 0,
        deciding_check=policy.deciding_check(judgements),
        checks=tables["checks"],
        coefficients=tables["coefficients"],
        groups=tables["groups"],
        causal_choice=CausalChoice(*standing.causal_answers(confounding.numbers, voice))
        if confounding.judgement.found
        else None,
        question=replace(question, plain=replace(question.plain)),  # without their fits, which are large
        evidence=evidence,
        voice=voice,
        compared=compared.light(),
        slopes=(study.answer, study.crude),
    )


def check_trend(
    formula: str,
    data: pd.DataFrame,
    term: str | None = None,
    columns: Sequence[str] | None = None,
    *,
    before: Sequence[str] = (),
    after: Sequence[str] = (),
    randomised: bool = False,
    contrast: tuple[Any, Any] | None = None,
    yes: Any = None,
    exposure: str | None = None,
    event: str | None = None,
    counts: str | None = None,
    weights: str | None = None,
    unit: str | None = None,
    time: str | None = None,
    seed: int = 0,
    progress: ProgressCallback | None = None,
) -> TrendResult:
    """Ask whether a trend is true like for like, and for everyone in the table, and get one verdict.

    The answer holds all background columns equal at once. Which columns are background is guessed where you do not
    say, and `questions` lists the guesses that matter. Six checks then look for a bend, confounding, a subgroup,
    differences between units, a few decisive rows and hidden groups.

    Parameters
    ----------
    formula : str
        Such as "y ~ x + control". The outcome is a number, a count, a time, a rating in words, or has levels of
        which one counts. "y ~ C(x)" declares numbers to be codes, and "y ~ x * z" asks how the slope changes with z.
    data : DataFrame
        The table. It is not changed.
    term : str, optional
        The predictor asked about; by default the first. "cut[Fair]" compares one level with all the others.
    columns : list of str, optional
        The only ones to make guesses about; by default all others.
    before : list of str
        The background: columns to hold equal. The formula's controls are among them.
    after : list of str
        Results, or other measures, of the predictor or the outcome. They are never held equal, and explain nothing.
    randomised : bool, default False
        Whether the predictor was assigned by chance.
    contrast : (level, against), optional
        The two levels of the predictor to compare. By default, the two well-filled ones that differ most clearly.
    yes : object, optional
        The level of the outcome that counts, or with `event` its level that means "it happened". By default it is
        read from the words.
    exposure : str, optional
        The outcome is a count out of this much, such as policies or months.
    event : str, optional
        The outcome is a time, which ended in the event or was cut short, as this column says.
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
        With the `verdict`, the like-for-like `answer`, and the `questions` that could change it.

    References
    ----------
    Alipourfard, Burghardt and Lerman (2021), "DoGR: Disaggregated Gaussian Regression for Reproducible
    Analysis of Heterogeneous Data". This is the check for hidden groups. The check for a few rows starts from
    Rousseeuw and Van Driessen's FAST-LTS. The shares are from Gelbach (2016), "When Do Covariates Matter?".

    Examples
    --------
    >>> import latentcore as lc
    >>> result = lc.check_trend("bill_depth_mm ~ bill_length_mm", lc.load_sample("penguins"))
    >>> result.verdict, result.checks.loc["confounding", "column"]
    ('reverses', 'species')
    """
    roles = Roles.checked(counts, weights, unit, time)
    columns = None if columns is None else check_names("columns", columns)
    told = Told(tuple(check_names("before", before)), tuple(check_names("after", after)), columns)
    settings: dict[str, Any] = {
        "formula": formula,
        "term": None if term is None else str(term),
        "columns": columns,
        "seed": check_count("seed", seed, 0),
        **roles.given,
    }
    # Only what was said is kept, so that a project without it opens in a release that knows nothing of it.
    said = {"before": told.before, "after": told.after, "randomised": check_flag("randomised", randomised)}
    settings |= {
        name: value for name, value in (said | {"contrast": _check_contrast(contrast)}).items() if value
    }
    settings |= {
        k: as_written(v) for k, v in (("yes", yes), ("exposure", exposure), ("event", event)) if v is not None
    }
    report = Progress(progress)
    report(0.0, "Fitting all rows")
    require_table(data)
    with single_threaded_blas():
        outcome = read_outcome(formula, data, roles, settings.get("yes"), *map(settings.get, FOLLOW_UP))
        require_rows(
            outcome.design, len(outcome.design.columns) + policy.LEAST_SPARE_CASES, "checking a trend"
        )
        question = ask(outcome, data, settings["term"], settings.get("contrast"), bool(randomised))
        check_told(question, data, told)
        study = compare(question, data, told, report.between(0.05, 0.25))
        if question.levels and question.levels.is_chosen:
            study = compare(telling_pair(study), data, told, report.between(0.25, 0.3))
        run = run_checks(study, settings["seed"], report.between(0.3, 0.85))
        result = _result(study, run, settings, report.between(0.85, 1.0))
    report(1.0, "Done")
    return result
