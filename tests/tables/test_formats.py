import bz2
import datetime
import decimal
import gzip
import io
import lzma
import os
import pickle
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
import rdata
from pyarrow import parquet

import latentcore as lc
from latentcore.parallel import run_apart
from latentcore.tables import limits
from latentcore.tables.formats import statistical
from tests.tables.test_read import workbook


def written(tmp_path, write, *arguments, **keywords):
    write(*arguments, str(tmp_path / "file"), **keywords)
    return (tmp_path / "file").read_bytes()


def zipped(**files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def as_parquet(**columns):
    parquet.write_table(pa.table(columns), stream := io.BytesIO(), store_schema=False, compression="zstd")
    return stream.getvalue()


WRITERS = {
    "SPSS": lambda data, path: pyreadstat.write_sav(data, path),
    "SPSS compressed": lambda data, path: pyreadstat.write_sav(data, path, compress=True),
    "SAS transport": lambda data, path: pyreadstat.write_xport(data, path),
    "R rds": lambda data, path: rdata.write_rds(path, data),
    "R RData": lambda data, path: rdata.write_rda(path, {"birds": data}, compression="xz"),
    "Feather": lambda data, path: data.to_feather(path),
    "JSON records": lambda data, path: data.to_json(path, orient="records", indent=2),
    "JSON lines": lambda data, path: data.to_json(path, orient="records", lines=True),
    "JSON columns": lambda data, path: data.to_json(path),
    "JSON split": lambda data, path: data.to_json(path, orient="split"),
    "JSON index": lambda data, path: data.to_json(path, orient="index"),
}


@pytest.mark.parametrize("form", WRITERS)
def test_each_format_gives_the_table_also_in_a_zip(penguins, tmp_path, form):
    data = penguins.dropna().reset_index(drop=True)
    data = data.astype(dict.fromkeys(data.select_dtypes("str"), object if form[0] == "R" else "str"))
    data.columns = data.columns.astype(object)
    data.loc[3, "body_mass_g"] = np.nan
    content = written(tmp_path, WRITERS[form], data)
    for packed in (content, zipped(table=content)):
        table = lc.read_table(packed)
        assert form.startswith(table.detected["format"])
        pd.testing.assert_frame_equal(table.data, data, check_dtype=False, check_column_type=False)
    with pytest.raises(lc.InputError, match=r"cut short|not valid JSON"):
        lc.read_table(content[:203])


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress, lambda text: zipped(a=gzip.compress(text))])
def test_compression(pack):
    assert lc.read_table(pack(b"a,b\n1,2\n")).data.to_dict("list") == {"a": [1], "b": [2]}


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"%PDF-1.7\n", "PDF"),
        (b"SQLite format 3\0", "SQLite"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"MATLAB 5.0 MAT-file, Platform", "MATLAB"),
        (b"<!DOCTYPE html>\n<table>", "HTML"),
        (pickle.dumps([1]), "pickle"),
        (zipped(**{"word/document.xml": "", "other": ""}), "Word"),
        (zipped(**{"a.csv": "", "b.csv": ""}), "'a.csv' and 'b.csv'"),
    ],
    ids=range(8),
)
def test_other_formats_are_refused_by_name(content, name):
    with pytest.raises(lc.InputError, match=name):
        lc.read_table(content)


@pytest.fixture(params=[pyreadstat.write_sav, pyreadstat.write_dta])
def labelled(request, tmp_path):
    data = pd.DataFrame({"mood": [3, 1, 2, 1, 9, 2], "age": [31, 99, 45, 27, 99, 60]})
    moods = {1: "poor", 2: "fair", 3: "good", 4: "unused", 9: "Don't know"}
    labels = {"mood": moods, "age": {99: "Refused"}}
    return written(
        tmp_path, request.param, data, column_labels=["How are you?", None], variable_value_labels=labels
    )


def test_full_labels_make_a_category_in_the_order_of_its_codes(labelled):
    table = lc.read_table(labelled)
    assert list(table.data["mood"].cat.categories) == ["poor", "fair", "good", "Don't know"]
    assert table.labels == {"mood": "How are you?"}
    assert lc.read_table(labelled, types={"mood": "number"}).data["mood"].tolist() == [3, 1, 2, 1, 9, 2]


def test_one_label_leaves_a_number_and_is_offered_as_missing(labelled):
    table = lc.read_table(labelled)
    assert (table.types["age"], table.data["age"].max(), len(table.suggestions)) == ("number", 99, 2)
    assert "99 = 'Refused' (2 times)" in table.suggestions[1].note
    codes = {name: given for offer in table.suggestions for name, given in offer.overrides["missing"].items()}
    mended = lc.read_table(labelled, missing=codes)
    assert (mended.data.isna().sum().tolist(), mended.suggestions) == ([1, 2], [])
    assert list(mended.data["mood"].cat.categories) == ["poor", "fair", "good"]


def test_declared_missing_codes_are_missing(tmp_path):
    data = pd.DataFrame({"pay": [10.5, -9, 12.0, 997], "day": pd.to_datetime(["2020-01-03"] * 4)})
    ranges = {"pay": [-9, {"lo": 990, "hi": 999}]}
    table = lc.read_table(written(tmp_path, pyreadstat.write_sav, data, missing_ranges=ranges))
    assert (table.data["pay"].sum(), table.types["day"]) == (22.5, "date")


def test_an_r_workspace_offers_its_data_frames_as_sheets(tmp_path):
    cars = pd.DataFrame(
        {"gear": pd.Categorical(["low", "high"], ["low", "high"])},
        index=pd.Index(["Fiat", "Volvo"], dtype=object),
    )
    rdata.write_rda(tmp_path / "all", {"seed": 1, "cars": cars, "more": pd.DataFrame({"x": [1.5]})})
    table = lc.read_table(tmp_path / "all")
    assert (table.sheets, table.data["row"].tolist()) == (["cars", "more"], ["Fiat", "Volvo"])
    assert lc.read_table(tmp_path / "all", sheet="more").data["x"].item() == 1.5
    rdata.write_rds(tmp_path / "vector", np.arange(3.0))
    with pytest.raises(lc.InputError, match="no data frame"):
        lc.read_table(tmp_path / "vector")


def test_nested_json_keeps_its_digits():
    records = (
        '[{"id": 12345678901234567890, "at": {"lat": 1.234}, "tags": ["a", "b"]}, {"id": 1, "ok": true}]'
    )
    table = lc.read_table(f'{{"page": 1, "rows": {records}}}'.encode())
    assert table.data.iloc[0, :3].to_dict() == {"id": "12345678901234567890", "at.lat": 1.234, "tags": "a, b"}
    assert (table.types["ok"], "under 'rows'" in table.notes[0]) == ("yes/no", True)


def test_arff():
    text = (
        "% made up\n@RELATION r\n@ATTRIBUTE 'leaf area' REAL\n@attribute class {1,2}\n@attribute remark string\n"
        "@attribute seen date 'yyyy-MM-dd'\n@DATA\n1.5, 2,'so, it\\'s café',2020-01-03\n% gap\n?,1,?,?\n"
    )
    data = lc.read_table(text).data
    assert data.iloc[0].tolist() == [1.5, "2", "so, it's café", pd.Timestamp("2020-01-03")]
    assert (data.columns[0], data.iloc[1].isna().sum()) == ("leaf area", 3)
    with pytest.raises(lc.InputError, match="Line 11 has 2 fields"):
        lc.read_table(text + "1,2\n")


def test_parquet_loses_no_digit_name_or_zone():
    long, noon = (
        decimal.Decimal("12345678901234567890.12"),
        pd.Timestamp("2024-06-01 12:00", tz="Europe/Oslo"),
    )
    for nullable in (
        pd.DataFrame({"id": pd.array([2**60 + 1, None])}).to_parquet(),
        as_parquet(id=[2**60 + 1, None]),
    ):
        assert lc.read_table(nullable).data["id"].tolist() == [2**60 + 1, pd.NA]
    frame = pd.DataFrame({"long": [long], "short": [decimal.Decimal("1.25")], "at": [noon]}, index=["Ann"])
    table = lc.read_table(frame.to_parquet())
    assert table.data.iloc[0].tolist() == ["Ann", str(long), 1.25, pd.Timestamp("2024-06-01 10:00")]
    assert len(table.notes) == 3


@pytest.mark.parametrize("wrap", [lambda text: text, lambda text: [text], lambda text: {"inner": text}])
def test_the_size_limit_is_on_the_decoded_parquet(monkeypatch, wrap):
    content = as_parquet(text=[wrap("x" * 1_000)] * 2_000)
    assert len(lc.read_table(content).data) == 2_000
    monkeypatch.setattr(limits, "MOST_BYTES", 1_000_000)
    with pytest.raises(lc.InputError, match="once unpacked"):
        lc.read_table(content)


def edited(rows, edit):
    book = openpyxl.load_workbook(io.BytesIO(workbook(Data=rows)))
    edit(book["Data"])
    book.save(stream := io.BytesIO())
    return stream.getvalue()


PLOTS = [["site", "plot", "yield", "rain"], *([f"s{k}", k, k + 0.5, 10 * k] for k in range(1, 7))]


def test_merged_cells_fill_their_rows():
    table = lc.read_table(
        edited(PLOTS, lambda sheet: [sheet.merge_cells(cells) for cells in ("A2:A4", "D6:D7")])
    )
    assert (table.data["site"].tolist()[:4], table.data["rain"].iloc[-1]) == (["s1", "s1", "s1", "s4"], 50)
    assert "filled 3 cells" in table.notes[1]


@pytest.mark.parametrize(
    "notes",
    [
        [[None, None, "a) provisional"], [], [None, "Source: the office", None, "Page 1"]],
        [
            [],
            [None, 1, "Includes the plots that flooded"],
            [None, 2, "Estimated"],
            ["Printed", None, None, 2024],
        ],
        [["* Rounded to the nearest half"], [None, None, None, "Checked by the office in May"], [], ["End"]],
    ],
)
def test_scattered_footnotes(notes):
    table = lc.read_table(workbook(Data=PLOTS + notes))
    assert (table.data.shape, len(table.stray)) == ((6, 4), 0)


def test_durations_are_hours():
    spans = [
        ["part", "time"],
        *([part, datetime.timedelta(minutes=m)] for part, m in (("a", 90), ("b", 6_000))),
    ]
    table = lc.read_table(workbook(Data=spans))
    assert (table.data["time"].tolist(), "hours" in table.notes[1]) == ([1.5, 100], True)


@pytest.mark.parametrize("place", ["XFD1048576", "Z900000"])
def test_a_far_off_cell_is_refused_by_its_cause(place):
    with pytest.raises(lc.InputError, match="far from the others"):
        lc.read_table(edited(PLOTS, lambda sheet: sheet.__setitem__(place, "x")))


def test_a_crash_of_the_compiled_reader_is_a_refusal(tmp_path, monkeypatch):
    content = written(tmp_path, pyreadstat.write_sav, pd.DataFrame({"x": [1.5]}))
    monkeypatch.setattr(statistical, "run_apart", lambda _: run_apart(os._exit, 1))
    with pytest.raises(lc.InputError, match="its reader crashed"):
        lc.read_table(content)
