"""Buttons that save the work as a project, or forget it."""

from functools import partial
from pathlib import PurePath

import streamlit as st

import latentcore as lc
from latentcore.project import SUFFIX, archive
from pages.widgets.common.runner import run_stoppably
from pages.widgets.common.text import md
from pages.widgets.hosting import tab
from pages.widgets.hosting.navigation import PAGES
from pages.widgets.visitor import projects, state


def save_or_forget(workspace: state.Workspace) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.download_button(
            "Save the project",
            lambda: archive.pack(projects.recipe_of(workspace)),
            PurePath(workspace.dataset.name).stem + SUFFIX,
            "application/octet-stream",
            on_click="ignore",
            icon=":material/save:",
            help="One file with your data, steps, roles and analyses. Upload it to carry on.",
        )
        st.button(
            "Forget my work", on_click=tab.forget, icon=":material/delete:", help="At once, with no undo."
        )
        st.caption(
            f"This tab's work stays in the server's memory until it has been idle for {tab.time_limit()}."
        )
    for note in workspace.notes:
        st.warning(md(note), icon=":material/history:")


def recompute_all(workspace: state.Workspace) -> None:
    """Compute every analysis that a project saved, and say which could not be."""
    for key, page in workspace.pages.items():
        if page.saved and not page.was_started:
            try:
                run = partial(projects.recompute, page, workspace.dataset.frame)
                run_stoppably(run, key, partial(setattr, page, "was_started", True))
            except lc.InputError as error:
                page.error, page.was_started = str(error), True
            st.rerun()
        elif page.saved:
            why = page.error or "It was stopped."
            st.warning(f"The saved analysis under **{PAGES[key].label}** was not computed. {md(why)}")
