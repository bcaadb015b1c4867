"""The regression that subgroups are judged on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import Floats
from latentcore.design import Design, Roles, build_design
from latentcore.emm.quality import QUALITIES, Scorer
from latentcore.errors import InputError, check_choice, check_names
from latentcore.inference.coefficients import fit_table
from latentcore.inference.pooled import fit_pooled, is_perfect

MOST_COEFFICIENTS = 60


@dataclass(frozen=True, eq=False)
class Target:
    """The fit of all rows, and the `terms` on which subgroups are compared with it.

    `classical_errors` are those of the `terms`, and the units that the scorer measures them in.
    """

    design: Design
    pooled: pd.DataFrame
    terms: list[str]
    scorer: Scorer
    sigma: float
    classical_errors: Floats
    settings: dict[str, Any]


def _interest(design: Design, quality: str, terms: list[str] | None) -> list[int]:
    """Positions of the coefficients of interest. A category's name stands for all of its dummies."""
    if terms is None:
        chosen = [j for j, column in enumerate(design.columns) if column.parts or quality == "cook"]
    else:
        chosen = []
        whole_terms = [":".join(factor.label for factor, _ in column.parts) for column in design.columns]
        for term in terms:
            names = design.names if term in design.names else whole_terms
            if not term or term not in names:
                known = prose.listing(map(prose.quoted, design.names), 10)
                raise InputError(f"terms has {prose.quoted(term)}, but the model's coefficients are {known}.")
            chosen += [j for j, name in enumerate(names) if name == term]
    if not chosen:
        raise InputError(
            f"There is no coefficient for {quality} to compare. Add a predictor, or name one in terms."
        )
    return sorted(set(chosen))


def build_target(
    formula: str, data: pd.DataFrame, quality: str, terms: Sequence[str] | None, roles: Roles
) -> Target:
    """Fit all rows, and refuse a model that no subgroup could be judged on."""
    quality = check_choice("quality", quality, QUALITIES)
    terms = None if terms is None else check_names("terms", terms)
    design, fit = fit_pooled(build_design(formula, data, roles=roles))
    if len(design.columns) > MOST_COEFFICIENTS:
        raise InputError(
            f"Each subgroup would need {len(design.columns):,} coefficients, and the limit is {MOST_COEFFICIENTS}. "
            "Use fewer predictors, or categories with fewer levels."
        )
    if is_perfect(fit):
        raise InputError(
            f"The model fits {prose.quoted(design.outcome)} exactly, so no subgroup can differ from it."
        )
    interest = _interest(design, quality, terms)
    return Target(
        design=design,
        pooled=fit_table(fit, design.x, design.y, design.cases, design.names),
        terms=[design.names[j] for j in interest],
        scorer=Scorer.of(quality, fit, design, interest),
        sigma=fit.sigma,
        classical_errors=fit.sigma * np.linalg.norm(fit.to_coefficients[interest], axis=1),
        settings={"formula": formula, "quality": quality, "terms": terms, **roles.given},
    )
