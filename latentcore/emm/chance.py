"""What a search finds where there is no subgroup, and how much of a found one a bend accounts for."""

from dataclasses import dataclass

import numpy as np

from latentcore.arrays import Floats
from latentcore.emm.language import Bits
from latentcore.emm.quality import Scorer
from latentcore.emm.target import Target
from latentcore.inference.added_terms import try_adding
from latentcore.inference.null_data import NullData, bend_columns

_BEND_ALPHA = 0.01


@dataclass(frozen=True, eq=False)
class NullScorers:
    """`line` (n,) is the overall fit, and `sigma` the unit of the scorer's residuals."""

    scorer: Scorer
    data: NullData
    line: Floats
    sigma: float

    @classmethod
    def of(cls, target: Target) -> "NullScorers":
        design, scorer = target.design, target.scorer
        return cls(
            scorer,
            NullData.of(design, scorer.basis),
            design.y - target.sigma * scorer.residuals,
            target.sigma,
        )

    def draw(self, rng: np.random.Generator) -> Scorer:
        y, scatter = self.data.draw(rng)
        return self.scorer.refitted(
            (y - self.line) / self.sigma, None if scatter is None else scatter / self.sigma**2
        )

    def share_from_curve(self, cover: Bits) -> float:
        """How much of one subgroup's departure from the overall coefficients the curve alone would give it."""
        curve = self.scorer.refitted((self.data.curve - self.line) / self.sigma)
        found, expected = (scorer.shifts(scorer.sums(cover))[:, 0] for scorer in (self.scorer, curve))
        return float(found @ expected) / max(float(found @ found), 1e-300)


def bending_predictor(target: Target) -> str:
    """The predictor along which the outcome most clearly bends, or "" if none does."""
    scorer, bends = target.scorer, bend_columns(target.design)
    tests = {
        factor.label: try_adding(scorer.basis, scorer.residuals, columns, scorer.cases)
        for factor, columns in bends.items()
    }
    clear = [name for name, test in tests.items() if test.p_value * len(tests) < _BEND_ALPHA]
    return max(clear, key=lambda name: tests[name].gain, default="")
