"""One visitor's data and results. They live in the session, never in a cache that visitors share."""

import copy
import itertools
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import streamlit as st

import latentcore as lc
from latentcore.design.roles import Roles
from latentcore.export import call_code
from latentcore.project import Analysis
from pages.widgets.visitor.dataset import Dataset
from pages.widgets.visitor.extras import Extras

Preset = dict[str, Any]
Value = TypeVar("Value")
_WORKSPACE, DESK = "workspace", "desk"
_SERIALS = itertools.count(1)


@dataclass
class PageState:
    """A method page's state for one dataset. `version` renews its widgets when it gets a new preset.

    `form` has the fields as they were last sent. `saved` is a project's analysis that is not yet computed again.
    `is_running` outlasts a lost connection, so that the run starts again by itself.
    """

    preset: Preset = field(default_factory=dict)
    version: int = 0
    n_runs: int = 0
    wants_run: bool = False
    was_started: bool = False
    error: str | None = None
    result: Any = None
    extras: Extras = field(default_factory=Extras)
    form: Preset = field(default_factory=dict)
    saved: Analysis | None = None
    draws: tuple[str, bytes] | None = None
    is_running: bool = False

    def clear(self) -> None:
        self.was_started, self.error, self.result, self.extras = False, None, None, Extras()
        self.saved, self.is_running = None, False

    def stop(self) -> None:
        self.is_running = False

    def open_with(self, preset: Preset, run: bool) -> None:
        self.clear()
        self.preset, self.form, self.wants_run = preset, {}, run
        self.version += 1

    @property
    def draws_in_use(self) -> tuple[str, bytes] | None:
        """The name and bytes of the uploaded posterior draws, if the result was made from them."""
        return (
            self.draws if self.result is not None and self.result.function == "posterior_from_draws" else None
        )

    @property
    def setup_code(self) -> str:
        """What the result's snippet needs besides the data."""
        draws = self.draws_in_use
        return "\n" + call_code("f, sigma", "lc.read_draws", repr(draws[0])) if draws else ""

    @property
    def further_results(self) -> list[lc.Result]:
        return self.extras.results.as_list()

    def for_a_new_tab(self) -> "PageState":
        """A copy that shares the results, and whose widgets open on the form as it stood."""
        return replace(self, preset=self.preset | self.form, extras=self.extras.for_a_new_tab())


def _variables(preset: Preset) -> Preset:
    return {name: preset[name] for name in ("outcome", "predictors") if name in preset}


@dataclass
class Workspace:
    """A dataset with all that was made from it. New data gets a new workspace, so nothing can go stale.

    `variables` are the latest outcome and predictors: the sample's, until the user steers by choosing others.
    `notes` are on the project that it was opened from, and `unshown` that project's analyses that no page shows.
    """

    dataset: Dataset
    serial: int = field(default_factory=_SERIALS.__next__)
    pages: dict[str, PageState] = field(default_factory=dict)
    remembered: dict[Hashable, Any] = field(default_factory=dict)

    variables: Preset = field(init=False)
    is_steered: bool = False
    notes: list[str] = field(default_factory=list)
    unshown: list[Analysis] = field(default_factory=list)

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
        """Take the outcome and predictors chosen on one page to every page that has no result to lose."""
        if variables != _variables(self.page(source).preset) or self.is_steered:
            self.variables, self.is_steered = variables, True
            for key, page in self.pages.items():
                if key != source and page.result is None and page.saved is None:
                    page.open_with(variables, run=False)

    def results(self) -> Iterator[tuple[PageState, lc.Result]]:
        """Every result so far, with the further ones made from it."""
        for page in self.pages.values():
            if page.result is not None:
                yield from ((page, result) for result in (page.result, *page.further_results))

    def for_a_new_tab(self) -> "Workspace":
        """What a reload carries on with. The tab that it came from, if still open, goes its own way."""
        twin = copy.copy(self)
        twin.pages = {key: page.for_a_new_tab() for key, page in self.pages.items()}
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


def use(dataset: Dataset) -> None:
    switch_to(Workspace(dataset))


def has_begun() -> bool:
    """Whether this visit has had its data, or been left without any."""
    return _WORKSPACE in st.session_state


def set_roles(current: Workspace, roles: Roles) -> Workspace:
    """Start afresh with other roles, since they change every result. The chosen variables carry over."""
    use(current.dataset.with_roles(roles))
    renewed: Workspace = st.session_state[_WORKSPACE]
    renewed.variables, renewed.is_steered = current.variables, current.is_steered
    return renewed


def workspace() -> Workspace | None:
    return st.session_state.get(_WORKSPACE)
