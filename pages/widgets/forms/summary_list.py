"""The summaries that a visitor has asked of one posterior, and the controls that add to them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import streamlit as st

import latentcore as lc
from latentcore.columns import as_levels, as_numbers
from latentcore.emm import Condition
from latentcore.posterior import InteractionRanking, Posterior, Summary
from latentcore.progress import ProgressCallback
from pages.widgets.common.runner import run_stoppably
from pages.widgets.common.text import md
from pages.widgets.forms.method_page import MethodPage
from pages.widgets.forms.model_form import MODEL_KINDS
from pages.widgets.visitor.extras import Request

_MOST_LEVELS = 500


class SummaryList:
    def __init__(self, page: MethodPage, posterior: Posterior) -> None:
        self.page, self.posterior = page, posterior
        self.results, self.pending = page.state.extras.results, page.state.extras.pending
        self.items = self.results.summaries
        if not self.items:
            self.items += self._first_summaries()
        self._key = page.view_field("summary")["key"]

    def _first_summaries(self) -> list[Summary]:
        posterior = self.posterior
        makers: list[Callable[[], Summary]] = [posterior.summarize, lambda: posterior.sparse_path().summary()]
        if posterior.settings.get("model") != "horseshoe":
            makers.insert(1, lambda: posterior.summarize("additive"))
        summaries: list[Summary] = []
        while makers and len(summaries) < 2:
            try:
                summaries.append(makers.pop(0)())
            except lc.InputError as error:
                self.pending.error = str(error)
        return summaries

    def choose(self) -> int:
        """The position of the summary to look at: the newest, until another is picked."""
        if self.pending.newest is not None:
            st.session_state[self._key], self.pending.newest = self.pending.newest, None
        elif self._key not in st.session_state:
            st.session_state[self._key] = len(self.items) - 1
        labels = [f"{k + 1}. {summary.label}" for k, summary in enumerate(self.items)]
        return st.selectbox(
            "Summary",
            range(len(labels)),
            format_func=labels.__getitem__,
            label_visibility="collapsed",
            width=300,
            **self.page.view_field("summary"),
        )

    def request(self, make: Request) -> None:
        self.pending.request = make

    def serve(self) -> None:
        """Compute what was asked for, and show why not if it cannot be."""
        if make := self.pending.request:
            self.pending.request = None
            try:
                for summary in run_stoppably(make, "summary"):
                    known = [item.settings for item in self.items]
                    if summary.settings not in known:
                        self.items.append(summary)
                    self.pending.newest = [*known, summary.settings].index(summary.settings)
            except lc.InputError as error:
                self.pending.error = str(error)
            st.rerun()
        if self.pending.notice:
            st.info(md(self.pending.notice), icon=":material/info:")
        if self.pending.error:
            st.error(md(self.pending.error), icon=":material/error:")
        self.pending.notice = self.pending.error = ""

    @property
    def interactions(self) -> list[tuple[str, ...]]:
        """Those of the newest additive summary of all rows, which the next one builds on."""
        additive = [
            summary
            for summary in self.items
            if summary.effects and not summary.is_local and summary.slope_curve is None
        ]
        return list(additive[-1].settings["interactions"] or []) if additive else []

    @property
    def ranking(self) -> InteractionRanking | None:
        """The ranking of the pairs beyond `interactions`, if it has been made."""
        return self.results.ranking(self.interactions)

    def rank(self, progress: ProgressCallback) -> InteractionRanking:
        return self.posterior.rank_interactions(interactions=self.interactions, progress=progress)

    def _with_best_pair(self, progress: ProgressCallback) -> list[Summary]:
        ranking = self.ranking or self.rank(progress)
        self.results.add(ranking)
        if not ranking.pairs["supported"].any():
            self.pending.notice = " ".join(ranking.findings)
            return []
        best = tuple(ranking.pairs[ranking.pairs["supported"]].iloc[0][["first", "second"]])
        return [self.posterior.summarize("additive", interactions=[*self.interactions, best])]

    def controls(self) -> None:
        names = [variable.name for variable in self.posterior.inputs.variables]
        if len(names) > 1:
            st.button("Add the best interaction", on_click=self.request, args=(self._with_best_pair,))
            with st.popover("Add an interaction"):
                chosen = st.multiselect(
                    "Two or three predictors",
                    names,
                    format_func=self.page.dataset.brief,
                    max_selections=3,
                    **self.page.view_field("joint"),
                )
                st.button(
                    "Add this interaction",
                    disabled=len(chosen) < 2,
                    on_click=self.request,
                    args=(
                        lambda _: [
                            self.posterior.summarize("additive", interactions=[*self.interactions, chosen])
                        ],
                    ),
                )
            with st.popover("Add a varying slope"):
                self._slope_form(names)
        with st.popover("Add a local summary"):
            self._local_form()

    def _slope_form(self, names: list[str]) -> None:
        first, along = (
            st.selectbox(label, names, k, self.page.dataset.brief, **self.page.view_field(label))
            for k, label in enumerate(("The slope of", "varies with"))
        )
        st.button(
            "Add this slope",
            disabled=first == along,
            on_click=self.request,
            args=(lambda _: [self.posterior.summarize("additive", slope_of=first, along=along)],),
        )

    def _regions(self, how: str) -> list[dict[str, Any]]:
        page, field = self.page, self.page.view_field
        if how == "Around a row":
            numbers = self.posterior.design.row_numbers
            return [
                {
                    "around": st.number_input(
                        "Row number", int(numbers.min()), int(numbers.max()), **field("around")
                    )
                }
            ]
        profiles = page.dataset.profiles
        if how == "In a range":
            name = st.selectbox("Column", page.dataset.columns("number"), **field("range"))
            if name is None:
                return []
            values = as_numbers(page.data[name])
            start = np.quantile(values[np.isfinite(values)], [0.0, 0.5], method="lower").tolist()
            low, high = (
                st.number_input(label, value=end, format="%g", **field(f"{label}-{name}"))
                for label, end in zip(("From", "To"), start, strict=True)
            )
            ends = [Condition(name, ">=", f"{low:.12g}", True), Condition(name, "<=", f"{high:.12g}", True)]
            return [{"rows": " and ".join(end.code for end in ends)}]
        factors = [
            name
            for name in page.dataset.columns(*MODEL_KINDS)
            if profiles[name].kind == "category" or profiles[name].n_distinct <= 12
        ]
        name = st.selectbox(
            "Column", sorted(factors, key=lambda name: profiles[name].kind != "category"), **field("by")
        )
        if name is None:
            return []
        codes, labels = page.workspace.remember(("coded levels", name), lambda: as_levels(page.data[name]))
        common = [
            labels[code] for code in np.argsort(-np.bincount(codes[codes >= 0]), kind="stable")[:_MOST_LEVELS]
        ]
        chosen = st.multiselect("Levels", common, common[:3], max_selections=8, **field(f"levels-{name}"))
        return [
            {"rows": Condition(name, "=", level, profiles[name].kind == "number").code} for level in chosen
        ]

    def _local_form(self) -> None:
        how = st.radio(
            "Where",
            ["By level", "In a range", "Around a row"],
            horizontal=True,
            **self.page.view_field("where"),
        )
        regions = self._regions(how)
        generated = self.posterior.stage.at is not None and st.checkbox(
            "Use generated locations",
            help="1,000 made-up rows that resemble the region's, which helps where it has few.",
            **self.page.view_field("generated"),
        )

        def make(progress: ProgressCallback) -> list[Summary]:
            summaries = []
            for k, region in enumerate(regions):
                progress(k / len(regions), "Summarising each region")
                summaries.append(
                    self.posterior.summarize(locations="generated" if generated else "observed", **region)
                )
            return summaries

        st.button("Add these", disabled=not regions, on_click=self.request, args=(make,))
