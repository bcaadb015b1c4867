"""A verdict as a card, and its checks as short lines that open."""

import pandas as pd
import streamlit as st

import latentcore as lc
from latentcore import prose
from pages.widgets.common.text import md
from pages.widgets.forms.method_page import MethodPage
from pages.widgets.views import closer_look

_LABELS = {"bend": "A bend", "subgroup": "Subgroups", "units": "Repeated units", "few rows": "A few rows"}
_LOOK = """<style>
.st-key-size p {font-size: 1.6rem; font-weight: 600; line-height: 1.3}
.st-key-size .stMarkdownBadge {font-size: inherit !important; padding: .1rem .6rem; white-space: normal}
.st-key-card p:not(.st-key-size p, .st-key-basis p) {font-size: 1.07rem}
</style>"""


def show_card(result: lc.TrendResult) -> None:
    card = result.card
    st.html(_LOOK)
    with st.container(key="card", border=True, gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            st.container(key="size", width="content").markdown(
                f":{card.colour}-badge[{md(card.badge)}] {md(card.size)}"
            )
            with st.container(key="basis", width="content"):
                st.caption(md(", ".join(filter(None, [card.interval, card.basis]))))
            if result.questions:
                st.badge("Provisional: questions below", color="gray", icon=":material/help:")
        st.container(key="findings-check_trend").markdown(md(" ".join(card.sentences)))


def _icon(check: pd.Series) -> str:
    if check["matters"]:
        return ":orange[:material/warning:]"
    return (
        ":blue[:material/info:]"
        if check["found"] or check["is_doubtful"]
        else ":green[:material/check_circle:]"
    )


def _label(name: str) -> str:
    return _LABELS.get(name, name.capitalize())


def show_checks(page: MethodPage, result: lc.TrendResult) -> None:
    checks = result.checks
    with st.container(gap=None, key="checks"):
        for name, check in (
            checks[checks["applies"]].sort_values("matters", ascending=False, kind="stable").iterrows()
        ):
            with st.expander(f"{_icon(check)} **{_label(name)}** · {md(check['brief'])}", type="compact"):
                st.markdown(md(check["summary"]))
                closer_look.offer(page, result, name)
        if len(skipped := checks[~checks["applies"]]):
            names = prose.listing(_label(name).lower() for name in skipped.index)
            with st.expander(f":gray[:material/remove: Not checked here: {names}]", type="compact"):
                st.markdown(
                    "  \n".join(f"**{_label(name)}.** {md(why)}" for name, why in skipped["summary"].items())
                )
