"""The paradox scan's page."""

import streamlit as st

import latentcore as lc
from latentcore import prose
from latentcore.charts import paradox as charts
from latentcore.columns.defaults import default_outcome
from latentcore.paradox import Paradox
from latentcore.paradox.entry import MOST_TRIPLES
from pages.widgets.common.text import md
from pages.widgets.data.tables import show_table
from pages.widgets.forms.method_page import MethodPage
from pages.widgets.forms.model_form import MODEL_KINDS, factor_columns, pick_columns
from pages.widgets.hosting import navigation
from pages.widgets.views import result_view as view
from pages.widgets.views.lesson import step_through

SHOWN = 200
# Up to this much work (rows x columns^2), a new table is scanned without waiting to be asked.
QUICK = 30_000_000

page = MethodPage("paradox")
usable = page.dataset.columns(*MODEL_KINDS)
measures = [
    name
    for name in usable
    if (page.dataset.profiles[name].kind != "category" or page.dataset.profiles[name].n_distinct == 2)
    and name != page.dataset.roles.unit
]
page.require(
    measures and len(usable) > 2,
    "needs a numeric or two-level outcome, a predictor, and a third column to group by.",
)
if (
    not (page.state.n_runs or page.workspace.latest("paradox"))
    and len(page.data) * len(usable) ** 2 < QUICK
    and len(usable) <= 100
):
    page.state.wants_run = True
with page.form("Scan"):
    outcome = page.choice(
        "Outcome",
        "outcome",
        [None, *measures],
        default_outcome(page.dataset.measurements) if len(usable) ** 3 > MOST_TRIPLES else None,
        format_func=lambda name: page.dataset.option(name or "Any column"),
        placeholder="Any column",
        help="Choosing one makes fewer comparisons, so weaker evidence counts.",
    )
    with page.advanced:
        predictors = pick_columns(
            page, "Only these predictors", "only_predictors", usable, [], "Empty for all."
        )
        by = pick_columns(page, "Only these groupings", "only_by", usable, [], "Empty for all.")
result = page.run(
    lambda progress: lc.scan_paradoxes(
        page.data,
        outcome=outcome,
        predictors=predictors or None,
        by=by or None,
        progress=progress,
        **page.roles,
    )
)


def ways_on(paradox: Paradox) -> None:
    """Buttons that open the same columns in the other methods."""
    variables = {"outcome": paradox.outcome.name, "predictors": [paradox.predictor.name]}
    no_outcome = (
        "" if paradox.outcome.name in page.dataset.outcomes else "It needs a numeric or yes/no outcome."
    )
    lacking = "It does not suit a yes/no outcome." if paradox.outcome.levels else no_outcome
    no_factor = "" if paradox.by in factor_columns(page) else "It needs a grouping with few levels."
    ways = [
        ("dogr", "Hidden groups", "Is there a grouping that nobody recorded?", {}, lacking),
        ("emm", "Subgroups", "In which rows is the slope most different?", {}, no_outcome),
        (
            "slgf",
            "Levels",
            "Which of these groups belong together?",
            {"factor": paradox.by},
            lacking or no_factor,
        ),
        ("outliers", "Outliers", "Do a few rows drive the trend?", {}, lacking),
    ]
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("Open these columns in", width="content")
        for key, label, question, more, obstacle in ways:
            if st.button(label, key=f"open-{key}", help=obstacle or question, disabled=bool(obstacle)):
                page.workspace.follow(page.name, variables)
                page.workspace.page(key).open_with({**variables, **more}, run=True)
                navigation.go_to(key)


def why() -> None:
    parts = paradox.parts
    st.caption(
        "The pooled slope mixes the slope within groups "
        f"({md(prose.number(parts['slope'].iloc[0], signed=True))}) with the slope between "
        f"them ({md(prose.number(parts['slope'].iloc[1], signed=True))}), by their shares of the "
        "predictor's variation: "
        f"{prose.percent(parts['share'].iloc[0])} and {prose.percent(parts['share'].iloc[1])}."
    )
    view.show_chart(charts.parts_chart(paradox), "parts")


with page.body:
    listed = result.listing.head(SHOWN)
    if listed.empty or listed["is_proxy"].all():
        view.show_findings(result)
        navigation.link_to("dogr", "The groups may not be in any column: look for hidden ones")
        view.show_warnings(result)
        view.show_tabs(page, {})
        st.stop()
    answer = st.container()
    st.caption(
        "Tick a row to see it. The q-value is the share of false alarms to expect among findings this strong."
    )
    wanted = listed["predictor"].isin(page.preset("predictors", [])) & (listed["by"] == page.preset("by"))
    shown = listed.assign(
        predictor=listed["predictor"].where(
            listed["level"] == "", listed["predictor"] + ": " + listed["level"]
        ),
        by=listed["by"].where(listed["group"] == "", listed["by"] + ": " + listed["group"]),
    ).rename(columns={"slope": "within_slope", "p_value": "q_value"})
    columns = ["kind", "outcome", "predictor", "by", "pooled_slope", "within_slope", "q_value"]
    row = view.pick_row(page, shown[columns], "paradox", int(wanted.argmax()))
    paradox = page.remember(row, lambda: result.explain_listed(listed.iloc[row]))
    with answer:
        sentences = [paradox.sentence, *filter(None, [paradox.evidence]), paradox.why, result.overview]
        with view.show_sentences(sentences, "paradox"):
            if page.dataset.sample and not paradox.group and not page.preset("origin"):
                step_through(paradox, page.view_field("step"))
            else:
                view.show_kept_chart(page, "paradox", lambda: charts.paradox_chart(paradox), row)
        ways_on(paradox)
    view.show_warnings(result)
    tabs = {"Why it flips": why, "The groups": lambda: show_table(paradox.groups)}
    if len(result.opposite_groups):
        tabs["Groups that go the other way"] = lambda: show_table(result.opposite_groups.iloc[:SHOWN, :7])
    view.show_tabs(page, tabs)
