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
