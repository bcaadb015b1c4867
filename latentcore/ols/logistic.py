"""`fit_logistic` and its result."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import special, stats

from latentcore import prose
from latentcore.arrays import Bools, Floats, sample_cases
from latentcore.design import Design, build_design
from latentcore.design.phrases import Term
from latentcore.design.roles import Roles
from latentcore.errors import InputError, check_level
from latentcore.inference.coefficients import cluster_warnings, coefficient_table, sandwich_table, t_quantile
from latentcore.inference.covariance import sandwich
from latentcore.inference.logistic import Logit, fit_logit
from latentcore.inference.pooled import fit_pooled
from latentcore.inference.solve import LeastSquares
from latentcore.inference.suggest import role_hints
from latentcore.ols.findings import logistic_findings
from latentcore.result import Result

_CASES_FOR_QUARTILES = 50_000
_MOST_DESCRIBED = 6


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LogisticResult(Result):
    """A logistic regression. `coefficients` are in log odds of `yes_level`.

    n_rows: the cases, which with counts are more than the rows. r_squared: McFadden's.
    separated_terms: those with no finite estimate, because some rows are all yes or all no.
    """

    title: ClassVar[str] = "Logistic regression"
    function: ClassVar[str] = "fit_logistic"

    coefficients: pd.DataFrame
    n_rows: int
    deviance: float
    null_deviance: float
    r_squared: float
    separated_terms: list[str]
    design: Design
    coordinates: LeastSquares
    solution: Logit
    effect_covariance: Floats
    df_intervals: float

    def predict(self, new: pd.DataFrame, *, level: float | None = None) -> pd.DataFrame:
        """The probability of yes as `fit`, with ci_low and ci_high. NaN for incomplete rows."""
        level = self.settings["level"] if level is None else check_level("level", level)
        x, complete = self.design.encoder.encode(new)
        basis = self.coordinates.basis(x)
        log_odds = basis @ self.solution.effects
        variance = np.maximum(np.vecdot(basis @ self.effect_covariance, basis), 0.0)
        margin = t_quantile(level, self.df_intervals) * np.sqrt(variance)
        values = np.full((len(new), 3), np.nan)
        values[complete] = special.expit(np.column_stack([log_odds, log_odds - margin, log_odds + margin]))
        return pd.DataFrame(values, index=new.index, columns=["fit", "ci_low", "ci_high"])

    def row_columns(self) -> pd.DataFrame:
        return self.design.on_all_rows(pd.DataFrame({"probability": self.solution.probabilities}))


def _runaway_terms(design: Design, coordinates: LeastSquares, logit: Logit) -> Bools:
    if not logit.separated.any():
        return np.zeros(len(design.columns), dtype=bool)
    reach = np.abs(coordinates.to_coefficients @ logit.drift) * np.abs(design.x).max(axis=0)
    return reach > 1e-3


def _separation(design: Design, logit: Logit, terms: list[str]) -> list[str]:
    """Refuse a model in which every row is separated, and warn if only some are."""
    if not logit.separated.any():
        return []
    culprits = prose.listing(
        [prose.quoted(term) for term in terms if term != "Intercept"] or ["the intercept"], 4
    )
    if logit.separated.all() or logit.deviance < 1e-6:
        raise InputError(
            f"Complete separation: the yeses of {prose.quoted(design.outcome)} are separated from the noes without "
            f"error by {culprits}, so the odds are infinite and cannot be estimated. Check whether a predictor is "
            "made from the outcome. Remove it, or use more rows."
        )
    alike = prose.count(design.cases.size(logit.separated), design.cases.noun)
    return [
        f"Separation: {prose.quoted(design.outcome)} is predicted without error in {alike}, so there is no finite "
        f"estimate for {culprits}. The other terms rest on the other rows. Merge rare levels, or remove the term."
    ]


def _rates(design: Design, logit: Logit, estimates: Floats, names: list[str]) -> dict[str, tuple[str, str]]:
    """The average modelled rate if every case had a main effect's lower value, and its higher one."""
    rates = {}
    for name in names:
        term, j = Term.of(design, name), design.names.index(name)
        if not term.is_main_effect:
            continue
        related = [
            k for k, column in enumerate(design.columns) if column.sources == design.columns[j].sources
        ]
        without = logit.log_odds - design.x[:, related] @ estimates[related]
        sample = design.x[sample_cases(design.cases.counts, len(design.y), _CASES_FOR_QUARTILES), j]
        ends = np.quantile(sample, [0.25, 0.75], method="nearest")
        if term.levels or ends[0] == ends[1]:
            ends = np.array([design.x[:, j].min(), design.x[:, j].max()])
        low, high = (
            f"{prose.rate(design.cases.mean(special.expit(without + estimates[j] * end)))} where "
            f"{subject} is {label}"
            for end, subject, label in zip(
                ends, ("it", prose.name(term.name)), term.levels or map(prose.figure, ends), strict=True
            )
        )
        rates[name] = (low, high)
    return rates


def fit_logistic(
    formula: str,
    data: pd.DataFrame,
    *,
    level: float = 0.95,
    counts: str | None = None,
    weights: str | None = None,
    unit: str | None = None,
    time: str | None = None,
) -> LogisticResult:
    """Fit the log odds of a two-level outcome, such as "survived ~ sex + age".

    level: the coverage of all intervals.
    counts, weights, unit, time: the columns with those roles, if any.
    """
    roles = Roles.checked(counts, weights, unit, time)
    settings = {"formula": formula, "level": (level := check_level("level", level)), **roles.given}
    design, coordinates = fit_pooled(build_design(formula, data, roles=roles))
    if design.yes_no is None:
        raise InputError(
            f"A logistic fit needs an outcome with two levels, and {prose.quoted(design.outcome)} has "
            f"{len(np.unique(design.y)):,}. Use fit_ols, or make a yes/no column with a condition in add_column. For "
            "successes out of trials, see from_rates."
        )
    cases, is_yes, basis = design.cases, design.y == design.y.max(), coordinates.basis(design.x)
    logit = fit_logit(basis, is_yes, cases.mass)
    runaway = _runaway_terms(design, coordinates, logit)
    separated_terms = [name for name, is_runaway in zip(design.names, runaway, strict=True) if is_runaway]
    warnings = [*_separation(design, logit, separated_terms), *design.warnings]

    estimates, mapping = coordinates.to_coefficients @ logit.effects, coordinates.to_coefficients @ logit.root
    if cases.is_simple_sample:
        table = coefficient_table(design.names, estimates, np.linalg.norm(mapping, axis=1), np.inf, level)
        matrix: Floats = np.eye(len(estimates))
        df = np.inf
    else:
        spread = np.sqrt(logit.variances)
        covariance = sandwich(
            basis @ logit.root * spread[:, None], (is_yes - logit.probabilities) / spread, cases, mapping
        )
        table = sandwich_table(design.names, estimates, mapping, covariance, level)
        matrix, df = covariance.matrix, float(stats.hmean(covariance.df))
    table.loc[runaway] = np.nan
    table.loc[runaway, "estimate"] = np.copysign(np.inf, estimates[runaway])

    rate = float(cases.mean(is_yes))
    null_deviance = float(2 * cases.n * (special.entr(rate) + special.entr(1 - rate)))
    summary: dict[str, Any] = {
        "n_rows": cases.n,
        "deviance": logit.deviance,
        "null_deviance": null_deviance,
        "r_squared": 1 - logit.deviance / null_deviance,
    }
    strongest = table["statistic"].abs().nlargest(_MOST_DESCRIBED).dropna().index.tolist()
    return LogisticResult(
        findings=logistic_findings(design, table, _rates(design, logit, estimates, strongest), level),
        warnings=[*warnings, *cluster_warnings(cases, table), *role_hints(data, roles, design)],
        tables={"coefficients": table, "fit": pd.DataFrame([summary])},
        settings=settings,
        yes_level=design.yes_level,
        coefficients=table,
        separated_terms=separated_terms,
        design=design,
        coordinates=coordinates,
        solution=logit,
        effect_covariance=logit.root @ matrix @ logit.root.T,
        df_intervals=df,
        **summary,
    )
