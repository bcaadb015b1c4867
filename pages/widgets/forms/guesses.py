"""Which predictor to ask about: the first guess, and the others that go with an outcome."""

import pandas as pd
import streamlit as st

import latentcore as lc
from latentcore import prose
from latentcore.arrays import sample_positions
from latentcore.columns.defaults import default_outcome, named_as_treatment
from pages.widgets.common.text import md
from pages.widgets.forms.answers import Known
from pages.widgets.forms.method_page import MethodPage

_ROWS, _MOST_COLUMNS, _MOST_OFFERED = 5_000, 200, 8


def _ranking(page: MethodPage, outcome: str, known: Known) -> pd.DataFrame | None:
    """Of a sample of the table, so that it costs no wait. None if the outcome cannot be used."""
    keywords = known.outcome_keywords(page, outcome)

    def rank() -> pd.DataFrame | None:
        rows = page.data.iloc[sample_positions(len(page.data), _ROWS)]
        columns = list(page.dataset.profiles)[:_MOST_COLUMNS]
        try:
            ranking = lc.rank_predictors(outcome, rows, columns, **keywords, **page.roles).ranking
        except lc.InputError:
            return None
        return ranking[ranking["adds"].notna()]

    return page.workspace.remember(("ranking", outcome, *map(str, keywords.values())), rank)


def first_guess(page: MethodPage, outcomes: list[str]) -> tuple[str, str | None]:
    """An outcome and a predictor. One that is named like a treatment beats the one that adds most."""
    profiles, preset = page.dataset.measurements, page.preset("outcome")
    outcome = preset if preset in outcomes else default_outcome(profiles) or outcomes[0]
    if page.preset("predictors") or page.preset("predictor"):
        return outcome, None
    ranking = _ranking(page, outcome, Known([]))
    ranked = [
        *([] if ranking is None else ranking["column"]),
        *(name for name in profiles if name != outcome),
    ]
    return outcome, named_as_treatment(profiles, outcome) or next(iter(ranked), None)


def offer_other_predictors(page: MethodPage, outcome: str, known: Known) -> None:
    label = f"What else goes with {md(prose.shorten(outcome, 30))}?"
    box = page.side.expander(label, key=page.key("ranking"), on_change="rerun")
    if not box.open:
        return
    with box, st.container(gap="xxsmall"):
        ranking = _ranking(page, outcome, known)
        if ranking is None or not len(ranking):
            st.caption("No column can be ranked for this outcome.")
            return
        st.caption("By the share that each explains beyond the others. Choose one for its verdict.")
        for k, row in enumerate(ranking.head(_MOST_OFFERED).itertuples()):
            size = prose.percent(row.adds) if row.is_clear else "could be chance"
            if st.button(f"{md(page.dataset.brief(row.column))} · {size}", key=f"rank-{k}", type="tertiary"):
                page.state.form |= {"predictor": row.column, "controls": [], "formula": ""}
                about = [outcome, row.column, ""]
                Known(
                    about, yes=known.yes, exposure=known.exposure, event=known.event, declined=known.declined
                ).run(page)
