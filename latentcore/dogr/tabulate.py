"""A fitted mixture as tables in the data's units."""

import numpy as np
import pandas as pd
from scipy import linalg, stats

from latentcore.arrays import Floats, sample_positions
from latentcore.design import Design
from latentcore.dogr.mixture import Mixture
from latentcore.dogr.scaling import Scaling
from latentcore.dogr.search import Solution
from latentcore.dogr.uncertainty import Uncertainty
from latentcore.inference.coefficients import coefficient_table, t_quantile
from latentcore.inference.corrections import holm
from latentcore.inference.links import LOGIT

ALPHA = 0.05
# The groups were chosen to fit these very rows, which flatters any test of them. Claims need more.
CLAIM_ALPHA = 0.01
_ROWS_FOR_AVERAGES = 50_000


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
        df = (
            pooled["df"].to_numpy()
            if "df" in pooled
            else np.repeat(np.inf if mixture.layout.is_yes_no else uncertainty.df, q)
        )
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


def with_probabilities(coefficients: pd.DataFrame, design: Design, shares: Floats) -> pd.DataFrame:
    """Coefficients in log odds, and beside them each one's average change in probability within its group."""
    rows = sample_positions(len(design.y), _ROWS_FOR_AVERAGES)
    x, by_component = design.x[rows], coefficients["estimate"].to_numpy().reshape(len(shares), -1)
    own = [
        LOGIT.average_effects(design, x, b, share[rows] + 1e-300)
        for b, share in zip(by_component, shares, strict=True)
    ]
    pooled = LOGIT.average_effects(design, x, coefficients.loc[1, "pooled_estimate"].to_numpy())
    is_slope = coefficients.index.get_level_values("term") != design.names[0]
    return coefficients.assign(
        in_probability=np.where(is_slope, np.ravel(own), np.nan),
        pooled_in_probability=np.where(is_slope, np.tile(pooled, len(shares)), np.nan),
    )


def components_table(
    mixture: Mixture, scaling: Scaling, uncertainty: Uncertainty, shares: Floats
) -> pd.DataFrame:
    """A row for each component: its size, its mean outcome with an interval, and its noise."""
    mean = scaling.in_units(mixture.means)[:, -1]
    margin = t_quantile(1 - ALPHA, uncertainty.df) * uncertainty.outcome_se * scaling.scale[-1]
    least, most = (0.0, 1.0) if mixture.layout.is_yes_no else (-np.inf, np.inf)
    columns = {
        "size": mixture.sizes,
        "share": mixture.weights,
        "rows_assigned": np.bincount(shares.argmax(axis=0), minlength=len(shares)),
        "outcome_mean": mean,
        "outcome_ci_low": np.maximum(mean - margin, least),
        "outcome_ci_high": np.minimum(mean + margin, most),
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
