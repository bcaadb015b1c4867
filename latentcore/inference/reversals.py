"""When a slope within groups reverses the overall one. The scan and the verdict both go by this."""

import numpy as np

from latentcore.arrays import Floats

# With under this share of the overall slope left, a trend has vanished.
NEXT_TO_NONE = 0.25


def p_reversed(
    overall: Floats | float, within: Floats | float, p_overall: Floats | float, p_within: Floats | float
) -> Floats:
    """The signs must differ, and both slopes be credible: a claim with two parts is as weak as its weaker part."""
    return np.where(overall * within < 0, np.maximum(p_overall, p_within), 1.0)
