"""Are there groups that no column records?"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from latentcore.arrays import Floats, Ints, renumbered, rounding_step, sample_cases
from latentcore.dogr import fit_dogr
from latentcore.errors import InputError
from latentcore.progress import Progress
from latentcore.trend import policy
from latentcore.trend.estimates.candidates import Candidate
from latentcore.trend.estimates.evidence import Skipped
from latentcore.trend.estimates.model import Model, Slope

_EFFORT: dict[str, Any] = {"max_components": 4, "n_starts": 5, "max_iter": 150, "tol": 1e-5}


@dataclass(frozen=True, eq=False)
class Groups:
    """Groups that beat one population. codes (n,): each row's. points (n, 3): as in `Evidence`.

    matching: a recorded column that they line up with, or "". is_one_curve: whether they are only its pieces.
    """

    codes: Ints
    points: Floats
    slopes: list[Slope]
    shares: list[float]
    slopes_differ: bool
    has_reversal: bool
    matching: str
    is_one_curve: bool


@dataclass(frozen=True, eq=False)
class Hidden:
    p_value: float
    groups: Groups | None = None


def _trace_one_curve(x: Floats, y: Floats, labels: Ints, seed: int) -> bool:
    """Whether the groups' lines are only pieces of one curve.

    They are if a line with a corner where each group gives way to the next fits about as well, or if the next row
    along the predictor foretells the outcome better than they do, as in a wandering series.
    """
    labels = renumbered(labels)[1]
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
    return policy.is_one_curve(float(separate_loss), float(unbroken_loss), float(neighbour_loss))


def find_hidden(
    model: Model, candidates: Sequence[Candidate], seed: int, progress: Progress
) -> Hidden | Skipped:
    """Fit DoGR to a sample of cases, with the background's part taken out of both columns."""
    cases = model.cases
    if not model.family.has_free_noise:
        return Skipped("no free noise")
    if model.is_gap:
        return Skipped("levels")
    if cases.weights is not None:
        return Skipped("weights")
    if cases.n < policy.LEAST_CASES_FOR_HIDDEN:
        return Skipped("few cases")
    x = cases.mean(model.x) + model.x_left
    y = cases.mean(model.family.y) + model.slope.estimate * model.x_left + model.fit.residuals
    if model.terms:  # adjusted ratings are no longer tied, but their blurred steps would pass for groups
        y = y + rounding_step(model.family.y) * np.random.default_rng(seed).uniform(-0.5, 0.5, len(y))
    rows = sample_cases(cases.counts, cases.n_rows, policy.CASES_FOR_HIDDEN, seed)
    names = {f"c{j}": candidate for j, candidate in enumerate(candidates)}
    columns = {
        key: column.numbers[rows]
        if column.is_binned and column.numbers is not None
        else column.codes[rows].astype(str)
        for key, column in names.items()
    }
    table, settings = pd.DataFrame({"x": x[rows], "y": y[rows], **columns}), dict(_EFFORT)
    for role, codes in (("unit", cases.units), ("time", cases.moments)):
        if codes is not None:
            table[role], settings[role] = codes[rows], role
    try:
        fit = fit_dogr("y ~ x", table, seed=seed, progress=progress, **settings)
    except InputError:
        return Skipped("no noise")
    p_value = fit.contest.p_value if fit.contest else 1.0
    if not fit.claims["groups"] or p_value > policy.ALPHAS["hidden groups"]:
        return Hidden(p_value)
    labels = fit.classify(pd.DataFrame({"x": x, "y": y})).to_numpy(dtype=np.intp) - 1
    slopes = [
        Slope(row.estimate if row.estimable else np.nan, row.std_error, np.inf)
        for row in fit.coefficients.xs("x", level="term").itertuples()
    ]
    is_one_curve = any(
        _trace_one_curve(across[rows], up[rows], labels[rows], seed)
        for across, up in ((x, y), (model.x, model.fit.residuals))
    )
    groups = Groups(
        labels,
        np.column_stack([x, y, np.ones(len(x))]),
        slopes,
        fit.components["share"].tolist(),
        fit.claims["slopes differ"],
        fit.claims["reversal"],
        names[fit.matching_column].name if fit.matching_column in names else "",
        is_one_curve,
    )
    return Hidden(p_value, groups)
