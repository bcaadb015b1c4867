"""The list of the questions asked: reopen one, name it, tick it for the report, or remove it."""

from functools import partial

import streamlit as st

import latentcore as lc
from latentcore import prose
from latentcore.project.analyses import Changed
from pages.widgets.common.runner import run_stoppably
from pages.widgets.common.text import md
from pages.widgets.hosting import navigation
from pages.widgets.visitor import state
from pages.widgets.visitor.asked import Asked

_MOST_BESIDE_A_FORM = 8


def _reopen(workspace: state.Workspace, asked: Asked) -> None:
    """With the table that it was put to."""
    workspace = workspace if workspace.is_current(asked) else state.use(asked.dataset)
    workspace.page(asked.page).show(asked)
    navigation.go_to(asked.page)


def _what_changed(workspace: state.Workspace, asked: Asked) -> str:
    then, now = asked.dataset, workspace.dataset
    changes = [
        *(step for step in now.steps if step not in then.steps),
        *(f"undid “{step}”" for step in then.steps if step not in now.steps),
        *(["changed what a row stands for"] if then.roles != now.roles else []),
    ]
    return f"Since then you {prose.listing(changes or ['changed how the table is read'], 3)}."


def _ways_back(workspace: state.Workspace, asked: Asked, words: str) -> None:
    """Buttons that reopen an answer; and if it is out of date, that ask it again."""
    if not asked.page:
        return
    is_current = workspace.is_current(asked)
    if not is_current:
        lacking = asked.columns_lacking_in(workspace.dataset)
        why = (
            f"The table now lacks {md(prose.listing(lacking))}." if lacking else "Ask the table as it is now."
        )
        if st.button("Update it", f"update-{asked.serial}", why, type="primary", disabled=bool(lacking)):
            workspace.page(asked.page).open_with(asked.form, run=True)
            navigation.go_to(asked.page)
    if st.button(words if is_current else "Go back to that table", f"reopen-{asked.serial}"):
        _reopen(workspace, asked)


def offer_the_last_answer(workspace: state.Workspace, page: str) -> None:
    """For a page that shows none: after an error, a stop or a change to the table."""
    if (asked := workspace.latest(page)) is None or asked is workspace.page(page).shown:
        return
    with st.container(border=True, gap="xsmall", key="last-answer"):
        if workspace.is_current(asked):
            st.markdown("**Your last answer is kept.**")
        else:
            st.markdown(
                f":orange-badge[Out of date] {md(_what_changed(workspace, asked))} Your last answer was:"
            )
        st.caption(md(asked.headline))
        with st.container(horizontal=True):
            _ways_back(workspace, asked, "Show it again")


def list_briefly(workspace: state.Workspace, shown: Asked | None) -> None:
    """Beside a form: the other questions, the latest first."""
    others = [asked for asked in workspace.asked if asked is not shown and asked.page]
    if not others:
        return
    with st.expander(f"Your other questions ({len(others)})"), st.container(gap="xxsmall"):
        for asked in [one for one in reversed(others) if workspace.is_current(one)][:_MOST_BESIDE_A_FORM]:
            label = md(prose.shorten(asked.name or asked.subject, 70))
            if st.button(label, f"again-{asked.serial}", md(asked.headline), type="tertiary", wrap=True):
                _reopen(workspace, asked)
        navigation.link_to("report", "All of them, to name or remove")


def _copy_field(asked: Asked, name: str, key: str) -> None:
    setattr(asked, name, st.session_state[key])


def _entry(workspace: state.Workspace, asked: Asked) -> None:
    is_current = workspace.is_current(asked)
    name, tick = (workspace.key(f"{what}-{asked.serial}") for what in ("name", "tick"))
    with st.container(horizontal=True, vertical_alignment="center"):
        st.checkbox(
            "In the report",
            asked.is_reported and is_current,
            tick,
            on_change=_copy_field,
            args=(asked, "is_reported", tick),
            disabled=not is_current,
        )
        st.text_input(
            "Name",
            asked.name,
            key=name,
            on_change=_copy_field,
            args=(asked, "name", name),
            placeholder=asked.subject,
            label_visibility="collapsed",
        )
        _ways_back(workspace, asked, "Open")
        st.button("Remove", f"remove-{asked.serial}", on_click=workspace.remove, args=(asked,))
    stale = "" if is_current else f":orange-badge[Out of date] {md(_what_changed(workspace, asked))} It was: "
    st.markdown(stale + md(asked.headline))
    if asked.failure:
        st.warning(f"This saved analysis was not computed. {md(asked.failure)}")
    for note in (note for result in asked.results for note in result.warnings if isinstance(note, Changed)):
        st.warning(md(note), icon=":material/history:")


def list_in_full(workspace: state.Workspace) -> None:
    if workspace.removed:
        gone = workspace.removed[1]
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(f"Removed: {md(gone.name or gone.subject)}", width="content")
            st.button("Undo", on_click=workspace.restore_removed, icon=":material/undo:", type="tertiary")
    for asked in reversed(workspace.asked):
        with st.container(border=True, gap="xsmall", key=f"question-{asked.serial}"):
            _entry(workspace, asked)


def compute_reported(workspace: state.Workspace) -> list[Asked]:
    """The ticked questions that have an answer. Those that were only saved are computed first."""
    ticked = [asked for asked in workspace.asked if asked.is_reported and workspace.is_current(asked)]
    for asked in ticked:
        if asked.saved and not asked.failure:
            try:
                run_stoppably(asked.recompute, "saved", partial(setattr, asked, "failure", "It was stopped."))
            except lc.InputError as error:
                asked.failure = str(error)
            st.rerun()
    return [asked for asked in ticked if asked.result is not None]
