"""Tests that withstand skew and heavy tails, which must agree with the probabilities before anything is claimed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from latentcore.arrays import Floats, Ints, sample_positions
from latentcore.design import Design
from latentcore.inference.added_terms import try_adding
from latentcore.inference.solve import least_squares
from latentcore.slgf.schemes import Grouping
from latentcore.slgf.study import Study

ALPHA = 0.05
PROBABLE = 0.8
_ROWS = 200_000


def brown_forsythe(grouping: Grouping, residuals: Floats) -> tuple[int, float, float] | None:
    """The degrees of freedom, F and p-value for equal spread, or None without two levels of three rows."""
    by_level = [residuals[grouping.codes == level] for level in range(len(grouping.levels))]
    by_level = [values for values in by_level if len(values) > 2]
    if len(by_level) < 2:
        return None
    with np.errstate(divide="ignore", invalid="ignore"):
        test = stats.levene(*by_level)
    return len(by_level) - 1, float(test.statistic), float(test.pvalue)


def levels_differ(study: Study) -> list[bool]:
    """For each formula, whether it gives every level of the effect factor a term of its own."""
    columns = set(study.effects.columns) if study.effects else {None}
    return [columns <= set(model.design.formula.predictor_columns) for model in study.models]


def _design_of(study: Study, model: pd.Series) -> Design:
    groups = study.effect_groups(int(model["effect"]))
    return study.models[int(model["formula"])].design_for(groups, int(groups.max()) + 1)


def _n_rivals(grouping: Grouping, schemes: Ints, chosen: int) -> int:
    """What a split is charged for being chosen: each number of groups gets an equal share of the error rate."""
    sizes = grouping.n_groups(np.unique(schemes[schemes > 0]))
    return len(set(sizes)) * int(np.count_nonzero(sizes == grouping.n_groups(np.array([chosen]))))


def _basis_and_residuals(x: Floats, y: Floats, has_intercept: bool) -> tuple[Floats, Floats]:
    if not x.shape[1]:
        return x, y
    fit = least_squares(x, y, has_intercept)
    basis = fit.basis(x)
    return basis, y - fit.predict(basis)


def _effect_p(study: Study, model: pd.Series, n_schemes: int) -> float:
    """HC3's test of the terms that involve the factor. A split is charged for all those it was chosen from."""
    assert study.effects is not None
    design = _design_of(study, model).subset(sample_positions(len(study.y), _ROWS))
    factor = {*study.effects.columns, study.models[int(model["formula"])].latent}
    is_tested = np.array([bool(column.sources & factor) for column in design.columns])
    basis, residuals = _basis_and_residuals(design.x[:, ~is_tested], design.y, design.formula.has_intercept)
    p_value = try_adding(basis, residuals, design.x[:, is_tested], design.cases).p_value
    return min(p_value * n_schemes, 1.0) if model["effect"] else p_value


@dataclass(frozen=True)
class Evidence:
    """The probability that the levels differ in one respect, and the p-value of the test beside it."""

    probability: float
    p_value: float

    @property
    def is_claimed(self) -> bool:
        return self.probability >= PROBABLE and self.p_value < ALPHA


def weigh(study: Study, codes: pd.DataFrame) -> dict[str, Evidence]:
    """The evidence for a difference in "effects" and in "spread". `codes` are the models, the likeliest first."""
    if len(codes) == 1:
        return dict.fromkeys(("effects", "spread"), Evidence(0.0, np.nan))
    has_effect = (codes["effect"] > 0) | np.array(levels_differ(study))[codes["formula"]]
    effects, spread = (
        float(codes.loc[chosen, "probability"].sum()) for chosen in (has_effect, codes["variance"] > 0)
    )
    effect_p = spread_p = np.nan
    if study.effects and effects >= 0.5:
        best = codes[has_effect].iloc[0]
        effect_p = _effect_p(
            study, best, _n_rivals(study.effects, codes["effect"].to_numpy(), int(best["effect"]))
        )
    if study.variances and spread >= 0.5:
        design = _design_of(study, codes.iloc[0])
        test = brown_forsythe(
            study.variances, _basis_and_residuals(design.x, design.y, design.formula.has_intercept)[1]
        )
        spread_p = test[2] if test else np.nan
    return {"effects": Evidence(effects, effect_p), "spread": Evidence(spread, spread_p)}
