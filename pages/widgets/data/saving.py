"""Buttons that save the work as a project, go back to earlier work, or forget it."""

from pathlib import PurePath

import streamlit as st

from latentcore import prose
from latentcore.project import SUFFIX, archive
from pages.widgets.common.text import md
from pages.widgets.hosting import tab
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
        with st.popover("Forget my work", icon=":material/delete:"):
            tables = prose.count(1 + len(workspace.shelf), "table")
            answers = prose.count(sum(len(one.asked) for one in (workspace, *workspace.shelf)), "answer")
            st.markdown(f"This removes {tables} and {answers} from the server, with no way back.")
            st.button("Yes, forget it all", on_click=tab.forget, type="primary")
        st.caption(
            f"This tab's work stays in the server's memory until it has been idle for {tab.time_limit()}."
        )
    for note in workspace.notes:
        st.warning(md(note), icon=":material/history:")


def list_earlier_work(workspace: state.Workspace) -> None:
    if not workspace.shelf:
        return
    with st.expander(
        f"Earlier work, on {prose.count(len(workspace.shelf), 'other table')}", icon=":material/history:"
    ):
        for k, earlier in enumerate(workspace.shelf):
            with st.container(horizontal=True, vertical_alignment="center"):
                st.markdown(f"**{md(earlier.dataset.name)}** · {prose.count(len(earlier.asked), 'question')}")
                st.button("Go back to it", f"shelf-{k}", on_click=state.turn_to, args=(earlier,))
                with st.popover("Discard"):
                    st.button(
                        "Yes, discard it for good",
                        f"discard-{k}",
                        on_click=workspace.shelf.remove,
                        args=(earlier,),
                    )
