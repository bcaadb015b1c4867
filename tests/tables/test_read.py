import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import latentcore as lc
from latentcore.tables import limits
from tests.reference import MESSY

NAN = np.nan


def read(text, **overrides):
    return lc.read_table(text.encode() if isinstance(text, str) else text, **overrides)


def column(*cells, separator="\t", **overrides):
    table = read(
        "\n".join(f"{key}{separator}{cell}" for key, cell in zip("kabcdefghij", ("v", *cells), strict=False)),
        **overrides,
    )
    return table.data["v"], " ".join(table.notes)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["0,435", "1,250"], [0.435, 1.25]),
        (["1,250", "12,5"], [1.25, 12.5]),
        (["1,250", "1,234,567"], [1250, 1234567]),
        (["1.250", "1.234,5"], [1250, 1234.5]),
        (["1.250", "2.500"], [1.25, 2.5]),
        (["1 234,5", "1\u202f000", "7"], [1234.5, 1000, 7]),
        (["1'234.5", "12,34,567"], [1234.5, 1234567]),
        (["$65,548.10 ", "-$3", "($4.50)", "$ (5)"], [65548.1, -3, -4.5, -5]),
        (["3,5 €", "−2 €"], [3.5, -2]),
        (["42.10%", "-3 %", "(1%)"], [42.1, -3, -1]),
        (["  7 ", "+8", "9-", "１２", "1e3", ".5", "-inf"], [7, 8, -9, 12, 1000, 0.5, -np.inf]),
        (["1", "?", ".", "-", "N/A", "#N/A", "#DIV/0!", "NA", "None", ""], [1] + [NAN] * 9),
    ],
)
def test_numbers(cells, values):
    np.testing.assert_array_equal(column(*cells)[0], values)


@pytest.mark.parametrize(
    "cells",
    [
        ["2024-12-31", "2024-02-03"],
        ["2024/12/31", "2024/2/3"],
        ["31/12/2024", "03/02/2024"],
        ["12/31/24", "2/3/24"],
        ["31.12.2024", "3.2.2024"],
        ["31-Dec-24", "3 February 2024"],
        ["December 31st, 2024", "Sat, Feb. 3, 2024"],
        ["2024-12-31T01:00:00+01:00", "2/3/2024 12:00 AM"],
    ],
)
def test_dates(cells):
    assert column(*cells)[0].tolist() == [pd.Timestamp("2024-12-31"), pd.Timestamp("2024-02-03")]


@pytest.mark.parametrize(
    "cells",
    [
        ["007", "120"],
        ["1.2.10", "1.3.11"],
        ["18.00.00", "19.00.00"],
        ["1-2", "3-5"],
        ["M", "F"],
        ["+", "-"],
        ["0x1F", "0x20"],
        ["12345678901234567890", "1"],
    ],
)
def test_these_stay_text(cells):
    assert column(*cells)[0].tolist() == cells


def test_yes_and_no():
    assert column("Yes", "no", "TRUE", "?")[0].tolist() == [True, False, True, pd.NA]


def test_a_two_way_column_gets_a_note_and_follows_its_neighbours():
    values, notes = column("1,250", "2,500")
    assert values.tolist() == [1250, 2500]
    assert (
        "In 'v', the mark in 1,250 was read as a thousands separator. To change that, set decimal." in notes
    )
    assert column("1,250", "2,500", decimal=",")[0].tolist() == [1.25, 2.5]
    assert read("a;b\n1.250;0,5\n2.500;1,5").data["a"].tolist() == [1250, 2500]
    values, notes = column("01/02/2024", "03/04/2024")
    assert (values.dt.month.tolist(), "'v'" in notes, "day_first" in notes) == ([1, 3], True, True)
    assert column("01/02/2024", "03/04/2024", day_first=True)[0].dt.month.tolist() == [2, 4]
    assert read("a,b\n01/02/2024,31/01/2024\n").data["a"].dt.month.item() == 2


@pytest.mark.parametrize(("late", "first"), [("12,5", 1.25), ("1,234,567", 1250)])
def test_the_last_of_many_values_can_decide(late, first):
    assert read("k\tv\n" + "a\t1,250\n" * 5000 + f"b\t{late}\n").data["v"].iloc[0] == first
    assert read("k,v\n" + "a,1.5\n" * 5000 + "b,oops\n").stray["row"].tolist() == [5001]
    assert read("k,v\n" + "a,125\n" * 5000 + "b,007\n").data["v"].iloc[-1] == "007"


def test_na_stays_a_category_unless_told():
    values, notes = column("NA", "None", "EU", "")
    assert values.tolist()[:3] == ["NA", "None", "EU"]
    assert "'NA' and 'None' stayed a category" in notes
    assert column("NA", "None", "EU", missing=["NA"])[0].isna().tolist() == [True, False, False]


def test_stray_text_is_listed_and_can_be_kept():
    table = read("k,v\na,1.5\nb,2\nc,about 3\nd,4\n")
    assert table.stray.to_numpy().tolist() == [["v", 3, "about 3"]]
    assert "'about 3' (row 3)" in table.notes[0]
    assert read("k,v\na,1.5\nb,2\nc,about 3\nd,4\n", types={"v": "text"}).data["v"].iloc[2] == "about 3"


def test_suggestions_are_not_applied_until_asked():
    text = "sex,age\nMale,31\nmale,9999\nMale,45\nFe male,27\nFemale,60\nFemale,38\n"
    table = read(text)
    assert (table.data["age"].max(), table.data["sex"].nunique()) == (9999, 4)
    mended = read(
        text,
        **{key: value for suggestion in table.suggestions for key, value in suggestion.overrides.items()},
    )
    assert (mended.data["age"].max(), set(mended.data["sex"]), mended.suggestions) == (
        60,
        {"Male", "Female"},
        [],
    )


CLEAN = "name,x,y\nAnn Lee,1,2.5\nBob,2,3.5\nCy,3,4.25\n"


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nname;x;y\nAnn Lee;1;2,5\nBob;2;3,5\nCy;3;4,25",
        "A title, with a comma\n\nExported,2024-01-01\n\n" + CLEAN + "\nSource: a survey, 2024\n* rounded\n",
        "Report,,\nDate:,2024-01-01,\n,,\n" + CLEAN + ",,\nNotes follow here,,\n",
        "# made by a logger\n# version 2, beta\n" + CLEAN,
        CLEAN.replace("y\n", "y\n,(cm),(kg)\n"),
        CLEAN.replace("y\n", "y\n-,-,-\n"),
        ",Size,\n" + CLEAN,
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("5\n", "5,\n"),
        CLEAN.replace("Bob", "\n   \n,,\nBob") + ",,\n,,\n",
        CLEAN.replace("Bob", "name,x,y\nBob") + "Total,6,10.25\n",
        ",name,,x,y\n0,Ann Lee,,1,2.5\n1,Bob,,2,3.5\n2,Cy,,3,4.25\n",
        '"name" "x" "y"\n"1" "Ann Lee" 1 2.5\n"2" "Bob" 2 3.5\n"3" "Cy" 3 4.25\n',
        'name, x, y\n"Ann Lee", "1", 2.5\nBob, 2, 3.5\nCy, 3, 4.25\n',
        "name      x     y\n-------  --  ----\nAnn Lee   1   2.5\nBob       2   3.5\nCy        3  4.25\n",
        "      name  x     y\n0  Ann Lee  1  2.50\n1      Bob  2  3.50\n2       Cy  3  4.25\n",
        "```\n| name | x | y |\n|---|---|---|\n| Ann Lee | 1 | 2.5 |\n| Bob | 2 | 3.5 |\n| Cy | 3 | 4.25 |\n```\n",
    ],
)
def test_layouts_give_their_clean_twin(text):
    pd.testing.assert_frame_equal(read(text).data, pd.read_csv(io.StringIO(CLEAN)))


@pytest.mark.parametrize(
    ("text", "names", "n_rows"),
    [
        ("1,2.5,a\n2,3.5,b\n3,1,a\n", ["column_1", "column_2", "column_3"], 3),
        ("1,2,3\n4,5,6\n", ["column_1", "column_2", "column_3"], 2),
        ("a,a,,b\n1,2,3,4\n", ["a", "a_2", "column_3", "b"], 1),
        ("country,2018,2019\nA,1.5,7\nB,2.5,9\n", ["country", "2018", "2019"], 2),
        (
            "id,2019,,2020,\n,min,max,min,max\nA,1,2,3,4\nB,2,3,4,5\n",
            ["id", "2019 min", "2019 max", "2020 min", "2020 max"],
            2,
        ),
        ("first,last\nAnn,Lee\nBob,\nCy,Fox\nDi,\n", ["first", "last"], 4),
        ("full name\nAnn Lee\nBob van Dam\nCy Fox\n", ["full name"], 3),
        ("x\n1,5\n2,25\n3\n", ["x"], 3),
        ("when\n2024-01-01 10:00\n2024-01-02 11:00\n", ["when"], 2),
        ("k,v\nA,1\nB,2\nC,\n", ["k", "v"], 3),
        ('k,v\n"two\nlines",1\n5" nail,2\n', ["k", "v"], 2),
    ],
)
def test_headers(text, names, n_rows):
    data = read(text).data
    assert (list(data.columns), len(data)) == (names, n_rows)


def test_overrides():
    text = "junk:1\nä:b\n1:2\n3:4\n5:6\n".encode("cp437")
    data = read(
        text,
        encoding="cp437",
        separator=":",
        header_row=2,
        footer_rows=1,
        types={"b": "text"},
        missing={"ä": [3]},
    ).data
    assert data.fillna(0).to_dict("list") == {"ä": [1, 0], "b": ["2", "4"]}
    assert len(read(CLEAN, header_row=0).data) == 4
    assert read("a,b,c\n1,2,3\n4,5\n6,7,8\n", pad_short_rows=True).data["c"].isna().tolist() == [
        False,
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("encoding", "word"),
    [
        ("cp1252", "Genève €"),
        ("cp1252", "Größe in m²a und cm³/s"),
        ("cp1250", "Wrocław"),
        ("cp1251", "Москва и область"),
        ("cp1251", "Туби Мупано"),
        ("cp874", "กรุงเทพมหานคร เชียงใหม่"),
        ("cp932", "東京のひとたち"),
        ("utf-16-le", "Ω"),
        ("utf-32", "Ω"),
    ],
)
def test_encodings(encoding, word):
    assert read(f"city,n\n{word},1\nOslo,2\n".encode(encoding)).data["city"].iloc[0] == word


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def binary_forms(table):
    table.to_stata(stata := io.BytesIO(), write_index=False, version=118)
    table.to_excel(excel := io.BytesIO(), index=False)
    with zipfile.ZipFile(zipped := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.csv", table.to_csv(index=False))
    return [
        stata.getvalue(),
        excel.getvalue(),
        zipped.getvalue(),
        table.to_parquet(),
        gzip.compress(table.to_csv(index=False).encode()),
    ]


def test_every_format_gives_the_same_table(penguins):
    for content in [
        *binary_forms(penguins),
        penguins.to_csv(sep="\t", index=False),
        io.StringIO(penguins.to_csv()),
    ]:
        pd.testing.assert_frame_equal(lc.read_table(content).data, penguins)
    typed = lc.read_table(penguins.to_parquet(), types={"year": "text"}, missing={"sex": "male"}).data
    assert (typed["year"].iloc[0], set(typed["sex"].dropna())) == ("2007", {"female"})


def test_the_table_can_be_written_to():
    data = read("a,b\n1,1.5\n2,2.5\n").data
    data.loc[0] = [7, 7.5]
    assert data.to_numpy().tolist() == [[7, 7.5], [2, 2.5]]


def test_sheets():
    content = workbook(
        About=[["Read me"]], First=[["a", "b"], [1.234, "0,5"]], Second=[["c", "d"], ["007", True]]
    )
    table = read(content)
    assert (table.data.iloc[0].tolist(), table.sheets[1:]) == ([1.234, 0.5], ["About", "First", "Second"])
    assert read(content, sheet="Second").data.iloc[0].tolist() == ["007", True]
    with pytest.raises(lc.InputError, match="no sheet 'Third'"):
        read(content, sheet="Third")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b" \n\n", "empty"),
        (b"a,b\n", "Line 1 is a header with no rows"),
        (b"a,b\n1,2\n" + bytes(range(256)), "Line 3 holds binary"),
        (b'a,b\n"x\ny",2\n3,4,5\n6,7\n', "Line 4 has 3 fields, where the table has 2"),
        (b"a,b,c\n1,2,3\n4,5\n6,7,8\n", "Line 3 has 2 fields"),
        (b"a,b,c\n1,2,3\n4,5,6\n7", "Line 4 has 1 field"),
        (b"a,b\n" + b"1,2\n" * 500 + b"1,2,3\n1,2\n", "Line 502"),
        (b'{"a": 1}\n{"a": 2,\n', "Line 3 is not valid JSON"),
        (b"[[1, 2], [3]]", "JSON, but no table"),
        (gzip.compress(b"a,b\n1,2\n" * 99)[:-9], "gzip"),
    ],
    ids=range(11),
)
def test_refusals_give_the_cause_and_the_line(content, cause):
    with pytest.raises(lc.InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("limit", "value"),
    [("MOST_BYTES", 9_000), ("MOST_ROWS", 300), ("MOST_COLUMNS", 7), ("MOST_CELLS", 2_000)],
)
def test_limits_hold_in_every_format(penguins, monkeypatch, limit, value):
    forms = binary_forms(
        penguins.assign(more=np.random.default_rng(0).normal(size=344), again=lambda d: d.more / 3)
    )
    monkeypatch.setattr(limits, limit, value)
    for content in forms:
        with pytest.raises(lc.InputError, match="limit"):
            read(content)


@pytest.mark.reference
@pytest.mark.parametrize(
    ("name", "shape", "column", "first"),
    [
        ("worldbank_gdp.csv", (264, 64), "Country Name", "Aruba"),
        ("air_quality_uci.csv", (9357, 15), "CO(GT)", 2.6),
        ("air_quality_uci.csv", (9357, 15), "Date", pd.Timestamp("2004-03-10")),
        ("tableau_utf16.csv", (52, 2), "column_2", 1012412),
        ("qualtrics_demo.csv", (81, 16), "Q2", 47),
        ("special_elections_dollar_percent.csv", (200, 7), "Median Household Income", 65548),
        ("special_elections_dollar_percent.csv", (200, 7), "% Bachelor's Degree or Higher", 42.1),
        ("auto_question_marks.data", (397, 9), "horsepower", 130),
        ("ozone_r_write_table.txt", (112, 14), "maxO3", 87),
        ("census_population_title_rows.xlsx", (57, 13), "2019", 328239523),
        ("states.dta", (51, 21), "region", "South"),
        ("winequality-red.csv", (1599, 12), "density", 0.9978),
    ],
)
def test_real_files(name, shape, column, first):
    data = lc.read_table(MESSY / name).data
    assert (data.shape, data[column].iloc[0]) == (shape, first)


@pytest.mark.reference
@pytest.mark.parametrize(
    ("number", "shape", "column", "values"),
    [
        (1, (5, 3), "score", [4, 3, 1, 5, 2]),
        (2, (4, 2), "income", [1200.5, 3100, 2500.25]),
        (3, (4, 2), "sex", ["male", "female"]),
        (4, (3, 3), "Rate", [0.25]),
        (5, (3, 3), "n", [10, 11]),
        (6, (4, 2), "column_1", [400.5]),
        (7, (40, 3), "temp", [9]),
        (8, (4, 4), "Which do you own? Bike", ["Bike"]),
        (9, (4, 3), "picked", ["1,2"]),
        (10, (4, 2), "well", ["1E2"]),
        (11, (3, 3), "b", [3, 5, 7]),
        (12, (4, 3), "site", ["North", "North", "South", "South"]),
        (13, (2, 3), "remark", ['said "fine" twice']),
        (14, (2, 2), "Bedarf kWh/m²a", [4]),
        (15, (6, 3), "y2020", [6.2, 7.2, 8.2]),
        (16, (3, 2), "hours", [5, 30, 230]),
        (17, (2, 2), "Timestamp", [pd.Timestamp("2023-10-26 11:19:28")]),
        (18, (3, 2), "soil", ["clay"]),
        (19, (3, 2), "y", [4.5]),
        (20, (5, 3), "a", [2, 3]),
        (21, (5, 4), "week", [pd.Timestamp("2015-01-12")]),
        (22, (24, 2), "month", list(pd.date_range("2020", periods=24, freq="MS"))),
        (23, (5, 3), "birth_date", [pd.Timestamp("1955-03-14")]),
        (24, (3, 3), "due", list(pd.to_datetime(["2021-03-14 11:00", "2021-03-14 17:00"]))),
        (25, (4, 3), "stage", [2_490, 3_735]),
        (26, (3, 3), "z", [-1, 0, 1]),
        (27, (4, 2), "hours", [38, 20, 45]),
        (28, (3, 4), "bytes", [3_000_000_000, 12]),
        (29, (3, 3), "worked", [1.5, 30, 55]),
        (30, (3, 5), "DOSED", [pd.Timestamp("2020-01-15 08:30")]),
        (31, (3, 2), "TOWN", ["Zürich", "Genève", "Köniz"]),
        (32, (5, 3), "site", list("ABCDE")),
        (33, (4, 3), "tree", ["ash", "elm, wych"]),
        (34, (3, 3), "branch", ["North", "R&D", "South"]),
        (35, (10, 3), "gust", [31.5, 42, 28.5]),
        (36, (4, 3), "amount", [1200, -450, -62.25, 18.5]),
        (37, (3, 3), "station.name", ["Weir"]),
        (38, (4, 3), "plants", [12, 9]),
        (39, (4, 4), "height", [21.5, 18]),
        (40, (8, 3), "year", list(range(2010, 2018))),
        (41, (3, 2), "valid_to", [pd.Timestamp("2020-01-02 03:04"), pd.Timestamp("9999-12-31")]),
        (42, (3, 2), "town", ["Ayr", "Berwick-upon-Tweed"]),
    ],
)
def test_each_kind_of_misreading(number, shape, column, values):
    data = lc.read_table(next((MESSY / "small").glob(f"{number:02}_*"))).data
    assert (data.shape, data[column].dropna().tolist()[: len(values)]) == (shape, values)


@pytest.mark.reference
def test_real_missing_values():
    air = lc.read_table(MESSY / "air_quality_uci.csv")
    assert "-200 looks like a code for a missing value in 'CO(GT)' (1,683 times)" in air.notes[-1]
    assert air.data["CO(GT)"].eq(-200).sum() == 1683
    assert lc.read_table(MESSY / "air_quality_uci.csv", missing=[-200]).data["CO(GT)"].isna().sum() == 1683
    assert lc.read_table(MESSY / "auto_question_marks.data").data["horsepower"].isna().sum() == 5
