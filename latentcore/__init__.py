"""Is this trend true for everyone in the table?

Read a file with `read_table`, or take one with `load_sample`. Then start with `check_trend`, which gives one verdict,
or with `rank_predictors` if you have only an outcome.
The methods behind it are the closer look:

| Question | Call | Its classes |
|---|---|---|
| Does a trend reverse within groups? | `scan_paradoxes` | `latentcore.paradox` |
| Are there groups that nobody recorded? | `fit_dogr` | `DoGRResult` |
| Which levels belong together? | `select_schemes` | `latentcore.slgf` |
| Is there a subgroup with another trend? | `mine_subgroups` | `latentcore.emm` |
| What does a flexible model say? | `fit_posterior` | `latentcore.posterior` |
| Which rows do not follow the trend? | `find_outliers` | `OutlierResult` |
| What does one regression say, or predict? | `fit_ols`, `fit_logistic`, `predict_rows` | `latentcore.ols` |

Each returns a `Result`, and refuses bad input with an `InputError`. `latentcore.charts` draws results, `html_report`
puts them on one page, and `open_project` opens what the dashboard saved.
"""

from typing import TYPE_CHECKING

from latentcore.lazy import lazy_exports

# Editors and type checkers read the first branch, and Python runs the second.
if TYPE_CHECKING:
    from latentcore.design import add_column, filter_rows, from_rates, stack_columns
    from latentcore.dogr import ComparisonResult, DoGRRegressor, DoGRResult, compare_predictions, fit_dogr
    from latentcore.emm import SubgroupResult, mine_subgroups, score_subgroup
    from latentcore.errors import InputError, LatentcoreError
    from latentcore.inference.suggest import suggest_roles
    from latentcore.ols import LogisticResult, OLSResult, OutlierResult, find_outliers, fit_logistic, fit_ols
    from latentcore.paradox import ParadoxResult, scan_paradoxes
    from latentcore.posterior import Posterior, Summary, fit_posterior, posterior_from_draws, read_draws
    from latentcore.prediction import predict_rows
    from latentcore.project import Project, open_project
    from latentcore.report import html_report
    from latentcore.result import Result
    from latentcore.slgf import SchemeResult, propose_models, select_schemes
    from latentcore.tables import Table, load_sample, read_table, samples
    from latentcore.trend import RankingResult, TrendResult, check_trend, rank_predictors
else:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            "design": ["add_column", "filter_rows", "from_rates", "stack_columns"],
            "dogr": ["ComparisonResult", "DoGRRegressor", "DoGRResult", "compare_predictions", "fit_dogr"],
            "emm": ["SubgroupResult", "mine_subgroups", "score_subgroup"],
            "errors": ["InputError", "LatentcoreError"],
            "inference.suggest": ["suggest_roles"],
            "ols": [
                "LogisticResult",
                "OLSResult",
                "OutlierResult",
                "find_outliers",
                "fit_logistic",
                "fit_ols",
            ],
            "paradox": ["ParadoxResult", "scan_paradoxes"],
            "posterior": ["Posterior", "Summary", "fit_posterior", "posterior_from_draws", "read_draws"],
            "prediction": ["predict_rows"],
            "project": ["Project", "open_project"],
            "report": ["html_report"],
            "result": ["Result"],
            "slgf": ["SchemeResult", "propose_models", "select_schemes"],
            "tables": ["Table", "load_sample", "read_table", "samples"],
            "trend": ["RankingResult", "TrendResult", "check_trend", "rank_predictors"],
        },
    )

__version__ = "0.1.0"

__all__ = [
    "ComparisonResult",
    "DoGRRegressor",
    "DoGRResult",
    "InputError",
    "LatentcoreError",
    "LogisticResult",
    "OLSResult",
    "OutlierResult",
    "ParadoxResult",
    "Posterior",
    "Project",
    "RankingResult",
    "Result",
    "SchemeResult",
    "SubgroupResult",
    "Summary",
    "Table",
    "TrendResult",
    "add_column",
    "check_trend",
    "compare_predictions",
    "filter_rows",
    "find_outliers",
    "fit_dogr",
    "fit_logistic",
    "fit_ols",
    "fit_posterior",
    "from_rates",
    "html_report",
    "load_sample",
    "mine_subgroups",
    "open_project",
    "posterior_from_draws",
    "predict_rows",
    "propose_models",
    "rank_predictors",
    "read_draws",
    "read_table",
    "samples",
    "scan_paradoxes",
    "score_subgroup",
    "select_schemes",
    "stack_columns",
    "suggest_roles",
]
