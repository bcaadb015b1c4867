"""The verdict's tables."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from latentcore.columns.values import date_of
from latentcore.parallel import run_tasks
from latentcore.progress import SILENT, Progress
from latentcore.trend.checks import CHECKS, Checked
from latentcore.trend.estimates.candidates import Candidate
from latentcore.trend.estimates.levels import LevelMean
from latentcore.trend.estimates.like_for_like import LikeForLike
from latentcore.trend.estimates.model import Slope
from latentcore.trend.estimates.slope_curve import SlopeCurve
from latentcore.trend.words import standing
from latentcore.trend.words.checks import Told
from latentcore.trend.words.voice import OTHER_LEVELS, Voice, ratio_of


def on_scale(effect: float, voice: Voice) -> float:
    return ratio_of(effect) if voice.is_ratio else float(effect)


def checks_table(run: Checked, told: Mapping[str, Told]) -> pd.DataFrame:
    rows = [
        (
            one.found,
            one.p_value,
            one.column,
            told[name].summary,
            bool(one.verdict),
            run.checks[name].applies,
            one.is_doubtful,
            told[name].brief,
        )
        for name, one in run.judgements.items()
    ]
    columns = ["found", "p_value", "column", "summary", "matters", "applies", "is_doubtful", "brief"]
    return pd.DataFrame(rows, pd.Index(CHECKS, name="check"), columns)


def standing_table(study: LikeForLike, voice: Voice) -> pd.DataFrame:
    def otherwise(name: str) -> float:
        move = study.sways[name].otherwise if name in study.sways else study.shares.get(name, np.nan)
        return (
            on_scale(study.answer.estimate + move, voice)
            if name not in study.question.cases.roles.given.values()
            else np.nan
        )

    rows = [
        (one.place, one.is_guess, standing.reason(one, voice), name in study.held, otherwise(name))
        for name, one in study.standing.items()
    ]
    index = pd.Index(list(study.standing), name="column", dtype="str")
    table = pd.DataFrame(rows, index, ["standing", "is_guess", "reason", "is_held", "otherwise"])
    return table.astype({"is_guess": bool, "is_held": bool, "otherwise": float})


def shares_series(study: LikeForLike) -> pd.Series:
    shares = pd.Series(study.shares, dtype=float, name="share").rename_axis("column")
    return shares.sort_values(key=np.abs, ascending=False, kind="stable")


def levels_table(study: LikeForLike, means: Sequence[LevelMean], voice: Voice) -> pd.DataFrame:
    labels = study.question.levels.labels if study.question.levels else []
    rows = [
        (
            OTHER_LEVELS if mean.code is None else labels[mean.code],
            mean.n_cases,
            *(
                on_scale(one, voice)
                for one in (mean.crude, mean.like_for_like, mean.gap.estimate, *voice.ends(mean.gap))
            ),
        )
        for mean in means
    ]
    return pd.DataFrame(rows, columns=["level", "size", "crude", "like_for_like", "gap", "ci_low", "ci_high"])


def groups_table(
    slopes_of: Callable[[Candidate], dict[int, Slope]],
    candidates: Sequence[Candidate],
    unit: str | None,
    progress: Progress = SILENT,
) -> pd.DataFrame:
    """A row for each group of each column. The rows of one `unit` give no interval."""
    by_column = run_tasks(slopes_of, candidates, progress, "Fitting each group")
    rows = [
        (
            candidate.name,
            candidate.labels[group],
            slope.n_cases,
            slope.estimate,
            *((np.nan, np.nan) if candidate.name == unit else slope.interval),
        )
        for candidate, slopes in zip(candidates, by_column, strict=True)
        for group, slope in slopes.items()
        if slope.is_known
    ]
    return pd.DataFrame(rows, columns=["column", "group", "size", "slope", "ci_low", "ci_high"])


def slope_curve_table(curve: SlopeCurve | None, voice: Voice) -> pd.DataFrame:
    rows = (
        [
            (
                curve.candidate.name,
                date_of(place) if curve.candidate.is_date else place,
                *(on_scale(one, voice) for one in (slope.estimate, *slope.interval)),
            )
            for place, slope in zip(curve.places, curve.slopes, strict=True)
        ]
        if curve
        else []
    )
    return pd.DataFrame(rows, columns=["column", "value", "estimate", "ci_low", "ci_high"])
