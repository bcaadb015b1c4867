"""`suggest_roles`, and the warnings for a call that was not told about a role."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
import pandas as pd
from scipy import special, stats

from latentcore import prose
from latentcore.arrays import Floats, renumbered
from latentcore.columns import as_numbers, as_yes_no, column_names, get_columns, glance_at, require_table
from latentcore.columns.follow_up import likely_event, likely_exposure
from latentcore.columns.role_candidates import (
    Columns,
    UnitCandidate,
    is_timelike,
    is_unit_name,
    likely_counts,
    likely_weights,
    time_candidates,
    unit_candidates,
)
from latentcore.design import Design, build_design
from latentcore.design.roles import FOLLOW_UP, Roles, as_times
from latentcore.errors import InputError
from latentcore.inference.solve import least_squares
from latentcore.result import RoleHint

# The first rows, not random ones: a sample would tear units and neighbours apart.
_ROWS = 6_000
_MOST_MEASURES, _MOST_TERMS = 6, 100
_ALPHA = 1e-4
_LEAST_DESIGN_EFFECT, _LEAST_LIKENESS, _LEAST_AUTOCORRELATION = 1.25, 0.05, 0.2

# Given the name of a column to keep out of it: what regressions leave unexplained, with NaN for rows not used.
Leftovers = Callable[[str], Iterator[Floats]]


def _ranked_residuals(x: Floats, y: Floats) -> Floats:
    """The residuals' ranks as shares, so that a few wild rows cannot make a unit. NaN where y is."""
    used, ranks = np.isfinite(y), np.full(len(y), np.nan)
    if used.sum() > x.shape[1] + 10:
        fit = least_squares(x[used], y[used], has_intercept=True)
        if fit.rss > 1e-12 * fit.effects @ fit.effects:
            ranks[used] = stats.rankdata(y[used] - fit.predict(fit.basis(x[used]))) / used.sum()
    return ranks


def _left_by_model(design: Design, n_rows: int) -> Leftovers:
    @cache
    def residuals() -> Floats:
        n_used = int(np.searchsorted(design.rows, n_rows))
        x = np.column_stack([np.ones(n_used), design.x[:n_used, :_MOST_TERMS]])
        placed = np.full(n_rows, np.nan)
        placed[design.rows[:n_used]] = _ranked_residuals(x, design.y[:n_used])
        return placed

    return lambda _: iter([residuals()])


def _left_by_each_other(table: Columns) -> Leftovers:
    @cache
    def measures() -> dict[str, Floats]:
        numeric = [column for column in table.values() if column.dtype.kind in "iufb"]
        columns = numeric if len(numeric) > _MOST_MEASURES else table.values()
        # A label or a running number resembles its neighbours by construction.
        amounts = [
            column
            for column in columns
            if not (is_unit_name(str(column.name)) or is_timelike(str(column.name), column))
        ]
        profiles = sorted(map(glance_at, amounts), key=lambda profile: -profile.n_distinct)
        found = {}
        for profile in [profile for profile in profiles if profile.can_be_outcome][: _MOST_MEASURES + 1]:
            two_levels = as_yes_no(table[profile.name]) if profile.kind == "category" else None
            values = two_levels[0] if two_levels else as_numbers(table[profile.name])
            if (is_known := np.abs(values) < 1e100).any():
                found[profile.name] = np.where(is_known, values, np.nan)
        return found

    @cache
    def residuals(outcome: str, apart: str) -> Floats:
        others = [x for name, x in measures().items() if name not in (outcome, apart)]
        filled = [np.nan_to_num(x, nan=float(np.nanmean(x))) for x in others]
        y = measures()[outcome]
        return _ranked_residuals(np.column_stack([np.ones(len(y)), *filled]), y)

    return lambda apart: (
        residuals(name, apart if apart in measures() else "") for name in measures() if name != apart
    )


def _design_effect(candidate: UnitCandidate, residuals: Floats) -> float:
    """How much a mean's variance grows because rows of a unit are alike. 1 if that is slight or could be chance."""
    used = np.isfinite(residuals) & (candidate.codes >= 0)
    if used.sum() < 20:
        return 1.0
    values, codes, n_fitted = residuals[used], renumbered(candidate.codes[used])[1], 1
    if candidate.numbers is not None and np.ptp(numbers := candidate.numbers[used]):
        # Rows with the same amount are alike if the amount matters, but then so are those with similar amounts.
        powers, n_fitted = np.vander((numbers - numbers.min()) / np.ptp(numbers), 5), 5
        values = values - powers @ np.linalg.lstsq(powers, values)[0]
    sizes = np.bincount(codes)
    means = np.bincount(codes, values) / sizes
    df_between, df_within = len(sizes) - n_fitted, len(values) - len(sizes)
    within = np.sum((values - means[codes]) ** 2)
    if min(df_between, df_within) < 3 or within <= 0:
        return 1.0
    ratio = (sizes @ (means - values.mean()) ** 2 / df_between) / (within / df_within)
    likeness = (ratio - 1) / (ratio - 1 + sizes.mean())
    # Where rows are all but equal, the column is a property of the label, such as a state's area, and not noise.
    if not _LEAST_LIKENESS < likeness < 0.98 or special.fdtrc(df_between, df_within, ratio) > _ALPHA:
        return 1.0
    return float(1 + (sizes.mean() - 1) * likeness)


def _likely_unit(candidates: Columns, leftovers: Leftovers) -> str | None:
    merits = {}
    for candidate in unit_candidates(candidates):
        largest = max(
            (_design_effect(candidate, residuals) for residuals in leftovers(candidate.name)), default=1.0
        )
        if largest >= _LEAST_DESIGN_EFFECT:
            merits[candidate.name] = (candidate.is_named, largest)
    return max(merits, key=merits.__getitem__, default=None)


def _autocorrelation(times: Floats, residuals: Floats) -> float:
    """The correlation of residuals that are neighbours in time, or 0 if it could be chance."""
    used = np.flatnonzero(np.isfinite(times) & np.isfinite(residuals))
    if len(used) < 20:
        return 0.0
    # Ties are shuffled, since the file's order within one time may follow anything.
    ordered = residuals[used[np.lexsort((np.random.default_rng(0).random(len(used)), times[used]))]]
    ordered = ordered - ordered.mean()
    correlation = float(ordered[1:] @ ordered[:-1] / max(ordered @ ordered, 1e-300))
    return correlation if special.ndtr(-correlation * np.sqrt(len(used))) < _ALPHA else 0.0


def _likely_time(candidates: Columns, leftovers: Leftovers) -> str | None:
    strengths = {}
    for name in time_candidates(candidates):
        try:
            times = as_times(candidates[name])
        except InputError:  # text that only has a name like a date's
            continue
        strongest = max((_autocorrelation(times, residuals) for residuals in leftovers(name)), default=0.0)
        if strongest >= _LEAST_AUTOCORRELATION:
            strengths[name] = strongest
    return max(strengths, key=strengths.__getitem__, default=None)


def _spot(data: pd.DataFrame, design: Design | None, known: Roles) -> dict[str, str]:
    """The roles beyond those `known`."""
    names, head = column_names(data), data if len(data) <= _ROWS else data.head(_ROWS)
    uses = Counter(names)
    is_readable = [
        uses[name] == 1 and dtype.kind != "c" for name, dtype in zip(names, data.dtypes, strict=True)
    ]
    table = get_columns(
        head,
        [
            name
            for name, readable in zip(names, is_readable, strict=True)
            if readable and name not in known.given.values()
        ],
    )
    modelled = design.formula.columns if design else []
    free = {name: column for name, column in table.items() if name not in modelled}
    found = {}
    for role, find in (("counts", likely_counts), ("weights", likely_weights)):
        if role not in known.given and (name := find(free, table)):
            found[role] = name
            del free[name], table[name]
    if design and design.formula.response.is_column and design.outcome in table:
        for role, spot in (("event", likely_event), ("exposure", likely_exposure)):
            if name := spot(table[design.outcome], free):
                found[role] = name
                del free[name]
                break
    # The rows of a frequency table are cells, whose likeness says nothing about cases.
    if known.counts or known.unit or known.time or "counts" in found:
        return found
    leftovers = _left_by_model(design, len(head)) if design else _left_by_each_other(table)
    if unit := _likely_unit(free, leftovers):
        return {**found, "unit": unit}
    outcome = design.formula.response.columns if design else ()
    time = _likely_time({name: column for name, column in table.items() if name not in outcome}, leftovers)
    return {**found, "time": time} if time else found


def suggest_roles(data: pd.DataFrame, formula: str | None = None) -> dict[str, str]:
    """Guess which columns say what a row stands for.

    A count or a weight is known by its name and shape. A unit or a time is only suggested if its rows, or
    neighbours, are alike in what a regression leaves unexplained.

    Parameters
    ----------
    data : DataFrame
        The table. It is not changed.
    formula : str, optional
        The model whose residuals are judged. Without one, each numeric column is tried as the outcome.

    Returns
    -------
    dict
        Any of "counts", "weights", "unit" and "time", each with a column's name: keywords for any method.
        With a formula, also an "exposure" or an "event" that seems to go with its outcome.

    Examples
    --------
    >>> import latentcore as lc
    >>> lc.suggest_roles(lc.load_sample("berkeley_counts"))
    {'counts': 'applicants'}
    """
    require_table(data)
    return _spot(data, None if formula is None else build_design(formula, data), Roles())


def role_hints(data: pd.DataFrame, known: Roles, design: Design | None = None) -> list[str]:
    """A warning for each role that the table seems to have, and that the call was not given."""
    signs = {
        "counts": "{} looks like the number of cases in each row, but each row was taken as one case",
        "weights": "{} looks like a sampling weight, but all rows were given the same weight",
        "unit": "Rows with the same {} resemble each other, but were taken as independent, which overstates evidence",
        "time": "Neighbours in {} resemble each other, but were taken as independent, which overstates evidence",
        "exposure": "{} looks like what the outcome was counted out of, but the counts were compared as they are",
        "event": "{} seems to say which times were cut short, but all were taken as if they had ended",
    }
    hints: list[str] = []
    for role, name in _spot(data, design, known).items():
        sign = f"{signs[role].format(prose.quoted(name))}."
        hint = RoleHint(
            f"{sign} To allow for that, set {role}={name!r}{' in check_trend' * (role in FOLLOW_UP)}."
        )
        hint.role, hint.column, hint.sign = role, name, sign
        hints.append(hint)
    return hints
