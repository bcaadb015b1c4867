"""Pickers for an outcome and its predictors, with a formula box under Advanced."""

import streamlit as st

from latentcore.columns.defaults import default_outcome, default_predictors
from latentcore.design import write_formula
from pages.widgets.forms.method_page import MethodPage

FORMULA_HELP = (
    "Replaces the pickers. R's notation: `y ~ a + b`, `a:b` or `a*b` for interactions, `.` for all other columns, "
    "`log(x)`, `poly(x, 3)`, `I(a / b^2)`, and `C(x)` to treat numbers as categories. Put odd names in backticks."
)
STANDARD_ERRORS = {"classical": "Classical", "hc3": "HC3 (for uneven noise)"}
MOST_LEVELS = 40
MODEL_KINDS = ("number", "category", "yes/no", "date")


def pick_outcome(page: MethodPage) -> str:
    options = page.dataset.outcomes
    default = default_outcome(page.dataset.measurements)
    return page.choice(
        "Outcome", "outcome", options, default, help="The number, or the yes or no, to explain."
    )


def pick_columns(
    page: MethodPage, label: str, name: str, options: list[str], default: list[str], help: str
) -> list[str]:
    start = [column for column in page.preset(name, default) if column in options]
    return st.multiselect(
        label,
        options,
        start,
        page.dataset.option,
        help=page.with_labels(help, [*start, *options]),
        placeholder="Choose columns",
        wrap=True,
        **page.field(name),
    )


def factor_columns(page: MethodPage) -> list[str]:
    """Columns with a few levels of several rows each, the likeliest factor first."""
    profiles, most = page.dataset.profiles, min(MOST_LEVELS, page.dataset.n_cases / 2)
    names = [name for name in page.dataset.columns(*MODEL_KINDS) if profiles[name].n_distinct <= most]
    return sorted(
        names, key=lambda name: (profiles[name].kind == "number", not 3 <= profiles[name].n_distinct <= 12)
    )


def require_outcome(page: MethodPage) -> None:
    page.require(page.dataset.outcomes, "has no numeric or two-level column to use as an outcome.")


def typed_over(page: MethodPage, box: str, pickers: list[str]) -> None:
    """Let the latest choice win: changing a picker clears a box under Advanced that was left as it was."""
    keys = [page.key(name) for name in (box, *pickers)]
    before = [st.session_state.get(key) for key in keys]

    def clear_if_outdated() -> None:
        now = [st.session_state.get(key) for key in keys]
        if now[0] == before[0] and now != before:
            st.session_state[keys[0]] = ""

    page.on_submit.append(clear_if_outdated)


def pick_model(page: MethodPage, n_default: int = 1) -> str:
    """Draw the pickers inside the page's form, and return the formula."""
    outcome = pick_outcome(page)
    suggested = page.workspace.remember(
        ("predictors", page.preset("outcome"), n_default),
        lambda: default_predictors(page.data, page.dataset.measurements, page.preset("outcome"), n_default),
    )
    options = page.dataset.columns(*MODEL_KINDS, "identifier")
    predictors = pick_columns(
        page, "Predictors", "predictors", options, suggested, "The columns that may explain it."
    )
    typed = page.advanced.text_input(
        "Formula",
        page.preset("formula", ""),
        placeholder="y ~ x + log(z)",
        help=FORMULA_HELP,
        **page.field("formula"),
    )
    typed_over(page, "formula", ["outcome", "predictors"])
    if typed.strip():
        st.caption("The formula under Advanced is in use.")
    elif not page.dataset.sample and set(predictors) <= set(suggested) and len(options) > 2 * n_default + 2:
        st.caption(
            f"Suggested for following the outcome most closely, of {len(options) - 1:,} columns. Picking the "
            "closest flatters p-values."
        )
    return typed.strip() or write_formula(
        outcome, [name for name in predictors if name != outcome] or predictors
    )
