"""Whether a model's straight lines are the wrong shape."""

from dataclasses import dataclass

from latentcore.arrays import Floats
from latentcore.design import Design
from latentcore.design.formula import Factor
from latentcore.inference.added_terms import try_adding
from latentcore.inference.splines import NaturalSpline

_MOST_BENDS, _CASES_A_BEND = 3, 10


@dataclass(frozen=True, eq=False)
class Bend:
    """A curve along one predictor: its `columns` (n, k), the share of the residuals that they explain, and a test."""

    factor: Factor
    columns: Floats
    gain: float
    p_value: float


def bend_columns(design: Design, most_bends: int = _MOST_BENDS) -> dict[Factor, Floats]:
    """For each numeric predictor, the (n, k) columns that would let it curve. A small table gets fewer."""
    numeric: dict[tuple[str, ...], Factor] = {}
    for factor in design.encoder.factors:
        if factor not in design.encoder.levels:
            numeric.setdefault(factor.columns, factor)
    n_bends = min(
        most_bends, (design.cases.n - len(design.columns)) // (_CASES_A_BEND * max(len(numeric), 1))
    )
    bends = {}
    for factor in numeric.values():
        values = design.values[factor]
        spline = NaturalSpline.through(values, n_bends, design.cases.counts)
        if spline.n_bends:
            bends[factor] = spline.bends(values)
    return bends


def try_bends(design: Design, basis: Floats, residuals: Floats) -> list[Bend]:
    """Each numeric predictor's curve, added in turn to the fit with this basis and these residuals."""
    bends = []
    for factor, columns in bend_columns(design).items():
        addition = try_adding(basis, residuals, columns, design.cases)
        bends.append(Bend(factor, columns, addition.gain, addition.p_value))
    return bends
