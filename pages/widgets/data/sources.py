"""Ways to get data: an upload, or a sample."""

from collections.abc import Sequence
from typing import NoReturn

import streamlit as st

import latentcore as lc
from latentcore.project import is_project
from latentcore.tables import Sample
from pages.widgets.common import internals
from pages.widgets.common.text import md
from pages.widgets.data.reading import reading_form
from pages.widgets.hosting import navigation
from pages.widgets.visitor import projects, state
from pages.widgets.visitor.dataset import PASTED_NAME

_UPLOADS = "uploads"
_REFUSED = "refused_upload"
_NEXT_PAGE = "page_after_upload"
_CARDS_A_ROW = 4


def _serial() -> int | None:
    workspace = state.workspace()
    return workspace.serial if workspace else None


def _take(content: bytes, name: str, is_pasted: bool = False) -> None:
    st.session_state.pop(_REFUSED, None)
    try:
        state.turn_to(projects.open_file(content, name, is_pasted))
    except lc.InputError as error:
        st.session_state[_REFUSED] = (content, name, is_pasted, str(error), _serial())
    # A new key empties the box, which would otherwise name a file that is no longer the current data.
    st.session_state[_UPLOADS] = st.session_state.get(_UPLOADS, 0) + 1


def _take_upload(key: str, then: str | None) -> None:
    if (file := st.session_state[key]) is not None:
        content = file.getvalue()
        internals.free_uploads()
        _take(content, file.name)
        if _REFUSED not in st.session_state and (workspace := state.workspace()):
            if is_project(content):
                st.session_state[_NEXT_PAGE] = projects.first_page(workspace)
                return
            # A likely missing code would spoil any result, so it is shown first. So is a doubt about the reading.
            dataset = workspace.dataset
            has_doubts = (
                navigation.current() == "data"
                and dataset.upload
                and (dataset.upload.table.notes or len(dataset.upload.table.sheets) > 1)
            )
            st.session_state[_NEXT_PAGE] = (
                "data" if dataset.suggestions or has_doubts or not dataset.outcomes else then
            )


def upload_box(
    label: str = "Upload a table (CSV, Excel, SPSS, Stata, SAS, R, Parquet, JSON and more) or a saved project",
    then: str | None = None,
) -> None:
    """Parses a file as it arrives. A failure leaves the current data and results in place.

    `then` is a page to go to after a success. A file with likely faults goes to the data page.
    """
    key = f"upload-{st.session_state.get(_UPLOADS, 0)}"
    st.file_uploader(label, key=key, on_change=_take_upload, args=(key, then))
    if (page := st.session_state.pop(_NEXT_PAGE, None)) and page != navigation.current():
        navigation.go_to(page)
    if _REFUSED in st.session_state:
        content, name, is_pasted, message, serial = st.session_state[_REFUSED]
        if serial != _serial():  # other data has been chosen since
            del st.session_state[_REFUSED]
            return
        st.error(md(message), icon=":material/error:")
        if is_project(content):
            return
        with st.expander("Try it with other settings"):
            reading_form(
                "retry",
                {},
                None,
                lambda overrides: state.Dataset.from_file(content, name, is_pasted, **overrides),
            )


def paste_box() -> None:
    key = f"paste-{st.session_state.get(_UPLOADS, 0)}"
    with st.popover("Paste cells from a spreadsheet"), st.form(f"form-{key}", border=False):
        st.text_area("Cells, with their header row", key=key, height=160)
        st.form_submit_button(
            "Use these cells",
            on_click=lambda: _take(
                st.session_state[key].encode(errors="replace"), PASTED_NAME, is_pasted=True
            ),
        )


def sample_cards(samples: Sequence[Sample], page: str | None = None) -> None:
    """A card for each sample, which opens it on `page` or on the first page that it has a preset for."""
    for start in range(0, len(samples), _CARDS_A_ROW):
        for column, sample in zip(
            st.columns(_CARDS_A_ROW), samples[start : start + _CARDS_A_ROW], strict=False
        ):
            with column.container(border=True, height="stretch", gap="xxsmall"):
                st.markdown(f"**{md(sample.title)}**  \n{md(sample.story)}")
                st.caption(md(sample.credit))
                st.space("stretch")
                target = page or next(iter(sample.presets), "data")
                label = "Open" if page else f"Open in {navigation.PAGES[target].label}"
                if st.button(label, key=f"sample-{sample.name}"):
                    open_sample(sample.name, target)


def open_sample(name: str, page: str) -> NoReturn:
    state.open_sample(name, page)
    navigation.go_to(page)


def gallery() -> None:
    """Every sample, under what it teaches."""
    samples = lc.samples().values()
    for topic in dict.fromkeys(sample.teaches for sample in samples):
        st.markdown(f"#### {md(topic)}", anchors=False)
        sample_cards([sample for sample in samples if sample.teaches == topic])


def offer_data(page: str) -> None:
    """What a method's page shows in place of a form when there is no data."""
    st.subheader("Try a sample", anchor=False)
    sample_cards([sample for sample in lc.samples().values() if page in sample.presets], page)
    st.subheader("Or use your own table", anchor=False)
    upload_box()
