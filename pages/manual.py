"""The manual: the pages under docs/, which are installed with the dashboard."""

import re

import streamlit as st

from latentcore.locations import APP_ROOT
from pages.widgets.hosting import navigation

LINK = re.compile(r"\[([^\]]+)\]\((?!https?:|#)([^)#]*)(#[^)]*)?\)")

navigation.open_page("manual")
texts = {path.stem: path.read_text(encoding="utf-8") for path in sorted((APP_ROOT / "docs").glob("*.md"))}
first = [page.topic for page in navigation.PAGES.values() if page.topic in texts]
titles = {topic: texts[topic].partition("\n")[0].lstrip("# ") for topic in [*first, *texts]}
topic = st.query_params.get("topic", "")
topic = topic if topic in texts else first[0]


def within_the_manual(link: re.Match[str]) -> str:
    """A link to a file that is no part of it becomes plain words."""
    words, target, place = link.groups("")
    other = target.removesuffix(".md")
    return f"[{words}](?topic={other}{place})" if other in texts else words


page, contents = st.columns([3.3, 1], gap="large")
with contents, st.container(gap=None):
    for other, title in titles.items():
        label = f"**{title}**" if other == topic else title
        st.page_link(navigation.PAGES["manual"].path, label=label, query_params={"topic": other})
page.markdown(re.sub(r"\A# ", "## ", LINK.sub(within_the_manual, texts[topic])))
