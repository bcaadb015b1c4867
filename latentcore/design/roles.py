"""What a table's rows stand for: counts, sampling weights, units and an order in time."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import Bools, Floats, Ints, renumbered, tally
from latentcore.columns import as_levels, as_numbers, get_column, is_quantity, row_numbers
from latentcore.errors import InputError
from latentcore.result import Housekeeping

# Sums of counts must stay exact as floats.
MOST_CASES = 10**15
_LEAST_BLOCKS = 6
# These belong to one outcome, and not to the table as the other roles do.
FOLLOW_UP = ("exposure", "event")


@dataclass(frozen=True)
class Roles:
    """The name of the column in each role, or None."""

    counts: str | None = None
    weights: str | None = None
    unit: str | None = None
    time: str | None = None

    @classmethod
    def checked(
        cls, counts: object = None, weights: object = None, unit: object = None, time: object = None
    ) -> "Roles":
        given = {"counts": counts, "weights": weights, "unit": unit, "time": time}
        role_of: dict[str, str] = {}
        for role, value in given.items():
            if value is None:
                continue
            if not isinstance(value, str | int) or isinstance(value, bool):
                raise InputError(f"{role} must be the name of a column, not a {type(value).__name__}.")
            if str(value) in role_of:
                raise InputError(
                    f"{prose.quoted(value)} is given as both {role_of[str(value)]} and {role}. Choose one."
                )
            role_of[str(value)] = role
        return cls(**{role: name for name, role in role_of.items()})

    @classmethod
    def among(cls, settings: Mapping[str, Any]) -> "Roles":
        """The roles in a result's settings."""
        return cls(*(settings.get(role) for role in asdict(cls())))

    @property
    def given(self) -> dict[str, Any]:
        """The roles that are set, as keywords."""
        return {role: name for role, name in asdict(self).items() if name is not None}

    @property
    def bookkeeping(self) -> list[str]:
        """The columns that say nothing about a case, and so are never a default predictor or descriptor."""
        return [name for name in (self.counts, self.weights, self.unit) if name is not None]

    def sentences(self) -> list[str]:
        meanings = {
            "counts": "Each row stands for {} cases.",
            "weights": "Rows are weighted by {}.",
            "unit": "Rows with the same {} are not independent.",
            "time": "Rows that are close in {} are not independent.",
        }
        return [meanings[role].format(prose.quoted(name)) for role, name in self.given.items()]


NO_ROLES = Roles()


@dataclass(frozen=True, eq=False)
class Cases:
    """The roles' values on n rows. Each array is (n,), or None if its role is not set.

    weights: as given. units, blocks: codes, where a block is a stretch of time. moments: each time's rank.
    """

    n_rows: int
    roles: Roles = NO_ROLES
    counts: Ints | None = None
    weights: Floats | None = None
    units: Ints | None = None
    blocks: Ints | None = None
    moments: Ints | None = None

    @cached_property
    def n(self) -> int:
        return self.n_rows if self.counts is None else int(self.counts.sum())

    @cached_property
    def case_weights(self) -> Floats | None:
        """The weights, scaled to average 1 over the cases."""
        return None if self.weights is None else self.weights / np.average(self.weights, weights=self.counts)

    @cached_property
    def mass(self) -> Floats | None:
        """How much each row counts in a sum: its cases times their weight. It adds up to `n`."""
        if self.counts is None:
            return self.case_weights
        return self.counts * (1.0 if self.case_weights is None else self.case_weights)

    @property
    def full_mass(self) -> Floats:
        """`mass`, with ones in place of None."""
        return np.ones(self.n_rows) if self.mass is None else self.mass

    @property
    def clusters(self) -> Ints | None:
        """Codes of the groups of rows that are taken to be independent of each other, if single rows are not."""
        return self.blocks if self.units is None else self.units

    @property
    def clusterings(self) -> list[Ints]:
        return [codes for codes in (self.units, self.blocks) if codes is not None]

    @property
    def is_simple_sample(self) -> bool:
        """Whether cases are independent and weigh the same, as classical standard errors need."""
        return self.weights is None and self.clusters is None

    @property
    def noun(self) -> str:
        return "row" if self.roles.counts is None else "case"

    def size(self, rows: Bools) -> int:
        return int(np.count_nonzero(rows) if self.counts is None else self.counts[rows].sum())

    def mean(self, values: Floats) -> Any:
        """Over the rows of values (n, ...)."""
        return values.mean(axis=0) if self.mass is None else self.mass @ values / self.n

    def variance(self, values: Floats) -> Any:
        return self.mean((values - self.mean(values)) ** 2)

    def subset(self, chosen: Ints) -> "Cases":
        arrays = {name: getattr(self, name) for name in ("counts", "weights", "units", "blocks", "moments")}
        kept: dict[str, Any] = {name: values[chosen] for name, values in arrays.items() if values is not None}
        return replace(self, n_rows=len(chosen), **kept)


def read_amounts(data: pd.DataFrame, name: str, role: str) -> Floats:
    """A column of "counts" or "weights", with NaN where missing."""
    column = get_column(data, name)
    if column.dtype.kind in "Mm":
        raise InputError(
            f"{prose.quoted(name)} holds dates or durations, so it cannot give the {role}. Choose a numeric column."
        )
    values = as_numbers(column)
    with np.errstate(invalid="ignore"):
        faults = {"negative": values < 0}
        if role == "counts":
            faults["fractional"] = np.abs(values - np.round(values)) > 1e-9
    for fault, is_wrong in faults.items():
        if is_wrong.any():
            first = int(is_wrong.argmax())
            remedy = (
                "If these are sampling weights, give them as weights."
                if fault == "fractional"
                else "Correct it, or filter out the row."
            )
            raise InputError(
                f"{prose.quoted(name)} is {values[first]:g} in row {row_numbers(data.index)[first]:,}, and {role} "
                f"cannot be {fault}. {remedy}"
            )
    return values


def as_times(column: pd.Series) -> Floats:
    """Numbers in the order of a column of numbers, dates, dates as ISO text, or ordered categories."""
    if is_quantity(column):
        return as_numbers(column)
    if isinstance(column.dtype, pd.CategoricalDtype) and column.cat.ordered:
        return np.where(column.isna(), np.nan, column.cat.codes)
    dates = pd.to_datetime(column.astype("str"), format="ISO8601", errors="coerce", utc=True)
    unread = column[dates.isna().to_numpy() & column.notna().to_numpy()]
    if len(unread):
        raise InputError(
            f"{prose.quoted(column.name)} holds text (such as {prose.quoted(unread.iloc[0])}), which has no order in "
            "time. Choose a column of dates or numbers as the time."
        )
    return as_numbers(dates)


def stretches(moments: Ints, counts: Ints | None, n_stretches: int) -> Ints:
    """Cut time into stretches with like numbers of cases. Rows of one moment stay together."""
    sizes = tally(moments, counts)
    middles = (np.cumsum(sizes) - sizes / 2) / sizes.sum()
    return renumbered((middles * n_stretches).astype(np.intp)[moments])[1]


def _time_blocks(moments: Ints, counts: Ints | None) -> Ints:
    # Longer blocks catch more of the dependence, and more blocks give steadier errors. Both grow with the series.
    n_moments = int(moments.max()) + 1
    if n_moments <= _LEAST_BLOCKS:
        return moments
    return stretches(moments, counts, max(round(0.7 * n_moments**0.5), _LEAST_BLOCKS))


@dataclass(frozen=True, eq=False)
class RoleColumns:
    """The roles' values on every row of a table, as floats with NaN where missing."""

    roles: Roles = NO_ROLES
    values: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def read(cls, data: pd.DataFrame, roles: Roles) -> "RoleColumns":
        values = {}
        for role, name in roles.given.items():
            if role == "unit":
                codes = as_levels(get_column(data, name))[0]
                values[role] = np.where(codes < 0, np.nan, codes)
            elif role == "time":
                values[role] = as_times(get_column(data, name))
            else:
                values[role] = read_amounts(data, name, role)
        if (
            "counts" in values
            and (total := values["counts"][np.isfinite(values["counts"])].sum()) > MOST_CASES
        ):
            raise InputError(
                f"{prose.quoted(roles.counts)} adds up to {total:.3g}, and the limit is {MOST_CASES:.0e} cases. "
                "Choose another column."
            )
        return cls(roles, values)

    @property
    def usable(self) -> dict[str, Bools]:
        """By the column's name, the rows that have a value."""
        return {name: np.isfinite(self.values[role]) for role, name in self.roles.given.items()}

    @property
    def counts(self) -> Ints | None:
        """Each row's number of cases, with 0 where it is missing. None if no column gives counts."""
        if "counts" not in self.values:
            return None
        return np.nan_to_num(self.values["counts"], posinf=0).round().astype(np.intp)

    def settle(self, rows: Ints) -> tuple[Ints, Cases, list[str]]:
        """Those of the complete `rows` that stand for something, their cases, and notes on the others."""
        notes: list[str] = []
        for role in ("counts", "weights"):
            if role in self.values:
                name, is_positive = prose.quoted(getattr(self.roles, role)), self.values[role][rows] > 0
                if not is_positive.any():
                    raise InputError(
                        f"{name} is 0 in every complete row, so no case is left. Choose another column."
                    )
                if role == "weights" and not is_positive.all():
                    notes.append(
                        Housekeeping(
                            f"Left out {prose.count(int(np.sum(~is_positive)), 'row')} where the weight {name} is 0."
                        )
                    )
                rows = rows[is_positive]
        values = {role: column[rows] for role, column in self.values.items()}
        counts = values["counts"].round().astype(np.intp) if "counts" in values else None
        codes = {
            role: np.unique(values[role], return_inverse=True)[1]
            for role in ("unit", "time")
            if role in values
        }
        for role, numbers in codes.items():
            if not numbers.any():
                single = "a single unit" if role == "unit" else "a single time"
                raise InputError(
                    f"{prose.quoted(getattr(self.roles, role))} has only one value in the rows used, and {single} "
                    f"cannot show what is chance. Leave {role} unset, or use more of them."
                )
        moments = codes.get("time")
        blocks = None if moments is None else _time_blocks(moments, counts)
        return (
            rows,
            Cases(len(rows), self.roles, counts, values.get("weights"), codes.get("unit"), blocks, moments),
            notes,
        )


UNSET_CASES = Cases(0)


def default_to_independent_cases(holder: Any, n_rows: int) -> None:
    """Give a frozen dataclass that was built without its `cases` one independent case a row."""
    if holder.cases is UNSET_CASES:
        object.__setattr__(holder, "cases", Cases(n_rows))
