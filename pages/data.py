"""The data page: load a table, and see what is in it."""

import pandas as pd
import streamlit as st

import latentcore as lc
from latentcore import prose
from latentcore.charts.columns import distribution_chart
from latentcore.columns.distribution import distribution
from pages.widgets.common import images
from pages.widgets.common.text import md
from pages.widgets.data import editing, preview, reading, reshaping, roles, saving, sources
from pages.widgets.hosting import navigation
from pages.widgets.views.result_view import show_chart
from pages.widgets.visitor import state


def take_sample() -> None:
    if st.session_state["sample"]:
        state.open_sample(st.session_state["sample"])
        st.session_state["sample"] = None


def column_summary(dataset: state.Dataset) -> pd.DataFrame:
    rows = []
    for name, profile in dataset.profiles.items():
        spread = distribution(dataset.frame[name], dataset.counts)
        rows.append(
            (
                name,
                profile.kind,
                profile.n_missing,
                profile.n_distinct,
                spread.counts.tolist(),
                spread.summary,
            )
        )
    summary = pd.DataFrame(rows, columns=["Column", "Type", "Missing", "Distinct", "Distribution", "Values"])
    if dataset.labels:
        summary.insert(1, "Label", [dataset.labels.get(name, "") for name in dataset.profiles])
    return summary


def show_columns(workspace: state.Workspace) -> None:
    dataset = workspace.dataset
    summary = workspace.remember("column summary", lambda: column_summary(dataset))
    bars = st.column_config.BarChartColumn(y_min=0, color="blue")
    st.dataframe(summary, hide_index=True, column_config={"Distribution": bars})
    name = st.selectbox(
        "Look closer at", list(dataset.profiles), 0, dataset.brief, key=workspace.key("column"), width=320
    )
    show_chart(distribution_chart(dataset.frame[name], dataset.counts), "distribution")
    images.pick_image_format()


navigation.open_page("data")
workspace = state.workspace()
upload, pick = st.columns([3, 2], gap="medium")
with upload:
    sources.upload_box(then="check")
titles = {name: sample.title for name, sample in lc.samples().items()}
pick.selectbox(
    "Or pick a sample",
    titles,
    None,
    titles.__getitem__,
    "sample",
    on_change=take_sample,
    placeholder="Choose a sample",
)
with pick:
    sources.paste_box()

if workspace is None:
    st.subheader("Samples", anchor=False)
    sources.gallery()
    st.stop()

dataset = workspace.dataset
n_rows, n_columns = dataset.frame.shape
st.subheader(
    f"{md(dataset.name)}: {prose.count(n_rows, 'row')}, {prose.count(n_columns, 'column')}", anchor=False
)
if dataset.sample:
    st.caption(f"{md(dataset.sample.story)} Source: {md(dataset.sample.credit)}.")
saving.save_or_forget(workspace)
saving.list_earlier_work(workspace)
reading.show_reading(workspace)
roles.ask_about_a_guess(workspace, {})
if dataset.outcomes:
    navigation.link_to("check", "Check a trend in it")
else:
    st.info(
        "No column was read as numbers or as two levels, and the regressions need one. You can change a "
        "column's type here."
    )
roles.choose_roles(workspace)
reshaping.reshape_table(workspace)
editing.edit_table(workspace)
if n_stale := sum(not workspace.is_current(asked) for asked in workspace.asked):
    kept = f"{prose.count(n_stale, 'answer')} from before a change: kept, and marked as out of date"
    navigation.link_to("report", kept, ":material/history:")
preview.show_rows(dataset)
show_columns(workspace)
