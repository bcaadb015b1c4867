"""How the like-for-like slope differs from the crude one, and which column does most to it."""

from dataclasses import dataclass

import numpy as np

from latentcore.trend import policy
from latentcore.trend.estimates.evidence import Skipped
from latentcore.trend.estimates.like_for_like import LikeForLike
from latentcore.trend.estimates.model import Slope


@dataclass(frozen=True, eq=False)
class Confounding:
    """The two slopes, and the `column` that does most to part them, with the slope when it `alone` is held equal.

    `alone` allows for the columns tried. leading: the few columns that account for most of the way, it first.
    """

    crude: Slope
    answer: Slope
    column: str
    alone: Slope
    leading: list[str]
    leading_share: float


def find_confounding(study: LikeForLike) -> Confounding | Skipped:
    if not study.held:
        return Skipped("no background")
    crude, answer, plain = study.crude, study.answer, study.question.plain
    way = np.sign(crude.estimate - answer.estimate)
    shares = {name: way * share for name, share in study.shares.items()}
    ranked = sorted(shares, key=lambda name: -shares[name])

    def alone(name: str) -> Slope:
        if len(study.held) == 1:
            return answer
        return plain.holding([term for term in study.model.terms if term.name == name]).slope.among(
            len(study.held)
        )

    column, within = ranked[0], alone(ranked[0])
    if policy.may_reverse(crude, answer) and not policy.is_reversed(crude, within):
        turning = [
            name
            for name in ranked
            if name not in study.sways or -way * study.sways[name].alone > abs(crude.estimate)
        ]
        slopes = {name: alone(name) for name in turning[: policy.MOST_COLUMNS_NAMED]}
        column, within = next(
            ((name, slope) for name, slope in slopes.items() if policy.is_reversed(crude, slope)),
            (column, within),
        )
    ranked = [column, *(name for name in ranked if name != column)]
    whole = abs(crude.estimate - answer.estimate) or np.inf
    fractions = [shares[name] / whole for name in ranked]
    n_leading = policy.n_leading(fractions)
    return Confounding(crude, answer, column, within, ranked[:n_leading], sum(fractions[:n_leading]))
