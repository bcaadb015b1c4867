"""Least-squares and logistic fits, and outliers from least squares."""

from latentcore.ols.entry import fit_logistic, fit_ols
from latentcore.ols.outliers import OutlierResult, find_outliers, wild_rows
from latentcore.ols.result import LogisticResult, OLSResult

__all__ = [
    "LogisticResult",
    "OLSResult",
    "OutlierResult",
    "find_outliers",
    "fit_logistic",
    "fit_ols",
    "wild_rows",
]
