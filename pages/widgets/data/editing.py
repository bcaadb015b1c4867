"""Add a column to the table or filter its rows, and undo either."""

from collections.abc import Callable

import streamlit as st

import latentcore as lc
from pages.widgets.common.text import md
from pages.widgets.visitor import state

_ARITHMETIC_HELP = (
    "Columns, numbers, `+ - * / ^` and `log`, `log2`, `log10`, `log1p`, `sqrt`, `exp`, `abs`. "
    "Put a name with spaces or signs in backticks. "
    'A condition, such as `status == "Dead"`, makes a yes/no column.'
)
_CONDITION_HELP = (
    'Compare with `== != < <= > >=` or `in ("a", "b")`, and join with `and`, `or`, `not`. '
    "Text and dates go in quotes. `missing(x)` is true for an empty cell."
)


def apply_change(change: Callable[[], state.Dataset]) -> None:
    """Switch to the changed table, or say why not and keep the current one."""
    try:
        state.use(change())
    except lc.InputError as error:
        st.error(md(error), icon=":material/error:")
    else:
        st.rerun()


def edit_table(workspace: state.Workspace) -> None:
    dataset = workspace.dataset
    with st.expander("Add a column or filter the rows"):
        adding, filtering = st.columns(2, gap="medium")
        with adding, st.form(workspace.key("add"), border=False):
            left, right = st.columns([1, 2])
            name = left.text_input("New column", placeholder="bmi").strip()
            expression = right.text_input(
                "Computed as", placeholder="weight / (height / 100)^2", help=_ARITHMETIC_HELP
            )
            if st.form_submit_button("Add column"):
                apply_change(
                    lambda: dataset.changed(f"added {name} = {expression}", lc.add_column, name, expression)
                )
        with filtering, st.form(workspace.key("filter"), border=False):
            condition = st.text_input(
                "Keep rows where", placeholder='year >= 2008 and sex == "male"', help=_CONDITION_HELP
            )
            if st.form_submit_button("Filter rows"):
                apply_change(
                    lambda: dataset.changed(f"kept rows where {condition}", lc.filter_rows, condition)
                )
    if dataset.parent is not None:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"Changes so far: {md('; '.join(dataset.steps))}.", width="content")
            if st.button("Undo the last", icon=":material/undo:"):
                state.use(dataset.parent)
                st.rerun()
