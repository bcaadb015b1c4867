"""A factor's levels, and the ways to split them into groups.

Groups are numbered from 0 in the order of their first levels, so each split has one code, and 0 means no split.
With L levels, bit `d * L + level` of the code is binary digit d of that level's group. So in a split in two, the
set bits are the levels of the second group.
"""

import functools
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from latentcore.arrays import Bools, Ints
from latentcore.columns import as_levels, column_names, get_column
from latentcore.errors import InputError
from latentcore.prose import quoted, shorten_apart

FactorName = str | Sequence[str] | None
_NEEDS_QUOTES = re.compile(r'[,{}"]|^\s|\s$|^$')
_WRITTEN_LEVEL = re.compile(r'"(?:[^"]|"")*"|[^{},"]+')


@functools.cache
def count_schemes(n_levels: int, min_levels: int, n_groups: int = 2) -> int:
    """The ways to split the levels into that many groups, each of at least `min_levels`."""
    if n_groups * min_levels > n_levels:
        return 0
    if n_groups == 1:
        return 1
    if n_groups == 2:
        return 2 ** (n_levels - 1) - sum(math.comb(n_levels, size) for size in range(min_levels))
    return sum(
        math.comb(n_levels - 1, size - 1) * count_schemes(n_levels - size, min_levels, n_groups - 1)
        for size in range(min_levels, n_levels)  # of the first level's group
    )


def all_schemes(n_levels: int, min_levels: int, n_groups: int = 2) -> Ints:
    """Their codes, rising. Each level in turn joins a group or opens the next, while every group can still fill."""
    codes, sizes = np.zeros(1, dtype=np.intp), np.eye(1, n_groups, dtype=np.int8)
    for level in range(1, n_levels):
        rows, groups = np.nonzero(np.arange(n_groups) <= np.count_nonzero(sizes, axis=1)[:, None])
        sizes = sizes[rows] + np.eye(n_groups, dtype=np.int8)[groups]
        digits = range((n_groups - 1).bit_length())
        codes = codes[rows] + sum((groups >> digit & 1) << (digit * n_levels + level) for digit in digits)
        can_fill = np.maximum(min_levels - sizes, 0).sum(axis=1) < n_levels - level
        codes, sizes = codes[can_fill], sizes[can_fill]
    return np.sort(codes)


def members(schemes: Ints, levels: Ints) -> Bools:
    """(schemes, levels) whether each level is in the second group of a split in two."""
    return (schemes[:, None] >> levels) & 1 == 1


def groups_of(schemes: Ints, n_levels: int) -> Ints:
    """(schemes, levels) the number of each level's group."""
    groups = np.zeros((len(schemes), n_levels), dtype=np.intp)
    for digit, first_bit in enumerate(range(0, int(schemes.max(initial=0)).bit_length(), n_levels)):
        groups += members(schemes, first_bit + np.arange(n_levels)) << digit
    return groups


def unions(schemes: Ints, n_levels: int, n_groups: int) -> Ints:
    """(schemes, 2^(n_groups - 1) - 1) the splits in two that keep each of a scheme's groups whole."""
    groups, bits = groups_of(schemes, n_levels), 1 << np.arange(n_levels)
    return np.column_stack([(chosen >> groups & 1) @ bits for chosen in all_schemes(n_groups, 1)])


@dataclass(frozen=True, eq=False)
class Grouping:
    """A factor whose levels may form groups: one column, or the crossing of several."""

    columns: tuple[str, ...]
    codes: Ints
    levels: list[str]

    @classmethod
    def of(cls, data: pd.DataFrame, columns: tuple[str, ...]) -> "Grouping":
        """The levels of a column, or the crossing of several, in `data` that has no missing value there."""
        codes, levels = as_levels(get_column(data, columns[0]))
        for name in columns[1:]:
            more_codes, more = as_levels(get_column(data, name))
            codes, cells = pd.factorize(codes * len(more) + more_codes, sort=True)
            levels = [f"{levels[cell // len(more)]}*{more[cell % len(more)]}" for cell in cells]
        if len(levels) < 2:
            raise InputError(
                f"{quoted('*'.join(columns))} has only one level in the rows used. Choose another factor."
            )
        return cls(columns, codes, levels)

    @property
    def name(self) -> str:
        return "*".join(self.columns)

    def sides(self, scheme: int) -> tuple[list[int], ...]:
        """Each group's levels, in the order of the first ones; but of two groups, a smaller one comes first."""
        groups = groups_of(np.array([scheme]), len(self.levels))[0]
        sides = [np.flatnonzero(groups == group).tolist() for group in range(max(groups.max() + 1, 2))]
        return tuple(sorted(sides, key=len) if len(sides) == 2 else sides)

    def n_groups(self, schemes: Ints) -> Ints:
        if not schemes.any():
            return np.ones(len(schemes), dtype=np.intp)
        distinct, which = np.unique(schemes, return_inverse=True)
        return (groups_of(distinct, len(self.levels)).max(axis=1) + 1)[which]

    def braces(self, side: list[int]) -> str:
        return "{" + ",".join(self._written[level] for level in side) + "}"

    def brief(self, labels: Iterable[str], limit: int = 18) -> list[str]:
        """Labels in braces with each long level in them shortened, which cutting a whole label would garble."""
        short = dict(zip(self._written, shorten_apart(self._written, limit), strict=True))
        return [_WRITTEN_LEVEL.sub(lambda level: short.get(level[0], level[0]), label) for label in labels]

    def _in_braces(self, subsets: Ints) -> pa.Array:
        """Each set of levels, given as bits. Every subset of eight levels is written once, and those are joined."""
        pieces = []
        for start in range(0, len(self.levels), 8):
            eight = self._written[start : start + 8]
            written = [
                "".join(f",{name}" for j, name in enumerate(eight) if bits >> j & 1) for bits in range(256)
            ]
            pieces.append(pa.array(written).take(subsets >> start & 255))
        joined = pc.utf8_slice_codeunits(pc.binary_join_element_wise(*pieces, ""), 1)
        return pc.if_else(subsets > 0, pc.binary_join_element_wise("{", joined, "}", ""), "")

    def labels(self, schemes: Ints) -> pa.Array:
        """Each scheme as its `sides` in braces, or "" for no split."""
        if not schemes.any():  # a factor that is never split may have more levels than a code has bits
            return pa.repeat("", len(schemes))
        n_levels, (distinct, which) = len(self.levels), np.unique(schemes, return_inverse=True)
        groups = groups_of(distinct, n_levels)
        is_second_smaller = (groups.max(axis=1) == 1) & (2 * groups.sum(axis=1) < n_levels)
        groups[is_second_smaller] ^= 1
        sides = [
            self._in_braces((groups == group) @ (1 << np.arange(n_levels)))
            for group in range(groups.max() + 1)
        ]
        return pc.if_else(distinct > 0, pc.binary_join_element_wise(*sides, ""), "").take(which)

    def row_groups(self, scheme: int) -> Ints:
        """For each row, the place of its group in the scheme's label."""
        places = np.zeros(len(self.levels), dtype=np.intp)
        for place, side in enumerate(self.sides(scheme) if scheme else ()):
            places[side] = place
        return places[self.codes]

    def in_second_group(self, scheme: int) -> Bools:
        return self.row_groups(scheme) == 1

    @cached_property
    def _written(self) -> list[str]:
        return [
            '"' + level.replace('"', '""') + '"' if _NEEDS_QUOTES.search(level) else level
            for level in self.levels
        ]


def factor_columns(data: pd.DataFrame, name: FactorName, setting: str) -> tuple[str, ...]:
    """The columns that a setting names: "f", ("a", "b"), or "a*b" when no column has that name."""
    if name is None:
        return ()
    names = column_names(data)
    if isinstance(name, str):
        parts = [part.strip() for part in re.split("[*:]", name)]
        columns = [name] if name in names or not set(parts) <= set(names) else parts
    elif isinstance(name, list | tuple):
        columns = [str(part) for part in name]
    else:
        raise InputError(
            f"{setting} must be a column's name, a list of names to cross, or None, not {name!r}."
        )
    for column in columns:
        get_column(data, column)
    return tuple(dict.fromkeys(columns))
