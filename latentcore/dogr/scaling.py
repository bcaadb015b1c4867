"""Between the data's units and the standardised rows z that the mixture is fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from latentcore.arrays import Floats, Ints, rounding_step
from latentcore.dogr.mixture import Layout, Mixture
from latentcore.dogr.sweep import memberships

# Of a column's variance: below this, sums of products lose the digits that a density needs.
_LEAST_FLOOR = 1e-9


def rounding_variance(values: Floats) -> float:
    """step^2 / 12 for a standardised column that was recorded in steps, and next to 0 for a continuous one."""
    # A column that is nearly all one value varies less than one step would.
    return float(np.clip(rounding_step(values) ** 2 / 12, _LEAST_FLOOR, 0.5))


@dataclass(frozen=True, eq=False)
class Scaling:
    """z is (x[:, order], y), less `centre` and over `scale`, both (d,). x has the intercept first."""

    order: Ints
    centre: Floats
    scale: Floats

    def to_z(self, x: Floats, y: Floats | None = None) -> Floats:
        """The standardised rows z (d, n) for x and y. Without y, the last row is 0."""
        z = np.zeros((len(self.scale), len(x)))
        sources = [x[:, j] for j in self.order] + ([] if y is None else [y])
        for target, source, centre, scale in zip(z, sources, self.centre, self.scale, strict=False):
            np.subtract(source, centre, out=target)
            target /= scale
        return z

    @property
    def coefficient_map(self) -> Floats:
        """(d - 1, d - 1) from coefficients of z to those of x, whose intercept also gains y's centre."""
        mapping = np.diag(self.scale[-1] / self.scale[:-1])
        mapping[0] -= self.centre[:-1] * np.diag(mapping)
        return mapping[np.argsort(self.order)]

    def coefficients(self, mixture: Mixture) -> Floats:
        """(K, p) in the data's units and x's order."""
        coefficients = mixture.coefficients @ self.coefficient_map.T
        coefficients[:, 0] += self.centre[-1]
        return coefficients

    def in_units(self, standardized: Floats) -> Floats:
        """(..., d) values of z as (x, y)."""
        return (standardized * self.scale + self.centre)[..., [*np.argsort(self.order), -1]]

    def log_jacobian(self, layout: Layout) -> float:
        """What a row's log density gains in the data's units."""
        return float(-np.log(self.scale[layout.gaussian]).sum() - np.log(self.scale[-1]))

    def predict(self, mixture: Mixture, x: Floats) -> Floats:
        """(n,) each component's line, weighted by how likely the component is given x alone."""
        z = self.to_z(x)
        shares, _ = memberships(mixture, z, with_outcome=False)
        return self.centre[-1] + self.scale[-1] * np.einsum("kn,kn->n", shares, mixture.expected(z))


def standardize(
    x: Floats,
    y: Floats,
    gaussian: Sequence[int],
    categories: Sequence[Sequence[int]] = (),
    ridge: float = 0.0,
    is_yes_no: bool = False,
) -> tuple[Floats, Layout, Scaling]:
    """The standardised rows z (d, n), their layout and their scaling, for x (n, p), intercept first, and y (n,).

    gaussian: the columns of x with a normal density. categories: the dummies of each categorical predictor,
    which stay 0 and 1, as a yes/no outcome does. Other columns (powers, interactions) only enter the regression.
    """
    dummies = [j for category in categories for j in category]
    modelled = [0, *gaussian, *dummies]
    order = np.array(modelled + [j for j in range(x.shape[1]) if j not in modelled])
    centre, scale = np.zeros(len(order) + 1), np.ones(len(order) + 1)
    for position, j in enumerate(order if is_yes_no else [*order, None]):
        if j != 0 and j not in dummies:
            values = y if j is None else x[:, j]
            centre[position], scale[position] = values.mean(), values.std() if np.ptp(values) else 1.0
    scaling = Scaling(order, centre, scale)
    z = scaling.to_z(x, y)
    ends = 1 + len(gaussian) + np.cumsum([0, *map(len, categories)])
    layout = Layout(
        width=len(z),
        n_gaussian=len(gaussian),
        categories=tuple(slice(int(start), int(stop)) for start, stop in pairwise(ends)),
        floors=np.array([rounding_variance(values) for values in z[1 : 1 + len(gaussian)]]),
        y_floor=rounding_variance(z[-1]),
        ridge=ridge,
        is_yes_no=is_yes_no,
    )
    return z, layout, scaling
