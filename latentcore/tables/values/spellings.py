"""Decide a column's type from its distinct spellings, each judged once, and convert it."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from latentcore import prose
from latentcore.arrays import Bools
from latentcore.tables.table import ColumnRules
from latentcore.tables.values import marks
from latentcore.tables.values.dates import DateForms, from_serials, looks_like_date
from latentcore.tables.values.durations import CLOCK, as_seconds
from latentcore.tables.values.numbers import (
    CODE,
    PADDED_BY_MISTAKE,
    WELL_CODE,
    NumberForms,
    looks_numeric,
    may_be_choices,
)
from latentcore.tables.values.reading import GLIMPSE, MOST_LEVELS, Habits, Reading

_SET_TYPE = "To change that, set its type."
_BIRTH = re.compile(r"(?i)birth|born|(?<![a-z])dob(?![a-z])|geb[ou]|naiss|naci?m")
_DATE_SHAPE = re.compile(r"\d{1,4}[-/.](\d\d?|[A-Za-z]{3})[-/.]\d{2,4}[ T]\d")


def _resembles_number(cell: str) -> bool:
    """Whether a cell is a number, with or without a unit or a status letter."""
    return looks_numeric(cell) or looks_numeric(re.sub(r"( \S+|[(\[]\w+[)\]])$", "", cell))


class Spellings:
    """A column as its distinct stripped `cells`. `present` are those that are no mark for a missing value."""

    def __init__(self, name: str, column: pa.ChunkedArray, rules: ColumnRules, habits: Habits) -> None:
        self.name, self.column, self.rules, self.habits = prose.quoted(name), column, rules, habits
        coded = column.dictionary_encode().combine_chunks()
        stripped = pc.utf8_trim(coded.dictionary, marks.PADDING)
        self.codes, self.cells = coded.indices.to_numpy(), pd.Series(stripped, dtype="str")
        self.was_padded = not stripped.equals(coded.dictionary)
        self.lower = pd.Series(pc.ascii_lower(stripped), dtype="str")
        self.is_usual_mark = (
            self.lower.isin(marks.MISSING_MARKS) | self.lower.str.strip(marks.DASHES).eq("")
        ).to_numpy()
        is_declared = self.cells.isin(["", *rules.missing]).to_numpy()
        self.is_mark = is_declared | (self.is_usual_mark & rules.usual_missing)
        self.present = self.cells[~self.is_mark].reset_index(drop=True)
        self.counts = np.bincount(self.codes, minlength=len(self.cells))[~self.is_mark]

    def read(self) -> Reading:
        forced = self.rules.type
        if forced == "text" or not (forced or len(self.present) or not self.lower.eq("none").any()):
            return self.text()
        if not len(self.present):
            return Reading(np.full(len(self.codes), np.nan), "number")
        if forced in (None, "number") and self._are_often(re.compile(CLOCK).fullmatch):
            return self.durations()
        if forced:
            return {"yes/no": self.yes_no, "number": self.numbers, "date": self.dates}[
                forced
            ]() or self.text()
        commonest = self.present.iloc[int(self.counts.argmax())]
        reading = self.yes_no() if len(self.present) <= 16 else None
        if not reading and (looks_numeric(commonest) or self._are_often(_resembles_number)):
            reading = self.numbers()
        if not reading and self._are_often(lambda cell: looks_like_date(cell) or _DATE_SHAPE.match(cell)):
            reading = self.dates()
        return reading or self.text()

    def _are_often(self, test: Callable[[str], object]) -> bool:
        some = self.present.iloc[:: 1 + len(self.present) // GLIMPSE].tolist()
        return sum(bool(test(cell[:100])) for cell in some) > 0.4 * len(some)

    def _by_row(self, values: np.ndarray, blank: object) -> np.ndarray:
        """Turn a value for each present spelling into one for each row."""
        each = np.full(len(self.cells), blank, dtype=values.dtype)
        each[~self.is_mark] = values
        return each.take(self.codes)

    def _is_mostly(self, valid: Bools) -> bool:
        """Whether the rest are slips, and not a sign that this is text, as "5+" is among 1 to 4."""
        n_stray, total = self.counts[~valid].sum(), self.counts.sum()
        return bool(
            n_stray <= (0.2 if valid.sum() > 12 else 0.01) * total
            or (n_stray <= 2 and 3 * n_stray <= total and valid.sum() > 1)
        )

    def _cure(self, valid: Bools, otherwise: str) -> str:
        """Misfits that all stand at one end of the column may be no data at all."""
        misfits, fits = (np.flatnonzero(self._by_row(which, False)) for which in (~valid, valid))
        if len(fits) and misfits[-1] < fits[0]:
            return f"If its top rows are no data, set header_row. {otherwise}"
        if len(fits) and misfits[0] > fits[-1]:
            return f"If its last rows are no data, set footer_rows. {otherwise}"
        return otherwise

    def _stays_text(self, valid: Bools, kind: str) -> Reading:
        others = prose.listing(map(prose.quoted, self.present[~valid].head(20)), 4)
        what = (
            f"mixes {kind} with {others}" if valid.any() else f"has {kind} that cannot be read, as {others}"
        )
        return self.text(f"{self.name} {what}, so it stays text. {self._cure(valid, _SET_TYPE)}")

    def _finish(self, reading: Reading, valid: Bools, remarks: list[str]) -> Reading:
        reading.notes += [f"In {self.name}, {remark}." for remark in remarks]
        if not valid.all():
            rows = np.flatnonzero(self._by_row(~valid, False))
            reading.stray = self.cells.iloc[self.codes[rows]].set_axis(rows + 1)
            first = reading.stray.drop_duplicates().head(50)
            examples = prose.listing(
                (f"{prose.quoted(cell)} (row {row:,})" for row, cell in first.items()), 5
            )
            reading.notes.append(
                f"{self.name} was read as {reading.type}, so {prose.count(len(rows), 'other cell')} "
                f"became missing: {examples}. {self._cure(valid, 'To keep them, set its type to text.')}"
            )
        return reading

    def yes_no(self) -> Reading | None:
        lower = self.present.str.lower()
        is_yes, is_no = (
            lower.isin({*words, digit} if self.rules.type else words).to_numpy()
            for words, digit in ((marks.YES, "1"), (marks.NO, "0"))
        )
        valid = is_yes | is_no
        is_sure = (is_yes.any() and is_no.any()) or (lower.str.len() > 2).all()
        if not self.rules.type and not (valid.all() and is_sure and not self.lower.eq("none").any()):
            return None
        values, unknown = self._by_row(is_yes, False), self._by_row(~valid, True)
        answers = pd.arrays.BooleanArray(values, unknown) if unknown.any() else values
        return self._finish(Reading(answers, "yes/no"), valid, [])

    def _code(self, has_decimals: bool) -> str | None:
        """An example, if the cells are codes: with leading zeros, too long to hold, or such as 3E10."""
        is_code = self.present.str.fullmatch(CODE).to_numpy()
        if not has_decimals:
            is_well = self.present.str.fullmatch(WELL_CODE).to_numpy()
            if not self.present[is_well].str.startswith("1E").all():  # powers of ten alone are doses
                is_code = is_code | is_well
        allowed = PADDED_BY_MISTAKE * len(self.codes) if has_decimals else 0
        return self.present[is_code].iloc[0] if self.counts[is_code].sum() > allowed else None

    def numbers(self) -> Reading | None:
        is_free = not (self.rules.type or self.rules.decimal)
        are_choices = is_free and len(self.present) <= MOST_LEVELS and may_be_choices(self.present.tolist())
        if are_choices and (self.habits.decimal == "." or self.present.str.count(",").max() > 1):
            example = prose.quoted(max(self.present, key=lambda cell: cell.count(",")))
            return self.text(f"{self.name} holds lists such as {example}, so it stays text. {_SET_TYPE}")
        forms = NumberForms.of(self.present)
        evident, two_way = forms.evident_mark(self.counts), forms.two_way_example
        guess = "," if self.habits.is_european and two_way and "," in two_way else "."
        decimal = self.rules.decimal or evident or self.habits.decimal or guess
        valid = forms.valid[decimal]
        # A mark that is evident only from grouped thousands proves no decimals.
        has_decimals = bool(forms.digits[valid].str.contains(decimal, regex=False).any())
        if not self.rules.type and not self._is_mostly(valid):
            n_numbers = self.counts[forms.valid["."] | forms.valid[","]].sum()
            return self._stays_text(valid, "numbers") if 2 * n_numbers >= self.counts.sum() else None
        if not self.rules.type and (code := self._code(has_decimals and bool(evident))):
            note = f"{self.name} holds codes such as {prose.quoted(code)}, so it stays text. {_SET_TYPE}"
            return self.text(note, marks_are_missing=True)
        values = self._by_row(forms.values(decimal), np.nan)
        if not has_decimals and np.isfinite(values).all() and not forms.digits.str.contains("[eE]").any():
            if np.abs(values).max() < 2**53:
                values = values.astype(np.int64)
            elif np.abs(values).max() < 2**63 and forms.digits.str.fullmatch(r"-?\d+").all():
                values = self._by_row(forms.digits.astype("int64").to_numpy(), 0)
        reading = Reading(values, "number", decimal=evident, is_two_way=are_choices)
        if are_choices and not self.habits.is_european:
            forms.remarks.append(
                "the comma was read as a decimal mark. If the cells are lists, set the type to text"
            )
        if two_way and not evident and not self.rules.decimal:
            reading.is_two_way = True
            if "," in two_way or decimal == "," or (self.habits.is_european and not self.habits.decimal):
                role = "decimal mark" if decimal in two_way else "thousands separator"
                forms.remarks.insert(
                    0, f"the mark in {two_way} was read as a {role}. To change that, set decimal"
                )
        return self._finish(reading, valid, forms.remarks)

    def durations(self) -> Reading:
        seconds, may_be_clocks = as_seconds(self.present)
        valid = np.isfinite(seconds)
        if not self.rules.type and not self._is_mostly(valid):
            return self._stays_text(valid, "durations")
        if not self.rules.type and may_be_clocks:
            return self.text(
                f"In {self.name}, the cells may be times of day, and stay text. "
                "For durations in seconds, set the type to number."
            )
        remark = "durations were read as seconds, and 2:05 is 125. To keep them, set the type to text"
        return self._finish(Reading(self._by_row(seconds, np.nan), "number"), valid, [remark])

    def dates(self) -> Reading | None:
        if self.rules.type and self.present.str.fullmatch(r"\d{5}([.,]\d+)?").mean() > 0.5:
            numbers = NumberForms.of(self.present.str.replace(",", "."))
            days = from_serials(numbers.values("."))
            reading = Reading(self._by_row(days, np.datetime64("NaT")), "date")
            return self._finish(reading, ~np.isnat(days), ["numbers were read as Excel's count of days"])
        forms = DateForms.of(self.present, are_past=bool(_BIRTH.search(self.name)))
        evident = forms.evident_order(self.counts)
        guess = forms.is_dotted or self.habits.is_european or self.habits.decimal == ","
        orders = (self.rules.day_first, evident, self.habits.day_first, forms.monthly_order, guess)
        day_first = next(bool(order) for order in orders if order is not None)
        valid = ~np.isnat(forms.readings[day_first])
        if not self.rules.type and not self._is_mostly(valid):
            is_telling = 2 * self.counts[valid].sum() >= self.counts.sum() or self._are_often(
                _DATE_SHAPE.match
            )
            return self._stays_text(valid, "dates") if is_telling else None
        reading = Reading(
            self._by_row(forms.readings[day_first], np.datetime64("NaT")), "date", day_first=evident
        )
        if evident is None and self.rules.day_first is None and forms.two_way.any():
            reading.is_two_way = True
            example, order = self.present[forms.two_way].iloc[0], "day" if day_first else "month"
            forms.remarks.insert(
                0, f"dates such as {example} were read {order} first. To change that, set day_first"
            )
        return self._finish(reading, valid, forms.remarks)

    def text(self, *notes: str, marks_are_missing: bool = False) -> Reading:
        declared = ["", *self.rules.missing]
        found = [cell for cell in self.cells[self.is_usual_mark].unique() if cell not in declared]
        may_be_levels = {
            *marks.AMBIGUOUS,
            "nat",
            *(("-", "--", "---") if self.cells.isin(["+", "++", "+++"]).any() else ()),
        }
        kept = [
            cell
            for cell in found
            if cell.lower() in may_be_levels and cell != "NaN" and not marks_are_missing
        ]
        taken = [cell for cell in found if cell not in kept and self.rules.usual_missing]
        cells = self.cells.mask(self.cells.isin(declared + taken))
        levels = cells.dropna().unique().tolist() if len(cells) <= MOST_LEVELS else []
        remarks = []
        if doubtful := prose.listing(prose.quoted(cell) for cell in kept if cell.lower() in marks.AMBIGUOUS):
            remarks.append(f"{doubtful} stayed a category. If it means missing, add it to missing")
        if gone := prose.listing(map(prose.quoted, taken)):
            remarks.append(f"{gone} was read as missing. To keep it, turn off usual_missing")
        if 0 < len(levels) < cells.count():
            remarks.append("levels that differed only in spaces around them were merged")
        values = cells.array.take(self.codes) if self.was_padded or cells.hasnans else self.column
        told = [*notes, *(f"In {self.name}, {remark}." for remark in remarks)]
        return Reading(pd.array(values, dtype="str"), "text", told, levels=levels)
