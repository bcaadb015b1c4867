"""A slope that varies with another column, and one that is followed along the sparse path."""

import numpy as np
import pandas as pd
import pytest

import latentcore as lc

RNG = np.random.default_rng(0)
DATA = pd.DataFrame(
    {"x": 50 + 10 * RNG.normal(size=300), "z": RNG.uniform(-2, 2, 300), "w": RNG.normal(size=300)}
)
DATA = DATA.assign(
    kind=RNG.choice(list("abc"), 300), arm=RNG.choice(["new", "old"], 300), y=RNG.normal(size=300)
)


def exactly(expression):
    f = DATA.eval(expression).to_numpy(float)
    return lc.posterior_from_draws("y ~ x + z + w + kind + arm", DATA, f=[0.9 * f, 1.1 * f], sigma=1.0)


@pytest.mark.parametrize(
    ("expression", "slope_of", "along", "truth"),
    [
        ("x * sin(z) + z * z + w", "x", "z", np.sin),
        ("x * (1 + 2 * (kind == 'b')) + w * w", "x", "kind", lambda kinds: 1 + 2 * (kinds == "b")),
        ("(arm == 'old') * z * z + x", "arm", "z", np.square),
    ],
)
def test_a_varying_slope_is_recovered(expression, slope_of, along, truth):
    summary = exactly(expression).summarize("additive", slope_of=slope_of, along=along)
    curve = summary.slope_curve
    np.testing.assert_allclose(curve["estimate"], truth(curve["value"]), atol=0.1)
    assert summary.r2.min() > 0.999 and f"where {along} is" in summary.findings[1] and not summary.warnings
    assert lc.charts.posterior.slope_chart(summary).layout.title.text.startswith(
        f"The slope of {slope_of} varies"
    )


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"slope_of": "x"}, "two different predictors"),
        ({"slope_of": "kind", "along": "x"}, "over two levels"),
        ({"slope_of": "x", "along": "z", "interactions": [("x", "w")]}, "Drop one"),
        ({"slope_of": "x", "along": "z", "kind": "linear"}, "go with"),
    ],
)
def test_a_slope_that_cannot_vary_is_refused(settings, cause):
    with pytest.raises(lc.InputError, match=cause):
        exactly("x + z").summarize(**{"kind": "additive"} | settings)


def test_a_coefficients_draws_along_the_path_are_those_of_each_summary():
    path = exactly("x + 3 * z + w * w + w").sparse_path()
    draws = path.coefficient_draws("z")
    assert draws.columns[0] == 2
    for size in draws.columns:
        np.testing.assert_allclose(draws[size], path.summary(size).coefficient_draws["z"], rtol=1e-6)
    with pytest.raises(lc.InputError, match="term"):
        path.coefficient_draws("nothing")
