"""What the rows stand for: guessed and asked about, said on every page, and changed on the data page."""

from dataclasses import asdict, replace

import streamlit as st

import latentcore as lc
from latentcore.design import Roles
from pages.widgets.common.text import md
from pages.widgets.visitor import state

_PICKERS = {
    "counts": ("Cases in each row", "A row stands for that many identical cases, as in a frequency table."),
    "weights": ("Sampling weight", "How much of the population a row represents, as surveys provide it."),
    "unit": ("Repeated unit", "A person, school or shop that has several rows. These are not independent."),
    "time": ("Order in time", "Rows that are close in this order are not independent."),
}
_QUESTIONS = {
    "counts": "Does each row stand for several cases, as many as **{}** says?",
    "weights": "Is **{}** a survey weight, which says how many people a row represents?",
    "unit": "Are rows with the same **{}** repeated measures of one person, place or thing?",
    "time": "Are the rows one series in time, in the order of **{}**?",
}


def summary(roles: Roles) -> str:
    """What a row stands for, as Markdown."""
    return md(" ".join(roles.sentences()) or "Each row is one independent case.")


def ask_about_a_guess(workspace: state.Workspace, hinted: dict[str, str], page: str = "") -> None:
    """One role that the table, or a result, seems to have. A yes asks the question on `page` again."""
    dataset = workspace.dataset
    spotted = workspace.remember("roles", lambda: lc.suggest_roles(dataset.frame) if dataset.upload else {})
    guesses = (
        (role, name)
        for role, name in [*spotted.items(), *hinted.items()]
        if role in _QUESTIONS
        and role not in dataset.roles.given
        and name not in (*dataset.roles.given.values(), *workspace.declined)
    )
    if (guess := next(guesses, None)) is None:
        return
    role, name = guess
    with st.container(border=True, horizontal=True, vertical_alignment="center", key="role-question"):
        st.markdown(f":orange[:material/help:] {_QUESTIONS[role].format(md(name))}")
        if st.button(
            "Yes, allow for that", "role-yes", "Until then, each row counts as one case.", type="primary"
        ):
            try:
                changed = state.use(dataset.with_roles(replace(dataset.roles, **{role: name})))
            except lc.InputError as error:
                st.error(md(error), icon=":material/error:")
            else:
                if page:
                    changed.page(page).wants_run = True
                st.rerun()
        if st.button("No", "role-no"):
            workspace.declined |= {name}
            st.rerun()


def choose_roles(workspace: state.Workspace) -> None:
    dataset = workspace.dataset
    label = f"{summary(dataset.roles)} Change what a row stands for"
    with st.expander(label, icon=":material/groups:"), st.form(workspace.key("roles"), border=False):
        chosen = {}
        for place, (role, current) in zip(
            st.columns(len(_PICKERS)), asdict(dataset.roles).items(), strict=True
        ):
            is_amount = role in ("counts", "weights")
            options = [
                "",
                *(
                    name
                    for name, dtype in dataset.frame.dtypes.items()
                    if dtype.kind in "iuf" or not is_amount
                ),
            ]
            chosen[role] = place.selectbox(
                _PICKERS[role][0],
                options,
                options.index(current) if current in options else 0,
                lambda name: dataset.brief(name or "None"),
                help=_PICKERS[role][1],
            )
        if st.form_submit_button(
            "Use on every page", help="Answers so far are kept, and marked as out of date."
        ):
            try:
                state.use(
                    dataset.with_roles(Roles.checked(**{role: name for role, name in chosen.items() if name}))
                )
            except lc.InputError as error:
                st.error(md(error), icon=":material/error:")
            else:
                st.rerun()
