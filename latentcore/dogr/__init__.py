"""DoGR: hidden groups, each with a regression of its own (Alipourfard, Burghardt and Lerman)."""

from latentcore.dogr.comparison import ComparisonResult, compare_predictions
from latentcore.dogr.entry import fit_dogr
from latentcore.dogr.estimator import DoGRRegressor
from latentcore.dogr.result import DoGRResult

__all__ = ["ComparisonResult", "DoGRRegressor", "DoGRResult", "compare_predictions", "fit_dogr"]
