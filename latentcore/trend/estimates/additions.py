"""What each column adds to all the others in explaining an outcome."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg, special

from latentcore.arrays import Floats, sample_positions
from latentcore.columns import column_names, get_column, glance_at
from latentcore.design import Cases
from latentcore.inference.covariance import sandwich, wald_test
from latentcore.inference.projection import Block, Projection
from latentcore.trend import policy
from latentcore.trend.estimates.candidates import Candidate
from latentcore.trend.estimates.outcome import Reading
from latentcore.trend.estimates.question import skews_of
from latentcore.trend.estimates.relatives import find_relatives
from latentcore.trend.estimates.standing import AFTER, UNUSED, Standing, outcome_forms


@dataclass(frozen=True)
class Addition:
    """Shares of the outcome's variation. `merit` is what it `adds`, less what its terms would add by chance."""

    adds: float
    alone: float
    merit: float
    p_value: float


def _test_each(
    blocks: dict[str, Block], y: Floats, variances: Floats, cases: Cases
) -> dict[str, tuple[float, float, float]]:
    """Each block beside the others: its share, its merit, and the larger of its classical and robust p-values."""
    mass, root = cases.full_mass, np.sqrt(variances)
    projection = Projection([np.ones((len(y), 1)), *blocks.values()], [], mass * variances)
    basis, y = (
        projection.times(projection.root) * root[:, None],
        (y - np.average(y, weights=mass * variances)) * root,
    )
    effects, total = (mass * y) @ basis, float(mass @ y**2)
    residuals, spare = y - basis @ effects, max(cases.n - projection.rank, 1)
    noise = max(float(mass @ residuals**2) / spare, 1e-300)
    covariance = sandwich(basis, residuals, cases, np.eye(len(effects))[-1:], hc3=True)
    df = covariance.df if cases.clusters is None else np.array([len(np.unique(cases.clusters)) - 1.0])
    coordinates, tested = projection.root.T @ projection.gram / projection.lengths, {}
    for name, start, end in zip(blocks, projection.edges[1:], projection.edges[2:], strict=False):
        own = linalg.null_space(np.delete(coordinates, np.s_[start:end], axis=1).T, 1e-6)
        width, squares = own.shape[1], float(np.sum((effects @ own) ** 2))
        p_value = 1.0
        if width:
            robust = wald_test(effects @ own, own.T @ covariance.matrix @ own, np.repeat(df, width))[1]
            p_value = max(
                float(special.fdtrc(width, spare, squares / width / noise)), np.nan_to_num(robust, nan=1.0)
            )
        tested[name] = squares / total, (squares - width * noise) / total, p_value
    return tested


def _twins(blocks: dict[str, Block], alone: dict[str, float]) -> dict[str, str]:
    """Columns that another says nearly all of, each with that one, which explains the outcome better."""
    bases: dict[str, Floats] = {}
    twins = {}
    for name in sorted(blocks, key=lambda name: -alone[name]):
        basis = linalg.orth(blocks[name] - blocks[name].mean(axis=0), 1e-6)
        # The closest that the two come, or for columns of levels their average likeness.
        for other, theirs in bases.items():
            if np.sum((basis.T @ theirs) ** 2) > policy.SAME_MEASURE**2 * max(basis.shape[1], 1):
                twins[name] = other
                break
        else:
            bases[name] = basis
    return twins


def find_additions(
    reading: Reading, data: pd.DataFrame, names: Sequence[str] | None
) -> tuple[dict[str, Addition], dict[str, Standing], bool]:
    """The columns tried; those set apart; and whether the rows allowed each to be tried beside the others."""
    rows = sample_positions(len(reading.design.rows), policy.CASES_TO_JUDGE)
    design, family = reading.design.subset(rows), reading.family.subset(rows)
    cases, used = design.cases, data.iloc[design.rows]
    apart = [design.outcome, reading.beside, *cases.roles.bookkeeping]
    candidates, standing = [], {}
    for name in dict.fromkeys(column_names(data) if names is None else names):
        if name not in apart:
            profile = glance_at(column := get_column(used, name), cases.counts)
            if not profile.is_usable or policy.is_nearly_empty(len(column) - profile.n_missing, len(column)):
                standing[name] = Standing(UNUSED, "nearly empty" if profile.is_usable else profile.kind)
            else:
                candidates.append(Candidate.of(column, cases))
    relatives = find_relatives(candidates, outcome_forms(design, family), np.arange(len(rows)))
    standing |= {name: Standing(AFTER, reason, of=whose) for name, (reason, whose) in relatives.items()}
    candidates = [candidate for candidate in candidates if candidate.name not in relatives]

    y, variances, _ = family.as_numbers(cases)
    if reading.kind == "number" and (skews := skews_of(design.y)) and skews.beyond(policy.SKEWED):
        y = np.log(design.y)
    blocks: dict[str, Block] = {candidate.name: candidate.main_effect(cases) for candidate in candidates}
    lines: dict[str, Block] = {
        c.name: blocks[c.name] if c.numbers is None else c.terms(cases)[0].values * 1.0 for c in candidates
    }
    room = min(policy.ROOM_FOR_CHOSEN * family.information(cases), policy.MOST_TERMS)
    blocks = (
        blocks if sum(block.shape[1] for block in blocks.values()) <= room * policy.ROOM_FOR_CURVES else lines
    )
    alone = {name: _test_each({name: block}, y, variances, cases)[name] for name, block in blocks.items()}
    twins = _twins(
        {name: line[:2_000] for name, line in lines.items()}, {name: one[1] for name, one in alone.items()}
    )
    standing |= {name: Standing(UNUSED, "twin", of=other) for name, other in twins.items()}
    blocks = {name: block for name, block in blocks.items() if name not in twins}
    is_joint = sum(block.shape[1] for block in blocks.values()) <= room
    tested = _test_each(blocks, y, variances, cases) if is_joint and blocks else alone
    additions = {name: Addition(tested[name][0], alone[name][0], *tested[name][1:]) for name in blocks}
    return additions, standing, is_joint
