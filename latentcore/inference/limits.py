"""What a method says, and stops claiming, when the table is of a kind that it cannot handle."""

import inspect
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import wraps
from typing import ParamSpec, TypeVar

from latentcore import prose
from latentcore.columns import get_column
from latentcore.design import Design, Roles
from latentcore.design.phrases import which_is_yes
from latentcore.design.roles import FOLLOW_UP
from latentcore.result import Result, RoleHint

Arguments = ParamSpec("Arguments")
AnyResult = TypeVar("AnyResult", bound=Result)
_IGNORED = {
    "weights": "the sampling weights in {}",
    "unit": "the likeness of rows with the same unit, {}",
    "time": "the likeness of rows that are close in time, {}",
    "exposure": "the exposure in {}",
    "event": "the times that were cut short, by {}",
}
_FOLLOW_UP_DOC = """exposure, event : str, optional
    As for `check_trend`. This method cannot allow for them: it says so first, and claims nothing."""


def within_limits(
    result: AnyResult,
    design: Design,
    roles: Roles,
    method: str,
    ignored: Collection[str],
    takes_yes_no: bool = False,
) -> AnyResult:
    """Add to `result` the limits of a `method` that cannot allow for the roles `ignored`.

    If one is set, or it does not take the yes/no outcome at hand, the result says so first, and claims nothing.
    """
    result = replace(result, yes_level=design.yes_level) if design.yes_no else result
    unheeded = {role: name for role, name in roles.given.items() if role in ignored}
    warnings: list[str] = []
    if unheeded:
        what = prose.listing(
            (_IGNORED[role].format(prose.quoted(name)) for role, name in unheeded.items()), joiner="or"
        )
        warnings.append(
            f"{method} cannot allow for {what}. That alone can make or hide a finding. The paradox scan, the "
            "subgroup search and the regression fits do allow for it."
        )
        names = prose.listing(map(prose.name, unheeded.values()), joiner="or")
        lead = f"What follows only describes these rows, and claims nothing: it does not allow for {names}."
    if design.yes_no and not takes_yes_no:
        lead = f"{method} does not suit a yes/no outcome such as {prose.name(design.outcome)}, so it claims nothing."
        remedy = "Use the paradox scan, the subgroup search or a logistic fit (fit_logistic)."
        warnings.append(
            " ".join(
                [
                    f"{method} needs an outcome with many values, not a yes/no one.",
                    remedy,
                    *which_is_yes(design),
                ]
            )
        )
    if not warnings:
        return result
    return replace(
        result,
        findings=[lead, *result.findings],
        warnings=[*warnings, *result.warnings],
        claims=dict.fromkeys(result.claims, False),
    )


def ignores_follow_up(method: Callable[Arguments, AnyResult]) -> Callable[Arguments, AnyResult]:
    """Let a method take `exposure` and `event`, as `suggest_roles` gives them, and say first that it ignores them."""

    @wraps(method)
    def limited(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> AnyResult:
        given = {role: str(name) for role in FOLLOW_UP if (name := keywords.pop(role, None)) is not None}
        result = method(*arguments, **keywords)
        if not given:
            return result
        data = inspect.signature(method).bind(*arguments, **keywords).arguments["data"]
        what = prose.listing(
            _IGNORED[role].format(prose.quoted(get_column(data, name).name)) for role, name in given.items()
        )
        kept = [one for one in result.warnings if not (isinstance(one, RoleHint) and one.role in FOLLOW_UP)]
        return replace(
            result,
            findings=[f"What follows claims nothing: it does not allow for {what}.", *result.findings],
            warnings=[
                "Only the check of a trend allows for an exposure or an event. Go by its verdict.",
                *kept,
            ],
            claims=dict.fromkeys(result.claims, False),
            settings=result.settings | given,
        )

    signature, keyword = inspect.signature(method), inspect.Parameter.KEYWORD_ONLY
    more = [inspect.Parameter(role, keyword, default=None, annotation=str | None) for role in FOLLOW_UP]
    vars(limited)["__signature__"] = signature.replace(parameters=[*signature.parameters.values(), *more])
    limited.__doc__ = (inspect.getdoc(method) or "").replace(
        "\n\nReturns\n", f"\n{_FOLLOW_UP_DOC}\n\nReturns\n"
    )
    return limited
