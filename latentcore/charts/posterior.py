"""Charts of posterior summaries.

Examples
--------
>>> import latentcore as lc
>>> posterior = lc.fit_posterior("y ~ .", lc.load_sample("hidden_interaction"), n_draws=100)
>>> lc.charts.posterior.effect_chart(posterior.summarize("additive"), ("x3",)).layout.xaxis.title.text
'x3'
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from latentcore import prose
from latentcore.arrays import Floats, sample_positions
from latentcore.charts import style
from latentcore.charts.cases import calibration, distinct_rows, show_counts
from latentcore.charts.forest import Series, forest_plot
from latentcore.charts.posterior_effects import DIVERGING, effect_chart, effects_by_size, slope_chart
from latentcore.errors import InputError
from latentcore.posterior import InteractionRanking, Posterior, SparsePath, Summary
from latentcore.result import Result

_EFFECTS_IN_A_REPORT = 12
DIAGNOSTICS = {"r2": "R²γ: share of the model captured", "phi": "φγ: how much wider predictions get"}
_DRAWS_A_VIOLIN = 400
_MOST_PAIRS = 15


def _add_violin(chart: go.Figure, place: int, draws: Floats, name: str, colour: str, across: bool) -> None:
    shown = draws[sample_positions(len(draws), _DRAWS_A_VIOLIN)].astype(np.float32)
    values, position = ("x", "y0") if across else ("y", "x0")
    shape = {values: shown, position: place, "orientation": "h" if across else "v"}
    line = {"color": colour, "width": 1.5}
    chart.add_violin(
        name=name,
        line=line,
        width=0.8,
        points=False,
        spanmode="hard",
        hoverinfo="skip",
        showlegend=False,
        **shape,
    )


def _add_medians(chart: go.Figure, draws: Sequence[Floats], colours: list[str], across: bool) -> None:
    medians, places = np.array([np.median(values) for values in draws]), np.arange(len(draws))
    chart.add_scatter(
        x=medians if across else places,
        y=places if across else medians,
        mode="markers",
        text=[f"{median:.0%}" for median in medians],
        marker={"color": colours, "size": 7},
        hovertemplate="Median %{text}<extra></extra>",
        showlegend=False,
        cliponaxis=False,
    )


def diagnostics_chart(summaries: Sequence[Summary], which: str) -> go.Figure:
    """A violin of one diagnostic for each summary.

    Parameters
    ----------
    summaries : list of Summary
        A summary's position gives its colour, which is its `group` in the other charts.
    which : str
        "r2" for R²γ, or "phi" for φγ.

    Returns
    -------
    Figure
    """
    chart = style.figure(DIAGNOSTICS[which], height=100 + 46 * len(summaries))
    draws = [getattr(summary, which) for summary in summaries]
    colours = [style.colour(k) for k in range(len(summaries))]
    for k, summary in enumerate(summaries):
        _add_violin(chart, k, draws[k], style.text(summary.label), colours[k], across=True)
    _add_medians(chart, draws, colours, across=True)
    medians = [f"  median {np.median(values):.0%}" for values in draws]
    ends = [values.max() for values in draws]
    chart.add_scatter(
        x=ends, mode="text", text=medians, textposition="middle right", cliponaxis=False, hoverinfo="skip"
    )
    labels = [
        f"{k + 1}. {summary.label}" if which == "r2" else str(k + 1) for k, summary in enumerate(summaries)
    ]
    chart.update_layout(
        yaxis=style.rows_axis(labels, 40),
        xaxis_tickformat=".1~%",
        margin={"t": 12, "r": 92},
        showlegend=False,
    )
    middles = [float(np.median(values)) for values in draws]
    at_best = "At best, a" if len(summaries) > 1 else "The"
    if which == "r2":
        return style.entitle(chart, f"{at_best} summary captures {max(middles):.0%}")
    return style.entitle(chart, f"{at_best} summary costs {max(min(middles), 0):.0%} in width")


def path_chart(path: SparsePath, which: str) -> go.Figure:
    """Violins of one diagnostic along the sparse path, with the suggested size in colour.

    Parameters
    ----------
    path : SparsePath
        From `Posterior.sparse_path`.
    which : str
        "r2" for R²γ, or "phi" for φγ.

    Returns
    -------
    Figure
    """
    draws = getattr(path, which)[:25]
    chart = style.figure(
        "Number of terms, and the last to enter", DIAGNOSTICS[which].replace(": ", "<br>"), height=300
    )
    colours = [
        style.colour(5) if size == path.suggested_size else style.NEUTRAL for size in range(1, len(draws) + 1)
    ]
    for k, step_draws in enumerate(draws):
        _add_violin(chart, k, step_draws, str(k + 1), colours[k], across=False)
    _add_medians(chart, list(draws), colours, across=False)
    labels = [f"{step.size}. {step.terms[-1]}" for step in path.steps.head(len(draws)).itertuples()]
    chart.update_layout(xaxis=style.labelled_axis(labels, 18), yaxis_tickformat=".0%")
    middle = max(float(np.median(getattr(path, which)[path.suggested_size - 1])), 0.0)
    told = f"{middle:.0%} is captured" if which == "r2" else f"predictions are {middle:.0%} wider"
    return style.entitle(chart, f"With {prose.count(path.suggested_size, 'term')}, {told}")


def coefficient_path_chart(path: SparsePath, term: str) -> go.Figure:
    """One coefficient's density in each summary of the sparse path that has it.

    Parameters
    ----------
    path : SparsePath
        From `Posterior.sparse_path`.
    term : str
        One that enters on the path.

    Returns
    -------
    Figure
    """
    draws, link = path.coefficient_draws(term).iloc[:, :25], path.posterior.link
    y_title = f"Slope of {style.text(term, 24)}" + (f" ({link.unit})" if link else "")
    chart = style.figure("Number of terms, and the last to enter", y_title, height=320)
    for k, (size, values) in enumerate(draws.items()):
        colour = style.colour(5) if size == path.suggested_size else style.NEUTRAL
        _add_violin(chart, k, values.to_numpy(), str(size), colour, across=False)
    means = draws.mean().to_numpy()
    chart.add_scatter(y=means, mode="markers", marker_color=style.colour(0), name="Mean", showlegend=False)
    style.add_zero_line(chart, "y")
    labels = [f"{size}. {path.steps['terms'].iloc[size - 1][-1]}" for size in draws.columns]
    chart.update_layout(xaxis=style.labelled_axis(labels, 18))
    first, last = (prose.number(mean, signed=True) for mean in means[[0, -1]])
    return style.entitle(chart, f"The slope of {term} is {first} when it enters, and {last} at the end")


def _coefficients(summary: Summary) -> pd.DataFrame:
    if summary.coefficients is None:
        raise InputError("Only a linear summary has coefficients. Draw an additive one with effect_chart.")
    return summary.coefficients


def _scale(summary: Summary) -> str:
    return summary.posterior.link.unit if summary.posterior.link else ""


def _sizes(summary: Summary) -> pd.Series:
    slopes = _coefficients(summary)["estimate"].iloc[1:]
    return (
        slopes * pd.Series(summary.design.x[:20_000].std(axis=0), summary.design.names)[slopes.index]
    ).abs()


def coefficients_chart(summary: Summary, group: int = 0) -> go.Figure:
    """A linear summary's projected coefficients beside least squares, and beside a refit if it is sparse.

    Parameters
    ----------
    summary : Summary
        From `Posterior.summarize`.
    group : int, default 0
        The position of its colour in the palette.

    Returns
    -------
    Figure
    """
    series = [Series("Summary of the model", _coefficients(summary), group)]
    if summary.ols is not None:
        series.append(Series("Logistic regression" if _scale(summary) else "Least squares", summary.ols))
    if summary.refit is not None:
        series.append(Series("Refit of these terms (overconfident)", summary.refit, group + 3))
    return forest_plot(summary.design, series, _sizes(summary), "{} moves the outcome most", _scale(summary))


def side_by_side_chart(summaries: dict[int, Summary]) -> go.Figure:
    """Several linear summaries' coefficients.

    Parameters
    ----------
    summaries : dict of int to Summary
        Each by the position of its colour in the palette.

    Returns
    -------
    Figure
    """
    series = [
        Series(style.text(f"{k + 1}. {summary.label}", 48), _coefficients(summary), k)
        for k, summary in summaries.items()
    ]
    interest = pd.concat(map(_sizes, summaries.values()), axis=1).max(axis=1)
    first = next(iter(summaries.values()))
    return forest_plot(first.design, series, interest, "{} has the steepest slope", _scale(first))


def tree_chart(summary: Summary) -> go.Figure:
    """The residual tree as an outline, each node coloured by its mean residual.

    Parameters
    ----------
    summary : Summary
        From `Posterior.summarize`.

    Returns
    -------
    Figure
    """
    tree, order, pending = summary.tree, [], [0]
    while pending:
        order.append(node := pending.pop())
        pending += reversed(tree.index[tree["parent"] == node].tolist())
    nodes = tree.loc[order]
    chart = style.figure(height=70 + 27 * len(nodes))
    place = {node: k for k, node in enumerate(order)}
    for node in nodes.iloc[1:].itertuples():
        x, y = (
            [node.depth - 1, node.depth - 1, node.depth],
            [place[node.parent], place[node.Index], place[node.Index]],
        )
        chart.add_scatter(x=x, y=y, mode="lines", line={"color": style.NEUTRAL, "width": 1}, hoverinfo="skip")
    missed = nodes["mean_residual"].to_numpy()
    reach = np.abs(missed).max() or 1.0
    told = [
        f"{style.text(n.condition, 44)}: <b>{prose.number(n.mean_residual, 2, signed=True)}</b> ({n.rows:,} rows)"
        for n in nodes.itertuples()
    ]
    chart.add_scatter(
        x=nodes["depth"],
        y=np.arange(len(nodes)),
        mode="markers+text",
        text=[f" {label}" for label in [f"All {nodes['rows'].iloc[0]:,} rows", *told[1:]]],
        textposition="middle right",
        marker={
            "size": 15,
            "color": missed,
            "colorscale": DIVERGING,
            "cmin": -reach,
            "cmax": reach,
            "line": {"width": 1, "color": style.NEUTRAL},
        },
        hoverinfo="skip",
        cliponaxis=False,
    )
    hidden = {"visible": False, "fixedrange": True}
    chart.update_layout(
        showlegend=False,
        xaxis={**hidden, "range": [-0.4, 22]},
        yaxis={**hidden, "range": [len(nodes) - 0.5, -0.7]},
    )
    return style.entitle(
        chart, f"The summary misses the model by up to {prose.number(np.abs(missed).max(), 2)}"
    )


def ranking_chart(ranking: InteractionRanking) -> go.Figure:
    """What each of the best pairs adds to R²γ, with its 95% interval.

    Parameters
    ----------
    ranking : InteractionRanking
        From `Posterior.rank_interactions`.

    Returns
    -------
    Figure
    """
    pairs = ranking.pairs.head(_MOST_PAIRS)
    chart = style.figure("Gain in R²γ, with its 95% interval", height=130 + 31 * len(pairs))
    bars = {
        "array": pairs["gain_high"] - pairs["gain"],
        "arrayminus": pairs["gain"] - pairs["gain_low"],
        "width": 0,
        "color": style.NEUTRAL,
    }
    chart.add_bar(
        x=pairs["gain"],
        y=np.arange(len(pairs)),
        orientation="h",
        error_x=bars,
        marker_color=style.colour(0),
        hovertemplate="%{x:.2%}<extra></extra>",
    )
    if len(pairs) < len(ranking.pairs):
        style.add_note(chart, f"The best {len(pairs)} of {len(ranking.pairs):,} pairs")
    names = pairs["first"] + " × " + pairs["second"]
    chart.update_layout(yaxis=style.rows_axis(list(names), 40), xaxis_tickformat=".2~%")
    supported = names[pairs["supported"]]
    return style.entitle(
        chart, f"{supported.iloc[0]} adds most" if len(supported) else "No pair adds more than noise would"
    )


def fit_chart(posterior: Posterior) -> go.Figure:
    """The outcome against the model's predictions, for unseen rows if there are any.

    Parameters
    ----------
    posterior : Posterior
        From `fit_posterior` or `posterior_from_draws`.

    Returns
    -------
    Figure
    """
    design, held = posterior.design, posterior.stage.held_out
    rows, predicted = (
        (held.rows, held.predictions) if held else (posterior.stage.rows, posterior.f.mean(axis=0))
    )
    if posterior.link:
        return calibration(
            predicted, design.y[rows], design.cases.subset(rows), "Predicted probability (row unseen)"
        )
    outcome = style.title(design.outcome)
    chart = style.figure(
        f"Predicted {outcome} (row unseen)" if held else f"Predicted {outcome}",
        f"Observed {outcome}",
        height=340,
    )
    first, counts = distinct_rows(design.row_numbers[rows])
    shown = first[style.thinned(chart, len(first))]
    style.add_points(
        chart,
        predicted[shown],
        design.y[rows[shown]],
        design.row_numbers[rows[shown]],
        "Rows",
        {"color": style.colour(0)},
    )
    ends = [predicted.min(), predicted.max()]
    style.add_line(chart, ends, ends, "Perfect prediction", style.NEUTRAL, "dash", 2)
    error = prose.number(float(np.sqrt(np.mean((design.y[rows] - predicted) ** 2))))
    style.entitle(chart, f"A typical {'unseen ' if held else ''}row is off by {error}")
    return show_counts(chart, design.row_numbers[rows[first]], counts)


def main_charts(result: Result) -> Iterator[tuple[str, go.Figure]]:
    """For `gallery.main_charts`."""
    match result:
        case Posterior():
            yield "The check of the fit", fit_chart(result)
        case Summary():
            for which, meaning in DIAGNOSTICS.items():
                yield f"{result.label}. {meaning}", diagnostics_chart([result], which)
            if result.effects is None:
                yield "Slopes with 95% intervals", coefficients_chart(result)
            if result.slope_curve is not None:
                yield "The varying slope, with its 95% band", slope_chart(result)
            for names in effects_by_size(result)[:_EFFECTS_IN_A_REPORT]:
                yield f"The effect of {' × '.join(names)}", effect_chart(result, names)
        case SparsePath():
            yield from ((meaning, path_chart(result, which)) for which, meaning in DIAGNOSTICS.items())
            yield (
                "The first term's slope along the path",
                coefficient_path_chart(result, result.steps["terms"][0][0]),
            )
        case InteractionRanking():
            yield "What each pair adds", ranking_chart(result)
