"""Signs that removed rows are not outliers but a shape that the model lacks: Broekman's "tunnel vision"."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import stats

from latentcore import prose
from latentcore.arrays import Bools, Floats, sample_positions
from latentcore.design import Design
from latentcore.design.formula import Factor
from latentcore.inference.solve import least_squares

_ROWS = 20_000
_ALPHA = 0.001
# A bend that explains less of the residual variation than this does not decide which rows go.
_LEAST_GAIN = 0.03
_MOST_CROSSED = 8


@dataclass(frozen=True)
class Misfit:
    """A warning, and the terms to add, in formula notation."""

    warning: str
    terms: list[str]


@dataclass(frozen=True, eq=False)
class _Candidate:
    where: str
    terms: list[str]
    columns: Floats


def _curve_along(factor: Factor) -> str:
    return f"curve along {prose.name(factor.label)}"


def _numeric_factors(design: Design) -> dict[Factor, int]:
    """One factor for each numeric variable, with the number of columns that are functions of it alone."""
    first: dict[tuple[str, ...], Factor] = {}
    for factor in design.encoder.factors:
        if factor not in design.encoder.levels:
            first.setdefault(factor.columns, factor)
    return {f: sum(column.sources == set(f.columns) for column in design.columns) for f in first.values()}


def _candidates(design: Design) -> Iterator[_Candidate]:
    factors = _numeric_factors(design)
    scaled = {
        f: (design.values[f] - design.values[f].mean()) / (design.values[f].std() or 1.0) for f in factors
    }
    for factor, degree in factors.items():
        is_simple = factor.is_column or factor.expression.tokens[1].is_sign("(")
        base = factor.source if is_simple else f"({factor.source})"
        for powers in ([degree + 1], [degree + 1, degree + 2]):
            columns = np.column_stack([scaled[factor] ** power for power in powers])
            yield _Candidate(_curve_along(factor), [f"I({base}^{power})" for power in powers], columns)
    linear = [factor for factor in factors if factor.degree == 1][:_MOST_CROSSED]
    for a, b in itertools.combinations(linear, 2):
        product = (scaled[a] * scaled[b])[:, None]
        yield _Candidate(
            f"twist along {prose.name(a.label)} and {prose.name(b.label)}",
            [f"{a.source}:{b.source}"],
            product,
        )


class _AddedTerms:
    """F tests for adding columns to the model, on some of its rows."""

    def __init__(self, design: Design, rows: Bools) -> None:
        self.rows = rows
        self.fit = least_squares(design.x[rows], design.y[rows], design.formula.has_intercept)
        self.basis = self.fit.basis(design.x[rows])
        self.residuals = design.y[rows] - self.fit.predict(self.basis)

    def __call__(self, columns: Floats) -> tuple[float, float]:
        """The share of the residual variation that `columns` explain, and its p-value."""
        tested = columns[self.rows]
        left, singular, _ = np.linalg.svd(tested - self.basis @ (self.basis.T @ tested), full_matrices=False)
        new = left[:, singular > 1e-7 * np.linalg.norm(tested)]
        added, df = new.shape[1], self.fit.df - new.shape[1]
        if not added or df < 3 or self.fit.rss <= 0:
            return 0.0, 1.0
        gain = min(float(np.sum((self.residuals @ new) ** 2)) / self.fit.rss, 1.0)
        return gain, float(stats.beta.sf(gain, added / 2, df / 2))


def _bend(design: Design, kept: Bools) -> _Candidate | None:
    """The best addition that both all rows and the kept rows ask for. Outliers alone can fake the first,
    and trimming the second."""
    on_all, on_kept = _AddedTerms(design, np.ones(len(kept), dtype=bool)), _AddedTerms(design, kept)
    n_tests = 2 * len(design.columns)
    best, best_score = None, 0.0
    for candidate in _candidates(design):
        gain, p = on_all(candidate.columns)
        if gain > _LEAST_GAIN and p * n_tests < _ALPHA and on_kept(candidate.columns)[1] < 10 * _ALPHA:
            score = -len(kept) * np.log(max(1 - gain, 1e-15)) - 2 * len(candidate.terms) * np.log(len(kept))
            if best is None or score > best_score:
                best, best_score = candidate, score
    return best


def _runs(design: Design, sides: Floats) -> Factor | None:
    """The predictor along which removed rows follow one another on one side (+1 or -1; 0 for kept rows)."""
    factors = list(_numeric_factors(design))
    by_chance = sum(n * (n - 1) for n in (np.sum(sides > 0), np.sum(sides < 0))) / len(sides)
    tie_breaks = np.random.default_rng(0).random(len(sides))
    best, best_p = None, _ALPHA / max(len(factors), 1)
    for factor in factors:
        ordered = sides[np.lexsort((tie_breaks, design.values[factor]))]
        neighbours = int(np.sum(ordered[1:] * ordered[:-1] > 0))
        p = stats.poisson.sf(neighbours - 1, by_chance)
        if p < best_p and neighbours >= max(4, 2.5 * by_chance):
            best, best_p = factor, p
    return best


def find_misfit(design: Design, residuals: Floats, removed: Bools) -> Misfit | None:
    """A warning if a curve or an interaction that the model lacks could account for the removed rows.

    `residuals` (n,) are from the fit of the rows that were kept.
    """
    sample = sample_positions(len(removed), _ROWS)
    design, removed = design.subset(sample), removed[sample]
    bend = _bend(design, ~removed)
    residuals = residuals[sample]
    # A bend carries rows out of the band gradually. A cluster far beyond it is something else.
    near = removed & (np.abs(residuals) < 3 * np.abs(residuals[~removed]).max())
    run = _runs(design, np.sign(residuals) * near)
    signs = [f"the removed rows lie in runs along {prose.name(run.label)}"] if run else []
    if bend:
        stake = "removing rows only hides that" if removed.any() else "that can hide real outliers"
        signs.append(f"the residuals {bend.where}")
        advice = f"The model's shape looks wrong, and {stake}. Try adding {' + '.join(bend.terms)}."
        return Misfit(f"Risk of tunnel vision: {prose.listing(signs)}. {advice}", bend.terms)
    if run is None:
        return None
    terms = next(c.terms for c in _candidates(design) if c.where == _curve_along(run))
    advice = f"They may be a group of their own, or a bend that the model lacks: try adding {terms[0]}."
    return Misfit(f"Risk of tunnel vision: {signs[0]}. {advice}", terms)
