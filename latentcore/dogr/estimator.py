"""DoGR as a scikit-learn regressor on numeric arrays."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data

from latentcore.arrays import Floats
from latentcore.dogr.scaling import standardize
from latentcore.dogr.search import DEFAULT_TOL, MOST_COMPONENTS, Effort, best_by_bic, fit_mixture, fit_path
from latentcore.errors import InputError, check_count, check_non_negative


def _with_intercept(x: Floats) -> Floats:
    return np.column_stack([np.ones(len(x)), x])


class DoGRRegressor(RegressorMixin, BaseEstimator):
    """DoGR as a scikit-learn regressor, for pipelines and cross-validation.

    It takes numbers only, keeps every predictor, and does not test whether the groups are real.

    Parameters
    ----------
    n_components : int, optional
        The number of groups. By default BIC chooses it, up to `max_components`.
    max_components, n_starts, max_iter, tol, ridge : number
        As in `fit_dogr`, with the same defaults.
    random_state : int, RandomState or None, default 0
        The seed.

    Attributes
    ----------
    n_components_ : int
        The number of components, K.
    weights_, intercept_ : ndarray of shape (K,)
        Each one's share of the rows, and its intercept.
    coef_ : ndarray of shape (K, n_features)
        Each one's slopes.
    log_likelihood_, n_iter_, converged_ : float, int, bool
        As in `DoGRResult`.

    References
    ----------
    Alipourfard, Burghardt and Lerman (2021), "DoGR: Disaggregated Gaussian Regression for Reproducible
    Analysis of Heterogeneous Data".

    Examples
    --------
    >>> import latentcore as lc
    >>> data = lc.load_sample("pasta_bmi")
    >>> model = lc.DoGRRegressor(3).fit(data[["pasta_calories"]], data["bmi"])
    >>> model.coef_.shape, bool((model.coef_ > 0).all())
    ((3, 1), True)
    """

    def __init__(
        self,
        n_components: int | None = None,
        *,
        max_components: int = 8,
        n_starts: int = 10,
        max_iter: int = 1000,
        tol: float = DEFAULT_TOL,
        ridge: float = 0.0,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.n_components = n_components
        self.max_components = max_components
        self.n_starts = n_starts
        self.max_iter = max_iter
        self.tol = tol
        self.ridge = ridge
        self.random_state = random_state

    def _validated(self, *arrays: Any, **checks: Any) -> Any:
        try:
            return validate_data(self, *arrays, dtype=np.float64, **checks)
        except ValueError as error:
            hint = ""
            if "convert" in str(error):
                hint = " DoGRRegressor takes numbers only; fit_dogr takes categories too."
            raise InputError(f"{error}{hint}") from error

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit the mixture.

        Parameters
        ----------
        X : array of shape (n_rows, n_features)
            The predictors.
        y : array of shape (n_rows,)
            The outcome.

        Returns
        -------
        DoGRRegressor
            This estimator.
        """
        seed = self.random_state
        if seed is None or isinstance(seed, np.random.RandomState):
            seed = int(check_random_state(seed).randint(2**31 - 1))
        effort = Effort.checked(self.n_starts, self.max_iter, self.tol, seed)
        fixed = self.n_components is not None
        name = "n_components" if fixed else "max_components"
        wanted = check_count(name, getattr(self, name), 1, MOST_COMPONENTS)
        x, outcome = self._validated(X, y, y_numeric=True, ensure_min_samples=max(2, wanted) if fixed else 2)
        z, layout, self._scaling = standardize(
            _with_intercept(x),
            outcome.astype(np.float64),
            gaussian=range(1, x.shape[1] + 1),
            ridge=check_non_negative("ridge", self.ridge),
        )
        if fixed:
            solution = fit_mixture(z, layout, wanted, effort)
        else:
            solution = best_by_bic(
                fit_path(z, layout, max(1, min(wanted, len(x) // layout.least_rows)), effort)
            )
        if solution.collapsed:
            message = (
                "Every start left a component with too few rows or one outcome value. Use fewer components."
            )
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        elif not solution.run.converged:
            warnings.warn("EM did not converge. Raise max_iter.", ConvergenceWarning, stacklevel=2)
        self._mixture = solution.mixture
        coefficients = self._scaling.coefficients(solution.mixture)
        self.n_components_ = solution.n_components
        self.weights_ = solution.mixture.weights
        self.intercept_, self.coef_ = coefficients[:, 0], coefficients[:, 1:]
        self.log_likelihood_ = solution.log_likelihood + len(x) * self._scaling.log_jacobian(layout)
        self.n_iter_, self.converged_ = solution.run.n_iter, solution.run.converged
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """Predict the outcome, with each group weighted by how likely the predictors make it.

        Parameters
        ----------
        X : array of shape (n_rows, n_features)
            The predictors.

        Returns
        -------
        ndarray of shape (n_rows,)
            The expected outcomes.
        """
        check_is_fitted(self)
        return self._scaling.predict(self._mixture, _with_intercept(self._validated(X, reset=False)))
