"""What a search finds where there is no subgroup, and how much of a found one a bend accounts for."""

from dataclasses import dataclass

import numpy as np

from latentcore.arrays import Floats
from latentcore.emm.language import Bits
from latentcore.emm.quality import Scorer
from latentcore.emm.target import Target
from latentcore.inference.bends import Bend, try_bends
from latentcore.inference.null_data import NullData

_BEND_ALPHA = 0.01


@dataclass(frozen=True, eq=False)
class NullScorers:
    """Draws scorers for outcomes in which no subgroup differs.

    `line` (n,) is the overall fit, and `sigma` the unit of the scorer's residuals.
    """

    scorer: Scorer
    data: NullData
    line: Floats
    sigma: float
    bends: list[Bend]

    @classmethod
    def of(cls, target: Target) -> "NullScorers":
        design, scorer = target.design, target.scorer
        bends, line = (
            try_bends(design, scorer.basis, scorer.residuals),
            design.y - target.sigma * scorer.residuals,
        )
        return cls(scorer, NullData.of(design, scorer.basis, bends), line, target.sigma, bends)

    def draw(self, rng: np.random.Generator) -> Scorer:
        y, scatter = self.data.draw(rng)
        return self.scorer.refitted(
            (y - self.line) / self.sigma, None if scatter is None else scatter / self.sigma**2
        )

    def bend_behind(self, cover: Bits) -> str:
        """The predictor with a clear bend, if the curve alone gives one subgroup most of its departure. Else ""."""
        clear = [bend for bend in self.bends if bend.p_value * len(self.bends) < _BEND_ALPHA]
        if not clear:
            return ""
        curve = self.scorer.refitted((self.data.curve - self.line) / self.sigma)
        found, expected = (scorer.shifts(scorer.sums(cover))[:, 0] for scorer in (self.scorer, curve))
        return (
            max(clear, key=lambda bend: bend.gain).factor.label
            if found @ expected > found @ found / 2
            else ""
        )
