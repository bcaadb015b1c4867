"""Free what Streamlit would hold until the connection ends. It offers no public way to do either."""

import contextlib

from streamlit.runtime.scriptrunner import get_script_run_ctx


def free_uploads() -> None:
    """Empty Streamlit's store of uploads, where each stays even once its widget is gone."""
    if context := get_script_run_ctx():
        context.uploaded_file_mgr.remove_session_files(context.session_id)


def free_old_widgets(keeping: str) -> None:
    """Drop old widgets' callbacks and formatters, which Streamlit keeps, and through them their tables.

    Only for the start of a run, which declares again the widgets that are still in use, apart from
    the one whose key is `keeping`.
    """
    with contextlib.suppress(AttributeError):  # a later Streamlit may keep them elsewhere
        widgets = get_script_run_ctx().session_state._state._new_widget_state  # type: ignore[union-attr]
        for key in [key for key in widgets.widget_metadata if keeping not in key]:
            widgets.get(key)  # its value can only be decoded while the metadata is there
            del widgets.widget_metadata[key]
