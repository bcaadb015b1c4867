"""Each step that could wipe work keeps it, and offers the way back."""

import pytest

import latentcore as lc

pytestmark = pytest.mark.browser
ANSWER = "The trend reverses: overall, bill_depth_mm falls"


@pytest.fixture
def analyst(visit, penguins):
    visitor = visit().upload(penguins.to_csv(index=False).encode(), "birds.csv")
    assert "344 rows and 8 columns" in visitor.text and "Read as" in visitor.text
    assert visitor.page.get_by_test_id("stDataFrame").bounding_box()["y"] < 400
    visitor.choose("Does", "bill_depth_mm").choose("change with", "bill_length_mm").press("Check this trend")
    assert ANSWER in card(visitor)
    return visitor


def card(visitor):
    return " ".join(visitor.page.locator(".st-key-card").all_inner_texts())


def test_step_through_it_and_a_new_upload(analyst):
    analyst.go("Start").press("Step through it")
    assert "Does that hold for each species?" in analyst.text
    assert ANSWER in card(analyst.press("Back to birds.csv").go("Check a trend"))
    analyst.go("Data").upload(lc.load_sample("stars").to_csv(index=False).encode(), "sky.csv")
    assert not card(analyst)
    analyst.act(analyst.page.reload)
    assert ANSWER in card(analyst.press("Back to birds.csv"))
    assert "sky.csv: 47 rows" in analyst.go("Data").expand("Earlier work").press("Go back to it").text


def test_a_new_role_and_a_new_column(analyst):
    analyst.go("Data").expand("Change what a row stands for").choose("Repeated unit", "island")
    text = analyst.press("Use on every page").go("Check a trend").text
    assert "Out of date" in text and "changed what a row stands for" in text and not card(analyst)
    assert ANSWER in card(analyst.press("Go back to that table"))
    analyst.go("Data").expand("Add a column").fill("New column", "kg").fill(
        "Computed as", "body_mass_g / 1000"
    )
    assert "kept, and marked as out of date" in analyst.press("Add column").text
    assert "Since then you added kg" in analyst.go("Check a trend").text
    assert ANSWER in card(analyst.press("Update it"))


def test_a_typo_and_a_closer_look(analyst):
    analyst.expand("Advanced").fill("Formula", "bill_depth_mm ~ bil_length").press("Check this trend")
    assert "Your last answer is kept" in analyst.text
    assert ANSWER in card(analyst.press("Show it again"))
    own = analyst.go("Outliers").choose("Outcome", "body_mass_g").press("Find outliers").text
    assert "Showing body_mass_g" in own
    assert (
        "From the verdict on"
        in analyst.go("Check a trend").expand("A few rows").press_key("open-few-rows").text
    )
    analyst.expand("Your other questions").press("Outliers: body_mass_g by bill_length_mm")
    assert "Showing body_mass_g" in analyst.text


def test_questions_are_named_ticked_removed_and_reported(analyst, tmp_path):
    analyst.choose("change with", "sex").press("Check this trend").go("Report")
    older = analyst.page.locator("[class*=st-key-question-]").last
    name = older.get_by_role("textbox")
    analyst.act(lambda: (name.fill("Bills <b>"), name.blur()))
    analyst.click_text("In the report")
    assert "Removed: Check a trend: bill_depth_mm by sex" in analyst.press("Remove").text
    (tmp_path / "report.html").write_bytes(analyst.press("Undo").download("Download the report (HTML)"))
    report = analyst.context.new_page()
    report.set_viewport_size({"width": 726, "height": 1032})  # an A4 sheet within its margins
    report.goto((tmp_path / "report.html").as_uri())
    assert report.locator("article h1").all_inner_texts() == ["Bills <b>"]
    assert report.evaluate("document.body.scrollHeight") < 1_800
    report.emulate_media(media="print")
    facts = report.locator("dl").bounding_box()
    assert facts["y"] + facts["height"] < 1032
    assert "sex is male" in card(analyst.press("Open"))
