"""Every gallery entry reaches its chart. One sample of each method is then taken through its page."""

import io
import re

import pandas as pd
import pytest

import latentcore as lc

pytestmark = pytest.mark.browser


def penguins(visitor):
    assert "within each of the 3 hidden groups it rises" in visitor.text
    radar, lines = (visitor.chart(key).bounding_box() for key in ("radar", "overlay"))
    assert radar["x"] > lines["x"] + lines["width"] and radar["y"] + radar["height"] <= 768
    assert "Sign reversed" in visitor.chart("forest").text_content()
    assert "Chinstrap" in visitor.tab("What are the groups?").chart("cross").text_content()
    rows = pd.read_csv(
        io.BytesIO(visitor.tab("Tables and code").download("Your data with the new columns (CSV)"))
    )
    assert (len(rows), rows["component"].isna().sum()) == (344, 2)
    visitor.expand("Advanced").fill("Formula", "species ~ year")
    assert "The outcome must be numeric" in visitor.press("Find groups").text
    visitor.add_choice("Predictors", "body_mass_g").press("Find groups")
    assert "other terms adjusted for" in visitor.chart("overlay").text_content()


def insect_sprays(visitor):
    assert "A, B, F differ from C, D, E in mean and spread (85%)" in visitor.text
    assert "Effect {A,B,F}" in visitor.chart("model").text_content()
    assert "Model 2: each level of spray has its own mean" in visitor.tick_row(1).text
    visitor.expand("Advanced").fill("Model classes", "count ~ 1\ncount ~ group")
    assert "of 94 models" in visitor.press("Compare groupings").text


def ames_housing(visitor):
    assert "building_type = Twnhs, slope +24.6" in visitor.chart("overlay").text_content()
    assert "Subgroup 2: neighborhood = Northridge_Heights" in visitor.tick_row(1).text
    assert "That subgroup has 239 rows" in visitor.tab("Build your own").choose("Value", "Old_Town").text


def hidden_interaction(visitor):
    assert "for least squares" in visitor.text
    assert "Additive + x1 × x2" in visitor.press("Add the best interaction").text
    visitor.expand("Add a local summary").click_text("Around a row").press("Add these").page.keyboard.press(
        "Escape"
    )
    assert "around row 1" in visitor.text


def cubic(visitor):
    assert "On clean data of this size" in visitor.text
    assert "tunnel vision" in visitor.press("Wrong model").text
    visitor.slide("Home").chart("round").get_by_text("Fit in round 1").wait_for()
    assert "flags 40 of 220" in visitor.press("Add these terms").text
    assert len(pd.read_csv(io.BytesIO(visitor.download("The cleaned data (CSV)")))) == 180


def stars(visitor):
    visitor.go("Data").expand("Add a column or filter the rows").fill(
        "Keep rows where", "log_light != 5.23"
    ).press("Filter rows")
    assert re.search(r"of 46 rows \(rows 11, 20, 30 and 34\)", visitor.go("Outliers").press("Update it").text)


TOURS = {
    tour.__name__: tour for tour in (penguins, insect_sprays, ames_housing, hidden_interaction, cubic, stars)
}


@pytest.mark.parametrize("name", list(lc.samples()))
def test_a_gallery_entry(visitor, name):
    box = visitor.sample(name).page.locator(".st-key-result .js-plotly-plot").first.bounding_box()
    assert visitor.page.locator("h1").bounding_box()["y"] > 0 and box["y"] + box["height"] <= 768
    assert visitor.overlapping_labels() == []
    assert visitor.page.get_by_test_id("stAlertContentError").count() == 0
    if name in TOURS:
        TOURS[name](visitor)
