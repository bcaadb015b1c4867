"""Results as one HTML file that opens offline."""

import datetime
import os
import platform
from collections.abc import Iterable
from html import escape
from importlib import metadata
from pathlib import Path

import pandas as pd

from latentcore import export, prose
from latentcore.columns import flat_table
from latentcore.design import Roles
from latentcore.errors import InputError
from latentcore.result import Housekeeping, Result
from latentcore.trend import TrendResult

_MOST_ROWS, _MOST_COLUMNS = 40, 24
_PACKAGES = ("latentcore", "numpy", "scipy", "pandas", "scikit-learn", "plotly")
_NO_NETWORK = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src "
    "data: blob:"
)
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2329; background: #fff; }
body { max-width: 720px; margin: 2rem auto; padding: 0 1rem; }
h2 { border-top: 2px solid #1B7FBD; padding-top: 1rem; margin-top: 2.5rem; }
h3, summary { font-size: 1rem; font-weight: 600; margin: 1rem 0 .3rem; break-after: avoid; }
p, li, figcaption { overflow-wrap: anywhere; }
.findings li:first-child { font-weight: 600; }
.warning { background: #fff6dd; border-left: 4px solid #E69F00; padding: .4rem .8rem; }
.verdict { background: #e8f1f8; border-left: 4px solid #1B7FBD; padding: .6rem .9rem; font-size: 1.1rem; }
figure { margin: 1.2rem 0; break-inside: avoid; }
figcaption, .small { color: #59636e; font-size: .87rem; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-size: .8rem; font-variant-numeric: tabular-nums; }
th, td { border-bottom: 1px solid #d8dee4; padding: .2rem .5rem; text-align: left; min-width: 3.2em; }
td.number { text-align: right; white-space: nowrap; }
tr, pre { break-inside: avoid; }
pre { background: #f4f6f8; padding: .8rem; white-space: pre-wrap; overflow-wrap: anywhere; font-size: .85rem; }
@page { margin: 12mm 9mm; }
@media print {
  body { margin: 0 auto; padding: 0; } nav, .modebar { display: none !important; }
  section + section { break-before: page; } .scroll { overflow: visible; }
  table { font-size: 6.5pt; } th, td { padding: 1pt 3pt; min-width: 0; }
}
"""
_OPEN_FOR_PRINT = (
    "addEventListener('beforeprint', () => document.querySelectorAll('details').forEach(d => d.open = true))"
)


def _breakable(text: object) -> str:
    return escape(prose.shorten(str(text), 400)).replace("_", "_<wbr>")


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f'<td class="number">{"" if pd.isna(value) else prose.number(value, 4)}</td>'
    return f"<td{' class=number' if isinstance(value, int) else ''}>{'' if value is pd.NA else _breakable(value)}</td>"


def _table(name: str, table: pd.DataFrame, is_open: bool) -> str:
    shown = flat_table(table.head(_MOST_ROWS)).iloc[:, :_MOST_COLUMNS]
    head = "".join(f"<th>{_breakable(column)}</th>" for column in shown.columns)
    body = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in shown.itertuples(index=False))
    is_cut = len(table) > _MOST_ROWS or table.shape[1] > _MOST_COLUMNS
    size = f"{len(table):,} rows and {table.shape[1]:,} columns"
    cut = f'<p class="small">The start of {size}. The Python below gives all.</p>' if is_cut else ""
    grid = f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
    return (
        f"<details{' open' if is_open else ''}><summary>Table: {escape(name)}</summary>{grid}{cut}</details>"
    )


def _heading(result: Result) -> str:
    return escape(f"{result.title}: {result.label}" if hasattr(result, "label") else result.title)


def _section(number: int, result: Result, figures: list[tuple[str, str]], data_code: str) -> str:
    settings = ", ".join(f"{name} = {value!r}" for name, value in result.settings.items())
    parts = [
        f'<section id="result-{number}"><h2>{number}. {_heading(result)}</h2><ul class="findings">',
        *(f"<li>{escape(finding)}</li>" for finding in result.findings),
        "</ul>",
        *(
            f'<p class="small">{escape(sentence)}</p>'
            for sentence in Roles.among((result.parent or result).settings).sentences()
        ),
        *(
            f'<p class="{"small" if isinstance(warning, Housekeeping) else "warning"}">{escape(warning)}</p>'
            for warning in result.warnings
        ),
        *(
            f"<figure><figcaption>{escape(caption)}</figcaption>{chart}</figure>"
            for caption, chart in figures
        ),
        *(_table(name, table, k == 0) for k, (name, table) in enumerate(result.tables.items()) if len(table)),
        f'<h3>Settings</h3><p class="small">{escape(settings or "None")}</p>',
        f"<h3>The same in Python</h3><pre>{escape(export.python_snippet(result, data_code))}</pre></section>",
    ]
    return "\n".join(parts)


def _verdict(result: TrendResult) -> str:
    return f'<p class="verdict"><strong>Verdict: {escape(result.verdict)}.</strong> {escape(result.headline)}</p>'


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
) -> str:
    """Write results as one HTML page that opens offline, with their findings, charts, tables and code.

    Parameters
    ----------
    results : Result or list of Result
        A checked trend is put first, and its verdict opens the page.
    path : path, optional
        A file to write the page to as well.
    title : str, default "latentcore report"
        The page's heading.
    data_code : str, optional
        Python that defines `data`, with which each result's snippet starts.
    notes : list of str
        Sentences about the data, for the top of the page.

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
    results.sort(key=lambda result: not isinstance(result, TrendResult))
    sections = [
        _section(
            number,
            result,
            [(caption, gallery.chart_html(chart)) for caption, chart in gallery.main_charts(result)],
            data_code,
        )
        for number, result in enumerate(results, start=1)
    ]
    contents = "".join(
        f'<li><a href="#result-{k + 1}">{_heading(result)}</a></li>' for k, result in enumerate(results)
    )
    page = "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_NO_NETWORK}">',
            f"<title>{escape(title)}</title><style>{_STYLE}</style>{gallery.library_html()}</head><body>",
            f'<h1>{escape(title)}</h1><p class="small">Made on {datetime.date.today()} with {escape(_versions())}.</p>',
            *(_verdict(result) for result in results if isinstance(result, TrendResult)),
            *(f'<p class="small">{escape(note)}</p>' for note in notes),
            f"<nav><ol>{contents}</ol></nav>",
            *sections,
            f"<script>{_OPEN_FOR_PRINT}</script></body></html>",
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
