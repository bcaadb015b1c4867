"""Show any result: its findings, warnings, charts and tables, and the ways to take it away."""

import re
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from latentcore import Result, export, prose
from latentcore.charts.style import CONFIG, IMAGE_OPTIONS
from latentcore.columns import ORIGINAL_ROW, row_numbers
from latentcore.project.analyses import Changed
from latentcore.result import Housekeeping, RoleHint
from pages.widgets.common.images import image_format
from pages.widgets.common.text import md
from pages.widgets.data.tables import download, show_table
from pages.widgets.forms.method_page import MethodPage

_LONG_NAME = 30
# Turning off the tables' own export also takes a chart's camera, unless its buttons are listed.
_BUTTONS = [["toImage"], ["zoom2d", "pan2d"], ["zoomIn2d", "zoomOut2d", "autoScale2d", "resetScale2d"]]


def show_findings(result: Result) -> DeltaGenerator:
    return show_sentences(result.findings, result.function)


def show_sentences(sentences: Sequence[str], key: str) -> DeltaGenerator:
    """The answer in bold and one more sentence; then a place for the chart, which is returned; then the rest."""
    lead, *rest = sentences
    with st.container(key=f"findings-{key}", gap="xsmall"):
        st.markdown("  \n".join([f"**{md(lead)}**", *map(md, rest[:1])]))
        chart_place = st.container(gap="xsmall")
        if rest[1:]:
            st.markdown("\n".join(f"- {md(finding)}" for finding in rest[1:]))
    return chart_place


def show_warnings(*results: Result, shown: Sequence[str] = ()) -> None:
    """The results' warnings, less those `shown` nearer the top. Hints about roles are asked as questions."""
    warnings = [
        warning
        for warning in dict.fromkeys(warning for result in results for warning in result.warnings)
        if warning not in shown and not isinstance(warning, RoleHint | Changed)
    ]
    if serious := [warning for warning in warnings if not isinstance(warning, Housekeeping)]:
        st.warning("\n\n".join(map(md, serious)), icon=":material/warning:")
    if minor := [warning for warning in warnings if isinstance(warning, Housekeeping)]:
        st.caption(md(" ".join(minor)))


def show_chart(figure: Any, key: str) -> None:
    image = {**IMAGE_OPTIONS[image_format()], "filename": f"latentcore-{key}"}
    st.plotly_chart(
        figure,
        key=f"chart-{key}",
        config={**CONFIG, "toImageButtonOptions": image, "modeBarButtons": _BUTTONS},
    )


def show_kept_chart(page: MethodPage, key: str, draw: Callable[[], Any], *choices: Hashable) -> None:
    """A chart of the current result, drawn again only when one of the `choices` behind it changes."""
    show_chart(page.remember((key, *choices), draw), key)


def pick_term(page: MethodPage, terms: list[str], first: str | None = None) -> str | None:
    """Which term a chart is drawn against, asked only when there is a choice."""
    if len(terms) < 2:
        return None
    with st.container(horizontal=True, vertical_alignment="center", width="content"):
        st.caption("Draw against", width="content")
        start = terms.index(first) if first in terms else 0
        return st.selectbox(
            "Draw against",
            terms,
            start,
            page.dataset.brief,
            label_visibility="collapsed",
            width=260,
            **page.view_field(f"term-{first}"),
        )


def numbered(data: pd.DataFrame) -> pd.DataFrame:
    """The user's rows under the numbers that results call them by."""
    return data.set_axis(pd.Index(row_numbers(data.index), name=ORIGINAL_ROW))


def _with_brief_names(page: MethodPage, table: pd.DataFrame) -> pd.DataFrame:
    """Long column names inside the table's text, cut so that what follows them stays in view."""
    dataset = page.dataset
    long = sorted((name for name in dataset.profiles if len(name) > _LONG_NAME), key=len, reverse=True)
    if not long:
        return table
    short = dict(zip(long, prose.shorten_apart(map(dataset.brief, long), _LONG_NAME), strict=True))
    pattern = re.compile("|".join(map(re.escape, long)))
    texts = table.select_dtypes("str")
    return table.assign(**texts.map(lambda cell: pattern.sub(lambda name: short[name[0]], cell)))


def pick_row(page: MethodPage, table: pd.DataFrame, name: str, first: int = 0, **more: Any) -> int:
    """Show a ranked table, and return the position of the row chosen in it."""
    event = show_table(
        _with_brief_names(page, table),
        key=page.view_field(name)["key"],
        on_select="rerun",
        selection_mode="single-row-required",
        selection_default={"selection": {"rows": [first]}},
        height=min(248, 38 + 35 * len(table)),
        **more,
    )
    return next(iter(event.selection.rows), first)


def show_tabs(page: MethodPage, views: dict[str, Callable[[], None]], result: Result | None = None) -> None:
    """Tabs of which only the open one is computed, ending with the result's tables and exports."""
    views = {**views, "Tables and code": lambda: take_away(page, result or page.state.result)}
    for tab, view in zip(
        st.tabs(list(views), key=page.key("tabs"), on_change="rerun"), views.values(), strict=True
    ):
        if tab.open:
            with tab:
                view()


def take_away(page: MethodPage, result: Result) -> None:
    """Each table as CSV, the data with the new columns, and the Python that reproduces the result."""
    filled = [name for name, table in result.tables.items() if len(table)]
    name = (
        st.selectbox("Table", filled, key=page.key(f"table-{result.function}"), width=320) if filled else None
    )
    if name:
        show_table(result.tables[name])
    with st.container(horizontal=True):
        if name:
            download("This table (CSV)", lambda: result.tables[name], f"{result.function}_{name}")
        if type(result).row_columns is not Result.row_columns:
            download(
                "Your data with the new columns (CSV)",
                lambda: export.with_row_columns(page.data, result),
                f"data_{result.function}",
            )
    st.markdown("**The same in Python**")
    setup = page.state.shown.setup_code if page.state.shown else ""
    st.code(export.python_snippet(result, page.dataset.code + setup), wrap_lines=True)
