"""Is this trend true for everyone? Six checks and one verdict: the only place that calls several methods."""

from latentcore.trend.entry import check_trend
from latentcore.trend.result import Answer, TrendResult

__all__ = ["Answer", "TrendResult", "check_trend"]
