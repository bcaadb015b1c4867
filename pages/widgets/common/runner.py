"""Run a long call with a progress bar and a Stop button."""

import os
import time
from collections.abc import Callable
from typing import TypeVar

import streamlit as st

import latentcore as lc
from latentcore.launch import SCHEDULER_VARIABLE
from latentcore.parallel import on_cluster
from latentcore.progress import ProgressCallback
from pages.widgets.common.text import md

Outcome = TypeVar("Outcome")
_SECONDS_BETWEEN_UPDATES = 0.15


def run_stoppably(
    call: Callable[[ProgressCallback], Outcome], key: str, on_stop: Callable[[], None] | None = None
) -> Outcome:
    """The outcome of `call`, given a progress callback.

    Any click, on Stop or elsewhere, makes Streamlit raise from the next update of the bar, and that
    cancels the call. The last update comes after it, so a run that was overtaken never returns.
    """
    bar = st.progress(0.0, "Starting")
    st.button("Stop", key=f"stop-{key}", on_click=on_stop, icon=":material/stop_circle:")
    last_update = 0.0

    def report(fraction: float, message: str) -> None:
        nonlocal last_update
        if time.monotonic() - last_update > _SECONDS_BETWEEN_UPDATES:
            last_update = time.monotonic()
            bar.progress(fraction, md(message))

    try:
        with on_cluster(os.environ.get(SCHEDULER_VARIABLE)):
            outcome = call(report)
    except MemoryError:
        raise lc.InputError("The server ran out of memory. Use fewer rows or columns.") from None
    bar.progress(1.0, "Done")
    return outcome
