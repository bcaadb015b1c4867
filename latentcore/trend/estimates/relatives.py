"""Columns whose structure shows them to be the outcome or the predictor again."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from latentcore.arrays import Floats, Ints, renumbered
from latentcore.trend import policy
from latentcore.trend.estimates.candidates import Candidate


@dataclass(frozen=True, eq=False)
class Values:
    """A column on a sample of rows: (n,) codes of its distinct values with -1 for a blank, and any (n,) numbers."""

    codes: Ints
    numbers: Floats | None

    @classmethod
    def of(cls, codes: Ints | None, numbers: Floats | None) -> "Values":
        if numbers is None:
            assert codes is not None
            return cls(codes, None)
        return cls(np.where(np.isnan(numbers), -1, np.unique(numbers, return_inverse=True)[1]), numbers)

    @cached_property
    def ranks(self) -> Floats:
        """A quantity's, from 0, with ties at their middle."""
        sizes = np.bincount(self.codes)
        return (np.cumsum(sizes) - (sizes + 1) / 2)[self.codes]

    def where(self, rows: np.ndarray) -> "Values":
        return Values(renumbered(self.codes[rows])[1], None if self.numbers is None else self.numbers[rows])

    @property
    def n_values(self) -> int:
        return int(self.codes.max()) + 1


def _is_fixed_within(inner: Values, outer: Values) -> bool:
    """Whether `inner` has one value in each level of `outer`, and too many rows share a level for that to be luck."""
    if len(outer.codes) - outer.n_values < policy.least_repeats(len(outer.codes)):
        return False
    last = np.zeros(outer.n_values, dtype=np.intp)
    last[outer.codes] = inner.codes
    return bool((last[outer.codes] == inner.codes).all())


def _are_bands(bands: Values, of: Values) -> bool:
    """Whether the levels of `bands` are stretches of a quantity that follow each other without a gulf."""
    if (
        of.numbers is None
        or not bands.n_values < of.n_values
        or len(of.codes) < policy.CASES_A_BAND * bands.n_values
    ):
        return False
    low, high = np.full(bands.n_values, np.inf), np.full(bands.n_values, -np.inf)
    np.minimum.at(low, bands.codes, of.numbers)
    np.maximum.at(high, bands.codes, of.numbers)
    order = np.argsort(low)
    gaps = low[order[1:]] - high[order[:-1]]
    if gaps.min() <= 0 or np.sort(np.bincount(bands.codes))[-2] < policy.CASES_A_BAND:
        return False
    return bool(np.median(gaps) <= policy.WIDEST_GAP_OF_BANDS * np.median(np.diff(np.unique(of.numbers))))


def _correlation(first: Floats, second: Floats) -> float:
    return abs(float(np.corrcoef(first / np.abs(first).max(), second / np.abs(second).max())[0, 1]))


def _is_graded_by(target: Values, grades: Values) -> bool:
    """Whether many levels all but set a quantity, as a loan's grade sets its rate."""
    n_rows, n_levels = len(grades.codes), grades.n_values
    if (
        target.numbers is None
        or grades.numbers is not None
        or not policy.LEAST_GRADES <= n_levels <= n_rows / 4
    ):
        return False
    means = np.bincount(grades.codes, target.numbers) / np.bincount(grades.codes)
    return bool(np.ptp(means)) and _correlation(means[grades.codes], target.numbers) > policy.SAME_ORDER


def _blanks_tell(column: Values, target: Values, is_outcome: bool) -> bool:
    """Whether the column's blanks follow the target, as those of a date of death or of a late visit do."""
    is_blank = column.codes < 0
    if (
        target.numbers is None
        or target.n_values < 2
        or min(is_blank.sum(), (~is_blank).sum()) < policy.CASES_A_BAND
    ):
        return False
    return _correlation(is_blank * 1.0, target.numbers) > (
        policy.TELLING_BLANKS if is_outcome else policy.SAME_MEASURE
    )


def _varies_in_one_level(column: Values, target: Values) -> bool:
    """Whether the column has one value throughout one of two levels, as a dose has among the untreated."""
    for level in range(2 * (target.n_values == 2)):
        inside, outside = column.codes[target.codes == level], column.codes[target.codes != level]
        expected = np.mean(outside != inside[0]) * min(len(inside), len(outside))
        if not np.ptp(inside) and expected >= policy.EXPECTED_OTHERS:
            return True
    return False


def kinship(column: Values, target: Values, is_outcome: bool) -> str:
    """How a column is related to the outcome or the predictor, as one of the reasons in `standing`; or ""."""
    if _blanks_tell(column, target, is_outcome):
        return "blanks"
    present = column.codes >= 0
    if present.sum() < policy.LEAST_VALUES:
        return ""
    column, target = column.where(present), target.where(present)
    if min(column.n_values, target.n_values) < 2:
        return ""
    if column.numbers is not None and target.numbers is not None:
        if _correlation(column.ranks, target.ranks) > policy.SAME_ORDER:
            return "copy"
        limit = policy.SAME_MEASURE if is_outcome else policy.SAME_ORDER
        if target.n_values > 2 and _correlation(column.numbers, target.numbers) > limit:
            return "measure"
    if _are_bands(column, target):
        return "bands"
    if _are_bands(target, column):
        return "cut"
    if _varies_in_one_level(column, target):
        return "one level"
    is_one_to_one = column.n_values == target.n_values
    if (column.numbers is None or column.n_values <= policy.MOST_CODES) and _is_fixed_within(target, column):
        is_copy = is_one_to_one and (target.numbers is None or target.n_values < policy.LEAST_GRADES)
        return "copy" if is_copy else "cut" if is_outcome else "fixes"
    is_coarse = target.n_values <= policy.MOST_CODES and (is_outcome or target.numbers is None)
    return (
        "bands" if (is_coarse and _is_fixed_within(column, target)) or _is_graded_by(target, column) else ""
    )


def _exact_parts(target: Floats, columns: dict[str, Floats]) -> set[str]:
    """The columns, which have NaN for blanks, that add up to the target with some weights. Empty if none do."""
    rows = np.isfinite(target)
    kept: dict[str, Floats] = {}
    for name in sorted(columns, key=lambda name: np.isnan(columns[name]).sum()):
        both = rows & np.isfinite(columns[name])
        if both.sum() >= max(len(target) / 2, 2 * len(kept) + policy.LEAST_VALUES):
            rows, kept[name] = both, columns[name]
    if not kept or not np.ptp(target[rows]):
        return set()
    matrix = np.array([values[rows] for values in (*kept.values(), target)])
    matrix /= np.maximum(np.abs(matrix).max(axis=1, keepdims=True), 1e-300)
    matrix -= matrix.mean(axis=1, keepdims=True)
    matrix /= np.maximum(np.linalg.norm(matrix, axis=1, keepdims=True), 1e-9)
    gram = matrix @ matrix.T
    weights = np.linalg.pinv(gram[:-1, :-1], 1e-10, hermitian=True) @ gram[-1, :-1]
    unexplained = 1 - weights @ gram[-1, :-1]
    if unexplained > policy.EXACT_SUM:
        return set()
    least = max(policy.LEAST_PART, 3 * max(unexplained, 0.0) ** 0.5)
    return {name for name, weight in zip(kept, weights, strict=True) if abs(weight) > least}


def parts_of(target: Floats, columns: dict[str, Floats]) -> set[str]:
    """The columns of which the target is an exact sum, difference, product or ratio."""

    def logs(values: Floats) -> Floats:
        return np.log(np.where(values > 0, values, np.nan))

    positive = {name: logs(values) for name, values in columns.items() if not (values < 0).any()}
    return _exact_parts(target, columns) or _exact_parts(logs(target), positive)


def find_relatives(
    candidates: Sequence[Candidate], targets: Sequence[tuple[str, Values]], rows: Ints
) -> dict[str, tuple[str, str]]:
    """For each relative, the reason, and whether it is one of the "outcome" or the "predictor".

    `targets` are the forms of those two on the sample of `rows`.
    """
    sampled = {}
    for candidate in candidates:
        taken = candidate.taking(rows)
        sampled[candidate.name] = Values.of(taken.codes, taken.numbers)
    relatives = {}
    for name, column in sampled.items():
        for whose, target in targets:
            if name not in relatives and (reason := kinship(column, target, whose == "outcome")):
                relatives[name] = reason, whose
    for whose, target in targets:
        if target.numbers is None:
            continue
        # A copy would make any sum exact. The other target may be a part too, under a name that no column has.
        columns = {
            name: column.numbers
            for name, column in sampled.items()
            if column.numbers is not None and relatives.get(name, ("", ""))[0] != "copy"
        }
        for theirs, other in targets:
            columns |= {} if theirs == whose or other.numbers is None else {"": other.numbers}
        parts = parts_of(target.numbers, columns)
        for name in sampled:  # in the table's order, which a set's is not
            if name in parts:
                relatives.setdefault(name, ("part", whose))
    return relatives
