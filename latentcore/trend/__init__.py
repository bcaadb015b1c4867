"""Is this trend true for everyone? Six checks and one verdict: the only place that calls several methods."""

from latentcore.trend.entry import check_trend
from latentcore.trend.ranking import RankingResult, rank_predictors
from latentcore.trend.result import Answer, TrendResult

__all__ = ["Answer", "RankingResult", "TrendResult", "check_trend", "rank_predictors"]
