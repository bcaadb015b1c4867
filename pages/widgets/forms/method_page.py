"""The frame of a method's page: a form on the left, and its result on the right."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import pandas as pd
import streamlit as st

import latentcore as lc
from latentcore import prose
from latentcore.design.roles import FOLLOW_UP
from latentcore.methods import METHODS
from latentcore.progress import ProgressCallback
from latentcore.project.analyses import Changed
from latentcore.result import RoleHint
from pages.widgets.common import images
from pages.widgets.common.runner import run_stoppably
from pages.widgets.common.text import md
from pages.widgets.data import preview, questions, roles, sources
from pages.widgets.hosting import navigation
from pages.widgets.visitor import state
from pages.widgets.visitor.asked import Asked

Outcome = TypeVar("Outcome")
_MOST_OTHERS = 200
_FOR_YES_NO = {method.key: method.for_yes_no for method in METHODS if method.for_yes_no}
# On a phone, the two columns stand one above the other.
_RESULT_FIRST = (
    "<style>@media (max-width: 640px) {[data-testid=stColumn]:has(.st-key-result) {order: -1}}</style>"
)
_LABELS_IN_HELP = 15


class MethodPage:
    """Creating one draws the heading, and ends the script with an offer of samples if there is no data."""

    def __init__(self, name: str) -> None:
        navigation.open_page(name)
        workspace = state.workspace()
        if workspace is None:
            sources.offer_data(name)
            st.stop()
        self.name = name
        self.workspace = workspace
        self.dataset = workspace.dataset
        self.data = workspace.dataset.frame
        self.state = workspace.page(name)
        self.on_submit: list[Callable[[], None]] = []
        self._fields: list[str] = []
        self.side, self._main = st.columns([1, 3.3], gap="medium")

    @property
    def roles(self) -> dict[str, Any]:
        """The table's, and any exposure or event that a verdict handed on, while its outcome is in use."""
        preset, roles = self.state.preset, self.dataset.roles.given
        if self.name == "check" or self._picked().get("outcome") != preset.get("outcome"):
            return roles
        return roles | {role: preset[role] for role in FOLLOW_UP if preset.get(role)}

    def key(self, name: str) -> str:
        return self.workspace.key(f"{self.name}-{name}-{self.state.version}")

    def field(self, name: str) -> dict[str, Any]:
        """Keywords for a widget whose value survives a visit to another page."""
        self._fields.append(name)
        return {"key": self.key(name), "persist_state": "session"}

    def view_field(self, name: str) -> dict[str, Any]:
        """As `field`, for a widget that changes the view of one result and starts afresh with the next."""
        return {"key": self.key(f"{name}-{self.state.n_runs}"), "persist_state": "session"}

    def preset(self, name: str, default: Any = None) -> Any:
        """The value to open with. One from a project file may not be of the default's kind."""
        value = self.state.preset.get(name, default)
        kinds = (str, list | tuple, bool)
        is_alike = default is None or all(
            isinstance(value, kind) == isinstance(default, kind) for kind in kinds
        )
        return value if is_alike else default

    def _preset_number(self, name: str, default: Any, low: Any, high: Any) -> Any:
        value = self.preset(name, default)
        return type(low)(value) if isinstance(value, int | float) and low <= value <= high else default

    def with_labels(self, help: str | None, names: Sequence[Any]) -> str | None:
        """A picker's help, and under it what the file says of the first few columns."""
        labels = self.dataset.labels
        labelled = [name for name in dict.fromkeys(names) if name in labels][:_LABELS_IN_HELP]
        listed = "\n".join(f"- **{md(name)}**: {md(labels[name])}" for name in labelled)
        return f"{help or ''}\n\n{listed}" if listed else help

    def choice(self, label: str, name: str, options: Sequence[Any], default: Any = None, **more: Any) -> Any:
        """A select box that opens on the preset, else on `default`, else on the first option."""
        start = next(
            (value for value in (self.preset(name, default), default) if value in options), options[0]
        )
        more.setdefault("format_func", self.dataset.option)
        more["help"] = self.with_labels(more.get("help"), [start, *options])
        return st.selectbox(label, options, options.index(start), **self.field(name), **more)

    def number(self, label: str, name: str, default: Any, low: Any, high: Any, **more: Any) -> Any:
        return st.number_input(
            label, low, high, self._preset_number(name, default, low, high), **self.field(name), **more
        )

    def optional_number(self, label: str, name: str, low: int, high: int, help: str) -> int | None:
        """A whole number that the method chooses itself while the box is empty."""
        return st.number_input(
            label,
            low,
            high,
            self._preset_number(name, None, low, high),
            1,
            help=help,
            placeholder="Automatic",
            **self.field(name),
        )

    def seed(self) -> int:
        return self.number("Seed", "seed", 0, 0, 2**31 - 1, help="The same seed gives the same result.")

    def require(self, condition: object, lack: str) -> None:
        """End the page, with ways forward, when the data cannot suit this method."""
        if not condition:
            st.info(f"{md(self.dataset.name)} {lack}", icon=":material/info:")
            navigation.link_to("data", "Check how its columns were read")
            sources.offer_data(self.name)
            st.stop()

    def _submitted(self) -> None:
        self.state.wants_run = True
        self.state.preset = {name: value for name, value in self.state.preset.items() if name != "origin"}
        for callback in self.on_submit:
            callback()
        if variables := self._picked():
            self.workspace.follow(self.name, variables)

    def _picked(self) -> state.Preset:
        picks = {name: st.session_state.get(self.key(name)) for name in ("outcome", "predictors")}
        if predictor := st.session_state.get(self.key("predictor")):  # one predictor, and any controls
            picks["predictors"] = [predictor, *st.session_state.get(self.key("controls"), [])]
        return {name: pick for name, pick in picks.items() if pick}

    def _offer_latest_variables(self) -> None:
        """Offer to switch to the variables chosen on another page, since an answer is never replaced unasked."""
        latest, picked = self.workspace.variables, self._picked()
        if not {"predictor", "predictors"}.intersection(self._fields):  # the scan asks only for an outcome
            latest = {name: value for name, value in latest.items() if name == "outcome"}
        if (
            self.workspace.is_steered
            and self.state.result is not None
            and "outcome" in picked
            and picked | latest != picked
        ):
            names = " ~ ".join(
                filter(None, [latest.get("outcome"), " + ".join(latest.get("predictors", []))])
            )
            st.button(
                f"Switch to {md(prose.shorten(names, 60))}",
                on_click=self.state.open_with,
                args=(latest, True),
                wrap=True,
            )

    def _other_presets(self) -> None:
        presets = self.dataset.sample.presets.get(self.name, []) if self.dataset.sample else []
        if len(presets) > 1:
            with st.container(horizontal=True, gap="xsmall"):
                for preset in presets:
                    st.button(preset["label"], on_click=self.state.open_with, args=(preset, True))

    def rerun_with(self, label: str, **changes: Any) -> None:
        """A button that runs again with the result's settings and these changes."""
        preset = {**self._picked(), **self.state.result.settings, **changes}
        st.button(label, on_click=self.state.open_with, args=(preset, True))

    @contextmanager
    def form(self, action: str) -> Iterator[None]:
        """Put the main settings inside it, and the rest inside `advanced`."""
        self._action = action
        with self.side:
            shape = f"{prose.count(len(self.data), 'row')}"
            navigation.link_to(
                "data", f"{md(prose.shorten(self.dataset.name, 32))} · {shape}", ":material/table:"
            )
            if self.dataset.roles.given:
                with st.container(gap="xsmall"):
                    st.caption(roles.summary(self.dataset.roles))
                    navigation.link_to("data", "Change that", ":material/groups:")
            if self.dataset.upload and (notes := self.dataset.upload.table.notes):
                navigation.link_to(
                    "data", f"{prose.count(len(notes), 'note')} on how it was read", ":material/info:"
                )
            self._other_presets()
            with st.form(self.key("form")):
                main = st.container()
                is_sent = st.form_submit_button(
                    action, type="primary", width="stretch", on_click=self._submitted, key=self.key("send")
                )
                self.state.wants_run |= is_sent  # after a long break, the callback is no longer known
                self.advanced = st.expander("Advanced")
                with main:
                    yield
            self.state.form = {name: st.session_state[self.key(name)] for name in self._fields}
            self.state.form |= {role: name for role, name in self.roles.items() if role in FOLLOW_UP}
            if origin := self.preset("origin", ""):
                self.state.form["origin"] = origin
            self._offer_latest_variables()
            preview.explain_columns(self.dataset)
            questions.list_briefly(self.workspace, self.state.shown)

    def _point_to_suitable_methods(self) -> None:
        """Offer other methods in place of a result for a yes/no outcome, unless the user insists on this one."""
        st.info(f"{md(self.state.result.headline)} These methods do suit it:", icon=":material/info:")
        with st.container(horizontal=True):
            for key, label in _FOR_YES_NO.items():
                if st.button(label, key=f"suits-{key}", type="primary"):
                    self.workspace.page(key).open_with(self._picked(), run=True)
                    navigation.go_to(key)
        if not st.checkbox("Show this method's output all the same", **self.view_field("insist")):
            st.stop()

    def _ask_about_roles(self) -> None:
        result = self.state.result
        hints = [hint for hint in (result.warnings if result else ()) if isinstance(hint, RoleHint)]
        again = self.name if result else ""
        roles.ask_about_a_guess(self.workspace, {hint.role: hint.column for hint in hints}, again)
        for hint in hints:
            if hint.role in FOLLOW_UP and self.name != "check":
                self.side.warning(md(hint.sign), icon=":material/groups:")

    def _compute(self, call: Callable[[ProgressCallback], object]) -> None:
        """The form's call, or else the saved one behind the answer to show."""
        page = self.state
        if page.wants_run:
            page.clear()
        page.wants_run, page.was_started, page.is_running = False, True, True
        page.n_runs += 1
        try:
            if page.shown:
                run_stoppably(page.shown.recompute, self.name, page.stop)
            else:
                result: Any = run_stoppably(call, self.name, page.stop)
                draws = page.draws if result.function == "posterior_from_draws" else None
                self.workspace.keep(Asked(self.name, self.dataset, dict(page.form), result, draws=draws))
        except lc.InputError as error:
            page.error = str(error)
        page.is_running = False
        st.rerun()

    def _say_why_there_is_no_answer(self, waiting: str) -> None:
        page = self.state
        if page.error:
            st.error(md(page.error), icon=":material/error:")
        elif page.was_started or not self.workspace.latest(self.name):
            opening = "Stopped. Change any settings" if page.was_started else waiting
            st.info(f"{opening}, then press **{self._action}**.", icon=":material/info:")
        questions.offer_the_last_answer(self.workspace, self.name)
        preview.show_what_was_read(self.dataset)

    def run(self, call: Callable[[ProgressCallback], Outcome], waiting: str = "Check the columns") -> Outcome:
        """The page's result, computed if it was asked for. Without one, says why and ends the script."""
        page = self.state
        with self._main:
            if page.wants_run or (
                page.result is None and (page.is_running or (page.saved and not page.was_started))
            ):
                self._compute(call)
            self._ask_about_roles()
            if page.shown is None or page.result is None:
                self._say_why_there_is_no_answer(waiting)
                st.stop()
            if page.result.yes_level is not None and self.name not in _FOR_YES_NO:
                self._point_to_suitable_methods()
            warnings = (note for result in page.shown.results for note in result.warnings)
            if change := next((note for note in warnings if isinstance(note, Changed)), ""):
                st.warning(md(change), icon=":material/history:")
            if origin := page.shown.form.get("origin"):
                st.caption(f":material/subdirectory_arrow_right: {md(origin)}")
            st.html(_RESULT_FIRST)
            self.body = st.container(key="result")
        if formula := page.result.settings.get("formula"):
            self.side.caption(
                f"Showing {md(prose.shorten(formula, 160))}. After a change, press {self._action}."
            )
        with self.side:
            images.pick_image_format()
        return page.result

    def other_numbers(self) -> pd.DataFrame:
        """The numeric columns that the result's formula does not use."""
        used = self.state.result.design.formula.columns
        return self.data[
            [
                name
                for name in self.dataset.columns("number")
                if name not in used and name not in self.roles.values()
            ][:_MOST_OTHERS]
        ]

    def remember(self, key: Hashable, compute: Callable[[], Outcome]) -> Outcome:
        """Something derived from the current result, such as a chart. The most recently used are kept."""
        return self.state.extras.view(key, compute)

    def offer(self, label: str, call: Callable[[ProgressCallback], lc.Result]) -> None:
        """A button for further work on the current result, which is then kept among the page's extras."""
        name = "-".join(label.lower().split())
        if st.button(label, key=self.key(name)):
            try:
                self.state.extras.results.add(run_stoppably(call, f"{self.name}-{name}"))
            except lc.InputError as error:
                st.error(md(error), icon=":material/error:")
            else:
                st.rerun()
