"""Rows that a logistic fit predicts without error, and the terms that therefore have no finite estimate."""

import numpy as np

from latentcore import prose
from latentcore.arrays import Bools
from latentcore.design import Design
from latentcore.errors import InputError
from latentcore.inference.logistic import Logit
from latentcore.inference.solve import LeastSquares


def runaway_terms(design: Design, coordinates: LeastSquares, logit: Logit) -> Bools:
    """Which of the design's columns have a coefficient that runs off to infinity."""
    if not logit.separated.any():
        return np.zeros(len(design.columns), dtype=bool)
    reach = np.abs(coordinates.to_coefficients @ logit.drift) * np.abs(design.x).max(axis=0)
    return reach > 1e-3


def separation_warnings(design: Design, logit: Logit, terms: list[str]) -> list[str]:
    """Refuse a model in which every row is separated, and warn if only some are."""
    if not logit.separated.any():
        return []
    culprits = prose.listing(
        [prose.quoted(term) for term in terms if term != "Intercept"] or ["the intercept"], 4
    )
    if logit.separated.all() or logit.deviance < 1e-6:
        raise InputError(
            f"Complete separation: the yeses of {prose.quoted(design.outcome)} are separated from the noes without "
            f"error by {culprits}, so the odds are infinite and cannot be estimated. Check whether a predictor is "
            "made from the outcome. Remove it, or use more rows."
        )
    alike = prose.count(design.cases.size(logit.separated), design.cases.noun)
    return [
        f"Separation: {prose.quoted(design.outcome)} is predicted without error in {alike}, so there is no finite "
        f"estimate for {culprits}. The other terms rest on the other rows. Merge rare levels, or remove the term."
    ]
