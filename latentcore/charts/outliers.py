"""Charts of a least-squares fit, and of the rounds that removed rows from it.

Examples
--------
>>> import latentcore as lc
>>> result = lc.find_outliers("log_light ~ log_temperature", lc.load_sample("stars"), method="robust")
>>> lc.charts.outliers.round_chart(result).layout.xaxis.title.text
'log_temperature'
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from latentcore import prose
from latentcore.arrays import Floats, Ints
from latentcore.charts import regression, style
from latentcore.charts.partial import Axis, drawable_terms
from latentcore.charts.rows import add_rows_by_round, finish_rows
from latentcore.errors import check_count
from latentcore.inference.coefficients import t_quantile
from latentcore.inference.covariance import leverage
from latentcore.ols import OLSResult, OutlierResult
from latentcore.ols.outliers.subsets import Round
from latentcore.result import Result

_MOST_PATHS = 8
_LETTER_WIDTH = 0.009  # as a share of the chart's
_MOST_LABELS, _MOST_NAMED = 10, 200
_LABEL_SIZE = (0.1, 0.08)  # as shares of the frame


def _removed_in(result: OutlierResult, until: int | None = None) -> Ints:
    """Each row's round, or 0 if it was kept `until` then. It is -1 for a row that went, but is no outlier."""
    rows = result.before.design.rows
    rounds, is_apart = result.iteration.to_numpy()[rows], result.stands_apart.to_numpy()[rows]
    rounds = np.where(rounds <= (until or len(result.steps)), rounds, 0)
    # The published rule has no such judgement, so its rounds are shown as long as any row stands apart.
    is_claimed = is_apart if result.settings["method"] == "robust" else is_apart.any()
    return np.where(is_claimed, rounds, -np.sign(rounds))


def _what_went(result: OutlierResult, number: int) -> str:
    rounds, cases = _removed_in(result, number), result.before.design.cases
    gone, outliers = (prose.count(cases.size(rows), cases.noun) for rows in (rounds != 0, rounds > 0))
    if number < len(result.steps):
        return f"By round {number}, {gone} went"
    if not (rounds > 0).any():
        return "No row stands apart from the others"
    if result.settings["method"] != "robust":
        return f"The published rule removes {gone}"
    return f"{outliers} stand{'s' * (cases.size(rounds > 0) == 1)} apart from the others"


def _label_rows(
    chart: go.Figure, x: Floats, y: Floats, labels: Sequence[str], frame: tuple[float, float, float]
) -> None:
    """Name the points, in the order given. Those too close together for a label each share one.

    `frame` is the chart's left edge, width and height, in the units of the data.
    """
    places = np.column_stack([(x - frame[0]) / frame[1], y / frame[2]])
    is_left = np.ones(len(x), dtype=bool)
    taken: list[tuple[float, float, float]] = []
    while is_left.any() and len(chart.layout.annotations) < _MOST_LABELS:
        first = int(is_left.argmax())
        near = is_left & (np.abs(places - places[first]) < _LABEL_SIZE).all(axis=1)
        is_left &= ~near
        names = prose.listing((style.text(labels[k], 22) for k in np.flatnonzero(near).tolist()), 4)
        on_right = places[first, 0] < 0.7
        anchor, length = x[near].max() if on_right else x[near].min(), _LETTER_WIDTH * (len(names) + 2)
        start, height = (anchor - frame[0]) / frame[1] - length * (not on_right), places[first, 1]
        if any(
            start < end and begin < start + length and abs(height - at) < _LABEL_SIZE[1]
            for begin, end, at in taken
        ):
            continue
        taken.append((start, start + length, height))
        chart.add_annotation(
            x=anchor,
            y=y[first],
            text=names,
            showarrow=False,
            xanchor="left" if on_right else "right",
            xshift=7 if on_right else -7,
            font_size=12,
        )


def _add_limits(
    chart: go.Figure, result: OutlierResult, step: Round, grid: Floats, line: Floats, width: Floats
) -> Floats:
    """Where the kept rows lie, and where flagging begins. Returns how far that is from the line."""
    reach, colour = step.reach * width, style.colour(0)
    if result.settings["method"] != "robust":
        style.add_band(chart, grid, line - reach, line + reach, "Rows outside this band go", colour)
        return reach
    usual = np.minimum(t_quantile(0.95, step.fit.df) * step.fit.sigma * width, reach)
    style.add_band(chart, grid, line - usual, line + usual, "95% of ordinary rows", colour)
    for side in (-1, 1):
        style.add_line(
            chart, grid, line + side * reach, "Flagged beyond this", colour, "dot", 1.2, showlegend=side > 0
        )
    return reach


def round_chart(
    result: OutlierResult, number: int | None = None, names: pd.Series | None = None
) -> go.Figure:
    """One round's line and band, with the rows removed up to then.

    Parameters
    ----------
    result : OutlierResult
        From `find_outliers`.
    number : int, optional
        The round, from 1. By default the last, which is the fit of the kept rows.
    names : Series, optional
        A column of the data by which to label the flagged rows, in place of their numbers.

    Returns
    -------
    Figure
    """
    design, last = result.before.design, len(result.steps)
    number = last if number is None else check_count("The round", number, 1, last)
    step, removed_in = result.steps[number - 1], _removed_in(result, number)
    leaves_in = result.iteration.to_numpy()[design.rows]
    is_fitted = (leaves_in == 0) | (leaves_in >= number)
    axis = Axis.of(design) if drawable_terms(design) else None
    basis = step.fit.basis(design.x)
    fitted = step.fit.predict(basis)
    if axis is not None and not axis.adjusts:
        chart, x = axis.figure(), axis.drawn(axis.values)
        if len(result.flagged):
            whole = result.before.intervals(axis.along(axis.grid(), design.x[0]))[:, 0]
            style.add_line(chart, axis.grid(), whole, "Fit of all rows", style.NEUTRAL, "dash", 2)
        # Beyond the fitted rows, the band would flare until it filled the frame.
        grid = axis.grid(axis.values[is_fitted].min(), axis.values[is_fitted].max())
        basis = step.fit.basis(axis.along(grid, design.x[0]))
        line, width = step.fit.predict(basis), np.sqrt(1 + leverage(basis))
    else:
        outcome = style.title(design.outcome)
        chart = style.figure(f"Fitted {outcome}" if axis else "Row", f"Observed {outcome}")
        x = fitted if axis else design.row_numbers.astype(float)
        grid = np.array([x[is_fitted].min(), x[is_fitted].max()])
        line, width = grid if axis else fitted[:2], np.full(2, np.sqrt(1 + np.median(leverage(basis))))
        style.add_note(chart, "A typical row's band; unusual rows get wider ones")
    reach = _add_limits(chart, result, step, grid, line, width) if step.reach else np.zeros(1)
    name = "Fit of the kept rows" if number == last else f"Fit in round {number}"
    style.add_line(chart, grid, line, name, style.colour(0), zorder=2)
    add_rows_by_round(chart, x, design.y, design.row_numbers, removed_in)
    finish_rows(chart, design.row_numbers, design.cases, with_means=False)
    low, high = min(design.y.min(), (line - reach).min()), max(design.y.max(), (line + reach).max())
    flagged = np.flatnonzero(removed_in > 0)
    flagged = flagged[np.argsort(-np.abs(design.y - fitted)[flagged], kind="stable")][:_MOST_NAMED]
    labels = (
        [f"row {row:,}" for row in design.row_numbers[flagged]]
        if names is None
        else list(map(prose.level_label, names.iloc[design.rows[flagged]]))
    )
    _label_rows(chart, x[flagged], design.y[flagged], labels, (x.min(), float(np.ptp(x)) or 1.0, high - low))
    chart.update_layout(height=390, yaxis_range=[low - 0.05 * (high - low), high + 0.05 * (high - low)])
    return style.entitle(chart, _what_went(result, number))


def coefficient_paths(result: OutlierResult) -> go.Figure:
    """Each coefficient across the rounds: in its own units if it is alone, else in standard errors moved.

    Parameters
    ----------
    result : OutlierResult
        From `find_outliers`.

    Returns
    -------
    Figure
    """
    start = result.before.coefficients
    paths = result.tables["coefficient paths"]["estimate"].unstack(sort=False)[start.index]
    terms = start.index[int(result.before.design.formula.has_intercept and len(start) > 1) :]
    labels = [*paths.index[:-1], "Final"]
    if result.settings["method"] == "robust":  # its first round already rests on the trimmed fit
        paths.loc[0], labels = start["estimate"], ["All rows", *labels]
    paths = paths.sort_index()[terms]
    moved = (paths - start.loc[terms, "estimate"]) / start.loc[terms, "std_error"]
    y_title = f"Coefficient of {style.title(terms[0])}" if len(terms) == 1 else "Standard errors moved"
    chart = style.figure("Round", y_title, height=320)
    names = dict(zip(terms, style.texts(terms, 30), strict=True))
    for position, term in enumerate(moved.abs().max().sort_values(ascending=False).index[:_MOST_PATHS]):
        chart.add_scatter(
            y=(paths if len(terms) == 1 else moved)[term],
            customdata=paths[term],
            name=names[term],
            mode="lines+markers",
            marker={"color": style.colour(position), "symbol": style.symbol(position), "size": 8},
            hovertemplate="Coefficient %{customdata:,.4~r}",
        )
    if len(terms) > _MOST_PATHS:
        style.add_note(chart, f"The {_MOST_PATHS} of {len(terms)} coefficients that move most")
    style.add_zero_line(chart, "y")
    shifts = moved.iloc[-1].abs().fillna(0.0)
    finding = f"{shifts.idxmax()} moves by {prose.number(shifts.max(), 2)} standard errors"
    chart.update_layout(xaxis=style.labelled_axis(labels))
    return style.entitle(chart, finding if len(result.flagged) else "No row went, so nothing moves")


def residual_chart(result: OutlierResult, fit: OLSResult) -> go.Figure:
    """Residuals against fitted values.

    Parameters
    ----------
    result : OutlierResult
        From `find_outliers`.
    fit : OLSResult
        The result's `before` or `after`.

    Returns
    -------
    Figure
    """
    return regression.residual_chart(fit, _removed_in(result) if fit is result.before else None)


def quantile_chart(result: OutlierResult, fit: OLSResult) -> go.Figure:
    """Standardised residuals against Gaussian quantiles.

    Parameters
    ----------
    result : OutlierResult
        From `find_outliers`.
    fit : OLSResult
        The result's `before` or `after`.

    Returns
    -------
    Figure
    """
    return regression.quantile_chart(fit, _removed_in(result) if fit is result.before else None)


def influence_chart(result: OutlierResult, fit: OLSResult) -> go.Figure:
    """Cook's distance against leverage.

    Parameters
    ----------
    result : OutlierResult
        From `find_outliers`.
    fit : OLSResult
        The result's `before` or `after`.

    Returns
    -------
    Figure
    """
    return regression.influence_chart(fit, _removed_in(result) if fit is result.before else None)


def main_charts(result: Result) -> Iterator[tuple[str, go.Figure]]:
    """For `gallery.main_charts`."""
    match result:
        case OutlierResult():
            yield "The fit of the kept rows", round_chart(result)
            yield "Coefficients across the rounds", coefficient_paths(result)
            yield "Residuals of all rows", residual_chart(result, result.before)
        case _:
            yield from regression.main_charts(result)
