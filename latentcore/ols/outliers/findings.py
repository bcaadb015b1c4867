"""What an outlier search says, in sentences."""

from dataclasses import dataclass

import numpy as np

from latentcore import prose
from latentcore.arrays import Bools
from latentcore.design import Design
from latentcore.design.phrases import Outcome, Term, name_rows
from latentcore.inference.pooled import is_perfect
from latentcore.ols.outliers.subsets import Search
from latentcore.ols.outliers.tails import Tails
from latentcore.ols.result import OLSResult

METHOD_NAMES = {"interval": "the published rule", "robust": "the robust method"}
HEAVY_TAILS = "Noise with heavy tails looks the same as outliers, so check flagged rows before you drop them."
_ALPHA = 0.05


@dataclass(frozen=True, eq=False)
class Comparison:
    """Both searches on one design. `before` and `after` are the fits around that of the `method` asked for."""

    design: Design
    method: str
    searches: dict[str, Search]
    tails: Tails
    before: OLSResult
    after: OLSResult

    def flags(self, method: str) -> Bools:
        return self.searches[method].iteration > 0


def _amount(design: Design, flags: Bools) -> str:
    which, size = name_rows(design, flags), design.cases.size(flags)
    detail = prose.percent(size / design.cases.n) if which == prose.count(int(flags.sum()), "row") else which
    return f"{size:,} of {prose.count(design.cases.n, design.cases.noun)} ({detail})"


def _consequence(found: Comparison) -> str:
    """What removing the rows does to the coefficient that moves most, and to the typical error."""
    design, before, after = found.design, found.before, found.after
    old, new = before.coefficients, after.coefficients
    moves = ((new["estimate"] - old["estimate"]) / old["std_error"]).abs().fillna(0.0)
    name = moves.iloc[int(design.formula.has_intercept and len(moves) > 1) :].idxmax()
    start, end = old.loc[name, "estimate"], new.loc[name, "estimate"]
    end = 0.0 if abs(end) < 1e-9 * max(abs(start), old.loc[name, "std_error"]) else end  # rounding error
    verb = "changes sign," if start * end < 0 and new.loc[name, "p_value"] < _ALPHA else "goes"
    return (
        f"Without {'it' if found.flags(found.method).sum() == 1 else 'them'}, "
        f"{Term.of(design, name).slope(Outcome.of(design))} {verb} from {prose.number(start, signed=True)} to "
        f"{prose.number(end, signed=True)}, and the typical error from {prose.number(before.sigma)} to "
        f"{prose.number(0.0 if is_perfect(after.solution) else after.sigma)}."
    )


def _robust_conclusion(found: Comparison) -> list[str]:
    design, tails, flags, search = found.design, found.tails, found.flags("robust"), found.searches["robust"]
    if not flags.any():
        size = prose.count(design.cases.n, design.cases.noun)
        if search.stopped_early:
            return [f"The robust method flags none of the {size}, but it stopped because {search.reason}."]
        return [
            f"No outliers: the robust method flags none of the {size}.",
            f"It would miss a row within about {prose.number(search.final.reach, 2)} of the fit.",
        ]
    if np.array_equal(tails.outliers, flags):
        return [f"The robust method flags {_amount(design, flags)} as far from the trend of the others."]
    cause = (
        prose.listing(tails.shape.clauses()) + "." + (f" Try {tails.remedy.formula}." if tails.remedy else "")
    )
    flagged = f"The robust method flags {_amount(design, flags)}"
    if tails.outliers.any():
        lie = "lies" if tails.outliers.sum() == 1 else "lie"
        return [
            f"{name_rows(design, tails.outliers).capitalize()} {lie} far outside all the others.",
            f"{flagged}, but the rest of those are only the tail of the kept rows, where {cause}",
        ]
    return [
        "No clear outliers: the rows that lie furthest out are only the tail of the others.",
        f"{flagged}, but in the kept rows too, {cause}",
    ]


def _conclusions(found: Comparison) -> list[str]:
    design, robust, removed = found.design, found.flags("robust"), found.flags(found.method)
    consequence = [_consequence(found)] if removed.any() else []
    conclusion, search = _robust_conclusion(found), found.searches["interval"]
    if found.method == "robust":
        return [*conclusion, *consequence]
    if removed.any():
        published = [f"The published rule flags {_amount(design, removed)} as outliers.", *consequence]
    else:
        cut_short = f", but it stopped because {search.reason}" if search.stopped_early else ""
        size = prose.count(design.cases.n, design.cases.noun)
        published = [f"The published rule flags none of the {size}{cut_short}."]
    n_removed, n_robust = design.cases.size(removed), design.cases.size(robust)
    if n_removed > 2 * n_robust + 2:
        share = prose.percent(n_removed / design.cases.n)
        against = prose.percent(n_robust / design.cases.n) if n_robust else "none"
        distrust = (
            f"The published rule's result cannot be trusted: it removes {share} of the rows, where the robust "
            f"method flags {against}."
        )
        return [distrust, *published, *conclusion]
    is_confirmed = found.tails.outliers.any() and removed[found.tails.outliers].mean() > 0.5
    return [*published, *conclusion] if is_confirmed else [*conclusion, *published]


def _on_clean_data(method: str, level: float, clean: tuple[float, float, float]) -> str:
    mean, low, high = clean
    amount = f"about {mean:,.0f}" if mean >= 9.5 else f"about {mean:.1f}"
    published = (
        f"the published rule (drop rows outside the band, refit, repeat) would remove "
        f"{amount} rows (usually {low:,.0f} to {high:,.0f})"
    )
    robust = f"the robust method would flag a row in at most about {100 * (1 - level):.3g}% of tables"
    first, second = (published, robust) if method == "interval" else (robust, published)
    return f"On clean data of this size, {first}; {second}."


def _disagreement(design: Design, flags: dict[str, Bools]) -> str:
    both = np.logical_and(*flags.values())
    alone = [
        f"{METHOD_NAMES[name]} alone flags {name_rows(design, flagged & ~both)}"
        for name, flagged in flags.items()
        if (flagged & ~both).any()
    ]
    if not alone:
        return "The two methods flag the same rows." if both.any() else "The other method flags none either."
    agreed = f"They agree on {name_rows(design, both)}." if both.any() else "No row is flagged by both."
    return f"The methods differ: {', and '.join(alone)}. {agreed}"


def outlier_findings(found: Comparison, level: float, clean: tuple[float, float, float]) -> list[str]:
    """The conclusion, what clean data would give, and where the two methods differ.

    `clean` is the mean and the usual range of rows that the published rule removes from clean data.
    """
    flags = {method: found.flags(method) for method in METHOD_NAMES}
    if found.searches[found.method].stopped_early and not any(flagged.any() for flagged in flags.values()):
        return _conclusions(found)
    on_clean_data = f"{_on_clean_data(found.method, level, clean)} {HEAVY_TAILS}"
    return [*_conclusions(found), on_clean_data, _disagreement(found.design, flags)]
