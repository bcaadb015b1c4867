"""The list of pages, and the way between them."""

from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import streamlit as st

from latentcore import prose
from latentcore.methods import METHODS
from pages.widgets.common import loading
from pages.widgets.common.text import md
from pages.widgets.hosting import tab
from pages.widgets.visitor import state

_FOLDER = Path(__file__).resolve().parents[2]
_ROUTED = "routed_by_app"
_WAY_IN = ("start", "data", "check", "report", "manual")
CLOSER_LOOK = "Look closer"


@dataclass(frozen=True)
class PageInfo:
    """A page's names. `script` is also its address, and `label` its short name in the menu.

    `topic` is its page in the manual.
    """

    script: str
    label: str
    title: str
    subtitle: str
    topic: str = "tutorial"

    @property
    def path(self) -> Path:
        return _FOLDER / f"{self.script}.py"


PAGES = {
    "start": PageInfo("start", "Start", "Is this trend true for everyone?", ""),
    "data": PageInfo(
        "data", "Data", "Your data", "Upload a table or pick a sample, and check how it was read.", "reading"
    ),
    **{one.key: PageInfo(one.script, one.label, one.title, one.purpose, one.charts) for one in METHODS},
    "report": PageInfo(
        "report",
        "Report",
        "Take it away",
        "Every question so far, and one file that opens offline.",
        "projects",
    ),
    "manual": PageInfo("manual", "Manual", "The manual", ""),
}


def _menu() -> st.Page:
    sections: dict[str, list[st.Page]] = {"": [], CLOSER_LOOK: []}
    for key, page in PAGES.items():
        icon = ":material/fact_check:" if key == "check" else None
        title = page.label if key in _WAY_IN else f"{page.label} · {page.title}"
        entry = st.Page(page.path, title=title, icon=icon, url_path=page.script, default=key == "start")
        sections["" if key in _WAY_IN else CLOSER_LOOK].append(entry)
    return st.navigation(sections, position="top")


def run() -> None:
    st.set_page_config(page_title="latentcore", page_icon=Path(__file__).with_name("icon.svg"), layout="wide")
    st.session_state[_ROUTED] = True
    page = _menu()
    tab.begin(page.title)
    if page.title == PAGES["start"].label:
        loading.load_start_page()
    else:
        loading.load_methods()
    page.run()


def open_page(key: str) -> None:
    """The first call of every page."""
    if _ROUTED not in st.session_state:
        # A server whose first request is a deep link runs that script without app.py. Declaring the
        # menu ends that mode, so the rerun goes through app.py like any other visit.
        st.session_state[_ROUTED] = True
        _menu()
        st.rerun()
    page = PAGES[key]
    st.session_state[_ROUTED] = key
    st.set_page_config(page_title=f"{page.title} · latentcore")
    with st.container(horizontal=True, vertical_alignment="bottom", gap="small"):
        st.title(page.title, anchor=False, width="content")
        if page.subtitle:
            st.caption(page.subtitle, width="content")
        with st.container(horizontal=True, horizontal_alignment="right", vertical_alignment="center"):
            _offer_the_way_back()
            help_on = {"topic": page.topic}
            st.page_link(
                PAGES["manual"].path, label="Help", icon=":material/menu_book:", query_params=help_on
            )


def _offer_the_way_back() -> None:
    """Other data never wipes the work so far."""
    if (workspace := state.workspace()) and workspace.shelf:
        earlier = workspace.shelf[0]
        st.button(
            f"Back to {md(prose.shorten(earlier.dataset.name, 24))}",
            "way-back",
            "Your work on it is kept. The Data page lists all earlier work.",
            state.turn_to,
            (earlier,),
            type="tertiary",
            icon=":material/undo:",
        )


def current() -> str:
    return st.session_state[_ROUTED]


def go_to(key: str) -> NoReturn:
    st.switch_page(PAGES[key].path)


def link_to(key: str, label: str, icon: str = ":material/arrow_forward:") -> None:
    st.page_link(PAGES[key].path, label=label, icon=icon)
