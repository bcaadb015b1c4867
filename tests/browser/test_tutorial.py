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
    visitor.choose("Does", "deaths_per_10k").choose("change with", "beer_tax").press("Check this trend")
    assert_says(visitor, 2)
    assert_says(visitor, 3)
    assert_says(visitor.click_text("Yes, it comes first"), 4)
    assert_says(visitor.press_key("open-confounding"), 5)
    assert "Switch to" not in visitor.text
    assert visitor.go("Report").download("Download the report (HTML)").count(b"<section ") == 2
    assert lc.open_project(visitor.download("Save the project")).results()[0].verdict == "explained away"
