"""Build a subgroup from pickers, or edit one that the search found."""

import math
from collections.abc import Sequence

import streamlit as st

import latentcore as lc
from latentcore.columns import as_levels, is_quantity
from latentcore.emm import Condition
from latentcore.emm.conditions import OPERATORS
from pages.widgets.forms.method_page import MethodPage
from pages.widgets.forms.model_form import MODEL_KINDS

_MOST_CONDITIONS = 8
_MOST_LEVELS = 500


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def _edit(page: MethodPage, key: str, start: Condition | None) -> Condition | None:
    """One line of pickers. Returns None until it is filled in."""
    left, middle, right = st.columns([3, 2, 3])
    columns = list(dict.fromkeys([*page.dataset.columns(*MODEL_KINDS), *([start.column] if start else [])]))
    options = [None, *columns]
    position = options.index(start.column if start else None)
    name = left.selectbox(
        "Column",
        options,
        position,
        lambda name: page.dataset.brief(name or "(no condition)"),
        **page.view_field(f"{key}-column"),
    )
    if name is None:
        return None
    column = page.data[name]
    start = start if start and start.column == name else Condition(name, ">=" if is_quantity(column) else "=")
    operators = [sign for sign in OPERATORS if is_quantity(column) or sign not in ("<=", ">=")]
    operator = middle.selectbox(
        "Test", operators, operators.index(start.operator), **page.view_field(f"{key}-{name}-test")
    )
    if operator.startswith("is"):
        return Condition(name, operator)
    field = page.view_field(f"{key}-{name}-value")
    if is_quantity(column):
        value = right.text_input(
            "Value", start.value, placeholder="2024-12-31" if column.dtype.kind == "M" else None, **field
        ).strip()
        is_number = column.dtype.kind != "M"
        if value and is_number and not _is_number(value):
            raise lc.InputError(f"The value for '{name}' must be a number, not '{value}'.")
        return Condition(name, operator, value, is_number) if value else None
    levels = page.workspace.remember(("levels", name), lambda: as_levels(column)[1][:_MOST_LEVELS])
    values = list(dict.fromkeys([*levels, *filter(None, [start.value])]))
    return Condition(
        name,
        operator,
        right.selectbox("Value", values, values.index(start.value) if start.value else 0, **field),
    )


def edit_conditions(page: MethodPage, key: str, start: Sequence[Condition]) -> list[Condition]:
    """A line for each of `start`, and always an empty one below the last that is filled in."""
    conditions = []
    for line in range(_MOST_CONDITIONS):
        condition = _edit(page, f"{key}-{line}", start[line] if line < len(start) else None)
        if condition:
            conditions.append(condition)
        elif line >= len(start):
            break
    return conditions
