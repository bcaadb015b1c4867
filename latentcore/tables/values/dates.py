"""Dates in their usual spellings: 2024-12-31, 31/12/2024, 12/31/24, 31DEC2024, December 31st, 2024 9:05 PM, 2024-Q4."""

import datetime
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from latentcore.arrays import Bools, Floats, Ints

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:length]: k + 1 for k, name in enumerate(_MONTH_NAMES.split()) for length in (3, 4, 9)}
_MONTH = "|".join(sorted(_MONTHS, key=len, reverse=True))
# Hours east of Greenwich. IST, BST and CST each name several zones, and are left out.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9, "aest": 10}
_ZONES |= {"aedt": 11, "edt": -4, "est": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8}
_SPACES = "\xa0\u2002-\u200a\u202f\u3000"
_PERIOD = r"(\d{4})[-/ ]?([qmw])(\d\d?)(?:-?([1-7]))?|([qw])(\d\d?)[-/ ](\d{4})"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
# A cell is cut at the colon after its hour. It seldom repeats, but each half does.
_DAY_AND_HOUR = (
    rf"^{_WEEKDAY}(?P<a>\d{{4}}|\d\d?|{_MONTH})(?:st|nd|rd|th)?(?P<mark>[-/. ]) ?"
    rf"(?P<b>\d{{4}}|\d\d?|{_MONTH})(?:st|nd|rd|th)?(?:[-/., ] ?(?P<c>\d{{4}}|\d\d?))?"
    r"(?:(?:t|,? +(?:at )?)(?P<hour>\d\d?):)?$"
)
_AFTER_HOUR = (
    r"^(?:(?P<minute>[0-5]\d)(?::(?P<second>\d\d(?:[.,]\d+)?))? ?(?:(?P<half>[ap])\.?m\.?)? ?"
    rf"(?P<zone>{'|'.join(_ZONES)})? ?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?(?: \([a-z ]+\))?)?$"
)
# Only cells with a word, or with an odd kind of space, need rewriting.
_WORDY = rf"{_MONTH}|[ap]\.? ?m|[{_SPACES}]"
_REWRITES = (
    (f"[{_SPACES} ]+", " "),
    (r"(\d) ?([ap])\.? ?m\b\.?", r"\1 \2m"),
    (r" (\d\d?) ([ap]m)", r" \1:00 \2"),
    (rf"^({_MONTH})[-/'](\d\d)$", r"1 \1 \2"),  # Excel's months: Jan-20
    (rf"^(\d\d?)({_MONTH})(\d{{4}}|\d\d):", r"\1 \2 \3 "),  # SAS and Stata: 03JAN2020:10:30:00
    (rf"^(\d\d?)({_MONTH})(\d{{4}}|\d\d)\b", r"\1 \2 \3"),
    (rf"^{_WEEKDAY}({_MONTH}) +(\d\d?) (\d\d:.*) (\d{{4}})$", r"\1 \2 \4 \3"),  # Thu Oct 26 13:19:28 2023
)
# Two-digit years lie from 1969 to 2068, unless that puts one further ahead than anything is planned.
_PIVOT, _YEARS_AHEAD = 69, 15
FIRST_YEAR = 1000  # earlier ones are slips, or stand for no date, as 0001-01-01 does
ZONE_REMARK = "times with a zone were converted to UTC"
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "us")
_NO_DATE = np.datetime64("NaT", "us")


def _first_day(period: re.Match[str]) -> str:
    """Of a quarter, a month or an ISO week. One that does not exist is left as it is."""
    year, kind, number = int(period[1] or period[7]), period[2] or period[5], int(period[3] or period[6])
    try:
        if kind == "w":
            return datetime.date.fromisocalendar(year, number, int(period[4] or 1)).isoformat()
        return (
            period[0]
            if period[4]
            else datetime.date(year, 3 * number - 2 if kind == "q" else number, 1).isoformat()
        )
    except ValueError:
        return period[0]


def looks_like_date(cell: str) -> bool:
    if len(cell) > 80 or not re.search(r"\d\d", cell):
        return False
    text = re.sub(f"^(?:{_PERIOD})$", _first_day, cell.lower())
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    day, colon, clock = text.partition(":")
    found = re.match(_DAY_AND_HOUR, day + colon, re.ASCII)
    if not found or (found["mark"] == " " and (found["a"] + found["b"]).isdecimal()):
        return False
    is_day = found["c"] or (max(len(found["a"]), len(found["b"])) > 2 and found["mark"] != ".")
    return bool(is_day and re.match(_AFTER_HOUR, clock))


def _spelt_alike(cells: pd.Series) -> pd.Series:
    text = cells.str.lower()
    if text.str.fullmatch(_PERIOD).any():
        text = text.str.replace(f"^(?:{_PERIOD})$", _first_day, regex=True)
    if (text.str.len() == 8).any():
        text = text.str.replace(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", regex=True)
    if text.str.contains(_WORDY).any():
        for pattern, replacement in _REWRITES:
            text = text.str.replace(pattern, replacement, regex=True)
    return text


def _parts(distinct: pd.Index, pattern: str) -> pd.DataFrame:
    """A column for each group of the pattern: "" if the group is absent, and missing if nothing matches."""
    found = pc.extract_regex(pa.array(distinct), pattern)
    return pa.table({"": found}).flatten().to_pandas().rename(columns=lambda name: name[1:])


def _numbers(parts: pd.Series) -> Floats:
    codes, distinct = pd.factorize(parts)
    values = [_MONTHS.get(part) or (float(part.replace(",", ".")) if part else np.nan) for part in distinct]
    return np.array([*values, np.nan])[codes]


def _days(parts: pd.DataFrame, day_first: bool, pivot: int) -> np.ndarray:
    """The dates whose day, month and year are `a`, `b` and `c` in some order."""
    a, b, c = (_numbers(parts[name]) for name in "abc")
    a_named, b_named = (parts[name].str.isalpha().to_numpy() for name in "ab")
    a_size, b_size, c_size = (parts[name].str.len().to_numpy() for name in "abc")
    is_dotted, is_spaced = ((parts["mark"] == mark).to_numpy() for mark in ". ")
    year_first = (a_size == 4) & ~a_named
    year_and_month = year_first & (b_named | (b_size == 2))
    month_and_year = ~b_named & (b_size == 4) & (a_named | (a_size == 2))
    month_only = (c_size == 0) & ~is_dotted & (year_and_month | month_and_year)
    # 1.2.10 is a version and 1 2 10 a list, far more often than either is a date.
    is_version = is_dotted & (c_size == 2) & ~year_first & (a_size + b_size < 4)
    is_doubtful = ~a_named & ~b_named & (is_spaced | is_version)
    last_year = np.where(c_size == 2, c + np.where(c < pivot, 2000, 1900), c)
    year = np.where(year_first, a, np.where(month_only, b, last_year))
    month_second = year_first | b_named | (day_first & ~a_named & ~month_only)
    month = np.where(month_second, b, a)
    day = np.where(month_only, 1, np.where(year_first, c, np.where(month_second, a, b)))
    valid = (year >= FIRST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31) & ~is_doubtful
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(int).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.where(valid, day - 1, 0).astype(int)
    return np.where(valid & (days.astype("datetime64[M]") == months), days, _NO_DATE)


def _seconds(hour: Floats, clocks: pd.DataFrame, codes: Ints) -> tuple[Floats, bool]:
    """Seconds since midnight in UTC for each cell, NaN if its clock is wrong; and whether a zone moved any."""
    minute, second, east, east_minutes = (
        _numbers(clocks[name]) for name in ("minute", "second", "hours", "minutes")
    )
    offset = np.where(clocks["sign"] == "-", -1, 1) * np.nan_to_num(60 * east + np.nan_to_num(east_minutes))
    offset = np.where(np.isnan(east), 60 * clocks["zone"].map(_ZONES).fillna(0).to_numpy(float), offset)
    afternoon = clocks["half"].map({"a": 0, "p": 12}).to_numpy(float)[codes]
    hour = np.where(np.isnan(afternoon), hour, hour % 12 + afternoon)
    seconds = 3600 * hour + (60 * (minute - offset) + np.nan_to_num(second))[codes]
    return np.where(np.isnan(hour), 0, np.where(hour > 24, np.nan, seconds)), bool(offset.any())


def from_serials(days: Floats) -> np.ndarray:
    """A spreadsheet's day counts as dates, to the second."""
    days = np.where((days >= 1) & (days < 2_958_466), days, np.nan)
    return _SPREADSHEET_EPOCH + np.rint(days * 86_400).astype("timedelta64[s]")


@dataclass(frozen=True, eq=False)
class DateForms:
    """Distinct cells as dates, with day-month-year forms read both ways: `readings[day_first]`."""

    readings: dict[bool, np.ndarray]
    is_dotted: bool
    remarks: list[str]

    @classmethod
    def of(cls, cells: pd.Series, are_past: bool = False) -> "DateForms":
        text = pc.replace_substring(pa.array(_spelt_alike(cells)), ":", ":\0", max_replacements=1)
        halves = pc.list_slice(pc.split_pattern(text, "\0"), 0, 2, return_fixed_size_list=True)
        pieces = pd.Series(pc.list_flatten(halves), dtype="str").fillna("")
        (day_codes, days), (clock_codes, clocks) = pieces[::2].factorize(), pieces[1::2].factorize()
        parts = _parts(days, _DAY_AND_HOUR).fillna("")
        hours = _numbers(parts["hour"])[day_codes]
        seconds, was_moved = _seconds(hours, _parts(clocks, _AFTER_HOUR), clock_codes)
        times = np.rint(seconds * 1e6).astype("timedelta64[us]")
        short = _numbers(parts["c"][(parts["c"].str.len() == 2) & ~parts["a"].str.match(r"\d{4}")])
        next_year = datetime.date.today().year % 100 + 1
        is_too_far = ((short >= next_year + _YEARS_AHEAD) & (short < _PIVOT)).any()
        pivot = next_year if are_past or is_too_far else _PIVOT
        readings = {
            day_first: _days(parts, day_first, pivot)[day_codes] + times for day_first in (True, False)
        }
        remarks = [ZONE_REMARK] if was_moved else []
        if (short >= next_year).any():
            remarks.append(
                f"two-digit years were taken to lie from {1900 + pivot} to {1999 + pivot}. "
                "To change that, write them in full"
            )
        if cells.str.fullmatch(r"[A-Za-z]+[-/']\d\d").any():
            remarks.append(
                "cells such as Jan-20 were read as a month and its year. To change that, set the type to text"
            )
        return cls(readings, bool((parts["mark"] == ".").any()), remarks)

    def evident_order(self, counts: np.ndarray) -> bool | None:
        """Whether the day comes first, if one order reads more of the column."""
        day, month = (counts[~np.isnat(self.readings[order])].sum() for order in (True, False))
        return None if day == month else bool(day > month)

    @property
    def monthly_order(self) -> bool | None:
        """The order that gives the firsts of months, where the other gives no likely run of days in January."""
        for day_first, dates in self.readings.items():
            known = dates[~np.isnat(dates)]
            months = known.astype("datetime64[M]")
            if len(months) > 2 and (months == known.astype("datetime64[D]")).all():
                steps = np.diff(np.unique(months)).astype(int)
                n_years = len(np.unique(months.astype("datetime64[Y]")))
                if n_years > 1 or len(steps) == 11 or (len(steps) > 1 and steps.min() == steps.max() > 1):
                    return day_first
        return None

    @property
    def two_way(self) -> Bools:
        """Which cells are two different dates in the two orders."""
        day_first, month_first = self.readings[True], self.readings[False]
        return (day_first != month_first) & ~np.isnat(day_first) & ~np.isnat(month_first)
