"""One visitor's data and results. They live in the session, never in a cache that visitors share."""

import hashlib
import os
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import streamlit as st

import latentcore as lc
from latentcore import prose
from latentcore.columns import ColumnProfile, profile_columns
from latentcore.export import call_code
from latentcore.launch import FILE_VARIABLE
from latentcore.tables import Sample
from latentcore.tables.table import Suggestion

Preset = dict[str, Any]
Value = TypeVar("Value")
_WORKSPACE = "workspace"


@dataclass(frozen=True, eq=False)
class Upload:
    """A file is kept, so that it can be read again with other overrides."""

    content: bytes
    overrides: dict[str, Any]
    table: lc.Table


@dataclass(frozen=True, eq=False)
class Dataset:
    """A table and where it came from. `code` is Python that rebuilds it as `data`.

    A table made from another keeps that as its `parent`, so that the `step` between them can be undone.
    """

    name: str
    frame: pd.DataFrame
    code: str
    content_digest: str
    upload: Upload | None = None
    sample: Sample | None = None
    parent: "Dataset | None" = None
    step: str = ""
    change: tuple[Any, ...] | None = None

    @classmethod
    def from_sample(cls, name: str) -> "Dataset":
        sample = lc.samples()[name]
        code = call_code("data", "lc.load_sample", repr(name))
        return cls(sample.title, lc.load_sample(name), code, name, sample=sample)

    @classmethod
    def from_file(cls, content: bytes, name: str, **overrides: Any) -> "Dataset":
        table = lc.read_table(content, name, **overrides)
        code = call_code("data", "lc.read_table", repr(name), **overrides) + ".data"
        return cls(
            name, table.data, code, hashlib.sha256(content).hexdigest(), Upload(content, overrides, table)
        )

    def reread(self, overrides: dict[str, Any]) -> "Dataset":
        """The same file under other overrides, with the changes since then made again."""
        if self.parent is not None and self.change is not None:
            return self.parent.reread(overrides).changed(self.step, *self.change)
        assert self.upload is not None
        return self.from_file(self.upload.content, self.name, **overrides)

    def changed(self, step: str, function: Callable[..., pd.DataFrame], *arguments: Any) -> "Dataset":
        """The table after a public function of latentcore, such as `add_column`."""
        line = call_code("data", f"lc.{function.__name__}", "data", *map(repr, arguments))
        frame = function(self.frame, *arguments)
        return replace(
            self,
            frame=frame,
            code=f"{self.code}\n{line}",
            parent=self,
            step=step,
            change=(function, *arguments),
        )

    @property
    def suggestions(self) -> list[Suggestion]:
        return self.upload.table.suggestions if self.upload else []

    @property
    def steps(self) -> list[str]:
        return [*self.parent.steps, self.step] if self.parent else []

    @cached_property
    def digest(self) -> str:
        """Of the whole file and of everything done to it since."""
        return hashlib.sha256(f"{self.content_digest}\n{self.code}".encode()).hexdigest()[:16]

    @cached_property
    def profiles(self) -> dict[str, ColumnProfile]:
        return profile_columns(self.frame)

    @cached_property
    def brief_names(self) -> dict[str, str]:
        return prose.differing_early(self.profiles)

    def brief(self, name: Any) -> str:
        """A column's name for a picker, whose box shows only how it starts."""
        return self.brief_names.get(name, str(name))

    def columns(self, *kinds: str) -> list[str]:
        return [name for name, profile in self.profiles.items() if profile.kind in kinds]


@dataclass
class PageState:
    """A method page's state for one dataset. `version` renews its widgets when it gets a new preset.

    `extras` is further work on the result. `setup_code` defines what its snippet needs besides the data.
    """

    preset: Preset = field(default_factory=dict)
    version: int = 0
    n_runs: int = 0
    wants_run: bool = False
    was_started: bool = False
    error: str | None = None
    result: Any = None
    setup_code: str = ""
    extras: dict[str, Any] = field(default_factory=dict)

    def clear(self) -> None:
        self.was_started, self.error, self.result, self.extras = False, None, None, {}

    def open_with(self, preset: Preset, run: bool) -> None:
        self.clear()
        self.preset, self.wants_run = preset, run
        self.version += 1


def _variables(preset: Preset) -> Preset:
    return {name: preset[name] for name in ("outcome", "predictors") if name in preset}


@dataclass
class Workspace:
    """A dataset with all that was made from it. New data gets a new workspace, so nothing can go stale.

    `variables` are the latest outcome and predictors: the sample's, until the user steers by choosing others.
    """

    dataset: Dataset
    serial: int
    pages: dict[str, PageState] = field(default_factory=dict)
    remembered: dict[Hashable, Any] = field(default_factory=dict)

    variables: Preset = field(init=False)
    is_steered: bool = False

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
                if key != source and page.result is None:
                    page.open_with(variables, run=False)

    def results(self) -> Iterator[tuple[PageState, lc.Result]]:
        """Every result so far, with the further ones made from it."""
        for page in self.pages.values():
            for own in (page.result, *page.extras.get("summaries", ()), *page.extras.values()):
                if isinstance(own, lc.Result):
                    yield page, own

    def remember(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Something derived from the data alone, computed once."""
        if key not in self.remembered:
            self.remembered[key] = compute()
        return self.remembered[key]

    def key(self, name: str) -> str:
        """A widget key that starts afresh with new data."""
        return f"{name}-{self.dataset.digest}-{self.serial}"


def use(dataset: Dataset) -> None:
    previous = st.session_state.get(_WORKSPACE)
    st.session_state[_WORKSPACE] = Workspace(dataset, previous.serial + 1 if previous else 0)


def workspace() -> Workspace | None:
    """The visitor's workspace. A first visit opens the file that the `latentcore` command was given."""
    if _WORKSPACE not in st.session_state:
        st.session_state[_WORKSPACE] = None
        if FILE_VARIABLE in os.environ:
            path = Path(os.environ[FILE_VARIABLE])
            try:
                use(Dataset.from_file(path.read_bytes(), path.name))
            except (OSError, lc.InputError):
                st.error(
                    "The file that latentcore was started with can no longer be read. Upload it instead."
                )
    return st.session_state[_WORKSPACE]
