"""Charts of one least-squares or logistic fit.

Examples
--------
>>> import latentcore as lc
>>> fit = lc.fit_ols("price ~ lotsize", lc.load_sample("windsor_housing"))
>>> lc.charts.regression.residual_chart(fit).layout.yaxis.title.text
'Residual'
"""

from collections.abc import Iterator

import numpy as np
import plotly.graph_objects as go
from scipy import special

from latentcore import prose
from latentcore.arrays import Floats, Ints
from latentcore.charts import style
from latentcore.charts.cases import calibration, show_counts
from latentcore.charts.forest import Series, forest_plot
from latentcore.charts.rows import add_rows_by_round
from latentcore.ols import LogisticResult, OLSResult
from latentcore.result import Result


def coefficients_chart(fit: OLSResult | LogisticResult) -> go.Figure:
    """The slopes with their intervals, on one scale.

    Parameters
    ----------
    fit : OLSResult or LogisticResult
        From `fit_ols` or `fit_logistic`.

    Returns
    -------
    Figure
    """
    slopes = fit.coefficients.iloc[int(fit.design.formula.has_intercept) :]
    is_clear = (slopes["p_value"] < 1 - fit.settings["level"]).any()
    finding = "The clearest slope is that of {}" if is_clear else "No slope is clear"
    series = [Series(f"With its {100 * fit.settings['level']:g}% interval", fit.coefficients.dropna(), 0)]
    unit = "log odds" if isinstance(fit, LogisticResult) else ""
    return forest_plot(fit.design, series, slopes["statistic"].abs(), finding, unit)


def _diagnostic(
    fit: OLSResult, removed_in: Ints | None, x_title: str, y_title: str, x: Floats, y: Floats
) -> go.Figure:
    chart, design = style.figure(x_title, y_title, height=320), fit.design
    removed_in = np.zeros(len(y), dtype=np.intp) if removed_in is None else removed_in
    add_rows_by_round(
        chart, x, y, design.row_numbers, removed_in, style.MOST_POINTS // 2
    )  # the chart is small
    return show_counts(chart, design.row_numbers, design.cases.counts).update_layout(showlegend=False)


def residual_chart(fit: OLSResult, removed_in: Ints | None = None) -> go.Figure:
    """Residuals against fitted values.

    Parameters
    ----------
    fit : OLSResult
        From `fit_ols`.
    removed_in : ndarray of int, optional
        For each row used, the round in which it was removed as an outlier, or 0.

    Returns
    -------
    Figure
    """
    fitted, residual = (fit.diagnostics[name].to_numpy() for name in ("fitted", "residual"))
    chart = _diagnostic(
        fit, removed_in, f"Fitted {style.title(fit.design.outcome)}", "Residual", fitted, residual
    )
    style.add_zero_line(chart, "y")
    return style.entitle(chart, f"A typical row is off by {prose.number(fit.sigma)}")


def quantile_chart(fit: OLSResult, removed_in: Ints | None = None) -> go.Figure:
    """Standardised residuals against Gaussian quantiles.

    Parameters
    ----------
    fit : OLSResult
        From `fit_ols`.
    removed_in : ndarray of int, optional
        For each row used, the round in which it was removed as an outlier, or 0.

    Returns
    -------
    Figure
    """
    standardized = fit.diagnostics["standardized_residual"].to_numpy()
    ordered = np.sort(standardized[~np.isnan(standardized)])
    chart = _diagnostic(
        fit, removed_in, "Expected if Gaussian (Q-Q)", "Standardised residual", standardized, standardized
    )
    for points in chart.data:  # only the rows drawn need their rank
        middle = (np.searchsorted(ordered, points.y) + np.searchsorted(ordered, points.y, side="right")) / 2
        points.x = special.ndtri(middle / max(len(ordered), 1))
    end = -special.ndtri(0.5 / len(standardized))
    style.add_line(chart, [-end, end], [-end, end], "Gaussian", style.colour(0), "dash", 1.5)
    beyond = prose.percent(float(np.mean(np.abs(ordered) > 1.96))) if len(ordered) else "None"
    return style.entitle(chart, f"{beyond} lie beyond ±2, against 5% if Gaussian")


def influence_chart(fit: OLSResult, removed_in: Ints | None = None) -> go.Figure:
    """Cook's distance against leverage.

    Parameters
    ----------
    fit : OLSResult
        From `fit_ols`.
    removed_in : ndarray of int, optional
        For each row used, the round in which it was removed as an outlier, or 0.

    Returns
    -------
    Figure
    """
    hat, distance = fit.leverage.to_numpy(), fit.cooks_distance.to_numpy()
    chart = _diagnostic(
        fit, removed_in, "Leverage (how unusual the predictors are)", "Cook's distance", hat, distance
    )
    return style.entitle(
        chart, f"Row {fit.design.row_numbers[np.nan_to_num(distance).argmax()]:,} pulls the fit most"
    )


def spread_chart(fit: OLSResult, removed_in: Ints | None = None) -> go.Figure:
    """The size of the standardised residuals against fitted values, which shows uneven noise.

    Parameters
    ----------
    fit : OLSResult
        From `fit_ols`.
    removed_in : ndarray of int, optional
        For each row used, the round in which it was removed as an outlier, or 0.

    Returns
    -------
    Figure
    """
    fitted, sizes = fit.diagnostics["fitted"].to_numpy(), fit.diagnostics["standardized_residual"].abs()
    x_title = f"Fitted {style.title(fit.design.outcome)}"
    chart = _diagnostic(
        fit, removed_in, x_title, "Root of the residual's size", fitted, np.sqrt(sizes.to_numpy())
    )
    is_upper = fitted > fitted.mean()
    lower, upper = sizes[~is_upper].mean(), sizes[is_upper].mean()
    if not (lower > 0 and upper > 0):
        return style.entitle(chart, "The spread cannot be compared")
    return style.entitle(chart, f"High fits scatter {upper / lower:.1f} times as much as low ones")


DIAGNOSTICS = {
    "residuals": residual_chart,
    "quantiles": quantile_chart,
    "spread": spread_chart,
    "influence": influence_chart,
}


def calibration_chart(fit: LogisticResult) -> go.Figure:
    """The rate of yes against the fitted probability.

    Parameters
    ----------
    fit : LogisticResult
        From `fit_logistic`.

    Returns
    -------
    Figure
    """
    return calibration(
        fit.solution.probabilities, fit.design.as_rate().y, fit.design.cases, "Fitted probability"
    )


def main_charts(result: Result) -> Iterator[tuple[str, go.Figure]]:
    """For `gallery.main_charts`."""
    if isinstance(result, OLSResult | LogisticResult) and result.design.encoder.factors:
        yield "Slopes with their intervals", coefficients_chart(result)
        if isinstance(result, OLSResult):
            yield "Residuals", residual_chart(result)
        else:
            yield "The check of the fit", calibration_chart(result)
