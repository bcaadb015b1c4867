"""The top rows of a grid, and which of them look like titles, headers or data."""

import re

import numpy as np

from latentcore.tables.dates import looks_like_date
from latentcore.tables.delimited import usual_width
from latentcore.tables.grid import Grid
from latentcore.tables.marks import is_missing_mark
from latentcore.tables.numbers import looks_numeric

HEAD_ROWS, _JUDGED_COLUMNS = 120, 80
_CENSORED = re.compile(r"(?i)[<>≤≥]=?\s*(\d|lo[dq])|(n\.?d\.?|bdl|trace)$")
Row = list[str]


def kind_of(cell: str) -> str:
    if is_missing_mark(cell):
        return ""
    return "number" if looks_numeric(cell) else "date" if looks_like_date(cell) else "text"


def filled(row: Row) -> int:
    return len(row) - row.count("")


class Sample:
    """The top of a grid, and which columns hold numbers or dates further down."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.rows = grid, grid.rows(0, HEAD_ROWS)
        self.present = [i for i, row in enumerate(self.rows) if any(row)]
        self.width = usual_width(grid.width_of(i) for i in self.present)
        regular = [
            self.rows[i]
            for i in self.present
            if grid.width_of(i) == self.width and filled(self.rows[i]) > (self.width > 1)
        ]
        self.lower = (
            regular[len(regular) // 3 or 1 :] or regular[-1:] or [self.rows[i] for i in self.present[1:]]
        )
        self.n_used = sum(map(any, zip(*regular, strict=True)))
        self.typed: dict[int, str] = {}
        for j, cells in enumerate(list(zip(*self.lower, strict=True))[:_JUDGED_COLUMNS]):
            kinds = [kind for cell in cells[:: 1 + len(cells) // 25] if (kind := kind_of(cell))]
            for kind in ("number", "date"):
                if kinds.count(kind) > 0.5 * len(kinds):
                    self.typed[j] = kind

    def fits(self, row: Row) -> tuple[int, int]:
        """Of a row's cells in typed columns, how many have that type, and how many another."""
        kinds = [(kind_of(row[j]), kind) for j, kind in self.typed.items()]
        return sum(own == kind for own, kind in kinds), sum(own not in ("", kind) for own, kind in kinds)

    def recurs(self, row: Row) -> list[bool]:
        """For each of a row's cells in a text column, whether it is also a value further down."""
        others = [other for other in self.lower if other is not row]
        return [
            any(other[j] == cell for other in others)
            for j, cell in enumerate(row[:_JUDGED_COLUMNS])
            if cell and j not in self.typed
        ]

    def numbers_are_labels(self, row: Row, may_repeat: bool = False) -> bool:
        """Years, or an even sequence such as 0, 1, 2, above numbers that are nothing like them."""
        columns = [j for j, kind in self.typed.items() if kind == "number" and row[j]]
        if not columns or not all(row[j].isdecimal() and len(row[j]) < 10 for j in columns):
            return False
        labels = np.array([int(row[j]) for j in columns])
        are_years = bool(((labels >= 1800) & (labels <= 2100)).all()) and (
            may_repeat or len(set(labels)) == len(labels)
        )
        is_sequence = (
            len(labels) > 2 - (labels[0] == 0) and len(set(np.diff(labels))) == 1 and labels[1] > labels[0]
        )
        below = [
            (cell, label)
            for other in self.lower
            for j, label in zip(columns, labels, strict=True)
            if (cell := other[j])
        ]
        alike = [
            cell.isdecimal() and len(cell) < 10 and abs(int(cell) - label) <= 150 for cell, label in below
        ]
        return (are_years or is_sequence) and np.mean(alike or [0]) < 0.5

    def is_header(self, i: int) -> bool:
        row = self.rows[i]
        matching, other = self.fits(row)
        if self.grid.width_of(i) == self.width - 1 and not matching:
            return True
        if not self.typed:
            return len(self.lower) < 3 or not all(self.recurs(row))
        return not matching or (other > 0 and not any(self.recurs(row))) or self.numbers_are_labels(row)

    def is_grouped(self, i: int) -> bool:
        """Whether a row's names span several columns each, which the next row tells apart."""
        pairs = [
            (name, under) for name, under in zip(self.rows[i][1:], self.rows[i + 1][1:], strict=True) if under
        ]
        names = [name for name, _ in pairs]
        return any(names) and ("" in names or len(set(names)) < len(set(pairs)))

    def is_more_header(self, i: int) -> bool:
        """Units, question texts and the like: words in every numeric column."""
        row = self.rows[i]
        matching, other = self.fits(row)
        if self.is_grouped(i - 1) and self.numbers_are_labels(row, may_repeat=True):
            return True
        if any(_CENSORED.match(row[j]) for j in self.typed):
            return False
        has_data_below = any(self.fits(later)[0] for later in self.rows[i + 1 : i + 12])
        is_unit = (
            all(
                re.fullmatch(r"[(\[{].*[)\]}]", cell) or j in self.typed for j, cell in enumerate(row) if cell
            )
            and len(row) > 1
        )
        sure = (
            other > 1 or set(row) - {""} == {"-"} or (other == 1 and is_unit and len(self.typed) < len(row))
        )
        return has_data_below and not matching and sure and not any(self.recurs(row))

    def first_row(self) -> int:
        """Past titles and export details, which are narrower or emptier than the header that follows them."""
        if (past_details := self._header_under_details()) is not None:
            return past_details
        for place, i in enumerate(self.present[:40]):
            row, later = self.rows[i], self.present[place + 1 : place + 12]
            wide_enough = filled(row) > 1 or self.width <= 2
            if row[0].startswith("#") and self.grid.width_of(i) != self.width:
                continue
            if (
                not wide_enough
                and later
                and (any(row[1:]) or self.grid.width_of(i) < self.width or self._is_outdone(i, later))
            ):
                continue
            if not self._is_outdone(i, later):
                return i
        return self.present[0]

    def _header_under_details(self) -> int | None:
        """Details as wide as the table give themselves away by a `#`, a lone date, or a blank line after them."""
        for place, i in enumerate(self.present[1 : min(20, len(self.present) // 2 + 1)], 1):
            row, above = self.rows[i], [self.rows[k] for k in self.present[:place]]
            if self.fits(row) != (0, len(self.typed) or None) or filled(row) < self.n_used or row in above:
                continue
            are_details = all(
                own[0].startswith("# ") or list(map(kind_of, filter(None, own))) == ["text", "date"]
                for own in above
            )
            is_set_apart = not any(self.rows[i - 1]) and self.width == 2 and place > 1
            if (are_details or is_set_apart) and not row[0].startswith("#") and not any(self.recurs(row)):
                return i
        return None

    def _is_outdone(self, i: int, later: list[int]) -> bool:
        """Whether a fuller row soon after row i, with no complete data row between, is the likelier header."""
        own = filled(self.rows[i])
        for k in later:
            if filled(self.rows[k]) > own:
                is_set_apart = (
                    not any(self.rows[k - 1])
                    or own <= self.n_used / 2
                    or self.grid.width_of(i) < self.width - 1
                )
                is_narrow = own == 1 or self.grid.width_of(i) < self.width - 1
                if not self.typed:
                    return (is_set_apart and is_narrow) or (k == later[0] and not any(self.rows[k - 1]))
                if not self.is_header(k):
                    return own == 1 and self.width > 2 and self.grid.width_of(i) == 1
                return is_set_apart or not self.fits(self.rows[k])[0]
            if (
                self.fits(self.rows[k])[0]
                and self.grid.width_of(k) == self.width
                and filled(self.rows[k]) >= self.n_used
            ):
                break
        return False
