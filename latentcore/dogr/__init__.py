"""DoGR: hidden groups, each with a regression of its own (Alipourfard, Burghardt and Lerman)."""

from typing import TYPE_CHECKING

from latentcore.dogr.entry import fit_dogr
from latentcore.dogr.result import DoGRResult
from latentcore.lazy import lazy_exports

# These need scikit-learn, which `fit_dogr` and the trend check do not.
if TYPE_CHECKING:
    from latentcore.dogr.comparison import ComparisonResult, compare_predictions
    from latentcore.dogr.estimator import DoGRRegressor
else:
    __getattr__, __dir__ = lazy_exports(
        __name__, {"comparison": ["ComparisonResult", "compare_predictions"], "estimator": ["DoGRRegressor"]}
    )

__all__ = ["ComparisonResult", "DoGRRegressor", "DoGRResult", "compare_predictions", "fit_dogr"]
