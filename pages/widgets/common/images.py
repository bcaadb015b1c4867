"""The format in which the camera button of every chart saves it."""

import streamlit as st

from latentcore.charts.style import IMAGE_OPTIONS

_KEY = "image_format"


def image_format() -> str:
    return st.session_state.get(_KEY, "PNG")


def pick_image_format() -> None:
    st.radio(
        "Format of saved charts",
        list(IMAGE_OPTIONS),
        horizontal=True,
        key=_KEY,
        persist_state="session",
        help="Point at a chart, and press its camera. The PNG is large enough to print.",
    )
