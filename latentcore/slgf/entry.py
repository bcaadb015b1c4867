"""`select_schemes`: the entry point."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import Floats
from latentcore.columns import get_column, require_table
from latentcore.design import Roles
from latentcore.errors import InputError, check_choice, check_count, check_flag, check_names
from latentcore.inference.limits import ignores_follow_up, within_limits
from latentcore.inference.suggest import role_hints
from latentcore.progress import Progress, ProgressCallback
from latentcore.slgf import findings, priors, tabulate
from latentcore.slgf.evidence import levels_differ, weigh
from latentcore.slgf.result import SchemeResult
from latentcore.slgf.schemes import FactorName, factor_columns
from latentcore.slgf.space import Rules, build_space, check_size
from latentcore.slgf.study import Study, build_study

# Above this share of the rows spent on training, too little is left to tell models apart.
_COSTLY_TRAINING = 0.2
_MOST_SHARING_LEVELS = 62
_MOST_GROUPS = 12


def _flags(heteroscedastic: bool | Sequence[bool], n_formulas: int) -> list[bool]:
    flags = (
        list(heteroscedastic)
        if isinstance(heteroscedastic, list | tuple | np.ndarray)
        else [heteroscedastic] * n_formulas
    )
    if len(flags) != n_formulas:
        raise InputError(
            f"heteroscedastic has {len(flags)} flags for {n_formulas} formulas. Give one, or one each."
        )
    return [check_flag("heteroscedastic", flag) for flag in flags]


def _training(
    prior: str, m0: int | None, flat_needs: int, n_rows: int, can_use_zs: bool
) -> tuple[str, int, list[str]]:
    """The prior and m0 to use, and what to say about them."""
    cost = f"the flat prior spends {min(flat_needs, n_rows):,} of the {n_rows:,} rows on training"
    is_costly = flat_needs > _COSTLY_TRAINING * n_rows
    warnings = []
    if prior == "auto":
        prior = "zs" if is_costly and can_use_zs else "flat"
        if prior == "zs":
            warnings.append(f"The Zellner-Siow prior was used, because {cost}.")
    if prior == "zs" and not can_use_zs:
        raise InputError(
            "The Zellner-Siow prior needs an intercept in every formula. Remove '- 1', or use 'flat'."
        )
    least = flat_needs if prior == "flat" else 2
    if least >= n_rows:
        raise InputError(f"No rows are left to compare models with: {cost}. Use prior='zs' (Zellner-Siow).")
    if m0 is not None and m0 >= n_rows:
        raise InputError(
            f"m0 must be below the {n_rows:,} rows used, not {m0:,}. Leave it unset to get {least}."
        )
    if m0 is not None and m0 < least:
        warnings.append(
            f"m0 was raised from {m0} to {least}, the least at which every model has a marginal likelihood."
        )
    if prior == "flat" and is_costly:
        warnings.append(f"The evidence is weakened because {cost}. The Zellner-Siow prior needs only 2.")
    return prior, max(m0 or 0, least), warnings


def _coded_factor_warnings(study: Study) -> list[str]:
    coded = {
        factor.label
        for model in study.models
        for factor, values in model.design.values.items()
        if factor.is_column and factor not in model.design.encoder.levels
        if 2 < len(distinct := pd.unique(values)) <= min(12, len(values) / 3) and (distinct % 1 == 0).all()
    }
    return [
        f"{prose.quoted(name)} was used as a number. If its values are labels, wrap it in C()."
        for name in sorted(coded)
    ]


def _prior(study: Study, rules: Rules, codes: pd.DataFrame) -> Floats:
    if rules.max_groups == 2 or study.effects is None or not codes["effect"].any():
        return priors.by_class(codes)
    is_apart = np.array(levels_differ(study))[codes["formula"]]
    return priors.by_partition(codes, len(study.effects.levels), is_apart)


@ignores_follow_up
def select_schemes(
    formulas: Sequence[str],
    data: pd.DataFrame,
    *,
    effect_factor: FactorName = None,
    variance_factor: FactorName = None,
    same_scheme: bool | None = None,
    heteroscedastic: bool | Sequence[bool] = True,
    prior: str = "flat",
    m0: int | None = None,
    min_effect_levels: int = 1,
    min_variance_levels: int = 1,
    max_groups: int = 2,
    factors: Sequence[str] = (),
    published: bool = False,
    counts: str | None = None,
    weights: str | None = None,
    unit: str | None = None,
    time: str | None = None,
    progress: ProgressCallback | None = None,
) -> SchemeResult:
    """Find which levels of a factor belong together, in effect or in variance.

    Every way to split the levels (a scheme) is weighed against the models with no split, by fractional Bayes
    factors.

    Parameters
    ----------
    formulas : list of str
        The kinds of model to compare. In one, a bare `group` stands for each split of `effect_factor` in
        turn. `propose_models` writes the usual set.
    data : DataFrame
        The table. It is not changed.
    effect_factor, variance_factor : str or list of str, optional
        The column whose levels may be grouped in effect, and in variance. Several columns are crossed.
    same_scheme : bool, optional
        Whether effects and variances split alike. By default they do, if they have the same factor.
    heteroscedastic : bool or list of bool, default True
        Whether to try each formula with two variances too: one flag, or one for each formula.
    prior : {"flat", "zs", "auto"}, default "flat"
        "zs" is Zellner-Siow. "auto" is flat, unless that needs over a fifth of the rows for training.
    m0 : int, optional
        The rows' worth of data that sets the prior. None, or too low a value, gives the least that works.
    min_effect_levels, min_variance_levels : int, default 1
        The fewest levels in a group. Raise them to try fewer splits.
    max_groups : int, default 2
        The most groups in effect. Variances are split in two at most, and under `same_scheme` only between
        effect groups. Above 2, partitions have Ewens's prior in place of an equal one for each class.
    factors : list of str
        Further numeric columns to treat as categories.
    published : bool, default False
        Under the flat prior, copy the approximations of R's slgf 2.0.0, which overstate unequal variances.
    counts, weights, unit, time : str, optional
        The columns that give a row's number of cases, its sampling weight, the unit that it shares with other
        rows, and its order in time. SLGF allows only for counts, and says so if given another.
    progress : callable, optional
        Called with the fraction done and a message. Raising from it cancels the call.

    Returns
    -------
    SchemeResult
        With every model's probability in `models`, the likeliest first.

    References
    ----------
    Metzger and Franck, the R package slgf and its paper in The R Journal.

    Examples
    --------
    >>> import latentcore as lc
    >>> formulas = ["count ~ 1", "count ~ spray", "count ~ group"]
    >>> sprays = lc.load_sample("insect_sprays")
    >>> result = lc.select_schemes(formulas, sprays, effect_factor="spray", variance_factor="spray")
    >>> result.models.loc[0, "effect_scheme"], result.claims
    ('{A,B,F}{C,D,E}', {'effects': True, 'spread': True})
    """
    require_table(data)
    roles = Roles.checked(counts, weights, unit, time)
    formulas, factors = check_names("formulas", formulas), check_names("factors", factors)
    if not formulas:
        raise InputError('Give at least one formula, such as ["y ~ 1", "y ~ f", "y ~ group"].')
    for name in factors:
        get_column(data, name)
    effect_columns = factor_columns(data, effect_factor, "effect_factor")
    variance_columns = factor_columns(data, variance_factor, "variance_factor")
    same_scheme = None if same_scheme is None else check_flag("same_scheme", same_scheme)
    if same_scheme and effect_columns and variance_columns and effect_columns != variance_columns:
        raise InputError("same_scheme=True needs one factor for both effects and variances. Set it to False.")
    flags = _flags(heteroscedastic, len(formulas))
    rules = Rules(
        heteroscedastic=[flag and bool(variance_columns) for flag in flags],
        same_scheme=same_scheme is not False and effect_columns == variance_columns,
        min_effect_levels=check_count("min_effect_levels", min_effect_levels),
        min_variance_levels=check_count("min_variance_levels", min_variance_levels),
        max_groups=check_count("max_groups", max_groups, 2, _MOST_GROUPS),
    )
    settings = {
        "formulas": formulas,
        "effect_factor": effect_factor,
        "variance_factor": variance_factor,
        "same_scheme": same_scheme,
        "heteroscedastic": all(flags) or flags,
        "prior": check_choice("prior", prior, ("flat", "zs", "auto")),
        "m0": None if m0 is None else check_count("m0", m0),
        "min_effect_levels": rules.min_effect_levels,
        "min_variance_levels": rules.min_variance_levels,
        "max_groups": rules.max_groups,
        "factors": tuple(factors),
        "published": check_flag("published", published),
        **roles.given,
    }
    report = Progress(progress)
    study = build_study(formulas, data, effect_columns, variance_columns, factors, roles, rules.max_groups)
    check_size(study, rules)
    space = build_space(study, rules, report.between(0, 0.3))
    n_rows = len(study.y)
    can_use_zs = all(model.design.formula.has_intercept for model in study.models)
    prior, m0, training_warnings = _training(prior, m0, space.least_training_rows, n_rows, can_use_zs)
    as_published = bool(published) and prior == "flat"
    in_standard_units = space.log_marginals(m0 / n_rows, prior, as_published, report.between(0.3, 0.95))
    codes = tabulate.rank_models(
        space.models,
        in_standard_units - (n_rows - m0) * np.log(study.y.std()),
        _prior(study, rules, space.models),
    )

    models, left_out = tabulate.labelled(study, codes), tabulate.labelled(study, space.left_out)
    warnings = [
        *study.warnings,
        *training_warnings,
        *findings.left_out_warning(left_out),
        *_coded_factor_warnings(study),
    ]
    if as_published:
        warnings.append(
            "These are the published approximations, which favour unequal variances about a thousandfold."
        )
    probability = codes["probability"].to_numpy()
    apart = np.array(levels_differ(study))[codes["formula"]]
    sharing = {
        name: tabulate.sharing_table(grouping, codes[name].to_numpy(), weight)
        for name, grouping, weight in (
            ("effect", study.effects, probability * ~apart),
            ("variance", study.variances, probability),
        )
        if grouping and len(grouping.levels) <= _MOST_SHARING_LEVELS
    }
    tables = {
        "models": models,
        "classes": tabulate.class_table(models),
        "effect schemes": tabulate.totals(models, ["effect_scheme"]),
        "variance schemes": tabulate.totals(models, ["variance_scheme"]),
        **{f"shared {name}": table for name, table in sharing.items()},
    }
    if (anova := tabulate.anova_table(study)) is not None:
        tables["ANOVA"] = anova
    if len(left_out):
        tables["left out"] = left_out
    evidence = weigh(study, codes)
    report(1.0, "Done")
    result = SchemeResult(
        findings=findings.findings(study, codes, evidence),
        warnings=[*warnings, *role_hints(data, roles, study.fullest_design)],
        claims={name: weighed.is_claimed for name, weighed in evidence.items()},
        tables=tables,
        settings=settings,
        models=models,
        classes=tables["classes"],
        effect_schemes=tables["effect schemes"],
        variance_schemes=tables["variance schemes"],
        effect_sharing=sharing.get("effect"),
        variance_sharing=sharing.get("variance"),
        anova=anova,
        effect_grouping_probability=float(probability[codes["effect"] > 0].sum()),
        variance_grouping_probability=float(probability[codes["variance"] > 0].sum()),
        prior=prior,
        m0=m0,
        study=study,
        codes=codes,
        told_model=findings.told_model(study, codes, evidence),
        sums=space.sums,
    )
    return within_limits(result, study.models[0].design, roles, "SLGF", ["weights", "unit", "time"])
