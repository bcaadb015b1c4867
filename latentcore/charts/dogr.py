"""Charts of hidden groups. Component k has the same colour and symbol in all of them.

Examples
--------
>>> import latentcore as lc
>>> fit = lc.fit_dogr("bill_depth_mm ~ bill_length_mm", lc.load_sample("penguins"))
>>> lc.charts.dogr.overlay(fit).layout.xaxis.title.text
'bill_length_mm'
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy import special

from latentcore import prose
from latentcore.arrays import Floats, Ints, sample_positions
from latentcore.charts import style
from latentcore.charts.cases import add_rates, calibration
from latentcore.charts.forest import Series, forest_plot
from latentcore.charts.partial import Axis, drawable_terms
from latentcore.charts.radar import SCALINGS, Profiles, model_columns, radar_chart
from latentcore.charts.rows import finish_rows
from latentcore.design.phrases import Outcome
from latentcore.dogr import ComparisonResult, DoGRResult
from latentcore.dogr.contest import BAND
from latentcore.dogr.sweep import memberships
from latentcore.errors import InputError, check_choice
from latentcore.result import Result


def leading_term(result: DoGRResult) -> str:
    """The term to draw first: a reversed one if any, else the one that departs most from the pooled fit.

    Parameters
    ----------
    result : DoGRResult
        From `fit_dogr`.

    Returns
    -------
    str
        Its name in the coefficient table.
    """
    table = result.coefficients[result.coefficients["estimable"]]
    interest = (table["z_vs_pooled"].abs() * (1 + 1000 * table["reversal"])).groupby(level="term").sum()
    return max(drawable_terms(result.design), key=lambda term: interest.get(term, 0.0))


def _weights_along(result: DoGRResult, axis: Axis, grid: Floats) -> Floats:
    """(K, len(grid)) probability of each component, given only the term on the axis."""
    entry = int(np.flatnonzero(result.scaling.order == axis.position)[0])
    mixture, layout = result.mixture, result.mixture.layout
    at = (grid - result.scaling.centre[entry]) / result.scaling.scale[entry]
    mean = mixture.means[:, entry, None]
    if axis.is_dummy:
        log_density = np.log(np.maximum(np.where(at > 0.5, mean, 1 - mean), 1e-10))
    else:
        floor = layout.floors[entry - 1] if entry <= layout.n_gaussian else 1e-9
        variance = np.maximum(mixture.covariances[:, entry, entry, None], floor)
        log_density = -0.5 * ((at - mean) ** 2 / variance + np.log(variance))
    return special.softmax(log_density + np.log(mixture.weights)[:, None], axis=0)


def _what_groups_show(result: DoGRResult, term: str) -> str:
    if result.n_components == 1:
        return "One line serves for all rows"
    if not result.claims["groups"]:
        return f"{result.n_components} components, which are not shown to be real groups"
    slopes = result.coefficients.xs(term, level="term")
    if n_reversed := int(slopes["reversal"].sum()):
        return f"The trend reverses in {n_reversed} of {len(slopes)} hidden groups"
    return f"The rows fall into {len(slopes)} hidden groups"


def _rates_overlay(result: DoGRResult, axis: Axis) -> go.Figure:
    """Rows are placed by their predictors alone, since a row's membership follows its yes or no."""
    design, chart = result.design, axis.figure()
    labels = memberships(result.mixture, result.scaling.to_z(design.x), with_outcome=False)[0].argmax(axis=0)

    def add_curve(rows: Ints, coefficients: Floats, name: str, colour: str, dash: str) -> None:
        grid = axis.grid(*np.quantile(axis.values[rows], [0.005, 0.995]))
        others = axis.shift(
            design.x[rows[sample_positions(len(rows), 200)]], coefficients, np.zeros(len(coefficients))
        )
        own = axis.along(grid, np.zeros(len(coefficients))) @ coefficients
        style.add_line(chart, grid, special.expit(own[:, None] + others).mean(axis=1), name, colour, dash)

    for k, coefficients in enumerate(result.scaling.coefficients(result.mixture)):
        if len(rows := np.flatnonzero(labels == k)):
            name = f"Group {k + 1} ({prose.percent(result.components['share'].iloc[k])})"
            add_rates(chart, axis.values[rows], design.y[rows], design.cases.subset(rows), name, k)
            add_curve(rows, coefficients, name, style.colour(k), "solid")
    if result.n_components > 1:
        add_curve(
            np.arange(len(labels)), result.pooled["estimate"].to_numpy(), "All rows", style.NEUTRAL, "dash"
        )
    chart.update_layout(
        yaxis_title_text=style.folded(style.title(prose.capital(Outcome.of(design).subject)), 30)
    )
    return style.entitle(chart, _what_groups_show(result, design.names[axis.position]))


def overlay(result: DoGRResult, term: str | None = None) -> go.Figure:
    """Rows by group, each group's line, the pooled line and the prediction, against one term.

    Other terms are held at each group's own means, so a group stays where its rows really are.

    Parameters
    ----------
    result : DoGRResult
        From `fit_dogr`.
    term : str, optional
        The predictor on the horizontal axis, by its name in the coefficient table.

    Returns
    -------
    Figure
    """
    design = result.design
    axis = Axis.of(design, term or leading_term(result))
    if design.is_rate:
        return _rates_overlay(result, axis)
    chart = axis.figure()
    coefficients = result.scaling.coefficients(result.mixture)
    means = result.scaling.in_units(result.mixture.means)[:, :-1]
    shown = style.thinned(chart, len(design.y))
    shares = result.memberships.to_numpy()[shown]
    labels = shares.argmax(axis=1)
    shifts = np.column_stack(
        [axis.shift(design.x[shown], b, mean) for b, mean in zip(coefficients, means, strict=True)]
    )
    x, y = axis.drawn(axis.values[shown]), design.y[shown] - shifts[np.arange(len(shown)), labels]

    slopes = result.coefficients.xs(design.names[axis.position], level="term")
    straight = axis.own.sum() == 1
    for k, (share, slope) in enumerate(zip(result.components["share"], slopes.itertuples(), strict=True)):
        in_group = labels == k
        told = f", slope {prose.number(slope.estimate, signed=True)}" if straight and slope.estimable else ""
        marker = {
            "color": style.colour(k),
            "symbol": style.symbol(k),
            "opacity": style.point_opacity(len(shown)) * shares[in_group, k] ** 2,
        }
        name = f"Group {k + 1} ({prose.percent(share)}){told}"
        style.add_points(
            chart, x[in_group], y[in_group], design.row_numbers[shown[in_group]], name, marker, legendgroup=k
        )
        if in_group.any() and slope.estimable:
            reach = axis.grid(*np.quantile(axis.values[shown[in_group]], [0.005, 0.995]))
            line = axis.along(reach, means[k]) @ coefficients[k]
            style.add_line(
                chart, reach, line, name, style.colour(k), legendgroup=k, showlegend=False, zorder=2
            )

    grid = np.array([0.0, 1.0]) if axis.is_dummy else axis.grid()
    pooled = result.pooled["estimate"].to_numpy()
    told = f", slope {prose.number(pooled[axis.position], signed=True)}" if straight else ""
    line = axis.along(grid, design.cases.mean(design.x)) @ pooled
    style.add_line(chart, grid, line, f"All rows{told}", style.NEUTRAL, "dash", zorder=2)
    if result.n_components > 1:
        lines = np.array([axis.along(grid, mean) @ b for b, mean in zip(coefficients, means, strict=True)])
        curve = (_weights_along(result, axis, grid) * lines).sum(axis=0)
        style.add_line(chart, grid, curve, "Prediction, group unknown", style.NEUTRAL, "dot", 2, zorder=2)
    style.frame_points(chart, x, y)
    style.entitle(chart, _what_groups_show(result, design.names[axis.position]))
    # A row's group depends on its outcome, so the means of a colour would stray from that group's line.
    return finish_rows(chart, design.row_numbers, design.cases, with_means=result.n_components == 1)


def one_population(result: DoGRResult) -> go.Figure:
    """The rival's median and band: against the predictor, or with several, against the median itself.

    Parameters
    ----------
    result : DoGRResult
        From `fit_dogr`, with a `contest`.

    Returns
    -------
    Figure
    """
    if result.contest is None:
        raise InputError("With one component there was no rival to compare with. Draw the overlay instead.")
    design, band = result.design, result.contest.band
    positions, axis = np.searchsorted(design.rows, band.index), Axis.of(design)
    if design.is_rate and axis.adjusts:
        cases = design.cases.subset(positions)
        chart = calibration(
            band["median"].to_numpy(), design.y[positions], cases, "Probability on one smooth curve"
        )
        return style.entitle(chart, "One population covers these rows")
    if axis.adjusts:
        chart = style.figure(
            f"Typical {style.title(design.outcome)} for the row's predictors", style.title(design.outcome)
        )
        along = band["median"].to_numpy()
    else:
        chart, along = axis.figure(), axis.values[positions]
    # With several predictors each row has a band of its own, so neighbours are averaged.
    steps = (
        pd.Series(along).rank(method="dense", pct=True).mul(25 if axis.adjusts else 400).round().to_numpy()
    )
    curve = band.assign(x=along).groupby(steps).mean()
    grid, low, median, high = (curve[name].to_numpy() for name in ("x", "low", "median", "high"))
    if design.is_rate:
        style.add_band(chart, grid, low, high, f"{BAND:.0%} interval", style.colour(0))
        style.add_line(chart, grid, median, "One smooth curve", style.colour(0))
        add_rates(chart, along, design.y[positions], design.cases.subset(positions), "Rows", None)
        return style.entitle(chart, "One population covers these rows")
    style.add_band(chart, grid, low, high, f"{BAND:.0%} of one population", style.colour(0))
    shown = style.thinned(chart, len(along))
    x, y = along[shown] if axis.adjusts else axis.drawn(along[shown]), design.y[positions[shown]]
    style.add_points(
        chart, x, y, design.row_numbers[positions[shown]], "Rows", {"color": style.NEUTRAL}, showlegend=False
    )
    style.add_line(chart, grid, median, "Its median", style.colour(0), zorder=2)
    style.frame_points(chart, x, y)
    return style.entitle(
        finish_rows(chart, design.row_numbers, design.cases), "One population covers these rows"
    )


def radar(result: DoGRResult, extra: pd.DataFrame | None = None, scaling: str = "standard") -> go.Figure:
    """Each group's means, on the columns that separate the groups most.

    Parameters
    ----------
    result : DoGRResult
        From `fit_dogr`.
    extra : DataFrame, optional
        More numeric columns of the data to choose from, beside the model's.
    scaling : str, default "standard"
        "standard" for standard deviations from the overall mean, or "largest" for each mean as a share of the
        largest, as Alipourfard, Burghardt and Lerman draw it.

    Returns
    -------
    Figure
    """
    design, names = result.design, []
    shares = result.memberships.to_numpy() * design.cases.full_mass[:, None]
    for k, summary in enumerate(result.components.itertuples()):
        ends = (prose.number(value, 4) for value in (summary.outcome_ci_low, summary.outcome_ci_high))
        outcome = f"{style.text(design.outcome, 24)} {prose.number(summary.outcome_mean, 4)}"
        names.append(f"Group {k + 1}: {outcome} ({' to '.join(ends)})")
    profiles = Profiles.of(model_columns(design, extra, " (not fitted)"), shares)
    return radar_chart(profiles, names, range(len(names)), check_choice("scaling", scaling, SCALINGS))


def forest(result: DoGRResult) -> go.Figure:
    """Each group's slopes with 95% intervals, beside the pooled fit's.

    Parameters
    ----------
    result : DoGRResult
        From `fit_dogr`.

    Returns
    -------
    Figure
    """
    departures = result.coefficients["z_vs_pooled"].abs().groupby(level="term").max()
    series = [Series("All rows", result.pooled)]
    for k in result.components.index:
        of_group = result.coefficients.loc[k]
        series.append(
            Series(
                f"Group {k}",
                of_group[of_group["estimable"]],
                k - 1,
                list(of_group.index[of_group["reversal"]]),
            )
        )
    is_clear = result.claims["slopes differ"] or result.claims["reversal"]
    finding = (
        "Groups depart most from all rows in {}" if is_clear else "The groups' slopes do not clearly differ"
    )
    return forest_plot(
        result.design,
        series,
        departures.drop(result.design.names[0]),
        finding,
        "log odds" * result.design.is_rate,
    )


def selection_curve(result: DoGRResult) -> go.Figure:
    """BIC and ICL against the number of groups. Lower is better.

    Parameters
    ----------
    result : DoGRResult
        From `fit_dogr`.

    Returns
    -------
    Figure
    """
    table = result.selection
    sound = table[~table["collapsed"] | table["chosen"]]
    chart = style.figure("Number of groups", "Score (lower is better)", height=320)
    for name, dash in (("bic", "solid"), ("icl", "dot")):
        line = {"color": style.NEUTRAL, "dash": dash}
        chart.add_scatter(x=sound.index, y=sound[name], name=name.upper(), mode="lines+markers", line=line)
    chosen = table[table["chosen"]]
    ring = {"symbol": "circle-open", "size": 18, "color": style.colour(5), "line": {"width": 2.5}}
    chart.add_scatter(
        x=chosen.index, y=chosen["bic"], name="Chosen", mode="markers", marker=ring, hoverinfo="skip"
    )
    if len(sound) < len(table):
        style.add_note(
            chart, f"Every start collapsed with {prose.listing(table.index.difference(sound.index))} groups"
        )
    finding = f"The best score is with {prose.count(int(sound['bic'].idxmin()), 'component')}"
    return style.entitle(chart.update_layout(xaxis_dtick=1), finding)


def cross_table_chart(counts: pd.DataFrame) -> go.Figure:
    """Groups against a column's levels, shaded by each level's share of its group.

    Parameters
    ----------
    counts : DataFrame
        From `DoGRResult.cross_table`.

    Returns
    -------
    Figure
    """
    largest = counts.iloc[:, np.sort(np.argsort(-counts.sum().to_numpy(), kind="stable")[:30])]
    shares = largest.to_numpy() / np.maximum(counts.to_numpy().sum(axis=1, keepdims=True), 1)
    groups = [f"Group {k}" for k in counts.index]
    chart = style.heat_map(shares, groups, list(largest.columns), largest.to_numpy(), "Share of the group")
    chart.update_layout(xaxis_title_text=style.folded(style.title(counts.columns.name), 32))
    if largest.shape[1] < counts.shape[1]:
        style.add_note(chart, f"The {largest.shape[1]} commonest of {counts.shape[1]:,} levels")
    share = prose.percent(counts.max(axis=1).sum() / max(counts.to_numpy().sum(), 1))
    return style.entitle(chart, f"{share} of rows have their group's commonest {counts.columns.name}")


def comparison_chart(result: ComparisonResult) -> go.Figure:
    """Each fold's held-out errors, by method.

    Parameters
    ----------
    result : ComparisonResult
        From `compare_predictions`.

    Returns
    -------
    Figure
    """
    methods = list(result.scores.index)
    chart = style.figure("Held-out error, a point a fold (lower is better)", height=260)
    position = result.folds.index.get_level_values("method").map(methods.index).to_numpy()
    for j, (measure, offset) in enumerate(zip(("rmse", "mae"), style.dodge(2), strict=True)):
        marker = {"color": style.NEUTRAL, "symbol": ("circle", "diamond-open")[j], "size": 9}
        values = result.folds[measure]
        chart.add_scatter(
            x=values,
            y=position + offset,
            mode="markers",
            name=measure.upper(),
            marker=marker,
            hovertemplate="%{x:,.4~r}",
        )
    chart.update_layout(yaxis=style.rows_axis(methods))
    is_clear = result.tables["tests"].query("measure == 'rmse'")["p_value"].iloc[0] < 0.05
    best = f"{result.scores['rmse'].idxmin()} has the smallest errors"
    return style.entitle(chart, best if is_clear else "No method predicts clearly best")


def main_charts(result: Result) -> Iterator[tuple[str, go.Figure]]:
    """For `gallery.main_charts`."""
    match result:
        case DoGRResult() if result.is_one_population:
            yield "One population: its curve and band", one_population(result)
        case DoGRResult():
            yield "Rows by component, with each one's line", overlay(result)
            if result.n_components > 1:
                yield "Group profiles", radar(result)
                yield "Slopes with 95% intervals", forest(result)
            if len(result.selection) > 1:
                yield "How many groups", selection_curve(result)
        case ComparisonResult():
            yield "Error on held-out rows", comparison_chart(result)
