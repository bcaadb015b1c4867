"""Predict from a page's model: one row that is typed in, or a second table."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

import latentcore as lc
from latentcore import prose
from latentcore.columns import as_levels, is_quantity
from latentcore.design.phrases import Outcome
from latentcore.prediction import needed_columns
from pages.widgets.common.text import md
from pages.widgets.data.tables import download, show_table
from pages.widgets.forms.method_page import MethodPage

_BOXES_A_LINE, _ROWS_SHOWN = 4, 1_000
_HAS_CHANGED = "to-predict-has-changed"
_HEADINGS = {"estimate": "prediction", "low": "prediction_low", "high": "prediction_high"}
_HEADINGS |= {"component": "group", "probability": "group_probability", "note": "prediction_note"}


def _ask_for(page: MethodPage, model: Any, name: str) -> Any:
    """A value of one column, which starts at the typical one."""
    column, field = page.data[name].iloc[model.design.rows], page.view_field(f"predict-{name}")
    label, levels = md(page.dataset.brief(name)), model.design.encoder.levels
    if not is_quantity(column) or any(factor.columns == (name,) for factor in levels):
        codes, labels = as_levels(column)
        code = st.selectbox(
            label, range(len(labels)), int(np.bincount(codes).argmax()), labels.__getitem__, **field
        )
        return column.iloc[int(np.argmax(codes == code))]
    typical = column.quantile(0.5, interpolation="lower")
    if column.dtype.kind == "M":
        day = st.date_input(label, typical, pd.Timestamp.min.ceil("D"), pd.Timestamp.max.floor("D"), **field)
        return typical + (pd.Timestamp(day) - pd.Timestamp(typical.date()))
    if column.dtype.kind == "m":
        return pd.Timedelta(
            days=st.number_input(f"{label} (days)", value=typical / pd.Timedelta(days=1), **field)
        )
    span = f"The data run from {prose.figure(column.min())} to {prose.figure(column.max())}."
    step = 10.0 ** np.floor(np.log10(float(column.max() - column.min()) / 10 or 1.0))
    return st.number_input(label, value=float(f"{typical:.6g}"), step=step, format="%g", help=span, **field)


def _tell(model: Any, row: Any) -> None:
    design = model.design
    is_probability = (
        design.yes_no is not None and not isinstance(model, lc.OLSResult) and getattr(model, "link", True)
    )
    outcome = Outcome(design.outcome, design.yes_no if is_probability else None)
    if np.isfinite(row.estimate):
        estimate, low, high = map(outcome.value, (row.estimate, row.low, row.high))
        reach = "Its 95% interval is" if is_probability else "Of such rows, 95% should lie from"
        lead = f"{prose.capital(outcome.subject)} is predicted to be {estimate}."
        told = f"{reach} {low} to {high}."
        if design.outcome == f"log({design.formula.response.columns[0]})":
            middle, low, high = map(prose.number, np.exp(np.minimum([row.estimate, row.low, row.high], 700)))
            told += f" Without the log, that is {middle} ({low} to {high})."
        if "component" in row:
            told += f" The row is likeliest in group {row.component} ({prose.percent(row.probability)})."
        st.container(key="prediction").markdown(f"**{md(lead)}** {md(told)}")
    if row.note:
        beyond = " The model is guessing there, and the interval does not allow for that." * bool(
            np.isfinite(row.estimate)
        )
        st.warning(md(row.note + beyond), icon=":material/warning:")


def _one_row(page: MethodPage, model: Any) -> None:
    names, values = needed_columns(model.design), {}
    for k, name in enumerate(names):
        if k % _BOXES_A_LINE == 0:
            places = st.columns(_BOXES_A_LINE)
        with places[k % _BOXES_A_LINE]:
            values[name] = [_ask_for(page, model, name)]
    _tell(model, lc.predict_rows(model, pd.DataFrame(values, index=[0])).iloc[0])


def _with_predictions(model: Any, name: str, content: bytes) -> tuple[pd.DataFrame, pd.Series, list[str]]:
    table = lc.read_table(content, name=name)
    predicted = lc.predict_rows(model, table.data)
    both = pd.concat([table.data, predicted.rename(columns=_HEADINGS)], axis=1)
    return both.set_axis(prose.distinct_names(both.columns), axis=1), predicted["note"], table.notes


def _second_table(page: MethodPage, model: Any) -> None:
    asked = page.state.shown
    assert asked is not None
    upload = st.file_uploader(
        "Or upload a table of rows to predict",
        key=page.view_field("to-predict")["key"],
        on_change=lambda: st.session_state.update({_HAS_CHANGED: True}),
    )
    # The box is also empty after a visit to another page, when the rows must stay.
    if st.session_state.pop(_HAS_CHANGED, False):
        asked.to_predict = None if upload is None else (upload.name, upload.getvalue())
    if asked.to_predict is None:
        return
    name, content = asked.to_predict
    table, notes, how_read = page.remember(
        ("predicted", name, content), lambda: _with_predictions(model, name, content)
    )
    st.caption(md(" ".join([f"{name}: {prose.count(len(table), 'row')}, with 95% intervals.", *how_read])))
    if len(doubts := notes[notes != ""].value_counts()):
        told = (f"{prose.count(n_rows, 'row')}: {note}" for note, n_rows in doubts.head(5).items())
        st.warning("  \n".join(map(md, told)), icon=":material/warning:")
    show_table(table.head(_ROWS_SHOWN), height=min(300, 38 + 35 * len(table)))
    download("The table with predictions (CSV)", lambda: table, "predictions")


def show(page: MethodPage, model: Any) -> None:
    for part in (_one_row, _second_table):
        try:
            part(page, model)
        except lc.InputError as error:
            st.error(md(error), icon=":material/error:")
