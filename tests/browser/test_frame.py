import sys

import pytest

from latentcore import simulate
from tests.browser.driver import free_port, serving

pytestmark = pytest.mark.browser


def test_the_command_opens_its_file_at_a_deep_link_from_any_folder_and_calls_nobody(visit, tmp_path):
    simulate.pasta_bmi().to_csv(tmp_path / "study.csv", index=False)
    port = free_port()
    command = [sys.executable, "-m", "latentcore.launch", "study.csv", "--port", str(port), "--no-browser"]
    with serving(command, port, tmp_path) as url:
        visitor = visit("hidden_groups", url).press("Find groups")
        assert "study.csv" in visitor.text
        assert visitor.page.get_by_test_id("stSidebarNav").count() == 0
        assert visitor.page.get_by_test_id("stTopNavLink").filter(has_text="Report").count()
        assert "Simpson's paradox" in visitor.text
        assert all(request.startswith((url, "data:", "blob:")) for request in visitor.requests)


def test_stop_ends_a_fit_and_leaves_no_old_result(visitor):
    table = simulate.regression_mixture(8_000, 12, 6).drop(columns="group").round(3)
    visitor.go("Data").upload(table.to_csv(index=False).encode()).go("Hidden groups")
    assert "Tables and code" in visitor.choose("Number of groups", "2").press("Find groups").text
    visitor.expand("Advanced").fill("Formula", "y ~ .").fill("Starts", 200).choose("Number of groups", "12")
    visitor.button("Find groups").click()
    visitor.page.get_by_text("Trying 12 groups").wait_for()
    assert "Tables and code" not in visitor.text
    visitor.page.get_by_test_id("stMain").get_by_role("button", name="Stop").click()
    visitor.page.get_by_text("Stopped.").wait_for()


def test_a_chart_is_saved_as_svg_or_as_a_png_for_print(visit):
    visitor = visit("outliers").sample("stars")

    def saved():
        visitor.chart("round").hover()
        with visitor.page.expect_download() as waiting:
            visitor.chart("round").locator("[data-title^=Download]").click()
        return waiting.value.path().read_bytes()

    assert int.from_bytes(saved()[16:20]) > 2_400  # a PNG's width
    visitor.click_text("SVG")
    assert b"log_temperature" in saved()


def test_on_a_phone_the_result_comes_before_the_form(visit):
    visitor = visit("outliers", width=390, height=800).sample("stars")
    assert visitor.chart("round").bounding_box()["y"] < visitor.button("Find outliers").bounding_box()["y"]
