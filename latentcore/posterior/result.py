"""A fitted posterior, and the summaries that can be asked of it without refitting."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import Floats, blocks, sample_positions
from latentcore.design import Design
from latentcore.design.build import spread_over_rows
from latentcore.design.phrases import Outcome
from latentcore.errors import InputError, check_choice, check_level, check_names
from latentcore.inference.limits import AnyResult, within_limits
from latentcore.inference.links import Link
from latentcore.inference.mixtures import mixture_interval
from latentcore.inference.pooled import pooled_logit_table, pooled_table
from latentcore.parallel import single_threaded_blas
from latentcore.posterior import findings, linear, ranking, regions, tabulate
from latentcore.posterior.additive import Additive
from latentcore.posterior.inputs import Inputs, Interactions, Variable, take
from latentcore.posterior.regions import Region
from latentcore.posterior.stage import FirstStage
from latentcore.posterior.summary import InteractionRanking, SparsePath, Summary
from latentcore.posterior.tree import residual_tree
from latentcore.progress import Progress, ProgressCallback
from latentcore.result import Placeholder, Result

# The suggested sparse summary is the smallest that, in a quarter of draws, loses only this of the largest's R²γ.
_TOLERATED_LOSS = 0.05
_DRAWS_FOR_INTERVALS = 200


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Posterior(Result):
    """A flexible model's posterior, from `fit_posterior`. It also has all that a `Result` has.

    Attributes
    ----------
    f : ndarray of shape (draws, rows)
        The regression function, at `index`. For a yes or no, it is on the scale of the `link`.
    sigma : ndarray of shape (draws,)
        The noise's standard deviation.
    index : Index
        The rows used, or a sample of them if they are very many.
    r_squared : float
        Of the posterior mean, on the rows that it was fitted to.
    check : DataFrame
        Its error on unseen rows, beside that of least squares.
    diagnostics : DataFrame or None
        The sampler's r_hat and effective_draws. None if the draws are independent.
    sigma_warnings : list of str
        Says so if sigma is well below the error on unseen rows, which overstates every summary's phi.
    stage, design, inputs, data : object
        The fitted model and its table, for the methods below.

    Examples
    --------
    >>> import latentcore as lc
    >>> data = lc.load_sample("penguins")
    >>> posterior = lc.fit_posterior("body_mass_g ~ flipper_length_mm", data, n_draws=200)
    >>> round(posterior.r_squared, 1), list(posterior.predict(data.head()))
    (0.8, ['fit', 'sd', 'ci_low', 'ci_high'])
    """

    title: ClassVar[str] = "Explain a flexible model"
    function: ClassVar[str] = "fit_posterior"

    f: Floats
    sigma: Floats
    index: pd.Index
    r_squared: float
    check: pd.DataFrame
    diagnostics: pd.DataFrame | None
    stage: FirstStage
    sigma_warnings: list[str] = field(default_factory=list)
    design: Design
    inputs: Inputs
    data: pd.DataFrame

    @property
    def link(self) -> Link | None:
        """For a yes or no: its `unit` names the scale of `f`, and its `cdf` turns that into a probability."""
        return self.stage.link

    @property
    def found_nothing(self) -> bool:
        """Whether the model predicts unseen rows hardly better than their mean."""
        return bool(self.check["held_out_r_squared"].iloc[0] < findings.LEAST_R_SQUARED)

    @cached_property
    def pooled(self) -> pd.DataFrame | None:
        """The coefficient table of one regression on all rows, or None if there are more terms than rows."""
        return (pooled_logit_table if self.link else pooled_table)(self.design)

    def within_limits(self, result: AnyResult) -> AnyResult:
        """This posterior, or a result made from it, opening with what the model cannot allow for."""
        name = f"The {self.stage.name}" if self.design.yes_no else "The flexible model"
        ignored = ["weights", "unit", "time"]
        return within_limits(
            result, self.design, self.design.cases.roles, name, ignored, self.link is not None
        )

    @cached_property
    def _whole(self) -> Region:
        rows = self.stage.rows
        target = regions.target_at(self.design, self.stage, self.f, rows)
        return Region(target, take(self.design.values, rows), np.arange(len(self.design.y)), [])

    @cached_property
    def _additive(self) -> Additive:
        return Additive.of(self._whole.target, self._whole.values, self.inputs.variables)

    def _region(self, rows: Any, around: int | None, n_neighbours: int | None, generated: bool) -> Region:
        if rows is not None and around is not None:
            raise InputError("Give rows or around, not both.")
        if around is not None:
            chosen = regions.nearest_rows(self.design, self.inputs, around, n_neighbours)
        elif rows is not None:
            chosen = regions.chosen_rows(self.design, self.data, rows)
        elif generated:
            chosen = self._whole.rows
        else:
            return self._whole
        return regions.local_region(
            self.design, self.stage, chosen, generated, around is not None, self.settings.get("seed", 0)
        )

    def _additive_in(
        self, region: Region, interactions: list[tuple[Variable, ...]], slope: tuple[Variable, ...] = ()
    ) -> Additive:
        varying = [variable for variable in self.inputs.variables if np.ptp(region.values[variable.factor])]
        if not varying or any(
            variable not in varying for variables in [*interactions, slope] for variable in variables
        ):
            raise InputError(
                "A predictor that the summary needs is constant in these rows. Widen the region."
            )
        with single_threaded_blas():
            model = (
                self._additive
                if region is self._whole and not slope
                else Additive.of(region.target, region.values, varying, *slope[:1])
            )
            for variables in interactions:
                model = model.with_interaction(variables)
            return model.with_varying_slope(*slope) if slope else model

    def summarize(
        self,
        kind: str = "linear",
        *,
        interactions: Interactions | None = None,
        terms: Sequence[str] | None = None,
        rows: Any = None,
        around: int | None = None,
        n_neighbours: int | None = None,
        locations: str = "observed",
        slope_of: str | None = None,
        along: str | None = None,
    ) -> Summary:
        """Project every draw onto a simple function of the predictors.

        Parameters
        ----------
        kind : {"linear", "additive"}, default "linear"
            A slope for each term, or a curve for each predictor.
        interactions : list of tuple of str, optional
            For an additive summary, pairs or triples of predictors that get a joint smooth.
        terms : list of str, optional
            For a linear summary, the only terms to use.
        rows : str, boolean mask or index labels, optional
            A region to summarise in. Text is a condition as in `filter_rows`.
        around : int, optional
            In place of `rows`: the neighbourhood of this row, counted from 1.
        n_neighbours : int, optional
            Its size. By default a tenth of the rows, from 30 to 500, and at least 4 for each term.
        locations : {"observed", "generated"}, default "observed"
            The region's rows, or 1,000 made-up ones with their means and covariances.
        slope_of, along : str, optional
            For an additive summary: the first predictor gets a straight line, whose slope varies with the second.

        Returns
        -------
        Summary
            With `r2`, the share of the model that it captures, and its `coefficients` or `effects`.
        """
        kind = check_choice("kind", kind, ("linear", "additive"))
        generated = check_choice("locations", locations, ("observed", "generated")) == "generated"
        terms = None if terms is None else check_names("terms", terms)
        joint = self.inputs.interactions(interactions)
        slope = self.inputs.slope_pair(slope_of, along)
        if ((joint or slope) and kind == "linear") or (terms is not None and kind == "additive"):
            raise InputError(
                'interactions and slope_of go with kind="additive", and terms with kind="linear".'
            )
        if slope and any(slope[0] in variables for variables in joint):
            raise InputError(
                f"{prose.quoted(slope_of)} cannot have a varying slope and an interaction too. Drop one."
            )
        region = self._region(rows, around, n_neighbours, generated)
        if kind == "linear":
            fields, fitted, warnings = linear.summary_fields(
                self.design, region, terms, region is self._whole, self.link
            )
        else:
            model = self._additive_in(region, joint, slope)
            fields, fitted = model.fields(self.link), model.fitted
            warnings = findings.additive_warnings(model, *slope[:1])
        settings = {
            "kind": kind,
            "interactions": [tuple(variable.name for variable in variables) for variables in joint] or None,
            "terms": terms,
            "rows": rows if rows is None or isinstance(rows, str) else Placeholder("rows"),
            "around": around,
            "n_neighbours": n_neighbours,
            "locations": locations,
            **({"slope_of": slope[0].name, "along": slope[1].name} if slope else {}),
        }
        tree = residual_tree(
            self.inputs, region.values, region.target.mean - fitted, region.target.mean.std() or 1.0
        )
        label = findings.label(settings, len(region.rows))
        told = findings.of_summary(label, self.design, region, fields, self.link)
        if slope:
            outcome, observed = Outcome.of(self.design), region.values[slope[1].factor]
            told.insert(
                1, findings.of_slope(outcome, fields["slope_curve"], slope[0], slope[1].name, observed)
            )
        summary = Summary(
            findings=told,
            warnings=[*self.sigma_warnings, *region.warnings, *warnings],
            tables={**tabulate.summary_tables(fields), "residual tree": tree},
            settings=settings,
            posterior=self,
            label=label,
            tree=tree,
            design=self.design,
            is_local=region is not self._whole,
            **fields,
        )
        return self.within_limits(summary)

    def sparse_path(self) -> SparsePath:
        """Make linear summaries of 1, 2, 3 and more terms, chosen by the adaptive lasso on the posterior mean.

        Returns
        -------
        SparsePath
            With each size's terms in `steps`, and a `suggested_size`.
        """
        columns, projections = linear.lasso_steps(
            self._whole.target, self._whole.matrix(self.design)[:, 1:], self.stage.slopes
        )
        if not columns:
            raise InputError(
                "The model has no linear trend in any term, so there is no sparse linear summary."
            )
        r2, phi = np.array([fit.r2 for fit in projections]), np.array([fit.phi for fit in projections])
        terms = [[self.design.names[j + 1] for j in step] for step in columns]
        steps = pd.DataFrame(
            {
                "size": range(1, len(terms) + 1),
                "terms": terms,
                "r2": np.median(r2, axis=1),
                "phi": np.median(phi, axis=1),
            }
        )
        best = int(np.argmax(np.mean(r2 >= (1 - _TOLERATED_LOSS) * r2[-1], axis=1) >= 0.25))
        path = SparsePath(
            findings=[
                f"{best + 1} of the {len(self.design.columns) - 1} terms keep nearly all of the linear summary: "
                f"{prose.listing(terms[best], 10)}.",
                *findings.meaning("That summary", r2[best], phi[best], self.link),
            ],
            warnings=[
                *self.sigma_warnings,
                *(
                    [f"The path stops at {linear.MOST_STEPS} terms."]
                    if len(steps) == linear.MOST_STEPS
                    else []
                ),
            ],
            tables={"steps": steps.assign(terms=[", ".join(step_terms) for step_terms in terms])},
            settings={},
            posterior=self,
            steps=steps,
            suggested_size=best + 1,
            r2=r2,
            phi=phi,
            slopes=[fit.weights for fit in projections],
        )
        return self.within_limits(path)

    def rank_interactions(
        self, *, interactions: Interactions | None = None, progress: ProgressCallback | None = None
    ) -> InteractionRanking:
        """Add each pair of predictors in turn to the additive summary, and rank the pairs by what they gain.

        Parameters
        ----------
        interactions : list of tuple of str, optional
            Those that the summary already has.
        progress : callable, optional
            Called with the fraction done and a message. Raising from it cancels the call.

        Returns
        -------
        InteractionRanking
            With the best first in `pairs`.
        """
        joint = self.inputs.interactions(interactions)
        ranking.check_size(self.inputs.variables)
        base = self._additive_in(self._whole, joint)
        table, n_skipped = ranking.rank_pairs(
            self.design, self.inputs, self.link is not None, base, joint, Progress(progress)
        )
        warnings = []
        if n_skipped:
            warnings.append(f"Skipped {prose.count(n_skipped, 'pair')} with too many levels.")
        ranked = InteractionRanking(
            claims={"interaction": bool(table["supported"].any())},
            findings=findings.of_ranking(table, float(np.median(base.projection.r2))),
            warnings=warnings,
            tables={"pairs": table},
            settings={
                "interactions": [tuple(variable.name for variable in interaction) for interaction in joint]
                or None
            },
            posterior=self,
            pairs=table,
        )
        return self.within_limits(ranked)

    def predict(self, new: pd.DataFrame) -> pd.DataFrame:
        """Predict the regression function at new rows, or the probability of a yes.

        Parameters
        ----------
        new : DataFrame
            Rows with the model's predictors. The outcome is not needed.

        Returns
        -------
        DataFrame
            The posterior mean `fit`, its `sd`, and `ci_low` and `ci_high` (95%). NaN for incomplete rows.
        """
        return self._at_rows(new, lambda f: _describe_draws(self.stage.in_outcome_units(f)))

    def predict_interval(self, new: pd.DataFrame, level: float = 0.95) -> pd.DataFrame:
        """Predict the outcome, with an interval that allows for the noise and for doubt about the model.

        Parameters
        ----------
        new : DataFrame
            Rows with the model's predictors. The outcome is not needed.
        level : float, default 0.95
            The share of such rows that the interval should hold.

        Returns
        -------
        DataFrame
            `estimate`, `low` and `high`. For a yes or no, they are of its probability. NaN for incomplete rows.
        """
        level, some = check_level("level", level), sample_positions(len(self.sigma), _DRAWS_FOR_INTERVALS)

        def interval(f: Floats) -> pd.DataFrame:
            f = self.stage.in_outcome_units(f)
            low, high = (
                np.quantile(f, [(1 - level) / 2, (1 + level) / 2], axis=0)
                if self.link
                else mixture_interval(np.array(1 / len(some)), f[some], self.sigma[some, None], level)
            )
            return pd.DataFrame({"estimate": f.mean(axis=0), "low": low, "high": high})

        return self._at_rows(new, interval)

    def _at_rows(self, new: pd.DataFrame, describe: Callable[[Floats], pd.DataFrame]) -> pd.DataFrame:
        if self.stage.at is None:
            raise InputError(
                "Uploaded draws exist only at the rows that they were made for, so they cannot predict."
            )
        values, complete = self.design.encoder.values_of(new)
        rows = np.flatnonzero(complete)
        parts = [describe(self.stage.at(take(values, rows[part]))) for part in blocks(len(rows), 1_000)]
        return spread_over_rows(pd.concat(parts or [describe(self.f[:, :0])]), rows, new.index)

    def row_columns(self) -> pd.DataFrame:
        """For each row of the data: the model's fit, with its sd, ci_low and ci_high."""
        fits = _describe_draws(self.stage.in_outcome_units(self.f))
        return spread_over_rows(fits, self.design.rows[self.stage.rows], self.design.full_index)


def _describe_draws(f: Floats) -> pd.DataFrame:
    low, high = np.quantile(f, [0.025, 0.975], axis=0)
    return pd.DataFrame({"fit": f.mean(axis=0), "sd": f.std(axis=0, ddof=1), "ci_low": low, "ci_high": high})


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class UploadedPosterior(Posterior):
    function: ClassVar[str] = "posterior_from_draws"
