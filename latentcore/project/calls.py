"""The only functions that a project can name. A name that was ever listed here must keep working."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import latentcore as lc
from latentcore import prose
from latentcore.errors import InputError
from latentcore.methods import method_of

Function = Callable[..., Any]


STEPS = ("add_column", "filter_rows", "from_rates", "stack_columns")
_SUPPLIED = {"self", "data", "progress", "f", "sigma", "path_or_bytes"}


def setting_names(function: Function) -> list[str]:
    """The arguments that a project may give it."""
    return [name for name in inspect.signature(function).parameters if name not in _SUPPLIED]


def _refusal(name: str) -> InputError:
    return InputError(
        f"It asks for {prose.quoted(name)}, which is not a function that a project may use there."
    )


def step_named(name: str) -> Function:
    if name not in STEPS:
        raise _refusal(name)
    return getattr(lc, name)


def analysis_named(name: str) -> Function:
    """One of the calls in the list of methods."""
    if (method := method_of(name)) is None:
        raise _refusal(name)
    return method.function(name)


def check_settings(name: str, function: Function, settings: Mapping[str, Any]) -> None:
    if unknown := [key for key in settings if key not in setting_names(function)]:
        raise InputError(f"It gives {name} the unknown setting {prose.quoted(unknown[0])}.")


def call(function: Function, *supplied: Any, **keywords: Any) -> Any:
    """Settings from a file can be of any type, which no function expects of a program."""
    try:
        return function(*supplied, **keywords)
    except InputError:
        raise
    except (TypeError, ValueError, AttributeError, LookupError) as error:
        cause = prose.shorten(str(error), 120)
        raise InputError(f"The project's settings do not suit their function ({cause}).") from error
