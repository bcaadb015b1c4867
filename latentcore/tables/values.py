"""Decide a column's type from all of its cells, and convert it."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from latentcore import prose
from latentcore.arrays import Bools
from latentcore.tables import marks, plain, words
from latentcore.tables.cells import LONG_COLUMN, encoded
from latentcore.tables.clocks import split_clocks
from latentcore.tables.dates import DateForms
from latentcore.tables.numbers import CODE, PADDED_BY_MISTAKE, NumberForms, looks_numeric
from latentcore.tables.reading import (
    GLIMPSE,
    MOST_LEVELS,
    Habits,
    Reading,
    is_mostly_distinct,
    resemble_dates,
    resemble_numbers,
)
from latentcore.tables.table import ColumnRules


class _Distinct:
    """A column as its distinct stripped cells, so that each spelling is judged once."""

    def __init__(self, name: str, cells: pa.ChunkedArray, rules: ColumnRules, habits: Habits) -> None:
        self.label, self.name, self.rules, self.habits = name, prose.quoted(name), rules, habits
        self.whole = cells
        if is_mostly_distinct(cells):
            self.codes, self.raw = np.arange(len(cells)), cells.combine_chunks()
        else:
            self.codes, self.raw = encoded(cells)
        stripped = pc.utf8_trim(self.raw, marks.PADDING)
        self.cells = pd.Series(stripped, dtype="str")
        self.was_padded = not stripped.equals(self.raw)
        self.counts = np.bincount(self.codes, minlength=len(self.cells))
        is_short = pc.less_equal(pc.binary_length(stripped), marks.LONGEST_MARK)
        self.lower = pd.Series(pc.ascii_lower(pc.if_else(is_short, stripped, None)), dtype="str")
        self.is_mark = self.cells.isin(["", *rules.missing]).to_numpy() | (
            self.lower.isin(marks.MISSING_MARKS).to_numpy() & rules.usual_missing
        )
        self.present, self.present_counts = (
            self.cells[~self.is_mark].reset_index(drop=True),
            self.counts[~self.is_mark],
        )

    def _spread(self, values: np.ndarray, blank: object) -> np.ndarray:
        """From a value for each present spelling to one for each row."""
        each = np.full(len(self.cells), blank, dtype=values.dtype)
        each[~self.is_mark] = values
        return each.take(self.codes)

    def _is_mostly(self, valid: Bools) -> bool:
        """Whether the rest are slips, and not a sign that this is text, as "5+" is among 1 to 4."""
        n_stray, total = self.present_counts[~valid].sum(), self.present_counts.sum()
        return bool(
            n_stray <= (0.2 if valid.sum() > 12 else 0.01) * total
            or (n_stray <= 2 and 3 * n_stray <= total and valid.sum() > 1)
        )

    def _finish(self, reading: Reading, valid: Bools, remarks: list[str]) -> Reading:
        reading.notes += [f"In {self.name}, {remark}." for remark in remarks]
        if not valid.all():
            rows = np.flatnonzero(self._spread(~valid, False))
            reading.stray = self.cells.iloc[self.codes[rows]].set_axis(rows + 1)
            examples = prose.listing(
                (
                    f"{prose.quoted(cell)} (row {row:,})"
                    for row, cell in reading.stray.drop_duplicates().head(50).items()
                ),
                5,
            )
            reading.notes.append(
                f"{self.name} was read as {reading.type}, so {prose.count(len(rows), 'other cell')} "
                f"became missing: {examples}. "
                "To keep them, set its type to text."
            )
        return reading

    def yes_no(self) -> Reading | None:
        lower = self.present.str.lower()
        is_yes, is_no = (
            lower.isin({*own, digit} if self.rules.type else own).to_numpy()
            for own, digit in ((marks.YES, "1"), (marks.NO, "0"))
        )
        valid = is_yes | is_no
        is_sure = (is_yes.any() and is_no.any()) or (lower.str.len() > 2).all()
        if not self.rules.type and not (valid.all() and is_sure and not self.lower.eq("none").any()):
            return None
        values, unknown = self._spread(is_yes, False), self._spread(~valid, True)
        return self._finish(
            Reading(pd.arrays.BooleanArray(values, unknown) if unknown.any() else values, "yes/no"),
            valid,
            [],
        )

    def numbers(self) -> Reading | None:
        forms = NumberForms.of(self.present)
        evident, example = forms.evident_mark(self.present_counts), forms.two_way_example
        guess = "," if self.habits.is_european and example and "," in example else "."
        decimal = self.rules.decimal or evident or self.habits.decimal or guess
        valid = forms.valid[decimal]
        if not self.rules.type:
            if not self._is_mostly(valid):
                if (
                    2 * self.present_counts[forms.valid["."] | forms.valid[","]].sum()
                    < self.present_counts.sum()
                ):
                    return None
                others = prose.listing(map(prose.quoted, self.present[~valid].head(20)), 4)
                return self.text(
                    f"{self.name} mixes numbers with {others}, so it stays text. To change that, set its type."
                )
            is_code = self.present.str.fullmatch(CODE.pattern).to_numpy()
            # A mark that is evident only from grouped thousands proves no decimals.
            has_decimals = bool(evident) and forms.digits.str.contains(decimal, regex=False).any()
            if self.present_counts[is_code].sum() > PADDED_BY_MISTAKE * len(self.codes) * has_decimals:
                return self.text(
                    words.codes_note(self.label, self.present[is_code].iloc[0]), marks_are_missing=True
                )
        values = self._spread(forms.values(decimal), np.nan)
        is_whole = (
            np.isfinite(values).all()
            and np.abs(values).max() < 2**53
            and not forms.digits.str.contains(f"[{decimal}eE]").any()
        )
        reading = Reading(values.astype(np.int64) if is_whole else values, "number", decimal=evident)
        if example and not evident and not self.rules.decimal:
            reading.is_two_way = True
            if "," in example or decimal == "," or (self.habits.is_european and not self.habits.decimal):
                role = "decimal mark" if decimal in example else "thousands separator"
                reading.notes.append(
                    f"In {self.name}, the mark in {example} was read as a {role}. To change that, set decimal."
                )
        return self._finish(reading, valid, forms.remarks)

    def dates(self) -> Reading | None:
        forms = DateForms.of(self.present)
        evident = forms.evident_order(self.present_counts)
        guess = forms.is_dotted or self.habits.is_european or self.habits.decimal == ","
        day_first = next(
            bool(own)
            for own in (self.rules.day_first, evident, self.habits.day_first, guess)
            if own is not None
        )
        valid = ~np.isnat(forms.readings[day_first])
        if not self.rules.type and not self._is_mostly(valid):
            return None
        reading = Reading(
            self._spread(forms.readings[day_first], np.datetime64("NaT")),
            "date",
            day_first=evident,
        )
        if evident is None and self.rules.day_first is None and forms.two_way.any():
            reading.is_two_way = True
            order = "day first" if day_first else "month first"
            reading.notes.append(
                f"In {self.name}, dates such as {self.present[forms.two_way].iloc[0]} were read "
                f"{order}. To change that, set day_first."
            )
        return self._finish(reading, valid, forms.remarks)

    def text(self, *notes: str, marks_are_missing: bool = False) -> Reading:
        spellings = self.cells[self.lower.isin(words.SIGNS_AND_MARKS)].unique().tolist()
        missing, mark_notes = words.missing_in_text(self.label, spellings, self.rules, marks_are_missing)
        is_missing, told = self.cells.isin(missing).to_numpy(), [*notes, *mark_notes]
        cells = self.cells.mask(is_missing)
        if self.was_padded and len(cells) <= MOST_LEVELS and cells.dropna().duplicated().any():
            told.append(f"In {self.name}, levels that differed only in spaces around them were merged.")
        values = cells.array.take(self.codes) if self.was_padded or is_missing.any() else self.whole
        levels = cells.dropna().unique().tolist() if len(cells) <= MOST_LEVELS else []
        return Reading(pd.array(values, dtype="str"), "text", told, levels=levels)


def _read_days_and_clocks(
    name: str, cells: pa.ChunkedArray, glimpse: list[str], rules: ColumnRules, habits: Habits
) -> Reading | None:
    halves = split_clocks(cells, max(glimpse, key=len)) if len(cells) > LONG_COLUMN else None
    if halves is None:
        return None
    days, times, remarks = halves
    column = _Distinct(name, days, rules, habits)
    reading = None if column.present.str.contains(":", regex=False).any() else column.dates()
    if reading is None or reading.stray is not None or (np.isnat(reading.values) != np.isnat(times)).any():
        return None
    reading.values += times
    reading.notes += [f"In {column.name}, {remark}." for remark in remarks]
    return reading


def _read_plain(name: str, cells: pa.ChunkedArray, rules: ColumnRules, habits: Habits) -> Reading | None:
    glimpse = [cell.strip() for cell in cells[:GLIMPSE].to_pylist()]
    reading = None
    if rules.type in (None, "date") and not rules.missing and rules.usual_missing:
        reading = plain.plain_times(name, cells, glimpse)
        reading = reading or _read_days_and_clocks(name, cells, glimpse, rules, habits)
    if rules.type is None and not rules.missing:
        reading = reading or words.plain_codes(name, cells, glimpse, rules)
    if rules.type in (None, "number") and rules.decimal != "," and rules.usual_missing:
        reading = reading or plain.plain_numbers(cells, glimpse, habits)
    if rules.type in (None, "text") and not rules.missing:
        reading = reading or words.plain_text(name, cells, glimpse, rules)
    return reading


def read_column(name: str, cells: pa.ChunkedArray, rules: ColumnRules, habits: Habits) -> Reading:
    if reading := _read_plain(name, cells, rules, habits):
        return reading
    column = _Distinct(name, cells, rules, habits)
    if rules.type == "text" or (
        rules.type is None and not len(column.present) and column.lower.eq("none").any()
    ):
        return column.text()
    if not len(column.present):
        return Reading(np.full(len(cells), np.nan), "number")
    spellings = column.present.iloc[:: 1 + len(column.present) // GLIMPSE].tolist()
    common = column.present.iloc[int(column.present_counts.argmax())]
    readers = {
        "yes/no": (column.yes_no, len(column.present) <= 16),
        "number": (column.numbers, looks_numeric(common) or resemble_numbers(spellings)),
        "date": (column.dates, resemble_dates(spellings)),
    }
    for kind, (reader, is_plausible) in readers.items():
        if (rules.type == kind or (rules.type is None and is_plausible)) and (reading := reader()):
            return reading
    return column.text()
