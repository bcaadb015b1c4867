"""What a method says, and stops claiming, when the table is of a kind that it cannot handle."""

from collections.abc import Collection
from dataclasses import replace
from typing import TypeVar

from latentcore import prose
from latentcore.design import Design, Roles
from latentcore.design.phrases import which_is_yes
from latentcore.result import Result

AnyResult = TypeVar("AnyResult", bound=Result)
_IGNORED = {
    "weights": "the sampling weights in {}",
    "unit": "the likeness of rows with the same unit, {}",
    "time": "the likeness of rows that are close in time, {}",
}


def within_limits(
    result: AnyResult, design: Design, roles: Roles, method: str, ignored: Collection[str]
) -> AnyResult:
    """Add to `result` the limits of a `method` that needs a numeric outcome and cannot allow for the roles `ignored`.

    If the design has a yes/no outcome, or one of those roles is set, the result says so first, and claims nothing.
    """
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
    if design.yes_no:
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
        yes_level=design.yes_level,
    )
