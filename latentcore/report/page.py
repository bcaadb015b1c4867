"""The report's page: each verdict first, and then an appendix."""

import datetime
import os
import platform
from collections.abc import Iterable, Sequence
from html import escape
from importlib import metadata
from itertools import zip_longest
from pathlib import Path

from latentcore import prose
from latentcore.errors import InputError
from latentcore.report.details import section
from latentcore.report.front import front_page
from latentcore.result import Result
from latentcore.trend import TrendResult

_PACKAGES = ("latentcore", "numpy", "scipy", "pandas", "scikit-learn", "plotly")
_NO_NETWORK = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src "
    "data: blob:"
)
# A chart that was drawn while it was folded away has no width yet.
_UNFOLDING = """
const parts = document.querySelectorAll('details');
const fit = part => part.querySelectorAll('.js-plotly-plot').forEach(chart => Plotly.Plots.resize(chart));
parts.forEach(part => part.addEventListener('toggle', () => part.open && fit(part)));
addEventListener('beforeprint', () => parts.forEach(part => part.open = true));
"""


def _versions() -> str:
    installed = {
        package.name.lower(): package.version
        for name in _PACKAGES
        for package in metadata.distributions(name=name)
    }
    return ", ".join(
        [f"Python {platform.python_version()}", *(f"{name} {version}" for name, version in installed.items())]
    )


def html_report(
    results: Result | Iterable[Result],
    *,
    path: str | os.PathLike[str] | None = None,
    title: str = "latentcore report",
    data_code: str = "data = ...  # the table that was analysed",
    notes: Iterable[str] = (),
    names: Sequence[str] = (),
) -> str:
    """Write results as one HTML page that opens offline, with their findings, charts, tables and code.

    Parameters
    ----------
    results : Result or list of Result
        Each checked trend gets a page that stands alone. Its details, and all other results, follow in an appendix.
    path : path, optional
        A file to write the page to as well.
    title : str, default "latentcore report"
        What the report is of, such as the table's name.
    data_code : str, optional
        Python that defines `data`, with which each result's snippet starts.
    notes : list of str
        Sentences about the data, for the end of the appendix.
    names : list of str
        Headings for the results, in their order. One that is empty or missing gets the usual heading.

    Returns
    -------
    str
        The page. Its charts hold rows of the data.

    Examples
    --------
    >>> import latentcore as lc
    >>> fit = lc.fit_ols("price ~ lotsize", lc.load_sample("windsor_housing"))
    >>> lc.html_report(fit, title="Houses").startswith("<!doctype html>")
    True
    """
    from latentcore.charts import gallery  # so that the statistics never load Plotly

    results = list(results) if isinstance(results, Iterable) else [results]
    if not results or not all(isinstance(result, Result) for result in results):
        raise InputError("A report needs one or more results, such as fit_dogr returns.")
    headings = [str(name) for name in names][: len(results)]
    named = sorted(
        zip_longest(results, headings, fillvalue=""), key=lambda pair: not isinstance(pair[0], TrendResult)
    )
    fronts, sections, today = [], [], datetime.date.today()
    for number, (result, name) in enumerate(named, start=1):
        assert isinstance(result, Result)
        charts = [(caption, gallery.chart_html(chart)) for caption, chart in gallery.main_charts(result)]
        if isinstance(result, TrendResult):
            fronts.append(front_page(result, str(name), f"{title} · {today}", charts[0][1]))
            name = name or result.card.question
        sections.append(
            section(number, result, str(name), charts, data_code, isinstance(result, TrendResult))
        )
    style = Path(__file__).with_name("style.css").read_text(encoding="utf-8")
    page = "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_NO_NETWORK}">',
            f"<title>{escape(title)}</title><style>{style}</style>{gallery.library_html()}</head><body>",
            *fronts,
            '<h1 class="appendix">Appendix</h1>' if fronts else f"<h1>{escape(title)}</h1>",
            *sections,
            "<h2>The data and the software</h2>",
            *(f'<p class="small">{escape(note)}</p>' for note in notes),
            f'<p class="small">Made on {today} with {escape(_versions())}.</p>',
            f"<script>{_UNFOLDING}</script></body></html>",
        ]
    )
    if path is not None:
        try:
            Path(path).write_text(page, encoding="utf-8")
        except OSError as error:
            raise InputError(
                f"Cannot write {prose.quoted(path)}: {error.strerror}. Check the folder."
            ) from None
    return page
