"""Every choice of terms from one matrix of cross-products: which to hold equal, and what each does to the slope.

Outcomes of any family are taken as numbers here. The answer itself is then fitted properly.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from latentcore.arrays import Floats, Ints
from latentcore.inference.projection import NOTHING_LEFT, Projection
from latentcore.trend import policy
from latentcore.trend.estimates.model import Model, Term, blocks_and_codes

_X, _Y = 0, 1
_RIDGE = 1e-9


@dataclass(frozen=True)
class Rough:
    """A slope with its classical error, and the shares of the predictor's and the outcome's variation that are left."""

    slope: float
    error: float
    x_left: float
    y_left: float = 0.0


def _beyond(gram: Floats, given: Ints) -> Floats:
    """The cross-products of what the `given` columns leave of all."""
    spreads, axes = np.linalg.eigh(gram[np.ix_(given, given)])
    is_real = spreads > 100 * NOTHING_LEFT
    explained = gram[:, given] @ (axes[:, is_real] / np.sqrt(spreads[is_real]))
    return gram - explained @ explained.T


class Screen:
    """The `terms` beside the predictor and the outcome, beyond what the `base` model holds equal already."""

    def __init__(self, base: Model, terms: Sequence[Term]) -> None:
        y, weights, steepness = base.family.as_numbers(base.cases)
        pair = np.array([base.x, y]).T
        held, absorbed = base.columns(with_x=False)
        blocks = [pair - base.cases.mean(pair), *blocks_and_codes(terms)[0], *held]
        projection = Projection(blocks, absorbed, base.cases.full_mass * weights)
        edges, lengths = projection.edges, projection.lengths
        end = edges[len(terms) + 1]
        gram = projection.gram / np.outer(lengths, lengths)
        self._gram = _beyond(gram, np.arange(end, len(gram)))[:end, :end]
        self._places = {term: np.arange(edges[k + 1], edges[k + 2]) for k, term in enumerate(terms)}
        self._unit = steepness * lengths[_Y] / lengths[_X]
        self._spare = base.cases.n - 2 - sum(term.width for term in base.terms)

    def _of(self, terms: Collection[Term]) -> Ints:
        return np.concatenate([np.arange(0), *(self._places[term] for term in terms)])

    def _rough(self, pair: Floats, n_held: int) -> Rough:
        if pair[_X, _X] < policy.LEAST_VARIATION_LEFT:
            return Rough(np.nan, np.inf, 0.0)
        slope = pair[_X, _Y] / pair[_X, _X]
        y_left = max(float(pair[_Y, _Y] - slope * pair[_X, _Y]), NOTHING_LEFT)
        error = (y_left / max(self._spare - n_held, 1) / pair[_X, _X]) ** 0.5
        return Rough(self._unit * slope, self._unit * error, float(pair[_X, _X]), y_left)

    def _adding(self, gram: Floats, terms: Collection[Term], n_held: int) -> Rough:
        places = np.concatenate([[_X, _Y], self._of(terms)])
        left = _beyond(gram[np.ix_(places, places)], np.arange(2, len(places)))
        return self._rough(left[:2, :2], n_held + len(places) - 2)

    def holding(self, terms: Collection[Term]) -> Rough:
        return self._adding(self._gram, terms, 0)

    def adding_each(self, held: Collection[Term], more: dict[str, list[Term]]) -> dict[str, Rough]:
        """The slope with the terms `held`, and those of each name in turn."""
        gram = _beyond(self._gram, self._of(held))
        return {name: self._adding(gram, terms, len(self._of(held))) for name, terms in more.items()}

    def dropping_each(self, held: Sequence[Term]) -> dict[str, Rough]:
        """The slope with the terms `held`, less those of each name in turn."""
        places = np.concatenate([[_X, _Y], self._of(held)])
        owners = np.array([None, None, *(term.name for term in held for _ in self._places[term])])
        inverse = np.linalg.inv(self._gram[np.ix_(places, places)] + _RIDGE * np.eye(len(places)))
        slopes = {}
        for name in dict.fromkeys(term.name for term in held):
            own = np.flatnonzero(owners == name)
            freed = inverse[:2, own] @ np.linalg.solve(inverse[np.ix_(own, own)], inverse[own, :2])
            slopes[name] = self._rough(np.linalg.pinv(inverse[:2, :2] - freed), len(places) - 2 - len(own))
        return slopes

    def _p_values(self, gram: Floats, terms: Sequence[Term], target: int, spare: float) -> Floats:
        """For each term, of its adding nothing to the target. Terms of one width are done together."""
        p_values, widths = np.ones(len(terms)), np.array([term.width for term in terms])
        for width in np.unique(widths[(widths > 0) & (widths < spare - 1)]):
            alike = np.flatnonzero(widths == width)
            places = np.array([self._places[terms[k]] for k in alike.tolist()])
            spreads, axes = np.linalg.eigh(gram[places[:, :, None], places[:, None, :]])
            is_real = spreads > 100 * NOTHING_LEFT
            pulls = np.einsum("kij,ki->kj", axes, gram[places, target]) ** 2
            shares = np.sum(is_real * pulls / np.maximum(spreads, NOTHING_LEFT), axis=1)
            shares = (shares / max(gram[target, target], NOTHING_LEFT)).clip(0, 1)
            rank = np.maximum(is_real.sum(axis=1), 1)
            # The share breaks ties between p-values too small for a float.
            p_values[alike] = special.betaincc(rank / 2, (spare - rank) / 2, shares) - 1e-300 * shares
        return p_values

    def imbalance(self, terms: Sequence[Term], n_independent: int) -> Floats:
        """For each term, the p-value of its being unrelated to the predictor."""
        return self._p_values(self._gram, terms, _X, min(self._spare, n_independent - 1))

    def select(
        self, held: Sequence[Term], offered: Sequence[Term], n_cases: float, room: float
    ) -> list[Term]:
        """Add offered terms by forward selection, in turn for the outcome and for the predictor, while they fit.

        Selecting for the outcome alone would leave bias (Belloni, Chernozhukov and Hansen 2014).
        """
        start = _beyond(self._gram, self._of(held))
        grams, left = dict.fromkeys((_Y, _X), start), {target: list(offered) for target in (_Y, _X)}
        used, chosen = dict.fromkeys((_Y, _X), len(self._of(held))), list(held)
        while grams:
            for target in list(grams):
                free = room - sum(term.width for term in chosen)
                terms = [term for term in left[target] if term in chosen or term.width <= free]
                p_values = self._p_values(grams[target], terms, target, n_cases - 1 - used[target])
                if not terms or p_values.min() > policy.SELECTION_ALPHA:
                    del grams[target]
                    continue
                best = terms[p_values.argmin()]
                left[target].remove(best)
                # A curve makes no sense without its column's line, which is offered before it.
                line = next(term for term in (*held, *offered) if term.name == best.name)
                new = list(dict.fromkeys([line, best]))
                grams[target] = _beyond(grams[target], self._of(new))
                used[target] += best.width
                chosen += [term for term in new if term not in chosen]
        return chosen
