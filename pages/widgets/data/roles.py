"""What the rows stand for: said on every page, and changed on the data page."""

from dataclasses import asdict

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


def summary(roles: Roles) -> str:
    """What a row stands for, as Markdown."""
    return md(" ".join(roles.sentences()) or "Each row is one independent case.")


def choose_roles(workspace: state.Workspace) -> None:
    dataset = workspace.dataset
    spotted = (
        " This was spotted in the table."
        if dataset.roles.given and dataset.upload and not dataset.roles_are_chosen
        else ""
    )
    label = f"{summary(dataset.roles)}{spotted} Change what a row stands for"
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
            "Use on every page", help="Results so far are cleared, since they would change."
        ):
            try:
                state.set_roles(
                    workspace, Roles.checked(**{role: name for role, name in chosen.items() if name})
                )
            except lc.InputError as error:
                st.error(md(error), icon=":material/error:")
            else:
                st.rerun()
