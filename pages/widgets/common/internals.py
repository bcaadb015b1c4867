"""The only uses of Streamlit's private parts. If one is gone, its function does what the public parts allow."""

import contextlib
import secrets
from collections.abc import Callable
from typing import Any

import streamlit as st

_GONE = (ImportError, AttributeError, TypeError)


def _run_context() -> Any:
    from streamlit.runtime.scriptrunner import get_script_run_ctx

    return get_script_run_ctx()


def connection_id() -> str:
    with contextlib.suppress(*_GONE):
        return _run_context().session_id
    return st.session_state.setdefault("connection_id", secrets.token_hex(16))


def is_connected(connection: str) -> bool:
    """If that cannot be told, a duplicated tab is taken for a reload, and takes over its twin's work."""
    with contextlib.suppress(*_GONE):
        from streamlit.runtime import Runtime

        return Runtime.instance().is_active_session(connection)
    return False


def way_to_let_go() -> Callable[[], None]:
    """A call for any thread, which drops this connection's state and files if the connection is lost by then.

    Streamlit keeps that state until some other connection is lost, however long that takes.
    """
    connection, held = connection_id(), None
    with contextlib.suppress(*_GONE):
        held = _run_context().session_state._state

    def let_go() -> None:
        with contextlib.suppress(*_GONE):
            if held is not None and not is_connected(connection):
                from streamlit.runtime import Runtime

                held.clear()
                held._new_widget_state.widget_metadata.clear()
                runtime = Runtime.instance()
                runtime.uploaded_file_mgr.remove_session_files(connection)
                # A download's maker refers to its table.
                runtime.media_file_mgr.clear_session_refs(connection)
                runtime.media_file_mgr.remove_orphaned_files()

    return let_go


def free_uploads() -> None:
    """Empty Streamlit's store of uploads, where each would stay until the connection ends."""
    with contextlib.suppress(*_GONE):
        context = _run_context()
        context.uploaded_file_mgr.remove_session_files(context.session_id)


def free_old_widgets(keeping: str) -> None:
    """Drop old widgets' callbacks and formatters, which Streamlit keeps, and through them their tables.

    Only for the start of a run, which declares again the widgets that are still in use, apart from
    the one whose key is `keeping`.
    """
    with contextlib.suppress(*_GONE):
        widgets = _run_context().session_state._state._new_widget_state
        for key in [key for key in widgets.widget_metadata if keeping not in key]:
            widgets.get(key)  # its value can only be decoded while the metadata is there
            del widgets.widget_metadata[key]
