"""The report page: the questions asked, and the file that tells their answers."""

import streamlit as st

import latentcore as lc
from latentcore import prose
from pages.widgets.common.text import md
from pages.widgets.data import questions, saving, sources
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
reported = questions.compute_reported(workspace)


def report() -> str:
    notes = [f"{prose.count(len(dataset.frame), 'row')} and {prose.count(dataset.frame.shape[1], 'column')}."]
    if dataset.sample:
        notes.append(f"Source: {dataset.sample.credit}.")
    elif dataset.upload:
        notes += dataset.upload.table.notes
    if dataset.steps:
        notes.append(f"Changes: {'; '.join(dataset.steps)}.")
    return lc.html_report(
        [result for asked in reported for result in asked.results],
        title=dataset.name,
        data_code=dataset.code + "".join({asked.setup_code: None for asked in reported}),
        notes=notes,
        names=[asked.name * (result is asked.result) for asked in reported for result in asked.results],
    )


if workspace.asked:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.download_button(
            "Download the report (HTML)",
            report,
            "latentcore_report.html",
            "text/html",
            type="primary",
            on_click="ignore",
            icon=":material/download:",
            disabled=not reported,
        )
        st.caption(
            f"It has the {prose.count(len(reported), 'ticked answer')}: a page for each verdict, and an appendix with "
            "the rest. Its charts hold rows of your data."
        )
else:
    st.info(f"There are no results for {md(dataset.name)} yet. Each one that you make will be added here.")
    if dataset.outcomes:
        navigation.link_to("check", "Start by checking a trend")
    else:
        navigation.link_to("data", "No column was read as numbers: check the data")
questions.list_in_full(workspace)
