"""Numbers as people write them: 1.234,5  $65,548  42.1%  (12)  −3."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from latentcore.arrays import Bools, Floats

_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺₪฿₫]|USD|EUR|GBP|CHF|JPY|CAD|AUD|INR|SEK|NOK|DKK|PLN|kr\.?|zł)"
_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
_LOOSE = re.compile(
    rf"[(+\-−–]?\s?(?:{_CURRENCY}\s?)?[(+\-−]?[.,]?\d(?:[\d.,'’]|\s(?=\d{{3}}(?!\d)))*{_EXPONENT}\)?\s?(?:%|{_CURRENCY})?[)-]?"
)
_NOT_A_NUMBER = re.compile(r"\d{1,2}\.\d\d?\.\d+|\d{4}\.\d\d\.\d\d")
_PLAIN_DECIMAL = re.compile(r"-?\d*\.\d+([eE][+-]?\d+)?")
_THOUSAND = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_LEAST_VALUES_WITH_A_UNIT = 5
LONGEST_EXACT_INTEGER = 15
CODE = re.compile(rf"0[0-9]+|[0-9]{{{LONGEST_EXACT_INTEGER + 1},}}")
# Among decimals, up to this share of cells like 007 are slips. More make the column codes, as in 038 and 250.01.
PADDED_BY_MISTAKE = 0.02


def looks_numeric(cell: str) -> bool:
    """A quick test for one cell, in any convention."""
    return bool(_LOOSE.fullmatch(cell)) and not _NOT_A_NUMBER.fullmatch(cell)


def proves_a_decimal_point(cells: Iterable[str]) -> bool:
    """Whether some cell is a plain decimal that, unlike 1.234, cannot be a thousand."""
    return any(_PLAIN_DECIMAL.fullmatch(cell) and not _THOUSAND.fullmatch(cell) for cell in cells)


def _pattern(decimal: str) -> str:
    thousands = "[ '’,]" if decimal == "." else r"[ '’.]"
    grouped = rf"[1-9][0-9]{{0,2}}(?:{thousands}[0-9]{{3}})+" + r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" * (
        decimal == "."
    )
    return rf"[+-]?(?:(?:(?:{grouped}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+){_EXPONENT}|[iI]nf(?:inity)?|∞)"


@dataclass(frozen=True, eq=False)
class NumberForms:
    """Distinct cells reduced to sign and digits, with which of them are numbers under each decimal mark."""

    digits: pd.Series
    valid: dict[str, Bools]
    remarks: list[str]

    @classmethod
    def of(cls, cells: pd.Series) -> "NumberForms":
        text, remarks = cells, []
        if not text.str.isascii().all():
            text = (
                text.str.replace("[²³¹]", "?", regex=True)
                .str.normalize("NFKC")
                .str.replace("[−–]", "-", regex=True)
            )
        if text.str.contains(r"[^0-9.,+\-]|.-$").any():
            if (is_percent := text.str.contains("%", regex=False)).any():
                remarks.append(
                    "percentages were kept on the 0 to 100 scale"
                    if is_percent.all()
                    else "only some values have a % sign, which was ignored"
                )
            if (
                len(
                    signs := text[:: 1 + len(text) // 2_000]
                    .str.extract(f"({_CURRENCY})", expand=False)
                    .dropna()
                    .unique()
                )
                > 1
            ):
                remarks.append(f"the currency signs differ ({', '.join(signs)}), and were ignored")
            text = text.str.replace(rf"^([(+-]?) ?{_CURRENCY} ?", r"\1", regex=True).str.replace(
                rf" ?(?:%|{_CURRENCY})(\)?)$", r"\1", regex=True
            )
            text = (
                text.str.replace(r"^\( ?([^()]*?) ?\)$", r"-\1", regex=True)
                .str.replace(r"^([0-9.,]+)-$", r"-\1", regex=True)
                .str.replace(r"^- ", "-", regex=True)
            )
            unit = re.fullmatch(r".*\d ([^\d\s]{1,8})", text.iloc[0])
            if unit and len(text) >= _LEAST_VALUES_WITH_A_UNIT and text.str.endswith(f" {unit[1]}").all():
                text = text.str.removesuffix(f" {unit[1]}")
                remarks.append(f"the unit '{unit[1]}' was dropped from each value")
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
        text = self.digits.where(self.valid[decimal], "nan").str.replace(
            "[ '’,]" if decimal == "." else "[ '’.]", "", regex=True
        )
        return (
            text.str.replace(",", ".")
            .str.replace("∞", "inf")
            .str.removeprefix("+")
            .astype("float64[pyarrow]")
            .to_numpy(float, na_value=np.nan)
        )
