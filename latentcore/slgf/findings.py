"""What a selection of schemes says, in plain sentences."""

from typing import Any

import pandas as pd

from latentcore import prose
from latentcore.slgf.schemes import Grouping
from latentcore.slgf.study import Study
from latentcore.slgf.tabulate import levels_differ

_CONVINCING = 0.5


def _contrast(grouping: Grouping, scheme: int, aspect: str) -> str:
    names = prose.shorten_apart(grouping.levels, 24)
    first, second = ([names[level] for level in side] for side in grouping.sides(scheme))
    noun, verb = ("levels", "differ") if len(first) > 1 else ("level", "differs")
    return (
        f"{prose.name(grouping.name)} {noun} {', '.join(first)} {verb} from {', '.join(second)} in {aspect}"
    )


def _partners(study: Study, formula: int, columns: set[str | None]) -> str:
    """What `columns` interact with in a formula, as "slope of x", or "" if nothing."""
    design = study.models[formula].design
    partners = {
        factor.label: factor in design.encoder.levels
        for term in design.formula.terms
        if any(columns.intersection(factor.columns) for factor in term)
        for factor in term
        if not columns.intersection(factor.columns)
    }
    return (
        f"{'effect' if any(partners.values()) else 'slope'} of {prose.listing(partners)}" if partners else ""
    )


def _effect_aspect(study: Study, formula: int) -> str:
    model = study.models[formula]
    partners = _partners(study, formula, {model.latent})
    has_main = any(
        len(term) == 1 and term[0].columns == (model.latent,) for term in model.design.formula.terms
    )
    return f"{'baseline and ' * has_main}the {partners}" if partners else "mean"


def describe(study: Study, model: Any) -> str:
    """One row of the model codes, in words."""
    formula, effect, variance = int(model.formula), int(model.effect), int(model.variance)
    effects, variances = study.effects, study.variances
    if effects and variances and effect and effect == variance and effects.name == variances.name:
        return _contrast(effects, effect, f"{_effect_aspect(study, formula)} and spread")
    parts = []
    if effects and effect:
        parts.append(_contrast(effects, effect, _effect_aspect(study, formula)))
    elif effects and levels_differ(study)[formula]:
        parts.append(
            f"each level of {prose.name(effects.name)} has its own "
            f"{_partners(study, formula, set(effects.columns)) or 'mean'}"
        )
    elif effects:
        parts.append(f"{prose.name(effects.name)} makes no difference to the mean")
    else:
        parts.append(study.models[formula].text)
    if variances:
        parts.append(
            _contrast(variances, variance, "spread") if variance else "the spread is the same throughout"
        )
    return ", and ".join(parts)


def claims(codes: pd.DataFrame) -> dict[str, bool]:
    best = codes.iloc[0]
    is_convincing = len(codes) > 1 and best["probability"] >= _CONVINCING
    return {
        "effects": bool(is_convincing and best["effect"]),
        "spread": bool(is_convincing and best["variance"]),
    }


def findings(study: Study, codes: pd.DataFrame) -> list[str]:
    best, *others = codes.head(2).itertuples()
    opening = "Most likely" if best.probability >= _CONVINCING else "No one model stands out. The likeliest"
    if not others:
        return [f"There was only one model, so nothing was compared: {describe(study, best)}."]
    told = [f"{opening}: {describe(study, best)} ({prose.percent(best.probability)})."]
    if others[0].probability >= 0.05:
        told.append(
            f"Runner-up, of {len(codes):,} models: {describe(study, others[0])} "
            f"({prose.percent(others[0].probability)})."
        )
    chances = []
    for column, aspect in (("effect", "effect"), ("variance", "spread")):
        grouped = codes.loc[codes[column] > 0, ["probability", "prior"]].sum()
        if grouped["prior"] > 0:
            after, before = (prose.percent(min(round(value, 12), 1 - 1e-9)) for value in grouped)
            chances.append(f"{after} for {aspect} (from {before} before seeing the data)")
    if chances:
        told.append(
            f"The probability that the levels form two groups of any kind is {prose.listing(chances)}."
        )
    return told


def left_out_warning(left_out: pd.DataFrame) -> list[str]:
    """`left_out` is a labelled table of the models without a marginal likelihood."""
    saturated = left_out[left_out["variance_scheme"] == ""]
    no_spread = left_out[(left_out["variance_scheme"] != "") & ~left_out["model"].isin(saturated["model"])]
    warnings = []
    if len(saturated):
        formulas = prose.listing(map(prose.quoted, saturated["model"].unique()), 3)
        warnings.append(
            f"Left out {prose.count(len(left_out) - len(no_spread), 'model')} of {formulas}: saturated, or an exact "
            "fit, so no residual spread is left to judge by."
        )
    if len(no_spread):
        warnings.append(
            f"Left out {prose.count(len(no_spread), 'model')} in which a variance group has no residual spread (it is "
            f"constant, or has too few rows), such as {prose.shorten(no_spread['variance_scheme'].iloc[0])}."
        )
    return warnings
