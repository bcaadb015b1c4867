"""Start the dashboard on loopback, and drive it in the system's Chromium."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

ROOT = Path(__file__).resolve().parents[2]
STREAMLIT_RUN = [sys.executable, "-m", "streamlit", "run", "app.py"]
QUIET_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
TIMEOUT_MS = 90_000
WAIT_FOR_IDLE = """async () => {
    for (const _ of [1, 2]) await new Promise(done => requestIdleCallback(done, {timeout: 3000}))
}"""
IS_DRAWN = """() => !!document.querySelector('[data-test-script-state=notRunning] h1')
    && !document.querySelector('[data-testid=stSkeleton], [data-stale=true]')
    && !document.querySelector('[class*=st-key-upload-] [data-testid=stFileChip]')
"""
IS_STILL = """() => !document.getAnimations().some(
    one => one.playState == 'running' && one.effect.getTiming().iterations != Infinity
)"""
# Pairs of upright labels in one chart that run into each other, and labels that its top or sides cut off.
OVERLAPS = """() => [...document.querySelectorAll('.js-plotly-plot')].flatMap(chart => {
    const frame = chart.getBoundingClientRect();
    const labels = [...chart.querySelectorAll('.main-svg text')]
        .filter(label => label.textContent.trim() && !/rotate\\((?!-?90|0[,)])/.test(label.getAttribute('transform')))
        .map(label => [label.textContent, label.getBoundingClientRect()]).filter(([, box]) => box.width);
    const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
        && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 4;
    const isCut = box => box.top < frame.top - 2 || box.left < frame.left - 2 || box.right > frame.right + 2;
    return labels.flatMap(([text, box], k) => [
        ...(isCut(box) ? [[text, 'the edge']] : []),
        ...labels.slice(0, k).filter(([, other]) => meet(box, other)).map(([other]) => [text, other]),
    ]);
})"""


def find_chromium():
    names = [os.environ.get("CHROMIUM"), "chromium", "chromium-browser", "google-chrome"]
    return next((path for name in names if name and (path := shutil.which(name))), None)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def serving(command, port, cwd=ROOT):
    """Run `command` until the block ends. Yields the address once it answers."""
    url = f"http://127.0.0.1:{port}"
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with (
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(command, cwd=cwd, stdout=log, stderr=log) as server,
    ):
        try:
            deadline = time.monotonic() + 90
            while True:
                with contextlib.suppress(OSError), direct.open(f"{url}/_stcore/health", timeout=2):
                    break
                if server.poll() is not None or time.monotonic() > deadline:
                    log.seek(0)
                    raise RuntimeError(f"The server did not start:\n{log.read()}")
                time.sleep(0.2)
            yield url
        finally:
            server.kill()


def dashboard():
    port = free_port()
    flags = ["--server.address", "127.0.0.1", "--server.port", str(port), "--server.headless", "true"]
    return serving([*STREAMLIT_RUN, *flags], port)


class Visitor:
    """One browser tab, with the steps that a user takes."""

    def __init__(self, browser, url, width=1366, height=768, dark=False, page=None):
        scheme = "dark" if dark else "light"
        self.context = (
            page.context
            if page
            else browser.new_context(
                viewport={"width": width, "height": height}, color_scheme=scheme, reduced_motion="reduce"
            )
        )
        self.page = page or self.context.new_page()
        self.page.set_default_timeout(TIMEOUT_MS)
        self.n_finished, self.is_running = 0, False
        self.page.on("websocket", lambda link: link.on("framereceived", self._follow_runs))
        self.url = url
        self.requests = []
        self.page.on("request", lambda request: self.requests.append(request.url))

    def _follow_runs(self, frame):
        """The page looks idle between a run and the rerun that it asks for. Only the server's messages tell."""
        message = ForwardMsg.FromString(frame)
        if message.HasField("new_session"):
            self.is_running = True
        elif (
            message.HasField("script_finished")
            and message.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN
        ):
            self.n_finished, self.is_running = self.n_finished + 1, False

    def settle(self, after=-1):
        """Wait until more than `after` runs of the script have ended and been drawn. Then check for a crash."""
        deadline, seen = time.monotonic() + TIMEOUT_MS / 1000, None
        while self.is_running or self.n_finished <= after or self.n_finished != seen:
            assert time.monotonic() < deadline, "The script did not finish."
            seen = self.n_finished
            self.page.evaluate(WAIT_FOR_IDLE)
            if seen > after and not self.is_running:
                self.page.wait_for_function(IS_DRAWN, polling=20)
                self.page.evaluate(WAIT_FOR_IDLE)
        crashes = self.page.get_by_test_id("stException")
        assert crashes.count() == 0, crashes.first.inner_text()
        return self

    def act(self, action):
        """Do something that reruns the script, and wait for the end of that."""
        before = self.n_finished
        action()
        return self.settle(before)

    def _change(self, widget, action):
        """In a form, a change waits for the form's button."""
        if widget.evaluate("element => !!element.closest('[data-testid=stForm]')"):
            action()
            return self
        return self.act(action)

    def open(self, path=""):
        return self.act(lambda: self.page.goto(f"{self.url}/{path}"))

    def go(self, label):
        link = (
            self.page.locator("[data-testid=stTopNavLink], [data-testid=stTopNavDropdownLink]")
            .filter(has_text=label)
            .locator("visible=true")
        )
        if not link.count():
            self.page.get_by_test_id("stTopNavSection").locator("visible=true").first.click()
        return self.act(link.first.click)

    def button(self, name):
        pattern = re.compile(rf"(^|\s){re.escape(name)}$")
        return self.page.get_by_role("button", name=pattern).locator("visible=true").first

    def press(self, name):
        return self.act(self.button(name).click)

    def press_key(self, key):
        return self.act(self.page.locator(f".st-key-{key} button:visible").click)

    def sample(self, name):
        return self.press_key(f"sample-{name}")

    def tab(self, name):
        return self.act(self.page.get_by_role("tab", name=name, exact=True).click)

    def click_text(self, text):
        return self.act(self.page.get_by_text(text).first.click)

    def slide(self, key):
        return self.act(lambda: self.page.get_by_role("slider").press(key))

    def expand(self, name):
        self.page.locator("summary, [data-testid=stPopoverButton]").filter(has_text=name).locator(
            "visible=true"
        ).first.click()
        # A click inside a box that is still opening scrolls it, and scrolling closes a list of options.
        self.page.evaluate(WAIT_FOR_IDLE)
        self.page.wait_for_function(IS_STILL)
        return self

    def _widget(self, kind, label):
        named = self.page.get_by_test_id("stWidgetLabel").get_by_text(label, exact=True)
        return self.page.get_by_test_id(kind).filter(has=named).first

    def _pick(self, box, option):
        box.click()
        box.fill(option)
        self.page.get_by_role("option", name=option, exact=True).click()

    def choose(self, label, option):
        box = self._widget("stSelectbox", label).locator("input")
        return self._change(box, lambda: self._pick(box, option))

    def add_choice(self, label, option):
        """For a multiple choice in a form."""
        self._pick(self._widget("stMultiSelect", label).locator("input"), option)
        self.page.locator("h1").click()
        return self

    def fill(self, label, value):
        box = (
            self.page.get_by_label(label, exact=True)
            .and_(self.page.locator("input:visible, textarea:visible"))
            .first
        )
        return self._change(box, lambda: (box.fill(str(value)), box.blur()))

    def upload(self, content, name="table.csv"):
        box = self.page.locator("input[type=file]").first
        file = (
            content
            if isinstance(content, Path)
            else {"name": name, "mimeType": "text/csv", "buffer": content}
        )
        return self.act(lambda: box.set_input_files(file))

    def download(self, name):
        with self.page.expect_download() as waiting:
            self.button(name).click()
        return Path(waiting.value.path()).read_bytes()

    def tick_row(self, row):
        """Choose a row of the first table, which is drawn on a canvas."""
        table = self.page.get_by_test_id("stDataFrame").first
        table.scroll_into_view_if_needed()
        box = table.bounding_box()
        self.page.mouse.move(box["x"] + 15, box["y"] + 33 * (row + 1.5))
        return self.act(lambda: self.page.mouse.click(box["x"] + 16, box["y"] + 33 * (row + 1.5), delay=80))

    def chart(self, key):
        chart = self.page.locator(f".st-key-chart-{key} .js-plotly-plot")
        try:
            chart.locator(".main-svg").first.wait_for()
        except Exception as error:
            raise AssertionError(f"No chart {key!r}. The page says:\n{self.text}") from error
        return chart

    def overlapping_labels(self):
        return self.page.evaluate(OVERLAPS)

    @property
    def text(self):
        return self.page.get_by_test_id("stMain").inner_text()
