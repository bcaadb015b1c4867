"""What a flexible model and its summaries say, in sentences."""

from typing import Any

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import Floats
from latentcore.design import Design
from latentcore.design.phrases import Outcome, Term, which_is_yes
from latentcore.inference.links import Link
from latentcore.posterior.additive import Additive, as_told
from latentcore.posterior.inputs import Variable
from latentcore.posterior.regions import Region
from latentcore.posterior.stage import FirstStage

_TERMS_TOLD = 3
SMALL_GAIN = 0.01
FOUND_NOTHING = (
    "The model predicts unseen rows hardly better than their mean, so its summaries mostly describe noise."
)
LEAST_R_SQUARED = 0.02


def of_fit(
    design: Design, stage: FirstStage, check: pd.DataFrame, lead: float
) -> tuple[list[str], list[str]]:
    """The findings and warnings on the model itself. `check` and `lead` are from `check_table`."""
    flexible = check.iloc[0]
    share = prose.percent(max(flexible["r_squared"], 0.0))
    fit = f"The {stage.name} explains {share} of the variation in {prose.name(design.outcome)}"
    findings, warnings = [f"{fit}."], []
    if stage.held_out is None:
        warnings.append(
            "Uploaded draws cannot be checked on held-out rows here. Check that model where it was fitted."
        )
        if flexible["r_squared"] < 0:
            warnings.append(
                "The draws fit worse than the outcome's mean. Check their order of rows, and their scale."
            )
    else:
        rival, errors = "", check["held_out_log_loss" if stage.link else "held_out_rmse"]
        if len(check) > 1:
            is_clear = abs(lead) > 2 and abs(errors.iloc[0] / errors.iloc[1] - 1) > 0.01
            standing = (
                ("better than" if lead > 0 else "worse than") if is_clear else "not clearly different from"
            )
            rival = f", {standing} {prose.number(errors.iloc[1])} for {check.index[1]}"
        error = "log loss" if stage.link else "typical error"
        findings.append(
            f"On unseen rows ({stage.held_out.how}) its {error} is {prose.number(errors.iloc[0])}{rival}."
        )
        if flexible["held_out_r_squared"] < LEAST_R_SQUARED:
            warnings.append(FOUND_NOTHING)
        elif (
            flexible["held_out_rmse"]
            > (1.05 + len(stage.held_out.rows) ** -0.5) * check["held_out_rmse"].min()
        ):
            warnings.append(
                f"{check.index[1].capitalize()} predicts unseen rows better than this model does. Try another model."
            )
    if stage.diagnostics is not None:
        worst, fewest = stage.diagnostics["r_hat"].max(), stage.diagnostics["effective_draws"].min()
        if worst > 1.05 or fewest < min(100, len(stage.sigma) / 4):
            warnings.append(
                f"The sampler has mixed slowly (R-hat up to {worst:.2f}, as few as {fewest:,.0f} effective draws), so "
                "intervals are rough. More draws would help."
            )
    if len(stage.rows) < len(design.y):
        warnings.append(
            f"Summaries are taken at a random {len(stage.rows):,} of the {len(design.y):,} rows, and their intervals "
            "leave out the luck of that sample."
        )
    return [*findings, *(which_is_yes(design) if stage.link else [])], warnings


def sigma_warnings(stage: FirstStage, check: pd.DataFrame) -> list[str]:
    """A warning if the model's noise is well below its error on unseen rows."""
    sigma, error = float(np.median(stage.sigma)), float(check["held_out_rmse"].iloc[0])
    if stage.link or stage.held_out is None or error < (1.15 + len(stage.held_out.rows) ** -0.5) * sigma:
        return []
    return [
        f"The model takes the noise (sigma) to be {prose.number(sigma)}, but is off by {prose.number(error)} on unseen "
        f"rows. It has fitted some noise, so its intervals are too narrow and φγ is overstated: a summary with a φγ "
        f"up to {error / sigma - 1:.2f} may predict as well as the model does."
    ]


def meaning(subject: str, r2: Floats, phi: Floats, link: Link | None) -> list[str]:
    """What the two diagnostics say about one summary."""
    low, middle, high = (
        prose.percent(min(max(value, 0.0), 1.0)) for value in np.quantile(r2, [0.025, 0.5, 0.975]).round(6)
    )
    wider = float(np.median(phi))
    cost = f"{wider:.0%} wider" if wider >= 0.005 else "no wider"
    interval = f", likely {low} to {high}" if low != high else ""
    scale = f" in {link.unit}" if link else ""
    intervals = "intervals for the hidden score behind a yes" if link else "prediction intervals"
    return [
        f"{subject} captures {middle} of the variation that the model finds{scale} (R²γ{interval}).",
        f"Predicting with it in place of the model would make {intervals} {cost} (φγ = {wider:z.2f}).",
    ]


def label(settings: dict[str, Any], n_rows: int) -> str:
    """A summary's name, such as "Additive + x1 × x2"."""
    name, joint = settings["kind"].capitalize(), settings["interactions"] or ()
    if settings["terms"] is not None:
        name += f", {prose.count(len(settings['terms']), 'term')}"
    name += "".join(
        f" + {' × '.join(names)}" for names in joint if not any(set(names) < set(other) for other in joint)
    )
    if "along" in settings:
        name += f" + slope of {settings['slope_of']} along {settings['along']}"
    if settings["around"] is not None:
        name += f" in the {n_rows:,} rows around row {settings['around']:,}"
    elif settings["rows"] is not None:
        name += (
            f" where {settings['rows']}"
            if isinstance(settings["rows"], str)
            else f" in {n_rows:,} chosen rows"
        )
    return f"{name} (generated)" if settings["locations"] == "generated" else name


def of_slope(outcome: Outcome, curve: pd.DataFrame, variable: Variable, along: str, observed: Floats) -> str:
    """From one side of the data to the other, since the far ends of a curve say little."""
    curve = as_told(curve)
    if curve["value"].dtype.kind == "f":
        ends = [(curve["value"] - end).abs().argmin() for end in np.quantile(observed, [0.1, 0.9])]
    else:
        ends = [curve["estimate"].argmin(), curve["estimate"].argmax()]
    first, second = (
        f"{tell(row.estimate)} ({outcome.figure(row.ci_low)} to {outcome.figure(row.ci_high)}) where {subject} is "
        f"{row.value if isinstance(row.value, str) else prose.number(row.value)}"
        for row, tell, subject in zip(
            curve.iloc[ends].itertuples(),
            (outcome.amount, outcome.figure),
            (prose.name(along), "it"),
            strict=True,
        )
    )
    levels = (variable.levels[0], variable.levels[1]) if variable.levels else None
    return prose.sentence(f"{Term(variable.name, levels).slope(outcome)} is {first}, and {second}")


def of_summary(
    name: str, design: Design, region: Region, fields: dict[str, Any], link: Link | None
) -> list[str]:
    """How much of the model the summary captures, and its largest effects or slopes."""
    subject = f"The {name.lower()} summary" if name in ("Linear", "Additive") else f"The summary “{name}”"
    told = meaning(subject, fields["r2"], fields["phi"], link)
    outcome = Outcome.of(design)
    if "effects" in fields:
        spans = pd.Series(
            {
                " × ".join(map(prose.name, names)): np.ptp(as_told(table).loc[table["near_data"], "estimate"])
                for names, table in fields["effects"].items()
                if table["near_data"].any() and (len(names) == 1 or fields["slope_curve"] is None)
            }
        )
        parts = (
            f"{term} (by up to {outcome.amount(span * (span > 1e-9 * design.y.std()), signed=False)})"
            for term, span in spans.nlargest(_TERMS_TOLD).items()
        )
        return [*told, f"What moves {outcome.subject} most: {prose.listing(parts)}."]
    slopes = fields["coefficients"].iloc[1:]
    spread = pd.Series(region.matrix(design).std(axis=0), design.names)
    is_above_rounding = (slopes["estimate"] * spread[slopes.index]).abs() > 1e-9 * design.y.std()
    clear = slopes[(slopes["ci_low"] * slopes["ci_high"] > 0) & is_above_rounding]
    strongest = (clear["estimate"] * spread[clear.index]).abs().nlargest(_TERMS_TOLD).index
    parts = (
        Term.of(design, term).effect(outcome, as_told(clear).loc[term, "estimate"]) for term in strongest
    )
    return [
        *told,
        f"Its {'strongest credible slopes' if len(clear) > 1 else 'one credible slope'}: {'; '.join(parts)}."
        if len(clear)
        else "None of its slopes is credibly different from zero.",
    ]


def additive_warnings(model: Additive, meant_straight: Variable | None = None) -> list[str]:
    """Which curves had to be straight, and whether the summary is too flexible for its R²γ to mean much."""
    straight = [
        prose.quoted(term.name)
        for term in model.columns
        if not term.spline
        and len(term.variables) == 1
        and not term.variables[0].levels
        and term.variables[0] is not meant_straight
    ]
    warnings = []
    if straight:
        warnings.append(
            f"Too few distinct values to smooth, so drawn as a straight line: {prose.listing(straight)}."
        )
    if len(model.columns) == 1:
        warnings.append("With one predictor, a curve can follow almost any model, so its R²γ says little.")
    elif len(model.sums.gram) > len(model.target.mean) / 2:
        warnings.append(
            "With so few rows for its curves, this summary can match almost any model, so its R²γ says little."
        )
    return warnings


def _pair(row: pd.Series) -> str:
    return f"{prose.name(row['first'])} and {prose.name(row['second'])}"


def of_ranking(pairs: pd.DataFrame, before: float) -> list[str]:
    """The best pair, and whether the data support it. `before` is R²γ without any of the pairs."""
    supported, tried = pairs[pairs["supported"]], prose.count(len(pairs), "pair")
    best = (supported if len(supported) else pairs).iloc[0]
    gain, p = f"R²γ goes from {before:.1%} to {best['r2']:.1%}", prose.p_value(best["p_adjusted"])
    if supported.empty:
        doubt = (
            "which is too little to matter"
            if best["gain"] < SMALL_GAIN
            else f"but noise could do as much ({p})"
        )
        return [
            f"No interaction is worth adding, among the {tried} tried.",
            f"The nearest is between {_pair(best)}: {gain}, {doubt}. A weak one could be missed.",
        ]
    told = [
        f"Letting {_pair(best)} interact helps most: {gain}.",
        f"The data support it, allowing for the {tried} tried ({p}).",
    ]
    if len(supported) > 1:
        following = supported.iloc[1]
        doubt = ", so the order is uncertain" if following["gain"] > best["gain_low"] else ""
        told.append(
            f"Next is {_pair(following)}, at {following['r2']:.1%}{doubt}. It may only echo the first: add that, "
            "and rank again."
        )
    return told
