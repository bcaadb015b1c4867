"""Probabilities by model, class and scheme, and the classical analysis to set beside them."""

from itertools import groupby

import numpy as np
import pandas as pd
from scipy import special, stats

from latentcore.arrays import Floats, Ints
from latentcore.inference.solve import least_squares
from latentcore.slgf.evidence import brown_forsythe
from latentcore.slgf.schemes import Grouping, groups_of
from latentcore.slgf.study import Study


def rank_models(codes: pd.DataFrame, log_marginal: Floats, prior: Floats) -> pd.DataFrame:
    """Add the priors and probabilities, and sort."""
    evidence = log_marginal + np.log(prior)
    ranked = codes.assign(log_marginal=log_marginal, prior=prior, probability=special.softmax(evidence))
    return ranked.iloc[np.argsort(-evidence, kind="stable")].reset_index(drop=True)


def labelled(study: Study, codes: pd.DataFrame) -> pd.DataFrame:
    """`codes` with its formulas and schemes written out."""

    def labels(grouping: Grouping | None, schemes: Ints) -> pd.api.extensions.ExtensionArray:
        return pd.array(grouping.labels(schemes) if grouping else [""] * len(schemes), dtype="str")

    text = {
        "model": pd.array([model.text for model in study.models], dtype="str").take(
            codes["formula"].to_numpy()
        ),
        "effect_scheme": labels(study.effects, codes["effect"].to_numpy()),
        "variance_scheme": labels(study.variances, codes["variance"].to_numpy()),
    }
    return pd.DataFrame(text).join(
        codes.drop(columns=["formula", "effect", "variance"]).reset_index(drop=True)
    )


def totals(models: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    groups = models.groupby(by, sort=False)
    table = groups[["prior", "probability"]].sum().assign(n_models=groups.size())
    return table.sort_values("probability", ascending=False, kind="stable").reset_index()


def class_table(models: pd.DataFrame) -> pd.DataFrame:
    return totals(
        models.assign(variances=np.where(models["variance_scheme"] == "", "equal", "by group")),
        ["model", "variances"],
    )


def sharing_table(grouping: Grouping, schemes: Ints, probability: Floats) -> pd.DataFrame:
    """For each pair of levels, the total probability of the schemes (0 included) that put them together."""
    distinct, which = np.unique(schemes, return_inverse=True)
    weight = np.bincount(which, probability, len(distinct))
    groups = groups_of(distinct, len(grouping.levels))
    insides = ((groups == group).astype(float) for group in range(groups.max() + 1))
    together = np.clip(sum((inside.T * weight) @ inside for inside in insides), 0.0, 1.0)
    np.fill_diagonal(together, 1.0)
    return pd.DataFrame(together, pd.Index(grouping.levels, name=grouping.name), grouping.levels)


def anova_table(study: Study) -> pd.DataFrame | None:
    """The sequential ANOVA of the largest unsaturated formula without `group`, and a test of equal spread."""
    designs = sorted(
        (model.design for model in study.models if not model.latent), key=lambda d: -len(d.columns)
    )
    fits = ((design, least_squares(design.x, design.y, design.formula.has_intercept)) for design in designs)
    for design, fit in fits:
        if fit.df < 1 or fit.rss <= 1e-20 * fit.effects @ fit.effects:
            continue
        terms = [":".join(factor.label for factor, _ in design.columns[j].parts) for j in fit.kept]
        rows = []
        for term, pairs in groupby(zip(terms, fit.effects**2, strict=True), key=lambda pair: pair[0]):
            squares = [square for _, square in pairs]
            f = np.mean(squares) / fit.sigma**2
            if term:
                rows.append((term, len(squares), sum(squares), f, stats.f.sf(f, len(squares), fit.df)))
        rows.append(("Residuals", fit.df, fit.rss, np.nan, np.nan))
        if study.variances and (
            test := brown_forsythe(study.variances, design.y - fit.predict(fit.basis(design.x)))
        ):
            rows.append((f"Spread by {study.variances.name} (Brown-Forsythe)", test[0], np.nan, *test[1:]))
        return pd.DataFrame(
            rows, columns=["source", "df", "sum_of_squares", "f_statistic", "p_value"]
        ).set_index("source")
    return None
