"""Numbers as people write them: 1.234,5  $65,548  42.1%  (12)  −3."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from latentcore.arrays import Bools, Floats

_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺₪฿₫]|USD|EUR|GBP|CHF|JPY|CAD|AUD|INR|SEK|NOK|DKK|PLN|kr\.?|zł)"
_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
_CREDIT, _DEBIT = r"\s*[Cc][Rr]\.?", r"\s*[Dd][RrBb]\.?"
_LOOSE = re.compile(
    rf"[(+\-−–]?\s?(?:{_CURRENCY}\s?)?[(+\-−]?[.,]?\d(?:[\d.,'’]|\s(?=\d{{3}}(?!\d)))*{_EXPONENT}\)?\s?(?:%|{_CURRENCY})?[)-]?[*†‡]*"
    rf"(?:{_CREDIT}|{_DEBIT})?"
)
# Digits between two marks come in threes, or in twos before the last three of a lakh.
_NOT_A_NUMBER = re.compile(r"[.,](\d?|\d{4,})[.,]|\.\d\d[.,]|,\d\d(\.|,\d\d?(\D|$))")
_STATUS = r"(?: ?[*†‡]+| [bcdefnprsuz]{1,3}| ?\([a-z]{1,3}\)| ?\[[a-z]{1,3}\])"
_CHOICES = re.compile(r"[1-9]\d?(,[1-9]\d?)*")
_THOUSANDS = {".": "[ '’,]", ",": "[ '’.]"}
_REWRITES = (
    (rf"^([(+-]?) ?{_CURRENCY} ?", r"\1"),
    (rf" ?(?:%|{_CURRENCY})(\)?)$", r"\1"),
    (r"^\( ?([^()]*?) ?\)$", r"-\1"),
    (r"^([0-9.,]+)-$", r"-\1"),
    (r"^- ", "-"),
)
_LEAST_VALUES_WITH_A_UNIT = 5
LONGEST_EXACT_INTEGER = 15
CODE = rf"0[0-9]+|[+-]?[0-9]{{{LONGEST_EXACT_INTEGER + 1},}}"
WELL_CODE = r"[0-9]+E[0-9]+"
# Among decimals, up to this share of cells like 007 are slips. More make the column codes, as in 038 and 250.01.
PADDED_BY_MISTAKE = 0.02


def looks_numeric(cell: str) -> bool:
    """A quick test for one cell, in any convention."""
    return bool(_LOOSE.fullmatch(cell)) and not _NOT_A_NUMBER.search(cell)


def proves_decimal_mark(cells: Iterable[str], mark: str) -> bool:
    """Whether some cell is a bare decimal that, unlike 1.234, cannot be a thousand."""
    pattern = re.compile(rf"(?!-?[1-9]\d{{0,2}}[{mark}]\d{{3}}$)-?\d*[{mark}]\d+([eE][+-]?\d+)?")
    return any(map(pattern.fullmatch, cells))


def may_be_choices(cells: Collection[str]) -> bool:
    """Whether 1,2 could be two ticked boxes: small whole numbers, none twice in a cell."""
    return any("," in cell for cell in cells) and all(
        _CHOICES.fullmatch(cell) and len(set(cell.split(","))) > cell.count(",") for cell in cells
    )


def _pattern(decimal: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}(?:{_THOUSANDS[decimal]}[0-9]{{3}})+"
    if decimal == ".":
        grouped += r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"  # lakhs and crores
    unsigned = rf"(?:(?:{grouped}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+){_EXPONENT}"
    return rf"[+-]?(?:{unsigned}|[iI]nf(?:inity)?|∞)"


def _with_signs_for_sides(text: pd.Series, remarks: list[str]) -> pd.Series:
    """An account's credits and debits. Where only credits are marked, they are what goes against the rest."""
    is_credit, is_debit = (text.str.contains(rf"\d.*{side}$") for side in (_CREDIT, _DEBIT))
    if not (is_credit.any() or is_debit.any()) or is_credit.all() or is_debit.all():
        return text
    sides = "CR is positive and DR negative" if is_debit.any() else "CR is negative"
    remarks.append(f"{sides}. For the other way round, add a column")
    bare = text.mask(is_credit | is_debit, text.str.replace(f"({_CREDIT}|{_DEBIT})$", "", regex=True))
    return bare.mask(is_debit if is_debit.any() else is_credit, "-" + bare.str.removeprefix("-"))


def _without_signs(text: pd.Series, remarks: list[str]) -> pd.Series:
    """Without percent and currency signs, and with (12) and 12- as -12."""
    is_percent = text.str.contains("%", regex=False)
    if is_percent.all():
        remarks.append("percentages were kept on the 0 to 100 scale")
    elif is_percent.any():
        remarks.append("only some values have a % sign, which was ignored")
    signs = text[:: 1 + len(text) // 2_000].str.extract(f"({_CURRENCY})", expand=False).dropna().unique()
    if len(signs) > 1:
        remarks.append(f"the currency signs differ ({', '.join(signs)}), and were ignored")
    for pattern, replacement in _REWRITES:
        text = text.str.replace(pattern, replacement, regex=True)
    return text


def _without_suffixes(text: pd.Series, remarks: list[str]) -> pd.Series:
    """Without a unit that every value has, or the status letters that statistical offices put on some."""
    unit = re.fullmatch(r".*\d ([^\d\s]{1,8})", text.iloc[0])
    if unit and len(text) >= _LEAST_VALUES_WITH_A_UNIT and text.str.endswith(f" {unit[1]}").all():
        remarks.append(f"the unit '{unit[1]}' was dropped from each value")
        return text.str.removesuffix(f" {unit[1]}")
    has_status = text.str.contains(rf"[0-9]{_STATUS}$")
    # If every value has a letter, those other than break, estimate and provisional may be units.
    if not has_status.any() or (has_status.all() and not text.str.contains("[0-9 ][bep*]+$").all()):
        return text
    letters = text[has_status].head(200).str.extract(f"({_STATUS})$", expand=False).str.strip().unique()
    remarks.append(
        f"status letters ({', '.join(letters[:6])}) were dropped from the values. "
        "To keep them, set the type to text"
    )
    return text.str.replace(rf"([0-9]){_STATUS}$", r"\1", regex=True)


@dataclass(frozen=True, eq=False)
class NumberForms:
    """Distinct cells reduced to sign and digits, with which of them are numbers under each decimal mark."""

    digits: pd.Series
    valid: dict[str, Bools]
    remarks: list[str]

    @classmethod
    def of(cls, cells: pd.Series) -> "NumberForms":
        text = cells
        remarks: list[str] = []
        if not text.str.isascii().all():
            text = text.str.replace("[²³¹]", "?", regex=True).str.normalize("NFKC")
            text = text.str.replace("[−–]", "-", regex=True)
        if text.str.contains(r"[^0-9.,+\-]|.-$").any():
            text = _without_suffixes(_without_signs(_with_signs_for_sides(text, remarks), remarks), remarks)
        return cls(text, {mark: text.str.fullmatch(_pattern(mark)).to_numpy() for mark in ".,"}, remarks)

    def evident_mark(self, counts: np.ndarray) -> str | None:
        """The decimal mark that reads more of the column, if either does."""
        point, comma = (counts[self.valid[mark]].sum() for mark in ".,")
        return None if point == comma else "." if point > comma else ","

    @property
    def two_way_example(self) -> str | None:
        """A value such as 1,234, which is a number under both marks, but not the same one."""
        either = self.digits[self.valid["."] & self.valid[","]]
        return next(iter(either[either.str.contains("[.,]")]), None)

    def values(self, decimal: str) -> Floats:
        text = self.digits.where(self.valid[decimal], "nan").str.replace(_THOUSANDS[decimal], "", regex=True)
        text = text.str.replace(",", ".").str.replace("∞", "inf").str.removeprefix("+")
        return text.astype("float64[pyarrow]").to_numpy(float, na_value=np.nan)
