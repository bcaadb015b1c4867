"""Rows that do not follow a least-squares fit: by Broekman's rule, and by a robust one."""

from latentcore.ols.outliers.entry import find_outliers
from latentcore.ols.outliers.result import OutlierResult
from latentcore.ols.outliers.wild import wild_rows

__all__ = ["OutlierResult", "find_outliers", "wild_rows"]
