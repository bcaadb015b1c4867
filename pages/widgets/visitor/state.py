"""One visitor's data and results. They live in the session, never in a cache that visitors share."""

import copy
import itertools
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import streamlit as st

from latentcore.project import Analysis
from pages.widgets.visitor.asked import Asked, Preset
from pages.widgets.visitor.dataset import Dataset
from pages.widgets.visitor.extras import Extras

Value = TypeVar("Value")
_WORKSPACE, DESK = "workspace", "desk"
_SERIALS = itertools.count(1)
# Of the answers that no page shows, so many stay in memory. Older ones are computed again when they are opened.
_ANSWERS_AT_HAND = 5


@dataclass
class PageState:
    """A method page's state for one dataset. `version` renews its widgets when it gets a new preset.

    `form` has the fields as they were last sent, and `shown` is the question whose answer is on the page.
    `is_running` outlasts a lost connection, so that the run starts again by itself.
    """

    preset: Preset = field(default_factory=dict)
    version: int = 0
    n_runs: int = 0
    wants_run: bool = False
    was_started: bool = False
    error: str | None = None
    shown: Asked | None = None
    form: Preset = field(default_factory=dict)
    draws: tuple[str, bytes] | None = None
    is_running: bool = False

    @property
    def result(self) -> Any:
        return self.shown and self.shown.result

    @property
    def saved(self) -> Analysis | None:
        """The call behind the answer, while it is not yet computed again."""
        return self.shown.saved if self.shown else None

    @property
    def extras(self) -> Extras:
        assert self.shown is not None
        return self.shown.extras

    def clear(self) -> None:
        self.was_started, self.error, self.shown, self.is_running = False, None, None, False

    def stop(self) -> None:
        self.is_running = False

    def open_with(self, preset: Preset, run: bool) -> None:
        self.clear()
        self.preset, self.form, self.wants_run = preset, {}, run
        self.version += 1

    def show(self, asked: Asked) -> None:
        self.open_with(asked.form, run=False)
        self.shown, self.form, self.draws = asked, asked.form, asked.draws or self.draws
        self.n_runs += 1


def _variables(preset: Preset) -> Preset:
    return {name: preset[name] for name in ("outcome", "predictors") if name in preset}


@dataclass(eq=False)
class Workspace:
    """A dataset with all that was made from it. A changed table gets a new workspace, so nothing can go stale.

    asked: every question, the oldest first. Those put to the table as it was before a change are out of date.
    removed: the last one taken off that list, with its place. shelf: the work on other data, the latest first.
    variables: the latest outcome and predictors: the sample's, until the user steers by choosing others.
    declined: the guessed roles that the user said no to. notes: on the project that it was opened from.
    """

    dataset: Dataset
    serial: int = field(default_factory=_SERIALS.__next__)
    pages: dict[str, PageState] = field(default_factory=dict)
    remembered: dict[Hashable, Any] = field(default_factory=dict)
    asked: list[Asked] = field(default_factory=list)
    removed: tuple[int, Asked] | None = None
    shelf: list["Workspace"] = field(default_factory=list)

    variables: Preset = field(init=False)
    is_steered: bool = False
    declined: frozenset[str] = frozenset()
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        presets = self.dataset.sample.presets if self.dataset.sample else {}
        self.variables = _variables(next(iter(presets.values()), [{}])[0])

    def page(self, key: str) -> PageState:
        if key not in self.pages:
            presets = (
                self.dataset.sample.presets.get(key) if self.dataset.sample and not self.is_steered else None
            )
            self.pages[key] = PageState(presets[0], wants_run=True) if presets else PageState(self.variables)
        return self.pages[key]

    def follow(self, source: str, variables: Preset) -> None:
        """Take the outcome and predictors chosen on one page to every page on which nothing was asked."""
        if variables != _variables(self.page(source).preset) or self.is_steered:
            self.variables, self.is_steered = variables, True
            for key, page in self.pages.items():
                if key != source and self.latest(key) is None:
                    page.open_with(variables, run=False)

    def is_current(self, asked: Asked) -> bool:
        return asked.dataset.digest == self.dataset.digest

    def latest(self, key: str) -> Asked | None:
        """The last question on a page."""
        return next((asked for asked in reversed(self.asked) if asked.page == key), None)

    def keep(self, new: Asked) -> None:
        """List a new answer, and show it. It replaces one to the same question, unless more was made of that."""
        for old in [old for old in self.asked if old.asks_the_same_as(new)]:
            new.name, new.is_reported, new.to_predict = old.name, old.is_reported, old.to_predict
            if self.is_current(old) and not old.analysis.further:
                self.asked.remove(old)
        self.asked.append(new)
        self.page(new.page).shown = new
        shown = [page.shown for page in self.pages.values()]
        at_hand = [asked for asked in self.asked if asked.result is not None and asked not in shown]
        for asked in at_hand[:-_ANSWERS_AT_HAND]:
            asked.put_away()

    def remove(self, asked: Asked) -> None:
        if asked in self.asked:
            self.removed = self.asked.index(asked), asked
            self.asked.remove(asked)
        for page in self.pages.values():
            if page.shown is asked:
                page.open_with(asked.form, run=False)

    def restore_removed(self) -> None:
        if self.removed:
            self.asked.insert(*self.removed)
            self.removed = None

    def on(self, dataset: Dataset) -> "Workspace":
        """The same work on a changed table. Forms stay filled in, and answers that are about it show again."""
        changed = replace(self, dataset=dataset, serial=next(_SERIALS), pages={}, remembered={})
        changed.variables = dataset.usable(self.variables)
        for key, page in self.pages.items():
            changed.pages[key] = PageState(dataset.usable(page.preset | page.form), draws=page.draws)
        for asked in filter(changed.is_current, self.asked):
            if asked.page:
                changed.page(asked.page).show(asked)
        return changed

    def for_a_new_tab(self) -> "Workspace":
        """A copy that shares the results, and whose widgets open on the forms as they stood.

        A reload carries on with it. The tab that it came from, if still open, goes its own way.
        """
        twin = copy.copy(self)
        twins = {asked: asked.for_a_new_tab() for asked in self.asked}
        twin.asked, twin.removed = list(twins.values()), None
        twin.shelf = [earlier.for_a_new_tab() for earlier in self.shelf]
        twin.pages = {
            key: replace(page, preset=page.preset | page.form, shown=page.shown and twins.get(page.shown))
            for key, page in self.pages.items()
        }
        return twin

    def remember(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Something derived from the data alone, computed once."""
        if key not in self.remembered:
            self.remembered[key] = compute()
        return self.remembered[key]

    def key(self, name: str) -> str:
        """A widget key that starts afresh with new data."""
        return f"{name}-{self.dataset.digest}-{self.serial}"


def switch_to(renewed: Workspace | None) -> None:
    """Make it this tab's work, which is kept for the tab's return."""
    st.session_state[_WORKSPACE] = renewed
    if DESK in st.session_state:
        desk = st.session_state[DESK]
        desk.work, desk.dropped = renewed, None


def turn_to(other: Workspace) -> None:
    """Go on with other data, new or from the shelf. The work so far goes on the shelf."""
    current = workspace()
    if current is not None and current is not other:
        earlier, current.shelf = [one for one in current.shelf if one is not other], []
        for asked in (asked for one in earlier for asked in one.asked):
            asked.put_away()
        has_work = current.asked or current.dataset.upload or current.dataset.parent
        other.shelf = [current.for_a_new_tab(), *earlier] if has_work else earlier
    switch_to(other)


def use(dataset: Dataset) -> Workspace:
    """Go on with a table: a changed form of the current one, or another."""
    current = workspace()
    if current is None or current.dataset.source != dataset.source:
        turn_to(changed := Workspace(dataset))
    else:
        switch_to(changed := current.on(dataset))
    return changed


def open_sample(name: str, key: str = "") -> None:
    """Earlier work on the same sample carries on. The page `key` opens on the sample's own question."""
    fresh, current = Workspace(Dataset.from_sample(name)), workspace()
    known = [current, *current.shelf] if current else []
    opened = next((one for one in known if one.dataset.digest == fresh.dataset.digest), fresh)
    turn_to(opened)
    if key in opened.pages or opened.is_steered:
        opened.page(key).open_with(fresh.page(key).preset, run=fresh.page(key).wants_run)


def has_begun() -> bool:
    """Whether this visit has had its data, or been left without any."""
    return _WORKSPACE in st.session_state


def workspace() -> Workspace | None:
    return st.session_state.get(_WORKSPACE)
