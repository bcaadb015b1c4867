"""Show a table, and offer it as a download."""

import re
from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st

from latentcore import export, prose
from latentcore.columns import flat_table
from latentcore.glossary import COLUMNS
from pages.widgets.visitor import state

_MOST_STYLED_CELLS = 4_000
_MOST_SHOWN_CELLS = 200_000
_LONG_TEXT, _PIXELS_A_LETTER, _TEXT_PIXELS = 24, 6.3, 450


def _cell(value: float) -> str:
    return "" if pd.isna(value) else prose.number(value, 4)


def _p_cell(value: float) -> str:
    return "" if pd.isna(value) else "< 0.0001" if value < 1e-4 else prose.number(value, 3)


def _headings(shown: pd.DataFrame) -> dict[str, Any]:
    """Words and help for a result's columns. One that is named like a column of the user's may be theirs."""
    workspace = state.workspace()
    theirs = set(workspace.dataset.frame.columns) if workspace else set()
    texts = [name for name, dtype in shown.dtypes.items() if dtype == "str" and name not in theirs]
    lengths = {name: shown[name].head(50).str.len().max() for name in texts}
    long = {name: length for name, length in lengths.items() if length > _LONG_TEXT}
    # Long texts would push the numbers out of view.
    is_crowded = sum(long.values()) * _PIXELS_A_LETTER > _TEXT_PIXELS
    widths = dict.fromkeys(long, max(_TEXT_PIXELS // len(long), 150)) if is_crowded else {}
    config = {}
    for name in shown.columns:
        label, meaning = (None, None) if name in theirs else COLUMNS.get(name, (None, None))
        width = widths.get(name)
        if label or width:
            help = meaning and f"{meaning} In downloads and Python: `{name}`."
            config[name] = st.column_config.Column(label, help=help, width=width)
    return config


def show_table(table: pd.DataFrame, exact: bool = False, **more: Any) -> Any:
    """Show a table with four significant digits, or as it is if `exact`, which suits the user's own rows."""
    most_rows = max(20, _MOST_SHOWN_CELLS // max(table.shape[1], 1))
    shown = flat_table(table.head(most_rows))
    shown.columns = pd.Index(prose.distinct_names(shown.columns))
    for name, column in shown.items():
        if column.dtype.kind == "M" and column.equals(column.dt.normalize()):
            shown[name] = column.dt.date
    styled: Any = shown
    if not exact and shown.size <= _MOST_STYLED_CELLS:
        floats = [name for name, dtype in shown.dtypes.items() if dtype.kind == "f"]
        styled = shown.style.format(
            {name: _p_cell if re.match("[pq]_", name) else _cell for name in floats}, na_rep=""
        )
    config = _headings(shown) | more.pop("column_config", {})
    selection = st.dataframe(styled, hide_index=True, placeholder="", column_config=config, **more)
    if len(table) > most_rows:
        st.caption(f"The first {most_rows:,} of {len(table):,} rows.")
    return selection


def download(label: str, table: Callable[[], pd.DataFrame], file_stem: str) -> None:
    """A CSV that is only built when it is asked for."""
    stem = re.sub(r"\W+", "_", file_stem).strip("_")
    st.download_button(
        label,
        lambda: export.to_csv(table()),
        f"{stem}.csv",
        "text/csv",
        key=f"download-{stem}",
        on_click="ignore",
        icon=":material/download:",
    )
