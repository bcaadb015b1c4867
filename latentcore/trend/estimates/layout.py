"""What the units and the time make of a comparison: pairs and blocks, a panel, or one series."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import stats

from latentcore.arrays import Floats, Ints, renumbered
from latentcore.columns import get_column, is_quantity
from latentcore.design import Cases
from latentcore.design.roles import as_times
from latentcore.trend import policy
from latentcore.trend.estimates.candidates import Candidate, level_term
from latentcore.trend.estimates.model import Term
from latentcore.trend.estimates.question import Question


@dataclass(frozen=True, eq=False)
class Layout:
    """The terms that the design holds equal, and those that it offers if rows allow.

    reasons: for the unit and the time, what became of each. cases: with the clusters that the errors need.
    n_independent: the rows, or else the units or dates within which the predictor is fixed.
    """

    cases: Cases
    n_independent: int
    terms: list[Term] = field(default_factory=list)
    offered: list[Term] = field(default_factory=list)
    reasons: dict[str, str] = field(default_factory=dict)


def _n_varying(x: Floats, codes: Ints) -> int:
    """The number of levels of `codes` within which x varies."""
    last = np.zeros(codes.max() + 1)
    last[codes] = x
    return len(np.unique(codes[last[codes] != x]))


def _seasons(column: pd.Series, times: Floats) -> list[Ints]:
    """The codes of each cycle that the series is fine enough to show and long enough to repeat."""
    moments = np.unique(times)
    span, step = np.ptp(moments), np.median(np.diff(moments))
    if column.dtype.kind in "iuf":  # years with fractions, as R writes a monthly series
        phases = np.unique(np.round(times % 1, 2) % 1, return_inverse=True)[1]
        return [phases] if 0 < phases.max() < 12 and span >= policy.LEAST_CYCLES else []
    if isinstance(column.dtype, pd.CategoricalDtype) or (is_quantity(column) and column.dtype.kind != "M"):
        return []
    dates = pd.DatetimeIndex(pd.to_datetime(times * 86_400, unit="s")).round("s")
    cycles = ((365.25, dates.month), (7.0, dates.day_of_week), (1.0, dates.hour))
    return [
        np.asarray(phases, dtype=np.intp)
        for days, phases in cycles
        if step < days / 3 and span >= policy.LEAST_CYCLES * days
    ]


def lay_out(question: Question, data: pd.DataFrame, apart: list[str]) -> Layout:
    """`apart` are columns that the user does not want held equal."""
    cases, roles = question.cases, question.cases.roles
    x = question.x if question.levels is None else question.levels.codes.astype(float)
    layout = Layout(cases, cases.n)
    if cases.units is not None and roles.unit not in apart:
        n_units = len(renumbered(cases.units)[0])
        if policy.varies_within(_n_varying(x, cases.units), n_units):
            layout.terms.append(Term(str(roles.unit), cases.units))
            layout.reasons[str(roles.unit)] = "units"
        else:
            layout.reasons[str(roles.unit)] = "fixed in units"
            layout = replace(layout, n_independent=n_units)
    if cases.moments is None or roles.time in apart:
        return layout
    name, n_moments = str(roles.time), int(cases.moments.max()) + 1
    is_panel = cases.n >= policy.LEAST_CASES_A_PERIOD * n_moments
    if is_panel and policy.varies_within(_n_varying(x, cases.moments), n_moments):
        layout.terms.append(level_term(name, cases.moments, cases))
        layout.reasons[name] = "periods"
        # What units share at one time is now held equal, so the units alone are the evidence.
        return layout if cases.units is None else replace(layout, cases=replace(cases, blocks=None))
    column = get_column(data, name).iloc[question.design.rows]
    times = as_times(column)
    # A predictor that is itself a season would be held equal with it.
    layout.offered.extend(
        level_term(name, phases, cases)
        for phases in _seasons(column, times)
        if _n_varying(x, phases) and np.ptp(phases)
    )
    if abs(np.corrcoef(stats.rankdata(x), stats.rankdata(times))[0, 1]) > policy.SAME_ORDER:
        layout.reasons[name] = "seasons" if layout.offered else "is the predictor"
    else:
        line, *curve = Candidate.of(pd.Series(times, name=name), cases).terms(cases)
        layout.terms.append(line)
        layout.reasons[name] = "trend and seasons" if layout.offered else "trend"
        layout.offered.extend(curve)
    if not is_panel:
        return layout
    # The units all share each date's luck, so the dates are the evidence: singly, unless the predictor persists.
    by_date = np.bincount(cases.moments, x - x.mean()) / np.bincount(cases.moments)
    persists = by_date[1:] @ by_date[:-1] > policy.PERSISTENT * by_date @ by_date
    clustered = replace(cases, units=None, blocks=cases.blocks if persists else cases.moments)
    return replace(layout, cases=clustered, n_independent=min(layout.n_independent, n_moments))
