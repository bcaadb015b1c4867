"""What a project holds, and its form as JSON. docs/projects.md is the format's definition."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from latentcore.design import Roles
from latentcore.errors import InputError
from latentcore.project import calls
from latentcore.project.analyses import Analysis, verdict_in
from latentcore.tables import read_table

FORMAT, VERSION = "latentcore-project", 1
MOST_ITEMS = 1_000
Value = TypeVar("Value")
Json = dict[str, Any]


@dataclass(frozen=True)
class Origin:
    """A file's `content` and the `overrides` of `read_table`; or, without content, the sample called `name`."""

    name: str
    content: bytes | None = None
    overrides: dict[str, Any] = field(default_factory=dict)
    is_pasted: bool = False


@dataclass(frozen=True)
class Step:
    """A change to the table, such as `add_column`."""

    function: str
    settings: dict[str, Any]
    description: str = ""


@dataclass(frozen=True)
class Recipe:
    """All that a project holds: a table's origin, the steps that changed it, its roles and its analyses.

    `shape` is that of the table after the steps. `forms` are the dashboard's, by page, and decide no result.
    `earlier` are the table's former states, each with the analyses that were made of it and are now out of date.
    """

    origin: Origin
    steps: tuple[Step, ...] = ()
    roles: dict[str, str] = field(default_factory=dict)
    analyses: tuple[Analysis, ...] = ()
    shape: tuple[int, ...] = ()
    forms: dict[str, Json] = field(default_factory=dict)
    earlier: tuple["Recipe", ...] = ()


def _overrides_as_json(overrides: Mapping[str, Any]) -> Json:
    """The keywords of `read_table` as JSON, which lacks the key None that a dict by column may have."""
    return {
        name: {
            "columns": {key: setting for key, setting in value.items() if key is not None},
            "others": value.get(None),
        }
        if isinstance(value, Mapping)
        else value
        for name, value in overrides.items()
    }


def _analysis_as_json(analysis: Analysis, store: Callable[[bytes], str]) -> Json:
    files = {"draws": analysis.draws, "to_predict": analysis.to_predict}
    return {
        "function": analysis.function,
        "settings": analysis.settings,
        **{key: file and {"name": file[0], "file": store(file[1])} for key, file in files.items()},
        "saved": {name: getattr(analysis, name) for name in ("headline", "verdict", "claims", "figures")},
        "further": [_analysis_as_json(other, store) for other in analysis.further],
        "name": analysis.name,
        "left_out": not analysis.is_reported,
        "form": analysis.form,
    }


def _table_as_json(recipe: Recipe, store: Callable[[bytes], str]) -> Json:
    origin = recipe.origin
    source: Json = {"sample": origin.name}
    if origin.content is not None:
        source = {"name": origin.name, "file": store(origin.content), "pasted": origin.is_pasted}
        source["overrides"] = _overrides_as_json(origin.overrides)
    return {
        "source": source,
        "steps": [vars(step) for step in recipe.steps],
        "roles": recipe.roles,
        "shape": recipe.shape,
        "analyses": [_analysis_as_json(analysis, store) for analysis in recipe.analyses],
        "forms": recipe.forms,
    }


def as_json(recipe: Recipe, store: Callable[[bytes], str]) -> Json:
    """The recipe as JSON. `store` puts bytes in the archive, and returns their name there."""
    return {
        "format": FORMAT,
        "version": VERSION,
        **_table_as_json(recipe, store),
        "earlier": [_table_as_json(table, store) for table in recipe.earlier],
    }


def _field(holder: object, name: str, kind: type[Value], is_needed: bool = False) -> Value:
    """A field that is absent or null is empty, unless it is needed."""
    value = holder.get(name) if isinstance(holder, dict) else ...
    if value is None and not is_needed:
        return kind()
    if not isinstance(value, kind):
        raise InputError(
            f"Its recipe is damaged: '{name}' is missing or of the wrong kind. Use another copy."
        )
    if isinstance(value, list) and len(value) > MOST_ITEMS:
        raise InputError(f"It has {len(value):,} entries under '{name}', and the limit is {MOST_ITEMS:,}.")
    return value


def _all_of(holder: object, name: str, kind: type[Value] | Any) -> dict[str, Value]:
    values = _field(holder, name, dict)
    return {key: _field(values, key, kind, is_needed=True) for key in values}


def _origin(source: Json, fetch: Callable[[str], bytes]) -> Origin:
    if "sample" in source:
        return Origin(_field(source, "sample", str, is_needed=True))
    overrides = _field(source, "overrides", dict)
    calls.check_settings("read_table", read_table, overrides)
    for name, value in overrides.items():
        if isinstance(value, dict):
            others = {} if value.get("others") is None else {None: value["others"]}
            overrides[name] = _field(value, "columns", dict) | others
    content = fetch(_field(source, "file", str, is_needed=True))
    return Origin(
        _field(source, "name", str, is_needed=True), content, overrides, _field(source, "pasted", bool)
    )


def _call(entry: Json, named: Callable[[str], calls.Function]) -> tuple[str, Json]:
    function, settings = _field(entry, "function", str, is_needed=True), _field(entry, "settings", dict)
    calls.check_settings(function, named(function), settings)
    return function, settings


def _file(entry: Json, fetch: Callable[[str], bytes]) -> tuple[str, bytes] | None:
    return (_field(entry, "name", str), fetch(_field(entry, "file", str, is_needed=True))) if entry else None


def _analysis(entry: Json, fetch: Callable[[str], bytes], is_further: bool = False) -> Analysis:
    function, settings = _call(entry, calls.analysis_named)
    saved = _field(entry, "saved", dict)
    further = [] if is_further else _field(entry, "further", list)
    return Analysis(
        function,
        settings,
        headline := _field(saved, "headline", str),
        _all_of(saved, "claims", bool),
        _all_of(saved, "figures", int | float),
        tuple(_analysis(other, fetch, is_further=True) for other in further),
        _file(_field(entry, "draws", dict), fetch),
        _field(saved, "verdict", str) or (verdict_in(headline) if function == "check_trend" else ""),
        _field(entry, "name", str),
        not _field(entry, "left_out", bool),
        _field(entry, "form", dict),
        _file(_field(entry, "to_predict", dict), fetch),
    )


def _table(whole: Json, fetch: Callable[[str], bytes]) -> Recipe:
    roles: dict[str, str] = _all_of(whole, "roles", str)
    calls.check_settings("roles", Roles, roles)
    return Recipe(
        _origin(_field(whole, "source", dict, is_needed=True), fetch),
        tuple(
            Step(*_call(step, calls.step_named), _field(step, "description", str))
            for step in _field(whole, "steps", list)
        ),
        roles,
        tuple(_analysis(entry, fetch) for entry in _field(whole, "analyses", list)),
        tuple(size for size in _field(whole, "shape", list) if isinstance(size, int)),
        _all_of(whole, "forms", dict),
    )


def from_json(whole: Json, fetch: Callable[[str], bytes]) -> Recipe:
    """Everything is checked here, and nothing is run. Unknown fields are passed over."""
    if _field(whole, "format", str) != FORMAT:
        raise InputError("Its recipe is not that of a latentcore project.")
    if (version := _field(whole, "version", int, is_needed=True)) > VERSION:
        raise InputError(
            f"It was saved by a newer latentcore, in version {version} of the format, and this one reads up to "
            f"version {VERSION}. Upgrade latentcore."
        )
    earlier = tuple(_table(table, fetch) for table in _field(whole, "earlier", list))
    return replace(_table(whole, fetch), earlier=earlier)
