"""A paradox in three steps, for teaching: pooled, then in groups, then why."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from latentcore import prose
from latentcore.charts import paradox as charts
from latentcore.design.phrases import Term
from latentcore.paradox import Paradox
from pages.widgets.views import result_view as view

STEPS = ["1. All together", "2. In groups", "3. Why"]


def _first_impression(paradox: Paradox) -> str:
    outcome, predictor = paradox.outcome.outcome, paradox.predictor
    slope = float(paradox.parts["contribution"].iloc[-1])
    step = Term(predictor.name, predictor.levels).step
    size = outcome.amount(abs(slope), signed=False)
    return f"Over all rows, {outcome.subject} is {size} {'lower' if slope < 0 else 'higher'} {step}."


def step_through(paradox: Paradox, field: dict[str, Any], then: Sequence[str]) -> None:
    """Opens on the second step, which is the finding. `then` are the sentences that follow it."""
    step = st.segmented_control(
        "Step", STEPS, default=STEPS[1], required=True, label_visibility="collapsed", **field
    )
    if step == STEPS[0]:
        question = f"Does that hold for each {prose.name(paradox.by)}?"
        sentences, chart = (
            [_first_impression(paradox), question],
            charts.paradox_chart(paradox, by_group=False),
        )
    elif step == STEPS[1]:
        sentences, chart = [paradox.sentence, *then], charts.paradox_chart(paradox)
    else:
        lesson = "Pooling mixes this trend between the groups into the trend within them."
        sentences, chart = [paradox.why, lesson], charts.centres_chart(paradox)
    view.show_sentences(sentences, "paradox")
    view.show_chart(chart, "paradox")
