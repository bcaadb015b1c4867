"""The tutorial, step by step: the pages say every line that it quotes, at the step where it does."""

import re

import pytest

import latentcore as lc
from latentcore.locations import APP_ROOT, SAMPLE_FOLDER

pytestmark = pytest.mark.browser


def assert_says(visitor, step):
    section = (APP_ROOT / "docs/tutorial.md").read_text("utf-8").split("\n## ")[step]
    quotes = re.findall(r"(?:^> .*\n)+", section, re.MULTILINE)
    assert quotes
    for quote in quotes:
        assert " ".join(line.removeprefix("> ") for line in quote.splitlines()) in visitor.text


def test_the_tutorial(visit):
    visitor = visit()
    assert_says(visitor.upload(SAMPLE_FOLDER / "beer_tax.csv"), 1)
    visitor.press("Yes, allow for that").choose("Does", "deaths_per_10k").choose("change with", "beer_tax")
    assert_says(visitor.press("Check this trend"), 2)
    visitor.expand("Repeated units").expand("Subgroups").page.get_by_text("could be missed").first.wait_for()
    assert_says(visitor, 3)
    assert_says(visitor, 4)
    assert_says(visitor.press("Yes, it comes first").expand("Confounding").press_key("open-confounding"), 5)
    assert "Switch to" not in visitor.text
    report = visitor.go("Report").download("Download the report (HTML)")
    assert report.count(b"<section ") == 2 and b"Came first, as background: state." in report
    assert lc.open_project(visitor.download("Save the project")).results()[0].verdict == "explained away"
