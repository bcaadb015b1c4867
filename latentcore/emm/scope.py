"""What a search covers: its columns, its smallest subgroup, and the limit on its size."""

import math

import pandas as pd

from latentcore import prose
from latentcore.columns import column_names, get_columns, glance_at
from latentcore.design import Design
from latentcore.emm.search import Plan
from latentcore.emm.target import Target
from latentcore.errors import InputError, check_count
from latentcore.result import Housekeeping

MOST_CANDIDATES = 20_000_000
_REASONS = {"identifier": "an identifier", "free text": "free text", "constant": "constant", "empty": "empty"}


def descriptor_columns(
    design: Design, data: pd.DataFrame, names: list[str] | None
) -> tuple[list[pd.Series], list[str]]:
    """The columns to search, on the rows used, and a note on any that cannot be."""
    if names is not None and (outcome := set(names).intersection(design.formula.response.columns)):
        raise InputError(
            f"The outcome {prose.quoted(outcome.pop())} cannot describe subgroups. Remove it from descriptors."
        )
    wanted = (
        [
            name
            for name in column_names(data)
            if name not in (*design.formula.columns, *design.cases.roles.bookkeeping)
        ]
        if names is None
        else names
    )
    columns, left_out = [], []
    for name, column in get_columns(
        data if len(design.rows) == len(data) else data.iloc[design.rows], wanted
    ).items():
        if name == design.cases.roles.unit:  # its values are labels, even if they are numbers
            columns.append(column.astype("category"))
            continue
        profile = glance_at(column, design.cases.counts)
        # One value or none, as in a column that is only ticked, still says which rows are missing.
        if profile.is_usable or (profile.kind == "constant" and profile.n_missing):
            columns.append(column)
        else:
            left_out.append(f"{prose.quoted(name)} ({_REASONS[profile.kind]})")
    note: list[str] = (
        [Housekeeping(f"Not used to describe subgroups: {prose.listing(left_out, 12)}.")] if left_out else []
    )
    if not columns:
        raise InputError(
            " ".join(
                [
                    "No column is left to describe subgroups with.",
                    *note,
                    "Take one out of the model, or name descriptors.",
                ]
            )
        )
    return columns, note


def check_size(n_conditions: int, plan: Plan) -> None:
    """Refuse, before any work, a search with too many candidates."""
    parents, total = 1, 0
    for depth in range(1, plan.depth + 1):
        candidates = min(parents * n_conditions, math.comb(n_conditions, depth))
        parents, total = min(candidates, plan.beam_width or candidates), total + candidates
    if total > MOST_CANDIDATES:
        beam = "a smaller" if plan.beam_width else "a"
        raise InputError(
            f"With {n_conditions:,} conditions, that search has up to {total:,} candidates, and the limit is "
            f"{MOST_CANDIDATES:,}. Set {beam} beam_width, or lower depth or bins."
        )


def least_size(target: Target, min_size: int | None) -> int:
    """`min_size` once it is checked, or the default for this table and model."""
    n_rows, p = target.design.cases.n, len(target.design.columns)
    least = p + 2
    if min_size is None:
        size = max(min(max(30, 5 * p, min(n_rows // 20, 100), n_rows // 50), n_rows // 4), least)
    elif (size := check_count("min_size", min_size)) < least:
        raise InputError(
            f"min_size must be at least {least}, to fit {p} coefficients with rows to spare, not {size}."
        )
    if size >= n_rows:
        raise InputError(
            f"Too few rows: a subgroup needs {size:,}, and the table has {n_rows:,} complete ones. "
            + ("Lower the smallest size (min_size)." if n_rows > least else "Use a table with more rows.")
        )
    return size
