import numpy as np
import pytest

import latentcore as lc
from latentcore import simulate
from latentcore.charts import dogr as charts
from latentcore.charts import style


def test_the_overlays_curve_is_the_models_prediction(penguins):
    fit = lc.fit_dogr("bill_depth_mm ~ bill_length_mm", penguins)
    curve = charts.overlay(fit).data[-1]
    np.testing.assert_allclose(
        curve.y, fit.predict(penguins.iloc[[0] * len(curve.x)].assign(bill_length_mm=curve.x))
    )


def test_adjusted_points_lie_along_their_groups_partial_slope():
    fit = lc.fit_dogr("y ~ x1 + x2", simulate.regression_mixture(6000, 2, 2, seed=3), n_components=2)
    chart = charts.overlay(fit, "x2")
    points = [trace for trace in chart.data if trace.mode == "markers"]
    assert sum(len(trace.x) for trace in points) == style.MOST_POINTS
    assert "1,000 of 6,000" in chart.layout.xaxis.title.text
    for trace, slope in zip(points, fit.coefficients.xs("x2", level="term")["estimate"], strict=True):
        assert np.polyfit(trace.x, trace.y, 1)[0] == pytest.approx(slope, abs=0.1)


def test_a_group_keeps_its_colour_and_the_radar_its_scale(penguins):
    fit = lc.fit_dogr("bill_depth_mm ~ bill_length_mm + sex + I(0 - body_mass_g)", penguins, n_components=3)
    for chart in (
        charts.overlay(fit),
        charts.overlay(fit, "sex[male]"),
        charts.forest(fit),
        charts.radar(fit),
    ):
        colours = {
            trace.marker.color or trace.line.color for trace in chart.data if trace.name.startswith("Group 2")
        }
        assert colours == {style.colour(1)}
    radii = np.array([trace.r for trace in charts.radar(fit, scaling="largest").data])
    assert radii.min() >= 0
    np.testing.assert_allclose(radii.max(axis=0), 1)
    np.testing.assert_allclose(radii[:, 0], fit.means["bill_length_mm"] / fit.means["bill_length_mm"].max())
