"""A table, where it came from, and what was done to it since."""

import contextlib
import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

import latentcore as lc
from latentcore import prose
from latentcore.arrays import Ints
from latentcore.columns import ColumnProfile, profile_columns
from latentcore.design.build import rows_and_cases
from latentcore.design.roles import NO_ROLES, RoleColumns, Roles
from latentcore.export import call_code
from latentcore.tables import Sample
from latentcore.tables.table import Suggestion

PASTED_NAME = "pasted.tsv"
_MOST_PASTED_IN_CODE = 20_000

_MOST_CLASSES = 12


@dataclass(frozen=True, eq=False)
class Upload:
    """A file and the table read from it. The bytes are kept, so that it can be read again with other overrides."""

    content: bytes
    overrides: dict[str, Any]
    table: lc.Table
    is_pasted: bool = False

    @property
    def is_in_code(self) -> bool:
        """Whether the Python snippets spell out the cells, since the user has no such file."""
        return self.is_pasted and len(self.content) <= _MOST_PASTED_IN_CODE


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
    `roles` say what its rows stand for, on every page.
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

    @classmethod
    def from_sample(cls, name: str) -> "Dataset":
        frame, sample = lc.load_sample(name), lc.samples()[name]
        code = call_code("data", "lc.load_sample", repr(name))
        return cls(sample.title, frame, code, name, sample=sample, roles=Roles(**sample.roles))

    @classmethod
    def from_file(cls, content: bytes, name: str, is_pasted: bool = False, **overrides: Any) -> "Dataset":
        upload = Upload(content, overrides, lc.read_table(content, name, **overrides), is_pasted)
        code = (
            call_code("data", "lc.read_table", repr(content if upload.is_in_code else name), **overrides)
            + ".data"
        )
        if is_pasted and not upload.is_in_code:
            code = f"# Download the pasted cells from the Data page first.\n{code}"
        digest = hashlib.sha256(content).hexdigest()
        return cls(name, upload.table.data, code, digest, upload)

    def with_roles(self, roles: Roles) -> "Dataset":
        """Refuses roles that the columns cannot have."""
        if roles.given:
            rows_and_cases({}, RoleColumns.read(self.frame, roles))
        return replace(self, roles=roles)

    def read_afresh(self, **overrides: Any) -> "Dataset":
        """The same file under other overrides, without the changes since."""
        assert self.upload is not None
        return self.from_file(self.upload.content, self.name, self.upload.is_pasted, **overrides)

    def reread(self, overrides: dict[str, Any]) -> "Dataset":
        """The same file under other overrides, with the changes since then made again."""
        if self.parent is not None and self.change is not None:
            change = self.change
            again = self.parent.reread(overrides).changed(
                self.step, change.function, *change.arguments, **change.keywords
            )
        else:
            again = self.read_afresh(**overrides)
        with contextlib.suppress(lc.InputError):  # the columns may have other names now
            return again.with_roles(self.roles)
        return again

    def changed(
        self, step: str, function: Callable[..., pd.DataFrame], /, *arguments: Any, **keywords: Any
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
    def source(self) -> tuple[str, object]:
        """The same for all tables that were made from one sample, file or sheet."""
        return self.content_digest, self.upload.table.detected.get("sheet") if self.upload else None

    def usable(self, form: dict[str, Any]) -> dict[str, Any]:
        """A form's fields, less any that no widget could show for this table."""
        predictors = form.get("predictors")
        is_usable = {
            "outcome": form.get("outcome") in [None, *self.outcomes, *self.classes],
            "predictors": isinstance(predictors, list)
            and all(isinstance(name, str) and name in self.profiles for name in predictors),
            "by": isinstance(form.get("by"), str),
        }
        return {name: value for name, value in form.items() if is_usable.get(name, True)}

    @property
    def suggestions(self) -> list[Suggestion]:
        return self.upload.table.suggestions if self.upload else []

    @property
    def steps(self) -> list[str]:
        return [*self.parent.steps, self.step] if self.parent else []

    @cached_property
    def digest(self) -> str:
        """A hash of the whole file and of everything done to it since."""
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
        """What the file, or the list of samples, says that its columns mean."""
        return self.upload.table.labels if self.upload else self.sample.columns if self.sample else {}

    def option(self, name: Any) -> str:
        """As `brief`, with the file's label for the column, by which a picker can then be searched."""
        label = self.labels.get(name, name) if self.upload else name
        return self.brief(name) if label == name else f"{self.brief(name)} · {prose.shorten(label)}"

    @cached_property
    def classes(self) -> list[str]:
        """Columns of a few words, such as ratings, which only the check of a trend takes as its outcome."""
        return [
            name for name in self.columns("category") if 2 < self.profiles[name].n_distinct <= _MOST_CLASSES
        ]

    def columns(self, *kinds: str) -> list[str]:
        apart = (self.roles.counts, self.roles.weights)
        return [
            name for name, profile in self.profiles.items() if profile.kind in kinds and name not in apart
        ]
