import re

import pytest

import latentcore as lc

pytestmark = pytest.mark.browser


def slopes(visitor, chart):
    return [
        float(slope) for slope in re.findall(r"slope ([+-]\d+\.\d+)", visitor.chart(chart).text_content())
    ]


def test_the_switch_and_the_slider(visitor):
    assert [slope > 0 for slope in slopes(visitor, "start")] == [True, True, True, False]
    visitor.click_text("All penguins together").chart("start").get_by_text("Gentoo").wait_for(
        state="detached"
    )
    assert slopes(visitor, "start") == [-0.085]
    before = slopes(visitor, "oversampling")
    visitor.slide("End").chart("oversampling").get_by_text("All rows, slope +").wait_for()
    after = slopes(visitor, "oversampling")
    assert after[:3] == pytest.approx(before[:3], abs=2e-4)
    assert before[3] < 0 < after[3]


def test_from_an_upload_to_a_finding_to_other_methods_to_a_report(visitor, penguins, tmp_path):
    visitor.upload(penguins.to_csv(index=False).encode(), "birds.csv")
    visitor.choose("Does", "bill_depth_mm").choose("change with", "bill_length_mm").press("Check this trend")
    assert "but at the same species it rises by 0.200" in visitor.text
    assert "Gentoo" in visitor.chart("verdict").text_content()
    assert "Biscoe" in visitor.tab("Every group").chart("forest").text_content()
    assert "credible reversals" in visitor.go("Paradox scan").text
    visitor.choose("Outcome", "bill_depth_mm").press("Scan").tick_row(2)
    assert "bill_depth_mm falls by 0.0850 for each unit of bill_length_mm" in visitor.text
    assert "within each of the 3 hidden groups it rises" in visitor.press_key("open-dogr").text
    assert "Showing bill_depth_mm ~ bill_length_mm" in visitor.go("Outliers").press("Find outliers").text

    (tmp_path / "report.html").write_bytes(visitor.go("Report").download("Download the report (HTML)"))
    with visitor.context.browser.new_context(offline=True) as offline:
        report, requests = offline.new_page(), []
        report.on("request", lambda request: requests.append(request.url))
        report.goto((tmp_path / "report.html").as_uri())
        assert report.locator("section").count() == 4
        assert "The trend reverses" in report.locator("article").inner_text()
        assert report.locator("figure:has(.main-svg)").count() == report.locator("figure").count() > 9
    assert all(request.startswith(("file:", "data:", "blob:")) for request in requests)


def test_the_first_guess_is_ranked_and_a_click_opens_another_columns_verdict(visitor):
    visitor.upload(lc.load_sample("titanic").to_csv(index=False).encode()).press("Check this trend")
    assert "where sex is male" in visitor.text
    visitor.act(lambda: visitor.expand("What else goes with survived?"))
    assert "where class is" in visitor.press_key("rank-1").text
