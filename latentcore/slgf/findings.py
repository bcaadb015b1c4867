"""What a selection of schemes says, in sentences."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from latentcore import prose
from latentcore.slgf.evidence import ALPHA, Evidence, levels_differ
from latentcore.slgf.schemes import Grouping
from latentcore.slgf.study import Study

_CONVINCING = 0.5


def _contrast(grouping: Grouping, scheme: int, aspect: str) -> str:
    names = prose.shorten_apart(grouping.levels, 24)
    sides = [[names[level] for level in side] for side in grouping.sides(scheme)]
    if len(sides) > 2:
        listed = prose.listing(("{" + ", ".join(side) + "}" for side in sides), len(sides))
        return f"the levels of {prose.name(grouping.name)} form {len(sides)} groups in {aspect}: {listed}"
    first, second = sides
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
    if not partners:
        return "mean"
    return f"baseline and the {partners}" if has_main else f"the {partners}"


def describe(study: Study, model: Any, with_effects: bool = True, with_spread: bool = True) -> str:
    """One row of the model codes in words, or only one side of it."""
    formula, effect, variance = int(model.formula), int(model.effect), int(model.variance)
    effects, variances = study.effects if with_effects else None, study.variances if with_spread else None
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
    elif with_effects:
        parts.append(study.models[formula].text)
    if variances:
        parts.append(
            _contrast(variances, variance, "spread") if variance else "the spread is the same throughout"
        )
    return ", and ".join(parts)


def _could_be_missed(study: Study) -> list[str]:
    """The gap between two halves of the levels that would be found about four times in five."""
    if study.effects is None:
        return []
    n_splits = 2 ** (min(len(study.effects.levels), 30) - 1) - 1
    gap = (0.84 - special.ndtri(ALPHA / 2 / n_splits)) * 2 * study.y.std() / np.sqrt(len(study.y))
    return [
        f"A gap in mean {prose.name(study.outcome)} of under about {prose.number(gap, 2)} could be missed."
    ]


def _likeliest_as_claimed(codes: pd.DataFrame, evidence: dict[str, Evidence]) -> tuple[Any, float]:
    """A model and its probability, summed over the models that differ from it only in what is not claimed."""
    effects, spread = evidence["effects"].is_claimed, evidence["spread"].is_claimed
    sides = [*(["formula", "effect"] if effects else []), *(["variance"] if spread else [])]
    shown = codes[codes["variance"] > 0] if spread else codes
    totals = shown.groupby(sides, sort=False)["probability"].transform("sum")
    return next(shown.loc[[totals.idxmax()]].itertuples()), float(totals.max())


def told_model(study: Study, codes: pd.DataFrame, evidence: dict[str, Evidence]) -> int:
    """The position of the likeliest model that has what is claimed, and as little else as any has."""
    effects, spread = evidence["effects"].is_claimed, evidence["spread"].is_claimed
    if not (study.effects or study.variances):
        return 0
    best = _likeliest_as_claimed(codes, evidence)[0] if effects or spread else None
    has_effects = (codes["effect"] > 0) | np.asarray(levels_differ(study))[codes["formula"]]
    is_as_told = (
        (codes["formula"] == best.formula) & (codes["effect"] == best.effect)
        if best and effects
        else ~has_effects
    )
    has_its_spread = codes["variance"] == (best.variance if best and spread else 0)
    return int(np.argmax(is_as_told.to_numpy(int) + has_its_spread.to_numpy(int)))


def _conclusion(study: Study, codes: pd.DataFrame, evidence: dict[str, Evidence]) -> list[str]:
    """The likeliest model, as far as it is claimed."""
    effects, spread = evidence["effects"].is_claimed, evidence["spread"].is_claimed
    grouping = study.effects or study.variances
    if grouping is None:
        best = next(codes.itertuples())
        return [f"The likeliest model is {describe(study, best)} ({prose.percent(best.probability)})."]
    levels = f"The levels of {prose.name(grouping.name)}"
    if not (effects or spread):
        aspects = ["effect"] * bool(study.effects) + ["spread"] * bool(codes["variance"].any())
        return [f"{levels} do not clearly differ in {' or in '.join(aspects)}.", *_could_be_missed(study)]
    best, probability = _likeliest_as_claimed(codes, evidence)
    told = f"{describe(study, best, effects, spread)} ({prose.percent(probability)})"
    differ = f"{levels} differ in {' and '.join(['effect'] * effects + ['spread'] * spread)}"
    if probability < _CONVINCING:
        return [f"{differ}, but no one model stands out.", f"The likeliest: {told}."]
    likeliest = f"Most likely, {told}."
    return [likeliest] if prose.n_words(likeliest) <= prose.MOST_WORDS else [f"{differ}.", likeliest]


def _unconfirmed(evidence: dict[str, Evidence]) -> list[str]:
    """What the probabilities favour, but is not claimed."""
    told = []
    for name, aspect, test in (("effects", "effect", "HC3"), ("spread", "spread", "Brown-Forsythe")):
        weighed = evidence[name]
        if weighed.is_claimed or weighed.probability < _CONVINCING:
            continue
        opening = f"The models lean to a difference in {aspect} ({prose.percent(weighed.probability)}), but"
        if weighed.p_value < ALPHA:
            told.append(f"{opening} not strongly enough to rely on.")
        else:
            check = (
                "there are too few rows to check"
                if np.isnan(weighed.p_value)
                else f"a test that withstands them finds none ({test}, {prose.p_value(weighed.p_value)})"
            )
            told.append(f"{opening} skew or a few extreme rows would look the same, and {check}.")
    return told


def findings(study: Study, codes: pd.DataFrame, evidence: dict[str, Evidence]) -> list[str]:
    """The conclusion, what is favoured but not claimed, and the probability of any grouping."""
    best, *others = codes.head(2).itertuples()
    if not others:
        return ["There was only one model, so nothing was compared.", f"In it, {describe(study, best)}."]
    told = _conclusion(study, codes, evidence)
    told += _unconfirmed(evidence)
    if all(weighed.is_claimed for weighed in evidence.values()) and others[0].probability >= 0.05:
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
        groups = "groups" if any(model.wider for model in study.models) else "two groups"
        told.append(f"The probability that the levels form {groups} of any kind is {prose.listing(chances)}.")
    return told


def left_out_warning(left_out: pd.DataFrame) -> list[str]:
    """Say why models were left out. `left_out` is a labelled table of those without a marginal likelihood."""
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
