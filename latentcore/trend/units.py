"""Do units have slopes of their own?"""

import numpy as np
from scipy import special

from latentcore import prose
from latentcore.arrays import Floats, renumbered, tally
from latentcore.inference.covariance import effective_number
from latentcore.trend.baseline import curve_columns, line_columns, standard_x
from latentcore.trend.question import Question
from latentcore.trend.slopes import Slope, directions_within, less_group_means
from latentcore.trend.verdicts import Check, Evidence, not_applicable

_LEAST_UNITS, _LEAST_CASES = 3, 3


def check_units(question: Question, explained: Floats | None, alpha: float) -> Check:
    """Test whether the units' slopes differ by more than their noise allows.

    `explained` (n, k) are the columns of a subgroup that was found, which units must differ beyond.
    """
    cases, voice = question.cases, question.voice
    if cases.units is None:
        return not_applicable("no column is set as a unit with repeated rows")
    name, units = prose.name(str(cases.roles.unit)), renumbered(cases.units)[1]
    mass = cases.full_mass
    x, y = less_group_means(np.column_stack([standard_x(question), question.y]), units, cases).T
    squares, sizes = np.bincount(units, mass * x * x), tally(units, cases.counts)
    is_judged = (squares > 1e-9 * cases.n / len(sizes)) & (sizes >= _LEAST_CASES)
    if is_judged.sum() < _LEAST_UNITS:
        return not_applicable(
            f"too few units of {name} have three rows or more in which {prose.name(voice.term.name)} varies"
        )

    shared = [
        line_columns(question)[:, 1:],
        curve_columns(question),
        *([] if explained is None else [explained]),
    ]
    if question.is_yes_no:  # a unit whose rate is near 0 or 1 has little room for a slope
        rates = question.y - y
        shared.append(np.column_stack([x * rates, x * rates**2]))
    basis = directions_within(np.hstack(shared), units, cases)
    residuals = y - basis @ ((mass * y) @ basis)

    # Within a unit, the cross products of x times the residual average 0 if its slope is the common one.
    counts = 1.0 if cases.counts is None else cases.counts
    pieces = (mass * x * residuals) ** 2 / counts / (1 - 1 / np.maximum(sizes, 2))[units]
    pulls, noise = np.bincount(units, mass * x * residuals), np.bincount(units, pieces)
    scale = np.where(is_judged, 1 / (squares + np.median(squares[is_judged])), 0.0)
    excess = float(scale @ (pulls**2 - noise))
    variances = 2 * scale**2 * np.maximum(noise**2 - np.bincount(units, pieces**2 / counts), 0.0)
    df = max(float(effective_number(variances)), 1.0)
    z = excess / max(variances.sum(), 1e-300) ** 0.5
    p_value = float(special.chdtrc(df, max(df + z * (2 * df) ** 0.5, 0.0)))
    n_units = prose.count(int(is_judged.sum()), "unit")
    if p_value > alpha:
        return Check(
            f"The {n_units} of {name} do not clearly have {voice.measure}s of their own.", p_value=p_value
        )

    spread = (
        float(excess / (scale @ (squares**2 * (1 - 1 / np.maximum(sizes, 2))))) ** 0.5 / question.x_spread
    )
    typical = question.slope(groups=units).estimate
    by_unit = np.where(
        is_judged, np.bincount(units, mass * x * y) / np.maximum(squares, 1e-300) / question.x_spread, np.nan
    )
    low, high = typical - 1.28 * spread, typical + 1.28 * spread
    beyond = ", beyond what the subgroup explains" if explained is not None else ""
    detail = (
        f"allowing for noise, eight in ten have a {voice.measure} between about {voice.figure(low)} and "
        f"{voice.amount(high)}{beyond}"
    )
    slopes = [Slope(estimate, np.nan, np.nan, size) for estimate, size in zip(by_unit, sizes, strict=True)]
    evidence = Evidence(units, [], slopes, str(cases.roles.unit))
    if 2 * spread < question.least_that_matters(question.overall.estimate, cases.variance(question.y) ** 0.5):
        summary = f"The {n_units} of {name} differ a little, too little to matter: {detail}."
        return Check(summary, True, p_value, str(cases.roles.unit), evidence=evidence)
    conclusion = (
        f"The {voice.noun} varies from one {name} to the next. Overall, "
        f"{voice.effect(question.overall.estimate)}; {detail}."
    )
    summary = f"Each {name} has a {voice.measure} of its own: {detail}."
    return Check(
        summary,
        True,
        p_value,
        str(cases.roles.unit),
        verdict="varies",
        conclusion=conclusion,
        evidence=evidence,
    )
