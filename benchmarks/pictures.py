"""Draw the start page's small charts and the README's screenshot again: `python -m benchmarks.pictures`."""

import base64

from playwright.sync_api import sync_playwright

from latentcore.locations import APP_ROOT
from latentcore.methods import METHODS
from tests.browser.driver import QUIET_FLAGS, Visitor, dashboard, find_chromium

# Too small for words, and with no background, so that it suits both themes.
_BARE = """async chart => {
    const axis = name => ({...chart.layout[name], visible: false, automargin: false});
    const frame = {width: 420, height: 260};
    const layout = {...frame, xaxis: axis("xaxis"), yaxis: axis("yaxis"), margin: {l: 6, r: 6, t: 6, b: 6},
        showlegend: false, paper_bgcolor: "rgba(0,0,0,0)", plot_bgcolor: "rgba(0,0,0,0)"};
    const data = chart.data.filter(trace => trace.mode !== "text");
    return Plotly.toImage({data, layout}, {format: "png", ...frame});
}"""


def main() -> None:
    with sync_playwright() as driver, dashboard() as url:
        browser = driver.chromium.launch(executable_path=find_chromium(), args=QUIET_FLAGS)
        visitor = Visitor(browser, url).open()
        visitor.go("Check a trend").sample("penguins").chart("verdict")
        visitor.page.mouse.move(0, 0)
        visitor.page.screenshot(path=APP_ROOT / "docs" / "screenshot.png")
        for method in (method for method in METHODS if method.sample):
            visitor.go("Start").press_key(f"try-{method.key}")
            picture = visitor.page.locator(".js-plotly-plot").first.evaluate(_BARE)
            path = APP_ROOT / "pages" / "widgets" / "pictures" / f"{method.key}.png"
            path.write_bytes(base64.b64decode(picture.partition(",")[2]))


if __name__ == "__main__":
    main()
