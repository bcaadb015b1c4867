"""One plain regression: its coefficients, its residuals and its predictions."""

from functools import partial

import numpy as np
import streamlit as st

import latentcore as lc
from latentcore import prose
from latentcore.charts import regression as charts
from latentcore.design import build_design
from latentcore.progress import ProgressCallback
from pages.widgets.common.text import md
from pages.widgets.data.tables import show_table
from pages.widgets.forms.method_page import MethodPage
from pages.widgets.forms.model_form import STANDARD_ERRORS, pick_model, require_outcome
from pages.widgets.views import prediction
from pages.widgets.views import result_view as view

page = MethodPage("regression")
require_outcome(page)
with page.form("Fit the regression"):
    formula = pick_model(page, n_default=3)
    with page.advanced:
        level = page.number(
            "Level", "level", 0.95, 0.5, 0.9999, step=0.01, format="%.4g", help="The intervals' coverage."
        )
        errors = page.choice(
            "Standard errors",
            "standard_errors",
            list(STANDARD_ERRORS),
            format_func=STANDARD_ERRORS.get,
            help="For least squares. Weights, units and time always get errors that allow for them.",
        )
        is_linear = st.checkbox(
            "Fit a yes or no by least squares",
            page.preset("is_linear", False),
            help="In place of a logistic curve.",
            **page.field("is_linear"),
        )


def fit(progress: ProgressCallback) -> lc.OLSResult | lc.LogisticResult:
    if build_design(formula, page.data, roles=page.dataset.roles).yes_no and not is_linear:
        return lc.fit_logistic(formula, page.data, level=level, **page.roles)
    return lc.fit_ols(formula, page.data, standard_errors=errors, level=level, **page.roles)


result = page.run(fit)


def coefficients() -> None:
    if isinstance(result, lc.OLSResult):
        show_table(result.coefficients)
        fit = f"R² = {result.r_squared:.3f}, adjusted {result.adjusted_r_squared:.3f}."
    else:
        show_table(
            result.coefficients.assign(odds_ratio=np.exp(result.coefficients["estimate"].clip(upper=700)))
        )
        fit = f"Estimates are in log odds. McFadden's R² = {result.r_squared:.3f}."
    st.caption(md(f"{prose.count(result.n_rows, result.design.cases.noun)}. {fit}"))


def residuals() -> None:
    if isinstance(result, lc.LogisticResult):
        st.caption("If the model is right, rows with a given fitted probability say yes about that often.")
        view.show_kept_chart(page, "calibration", lambda: charts.calibration_chart(result))
        return
    st.caption(
        "A good model leaves a level cloud, a straight line, an even spread, and no row that pulls much."
    )
    places = [*st.columns(2), *st.columns(2)]
    for place, (key, draw) in zip(places, charts.DIAGNOSTICS.items(), strict=True):
        with place:
            view.show_kept_chart(page, key, partial(draw, result))


with page.body:
    with view.show_findings(result):
        coefficients()
        if result.design.encoder.factors:
            view.show_kept_chart(page, "coefficients", lambda: charts.coefficients_chart(result))
    view.show_warnings(result)
    view.show_tabs(page, {"Residuals": residuals, "Predict": lambda: prediction.show(page, result)})
