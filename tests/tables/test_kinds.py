"""Spellings, layouts and formats that are easily misread, each beside its near miss."""

import datetime
import io
import json
import struct
import warnings

import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from pyarrow import parquet

import latentcore as lc
from latentcore.tables import limits
from latentcore.tables.formats import containers
from tests.tables.test_formats import written


def column(*cells, name="it", **overrides):
    table = lc.read_table(
        f"{name};n\n" + "".join(f"{cell};{k}\n" for k, cell in enumerate(cells)), **overrides
    )
    return table.data[name], " ".join(table.notes)


@pytest.mark.parametrize(
    ("cells", "last", "note"),
    [
        (["2019Q4", "2020q2"], "2020-04-01", ""),
        (["Q4 2019", "Q3 2020"], "2020-07-01", ""),
        (["2019-M12", "2020-M02"], "2020-02-01", ""),
        (["2020W01", "2020W53"], "2020-12-28", ""),
        (["Dec-19", "Jan-20"], "2020-01-01", "a month and its year"),
        (["01/01/2020", "04/01/2020", "07/01/2020"], "2020-07-01", "month first"),
        (["1.1.1998", "1.6.1998", "1.2.1999"], "1999-02-01", "day first"),
        (["3/14/2021 9\u00a0a.\u00a0m.", "3/14/2021 12:30p.m."], "2021-03-14 12:30", ""),
        (["14 Mar 2021 9am", "14 Mar 2021 5PM"], "2021-03-14 17:00", ""),
        (["31/01/88", "31/01/67"], "1967-01-31", "two-digit years"),
        (["31/01/24", "31/01/31"], "2031-01-31", ""),
    ],
)
def test_dates(cells, last, note):
    values, notes = column(*cells)
    assert values.notna().all() and values.iloc[-1] == pd.Timestamp(last) and note in notes


def test_a_few_days_of_january_are_no_months_and_nobody_is_born_next_year():
    days = lc.read_table("day,n\n01/01/2020,1\n01/02/2020,2\n01/03/2020,3\n").data["day"]
    assert days.dt.day.tolist() == [1, 2, 3]
    year = datetime.date.today().year + 1
    assert column("31/01/01", f"31/01/{year % 100}", name="DOB")[0].dt.year.tolist() == [2001, year - 100]


@pytest.mark.parametrize(
    ("cells", "values", "note"),
    [
        (["1:02.5", "0:59.25"], [62.5, 59.25], "seconds"),
        (["130:00:01", "-0:01:00"], [468_001, -60], "seconds"),
        (["09:30", "17:05"], ["09:30", "17:05"], "times of day"),
        (["$1,200.50cr", "$45.00 Dr."], [1200.5, -45], "CR is positive"),
        (["12.50", "8.25 CR"], [12.5, -8.25], "CR is negative"),
        (["-----", "4", "——", "-----", "5"], [4, 5], ""),
        (["+++", "---", "+"], ["+++", "---", "+"], ""),
        (["2020Q5", "2020Q7"], ["2020Q5", "2020Q7"], ""),
    ],
)
def test_numbers_and_what_only_looks_like_them(cells, values, note):
    read, notes = column(*cells)
    assert read.dropna().tolist() == values and note in notes


def test_a_clock_can_be_declared_a_duration():
    assert column("09:30", "17:05", types="number")[0].tolist() == [570, 1_025]


@pytest.mark.parametrize(
    "below",
    [
        "\nBy species,,\nspecies,count,share\nwren,10,0.2\n",
        "\n\nspecies,count\n" + "wren,10\nrobin,4\n",
        "Totals by species\nspecies,count,share,rank\nwren,10,0.2,1\n",
        "\nspecies,count,share\n" + "wren,10,0.2\n" * 30,
        "a,Counted twice.,\nb,The trap was lost in May.,\n",
        "\n1,Counted by two observers.,\n",
    ],
)
def test_what_stands_under_the_table_is_no_case(below):
    table = lc.read_table("site,traps,mass\nA,3,1.5\nB,4,2.5\nC,5,3.5\nD,6,4.5\n" + below)
    assert table.data["traps"].tolist() == [3, 4, 5, 6] and "set footer_rows" in " ".join(table.notes)


def test_a_gap_with_the_same_header_or_more_rows_is_no_second_table():
    rows = "A,3,1.5\nB,4,2.5\nC,5,3.5\n"
    assert (
        len(lc.read_table(f"site,traps,mass\n{rows}\nsite,traps,mass\n{rows}\nD,lost,lost\n{rows}").data)
        == 10
    )


def test_lines_that_are_quoted_whole():
    assert lc.read_table('"a;b"\n"1,5;""x;y"""\n"2,5;z"\n').data.to_dict("list") == {
        "a": [1.5, 2.5],
        "b": ["x;y", "z"],
    }
    assert lc.read_table('"Last, First"\n"Poe, Ed"\n"Eco, Bert"\n').data.shape == (2, 1)


def test_a_web_pages_largest_table_with_its_spans():
    page = """<!DOCTYPE html><table><tr><td>menu</table><TABLE><tr><th>site<th>day<th>n
    <tr><td rowspan=2>A<br>B<td>1<td><script>7</script>5<tr><td>2<td>6<tr><td colspan=2>C<td>8</TABLE>"""
    table = lc.read_table(page)
    assert table.data.fillna(0).to_dict("list") == {
        "site": ["A B", "A B", "C"],
        "day": [1, 2, 0],
        "n": [5, 6, 8],
    }
    assert table.sheets == ["table 1", "table 2"]
    with pytest.raises(lc.InputError, match="span far more"):
        lc.read_table(b"<table><tr><td rowspan=99999 colspan=99999>")


RECORDS = [{"a": "p", "b": 1}, {"a": "q", "b": 2}]


@pytest.mark.parametrize(
    "whole",
    [
        [{"page": 1, "pages": 1}, RECORDS],
        {"x": {"errors": [{"code": 0}], "y": {"z": RECORDS}}},
        {"schema": {"fields": [{"name": name} for name in "abc"]}, "data": RECORDS},
        {"result": {"header": ["a", "b"], "values": [["p", 1], ["q", 2]]}},
        {"unit": "mm", "daily": {"a": ["p", "q"], "b": [1, 2]}},
        {"first": RECORDS[0], "second": RECORDS[1]},
        {"a": {"first": "p", "second": "q"}, "b": {"first": 1, "second": 2}},
    ],
)
def test_json(whole):
    data = lc.read_table(json.dumps(whole).encode()).data
    assert data.drop(columns="row", errors="ignore").to_dict("records") == RECORDS


@pytest.mark.parametrize("limit", ["MOST_ROWS", "MOST_COLUMNS", "MOST_CELLS"])
def test_json_lines_past_a_limit_are_refused_before_the_end_is_read(monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 50)
    with pytest.raises(lc.InputError, match="the limit is 50"):
        lc.read_table("".join(f'{{"k{k}": 1}}\n' for k in range(99)) + "{not json")


def r_object(values, **attributes):
    """In R's own serialisation."""
    if isinstance(values, dict):
        values, attributes = tuple(values.values()), {"names": list(values), **attributes}
    if isinstance(values, tuple):
        kind, items = 19, values
    elif isinstance(values[0], str):
        kind, items = (
            16,
            [struct.pack(">ii", 9, -1 if one is None else len(one)) + (one or "").encode() for one in values],
        )
    else:
        kind, code = (13, ">i") if isinstance(values[0], int) else (14, ">d")
        items = [struct.pack(code, one) for one in values]
    tagged = [
        struct.pack(">iiii", 0x402, 1, 9, len(name))
        + name.encode()
        + (one if isinstance(one, bytes) else r_object(one))
        for name, one in ((name.strip("_"), one) for name, one in attributes.items())
    ]
    end = struct.pack(">i", 254) * bool(tagged)
    return struct.pack(">ii", kind | 0x200 * bool(tagged), len(items)) + b"".join([*items, *tagged, end])


def read_rds(content):
    return lc.read_table(b"X\n" + struct.pack(">iii", 2, 0x40000, 0x20300) + content)


def test_r_columns_of_every_class():
    columns = {
        "kind": r_object([1, 3, 2], levels=["a", "b", None], class_=["factor"]),
        "hours": r_object(
            [5.0, -9.0, 97.0], na_values=[-9.0], na_range=[90.0, float("inf")], label=["Worked"]
        ),
        "agree": r_object([1, 2, 1], labels=r_object([1, 2], names=["sure", "never"])),
        "poly": r_object([1, 2, 3, 4, 5, 6], dim=[3, 2]),
        "inner": r_object({"x": r_object([7, 8, 9])}, class_=["data.frame"]),
        "until": r_object([0.0, float("inf"), 2_932_896.0], class_=["Date"]),
    }
    table = read_rds(r_object(columns, class_=["tbl", "data.frame"]))
    assert {name: values.dropna().tolist() for name, values in table.data.items()} == {
        "kind": ["a", "b"],
        "hours": [5],
        "agree": ["sure", "never", "sure"],
        "poly.0": [1, 2, 3],
        "poly.1": [4, 5, 6],
        "inner.x": [7, 8, 9],
        "until": [pd.Timestamp("1970-01-01"), pd.Timestamp("9999-12-31")],
    }
    assert table.labels == {"hours": "Worked"}


def test_a_multiple_time_series():
    names = r_object((struct.pack(">i", 254), r_object(["men", "women"])))
    series = r_object(
        [1, 2, 3, 4], dim=[2, 2], dimnames=names, tsp=[1974.0, 1974.25, 4.0], class_=["mts", "ts"]
    )
    assert read_rds(series).data.to_dict("list") == {"time": [1974, 1974.25], "men": [1, 2], "women": [3, 4]}


@pytest.mark.parametrize(
    ("write", "written_as", "number", "value"),
    [
        (pyreadstat.write_sav, "WKYR10", 13_797_216_000, pd.Timestamp("2020-01-01")),
        (pyreadstat.write_sav, "DTIME11", 180_000, 50),
        (pyreadstat.write_xport, "YYQ6.", 21_915, pd.Timestamp("2020-01-01")),
        (pyreadstat.write_xport, "DTMONYY7.", 21_915 * 86_400, pd.Timestamp("2020-01-01")),
        (pyreadstat.write_xport, "YEARGRP.", 3, 3),
    ],
)
def test_a_format_says_that_numbers_are_times(tmp_path, write, written_as, number, value):
    content = written(
        tmp_path, write, pd.DataFrame({"X": [float(number)]}), variable_format={"X": written_as}
    )
    assert lc.read_table(content).data["X"].tolist() == [value]


def test_an_encoding_is_obeyed_in_a_sas_file(tmp_path):
    content = written(tmp_path, pyreadstat.write_xport, pd.DataFrame({"X": ["Lodz"]})).replace(
        b"Lodz", "Łódź".encode("cp1250")
    )
    assert lc.read_table(content, encoding="cp1250").data["X"].tolist() == ["Łódź"]
    with pytest.raises(lc.InputError, match="not valid utf-8"):
        lc.read_table(content, encoding="utf-8")


def test_parquet_times_of_any_century_and_text_as_views():
    times, file = [datetime.datetime(1500, 1, 1), datetime.datetime(2999, 1, 1)], io.BytesIO()
    parquet.write_table(
        pa.table({"t": times, "s": pa.array(["a", "b"], pa.string_view())}),
        file,
        use_deprecated_int96_timestamps=True,
    )
    assert lc.read_table(file.getvalue()).data.to_dict("list") == {"t": times, "s": ["a", "b"]}


@pytest.mark.parametrize(
    ("step", "error", "is_damaged"),
    [
        (containers.reading, EOFError(), True),
        (containers.reading, NotImplementedError("type 99"), False),
        (containers.reading, ValueError("Workbook is password protected"), False),
        (containers.converting, AssertionError(), False),
    ],
)
def test_only_a_parsers_failure_is_damage(step, error, is_damaged):
    with pytest.raises(lc.InputError) as refusal, step("R"):
        raise error
    assert ("damaged" in str(refusal.value)) == is_damaged


def test_two_readers_that_overlap_leave_the_warnings_as_they_were():
    before, first, second = list(warnings.filters), containers.reading("R"), containers.reading("R")
    first.__enter__(), second.__enter__()
    first.__exit__(None, None, None), second.__exit__(None, None, None)
    assert warnings.filters == before
