"""Tie a browser tab to its work, across reloads and lost connections."""

import functools
import os
import re
import threading
from pathlib import Path

import streamlit as st

import latentcore as lc
from latentcore import launch
from pages.widgets.common import internals
from pages.widgets.hosting.keeper import IDLE, SECONDS_BETWEEN_CHECKS, Desk, Keeper
from pages.widgets.visitor import projects, state

_IDENTITY, _WAS_ASKED, _NOTICE = "tab-identity", "tab_was_asked", "lost_work"
_DRAWN = "drawn_workspace"
_START_AGAIN = "Upload the table again, or open a saved project."
_OUT_OF_THE_FLOW = "<style>:has(> .st-key-tab-care) {display: none}</style>"
_SCRIPT = Path(__file__).with_name("tab.js").read_text(encoding="utf-8")
_FIRST_USE = threading.Lock()


@functools.cache
def _started_keeper() -> Keeper:
    hours = float(os.environ.get(launch.KEEP_HOURS_VARIABLE, launch.KEEP_HOURS))
    started = Keeper(hours, float(os.environ.get(launch.KEEP_MB_VARIABLE, launch.KEEP_MB)))
    threading.Thread(target=started.sweep_forever, daemon=True).start()
    return started


def keeper() -> Keeper:
    with _FIRST_USE:
        return _started_keeper()


def time_limit() -> str:
    return f"{keeper().hours:g} hour{'' if keeper().hours == 1 else 's'}"


def forget() -> None:
    """Drop the data, the results and every widget's value."""
    for key in set(st.session_state) - {state.DESK, _IDENTITY}:
        del st.session_state[key]
    internals.free_uploads()
    if state.DESK in st.session_state:
        st.session_state[state.DESK].let_go()
    state.switch_to(None)


def _exchange_identity(desk: Desk | None, page: str = "") -> dict[str, object]:
    """What the tab says of itself. It learns in turn its token, whether it has work, and what it shows."""
    reported = (st.session_state.get(_IDENTITY) or {}).get("identity") or {}
    told = {
        "reported": reported.get("token"),
        "token": desk and desk.token,
        "hasWork": bool(desk and desk.work),
        "view": page and f"{page} {desk.work.dataset.name if desk and desk.work else ''}",
    }
    answer = st.components.v2.component("latentcore_tab", js=_SCRIPT)(
        key=_IDENTITY, data=told, on_identity_change=lambda: None
    )
    return answer.get("identity") or {}


def _claim_desk() -> None:
    """Ends the script until the tab has said who it is."""
    is_reconnecting = _WAS_ASKED not in st.session_state  # only such a tab has answered before it is asked
    st.session_state[_WAS_ASKED] = True
    identity = _exchange_identity(None)
    token = str(identity.get("token"))
    if not re.fullmatch("[0-9a-f]{32}", token):
        st.stop()
    # A tab that reconnects is no twin of its old connection, even if that has not yet been missed.
    is_connected = (lambda _: False) if is_reconnecting else internals.is_connected
    desk, is_known = keeper().claim(token, internals.connection_id(), is_connected)
    st.session_state[state.DESK] = desk
    desk.holders.append(internals.way_to_let_go())
    if desk.work is not None:
        state.switch_to(desk.work.for_a_new_tab())
    elif is_known and not desk.dropped:
        state.switch_to(None)  # what was forgotten is not opened again
    elif identity.get("hadWork") or is_reconnecting:
        st.session_state[_NOTICE] = (
            f"The server was restarted, and your earlier work on it is gone. {_START_AGAIN}"
        )
    if not is_reconnecting:
        st.rerun()  # to tell the tab its token; a tab that reconnects knows it, and would lose its click


@st.fragment(run_every=SECONDS_BETWEEN_CHECKS)
def _watch(desk: Desk) -> None:
    """Redraw the page once its work is dropped: an open page holds on to its data until then."""
    if desk.dropped:
        st.rerun()


def _tell_if_dropped(desk: Desk) -> None:
    if desk.dropped:
        why = (
            f"after {time_limit()} without use"
            if desk.dropped == IDLE
            else "to make room in the server's memory"
        )
        forget()
        st.session_state[_NOTICE] = f"Your work was dropped {why}. {_START_AGAIN}"


def _open_starting_file() -> None:
    """A first visit opens the file that the `latentcore` command was given."""
    state.switch_to(None)
    if launch.FILE_VARIABLE in os.environ:
        path = Path(os.environ[launch.FILE_VARIABLE])
        try:
            state.switch_to(projects.open_file(path.read_bytes(), path.name))
        except (OSError, lc.InputError):
            st.session_state[_NOTICE] = (
                "The file that latentcore was started with can no longer be read. Upload it."
            )


def begin(page: str = "") -> None:
    """The first call of every run."""
    if st.context.url is not None:  # in a browser
        st.html(_OUT_OF_THE_FLOW)
        with st.container(key="tab-care"):
            is_new = state.DESK not in st.session_state
            if is_new:
                _claim_desk()
            desk = st.session_state[state.DESK]
            keeper().touch(desk)
            _tell_if_dropped(desk)
            if not state.has_begun():
                _open_starting_file()
            desk.work = state.workspace()  # a twin may have claimed it while this tab was away
            if not is_new:
                _exchange_identity(desk, page)
            _watch(desk)
    elif not state.has_begun():
        _open_starting_file()
    workspace = state.workspace()
    if st.session_state.get(_DRAWN) != (serial := workspace.serial if workspace else 0):
        st.session_state[_DRAWN] = serial
        internals.free_old_widgets(keeping=_IDENTITY)
    if workspace is not None:
        st.session_state.pop(_NOTICE, None)
    elif _NOTICE in st.session_state:
        st.warning(st.session_state[_NOTICE], icon=":material/history:")
