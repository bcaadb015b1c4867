"""Least-squares and logistic fits, and outliers from least squares."""

from latentcore.ols.fit import fit_ols
from latentcore.ols.logistic import LogisticResult, fit_logistic
from latentcore.ols.outliers import OutlierResult, find_outliers
from latentcore.ols.result import OLSResult

__all__ = ["LogisticResult", "OLSResult", "OutlierResult", "find_outliers", "fit_logistic", "fit_ols"]
