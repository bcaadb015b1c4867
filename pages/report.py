"""The report page."""

import streamlit as st

import latentcore as lc
from latentcore import prose
from latentcore.project.analyses import Changed
from pages.widgets.common.text import md
from pages.widgets.data import saving, sources
from pages.widgets.hosting import navigation
from pages.widgets.visitor import state

navigation.open_page("report")
workspace = state.workspace()
if workspace is None:
    st.info("Nothing to report yet. Open a sample or upload a table, and each result will be added here.")
    sources.offer_data("check")
    st.stop()

dataset = workspace.dataset
saving.save_or_forget(workspace)
saving.recompute_all(workspace)
found = sorted(workspace.results(), key=lambda pair: not isinstance(pair[1], lc.TrendResult))
if not found:
    st.info(f"There are no results for {md(dataset.name)} yet. Each one that you make will be added here.")
    if dataset.outcomes:
        navigation.link_to("check", "Start by checking a trend")
    else:
        navigation.link_to("data", "No column was read as numbers: check the data")
    st.stop()

notes = [f"{prose.count(len(dataset.frame), 'row')} and {prose.count(dataset.frame.shape[1], 'column')}."]
if dataset.sample:
    notes.append(f"Source: {dataset.sample.credit}.")
elif dataset.upload:
    notes += dataset.upload.table.notes
if dataset.steps:
    notes.append(f"Changes: {'; '.join(dataset.steps)}.")
code = dataset.code + "".join({page.setup_code: None for page, _ in found})
st.download_button(
    "Download the report (HTML)",
    lambda: lc.html_report([result for _, result in found], title=dataset.name, data_code=code, notes=notes),
    "latentcore_report.html",
    "text/html",
    type="primary",
    on_click="ignore",
    icon=":material/download:",
)
st.caption(
    "It has the findings, warnings, interactive charts, tables, settings and Python. Its charts hold rows of your data."
)
for _, result in found:
    with st.container(border=True, gap="xxsmall"):
        st.markdown(f"**{md(result.title)}**")
        st.markdown(md(result.headline))
        for note in result.warnings:
            if isinstance(note, Changed):
                st.warning(md(note), icon=":material/history:")
