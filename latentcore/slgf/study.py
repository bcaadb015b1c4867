"""The formulas and factors of a selection, on the rows that all of them can use."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from latentcore.arrays import Bools, Floats, Ints
from latentcore.columns import as_levels, column_names, get_column, row_numbers
from latentcore.design import Design, Roles, build_design
from latentcore.design.build import (
    parse_with_roles,
    require_rows,
    require_varying_outcome,
    rows_and_cases,
    usable_rows,
)
from latentcore.design.formula import Formula
from latentcore.design.repeats import case_rows
from latentcore.design.roles import RoleColumns
from latentcore.design.tokens import is_call, quote_name, tokenize
from latentcore.errors import InputError
from latentcore.prose import quoted
from latentcore.slgf.schemes import Grouping

KEYWORD = "group"


@dataclass(frozen=True, eq=False)
class Model:
    """One of the user's formulas. In its design, the latent column holds a placeholder split in two.

    `wider` has the designs for more groups than two, by their number.
    """

    text: str
    design: Design
    latent: str | None
    wider: dict[int, Design] = field(default_factory=dict)

    def design_for(self, groups: Bools | Ints, n_groups: int = 2) -> Design:
        """The design when each row is in the latent group given for it."""
        if self.latent is None:
            return self.design
        design = self.wider.get(n_groups, self.design)
        values = {
            factor: groups.astype(np.intp) if factor.columns == (self.latent,) else value
            for factor, value in design.values.items()
        }
        return replace(design, values=values, x=design.encoder.fill(values, len(groups)))


@dataclass(frozen=True, eq=False)
class Study:
    """The formulas and factors on their common rows. With counts, `rows` has a row once for each of its cases."""

    models: list[Model]
    effects: Grouping | None
    variances: Grouping | None
    rows: Ints
    full_index: pd.Index
    warnings: list[str]

    @property
    def y(self) -> Floats:
        return self.models[0].design.y

    @property
    def outcome(self) -> str:
        return self.models[0].design.outcome

    @property
    def fullest_design(self) -> Design:
        """The largest model without a latent group if there is one, with `rows` as positions in the whole table."""
        model = max(self.models, key=lambda model: (not model.latent, len(model.design.columns)))
        return replace(model.design, rows=self.rows, full_index=self.full_index)

    def effect_groups(self, scheme: int) -> Ints:
        """For each row, the place of its effect group in the scheme's label. All 0 without an effect factor."""
        return self.effects.row_groups(scheme) if self.effects else np.zeros(len(self.y), dtype=np.intp)

    @property
    def row_numbers(self) -> Ints:
        return row_numbers(self.full_index)[self.rows]


def _parse(text: str, names: list[str], latent: str | None, roles: Roles) -> Formula:
    """Parse with each bare `group` standing for the `latent` column. In backticks, it is the user's column."""
    tokens = tokenize(text, "formula")
    is_keyword = [
        t.kind == "word" and t.value == KEYWORD and not is_call(tokens, i) for i, t in enumerate(tokens)
    ]
    if latent is None:
        if any(is_keyword) and KEYWORD not in names:
            raise InputError(
                f"{quoted(text)} uses `group`, so effect_factor must name the factor to be grouped."
            )
        return parse_with_roles(text, names, roles)
    if latent != KEYWORD:
        words = [
            quote_name(latent) if is_latent else token.source
            for token, is_latent in zip(tokens, is_keyword, strict=True)
        ]
        text = " ".join(words)
    formula = parse_with_roles(text, names, roles, [latent])
    if any(
        latent in f.columns and (not f.is_column or f.degree > 1)
        for f in [formula.response, *formula.factors]
    ):
        raise InputError(
            f"`group` is a category, so {quoted(text)} cannot compute with it. Use it as in x*group."
        )
    return formula


def build_study(
    formulas: Sequence[str],
    data: pd.DataFrame,
    effect_columns: tuple[str, ...],
    variance_columns: tuple[str, ...],
    factors: Sequence[str],
    roles: Roles,
    max_groups: int = 2,
) -> Study:
    """Parse the formulas, and build each one's design on the rows that all of them can use."""
    names = column_names(data)
    latent = KEYWORD
    while latent in names:
        latent = f"latent {latent}"
    parsed = [_parse(text, names, latent if effect_columns else None, roles) for text in formulas]
    for text, formula in zip(formulas, parsed, strict=True):
        if formula.response.label != parsed[0].response.label:
            raise InputError(
                f"All formulas need the same outcome, but {quoted(text)} differs from {quoted(formulas[0])}."
            )
    shapes = [
        (frozenset(frozenset(f.key for f in term) for term in f.terms), f.has_intercept) for f in parsed
    ]
    if len(set(shapes)) < len(shapes):
        repeated = next(text for i, text in enumerate(formulas) if shapes[i] in shapes[:i])
        raise InputError(
            f"{quoted(repeated)} repeats an earlier formula, which would double its prior. Remove it."
        )
    categories = {*effect_columns, *variance_columns, *factors}
    if clash := categories.intersection(parsed[0].response.columns):
        raise InputError(
            f"{quoted(clash.pop())} is both the outcome and a factor. Choose another for one of them."
        )

    def with_latent(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(**{latent: np.arange(len(table)) % 2 == 1})

    usable = {
        name: as_levels(get_column(data, name))[0] >= 0 for name in (*effect_columns, *variance_columns)
    }
    for formula in parsed:
        usable |= usable_rows(formula, with_latent(data), categories)
    rows, cases, warnings = rows_and_cases(usable, RoleColumns.read(data, roles))
    repeats, sampling = case_rows(cases, max(len(formula.terms) for formula in parsed) + 1)
    rows, warnings = rows[repeats], [*warnings, *sampling]
    table = with_latent(data if len(rows) == len(data) and cases.counts is None else data.iloc[rows])
    models = [
        Model(text, build_design(formula, table, categories), latent if latent in formula.columns else None)
        for text, formula in zip(formulas, parsed, strict=True)
    ]
    require_rows(models[0].design, 4, "comparing models")
    require_varying_outcome(models[0].design)
    if latent != KEYWORD and any(model.latent for model in models):
        warnings.append(
            "A bare group in a formula is the latent grouping. Your column is `group`, in backticks."
        )
    effects, variances = (
        Grouping.of(table, columns) if columns else None for columns in (effect_columns, variance_columns)
    )
    for n_groups in range(3, min(max_groups, len(effects.levels) if effects else 0) + 1):
        placeholder = table.assign(**{latent: pd.Categorical(np.arange(len(table)) % n_groups)})
        for model, formula in zip(models, parsed, strict=True):
            if model.latent:  # its matrix is filled anew for each scheme, so none is kept
                design = build_design(formula, placeholder, categories)
                model.wider[n_groups] = replace(design, x=design.x[:0].copy())
    return Study(models, effects, variances, rows, data.index, warnings)
