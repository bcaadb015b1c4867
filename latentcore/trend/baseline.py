"""The model that subgroups and units are tested against: one smooth trend for all, made as sharp as the data allow."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from latentcore.arrays import Floats, renumbered, sample_cases
from latentcore.design import Cases
from latentcore.design.roles import stretches
from latentcore.inference.splines import NaturalSpline
from latentcore.trend.candidates import Candidate
from latentcore.trend.question import Question
from latentcore.trend.scores import NullFit, Scaling, orthonormal, typical_size
from latentcore.trend.slopes import fit_slope, less_group_means

_CASES_TO_CHOOSE = 20_000
_MOST_COVARIATE_COLUMNS, _MOST_PERIODS = 24, 60
_HUBER_LIMITS = (1.0, 1.5, 2.5)
_MOST_SPREAD_RATIO = 4.0


def standard_x(question: Question) -> Floats:
    return (question.x - question.cases.mean(question.x)) / question.x_spread


def line_columns(question: Question) -> Floats:
    """(n, k) a constant, the predictor and the controls."""
    others = np.hstack([question.controls, question.other_levels, question.held])
    return np.vstack([np.ones(len(question.x)), standard_x(question), (others - others.mean(axis=0)).T]).T


def curve_columns(question: Question) -> Floats:
    """(n, k) what a smooth curve in the predictor adds to the line."""
    n_bends = int(np.clip(question.cases.n // 25, 1, 3 if question.cases.n < 2_000 else 5))
    return NaturalSpline.through(question.x, n_bends, question.cases.counts).bends(question.x)


def mass_scaling(question: Question) -> Scaling:
    cases = question.cases
    return Scaling(cases, np.sqrt(cases.full_mass))


def fit_null_model(question: Question, columns: Floats) -> NullFit:
    if question.is_yes_no:
        return NullFit.of_yes_no(question.cases, columns, question.y)
    return NullFit.of_numbers(mass_scaling(question), columns, question.y)


def _share_explained(values: Floats, columns: Floats) -> tuple[float, float]:
    """The share of the variance of (n,) values that (n, k) columns explain, and its p-value."""
    basis, centred = orthonormal(columns - columns.mean(axis=0)), values - values.mean()
    k, spare = basis.shape[1], len(values) - basis.shape[1] - 1
    if not k or spare < 3 or not centred.any():
        return 0.0, 1.0
    share = min(float(np.sum((centred @ basis) ** 2) / (centred @ centred)), 1.0)
    return share, float(special.betaincc(k / 2, spare / 2, share))


def _helpful(
    question: Question, candidates: list[Candidate], residuals: Floats
) -> tuple[list[Floats], list[Floats]]:
    """Main effects that predict the outcome without touching the trend, and those that predict its spread."""
    cases = question.cases
    rows = sample_cases(cases.counts, cases.n_rows, _CASES_TO_CHOOSE)
    size = typical_size(residuals, cases.counts)
    noise, x = (residuals[rows] / size).clip(-3, 3), question.x[rows]
    for_level, for_spread = [], []
    for candidate in candidates:
        sampled = candidate.taking(rows).main_effect(Cases(len(rows)))
        (share, p_level), (_, p_spread) = (
            _share_explained(noise, sampled),
            _share_explained(np.abs(noise), sampled),
        )
        overlap, p_overlap = _share_explained(x, sampled)
        if p_level < 0.002 and share > 0.01 and (overlap < 0.01 or p_overlap > 0.01):
            for_level.append((p_level, sampled.shape[1], candidate))
        if p_spread < 0.002:
            for_spread.append((p_spread, sampled.shape[1], candidate))

    def strongest(found: list[tuple[float, int, Candidate]]) -> list[Floats]:
        found.sort(key=lambda entry: entry[0])
        widths = np.cumsum([width for _, width, _ in found])
        room = min(_MOST_COVARIATE_COLUMNS, cases.n // 15)
        return [
            entry[2].main_effect(cases) for entry, width in zip(found, widths, strict=True) if width <= room
        ]

    return strongest(for_level), strongest(for_spread)


def _spreads(question: Question, residuals: Floats, columns: list[Floats]) -> Floats:
    """(n,) the noise's size in each row relative to a typical one, from the predictor and the `columns`."""
    cases = question.cases
    sizes = np.abs(residuals / typical_size(residuals, cases.counts)).clip(0.02, 6.0)
    rows = sample_cases(cases.counts, cases.n_rows, _CASES_TO_CHOOSE)
    ranks = np.searchsorted(np.sort(question.x[rows]), question.x) / len(rows) - 0.5
    along_x = np.column_stack([ranks, ranks**2, standard_x(question).clip(-4, 4)])
    columns = [along_x, *columns] if _share_explained(sizes[rows], along_x[rows])[1] < 0.01 else columns
    if not columns:
        return np.ones(len(sizes))
    design = np.column_stack([np.ones(len(sizes)), *columns])
    # Scoring for a log-linear mean of the sizes, whose working weights are all equal.
    solver, logs = np.linalg.pinv(design[rows], rcond=1e-8), np.full(len(rows), np.log(sizes[rows].mean()))
    for _ in range(4):
        coefficients = solver @ (logs + (sizes[rows] * np.exp(-logs) - 1).clip(max=4.0))
        logs = design[rows] @ coefficients
    return np.exp(
        (design @ coefficients - np.median(logs)).clip(
            -np.log(_MOST_SPREAD_RATIO), np.log(_MOST_SPREAD_RATIO)
        )
    )


def _unit_shrinkage(fit: NullFit) -> Floats | None:
    """The share of each unit's mean that a model with random levels would take out."""
    cases, root = fit.scaling.cases, fit.scaling.root
    if cases.units is None:
        return None
    sizes = np.bincount(cases.units, root**2)
    means = np.bincount(cases.units, root * fit.residuals) / np.maximum(sizes, 1e-300)
    n_units = np.count_nonzero(sizes)
    if cases.n - n_units < n_units / 2:
        return None
    within = np.sum((fit.residuals - root * means[cases.units]) ** 2) / (cases.n - n_units)
    between = max((sizes @ means**2 - n_units * within) / sizes.sum(), 0.0)
    return np.minimum(1 - np.sqrt(within / np.maximum(within + sizes * between, 1e-300)), 0.9)


def _huber_limit(fit: NullFit) -> float:
    """The cut that gives these residuals the most precise estimates."""
    counts = fit.scaling.cases.counts
    noise = fit.case_residuals[sample_cases(counts, len(fit.residuals), _CASES_TO_CHOOSE)]
    noise = (noise - np.median(noise)) / typical_size(fit.case_residuals, counts)
    # A smaller cut must gain clearly, since the estimate of its gain is noisy.
    losses = {
        limit: np.var(noise.clip(-limit, limit)) / np.mean(np.abs(noise) < limit) ** 2 * (1 + 0.05 / limit)
        for limit in _HUBER_LIMITS
    }
    return min(losses, key=losses.__getitem__)


def _role_columns(question: Question) -> list[Floats]:
    """Each unit's mean of the predictor, whose slope may differ from that within units, and shocks that units share."""
    cases = question.cases
    if cases.units is None:
        return []
    x = standard_x(question)[:, None]
    columns: list[Floats] = [x - less_group_means(x, renumbered(cases.units)[1], cases)]
    if cases.moments is not None:
        periods = stretches(cases.moments, cases.counts, min(_MOST_PERIODS, max(cases.n // 15, 1)))
        columns.append((periods[:, None] == np.arange(1, periods.max() + 1)).astype(float))
    return columns


@dataclass(frozen=True, eq=False)
class Baseline:
    """The null model's `columns` (n, p) and their `fit`. `huber_limit` is for numeric outcomes."""

    question: Question
    columns: Floats
    fit: NullFit
    huber_limit: float

    @classmethod
    def of(cls, question: Question, candidates: list[Candidate]) -> "Baseline":
        by_mass = mass_scaling(question)
        columns = np.hstack([line_columns(question), curve_columns(question), *_role_columns(question)])
        first = NullFit.of_numbers(by_mass, columns, question.y)
        for_level, for_spread = _helpful(question, candidates, first.residuals / by_mass.root)
        columns = np.hstack([columns, *for_level])
        if question.is_yes_no:
            return cls(question, columns, fit_null_model(question, columns), np.inf)
        first = first.widened(np.hstack(for_level)) if for_level else first
        scaling = Scaling(
            question.cases, by_mass.root / _spreads(question, first.residuals / by_mass.root, for_spread)
        )
        fit = NullFit.of_numbers(scaling, columns, question.y)
        if (shrink := _unit_shrinkage(fit)) is not None:
            fit = NullFit.of_numbers(Scaling(question.cases, scaling.root, shrink), columns, question.y)
        return cls(question, columns, fit, _huber_limit(fit))

    def beside(self, more: Floats) -> NullFit:
        """The fit with further columns."""
        if self.question.is_yes_no:
            return NullFit.of_yes_no(
                self.question.cases, np.hstack([self.columns, more]), self.question.y, self.fit.log_odds
            )
        return self.fit.widened(more).taming(self.huber_limit)


def size_that_matters(question: Question, line: NullFit) -> float:
    """The least difference in slope that matters, for one standard deviation of x, on the scale that `line` fits."""
    spread = question.x_spread
    if line.log_odds is None:
        return (
            question.least_that_matters(question.overall.estimate, question.cases.variance(question.y) ** 0.5)
            * spread
        )
    slope = fit_slope(line.log_odds, question.x, question.controls, None, Cases(len(question.x))).estimate
    return question.least_that_matters(slope, np.pi / 3**0.5) * spread
