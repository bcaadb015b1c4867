import io
import itertools

import pandas as pd
import pytest

import latentcore as lc


def rows(pattern, n=30):
    return "".join(pattern.format(i=i, x=i * 1.5 + 0.25, day=i % 28 + 1) + "\n" for i in range(n))


@pytest.mark.parametrize(
    ("text", "names", "n_rows"),
    [
        (
            "Region,Men,,Women,\n,2019,2020,2019,2020\n" + rows("r{i},{x},{x},{x},{x}"),
            ["Region", "Men 2019", "Men 2020", "Women 2019", "Women 2020"],
            30,
        ),
        (
            ",x,x,y,y\n,mean,max,mean,max\ng,,,,\n" + rows("g{i},{x},{x},{x},{x}"),
            ["g", "x mean", "x max", "y mean", "y max"],
            30,
        ),
        (
            "title,year,gross\n" + rows("f{i},1990,{i}") + "Mission: Impossible,1996,450",
            ["title", "year", "gross"],
            31,
        ),
        (
            "land,gdp\n" + rows("c{i},{x}", 4) + "Saint Vincent and the Grenadines,\nTogo,\nYemen,",
            ["land", "gdp"],
            7,
        ),
        ("Full name\nJohn Smith\nMary Jones\nAl Bundy\n", ["Full name"], 3),
        ("# created by foo, v1\nx,y\n1,2\n3,4\n5,6", ["x", "y"], 3),
        ("Exported,2024-01-05\ndate,value\n" + rows("2024-03-{day:02},{x}"), ["date", "value"], 30),
        ("Station,Oslo\nLat,59.9\n\ndate,temp\n" + rows("2024-03-{day:02},{x}"), ["date", "temp"], 30),
        ("# x y z\n1 2 3\n4 5 6\n7 8 9", ["x", "y", "z"], 3),
        ("# run 4\n# x,y\n" + rows("{i},{x}"), ["x", "y"], 30),
        ("site,lead,zinc\nA,<0.5,<0.1\n" + rows("s{i},{x},{x}"), ["site", "lead", "zinc"], 31),
        ("site,lead,zinc\nA,n.d.,n.d.\n" + rows("s{i},{x},{x}"), ["site", "lead", "zinc"], 31),
        ("Land;m;w\n" + rows("l{i};{i};{i}") + "__________\n(C) Destatis, 2024", ["Land", "m", "w"], 30),
        ("name,dept,\nAl,HR,\n\nBo,IT,new\nCy,IT,", ["name", "dept", "column_3"], 3),
    ],
)
def test_names_and_rows_are_told_from_what_surrounds_them(text, names, n_rows):
    data = lc.read_table(text.encode()).data
    assert (list(data), len(data)) == (names, n_rows)


def test_numbers_taken_as_names_are_noted():
    assert "header_row=0" in " ".join(lc.read_table(b"0,1\n0.1,0.9\n0.2,0.81\n0.3,0.74").notes)


def test_a_colon_is_a_missing_number():
    assert lc.read_table(b"geo,v\na,1.5\nb,:\nc,:\nd,2.5").data["v"].sum() == 4


def test_two_words_a_line_are_noted_and_can_be_split():
    content = b"first last\nJohn Smith\nMary Jones\n"
    assert "set separator" in lc.read_table(content).notes[0]
    assert list(lc.read_table(content, separator="whitespace").data) == ["first", "last"]


TITLES = [
    "Rates",
    "Annual rates",
    "Rates by year",
    "Monthly sales figures",
    "Annual report 2020",
    "Table 1: Rates",
    "Table 2.  Rates of growth, 1990 to 1992",
    "Weekly depot figures, by load.  Printed 2 May",
    "Sales, by region, 2020",
    "Survey 2020 2021",
    "   THE   SURVEY   OFFICE",
    "Source; the office; page 3",
    'The "final" figures',
    '"Draft',
    "# written by a logger",
    "12 May 2020",
    "A very long title that runs on well past the right edge of the table under it",
]
TABLES = {
    "numbers": [
        ["Year", "Rate", "n"],
        ["1990", "0.25", "10"],
        ["1991", "0.50", "11"],
        ["1992", "0.75", "12"],
    ],
    "mixed": [
        ["site", "kg", "soil"],
        *([f"s{k}", f"{k * 7}.5", "clay" if k % 3 else "sand"] for k in range(12)),
    ],
    "two": [["dose", "effect"], *([str(k), f"{k * 3}.25"] for k in range(5))],
}
FORMS = {
    "aligned": lambda row: "".join(cell.rjust(7) for cell in row),
    "single blanks": " ".join,
    "commas": ",".join,
    "tabs": "\t".join,
    "semicolons": ";".join,
}


def assert_same_table(text, table, **overrides):
    expected = pd.read_csv(io.StringIO("\n".join(map(",".join, table))))
    found = lc.read_table(text.encode(), **overrides)
    pd.testing.assert_frame_equal(found.data, expected, obj=repr(text[:300]))
    return " ".join(found.notes)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("table", TABLES)
def test_any_title_is_skipped_and_counted(table, form):
    body = "\n".join(map(FORMS[form], TABLES[table]))
    for title, gap in itertools.product(TITLES, ["\n", "\n\n"]):
        notes = assert_same_table(title + gap + body, TABLES[table])
        assert f"Skipped {len(gap)} line" in notes


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "line",
    ["# remark {} on the method", "Remark {}, on the method", "setting{0}: {0}", "gain{0},{0}", "% {}"],
)
def test_a_preamble_may_be_far_longer_than_the_table(line, form):
    body = "\n".join(map(FORMS[form], TABLES["numbers"]))
    for n_lines in (3, 70, 5_000):
        preamble = "".join(line.format(k) + "\n" for k in range(n_lines))
        assert f"Skipped {n_lines:,} lines above" in assert_same_table(preamble + body, TABLES["numbers"])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("n_lines", [1, 90])
def test_footnotes_of_any_length_are_counted(form, n_lines):
    body = "\n".join(map(FORMS[form], TABLES["mixed"]))
    footer = "".join(f"Note {k}: figures for the year are rounded\n" for k in range(n_lines))
    assert f"Skipped {n_lines} line" in assert_same_table(f"{body}\n\n{footer}", TABLES["mixed"])


@pytest.mark.parametrize("separator", ",\t ")
@pytest.mark.parametrize("preamble", ["# run 4\n# gain 3 dB\n", "# run 4\n", "Spectrum of the lamp\n\n"])
def test_a_preamble_is_no_header(preamble, separator):
    data = lc.read_table(preamble + rows(f"40{{i}}.5{separator}{{x}}", 5)).data
    assert (data.shape, data.iloc[0].tolist()) == ((5, 2), [400.5, 0.25])


@pytest.mark.parametrize("title", ["Staff list, by age.  Printed 2 May", "Staff of the town hall"])
@pytest.mark.parametrize("gap", ["\n", "\n\n"])
def test_prose_does_not_set_the_cuts_of_aligned_columns(title, gap):
    body = (
        "Full name      Age  Town\nAnn Lee         31  New York\nBob van Dam          Oslo\nCy            "
        "  45  Rome\n"
    )
    data = lc.read_table(title + gap + body + "\nAges are as of the first of the year.\n").data
    assert data.fillna(0).to_dict("list") == {
        "Full name": ["Ann Lee", "Bob van Dam", "Cy"],
        "Age": [31, 0, 45],
        "Town": ["New York", "Oslo", "Rome"],
    }


@pytest.mark.parametrize("separator", ", ")
def test_a_row_of_units_is_no_header_and_no_data(separator):
    text = "depth,temp,salt\nm,degC,psu\n" + rows("{i},{x},{x}")
    table = lc.read_table(text.replace(",", separator))
    assert (list(table.data), len(table.data), len(table.stray)) == (["depth", "temp", "salt"], 30, 0)


@pytest.mark.parametrize(
    "first",
    [
        "s0,pending,pending",
        "Ann,absent,ill",
        "s0,not yet,no reply",
        "Ann,unknown,not stated",
        "s0,,",
        "s0,3,lost",
    ],
)
def test_a_first_row_without_numbers_is_kept(first):
    data = lc.read_table(f"id,a,b\n{first}\n" + rows("s{i}1,{x},{i}")).data
    assert (list(data), len(data)) == (["id", "a", "b"], 31)


def test_a_survey_s_choices_join_their_question():
    head = "Respondent ID,Age,Pets?,,,Town\n,Open-Ended Response,Cat,Dog,Fish,Response\n"
    data = lc.read_table(head + rows("90{i},{day},Cat,,,Oslo", 5) + rows("80{i},{day},,Dog,,Rome", 5)).data
    assert list(data) == ["Respondent ID", "Age", "Pets? Cat", "Pets? Dog", "Pets? Fish", "Town"]
    assert (len(data), data["Age"].dtype.kind) == (10, "i")


@pytest.mark.parametrize(
    ("end", "n_rows"),
    [
        ("Mean,2.5,5\nSD,1.3,2.6\n", 4),
        ("\nTotal,10,20\nAverage,2.5,5\nStd. dev.,1.3,2.6\nn,4,4\n", 4),
        ("Min,1,2\nMax,4,8\n", 4),
        ("Max,3,7\n", 5),
        ("SD,5,9\nTotal,15,29\n", 5),
    ],
)
def test_summary_rows_are_no_cases_but_max_and_south_dakota_are(end, n_rows):
    text = "name,a,b\nAl,1,2\nBo,2,4\nCy,3,6\nDi,4,8\n" + end
    assert len(lc.read_table(text).data) == n_rows
    assert len(lc.read_table(text, footer_rows=0).data) == 4 + len(end.split("\n")) - 1 - end.startswith("\n")


def test_subtotals_are_pointed_out():
    notes = lc.read_table("shop,n\nA,1\nB,2\nSubtotal,3\nC,4\nD,5\n").notes
    assert "rows labelled 'Subtotal' may be sums" in notes[0]


def test_a_wrong_header_row_gets_its_own_cure():
    notes = lc.read_table("Rates,Survey\nyear,rate\n" + rows("19{i}0,{x}"), header_row=1).notes
    assert all("set header_row" in note for note in notes) and notes


@pytest.mark.parametrize("separator", ",\t")
def test_lone_quotation_marks_swallow_no_rows(separator):
    remarks = ['"so so', "good", "poor", "fair", 'a 15"', '"Best" shop'] * 200
    lines = [f"{k}{separator}{remark}{separator}{k % 5}" for k, remark in enumerate(remarks)]
    table = lc.read_table("\n".join([separator.join(["id", "remark", "score"]), *lines]))
    assert table.data["remark"].tolist() == remarks
    assert "on line 2 and 199 more" in table.notes[0]


def test_line_breaks_settle_a_doubtful_cell():
    text = 'name,address\nAnn,"1 High St\nLeeds, UK"\nBob,York\nCy,Hull\n'
    assert "line_breaks=False" in lc.read_table(text).notes[0]
    assert [len(lc.read_table(text, line_breaks=allowed).data) for allowed in (None, True, False)] == [
        3,
        3,
        4,
    ]


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        (r'"said \"fine\", twice"', 'said "fine", twice'),
        (r'"15\""', '15"'),
        ('"C:\\dir\\"', "C:\\dir\\"),
        (' """Hi"" he said" ', '"Hi" he said'),
        ('"one\r\n---\r\n""two"""', 'one\n---\n"two"'),
        ('"open', '"open'),
        ("x" * 150_000, "x" * 150_000),
        ('"' + "a, b " * 30_000 + 'c"', "a, b " * 30_000 + "c"),
    ],
    ids=range(8),
)
def test_awkward_cells_near_the_top(cell, text):
    data = lc.read_table(f"id,remark,v\n1,{cell},3\n2,plain,4\n3,plain,5\n").data
    assert (data["remark"].tolist(), data["v"].tolist()) == ([text, "plain", "plain"], [3, 4, 5])


def test_quoted_line_breaks_across_the_parser_s_blocks():
    table = pd.DataFrame({"n": range(3_500), "remark": ["short"] * 500 + ["é, 1\n" * 300 + "end"] * 3_000})
    pd.testing.assert_frame_equal(lc.read_table(table.to_csv(index=False)).data, table)


def test_comments_and_blank_lines_inside_are_counted():
    notes = lc.read_table("a,b,c\n1,2,3\n# paused\n\n4,5,6\n,,\n7,8,9\n").notes
    assert notes == ["Skipped 1 line of comment inside the table.", "Skipped 2 lines with no values."]


def test_a_separator_of_two_bytes():
    assert lc.read_table('a§b\n1§"x§y"\n2§z\n', separator="§").data["b"].tolist() == ["x§y", "z"]


@pytest.mark.parametrize(
    "top", ["Ann,,\nBo,3,unknown\n", "Ann,1,lost\n\nBo,3,unknown\n", "x,1,lost\n" * 7_000], ids=range(3)
)
def test_slips_in_the_first_rows_do_not_move_the_header(top):
    data = lc.read_table("name,a,b\n" + top + rows("s{i},{x},{i}", 30_000)).data
    assert (list(data), len(data)) == (["name", "a", "b"], 30_000 + len(top.split()))


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Q1,Q2\nDo you cycle?,Where do you live?\nYes,North\nNo,South\nYes,South\n", ["Q1", "Q2"]),
        ("Device,X200\nGain,3\nUser,Ann\nnm,light\n400.5,0.25\n401.5,1.25\n402.5,2\n", ["nm", "light"]),
        ("My data\nheight\n1.5\n2.5\n3.5\n", ["height"]),
        ("body height\nunknown\n1.5\n2.5\n", ["body height"]),
    ],
)
def test_narrow_tables_under_questions_settings_and_titles(text, names):
    data = lc.read_table(text).data
    assert (list(data), len(data)) == (names, 3)
