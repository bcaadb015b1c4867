"""The space of models: classes, the schemes in each, and their marginal likelihoods."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from latentcore import prose
from latentcore.arrays import Ints, blocks
from latentcore.errors import InputError
from latentcore.parallel import run_tasks
from latentcore.progress import Progress
from latentcore.slgf.marginal import fractional_marginals
from latentcore.slgf.schemes import Grouping, all_schemes, count_schemes, unions
from latentcore.slgf.spectra import CellSums, Spectra, cell_sums, decompose
from latentcore.slgf.study import Study

MOST_MODELS = 600_000
MOST_COEFFICIENTS = 300
_MODELS_A_BLOCK = 1_024
_NO_SPLIT = np.zeros(1, dtype=np.intp)


@dataclass(frozen=True)
class Rules:
    """Which schemes are tried. `heteroscedastic` has a flag for each formula."""

    heteroscedastic: Sequence[bool]
    same_scheme: bool
    min_effect_levels: int
    min_variance_levels: int
    max_groups: int = 2

    def group_counts(self, n_levels: int) -> range:
        """The numbers of effect groups that are tried."""
        return range(2, max(min(self.max_groups, n_levels // self.min_effect_levels), 2) + 1)


class TooManyModels(InputError):
    """The space is larger than the limit."""


@dataclass(frozen=True, eq=False)
class Block:
    """Some models of one class, which is a formula with one variance or with two."""

    formula: int
    sums: CellSums
    effect: Ints
    variance: Ints


def _class_sizes(study: Study, rules: Rules) -> list[int]:
    n_effect, n_variance = (
        len(grouping.levels) if grouping else 0 for grouping in (study.effects, study.variances)
    )
    counts = {
        n_groups: count_schemes(n_effect, rules.min_effect_levels, n_groups)
        # Beyond 64 levels, the splits in two are far too many already.
        for n_groups in (rules.group_counts(n_effect) if n_effect <= 64 else [2])
    }
    effects, variances = sum(counts.values()), count_schemes(n_variance, rules.min_variance_levels)
    both = count_schemes(n_effect, max(rules.min_effect_levels, rules.min_variance_levels))
    both += sum(count * count_schemes(n_groups, 1) for n_groups, count in counts.items() if n_groups > 2)
    sizes = []
    for model, two_variances in zip(study.models, rules.heteroscedastic, strict=True):
        sizes.append(effects if model.latent else 1)
        if two_variances:
            sizes.append(
                variances if not model.latent else both if rules.same_scheme else effects * variances
            )
    return sizes


def check_size(study: Study, rules: Rules) -> None:
    """Refuse, before any work, a space that is empty or too large."""
    used = {
        "min_effect_levels": study.effects if any(model.latent for model in study.models) else None,
        "min_variance_levels": study.variances if any(rules.heteroscedastic) else None,
    }
    groupings: dict[str, Grouping] = {setting: grouping for setting, grouping in used.items() if grouping}
    for setting, grouping in groupings.items():
        if 2 * getattr(rules, setting) > len(grouping.levels):
            raise InputError(
                f"{setting} is {getattr(rules, setting):,}, but {prose.quoted(grouping.name)} has only "
                f"{len(grouping.levels):,} levels to split in two. Use at most {len(grouping.levels) // 2:,}."
            )
    total = sum(_class_sizes(study, rules))
    if total > MOST_MODELS:
        amount = f"{total:,}" if total < 10**18 else f"about 10^{int(total.bit_length() * np.log10(2))}"
        levels = prose.listing(
            {f"{prose.quoted(g.name)} has {len(g.levels):,} levels": 0 for g in groupings.values()}
        )
        remedies = "lower max_groups, " if rules.max_groups > 2 else ""
        if len(groupings) == 2 and not rules.same_scheme and len({g.name for g in groupings.values()}) == 1:
            remedies += "set same_scheme=True, "
        raise TooManyModels(
            f"That is {amount} models, and the limit is {MOST_MODELS:,}: {levels}. To lower it, {remedies}raise "
            f"{prose.listing(groupings, joiner='or')} (the fewest levels in a group), or merge levels."
        )
    for model in study.models:
        n_columns = max(len(design.columns) for design in (model.design, *model.wider.values()))
        if n_columns > MOST_COEFFICIENTS:
            raise InputError(
                f"{prose.quoted(model.text)} has {n_columns:,} coefficients, and the limit is "
                f"{MOST_COEFFICIENTS}. Use fewer terms or levels."
            )


def _classes(study: Study, rules: Rules, formula: int, n_groups: int) -> list[tuple[Ints, Ints]]:
    effects, is_grouped = _NO_SPLIT, bool(study.models[formula].latent)
    if study.effects and is_grouped:
        effects = all_schemes(len(study.effects.levels), rules.min_effect_levels, n_groups)
    classes = [(effects, np.zeros_like(effects))]
    if study.variances and rules.heteroscedastic[formula]:
        variances = all_schemes(len(study.variances.levels), rules.min_variance_levels)
        if is_grouped and rules.same_scheme:
            tied = unions(effects, len(study.variances.levels), n_groups)
            is_allowed = np.isin(tied, variances)
            classes.append((effects[np.nonzero(is_allowed)[0]], tied[is_allowed]))
        else:
            classes.append((np.repeat(effects, len(variances)), np.tile(variances, len(effects))))
    return classes


def _decompose(block: Block) -> Spectra:
    return decompose(block.sums, block.effect, block.variance)


@dataclass(frozen=True, eq=False)
class Space:
    """Every model, reduced to its spectrum.

    `models` has a row for each model with a marginal: formula, effect and variance codes, in `spectra`'s order.
    """

    sums: list[CellSums]
    spectra: list[Spectra]
    models: pd.DataFrame
    left_out: pd.DataFrame

    @property
    def least_training_rows(self) -> int:
        return max(int(part.least_training_rows.max()) for part in self.spectra)

    def log_marginals(self, b: float, prior: str, published: bool, progress: Progress) -> np.ndarray:
        task = partial(fractional_marginals, b, prior, published)
        return np.concatenate(
            run_tasks(task, self.spectra, progress, f"Weighing {len(self.models):,} models")
        )


def build_space(study: Study, rules: Rules, progress: Progress) -> Space:
    """List every model, reduce each to its spectrum, and set aside those with no residual spread."""
    sums, work = [], []
    for formula, model in enumerate(study.models):
        progress(0.0, "Summing the rows")
        variances = study.variances if rules.heteroscedastic[formula] else None
        for n_groups in (
            rules.group_counts(len(study.effects.levels)) if study.effects and model.latent else [2]
        ):
            cells = cell_sums(model, study.effects, variances, n_groups)
            if n_groups == 2:
                sums.append(cells)
            size = min(_MODELS_A_BLOCK, 1_000_000 // cells.products.shape[-1] ** 2)
            for effect, variance in _classes(study, rules, formula, n_groups):
                work += [
                    Block(formula, cells, effect[part], variance[part]) for part in blocks(len(effect), size)
                ]
    spectra = run_tasks(_decompose, work, progress, "Fitting every scheme")
    models = pd.DataFrame(
        {
            "formula": np.repeat([block.formula for block in work], [len(block.effect) for block in work]),
            "effect": np.concatenate([block.effect for block in work]),
            "variance": np.concatenate([block.variance for block in work]),
        }
    )
    sound = np.concatenate([part.has_spread for part in spectra])
    if not sound.any():
        raise InputError(
            f"Every model is saturated or fits {prose.quoted(study.outcome)} exactly, so no residual spread is left "
            "to judge it by. Use formulas with fewer terms, or more rows for each level."
        )
    kept = [part[part.has_spread] for part in spectra if part.has_spread.any()]
    return Space(sums, kept, models[sound].reset_index(drop=True), models[~sound])
