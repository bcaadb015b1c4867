"""What the user knows about a trend and the table cannot show: asked, kept, and open to change."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

import streamlit as st

import latentcore as lc
from latentcore import prose
from latentcore.columns import as_levels, is_quantity
from latentcore.columns.follow_up import event_level
from latentcore.columns.ratings import rating_order
from latentcore.design.roles import FOLLOW_UP
from latentcore.result import RoleHint
from pages.widgets.common.text import md
from pages.widgets.data.tables import show_table
from pages.widgets.forms.method_page import MethodPage

BACKGROUND, RESULT = "Yes: it is background", "No: it is a result, or the same thing again"
_BY_CHANCE = "Yes: it is an experiment", "No, or not sure"
_MOST_CODES = 12
_FOLLOW_UP_QUESTIONS = {
    "exposure": "Is **{}** counted out of **{}**? If so, the answer below misleads.",
    "event": "Was **{}** cut short in some rows, as **{}** says? If so, the answer below misleads.",
}


@dataclass(frozen=True)
class Known:
    """The answers so far. They hold only for the question that they are `about`.

    declined: columns that looked like an exposure or an event, and are not.
    """

    about: list[str]
    before: list[str] = field(default_factory=list)
    after: list[str] = field(default_factory=list)
    randomised: bool = False
    contrast: list[Any] = field(default_factory=list)
    yes: Any = None
    are_codes: bool = False
    exposure: str = ""
    event: str = ""
    declined: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, page: MethodPage, about: list[str]) -> "Known":
        """From the page's preset. They join its form, and so a saved project."""
        known = cls(about)
        page.state.preset = {"about": about} | page.state.preset
        if page.state.preset["about"] == about:
            known = cls(**{name: page.preset(name, empty) for name, empty in asdict(known).items()})
        page.state.form |= asdict(known)
        if page.state.error and known != cls(about) and page.side.button("Take back my answers"):
            cls(about).run(page)
        return known

    def outcome_keywords(self, page: MethodPage, outcome: str) -> dict[str, Any]:
        """How to read the outcome. Where no level plainly counts, one is picked, and shown beside the answer."""
        yes, name = self.yes, self.event or outcome
        if yes is None and name in page.data and not self.exposure:
            column, labels = page.data[name], page.dataset.profiles[name].n_distinct
            if (
                self.event
                and labels > 1
                and event_level(name, as_levels(column)[1], is_quantity(column)) is None
            ):
                yes = prose.level_label(column.value_counts().index[1])
            elif not self.event and name in page.dataset.classes and rating_order(column) is None:
                yes = prose.level_label(column.value_counts().index[0])
        return {"yes": yes, "exposure": self.exposure or None, "event": self.event or None}

    def keywords(self, in_formula: list[str]) -> dict[str, Any]:
        apart = [*in_formula, self.exposure, self.event]
        return {
            "before": [name for name in self.before if name not in apart],
            "after": [name for name in self.after if name not in apart],
            "randomised": self.randomised,
            "contrast": self.contrast or None,
        }

    def run(self, page: MethodPage) -> None:
        """Check the trend again with these answers."""
        page.state.open_with(page.state.preset | page.state.form | asdict(self), run=True)
        st.rerun()

    def answering(self, places: dict[str, str]) -> "Known":
        return replace(
            self,
            before=[*self.before, *(name for name, place in places.items() if place == "before")],
            after=[*self.after, *(name for name, place in places.items() if place == "after")],
        )


def _ask(
    page: MethodPage, key: str, question: str, note: str, options: tuple[str, str], is_first: bool
) -> bool:
    """One line: the `question`, which is Markdown, over its note, and beside them the two answers."""
    words, choice = st.columns([4, 5], vertical_alignment="center")
    with words, st.container(gap=None):
        st.markdown(question)
        st.caption(md(note))
    more: dict[str, Any] = {"horizontal": True, "label_visibility": "collapsed", **page.view_field(key)}
    return choice.radio(question, options, int(not is_first), **more) == options[0]


def _ask_if_randomised(page: MethodPage, result: lc.TrendResult, known: Known, key: str) -> bool:
    question = f"Was **{md(result.voice.name)}** assigned by chance?"
    return _ask(page, key, question, "Then nothing can confound it.", _BY_CHANCE, known.randomised)


def ask_about_follow_up(page: MethodPage, result: lc.TrendResult, known: Known) -> None:
    """A likely exposure or event changes the whole analysis, so it is asked above the answer, and never assumed."""
    outcome = md(result.question.design.outcome)
    for hint in result.warnings:
        if isinstance(hint, RoleHint) and hint.role in FOLLOW_UP and hint.column not in known.declined:
            name = md(hint.column)
            with st.container(border=True, horizontal=True, vertical_alignment="center", key="follow-up"):
                st.markdown(
                    f":orange[:material/help:] {_FOLLOW_UP_QUESTIONS[hint.role].format(outcome, name)}"
                )
                if st.button("Yes, allow for that", type="primary"):
                    is_event = hint.role == "event"
                    replace(known, event=hint.column * is_event, exposure=hint.column * (not is_event)).run(
                        page
                    )
                if st.button("No"):
                    replace(known, declined=[*known.declined, hint.column]).run(page)


def ask_open_questions(page: MethodPage, result: lc.TrendResult, known: Known) -> None:
    if not result.questions:
        return
    standing, places = result.standing, {}
    with st.container(key="questions"), st.form(page.view_field("questions")["key"]):
        st.markdown("**The table cannot tell which columns come first. You can.**")
        for k, name in enumerate(result.questions):
            note = ". ".join(
                filter(None, [page.dataset.labels.get(name, "").rstrip("."), result.ask(name)[1]])
            )
            question, guess = (
                f"Compare rows that are alike in **{md(name)}**?",
                standing.loc[name, "standing"],
            )
            is_background = _ask(
                page, f"question-{k}", question, note, (BACKGROUND, RESULT), guess == "before"
            )
            places[name] = "before" if is_background else "after"
        known = replace(known, randomised=_ask_if_randomised(page, result, known, "by-chance"))
        with st.container(horizontal=True):
            if st.form_submit_button("Use these answers", type="primary"):
                known.answering(places).run(page)
            if st.form_submit_button("Accept all guesses"):
                is_open = (
                    standing["is_held"]
                    | (standing["standing"] == "after")
                    | standing.index.isin(result.questions)
                )
                known.answering(standing.loc[standing["is_guess"] & is_open, "standing"].to_dict()).run(page)


def choose_comparison(page: MethodPage, result: lc.TrendResult, known: Known) -> None:
    """Which two levels are compared, which outcome counts, and whether the predictor's numbers are codes."""
    voice, chosen = result.voice, known
    column = page.dataset.profiles.get(voice.name)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if voice.levels and len(result.levels) > 2:
            levels, now = result.levels["level"].tolist(), voice.levels[::-1]
            pair = [
                st.selectbox(label, levels, levels.index(level), width=220, **page.view_field(label))
                for label, level in zip(("Compare", "against"), now, strict=True)
            ]
            if pair != list(now):  # picking the other one's level swaps the two
                chosen = replace(chosen, contrast=pair if pair[0] != pair[1] else list(voice.levels))
        if result.answer.yes is not None:
            classes = as_levels(page.data[known.event or result.question.design.outcome])[1]
            current, label = (
                prose.level_label(result.answer.yes),
                "The event is" if known.event else "Count as yes",
            )
            yes = st.selectbox(label, classes, classes.index(current), width=220, **page.view_field("yes"))
            chosen = chosen if yes == current else replace(chosen, yes=yes)
        if (
            column
            and column.kind == "number"
            and 2 < column.n_distinct <= _MOST_CODES
            and not known.about[-1]
        ):
            label = f"The numbers in {md(voice.name)} are codes, not amounts"
            if st.checkbox(label, known.are_codes, **page.view_field("codes")) != known.are_codes:
                chosen = replace(chosen, are_codes=not known.are_codes, contrast=[])
    if chosen != known:
        chosen.run(page)


def review(page: MethodPage, result: lc.TrendResult, known: Known) -> None:
    """Every column's standing, and the way to change any answer."""
    if len(result.standing):
        show_table(result.standing[["standing", "is_guess", "reason"]])
    apart = [*result.question.design.formula.columns, page.dataset.roles.counts, page.dataset.roles.weights]
    names = [name for name in result.standing.index if name not in apart]
    with st.form(page.view_field("review")["key"], border=False):
        before, after = (
            place.multiselect(
                label,
                names,
                [name for name in told if name in names],
                page.dataset.option,
                **page.view_field(label),
            )
            for place, label, told in zip(
                st.columns(2), ("Background", "Results"), (known.before, known.after), strict=True
            )
        )
        randomised = _ask_if_randomised(page, result, known, "by-chance-again")
        exposure, event = (
            place.selectbox(
                label,
                ["", *names],
                ["", *names].index(now) if now in names else 0,
                lambda name: page.dataset.brief(name or "None"),
                **page.view_field(label),
            )
            for place, label, now in zip(
                st.columns(2),
                ("The outcome is a count out of", "The outcome is a time, whose event is in"),
                (known.exposure, known.event),
                strict=True,
            )
        )
        if st.form_submit_button("Check again"):
            if (exposure, event) != (known.exposure, known.event):
                known = replace(known, exposure=exposure, event=event, yes=None)
            # The later word on a column stands.
            both = set(before) & set(after)
            before = [name for name in before if name not in both or name not in known.before]
            after = [name for name in after if name not in before]
            replace(known, before=before, after=after, randomised=randomised).run(page)
