"""The checks, and the slope in every group, as tables."""

from functools import partial

import numpy as np
import pandas as pd

from latentcore.arrays import tally
from latentcore.parallel import run_tasks
from latentcore.progress import Progress
from latentcore.trend.candidates import Candidate
from latentcore.trend.question import Question
from latentcore.trend.slopes import Slope
from latentcore.trend.verdicts import Check

_MOST_GROUPS = 30


def checks_table(checks: dict[str, Check]) -> pd.DataFrame:
    rows = [
        (
            check.found,
            check.p_value,
            check.column,
            check.summary,
            bool(check.verdict),
            check.applies,
            check.is_doubtful,
        )
        for check in checks.values()
    ]
    columns = ["found", "p_value", "column", "summary", "matters", "applies", "is_doubtful"]
    return pd.DataFrame(rows, pd.Index(list(checks), name="check"), columns)


def slopes_by_group(question: Question, candidate: Candidate, most: int = _MOST_GROUPS) -> dict[int, Slope]:
    """The slope in each of the `most` largest groups. Within a bin of a quantity, the quantity is still held fixed."""
    sizes = tally(candidate.codes + 1, question.cases.counts, len(candidate.labels) + 1)[1:]
    numbers = candidate.numbers[:, None] if candidate.is_binned and candidate.numbers is not None else None
    groups = np.sort(np.argsort(-sizes, kind="stable")[:most])
    return {int(group): question.slope(candidate.codes == group, more=numbers) for group in groups}


def groups_table(question: Question, candidates: list[Candidate], progress: Progress) -> pd.DataFrame:
    """A row for each group of each column. One unit's rows give no interval."""
    by_column = run_tasks(partial(slopes_by_group, question), candidates, progress, "Fitting each group")
    rows = [
        (
            candidate.name,
            candidate.labels[group],
            slope.n_cases,
            slope.estimate,
            *((np.nan, np.nan) if candidate.is_unit else slope.interval),
        )
        for candidate, slopes in zip(candidates, by_column, strict=True)
        for group, slope in slopes.items()
        if np.isfinite(slope.estimate)
    ]
    return pd.DataFrame(rows, columns=["column", "group", "size", "slope", "ci_low", "ci_high"])
