"""From an upload, through the questions, to a settled answer."""

import re

import pytest

from tests.reference import SHARED

pytestmark = [pytest.mark.browser, pytest.mark.reference]
LATER = ("score_text", "v_decile_score", "v_score_text", "is_recid", "is_violent_recid", "two_year_recid")


def test_the_owner_of_the_risk_scores_arrives_at_the_gap_between_like_defendants(visit):
    visitor = visit().upload(SHARED / "exam/data/compas_scores.csv")
    visitor.choose("Does", "decile_score").choose("change with", "race").press("Check this trend")
    assert "provisional" in visitor.text
    assert "Like for like" in visitor.chart("waterfall").text_content()
    questions = visitor.page.locator(".st-key-questions")
    for _ in range(2):
        for row in questions.get_by_test_id("stHorizontalBlock").all():
            is_later = any(f"alike in {name}?" in row.inner_text() for name in LATER)
            if is_later:
                row.get_by_text("No: it is a result").click()
        visitor.press("Use these answers")
    assert "provisional" not in visitor.text
    size, way, level = re.search(
        r"decile_score is ([\d.]+) (\w+) where race is (\S+) rather", visitor.text
    ).groups()
    assert (way, level) in (("higher", "African-American"), ("lower", "Caucasian"))
    # Least squares on age, sex, the charge and the earlier counts gives 0.51 with curves, and 0.68 without.
    assert 0.45 < float(size) < 0.75
