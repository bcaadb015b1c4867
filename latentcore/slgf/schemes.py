"""A factor's levels, and the ways to split them in two.

A scheme is an integer whose set bits are the levels of one group. The first level is never in that group, so
each split has one code, and 0 means no split.
"""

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


def count_schemes(n_levels: int, min_levels: int) -> int:
    too_small = sum(math.comb(n_levels, size) for size in range(min_levels))
    return 2 ** (n_levels - 1) - too_small if 2 * min_levels <= n_levels else 0


def all_schemes(n_levels: int, min_levels: int) -> Ints:
    codes = np.arange(2, 2**n_levels, 2)
    sizes = np.bitwise_count(codes)
    return codes[(sizes >= min_levels) & (sizes <= n_levels - min_levels)]


def members(schemes: Ints, levels: Ints) -> Bools:
    """(schemes, levels) whether each level is in the coded group."""
    return (schemes[:, None] >> levels) & 1 == 1


@dataclass(frozen=True, eq=False)
class Grouping:
    """A factor whose levels may form two groups: one column, or the crossing of several."""

    columns: tuple[str, ...]
    codes: Ints
    levels: list[str]

    @classmethod
    def of(cls, data: pd.DataFrame, columns: tuple[str, ...]) -> "Grouping":
        """`data` has no missing value in `columns`."""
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

    def sides(self, scheme: int) -> tuple[list[int], list[int]]:
        """The two groups' levels: the smaller group first, or the first level's if they are equal."""
        levels = range(len(self.levels))
        outside, inside = ([level for level in levels if (scheme >> level) & 1 == side] for side in (0, 1))
        return (inside, outside) if len(inside) < len(outside) else (outside, inside)

    def braces(self, side: list[int]) -> str:
        return "{" + ",".join(self._written[level] for level in side) + "}"

    def brief(self, labels: Iterable[str], limit: int = 18) -> list[str]:
        """Labels in braces with each long level in them shortened, which cutting a whole label would garble."""
        short = dict(zip(self._written, shorten_apart(self._written, limit), strict=True))
        return [_WRITTEN_LEVEL.sub(lambda level: short.get(level[0], level[0]), label) for label in labels]

    def labels(self, schemes: Ints) -> pa.Array:
        """Each scheme as its two `sides` in braces, or "" for no split."""
        if not schemes.any():  # a factor that is never split may have more levels than a code has bits
            return pa.repeat("", len(schemes))
        n_levels = len(self.levels)
        first = np.where(2 * np.bitwise_count(schemes) < n_levels, schemes, ~schemes)
        # Every subset of eight levels is written once, and a side is joined from those pieces.
        starts = range(0, n_levels, 8)
        pieces = [
            pa.array(
                [
                    ",".join(w for j, w in enumerate(self._written[k : k + 8]) if bits >> j & 1) or None
                    for bits in range(256)
                ],
                pa.string(),
            )
            for k in starts
        ]
        sides = [
            pc.binary_join_element_wise(
                *(own.take((side >> k) & 255) for own, k in zip(pieces, starts, strict=True)),
                ",",
                null_handling="skip",
            )
            for side in np.where(schemes, [first, ~first], 1)
        ]
        return pc.if_else(
            schemes > 0, pc.binary_join_element_wise("{", sides[0], "}{", sides[1], "}", ""), ""
        )

    def in_second_group(self, scheme: int) -> Bools:
        """For each row, whether it is in the group that the label writes second."""
        return np.isin(self.codes, self.sides(scheme)[1]) if scheme else np.zeros(len(self.codes), dtype=bool)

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
