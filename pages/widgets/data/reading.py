"""Show how a file was read, and let the user overrule any of it."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import streamlit as st

import latentcore as lc
from latentcore.tables.table import TYPES, Suggestion
from pages.widgets.common.text import md
from pages.widgets.data.editing import apply_change
from pages.widgets.data.tables import download, show_table
from pages.widgets.visitor import state

_SEPARATORS = {
    ",": "Comma",
    ";": "Semicolon",
    "\t": "Tab",
    "|": "Pipe",
    "whitespace": "Spaces",
    "aligned": "Aligned columns",
    "none": "One column",
}
_DECIMALS = {".": "Point", ",": "Comma"}
_ORDERS = {True: "Day first", False: "Month first"}
_LINE_BREAKS = {True: "May span lines", False: "End with the line"}
_ENCODINGS = [
    "utf-8",
    "utf-16",
    *(f"cp{page}" for page in range(1250, 1258)),
    "mac_roman",
    "cp850",
    "gb18030",
    "cp932",
    "cp949",
    "cp950",
]
_NOTES_IN_VIEW = 4
_DEFAULTS = {"pad_short_rows": False, "usual_missing": True}


def _select(label: str, options: Mapping[Any, str], current: Any, **more: Any) -> Any:
    choices = [None, *options]
    return st.selectbox(
        label,
        choices,
        choices.index(current),
        lambda value: options.get(value, "Automatic"),
        width=170,
        **more,
    )


def _file_settings(overrides: dict[str, Any], table: lc.Table | None) -> dict[str, Any]:
    kind = table.detected["format"] if table else "text"
    chosen: dict[str, Any] = {}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if kind == "text":
            chosen["encoding"] = _select(
                "Encoding", {name: name for name in _ENCODINGS}, overrides.get("encoding")
            )
            chosen["separator"] = _select("Separator", _SEPARATORS, overrides.get("separator"))
            chosen["line_breaks"] = _select("Quoted cells", _LINE_BREAKS, overrides.get("line_breaks"))
        if kind in ("text", "Excel"):
            chosen["decimal"] = _select("Decimal mark", _DECIMALS, overrides.get("decimal"))
            chosen["day_first"] = _select("Dates like 01/02/2024", _ORDERS, overrides.get("day_first"))
            for name, label, hint in (
                ("header_row", "Header row", "From 1. 0 if there is none."),
                ("footer_rows", "Footer rows", "Rows to drop at the end."),
            ):
                chosen[name] = st.number_input(
                    label, 0, None, overrides.get(name), 1, help=hint, placeholder="Automatic", width=170
                )
    codes = dict(overrides.get("missing") or {})
    with st.container(horizontal=True, vertical_alignment="bottom"):
        typed = st.text_input(
            "Missing codes",
            "; ".join(codes.pop(None, [])),
            placeholder="-999; NA",
            help="Separate them with semicolons.",
            width=260,
        )
        chosen["usual_missing"] = st.checkbox(
            "Read ? . - N/A as missing", overrides.get("usual_missing", True)
        )
        if kind == "text":
            chosen["pad_short_rows"] = st.checkbox(
                "Fill short lines with missing values", overrides.get("pad_short_rows", False)
            )
    everywhere = [code.strip() for code in typed.split(";") if code.strip()]
    chosen["missing"] = {**codes, None: everywhere} if everywhere else codes
    return chosen


def _column_types(overrides: dict[str, Any], table: lc.Table) -> dict[str, str]:
    """A picker a type, listing the columns forced to it."""
    forced = overrides.get("types", {})
    chosen: dict[str, str] = {}
    for place, kind in zip(st.columns(len(TYPES)), TYPES, strict=True):
        start = [name for name, forced_kind in forced.items() if forced_kind == kind]
        names = place.multiselect(f"Read as {kind}", list(table.types), start, placeholder="Choose columns")
        chosen |= {name: kind for name in names if name not in chosen or name not in start}
    return chosen


def reading_form(
    key: str,
    overrides: dict[str, Any],
    table: lc.Table | None,
    read: Callable[[dict[str, Any]], state.Dataset],
) -> None:
    """Draw the overrides, and read the file again with them. `table` is None for a file that was refused."""
    with st.form(key, border=False):
        chosen = {**overrides, **_file_settings(overrides, table)}
        if table is not None:
            chosen["types"] = _column_types(overrides, table)
        if st.form_submit_button("Read again"):
            apply_change(
                lambda: read(
                    {
                        name: value
                        for name, value in chosen.items()
                        if value not in (None, {}) and value is not _DEFAULTS.get(name)
                    }
                )
            )


def _with(overrides: dict[str, Any], suggestion: Suggestion) -> dict[str, Any]:
    merged = dict(overrides)
    if columns := suggestion.overrides.get("tidy_levels"):
        merged["tidy_levels"] = [*overrides.get("tidy_levels", []), *columns]
    if types := suggestion.overrides.get("types"):
        merged["types"] = {**overrides.get("types", {}), **types}
    for name, codes in suggestion.overrides.get("missing", {}).items():
        known = merged.get("missing", {})
        merged["missing"] = {**known, name: [*known.get(name, []), *codes]}
    return merged


def how_read(table: lc.Table) -> str:
    found = table.detected
    parts = [found["format"] if found["format"] != "text" else f"{found['encoding']} text"]
    if "separator" in found:
        parts.append(f"separator: {_SEPARATORS.get(found['separator'], found['separator']).lower()}")
    if "header_row" in found:
        parts.append(f"decimal mark: {_DECIMALS[found['decimal']].lower()}")
        parts.append(f"header in row {found['header_row']}" if found["header_row"] else "no header")
    return ", ".join(parts)


def show_reading(workspace: state.Workspace) -> None:
    dataset = workspace.dataset
    if dataset.upload is None:
        return
    table, overrides = dataset.upload.table, dataset.upload.overrides
    if len(table.sheets) > 1:
        current = table.detected["sheet"]
        sheet = st.selectbox(
            "Sheet", table.sheets, table.sheets.index(current), key=workspace.key("sheet"), width=320
        )
        if sheet != current:
            apply_change(lambda: dataset.read_afresh(sheet=sheet))
    for k, suggestion in enumerate(table.suggestions[: 3 * _NOTES_IN_VIEW]):
        words, action = st.columns([5, 1], vertical_alignment="center")
        words.warning(md(suggestion.note.rpartition(". ")[0] + "."), icon=":material/warning:")
        if action.button(md(suggestion.action), key=workspace.key(f"mend-{k}"), wrap=True):
            apply_change(partial(dataset.reread, _with(overrides, suggestion)))
    notes = table.notes[: len(table.notes) - min(len(table.suggestions), 3 * _NOTES_IN_VIEW)]
    if notes:
        st.info("\n\n".join(map(md, notes[:_NOTES_IN_VIEW])), icon=":material/info:")
    with st.expander(f"Read as {md(how_read(table))}. Change how it is read"):
        reading_form(workspace.key("reading"), overrides, table, dataset.reread)
        if overrides:
            sheet_only = {name: value for name, value in overrides.items() if name == "sheet"}
            if st.button("Back to automatic"):
                apply_change(lambda: dataset.reread(sheet_only))
    if dataset.upload.is_pasted and not dataset.upload.is_in_code:
        st.download_button(
            "Download the pasted cells", dataset.upload.content, dataset.name, on_click="ignore"
        )
    if len(notes) > _NOTES_IN_VIEW or len(table.stray):
        with st.expander("All notes, and the cells that became missing"):
            st.markdown("\n".join(f"- {md(note)}" for note in notes[:200]))
            if len(table.stray):
                show_table(table.stray, exact=True)
                download("These cells (CSV)", lambda: table.stray, "stray_cells")
