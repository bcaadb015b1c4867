"""The SLGF page."""

import numpy as np
import streamlit as st

import latentcore as lc
from latentcore import prose
from latentcore.charts import slgf as charts
from latentcore.progress import ProgressCallback
from latentcore.slgf.space import MOST_MODELS, TooManyModels
from pages.widgets.common.text import md
from pages.widgets.data.tables import show_table
from pages.widgets.forms.method_page import MethodPage
from pages.widgets.forms.model_form import (
    MODEL_KINDS,
    MOST_LEVELS,
    factor_columns,
    pick_columns,
    pick_outcome,
    require_outcome,
    typed_over,
)
from pages.widgets.views import result_view as view

MODELS_SHOWN = 200
PRIORS = {"auto": "Automatic", "flat": "Flat", "zs": "Zellner-Siow"}

page = MethodPage("slgf")
require_outcome(page)
factors = factor_columns(page)
page.require(factors, f"has no factor: a column with 2 to {MOST_LEVELS} levels, each with several rows.")

with page.form("Compare groupings"):
    outcome = pick_outcome(page)
    factor = page.choice("Factor", "factor", factors, help="The column whose levels may fall into camps.")
    covariates = pick_columns(
        page,
        "Covariates (optional)",
        "predictors",
        page.dataset.columns(*MODEL_KINDS),
        [],
        "Other columns to allow for.",
    )
    proposal = page.workspace.remember(
        ("proposal", outcome, factor, *covariates),
        lambda: lc.propose_models(
            page.data, outcome=outcome, factor=factor, covariates=covariates, counts=page.dataset.roles.counts
        ),
    )
    proposed = "\n".join(proposal.formulas)
    if not st.session_state.setdefault(page.key("formulas"), page.preset("formulas", "")).strip():
        st.session_state[page.key("formulas")] = proposed
    with page.advanced:
        typed = st.text_area(
            "Model classes",
            height=150,
            **page.field("formulas"),
            help="One formula a line. `group` stands for each split of the factor. Clear it for the usual set.",
        )
        typed_over(page, "formulas", ["outcome", "factor", "predictors"])
        spread = page.choice(
            "Unequal spread",
            "spread",
            ["Automatic", "Same split as effects", "Any split", "Not considered"],
            help="Whether to try each model with two variances too, and how these may split the levels.",
        )
        spread_by = pick_columns(
            page,
            "Spread depends on",
            "variance_factor",
            factors,
            [],
            "Empty for the usual choice. Two columns are crossed.",
        )
        most_groups = page.number(
            "Most groups in effect",
            "most_groups",
            4,
            2,
            8,
            help="Fewer are tried if the models would be too many.",
        )
        settings = {
            "prior": page.choice(
                "Prior",
                "prior",
                list(PRIORS),
                format_func=PRIORS.get,
                help="Automatic is flat, unless that would spend over a fifth of the rows on training.",
            ),
            "m0": page.optional_number(
                "Training rows (m0)", "m0", 1, 10**7, "The rows' worth of data used to set the prior."
            ),
            "min_effect_levels": page.number(
                "Fewest levels in an effect group",
                "min_effect_levels",
                1,
                1,
                20,
                help="Raise it to try fewer splits.",
            ),
            "min_variance_levels": page.number(
                "Fewest levels in a spread group",
                "min_variance_levels",
                1,
                1,
                20,
                help="Raise it to try fewer splits.",
            ),
            "published": st.checkbox(
                "Published approximations",
                page.preset("published", False),
                **page.field("published"),
                help="Reproduces Metzger and Franck's numbers, which overstate unequal spread under the flat prior.",
            ),
        }
    st.caption(
        "The usual models for these columns are under Advanced."
        if typed == proposed
        else "Your own model classes are in use."
    )

variance_factor = spread_by or (proposal.variance_factor if spread == "Automatic" else factor)
# A group for every level is a model class of its own, and the published method has two groups.
wanted_groups = (
    2 if settings["published"] else max(min(most_groups, page.dataset.profiles[factor].n_distinct - 1), 2)
)


def compare(progress: ProgressCallback, max_groups: int = wanted_groups) -> lc.SchemeResult:
    try:
        return lc.select_schemes(
            [line.strip() for line in typed.splitlines() if line.strip()],
            page.data,
            effect_factor=factor,
            variance_factor=None if spread == "Not considered" else variance_factor,
            same_scheme={"Automatic": proposal.same_scheme and None, "Same split as effects": True}.get(
                spread, False
            ),
            max_groups=max_groups,
            progress=progress,
            **settings,
            **page.roles,
        )
    except TooManyModels:
        if max_groups == 2:
            raise
        return compare(progress, max_groups - 1)


result = page.run(compare)
has_spread = result.codes["variance"].any()


def together() -> None:
    st.caption("Over all models, the probability that two levels have the same effect, or the same spread.")
    tables = {"effect": result.effect_sharing, "spread": result.variance_sharing if has_spread else None}
    shown = {what: table for what, table in tables.items() if table is not None}
    is_small = all(len(table) <= 8 for table in shown.values())
    for place, (what, table) in zip(
        st.columns(2) if is_small else [st.container()] * 2, shown.items(), strict=False
    ):
        with place:
            view.show_chart(charts.sharing_chart(table, what), f"sharing-{what}")


def schemes() -> None:
    st.markdown("**Splits in effect**")
    view.show_chart(charts.scheme_bars(result, "effect"), "effect-schemes")
    if has_spread:
        st.markdown("**Splits in spread**")
        view.show_chart(charts.scheme_bars(result, "spread"), "variance-schemes")
    st.markdown("**Kinds of model**")
    view.show_chart(charts.class_bars(result), "classes")


def estimates() -> None:
    g = (
        f" Its scale g is {prose.number(model.g)}: the larger, the less it shrinks effects."
        if model.g
        else ""
    )
    st.caption(
        f"For the model chosen above, taking its split as given. The {PRIORS[result.prior]} prior was set with "
        f"{result.m0} rows' worth of the data (m0).{g}"
    )
    show_table(model.coefficients)
    show_table(model.variances.to_frame().assign(sd=model.variances**0.5))
    if model.aliased:
        st.caption(f"Dropped as aliased with other terms: {md(prose.listing(model.aliased))}.")


def anova() -> None:
    if result.anova is None:
        st.caption("There is no ANOVA, because every formula uses `group` or is saturated.")
        return
    st.caption(
        "ANOVA says whether levels differ at all. It assumes equal spread, and cannot say which go together."
    )
    show_table(result.anova)


with page.body:
    chart_place = view.show_findings(result)
    if (tried := result.settings["max_groups"]) < wanted_groups:
        st.caption(
            f"Only splits into up to {tried} groups were tried: more would take over {MOST_MODELS:,} models."
        )
    listed = np.union1d(range(min(len(result.models), MODELS_SHOWN)), [result.told_model])
    ranked = result.models.iloc[listed][["probability", "effect_scheme", "variance_scheme", "model"]]
    for name, grouping in (
        ("effect_scheme", result.study.effects),
        ("variance_scheme", result.study.variances),
    ):
        if grouping:
            ranked[name] = grouping.brief(ranked[name])
    ranked["model"] = "~" + ranked["model"].str.rpartition("~")[2]
    st.caption(
        f"The likeliest of {len(result.models):,} models. Braces hold levels that go together. Tick one to draw it."
    )
    bar = st.column_config.ProgressColumn(
        "Probability", min_value=0.0, max_value=1.0, format="percent", color="blue"
    )
    told = int(np.searchsorted(listed, result.told_model))
    row = int(
        listed[view.pick_row(page, ranked, "model", told, exact=True, column_config={"probability": bar})]
    )
    model = page.remember(row, lambda: result.estimates(row))
    with chart_place:
        if row != result.told_model:
            st.caption(f"Model {row + 1}: {md(model.description)}.")
        view.show_kept_chart(page, "model", lambda: charts.model_chart(result, model), row)
    view.show_warnings(result)
    view.show_tabs(
        page,
        {
            "Who goes with whom": together,
            "Splits and kinds": schemes,
            "Estimates": estimates,
            "Classical ANOVA": anova,
        },
    )
