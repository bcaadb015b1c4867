"""The dashboard under load, in Chromium: `python -m benchmarks.dashboard`. A wrong answer stops it."""

import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil
from playwright.sync_api import Browser, sync_playwright

from latentcore import simulate
from tests.browser import driver
from tests.browser.driver import Visitor

PAGES = {
    "Check a trend": "Check this trend",
    "Paradox scan": "Scan",
    "Hidden groups": "Find groups",
    "Levels": "Compare groupings",
    "Subgroups": "Search",
    "Flexible model": "Fit the model",
    "Regression": "Fit the regression",
    "Outliers": "Find outliers",
}


# Notes the last key or click, and the end of the frame after the last change to the page's elements.
_WATCH = """() => {
    if (window.watch) return;
    window.watch = {};
    for (const kind of ['pointerup', 'keydown']) addEventListener(kind, e => watch.input = e.timeStamp, true);
    new MutationObserver(() => requestAnimationFrame(() => setTimeout(() => watch.drawn = performance.now())))
        .observe(document.querySelector('[data-testid=stAppViewContainer]'), {subtree: true, childList: true});
}"""


def timed(step: str, action: Callable[..., object], *arguments: object) -> None:
    start = time.perf_counter()
    action(*arguments)
    print(f"| {step} | {time.perf_counter() - start:.2f} |", flush=True)


def redrawn(step: str, visitor: Visitor, action: Callable[[Any], object], *choices: object) -> None:
    """The median over some changes of view, on the page's own clock: the driver's waits would add a third."""
    seconds = []
    for choice in choices:
        visitor.page.evaluate(_WATCH)
        action(choice)
        time.sleep(0.3)
        seconds.append(visitor.page.evaluate("(watch.drawn - watch.input) / 1000"))
    print(f"| {step} | {statistics.median(seconds):.2f} |", flush=True)


def _reach_result(visitor: Visitor, action: str) -> None:
    visitor.press(action).page.locator(".js-plotly-plot .main-svg").first.wait_for()
    assert "Tables and code" in visitor.text


def _stop(visitor: Visitor) -> None:
    """Until the page says so and the server has gone quiet."""
    server = next(child for child in psutil.Process().children() if "streamlit" in child.cmdline())
    visitor.page.get_by_test_id("stMain").get_by_role("button", name="Stop").click()
    visitor.page.get_by_text("Stopped.").wait_for()
    while server.cpu_percent(0.1) > 20:
        pass


def a_million_rows(visitor: Visitor, folder: Path) -> None:
    path = folder / "large.csv"
    table = simulate.regression_mixture(1_000_000, 4, 3).round(3)
    table.assign(group=table["group"].map(dict(enumerate("abc")))).to_csv(path, index=False)
    timed(
        f"Upload 1,000,000 x 6 ({path.stat().st_size / 1e6:.0f} MB) and offer its columns",
        visitor.open("data").upload,
        path,
    )
    for label, action in PAGES.items():
        timed(f"{label}: first result", _reach_result, visitor.go(label), action)
    redrawn("Outliers: move the slider", visitor, visitor.slide, "Home", "End", "Home")
    redrawn("Outliers: open a tab", visitor, visitor.tab, "Rounds", "Before and after", "Flagged rows")
    redrawn("Outliers: open the residual charts", visitor, visitor.tab, "Residuals")
    tabs = "How many groups?", "Group profiles", "What are the groups?"
    redrawn("Hidden groups: open a tab", visitor, visitor.go("Hidden groups").tab, *tabs)
    redrawn("Levels: choose another row", visitor, visitor.go("Levels").tick_row, 1, 2, 3)
    redrawn("Subgroups: choose another row", visitor, visitor.go("Subgroups").tick_row, 1, 2, 3)
    for label in ("Check a trend", "Hidden groups", "Subgroups", "Flexible model"):
        visitor.go(label).button(PAGES[label]).click()
        visitor.page.get_by_test_id("stMain").get_by_role("button", name="Stop").wait_for()
        time.sleep(0.5)
        timed(f"{label}: Stop", _stop, visitor)
    visitor.button(PAGES["Flexible model"]).click()
    time.sleep(1)
    visitor.page.get_by_test_id("stTopNavLink").filter(has_text="Data").first.click()
    visitor.page.get_by_text("Or pick a sample", exact=True).wait_for()
    assert "x1" not in visitor.settle().choose("Or pick a sample", "Stars").go("Flexible model").text


def answering_questions(visitor: Visitor) -> None:
    table = simulate.subgroups(10_000, 28, effect=0.3)
    table = table.assign(x=table["x"] + table["d2"], y=table["y"] + table["d2"])
    visitor.go("Data").upload(table.round(3).to_csv(index=False).encode()).go("Check a trend")
    visitor.choose("Does", "y").choose("change with", "x").press("Check this trend")
    redrawn(
        "Answer the questions on 10,000 x 30, until the new verdict is drawn",
        visitor,
        visitor.press,
        "Use these answers",
    )


def views_of_samples(visitor: Visitor) -> None:
    visitor.go("Start").sample("penguins").chart("overlay")
    redrawn("Penguins: open a tab", visitor, visitor.tab, "Group profiles", "How many groups?", "Slopes")
    visitor.go("Start").sample("ames_housing").chart("overlay")
    redrawn("Ames subgroups: choose another row", visitor, visitor.tick_row, 1, 2, 3)
    visitor.go("Start").sample("cubic").chart("round")
    redrawn("Outlier sample: move the slider", visitor, visitor.slide, "Home", "ArrowRight", "ArrowRight")


def five_visitors(browser: Browser, url: str) -> None:
    visitors = [Visitor(browser, url).open("hidden_groups") for _ in range(5)]
    for k, visitor in enumerate(visitors):
        visitor.upload(simulate.thin_lines(5_000, k + 2).drop(columns="line").to_csv(index=False).encode())

    def all_at_once() -> None:
        for visitor in visitors:
            visitor.button("Find groups").click()
        for k, visitor in enumerate(visitors):
            visitor.page.get_by_text(f"fall into {k + 2} groups").wait_for()

    timed("Five visitors fit their own 5,000 rows at once, and each gets its own answer", all_at_once)


def main() -> None:
    driver.TIMEOUT_MS = 60_000
    print("| Step | Seconds |\n|---|---|")
    with tempfile.TemporaryDirectory() as folder, driver.dashboard() as url, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=driver.find_chromium(), args=driver.QUIET_FLAGS)
        visitor = Visitor(browser, url)
        a_million_rows(visitor, Path(folder))
        answering_questions(visitor)
        views_of_samples(visitor)
        visitor.context.close()
        five_visitors(browser, url)


if __name__ == "__main__":
    main()
