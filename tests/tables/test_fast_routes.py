"""Each fast route must give what the plain one gives: Python's parser, and every spelling judged."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

import latentcore as lc
from latentcore.tables import delimited, source, values
from latentcore.tables.grid import Grid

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
]


@pytest.fixture
def plainly(monkeypatch):
    def read(content):
        with monkeypatch.context() as patch:
            patch.setattr(delimited, "_fast_grid", lambda *_: None)
            patch.setattr(values, "_read_plain", lambda *_: None)
            return lc.read_table(content)

    return read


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


@pytest.mark.parametrize("batch", range(2))
def test_fast_routes_agree_with_the_plain_one(plainly, batch):
    for seed in range(100 * batch, 100 * batch + 100):
        content = nearly_clean(np.random.default_rng(seed))
        fast, plain = lc.read_table(content), plainly(content)
        pd.testing.assert_frame_equal(fast.data, plain.data, obj=f"seed {seed}")
        assert (fast.notes, fast.types) == (plain.notes, plain.types), seed


LONG = {
    "names": lambda k: f"u{k}",
    "accounts": lambda k: f"{k * 7:08}",
    "times": lambda k: f"{k % 12 + 1}/{k % 28 + 1}/2024 {k % 11 + 1}:{k % 59:02} {'AP'[k % 2]}M",
    "zoned": lambda k: f"{k % 28 + 1} Dec 2024 {k % 23:02}:00:{k % 59:02} +0100",
}


@pytest.mark.parametrize(
    ("kind", "late"),
    [
        *(("names", late) for late in [["u7"], [" u7", "u8\xa0"], ["", "N/A", " NA"], ["-"], ["-", "+"]]),
        *(("accounts", late) for late in [["7 "], ["", "NA"], ["A12"], ["1.5"]]),
        *(("times", late) for late in [["", "NA", "#VALUE!"], ["1/2/2024"], ["1/2/2024 25:00 PM"]]),
        *(
            ("times", [late])
            for late in ["1/2/2024 1:00 2:00 PM", "NA 1:00 PM", "1/2/2024 ééééé", "2/31/2024 1:00 PM"]
        ),
        ("zoned", []),
    ],
)
def test_late_cells_in_a_long_column(plainly, kind, late):
    column = [*map(LONG[kind], range(51_000)), *late, LONG[kind](3)]
    content = "\n".join(["x,n", *(f"{cell},1" for cell in column)]).encode()
    fast, plain = lc.read_table(content), plainly(content)
    pd.testing.assert_frame_equal(fast.data, plain.data)
    assert fast.notes == plain.notes


@pytest.mark.parametrize(
    "content",
    [
        b'n,remark\n1,"he said, ""no"""\n2,"one\ntwo"\n',
        b'n,remark\r\n1,a\r\n2,"one\r\n""two""\r\n"',
    ],
)
def test_quoted_remarks_need_no_slow_parser(plainly, monkeypatch, content):
    expected = plainly(content).data
    monkeypatch.delattr(Grid, "from_records")
    pd.testing.assert_frame_equal(lc.read_table(content).data, expected)


@pytest.mark.parametrize("end", ['"open\n3,b\n', '"open\n', '"open\n3,""b""'])
def test_a_late_unclosed_quotation_is_refused(end):
    with pytest.raises(lc.InputError, match="line 302"):
        lc.read_table("n,remark\n" + "1,a\n" * 300 + "2," + end)


def test_late_thousands_in_a_european_file():
    lines = ["count;share", *(f"{k};0,5" for k in range(1, 300)), "1.234;0,5"]
    assert lc.read_table("\n".join(lines)).data["count"].iloc[-1] == 1234


def test_long_whole_numbers_are_never_rounded():
    lines = ["n,m", *(f"{k},1" for k in range(300)), ",1", "12345678901234567,1"]
    assert lc.read_table("\n".join(lines)).data["n"].iloc[-1] == "12345678901234567"


def test_a_large_file_from_a_path_with_late_line_breaks(tmp_path):
    """Mapped, and parsed in blocks, whose ends fall inside the quoted cells."""
    remarks = ["short"] * 500 + ["é, 1\n" * 300 + "end"] * 5_000
    table = pd.DataFrame({"n": range(len(remarks)), "remark": remarks})
    table.to_csv(tmp_path / "large.csv", index=False, encoding="utf-8-sig")
    pd.testing.assert_frame_equal(lc.read_table(tmp_path / "large.csv").data, table)


def test_scans_see_across_the_ends_of_blocks(monkeypatch):
    monkeypatch.setattr(source, "_BLOCK_BYTES", 5)
    rng = np.random.default_rng(0)
    for _ in range(300):
        content = bytearray("".join(rng.choice(list("aé€𝄞"), 40)).encode())
        if rng.random() < 0.7:
            content[rng.integers(len(content))] = rng.choice([0, 65, 0x80, 0xC3, 0xE2])
        is_clean = content.decode(errors="ignore").encode() == content and 0 not in content
        assert source.is_clean_utf8(memoryview(content)) == is_clean
    for shift in range(5):
        lines = ["n" * (1 + shift) + ",m", *["1,2"] * 130, "07,2"]
        assert lc.read_table("\n".join(lines)).data.iloc[-1, 0] == "07"


@pytest.mark.parametrize(
    "content",
    [
        b"a,NA\n" + b"a,yes\nb,NA\nb,no\n" * 4,
        b",a,x\n" + b"TRUE,a,x\nFALSE,b,y\nTRUE,b,x\n" * 4,
        b"x,g\n100000000000000001,a\n100000000000000002,a\n1.234,b\n",
        b'n,a\n1, ""\n2, ""\n',
        b"0.5;b\n1.234;x\n2.345;y\n",
        b'n,a,b\n1, "" ,2\n2, x,3\n',
        b'n,a\n1, """Hi"" he said"\n2, plain\n',
        b"id;n\n485974297342948001;1\n485974297342948002;2\n4,85974E+17;3\n",
        b"id,n\n485974297342948001,1\n485974297342948002,2\n4.85974E+17,3\n",
        b"name;n;v\na;1;1.100\nb;2;1.200\nc;3;1.300\nTotal;4,5;\n",
        b"name,n\n" + b"a,1\nb,2\n" * 100 + b"Total,1.5\n",
        b"n,at\n" + b"1,2024-03-01T10:00:00Z\n2,2024-03-02T10:00:00Z\n" * 3 + b"9,0001-01-01T00:00:00Z\n",
        b"n,at\n" + b"1,2024-03-01\n2,2024-03-02\n" * 3 + b"9,0001-01-01\n",
        b'"first\nname"\tF\nann\tT\n',
        b"country,n\nNO,1\nNO,2\n",
    ],
)
def test_files_that_look_plainer_than_they_are(plainly, content):
    pd.testing.assert_frame_equal(lc.read_table(content).data, plainly(content).data)


@pytest.mark.parametrize("place", [0, 1_500, 3_000])
@pytest.mark.parametrize(("n_padded", "kind"), [(1, "number"), (100, "text")])
def test_padded_cells_among_decimals_are_slips_only_if_rare(plainly, n_padded, kind, place):
    lines = [f"{k}.25,2" for k in range(3_000)]
    content = "\n".join(["code,n", *lines[:place], *["038,1"] * n_padded, *lines[place:]])
    assert lc.read_table(content).types["code"] == plainly(content).types["code"] == kind


def test_padded_cells_at_regular_steps_are_found():
    lines = (f"250,{k % 9}1;1" if k < 200 or k % 12 else "038;1" for k in range(60_000))
    assert lc.read_table("\n".join(["a;b", *lines])).types["a"] == "text"
