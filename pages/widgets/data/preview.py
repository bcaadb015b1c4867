"""A first look at a table: its rows, and what its columns mean."""

import pandas as pd
import streamlit as st

from latentcore import prose
from latentcore.columns import row_numbers
from pages.widgets.common.text import md
from pages.widgets.data.reading import how_read
from pages.widgets.data.tables import show_table
from pages.widgets.visitor.dataset import Dataset

_ROWS = 1_000


def show_rows(dataset: Dataset) -> None:
    frame = dataset.frame
    head = frame.head(_ROWS)
    show_table(
        head.set_axis(pd.Index(row_numbers(head.index), name="Row")),
        exact=True,
        height=min(250, 38 + 33 * len(head)),
    )
    if len(frame) > len(head):
        st.caption(f"The first {len(head):,} of {len(frame):,} rows.")


def show_what_was_read(dataset: Dataset) -> None:
    kinds = pd.Series([profile.kind for profile in dataset.profiles.values()]).value_counts()
    how = f"Read as {how_read(dataset.upload.table)}. " if dataset.upload else ""
    size = f"{prose.count(len(dataset.frame), 'row')} and {prose.count(dataset.frame.shape[1], 'column')}"
    st.markdown(f"**{md(dataset.name)}** has {size}.")
    st.caption(md(f"{how}Columns by kind: {', '.join(f'{kind} {n:,}' for kind, n in kinds.items())}."))
    show_rows(dataset)


def explain_columns(dataset: Dataset) -> None:
    if dataset.sample:
        with st.expander("What the columns mean"):
            st.caption(md(dataset.sample.story))
            st.markdown(
                "  \n".join(f"**{md(name)}**: {md(meaning)}" for name, meaning in dataset.labels.items())
            )
