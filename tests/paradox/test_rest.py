import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from latentcore.design import Cases
from latentcore.inference.slopes import within_slopes


@pytest.mark.parametrize("has_line", [False, True])
def test_the_slope_in_the_other_groups_is_that_of_their_own_fit(has_line):
    x, z, noise = np.random.default_rng(0).normal(size=(3, 90))
    data = pd.DataFrame({"x": x + z, "y": x * z + z**2 + noise, "z": z, "g": np.digitize(z, [-0.5, 0.5])})
    counts, values = 1 + np.arange(90) % 3, data[["y", "x"]].to_numpy().T
    line, cases = z if has_line else None, Cases(90, counts=counts)
    slopes = within_slopes(values, np.array([0]), np.array([1]), data["g"].to_numpy(), line, cases, True)
    for group in range(3):
        rest = data["g"] != group
        twin = smf.wls("y ~ x + C(g)" + " + z" * has_line, data[rest], weights=counts[rest]).fit()
        assert slopes.rest_slope[group].item() == pytest.approx(twin.params["x"])
