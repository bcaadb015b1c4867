"""The only functions that a project can name. A name that was ever listed here must keep working."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from latentcore import prose
from latentcore.design import add_column, filter_rows, from_rates, stack_columns
from latentcore.dogr import compare_predictions, fit_dogr
from latentcore.emm import mine_subgroups, score_subgroup
from latentcore.errors import InputError
from latentcore.ols import find_outliers, fit_logistic, fit_ols
from latentcore.paradox import scan_paradoxes
from latentcore.posterior import Posterior, fit_posterior, posterior_from_draws
from latentcore.slgf import select_schemes
from latentcore.trend import check_trend

Function = Callable[..., Any]


def _by_name(*functions: Function) -> dict[str, Function]:
    return {function.__name__: function for function in functions}


STEPS = _by_name(add_column, filter_rows, from_rates, stack_columns)
OF_A_POSTERIOR = _by_name(Posterior.summarize, Posterior.sparse_path, Posterior.rank_interactions)
ANALYSES = OF_A_POSTERIOR | _by_name(
    *(check_trend, scan_paradoxes, fit_dogr, compare_predictions, select_schemes, mine_subgroups),
    *(score_subgroup, fit_posterior, posterior_from_draws, find_outliers, fit_ols, fit_logistic),
)
_SUPPLIED = {"self", "data", "progress", "f", "sigma", "path_or_bytes"}


def setting_names(function: Function) -> list[str]:
    """The arguments that a project may give it."""
    return [name for name in inspect.signature(function).parameters if name not in _SUPPLIED]


def check_call(name: str, known: Mapping[str, Function], settings: Mapping[str, Any]) -> None:
    if name not in known:
        raise InputError(
            f"It asks for {prose.quoted(name)}, which is not a function that a project may use there."
        )
    if unknown := [key for key in settings if key not in setting_names(known[name])]:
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
