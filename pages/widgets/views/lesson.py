"""A paradox in three steps, for teaching: pooled, then in groups, then why."""

from typing import Any

import streamlit as st

from latentcore import prose
from latentcore.charts import paradox as charts
from latentcore.design.phrases import Term
from latentcore.paradox import Paradox
from pages.widgets.common.text import md
from pages.widgets.views import result_view as view

STEPS = ["1. All together", "2. In groups", "3. Why"]


def _first_impression(paradox: Paradox) -> str:
    outcome, predictor = paradox.outcome.outcome, paradox.predictor
    slope = float(paradox.parts["contribution"].iloc[-1])
    step = Term(predictor.name, predictor.levels).step
    size = outcome.amount(abs(slope), signed=False)
    return f"Over all rows, {outcome.subject} is {size} {'lower' if slope < 0 else 'higher'} {step}."


def step_through(paradox: Paradox, field: dict[str, Any]) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        step = st.segmented_control(
            "Step", STEPS, default=STEPS[0], required=True, label_visibility="collapsed", **field
        )
        by = prose.name(paradox.by)
        if step == STEPS[0]:
            told = f"{_first_impression(paradox)} Does that hold for each {by}?"
            chart = charts.paradox_chart(paradox, by_group=False)
        elif step == STEPS[1]:
            told, chart = f"The same rows, compared only within each {by}.", charts.paradox_chart(paradox)
        else:
            told = "Pooling mixes this trend between the groups into the trend within them."
            chart = charts.centres_chart(paradox)
        st.markdown(md(told))
    view.show_chart(chart, "paradox")
