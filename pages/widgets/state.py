"""One visitor's data and results. They live in the session, never in a cache that visitors share."""

import contextlib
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
from latentcore.arrays import Ints
from latentcore.columns import ColumnProfile, profile_columns
from latentcore.design.build import rows_and_cases
from latentcore.design.roles import NO_ROLES, RoleColumns, Roles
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
class Change:
    """A call of a public function of latentcore, such as `add_column`, on the table."""

    function: Callable[..., pd.DataFrame]
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Dataset:
    """A table and where it came from. `code` is Python that rebuilds it as `data`.

    A table made from another keeps that as its `parent`, so that the `step` between them can be undone.
    `roles` say what its rows stand for, on every page. They were spotted, unless `roles_are_chosen`.
    """

    name: str
    frame: pd.DataFrame
    code: str
    content_digest: str
    upload: Upload | None = None
    sample: Sample | None = None
    parent: "Dataset | None" = None
    step: str = ""
    change: Change | None = None
    roles: Roles = NO_ROLES
    roles_are_chosen: bool = False

    @classmethod
    def from_sample(cls, name: str) -> "Dataset":
        sample = lc.samples()[name]
        code = call_code("data", "lc.load_sample", repr(name))
        return cls(sample.title, lc.load_sample(name), code, name, sample=sample, roles=Roles(**sample.roles))

    @classmethod
    def from_file(cls, content: bytes, name: str, **overrides: Any) -> "Dataset":
        table = lc.read_table(content, name, **overrides)
        code = call_code("data", "lc.read_table", repr(name), **overrides) + ".data"
        digest = hashlib.sha256(content).hexdigest()
        return cls(name, table.data, code, digest, Upload(content, overrides, table)).with_spotted_roles()

    def with_roles(self, roles: Roles, are_chosen: bool = True) -> "Dataset":
        """Refuses roles that the columns cannot have."""
        if roles.given:
            rows_and_cases({}, RoleColumns.read(self.frame, roles))
        return replace(self, roles=roles, roles_are_chosen=are_chosen)

    def with_spotted_roles(self) -> "Dataset":
        """The roles so far, and any others that the table seems to have."""
        spotted = {
            role: name
            for role, name in lc.suggest_roles(self.frame).items()
            if name not in self.roles.given.values()
        }
        with contextlib.suppress(lc.InputError):  # a count in the first rows may be fractional further down
            return self.with_roles(Roles(**(spotted | self.roles.given)), self.roles_are_chosen)
        return self

    def reread(self, overrides: dict[str, Any]) -> "Dataset":
        """The same file under other overrides, with the changes since then made again."""
        if self.parent is not None and self.change is not None:
            change = self.change
            again = self.parent.reread(overrides).changed(
                self.step, change.function, *change.arguments, **change.keywords
            )
        else:
            assert self.upload is not None
            again = self.from_file(self.upload.content, self.name, **overrides)
        if self.roles_are_chosen:
            with contextlib.suppress(lc.InputError):  # the columns may have other names now
                return again.with_roles(self.roles)
        return again

    def changed(
        self, step: str, function: Callable[..., pd.DataFrame], *arguments: Any, **keywords: Any
    ) -> "Dataset":
        """The table after a `Change`. It keeps the roles whose columns are still there."""
        line = call_code("data", f"lc.{function.__name__}", "data", *map(repr, arguments), **keywords)
        frame = function(self.frame, *arguments, **keywords)
        return replace(
            self,
            frame=frame,
            code=f"{self.code}\n{line}",
            parent=self,
            step=step,
            change=Change(function, arguments, keywords),
            roles=Roles(**{role: name for role, name in self.roles.given.items() if name in frame}),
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
        return hashlib.sha256(f"{self.content_digest}\n{self.code}\n{self.roles}".encode()).hexdigest()[:16]

    @cached_property
    def profiles(self) -> dict[str, ColumnProfile]:
        return profile_columns(self.frame, counts=self.counts)

    @cached_property
    def counts(self) -> Ints | None:
        return RoleColumns.read(self.frame, Roles(self.roles.counts)).counts

    @property
    def n_cases(self) -> int:
        return len(self.frame) if self.counts is None else int(self.counts.sum())

    @property
    def measurements(self) -> dict[str, ColumnProfile]:
        """The profiles, less the columns that only say what a row stands for."""
        return {
            name: profile for name, profile in self.profiles.items() if name not in self.roles.bookkeeping
        }

    @property
    def outcomes(self) -> list[str]:
        return [name for name, profile in self.measurements.items() if profile.can_be_outcome]

    @cached_property
    def brief_names(self) -> dict[str, str]:
        return prose.differing_early(self.profiles)

    def brief(self, name: Any) -> str:
        """A column's name for a picker, whose box shows only how it starts."""
        return self.brief_names.get(name, str(name))

    @property
    def labels(self) -> dict[str, str]:
        """What the file says that its columns mean."""
        return self.upload.table.labels if self.upload else {}

    def option(self, name: Any) -> str:
        """As `brief`, with the column's label, by which a picker can then be searched."""
        label = self.labels.get(name, name)
        return self.brief(name) if label == name else f"{self.brief(name)} · {prose.shorten(label)}"

    def columns(self, *kinds: str) -> list[str]:
        apart = (self.roles.counts, self.roles.weights)
        return [
            name for name, profile in self.profiles.items() if profile.kind in kinds and name not in apart
        ]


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


def set_roles(current: Workspace, roles: Roles) -> Workspace:
    """Start afresh with other roles, since they change every result. The chosen variables carry over."""
    use(current.dataset.with_roles(roles))
    renewed: Workspace = st.session_state[_WORKSPACE]
    renewed.variables, renewed.is_steered = current.variables, current.is_steered
    return renewed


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
