"""The charts that tell each kind of result, as HTML for a report."""

from collections.abc import Iterator

import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from latentcore.charts import dogr, emm, outliers, paradox, posterior, slgf, style, trend
from latentcore.charts.forest import Series, forest_plot
from latentcore.dogr import ComparisonResult, DoGRResult
from latentcore.emm import SubgroupResult
from latentcore.ols import LogisticResult, OLSResult, OutlierResult
from latentcore.paradox import ParadoxResult
from latentcore.posterior import InteractionRanking, Posterior, SparsePath, Summary
from latentcore.result import Result
from latentcore.slgf import SchemeResult
from latentcore.trend import TrendResult

_MOST_EFFECTS, _MOST_PARADOXES = 12, 3
_ADD_SVG_BUTTON = """
const chart = document.getElementById("{plot_id}");
const save = () => Plotly.downloadImage(chart, {format: "svg", filename: "chart", width: null, height: null});
const button = {name: "Download as SVG", icon: Plotly.Icons.disk, click: save};
Plotly.react(chart, chart.data, chart.layout, {...chart._context, modeBarButtonsToAdd: [button]});
"""


def main_charts(result: Result) -> Iterator[tuple[str, go.Figure]]:
    """Captions, as plain text, with their figures."""
    match result:
        case TrendResult():
            yield f"The verdict: {result.verdict}", trend.verdict_chart(result)
            if result.has_a_way:
                yield "From the overall figure to the like-for-like one", trend.waterfall(result)
            if len(result.groups):
                yield "The like-for-like slope in every group, with 95% intervals", trend.forest(result)
        case DoGRResult():
            if result.is_one_population:
                yield "One population: its curve and band", dogr.one_population(result)
            yield "Rows by component, with each one's line", dogr.overlay(result)
            yield "Slopes with 95% intervals", dogr.forest(result)
            yield "Group profiles", dogr.radar(result)
            if len(result.selection) > 1:
                yield "How many groups", dogr.selection_curve(result)
        case ComparisonResult():
            yield "Error on held-out rows", dogr.comparison_chart(result)
        case SchemeResult():
            yield "The likeliest model", slgf.model_chart(result, result.estimates())
            for what, table in (("effect", result.effect_sharing), ("spread", result.variance_sharing)):
                if table is not None:
                    yield (
                        f"The probability that two levels have the same {what}",
                        slgf.sharing_chart(table, what),
                    )
            yield "Kinds of model", slgf.class_bars(result)
        case SubgroupResult() if len(result.subgroups):
            fits = result.compare(0)
            yield (
                f"The best subgroup: {result.subgroups['description'].iloc[0]}",
                emm.overlay(result, fits=fits),
            )
            yield "Its profile", emm.radar(result)
            yield "Its coefficients", emm.coefficients_chart(result, fits)
            yield "All listed subgroups", emm.size_quality_chart(result, 0)
        case Posterior():
            yield "The check of the fit", posterior.fit_chart(result)
        case Summary():
            for which, meaning in posterior.DIAGNOSTICS.items():
                yield f"{result.label}. {meaning}", posterior.diagnostics_chart([result], which)
            if result.effects is None:
                yield "Slopes with 95% intervals", posterior.coefficients_chart(result)
            for names in posterior.effects_by_size(result)[:_MOST_EFFECTS]:
                yield f"The effect of {' × '.join(names)}", posterior.effect_chart(result, names)
        case SparsePath():
            yield from (
                (meaning, posterior.path_chart(result, which))
                for which, meaning in posterior.DIAGNOSTICS.items()
            )
        case InteractionRanking():
            yield "What each pair adds", posterior.ranking_chart(result)
        case OutlierResult():
            yield "The fit of the kept rows", outliers.round_chart(result)
            yield "Coefficients across the rounds", outliers.coefficient_paths(result)
            yield "Residuals of all rows", outliers.residual_chart(result, result.before)
        case OLSResult() | LogisticResult() if result.design.encoder.factors:
            strength = result.coefficients["statistic"].abs().iloc[int(result.design.formula.has_intercept) :]
            yield (
                "Slopes with their intervals"
                + (", in log odds" if isinstance(result, LogisticResult) else ""),
                forest_plot(result.design, [Series(result.title, result.coefficients.dropna(), 0)], strength),
            )
        case ParadoxResult():
            for _, row in result.listing.head(_MOST_PARADOXES).iterrows():
                explained = result.explain_listed(row)
                yield explained.sentence, paradox.paradox_chart(explained)
                if not explained.group:
                    yield explained.why, paradox.parts_chart(explained)


def library_html() -> str:
    return f"<script>{get_plotlyjs()}</script>"


def chart_html(chart: go.Figure) -> str:
    """Needs `library_html` earlier in the page."""
    chart.update_layout(template="plotly_white", font_family="system-ui, sans-serif")
    config = {**style.CONFIG, "responsive": True}
    return chart.to_html(
        config,
        include_plotlyjs=False,
        full_html=False,
        post_script=_ADD_SVG_BUTTON,
        default_height=f"{chart.layout.height}px",
    )
