"""Turn successes and trials into yes/no rows, or a wide table into a long one."""

from dataclasses import replace

import streamlit as st

import latentcore as lc
from latentcore import prose
from latentcore.design import Roles
from latentcore.design.reshape import numbers_in, row_label
from pages.widgets.data.editing import apply_change
from pages.widgets.visitor import state


def _as_rates(dataset: state.Dataset, successes: str | None, trials: str | None) -> state.Dataset:
    if successes is None or trials is None:
        raise lc.InputError("Choose the column of successes and the column of trials.")
    if dataset.roles.counts not in (None, successes, trials):
        raise lc.InputError(
            f"Each row already stands for {prose.quoted(dataset.roles.counts)} cases. Clear that role first."
        )
    step = f"made yes/no rows of {successes} out of {trials}"
    changed = dataset.changed(step, lc.from_rates, successes=successes, trials=trials)
    kept = {role: name for role, name in changed.roles.given.items() if name != successes}
    return changed.with_roles(Roles(**{**kept, "counts": changed.frame.columns[-1]}))


def _stacked(dataset: state.Dataset, columns: list[str], names: str, values: str) -> state.Dataset:
    step = f"stacked {prose.listing(columns, 4)} as {values}"
    keywords = {"names": names, "values": values, "as_numbers": numbers_in(columns) is not None}
    changed = dataset.changed(step, lc.stack_columns, columns, **keywords)
    unit = changed.roles.unit or row_label(changed.frame.iloc[:: len(columns), :-2])
    return changed.with_roles(replace(changed.roles, unit=unit))


def reshape_table(workspace: state.Workspace) -> None:
    dataset = workspace.dataset
    numbers = [name for name, dtype in dataset.frame.dtypes.items() if dtype.kind in "iuf"]
    with st.expander("Successes out of trials, or wide to long"):
        rates, stacking = st.columns(2, gap="medium")
        with rates, st.form(workspace.key("rates"), border=False):
            st.caption("For an A/B test, or any row that holds a total and a part of it.")
            left, right = st.columns(2)
            successes = left.selectbox(
                "Successes", numbers, None, dataset.brief, placeholder="such as orders"
            )
            trials = right.selectbox("Trials", numbers, None, dataset.brief, placeholder="such as visits")
            if st.form_submit_button("Make a yes/no outcome"):
                apply_change(lambda: _as_rates(dataset, successes, trials))
        with stacking, st.form(workspace.key("stack"), border=False):
            st.caption("For one measure in several columns, such as a score for each week.")
            columns = st.multiselect(
                "Columns to stack",
                list(dataset.profiles),
                format_func=dataset.brief,
                placeholder="Choose columns",
            )
            left, right = st.columns(2)
            names = left.text_input("Their names go in", "occasion").strip()
            values = right.text_input("Their values go in", "value").strip()
            if st.form_submit_button("Stack the columns"):
                apply_change(lambda: _stacked(dataset, columns, names, values))
