"""Start an installed dashboard as its user would, and open a sample in Chromium.

Usage: check_install.py wheel|checkout BIN_FOLDER
"""

import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.browser.driver import QUIET_FLAGS, ROOT, Visitor, find_chromium, free_port, serving


def main(kind: str, scripts: Path) -> None:
    port = free_port()
    if kind == "wheel":
        command = ["env", "-u", "PYTHONPATH", scripts / "latentcore", "--port", str(port), "--no-browser"]
    else:
        flags = ["--server.address", "127.0.0.1", "--server.port", str(port), "--server.headless", "true"]
        command = ["env", "-u", "PYTHONPATH", scripts / "streamlit", "run", "app.py", *flags]
    with (
        tempfile.TemporaryDirectory() as elsewhere,
        serving(command, port, elsewhere if kind == "wheel" else ROOT) as url,
        sync_playwright() as driver,
    ):
        browser = driver.chromium.launch(executable_path=find_chromium(), args=QUIET_FLAGS)
        visitor = Visitor(browser, url).open("hidden_groups").sample("penguins")
        assert "Simpson's paradox" in visitor.text, visitor.text
        visitor.chart("overlay")
        assert b"@media print" in visitor.go("Report").download("Download the report (HTML)")
        assert visitor.go("Start").page.locator(".st-key-method-dogr img").count() == 1
        assert "Alipourfard" in visitor.open("manual?topic=dogr").text
    print(f"The {kind} install shows the penguins.")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
