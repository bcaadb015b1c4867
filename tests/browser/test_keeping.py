"""Work survives reloads, lost connections and restarts, and reaches nobody else."""

import urllib.request

import pytest

import latentcore as lc
from latentcore import simulate
from tests.browser.driver import Visitor, dashboard

pytestmark = pytest.mark.browser
PENGUINS = lc.load_sample("penguins").to_csv(index=False).encode()


def reload(visitor):
    return visitor.act(visitor.page.reload)


def with_a_verdict(visitor):
    visitor.go("Data").upload(PENGUINS, "birds.csv").go("Data").expand("Add a column or filter the rows")
    visitor.fill("Keep rows where", "year > 2007").press("Filter rows").go("Check a trend")
    return (
        visitor.choose("Does", "bill_depth_mm")
        .choose("change with", "bill_length_mm")
        .press("Check this trend")
    )


def test_a_reload_keeps_everything_for_this_tab_alone(visit, chromium):
    visitor = with_a_verdict(visit())
    before = visitor.text
    assert "reverses" in before and reload(visitor).text == before
    assert visitor.page.get_by_test_id("stSelectbox").locator("input").first.input_value() == "bill_depth_mm"
    stranger = visit(visitor.page.url.removeprefix(f"{visitor.url}/"))
    assert "birds.csv" not in stranger.text and "Try a sample" in stranger.text
    with visitor.context.expect_page() as opened:  # as with Duplicate Tab, it gets a copy of sessionStorage
        visitor.page.evaluate("window.open('about:blank')")
    twin = Visitor(chromium, visitor.url, page=opened.value).open("data")
    assert "birds.csv" in twin.text
    assert "other.csv" in reload(twin.upload(PENGUINS, "other.csv")).text
    assert reload(visitor).text == before
    visitor.go("Data").expand("Forget my work").page.get_by_text("1 table and 1 answer").wait_for()
    assert "birds.csv" in reload(visitor).text
    assert "birds.csv" not in reload(visitor.expand("Forget my work").press("Yes, forget it all")).text


def test_a_reload_during_a_fit_ends_in_its_result(visit):
    table = simulate.regression_mixture(8_000, 12, 6).drop(columns="group").round(3)
    visitor = visit("data").upload(table.to_csv(index=False).encode()).go("Hidden groups")
    visitor.expand("Advanced").fill("Formula", "y ~ .").fill("Starts", 30).choose("Number of groups", "8")
    visitor.button("Find groups").click()
    visitor.page.get_by_text("Trying 8 groups").wait_for()
    reload(visitor).tab("Tables and code")
    assert "n_components=8" in visitor.text and "n_starts=30" in visitor.text


def test_a_project_opens_on_another_server_with_the_same_findings(visit):
    visitor = with_a_verdict(visit()).go("Outliers").press("Find outliers")
    texts = {page: visitor.go(page).text for page in ("Check a trend", "Outliers", "Report")}
    project = visitor.download("Save the project")
    with dashboard() as url:
        other = visit(url=url).upload(project, "birds.latentcore")
        assert {page: other.go(page).text for page in texts} == texts
        assert "cut short" in other.go("Data").upload(project[:-40], "cut.latentcore").text
        assert other.go("Report").text == texts["Report"]


def test_an_upload_does_not_stay_in_streamlit_s_store(visit, server):
    visit("data").upload(PENGUINS).go("Data").upload(PENGUINS)
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    assert b"UploadedFileManager" not in direct.open(f"{server}/_stcore/metrics").read()
