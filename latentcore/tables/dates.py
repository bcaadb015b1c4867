"""Dates in their usual spellings: 2024-12-31, 31/12/2024, 12/31/24, 31 Dec 2024, December 31st, 2024."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:length]: k + 1 for k, name in enumerate(_MONTH_NAMES.split()) for length in (3, 4, 9)}
_NAME = "|".join(sorted(_MONTHS, key=len, reverse=True))
_TIME = (
    r"(?:(?:t|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?)?"
)
_DATE = (
    rf"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?P<a>\d{{4}}|\d\d?|{_NAME})(?:st|nd|rd|th)?(?P<mark>[-/. ]) ?"
    rf"(?P<b>\d{{4}}|\d\d?|{_NAME})(?:st|nd|rd|th)?(?:[-/., ] ?(?P<c>\d{{4}}|\d\d?))?{_TIME}$"
)
_ONE_DATE = re.compile(_DATE, re.ASCII)
_PIVOT = 69
FIRST_YEAR = 1000  # earlier ones are slips, or stand for no date, as 0001-01-01 does
ZONE_REMARK = "times with a zone were converted to UTC"


def looks_like_date(cell: str) -> bool:
    match = _ONE_DATE.match(cell.lower())
    return bool(match and (match["c"] or len(match["a"]) > 2 or len(match["b"]) > 2))


def starts_too_early(times: pa.ChunkedArray) -> bool:
    first = pc.min(times).value
    return (
        first is not None
        and np.datetime64(first, times.type.unit).astype("M8[Y]").astype(int) + 1970 < FIRST_YEAR
    )


def _numbers(parts: pd.Series) -> np.ndarray:
    codes, distinct = pd.factorize(parts)
    return np.array(
        [_MONTHS.get(part) or (float(part.replace(",", ".")) if part else np.nan) for part in distinct]
        + [np.nan]
    )[codes]


def _offset_minutes(zone: str) -> int:
    digits = re.sub(r"\D", "", zone)
    return (-1 if zone[:1] == "-" else 1) * (60 * int(digits[:2] or 0) + int(digits[2:] or 0))


@dataclass(frozen=True, eq=False)
class DateForms:
    """Distinct cells as dates, with day-month-year forms read both ways: `readings[day_first]`."""

    readings: dict[bool, np.ndarray]
    is_dotted: bool
    remarks: list[str]

    @classmethod
    def of(cls, cells: pd.Series) -> "DateForms":
        text = cells.str.lower().str.replace(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", regex=True)
        found = pc.extract_regex(pa.array(text), _DATE)
        parts = pa.table({"p": found}).flatten().to_pandas().rename(columns=lambda name: name[2:]).fillna("")
        a, b, c, hour, minute, second = (
            _numbers(parts[name]) for name in ("a", "b", "c", "hour", "minute", "second")
        )
        a_named, b_named = (parts[name].str.isalpha().to_numpy() for name in "ab")
        a_size, b_size, c_size = (parts[name].str.len().to_numpy() for name in "abc")
        a_year, is_dotted = (a_size == 4) & ~a_named, (parts["mark"] == ".").to_numpy()
        month_only = (
            (c_size == 0)
            & ~is_dotted
            & ((a_year & (b_named | (b_size == 2))) | (~b_named & (b_size == 4) & (a_named | (a_size == 2))))
        )
        # 1.2.10 is a version and 1 2 10 a list, far more often than either is a date.
        is_doubtful = (
            ~a_named
            & ~b_named
            & (
                (parts["mark"] == " ").to_numpy()
                | (is_dotted & (c_size == 2) & ~a_year & (a_size + b_size < 4))
            )
        )
        year = np.where(
            a_year, a, np.where(month_only, b, np.where(c_size == 2, c + np.where(c < _PIVOT, 2000, 1900), c))
        )
        half = parts["half"].to_numpy()
        hour = np.where(half == "", hour, hour % 12 + 12 * (half == "pm"))
        zones = (
            parts["zone"]
            .map({zone: _offset_minutes(zone) for zone in parts["zone"].unique()})
            .to_numpy(float)
        )
        seconds = np.nan_to_num(3600 * hour + 60 * minute) + np.nan_to_num(second) - 60 * zones
        readings = {}
        for day_first in (True, False):
            month_second = a_year | b_named | (day_first & ~a_named & ~month_only)
            month = np.where(month_second, b, a)
            day = np.where(month_only, 1, np.where(a_year, c, np.where(month_second, a, b)))
            valid = (
                (year >= FIRST_YEAR)
                & (month >= 1)
                & (month <= 12)
                & (day >= 1)
                & (day <= 31)
                & ~is_doubtful
                & ~(hour > 24)
                & ~(minute > 59)
            )
            months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(int).astype("datetime64[M]")
            days = months.astype("datetime64[D]") + np.where(valid, day - 1, 0).astype(int)
            moments = days + np.rint(seconds * 1e6).astype("timedelta64[us]")
            readings[day_first] = np.where(
                valid & (days.astype("datetime64[M]") == months), moments, np.datetime64("NaT", "us")
            )
        remarks = [ZONE_REMARK] * bool(zones.any())
        if ((c_size == 2) & ~a_year & (c > 35)).any():
            remarks.append(f"two-digit years were taken to lie from {1900 + _PIVOT} to {1999 + _PIVOT}")
        return cls(readings, bool(is_dotted.any()), remarks)

    def evident_order(self, counts: np.ndarray) -> bool | None:
        """Whether the day comes first, if one order reads more of the column."""
        day, month = (counts[~np.isnat(self.readings[order])].sum() for order in (True, False))
        return None if day == month else bool(day > month)

    @property
    def two_way(self) -> np.ndarray:
        """Which cells are two different dates in the two orders."""
        return (
            (self.readings[True] != self.readings[False])
            & ~np.isnat(self.readings[True])
            & ~np.isnat(self.readings[False])
        )
