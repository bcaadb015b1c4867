"""The start page: a real paradox at once, then the ways in."""

from pathlib import Path

import streamlit as st

import latentcore as lc
from latentcore import simulate
from latentcore.charts.paradox import grouped_trend
from latentcore.methods import METHODS
from pages.widgets.common import images
from pages.widgets.common.text import md
from pages.widgets.data import sources
from pages.widgets.hosting import navigation
from pages.widgets.views.result_view import show_chart
from pages.widgets.visitor import state

VIEWS = ["All penguins together", "Within each species"]
GROUP_SIZE = 100
PICTURES = Path(__file__).parent / "widgets" / "pictures"


@st.fragment
def penguin_paradox() -> None:
    words, picture = st.columns([1, 2], gap="medium", vertical_alignment="center")
    with words:
        st.subheader("Do longer bills run deeper?", anchor=False)
        by_group = (
            st.segmented_control(
                "Lines", VIEWS, default=VIEWS[1], required=True, label_visibility="collapsed"
            )
            == VIEWS[1]
        )
        st.markdown(
            "**Yes, in every species.** Yet the dashed line for all penguins falls, because Gentoos have long, "
            "shallow bills. This is Simpson's paradox."
            if by_group
            else "**It seems not:** across all penguins, the line slopes down. Now switch to the species."
        )
        if st.button("Step through it", type="tertiary", icon=":material/arrow_forward:"):
            sources.open_sample("penguins", "paradox")
        st.caption(md(lc.samples()["penguins"].credit))
    with picture:
        show_chart(
            grouped_trend(lc.load_sample("penguins"), "bill_length_mm", "bill_depth_mm", "species", by_group),
            "start",
        )


@st.fragment
def oversampling_lesson() -> None:
    words, picture = st.columns([1, 2], gap="medium", vertical_alignment="center")
    with words:
        st.subheader("Who you sample moves the pooled slope", anchor=False)
        st.markdown(
            "In this simulated study, BMI rises with pasta at every fitness level. Recruit more people of one level, "
            "and the pooled slope changes while the slopes within levels stay put."
        )
        extra = st.slider("People with normal activity", GROUP_SIZE, 25 * GROUP_SIZE, GROUP_SIZE, GROUP_SIZE)
        st.caption(md(lc.samples()["pasta_bmi"].credit))
    with picture:
        chart = grouped_trend(
            simulate.pasta_bmi((GROUP_SIZE, extra, GROUP_SIZE)), "pasta_calories", "bmi", "fitness"
        )
        show_chart(chart, "oversampling")


def method_cards() -> None:
    shown = [method for method in METHODS if method.sample]
    for place, method in zip(st.columns(len(shown)), shown, strict=True):
        with place.container(border=True, height="stretch", gap="xxsmall", key=f"method-{method.key}"):
            st.markdown(f"**{md(method.title)}**")
            st.image(PICTURES / f"{method.key}.png", width="stretch")
            st.caption(md(method.purpose))
            st.space("stretch")
            if st.button(f"Try it: {md(lc.samples()[method.sample].title)}", f"try-{method.key}", wrap=True):
                sources.open_sample(method.sample, method.key)


navigation.open_page("start")
st.markdown(
    "A regression on a whole table can hide, or even reverse, what is true of the groups in it.  \n"
    "latentcore finds those groups in your data, and tells you what could be chance."
)
workspace = state.workspace()
penguin_paradox()
sources.upload_box(
    "Try your own table (CSV, Excel, SPSS, Stata, SAS, R and more), or open a saved project", then="check"
)
if workspace is not None:
    navigation.link_to("check", f"Carry on with {md(workspace.dataset.name)}")
st.subheader("Five ways to look closer", anchor=False)
method_cards()
st.subheader("Or open a sample", anchor=False)
sources.gallery()
oversampling_lesson()
images.pick_image_format()
