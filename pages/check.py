"""The way in: one question, one verdict."""

import streamlit as st

import latentcore as lc
from latentcore.charts import trend as charts
from latentcore.columns import column_names
from latentcore.design import quote_name, write_formula
from latentcore.design.build import parse_with_roles
from latentcore.progress import ProgressCallback
from latentcore.trend.result import CausalChoice
from pages.widgets.common.text import md
from pages.widgets.data.tables import show_table
from pages.widgets.forms import answers, guesses
from pages.widgets.forms.method_page import MethodPage
from pages.widgets.forms.model_form import FORMULA_HELP, MODEL_KINDS, pick_columns, typed_over
from pages.widgets.views import result_view as view
from pages.widgets.views import verdict

COLUMNS_IN_FOREST = 8

page = MethodPage("check")
dataset = page.dataset
outcomes = [*dataset.outcomes, *dataset.classes]
page.require(outcomes, "has no number, or column of a few levels, to use as an outcome.")
usable = [name for name in dataset.columns(*MODEL_KINDS) if name != dataset.roles.unit]
page.require(len(usable) > 1, "needs two usable columns: an outcome and a predictor.")
guess = guesses.first_guess(page, outcomes)
first, *others = page.preset("predictors") or [guess[1]]

with page.form("Check this trend"):
    outcome = page.choice(
        "Does",
        "outcome",
        outcomes,
        guess[0],
        help="The outcome: a number, a count, a time, a rating or a class.",
    )
    predictor = page.choice(
        "change with", "predictor", usable, first, help="The predictor: a number, a date or a category."
    )
    controls = pick_columns(
        page, "holding fixed (optional)", "controls", usable, others, "Columns to compare like with like in."
    )
    explaining = usable
    with st.expander("Columns to try"):
        ticked = st.pills(
            "Untick any that should play no part.",
            explaining,
            selection_mode="multi",
            default=[name for name in page.preset("ticked", explaining) if name in explaining],
            format_func=lambda name: md(dataset.brief(name)),
            **page.field("ticked"),
        )
    with page.advanced:
        typed = st.text_input(
            "Formula",
            page.preset("formula", ""),
            placeholder="log(y) ~ log(x) + z",
            help=FORMULA_HELP,
            **page.field("formula"),
        )
        seed = page.seed()
    typed_over(page, "formula", ["outcome", "predictor", "controls"])
    if typed.strip():
        st.caption("The formula under Advanced is in use.")


if len(ticked) == len(explaining):  # so that a column that is added later is tried too
    page.state.form["ticked"] = None
known = answers.Known.of(page, [outcome, predictor, typed.strip()])
guesses.offer_other_predictors(page, outcome, known)


def check(progress: ProgressCallback) -> lc.TrendResult:
    held = [name for name in controls if name not in (outcome, predictor)]
    formula = typed.strip() or write_formula(outcome, [predictor, *held])
    if known.are_codes and not typed.strip():
        formula = " + ".join([f"{quote_name(outcome)} ~ C({quote_name(predictor)})", *map(quote_name, held)])
    parsed = parse_with_roles(formula, column_names(page.data), dataset.roles)
    asked = [*parsed.response.columns, *(parsed.factors[0].columns if parsed.factors else ())]
    columns = [name for name in ticked if name not in asked] if len(ticked) < len(explaining) else None
    return lc.check_trend(
        formula,
        page.data,
        columns=columns,
        seed=seed,
        progress=progress,
        **known.keywords(parsed.columns),
        **known.outcome_keywords(page, parsed.response.label),
        **page.roles,
    )


result = page.run(check, waiting="These columns are only a guess. Choose your question")


def every_group() -> None:
    names = list(dict.fromkeys(result.groups["column"]))
    if not names:
        st.caption("There is no other column to split the rows by.")
        return
    st.caption(
        "The like-for-like slope in every group of every background column, with its 95% interval. The grey band is "
        "that of all rows. Among so many, a few groups stray by chance: the checks above allow for that."
    )
    if len(names) > COLUMNS_IN_FOREST:
        named = sorted(names, key=lambda name: name not in set(result.checks["column"]))
        names = st.multiselect(
            "Columns", names, named[:COLUMNS_IN_FOREST], dataset.brief, **page.view_field("forest")
        )
    view.show_kept_chart(page, "forest", lambda: charts.forest(result, names), *names)


def which_slope(choice: CausalChoice, column: str) -> None:
    """Asked of the column that does most to the trend, if it is not among the open questions."""
    with st.container(border=True, gap="xsmall"):
        st.markdown(f"**Which slope should you believe?** {md(choice.question)}")
        for place, answer, label, then in zip(
            st.columns(2),
            ("before", "after"),
            ("Yes, it comes first", "No, it is a result"),
            (choice.if_before, choice.if_after),
            strict=True,
        ):
            if place.button(label):
                known.answering({column: answer}).run(page)
            place.caption(md(then))


def to_hand_on() -> None:
    st.caption("The question, the verdict, the figures, the method and the limits, for a paper or a mail.")
    st.code(result.paragraph, language=None, wrap_lines=True)


def main_charts() -> None:
    if not result.has_a_way:
        view.show_kept_chart(page, "verdict", lambda: charts.verdict_chart(result))
        return
    rows, way = st.columns([3, 2])
    with rows:
        view.show_kept_chart(page, "verdict", lambda: charts.verdict_chart(result))
    with way:
        view.show_kept_chart(page, "waterfall", lambda: charts.waterfall(result))


def every_level() -> None:
    view.show_kept_chart(page, "levels", lambda: charts.level_means(result))
    show_table(result.levels)


with page.body:
    answers.ask_about_follow_up(page, result, known)
    verdict.show_card(result)
    main_charts()
    told = {*result.card.sentences, *result.checks["summary"]}
    lead, rest = (
        " ".join(finding for finding in part if finding not in told)
        for part in (result.findings[: result.n_leading], result.findings[result.n_leading :])
    )
    if lead:
        st.markdown(md(lead))
    answers.choose_comparison(page, result, known)
    answers.ask_open_questions(page, result, known)
    verdict.show_checks(page, result)
    if rest:
        st.caption(md(rest))
    confounder = result.checks.loc["confounding", "column"]
    settled = (*result.questions, *known.before, *result.question.design.formula.columns)
    if result.causal_choice and confounder not in settled:
        which_slope(result.causal_choice, confounder)
    view.show_warnings(result)
    tabs = {"What is held equal": lambda: answers.review(page, result, known), "Every group": every_group}
    tabs |= {"Every level": every_level} if len(result.levels) > 2 else {}
    view.show_tabs(page, tabs | {"A paragraph to copy": to_hand_on})
