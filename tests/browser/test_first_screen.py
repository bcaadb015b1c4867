"""What is in view before any scrolling."""

import pytest

from latentcore.methods import METHODS

pytestmark = pytest.mark.browser


@pytest.mark.parametrize("dark", [False, True], ids=["light", "dark"])
@pytest.mark.parametrize(("width", "height"), [(1366, 768), (390, 844)], ids=["laptop", "phone"])
def test_the_verdict_stands_out_above_its_chart(visit, width, height, dark):
    for sample, badge in (("penguins", "Reverses"), ("titanic", "Varies"), ("stars", "Rests on few rows")):
        visitor = visit("check", width=width, height=height, dark=dark).sample(sample)
        card, chart = visitor.page.locator(".st-key-card"), visitor.chart("verdict").bounding_box()
        words = card.inner_text().replace("help\n", "").split()
        assert " ".join(words).startswith(badge) and "95% interval" in " ".join(words) and len(words) <= 61
        assert 0 < card.bounding_box()["y"] < chart["y"]
        assert chart["y"] + chart["height"] * (1 if width > 640 else 0.6) <= height
        assert chart["x"] + chart["width"] <= width
        assert visitor.overlapping_labels() == []
        assert visitor.text.count(card.locator("p").last.inner_text()[:40]) == 1


@pytest.mark.parametrize("method", [method for method in METHODS if method.sample], ids=lambda one: one.key)
def test_a_method_is_shown_on_the_start_page_and_links_to_the_manual(visitor, method):
    shown = visitor.page.locator(f".st-key-method-{method.key}")
    assert method.title in shown.inner_text()
    assert shown.locator("img").evaluate("image => image.decode().then(() => image.naturalWidth)") > 0
    assert "pip" not in visitor.press_key(f"try-{method.key}").text
    assert method.title == visitor.page.locator("h1").inner_text()
    visitor.act(visitor.page.get_by_role("link", name="Help").click)
    assert visitor.page.url.endswith(f"manual?topic={method.charts}")
