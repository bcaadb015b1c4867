import numpy as np
import pandas as pd
import pytest

from latentcore import simulate
from tests.tables.test_read import workbook

pytestmark = pytest.mark.browser

OUTCOME, PREDICTOR, FACTOR = "$x$ a*b*c", "<b>x</b> %{x}", ":red[x] `q"
LEVELS = ["![a](b)", ":smile: <i>", "=1+1 -> www.a.invalid"]


def test_markup_in_names_and_levels_shows_literally_on_every_page(visitor):
    table = simulate.pasta_bmi((60, 60, 60))
    table["fitness"] = table["fitness"].map(dict(zip(table["fitness"].unique(), LEVELS, strict=True)))
    visitor.go("Data").upload(
        table.set_axis([PREDICTOR, OUTCOME, FACTOR], axis=1).to_csv(index=False).encode(), "_a_.csv"
    )
    assert "_a_.csv: 180 rows" in visitor.go("Data").text
    assert PREDICTOR in visitor.chart("distribution").text_content()
    pages = [
        ("Check a trend", "Check this trend", "verdict", [OUTCOME, PREDICTOR, FACTOR], [OUTCOME, LEVELS[1]]),
        ("Hidden groups", "Find groups", "overlay", [OUTCOME, PREDICTOR], [OUTCOME, PREDICTOR]),
        ("Levels", "Compare groupings", "model", [FACTOR], [OUTCOME, LEVELS[0]]),
        ("Subgroups", "Search", "overlay", [PREDICTOR, FACTOR], [OUTCOME, PREDICTOR]),
        ("Flexible model", "Fit the model", "effect-0", [OUTCOME, PREDICTOR], [OUTCOME, PREDICTOR]),
        ("Outliers", "Find outliers", "round", [OUTCOME], [OUTCOME, PREDICTOR]),
    ]
    assert f"{OUTCOME} falls by 0.0178 for each unit of {PREDICTOR}" in visitor.go("Paradox scan").text
    assert LEVELS[1] in visitor.chart("paradox").text_content()
    visitor.go("Check a trend").choose("change with", PREDICTOR).press("Check this trend").go("Data")
    for label, action, chart, in_text, in_chart in pages:
        visitor.go(label).press(action)
        for name in in_text:
            assert name in visitor.text, label
        for name in in_chart:
            assert name in visitor.chart(chart).text_content(), label
        assert visitor.page.get_by_test_id("stMain").locator("img, .katex, a[href*=invalid]").count() == 0
    assert all(request.startswith((visitor.url, "data:", "blob:")) for request in visitor.requests)


def test_detection_is_shown_and_can_be_mended_and_overruled(visitor):
    rows = [
        f"{sex};{age};1,{250 + age % 9}"
        for sex, age in zip(["f", "F", "m", "m"] * 4, [9999, *range(20, 35)], strict=True)
    ]
    visitor.go("Data").upload("\n".join(["sex;age;dose", *rows]).encode())
    assert "separator: semicolon" in visitor.text
    assert "1,250 was read as a decimal mark" in visitor.text
    assert "9999" not in visitor.press("Treat 9999 as missing").text
    assert "differ only in case" not in visitor.press("Merge these levels").text
    visitor.expand("Change how it is read").choose("Decimal mark", "Point").press("Read again")
    assert "decimal mark: point" in visitor.text
    assert "9999 looks like" not in visitor.text

    visitor.upload(
        workbook(One=[["a", "b"], [1, 2]], Two=[["c", "d", "e"], [1, 2, 3], [4, 5, 6]]), "book.xlsx"
    )
    assert "2 rows, 3 columns" in visitor.choose("Sheet", "Two").text
    assert "binary" in visitor.upload(bytes(range(256)), "junk.csv").text
    assert "2 rows, 3 columns" in visitor.text
    visitor.expand("Paste cells from a spreadsheet")
    assert (
        "1 row, 2 columns"
        in visitor.fill("Cells, with their header row", "p\tq\n1\t2").press("Use these cells").text
    )
    visitor.page.keyboard.press("Escape")


def test_visitors_with_files_of_one_name_and_size_get_their_own_answers(visit, visitor):
    x = np.arange(100, 160)
    visitors = [visitor.go("Data"), visit("outliers")]
    assert "Try a sample" in visitors[1].text
    for row, guest in enumerate(visitors):
        table = pd.DataFrame({"x": x, "y": x + np.tile([0, 3, 1, 2, 5], 12) + 500 * (x == 110 + row)})
        guest.upload(table.to_csv(index=False).encode())
    visitor.go("Outliers")
    for row, guest in enumerate(visitors):
        assert f"(row {11 + row})" in guest.press("Find outliers").text
