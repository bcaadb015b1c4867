"""What the body of a table looks like, against which any row can be judged."""

import re
from itertools import pairwise

import numpy as np

from latentcore.arrays import Ints
from latentcore.tables.layout.grid import Grid, Row
from latentcore.tables.layout.kinds import filled, is_value, kind_of, reads_as_prose

_SAMPLED_CELLS, _JUDGED_COLUMNS = 2_000, 80


def _shape(cell: str) -> str:
    """The same for A1 and A27, and otherwise the cell itself."""
    return re.sub(r"\d+", "0", cell)


class Profile:
    """What a row of the table looks like.

    `examples` are rows of the body, and `typed` its columns of numbers or dates. `n_used` columns have cells.
    """

    def __init__(self, grid: Grid, present: Ints) -> None:
        self.grid, self.width = grid, grid.width
        self.examples = self._examples(present)
        rows = list(map(grid.row, self.examples))
        columns = list(zip(*rows, strict=True))
        self.n_used = sum(map(any, columns))
        self.has_prose = 2 * sum(map(self._reads_as_prose, self.examples)) > len(rows)
        self.typed: dict[int, str] = {}
        for j in [j for j, cells in enumerate(columns) if any(cells)][:_JUDGED_COLUMNS]:
            cells = list(filter(None, columns[j]))
            kinds = [kind for cell in cells[:: 1 + len(cells) // 25] if (kind := kind_of(cell))]
            for kind in ("number", "date"):
                if kinds.count(kind) > 0.5 * len(kinds):
                    self.typed[j] = kind
        self._rows = dict(zip(self.examples, rows, strict=True))

    def _reads_as_prose(self, i: int) -> bool:
        return reads_as_prose(self.grid.as_written(i), self.grid.by_blanks)

    def _examples(self, present: Ints) -> list[int]:
        """From the start, middle and end: full rows of the table's width, less those that may be its header."""
        rows = present[self.grid.widths[present] == self.width]
        size = max(_SAMPLED_CELLS // self.width, 20)
        if len(rows) > 3 * size:
            rows = np.concatenate([rows[:size], rows[len(rows) // 2 :][:size], rows[-size:]])
        sizes = {i: filled(self.grid.row(i)) for i in (rows if len(rows) else present[:size]).tolist()}
        most = max(sizes.values())
        full = [i for i, size in sizes.items() if size > most / 2]
        if len(full) < 3:  # a sparse table, in which only the header may be full
            full = [i for i, size in sizes.items() if size > 1]
        full = full if len(full) > 1 else list(sizes)
        tabular = [i for i in full if not self._reads_as_prose(i)]
        full = tabular if len(tabular) > 2 else full
        counts = [sum(map(is_value, self.grid.row(i)[:8])) for i in full[-200:]]
        names = max((k for k, count in enumerate(counts[:-2]) if not count), default=0)
        if names and min(counts[names + 1 :]) > max(1, *counts[:names]):  # settings, as wide as the table
            return full[-200:][names + 1 :]
        return full[len(full) // 3 or 1 :] or full

    def is_prose(self, i: int) -> bool:
        """Whether it reads as a title, a comment or a detail such as `Exported,2024-01-05`, and the body does not."""
        kinds = [kind_of(cell) for cell in self.grid.row(i)[:20] if cell]
        is_dated = kinds == ["text", "date"] and "date" not in (self.typed.get(1), self.typed.get(2))
        return is_dated or (self._reads_as_prose(i) and not self.has_prose)

    def fits(self, i: int) -> tuple[int, int]:
        """Of a row's cells in typed columns, how many have that type, and how many another."""
        row = self.grid.row(i)
        kinds = [(kind_of(row[j]), usual) for j, usual in self.typed.items()]
        matching = sum(kind == usual for kind, usual in kinds)
        return matching, sum(bool(kind) for kind, _ in kinds) - matching

    def recurs(self, i: int) -> list[bool]:
        """For each of a row's cells in a text column, whether the body has its like."""
        others = [row for k, row in self._rows.items() if k != i]
        return [
            any(_shape(other[j]) == _shape(cell) for other in others[:100])
            for j, cell in enumerate(self.grid.row(i)[:_JUDGED_COLUMNS])
            if cell and j not in self.typed
        ]

    def column(self, j: int, below: int) -> Row:
        return [row[j] for i, row in self._rows.items() if i > below and row[j]]

    def numbers_are_labels(self, i: int, may_repeat: bool = False) -> bool:
        """Whether a row is years, or an even sequence such as 0, 1, 2, above numbers that are nothing like them."""
        row = self.grid.row(i)
        columns = [j for j, kind in self.typed.items() if kind == kind_of(row[j]) == "number"]
        if not columns or not all(row[j].isdecimal() and len(row[j]) < 10 for j in columns):
            return False
        labels = [int(row[j]) for j in columns]
        are_years = (
            min(labels) >= 1800 and max(labels) <= 2100 and (may_repeat or len({*labels}) == len(labels))
        )
        steps = {after - before for before, after in pairwise(labels)}
        is_sequence = len(labels) > (1 if labels[0] == 0 else 2) and len(steps) == 1 and min(steps) > 0
        alike = [
            cell.isdecimal() and len(cell) < 10 and abs(int(cell) - label) <= 150
            for j, label in zip(columns, labels, strict=True)
            for cell in self.column(j, below=i)
        ]
        return (are_years or is_sequence) and 2 * sum(alike) < max(len(alike), 1)

    def is_data(self, i: int) -> bool:
        """Whether it is a row beyond doubt. In a table of text alone, the header passes too."""
        row = self.grid.row(i)
        is_wide = filled(row) > 1 or any(row[1:]) or self.n_used == 1
        if self.grid.widths[i] != self.width or not is_wide or self.is_prose(i):
            return False
        matching, other = self.fits(i)
        return matching > 0 and not other if self.typed else True
