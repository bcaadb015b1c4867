"""Ten visitors at once, and the server's memory once their work expires: `python -m benchmarks.hosting`."""

import os
import time

import numpy as np
import pandas as pd
import psutil
from playwright.sync_api import sync_playwright

from latentcore import launch
from tests.browser import driver
from tests.browser.driver import Visitor

N_VISITORS, N_ROWS, _SECONDS_KEPT = 10, 50_000, 150


def table_of(visitor: int) -> bytes:
    """Each has a slope of its own."""
    rng = np.random.default_rng(visitor)
    table = pd.DataFrame(rng.normal(size=(N_ROWS, 10)).round(3)).add_prefix("z")
    table.insert(0, "x", rng.normal(size=N_ROWS).round(3))
    table.insert(0, "y", ((visitor + 1.5) * table["x"] + table["z0"] + rng.normal(size=N_ROWS) / 10).round(3))
    return table.to_csv(index=False).encode()


def main() -> None:
    os.environ[launch.KEEP_HOURS_VARIABLE], driver.TIMEOUT_MS = str(_SECONDS_KEPT / 3_600), 180_000
    with driver.dashboard() as url, sync_playwright() as playwright:
        server = next(child for child in psutil.Process().children() if "streamlit" in child.cmdline())
        browser = playwright.chromium.launch(executable_path=driver.find_chromium(), args=driver.QUIET_FLAGS)

        def tell(when: str) -> None:
            print(f"| {when} | {server.memory_info().rss / 1e6:,.0f} MB |", flush=True)

        Visitor(browser, url).open("check").sample("penguins").context.close()
        tell("At the start, after one sample")
        visitors = [Visitor(browser, url).open("check").upload(table_of(k)) for k in range(N_VISITORS)]
        for visitor in visitors:
            visitor.choose("Does", "y").choose("change with", "x")
        start = time.perf_counter()
        for visitor in visitors:
            visitor.button("Check this trend").click()
        for k, visitor in enumerate(visitors):
            size = visitor.page.locator(".st-key-size").inner_text().split()[-1]
            assert abs(float(size) - (k + 1.5)) < 0.06, size
        tell(f"All have their own verdicts, after {time.perf_counter() - start:.0f} s")
        for visitor in visitors[::2]:
            visitor.context.close()
        visitors[-1].page.wait_for_timeout(1_000 * (_SECONDS_KEPT + 140))
        tell("Their work has expired, with half of the tabs closed and half left open")


if __name__ == "__main__":
    main()
