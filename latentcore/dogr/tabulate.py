"""A fitted mixture as tables in the data's units."""

import numpy as np
import pandas as pd
from scipy import linalg, stats

from latentcore.arrays import Floats
from latentcore.dogr.mixture import Mixture
from latentcore.dogr.scaling import Scaling
from latentcore.dogr.search import Solution
from latentcore.dogr.uncertainty import Uncertainty
from latentcore.inference.coefficients import coefficient_table, t_quantile
from latentcore.inference.corrections import holm

ALPHA = 0.05
# The groups were chosen to fit these very rows, which flatters any test of them. Claims need more.
CLAIM_ALPHA = 0.01


def component_index(n_components: int) -> pd.Index:
    return pd.RangeIndex(1, n_components + 1, name="component")


def coefficients_table(
    mixture: Mixture, scaling: Scaling, uncertainty: Uncertainty, pooled: pd.DataFrame
) -> pd.DataFrame:
    """A row for each (component, term), with a z-test of its difference from the pooled fit."""
    n_components, q = mixture.coefficients.shape
    mapping = linalg.block_diag(*[scaling.coefficient_map] * n_components)
    std_error = np.sqrt(np.vecdot(mapping @ uncertainty.covariances, mapping).max(axis=0))
    estimate = scaling.coefficients(mixture).ravel()
    # Satterthwaite's rule for a variance that is a difference: the less information is left, the noisier it is.
    if_independent = np.vecdot(mapping @ uncertainty.covariances[:2], mapping).max(axis=0)
    retained = np.minimum(np.vecdot(mapping @ uncertainty.if_known, mapping) / if_independent, 1.0)
    df = np.maximum(
        np.minimum(np.repeat(mixture.sizes - q, q) * retained**2, np.repeat(uncertainty.df, q)), 3.0
    )
    if n_components == 1 and not mixture.layout.ridge:  # one certain group is the pooled fit itself
        estimate, std_error = pooled["estimate"].to_numpy(), pooled["std_error"].to_numpy()
        df = pooled["df"].to_numpy() if "df" in pooled else np.repeat(uncertainty.df, q)
    index = pd.MultiIndex.from_product([component_index(n_components), pooled.index])
    table = coefficient_table(index, estimate, std_error, df)

    overall = {name: np.tile(pooled[name], n_components) for name in ("estimate", "std_error", "p_value")}
    z = (estimate - overall["estimate"]) / np.hypot(std_error, overall["std_error"])
    estimable = uncertainty.estimable[:, np.argsort(scaling.order)].ravel()
    tested = estimable & (np.arange(len(table)) % q > 0)
    adjusted = np.ones(len(table))
    adjusted[tested] = holm(table["p_value"].to_numpy()[tested])
    opposite = (estimate * overall["estimate"] < 0) & (n_components > 1) & (not mixture.collapsed)
    return table.assign(
        pooled_estimate=overall["estimate"],
        z_vs_pooled=z,
        p_vs_pooled=2 * stats.norm.sf(np.abs(z)),
        reversal=opposite & (adjusted < CLAIM_ALPHA) & (overall["p_value"] < ALPHA),
        estimable=estimable,
    )


def components_table(
    mixture: Mixture, scaling: Scaling, uncertainty: Uncertainty, shares: Floats
) -> pd.DataFrame:
    """A row for each component: its size, its mean outcome with an interval, and its noise."""
    mean = scaling.in_units(mixture.means)[:, -1]
    margin = t_quantile(1 - ALPHA, uncertainty.df) * uncertainty.outcome_se * scaling.scale[-1]
    columns = {
        "size": mixture.sizes,
        "share": mixture.weights,
        "rows_assigned": np.bincount(shares.argmax(axis=0), minlength=len(shares)),
        "outcome_mean": mean,
        "outcome_ci_low": mean - margin,
        "outcome_ci_high": mean + margin,
        "residual_sd": np.sqrt(mixture.noise) * scaling.scale[-1],
    }
    return pd.DataFrame(columns, index=component_index(len(mean)))


def selection_table(path: list[Solution], chosen: Solution, log_jacobian: float) -> pd.DataFrame:
    """A row for each number of components tried, with BIC and ICL in the data's units."""
    rows = []
    for solution in path:
        shift = solution.n_rows * log_jacobian
        rows.append(
            {
                "n_components": solution.n_components,
                "log_likelihood": solution.log_likelihood + shift,
                "n_parameters": solution.mixture.layout.n_parameters(solution.n_components),
                "bic": solution.bic - 2 * shift,
                "icl": solution.bic - 2 * shift + 2 * solution.entropy,
                "collapsed": solution.collapsed,
                "chosen": solution.n_components == chosen.n_components,
            }
        )
    return pd.DataFrame(rows).set_index("n_components")


def _equality_p(mixture: Mixture, uncertainty: Uncertainty, terms: list[int]) -> float:
    """Wald test that `terms` (entries of z) are the same in every component that can estimate them."""
    q = mixture.coefficients.shape[1]
    picks = np.eye(mixture.coefficients.size)
    contrasts = []
    for term in terms:
        holders = np.flatnonzero(uncertainty.estimable[:, term]) * q + term
        contrasts += [picks[other] - picks[holders[0]] for other in holders[1:]]
    if not contrasts:
        return 1.0
    contrast = np.array(contrasts)
    gaps = contrast @ mixture.coefficients.ravel()
    statistics = []
    for covariance in contrast @ uncertainty.covariances @ contrast.T:
        unit = np.sqrt(np.maximum(np.diag(covariance), 1e-200))
        correlation = covariance / np.outer(unit, unit) + 1e-10 * np.eye(len(gaps))
        statistics.append((gaps / unit) @ np.linalg.solve(correlation, gaps / unit))
    return float(stats.f.sf(min(statistics) / len(gaps), len(gaps), max(uncertainty.df.min(), 3.0)))


def differences_table(
    mixture: Mixture, scaling: Scaling, uncertainty: Uncertainty, names: list[str]
) -> pd.DataFrame:
    """Whether each slope differs between the components, with Holm's correction over the slopes."""
    p_values = np.array(
        [_equality_p(mixture, uncertainty, [int(term)]) for term in np.argsort(scaling.order)[1:]]
    )
    return pd.DataFrame(
        {"p_value": p_values, "p_adjusted": holm(p_values)}, index=pd.Index(names[1:], name="term")
    )


def same_line_p(mixture: Mixture, uncertainty: Uncertainty) -> float:
    """The p-value for every component lying on one regression line, intercept included."""
    return _equality_p(mixture, uncertainty, list(range(mixture.layout.n_coefficients)))
