"""The result of `select_schemes`, and the estimates of any one model in it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from latentcore.arrays import Bools, Floats, Ints
from latentcore.design import Design
from latentcore.design.build import spread_over_rows
from latentcore.errors import check_count
from latentcore.inference.coefficients import classical_table
from latentcore.inference.pooled import pooled_table
from latentcore.inference.solve import least_squares
from latentcore.result import Result
from latentcore.slgf.findings import describe
from latentcore.slgf.marginal import posterior_mode
from latentcore.slgf.spectra import CellSums, cell_sums, decompose
from latentcore.slgf.study import Study


@dataclass(frozen=True, eq=False)
class ModelEstimates:
    """One model of a `SchemeResult`, taking its schemes as given.

    Attributes
    ----------
    description : str
        The model in words.
    coefficients : DataFrame
        Weighted by the variances, with the unweighted `ols_estimate` beside them.
    variances : Series
        The posterior mode for each variance group.
    g : float or None
        Under the Zellner-Siow prior, the posterior mode of its scale.
    aliased : list of str
        The terms that were dropped because others determine them.
    effect_groups, variance_groups : list of str
        The groups' labels.
    in_second_effect_group, in_second_variance_group : ndarray of bool
        For each row used, whether it is in the second of them.
    effect_group : ndarray of int
        For each row used, the place of its group among `effect_groups`.
    fitted : ndarray
        Each row's fitted outcome.
    design : Design
        The model's matrix, for `latentcore.charts`.

    Examples
    --------
    >>> import latentcore as lc
    >>> sprays = lc.load_sample("insect_sprays")
    >>> result = lc.select_schemes(["count ~ spray"], sprays, variance_factor="spray")
    >>> result.estimates(0).variances.round().to_dict()
    {'{A,B,F}': 26.0, '{C,D,E}': 4.0}
    """

    description: str
    coefficients: pd.DataFrame
    variances: pd.Series
    g: float | None
    aliased: list[str]
    effect_groups: list[str]
    variance_groups: list[str]
    in_second_effect_group: Bools
    in_second_variance_group: Bools
    fitted: Floats
    design: Design
    effect_group: Ints = field(default_factory=lambda: np.empty(0, dtype=np.intp))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SchemeResult(Result):
    """The probability of every grouping of levels, from `select_schemes`. It also has all that a `Result` has.

    A scheme is written {A,B}{C,D,E} or {A,D}{B,E}{C,F}, or "" for no split.

    Attributes
    ----------
    models : DataFrame
        The likeliest first, with model, effect_scheme, variance_scheme, log_marginal, prior and probability.
    classes, effect_schemes, variance_schemes : DataFrame
        Those probabilities added up: by formula and number of variances, and by scheme.
    effect_sharing, variance_sharing : DataFrame or None
        For each two levels, the probability that they have the same effect, or the same variance.
    anova : DataFrame or None
        The classical table of the largest formula without `group`, with a test of equal spread.
    effect_grouping_probability, variance_grouping_probability : float
        The probability that the levels form groups of any kind.
    told_model : int
        The row of `models` that the findings tell: the likeliest without a difference that is not claimed.
    prior, m0 : str, int
        As they were used, where the settings left them open.
    study, codes, sums : object
        The models' matrices and sums, for `estimates` and `latentcore.charts`.

    Examples
    --------
    >>> import latentcore as lc
    >>> sprays = lc.load_sample("insect_sprays")
    >>> result = lc.select_schemes(["count ~ 1", "count ~ group"], sprays, effect_factor="spray")
    >>> result.effect_sharing.loc["A", ["B", "C"]].round(2).to_dict()
    {'B': 1.0, 'C': 0.0}
    """

    title: ClassVar[str] = "Which levels belong together? (SLGF)"
    function: ClassVar[str] = "select_schemes"

    models: pd.DataFrame
    classes: pd.DataFrame
    effect_schemes: pd.DataFrame
    variance_schemes: pd.DataFrame
    effect_sharing: pd.DataFrame | None
    variance_sharing: pd.DataFrame | None
    anova: pd.DataFrame | None
    effect_grouping_probability: float
    variance_grouping_probability: float
    prior: str
    m0: int
    study: Study
    codes: pd.DataFrame
    sums: list[CellSums]
    told_model: int = 0

    @cached_property
    def pooled(self) -> pd.DataFrame | None:
        """The coefficient table of the largest unsaturated formula, with one variance and no levels grouped."""
        one_group = np.zeros(len(self.study.y), dtype=np.intp)
        models = sorted(self.study.models, key=lambda model: (bool(model.latent), -len(model.design.columns)))
        tables = (pooled_table(model.design_for(one_group)) for model in models)
        return next((table for table in tables if table is not None), None)

    def estimates(self, i: int = 0) -> ModelEstimates:
        """Fit one model, taking its schemes as given.

        Parameters
        ----------
        i : int, default 0
            A row of `models`.

        Returns
        -------
        ModelEstimates
            Its coefficients and variances.
        """
        (code,) = self.codes.iloc[[check_count("The model's row", i, 0, len(self.codes) - 1)]].itertuples()
        study, model = self.study, self.study.models[code.formula]
        effect_group = study.effect_groups(code.effect)
        n_groups = int(effect_group.max()) + 1
        sums = (
            self.sums[code.formula]
            if n_groups <= 2
            else cell_sums(model, study.effects, study.variances if code.variance else None, n_groups)
        )
        spectrum = decompose(sums, np.array([code.effect]), np.array([code.variance]))
        variances, g = posterior_mode(spectrum, self.prior)
        groups, in_second = [], []
        for grouping, scheme in ((study.effects, code.effect), (study.variances, code.variance)):
            is_split = grouping is not None and scheme > 0
            groups.append(
                [grouping.braces(side) for side in grouping.sides(scheme)]
                if grouping and is_split
                else ["all rows"]
            )
            in_second.append(
                grouping.in_second_group(scheme) if grouping else np.zeros(len(study.y), dtype=bool)
            )
        if study.variances and code.variance and 0 in study.variances.sides(code.variance)[1]:
            variances = variances[::-1]  # the spectrum's first group is the first level's
        variances = variances[: len(groups[1])] * study.y.var()

        # Of two groups the larger is the baseline, and of more the first.
        design = model.design_for(effect_group if n_groups > 2 else ~in_second[0], n_groups)
        unweighted = least_squares(design.x, design.y, design.formula.has_intercept)
        levels: dict[Any, str] = (
            dict(enumerate(groups[0])) if n_groups > 2 else {"yes": groups[0][0], "no": groups[0][-1]}
        )
        names = design.names
        for level, label in levels.items():
            names = [name.replace(f"{model.latent}[{level}]", f"{model.latent}{label}") for name in names]
        design = design.keeping(unweighted.kept)
        root = np.sqrt(variances[0] / variances)[in_second[1].astype(np.intp)]
        weighted = least_squares(design.x * root[:, None], design.y * root, has_intercept=False)
        table = classical_table(weighted, [names[j] for j in unweighted.kept])
        design = design.keeping(weighted.kept)
        return ModelEstimates(
            description=describe(study, code),
            coefficients=table.assign(ols_estimate=unweighted.coefficients[weighted.kept]),
            variances=pd.Series(variances, pd.Index(groups[1], name="group"), name="variance"),
            g=g,
            aliased=[name for name in names if name not in table.index],
            effect_groups=groups[0],
            variance_groups=groups[1],
            in_second_effect_group=in_second[0],
            in_second_variance_group=in_second[1],
            fitted=design.x @ weighted.coefficients,
            design=design,
            effect_group=effect_group,
        )

    def row_columns(self) -> pd.DataFrame:
        """For each row of the data: effect_group, variance_group and fitted, by the likeliest model."""
        best = self.estimates()
        columns = {
            "effect_group": np.take(best.effect_groups, best.effect_group),
            "variance_group": np.take(best.variance_groups, best.in_second_variance_group),
            "fitted": best.fitted,
        }
        return spread_over_rows(pd.DataFrame(columns), self.study.rows, self.study.full_index)
