"""Between a yes/no model's own scale and probability."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from latentcore.arrays import Floats
from latentcore.design import Design


@dataclass(frozen=True)
class Link:
    """A yes is a hidden score above 0. The score is the model plus noise, whose `cdf` gives the probability."""

    unit: str
    noise_sd: float
    cdf: Callable[[Floats], Floats]

    def steepness(self, scores: Floats) -> Floats:
        """The change in probability for a unit of the score."""
        return (self.cdf(scores + 1e-5) - self.cdf(scores - 1e-5)) / 2e-5

    def average_effects(
        self, design: Design, x: Floats, coefficients: Floats, mass: Floats | None = None
    ) -> Floats:
        """(p,) each coefficient as a change in probability, averaged over rows x (n, p) with the design's columns.

        A column of 0 and 1 gets the step from its reference level, and any other the slope.
        """
        scores = x @ coefficients
        effects = coefficients * np.average(self.steepness(scores), weights=mass)
        for j, column in enumerate(design.columns):
            if len(column.parts) == 1 and ((x[:, j] == 0) | (x[:, j] == 1)).all():
                related = [k for k, other in enumerate(design.columns) if other.sources == column.sources]
                without = scores - x[:, related] @ coefficients[related]
                effects[j] = np.average(self.cdf(without + coefficients[j]) - self.cdf(without), weights=mass)
        return effects


LOGIT = Link("log odds", float(np.pi / np.sqrt(3)), special.expit)
PROBIT = Link("probit units", 1.0, special.ndtr)


def log_losses(y: Floats, probabilities: Floats) -> Floats:
    """Minus the log of each outcome's probability. No one row costs over about 14."""
    return -np.log(np.where(y > 0.5, probabilities, 1 - probabilities).clip(1e-6))
