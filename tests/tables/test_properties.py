"""Seeded tables, written in random forms, must read back equal. Damaged bytes must fail cleanly."""

import csv
import gzip
import io
import re

import numpy as np
import pandas as pd
import pytest

import latentcore as lc
from tests.tables.test_read import binary_forms

WORDS = ["north", "São Paulo", "a,b", "semi;colon", 'say "hi"', "two\nlines", "café", "=1+1", "x|y"]


def random_table(rng):
    n = int(rng.integers(8, 60))
    columns = {
        "amount": np.append(12345.67, rng.normal(0, 5000, n - 1).round(2)),
        "count": rng.integers(0, 900, n),
        "share": np.append(0.5, np.where(rng.random(n - 1) < 0.2, np.nan, rng.random(n - 1).round(3))),
        "place": rng.choice(WORDS, n),
        "code": [f"0{k:03}" for k in rng.integers(0, 999, n)],
        "day": (
            pd.Timestamp("2020-01-25") + pd.to_timedelta(np.append(0, rng.integers(0, 900, n - 1)), unit="D")
        ).as_unit("us"),
        "agreed": np.append([True, False], rng.random(n - 2) < 0.5),
    }
    return pd.DataFrame(columns)[
        ["count", *rng.permutation([name for name in columns if name != "count"])[: rng.integers(2, 7)]]
    ]


def pick(rng, *options):
    return options[rng.integers(len(options))]


def written(table, rng):

    decimal, missing, yes_no = (
        pick(rng, ".", ","),
        pick(rng, "", "NA", "?", ".", "-", "N/A", "#N/A", "#DIV/0!"),
        pick(rng, ("no", "yes"), ("FALSE", "TRUE")),
    )
    thousands, money = pick(rng, "", " ", ",."[decimal == ","]), pick(rng, "{}", "${}", "{} €", " {} ")
    negative, date = (
        pick(rng, "-{}", "({})"),
        pick(rng, "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y"),
    )

    def number(value, dress):
        digits = f"{abs(value):,}".translate({ord(","): thousands, ord("."): decimal})
        return (
            missing
            if np.isnan(value)
            else dress.format(digits)
            if value >= 0
            else negative.format(dress.format(digits).strip())
        )

    forms = {
        "amount": lambda value: number(value, money),
        "share": lambda value: number(value, "{}"),
        "day": lambda value: value.strftime(date),
        "agreed": lambda value: yes_no[value],
    }
    rows = [
        list(table.columns),
        *zip(*(table[name].map(forms.get(name, str)) for name in table), strict=True),
    ]
    width = table.shape[1]
    blank = pick(rng, [], [""] * width)
    if rng.random() < 0.3:
        rows.insert(int(rng.integers(2, len(rows))), blank)
    if rng.random() < 0.3:
        rows = [["Survey of things", *blank[1:]], *[blank] * pick(rng, 0, 1), *rows]
    if rng.random() < 0.3:
        rows += [*[blank] * pick(rng, 0, 1), ["Source: the office", *blank[1:]]]
    if rng.random() < 0.2:
        rows = [[*row, ""] if len(row) == width else row for row in rows]
    text = io.StringIO()
    separator, end = pick(rng, ",", ";", "\t", "|"), pick(rng, "\n", "\r\n", "\r")
    text.write(pick(rng, "", "", "", f"sep={separator}{end}"))
    csv.writer(
        text, delimiter=separator, lineterminator="\n\0", quoting=pick(rng, csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    ).writerows(rows)
    content = text.getvalue().replace("\n\0", end).encode(pick(rng, "utf-8", "utf-8-sig", "utf-16", "cp1252"))
    return pick(rng, bytes, bytes, gzip.compress)(content)


@pytest.mark.slow
@pytest.mark.parametrize("batch", range(4))
def test_a_table_reads_back_equal(batch):
    for seed in range(60 * batch, 60 * batch + 60):
        rng = np.random.default_rng(seed)
        table = random_table(rng)
        pd.testing.assert_frame_equal(lc.read_table(written(table, rng)).data, table, obj=f"seed {seed}")


PROSE = "the survey of rates by year, town and size: Table 2 2020 1.5 final draft (revised) office; report".split()  # noqa: SIM905


def sentence(rng):
    return pick(rng, " ", " ", "  ").join(rng.choice(PROSE, rng.integers(1, 14))).capitalize()


def surrounded(rng):
    """A table's rows with unique ids, among titles, stray quotes, summary rows and notes; and its text."""
    separator = pick(rng, ",", ";", "\t", " ", "aligned")
    quotes = ['"so', 'a"', '15"'] if separator in ",;\t" and rng.random() < 0.4 else []
    names = ["id", *rng.permutation(["weight", "remark", "visits", "height"])[: rng.integers(2, 5)]]
    cells = {
        "weight": lambda: f"{rng.uniform(1, 90):.2f}",
        "height": lambda: f"{rng.uniform(1, 9):.1f}",
        "visits": lambda: str(rng.integers(50)),
        "remark": lambda: pick(rng, "good", "poor", "fair", *quotes),
    }
    rows = [[f"r{k}", *(cells[name]() for name in names[1:])] for k in range(pick(rng, 4, 9, 40))]
    labels = pick(rng, [], [], ["Total"], ["Mean", "SD"])
    summaries = [[label, *("-" if name == "remark" else "3.5" for name in names[1:])] for label in labels]
    join = (lambda row: "".join(cell.rjust(9) for cell in row)) if separator == "aligned" else separator.join
    mark = pick(rng, "", "", "# ")
    above = [mark + sentence(rng) for _ in range(pick(rng, 0, 1, 1, 2, 5, 150))] + pick(rng, [], [""])
    below = pick(rng, [], [], ["", f"Source: {sentence(rng)}"], [f"Note: {sentence(rng)}"] * 2)
    return names, rows, "\n".join([*above, *map(join, [names, *rows, *summaries]), *below]) + "\n"


@pytest.mark.parametrize("batch", range(2))
def test_every_line_is_a_row_the_header_or_counted_in_a_note(batch):
    for seed in range(100 * batch, 100 * batch + 100):
        names, rows, text = surrounded(np.random.default_rng(seed))
        table = lc.read_table(text)
        assert (list(table.data), table.data["id"].tolist()) == (names, [row[0] for row in rows]), seed
        skipped = re.findall(r"^Skipped (\d+)", "\n".join(table.notes), re.MULTILINE)
        assert 1 + len(rows) + sum(map(int, skipped)) == text.count("\n"), seed


def outcome(content):
    try:
        return type(lc.read_table(content).data)
    except lc.InputError:
        return lc.InputError


@pytest.mark.slow
def test_random_and_damaged_bytes_give_a_table_or_a_refusal(penguins):
    rng = np.random.default_rng(0)
    alphabet = np.array(list(b'ab12 ,,;\t|"\n\n\r.-%$\xe9\x00#'), dtype=np.uint8)
    contents = [rng.bytes(rng.integers(40)) for _ in range(150)]
    contents += [rng.choice(alphabet, rng.integers(60)).tobytes() for _ in range(500)]
    for whole in [*binary_forms(penguins.head(20)), *(written(random_table(rng), rng) for _ in range(12))]:
        for place in rng.integers(len(whole), size=10):
            contents += [whole[:place], whole[:place] + rng.bytes(2) + whole[place + 2 :]]
    assert set(map(outcome, contents)) == {pd.DataFrame, lc.InputError}
