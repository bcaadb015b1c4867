import csv
import io

import numpy as np
import pandas as pd
import pytest

import latentcore as lc
from latentcore.tables.values import columns
from tests.tables.test_read import column

CELLS = {
    "whole": lambda rng: str(rng.integers(-50, 900)),
    "decimal": lambda rng: f"{rng.normal(0, 50):.2f}",
    "three places": lambda rng: f"{rng.uniform(1, 99):.3f}",
    "day": lambda rng: f"2021-{rng.integers(1, 13):02}-{rng.integers(1, 29):02}",
    "comma": lambda rng: f"{rng.normal(0, 50):.2f}".replace(".", ","),
    "zulu": lambda rng: f"2021-03-{rng.integers(1, 29):02}T{rng.integers(24):02}:30:00Z",
    "offset": lambda rng: f"2021-03-{rng.integers(1, 29):02} 00:{rng.integers(60):02}:00+05:30",
    "nanoseconds": lambda rng: f"2021-03-04 10:00:00.{rng.integers(10**6):06}{rng.choice([123, 789])}",
    "letter": lambda rng: rng.choice(["Y", "N"]),
    "sex": lambda rng: rng.choice(["F", "M"], p=[0.99, 0.01]),
    "grade": lambda rng: rng.choice(["good", "poor", "NA", "", "-"]),
    "remark": lambda rng: rng.choice(['he said, "no"', "one\ntwo", "fine"]),
    "flag": lambda rng: rng.choice(["TRUE", "FALSE"]),
    "word": lambda rng: rng.choice(["north", "south", "São Paulo", "a, b", "North"]),
}
SURPRISES = [
    "",
    "NA",
    "?",
    "007",
    "0x1F",
    "2.5",
    "1,5",
    " 7",
    "oops",
    "south ",
    "two\nlines",
    "\xa0é",
    "None",
    "+",
    "1.234",
    "+5",
    "inf",
    "3E10",
    "1234567890123456",
]


def nearly_clean(rng):
    kinds = list(rng.choice(list(CELLS), rng.integers(1, 6)))
    rows = [[CELLS[kind](rng) for kind in kinds] for _ in range(rng.choice([30, 260]))]
    for _ in range(rng.integers(4)):
        rows[rng.integers(3, len(rows) - 1)][rng.integers(len(kinds))] = rng.choice(SURPRISES)
    if rng.random() < 0.2:
        rows[rng.integers(3, len(rows) - 1)] = [rng.choice(["", "NA"])] * len(kinds)
    rows.insert(0, [f"{kind[0]}{j}" for j, kind in enumerate(kinds)])
    if len(kinds) > 1 and rng.random() < 0.2:
        rows[0] = (
            [CELLS[kind](rng) for kind in kinds]
            if rng.random() < 0.7
            else [2001 + j for j in range(len(kinds))]
        )
    if rng.random() < 0.2:
        rows = [[i or "", *row] for i, row in enumerate(rows)]
    text = io.StringIO()
    csv.writer(text, delimiter=rng.choice(list(",;\t"))).writerows(rows)
    return text.getvalue().replace("\r\n", "\n").replace("\n", rng.choice(["\n", "\r\n"])).encode()


@pytest.mark.slow
def test_a_cast_gives_what_the_spellings_give(monkeypatch):
    contents = [nearly_clean(np.random.default_rng(seed)) for seed in range(120)]
    cast = list(map(lc.read_table, contents))
    monkeypatch.setattr(columns, "cast_column", lambda *_: None)
    for seed, (table, twin) in enumerate(zip(cast, map(lc.read_table, contents), strict=True)):
        pd.testing.assert_frame_equal(table.data, twin.data, obj=f"seed {seed}")
        assert (table.notes, table.types) == (twin.notes, twin.types), seed


def test_late_thousands_in_a_european_file():
    lines = ["count;share", *(f"{k};0,5" for k in range(1, 300)), "1.234;0,5"]
    assert lc.read_table("\n".join(lines)).data["count"].iloc[-1] == 1234


@pytest.mark.parametrize("other", ["1234567890123457", "", "4.85974E+17"])
def test_long_whole_numbers_are_never_rounded(other):
    assert column("9007199254740993", other, "5")[0][0] == "9007199254740993"
    assert column("9007199254740993", "5", types={"v": "number"})[0][0] == 9007199254740993


@pytest.mark.parametrize(("n_padded", "kind"), [(1, "number"), (100, "text")])
def test_padded_cells_among_decimals_are_slips_only_if_rare(n_padded, kind):
    lines = ["code,n", *(f"{k}.25,2" for k in range(3_000)), *["038,1"] * n_padded]
    assert lc.read_table("\n".join(lines)).types["code"] == kind


@pytest.mark.parametrize(
    "cell",
    [
        "26OCT2023:11:19:28",
        "26oct2023 11:19:28",
        "2023/10/26 4:49:28 PM GMT+5:30",
        "10/26/2023 7:19:28 a.m. EDT",
        "Thu Oct 26 11:19:28 +0000 2023",
        "Thu Oct 26 2023 13:19:28 GMT+0200 (CEST)",
        "October 26, 2023 at 11:19:28 AM UTC",
        "2023-10-26T11:19:28Z",
    ],
)
def test_moments(cell):
    assert column(cell, cell, "")[0].tolist()[:2] == [pd.Timestamp("2023-10-26 11:19:28")] * 2


def test_dates_of_sas_and_dates_that_cannot_be_read():
    assert column("03JAN2020", "3Jan20")[0].tolist() == [pd.Timestamp("2020-01-03")] * 2
    assert "dates that cannot be read" in column("2023-10-26 11:19 IST", "2023-10-27 11:19 IST")[1]


def test_excel_s_day_counts_are_offered_as_dates():
    text = "visit date,salary\n43831,43831\n43862.5,45000\n"
    (suggestion,) = lc.read_table(text).suggestions
    dates = lc.read_table(text, **suggestion.overrides).data["visit date"]
    assert dates.tolist() == [pd.Timestamp("2020-01-01"), pd.Timestamp("2020-02-01 12:00")]


def test_ticked_boxes_are_no_decimals_where_the_mark_is_a_point():
    text = "picked\tscore\n1,3\t{}\n2\t4\n4,2\t5\n"
    assert lc.read_table(text.format("3.5")).data["picked"].tolist() == ["1,3", "2", "4,2"]
    assert lc.read_table(text.format("0,5")).data["picked"].tolist() == [1.3, 2, 4.2]
    assert "If the cells are lists" in lc.read_table(text.format("3")).notes[0]
    assert column("1,2", "3", "1,4", "2,3", "1,2,4")[0].tolist()[-1] == "1,2,4"


@pytest.mark.parametrize(
    ("cells", "kind"),
    [(["1E2", "7E11"], "O"), (["1234", "12E3"], "O"), (["1E3", "1E4"], "f"), (["2E5", "1.5E3"], "f")],
)
def test_codes_with_an_e(cells, kind):
    assert column(*cells)[0].dtype.kind == kind


def test_status_letters_are_dropped_with_a_note_and_units_are_not():
    values, notes = column("5.1 p", "6.25", "7 be", ": c", "8.5*", "9(e)")
    np.testing.assert_array_equal(values, [5.1, 6.25, 7, np.nan, 8.5, 9])
    assert "status letters" in notes
    assert column("10 s", "2 d", "5 s")[0].tolist() == ["10 s", "2 d", "5 s"]
