"""The only functions that a project can name. A name that was ever listed here must keep working."""

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any

import latentcore as lc
from latentcore import prose
from latentcore.errors import InputError

Function = Callable[..., Any]


STEPS = ("add_column", "filter_rows", "from_rates", "stack_columns")
OF_A_POSTERIOR = ("summarize", "sparse_path", "rank_interactions")
ANALYSES = (
    "check_trend",
    "rank_predictors",
    "scan_paradoxes",
    "fit_dogr",
    "compare_predictions",
    "select_schemes",
    "mine_subgroups",
    "score_subgroup",
    "fit_posterior",
    "posterior_from_draws",
    "find_outliers",
    "fit_ols",
    "fit_logistic",
    *OF_A_POSTERIOR,
)
_SUPPLIED = {"self", "data", "progress", "f", "sigma", "path_or_bytes"}


def setting_names(function: Function) -> list[str]:
    """The arguments that a project may give it."""
    return [name for name in inspect.signature(function).parameters if name not in _SUPPLIED]


def function_named(name: str, allowed: Collection[str]) -> Function:
    """One of `STEPS` or `ANALYSES`. Only its own method is imported."""
    if name not in allowed:
        raise InputError(
            f"It asks for {prose.quoted(name)}, which is not a function that a project may use there."
        )
    return getattr(lc.Posterior if name in OF_A_POSTERIOR else lc, name)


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
