"""The pages without a browser: every tab, awkward tables, and what happens to results."""

import numpy as np
import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

import latentcore as lc
from benchmarks.worlds import family_world
from latentcore import export, methods, simulate
from latentcore.locations import APP_ROOT
from latentcore.project import archive
from latentcore.slgf import space
from pages.widgets.common import internals
from pages.widgets.forms import answers
from pages.widgets.hosting.navigation import PAGES
from pages.widgets.visitor import projects, state

METHODS = [method.key for method in methods.METHODS]
LONG = (
    "How satisfied were you, all things considered, with the service that you were given on your last visit"
)


def shown(app):
    assert not app.exception, app.exception[0].stack_trace
    return " ".join(
        element.value
        for kind in (app.markdown, app.info, app.error, app.warning, app.caption)
        for element in kind
    ).replace("\\", "")


def go(app, key):
    app.switch_page(f"pages/{PAGES[key].script}.py").run()
    shown(app)
    return app


def start(dataset, key):
    app = AppTest.from_file(str(APP_ROOT / "app.py"), default_timeout=120)
    app.session_state["workspace"] = state.Workspace(dataset, 0)
    return go(app.run(), key)


def uploaded(table):
    return state.Dataset.from_file(table.to_csv(index=False).encode(), "table.csv")


def choose(app, label, option):
    next(box for box in app.selectbox if box.label == label).set_value(option)
    return app


def press(app, label):
    next(button for button in app.button if button.label == label).click().run()
    return shown(app)


def smallest_sample(key):
    names = [sample.name for sample in lc.samples().values() if key in sample.presets]
    return min(names, key=lambda name: lc.load_sample(name).size)


@pytest.mark.parametrize(
    ("key", "sample"),
    [
        *((key, smallest_sample(key)) for key in METHODS),
        ("check", "titanic"),
        ("dogr", "penguins"),
        ("slgf", "penguins"),
    ],
)
def test_every_tab_shows_something_without_a_refit(key, sample):
    app = start(state.Dataset.from_sample(sample), key)
    workspace = app.session_state["workspace"]
    page, result = workspace.page(key), workspace.page(key).result
    for position, label in enumerate([tab.label for tab in app.tabs]):
        app.session_state[workspace.key(f"{key}-tabs-{page.version}")] = label
        shown(app.run())
        assert app.tabs[position].children, label
    assert page.result is result
    assert f"lc.load_sample('{sample}')" in app.code[0].value


def awkward_tables():
    rng = np.random.default_rng(0)
    long = simulate.pasta_bmi((15, 15, 15)).add_prefix(LONG)
    return {
        "only text": pd.DataFrame({name: rng.choice(list("pqr"), 30) for name in "abc"}),
        "three rows": pd.DataFrame({"x": [1.5, 2, 4], "y": [2, 1.5, 5], "g": list("aab")}),
        "500 columns": pd.DataFrame(rng.normal(size=(40, 500)).round(2)).add_prefix("c"),
        "long names": long.assign(**{long.columns[2]: LONG + long.iloc[:, 2]}),
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", list(awkward_tables()))
def test_an_awkward_table_gets_a_result_or_a_reason_on_every_page(name):
    app = start(uploaded(awkward_tables()[name]), "data")
    for key in METHODS:
        go(app, key)
        page = app.session_state["workspace"].page(key)
        submit = [button for button in app.button if button.proto.is_form_submitter]
        if submit:
            shown(submit[0].click().run())
        assert page.result is not None or page.error or (not submit and app.info), key
    go(app, "report")


def test_results_survive_a_visit_elsewhere_and_variables_follow():
    app = start(state.Dataset.from_sample("penguins"), "dogr")
    result = app.session_state["workspace"].page("dogr").result
    go(app, "outliers").selectbox[0].select("body_mass_g")
    assert "Showing body_mass_g ~ bill_length_mm" in press(app, "Find outliers")
    assert go(app, "emm").selectbox[0].value == "body_mass_g"
    assert result.findings[0][:40] in shown(go(app, "dogr"))
    assert "Showing body_mass_g ~ bill_length_mm" in press(app, r"Switch to body_mass_g \~ bill_length_mm")


def test_a_new_column_puts_answers_out_of_date_and_can_be_undone():
    app = go(start(state.Dataset.from_sample("stars"), "outliers"), "data")
    app.text_input[2].set_value("z")
    app.text_input[3].set_value("9^9^9^9")
    assert "too large" in press(app, "Add column")
    assert app.session_state["workspace"].page("outliers").result is not None
    app.text_input[2].set_value("z")
    app.text_input[3].set_value("log_light / 2")
    assert "added z" in press(app, "Add column")
    assert app.session_state["workspace"].page("outliers").result is None
    assert "added z" not in press(app, "Undo the last")
    assert app.session_state["workspace"].page("outliers").result is not None


def test_the_prediction_comparison_runs_on_request():
    app = start(state.Dataset.from_sample("penguins"), "dogr")
    key = app.session_state["workspace"].key("dogr-tabs-0")
    app.session_state[key] = "Does it predict better?"
    assert "for CART" not in shown(app.run())
    app.session_state[key] = "Does it predict better?"
    press(app, "Run the comparison")
    assert "for CART" in app.session_state["workspace"].page("dogr").extras.results.comparison.findings[1]


def test_guessed_roles_are_asked_used_and_changed_in_one_place():
    app = start(uploaded(lc.load_sample("berkeley_counts")), "paradox")
    assert "as many as **applicants** says?" in shown(app)
    assert "counts" not in app.session_state["workspace"].page("paradox").result.settings
    assert "Each row stands for 'applicants' cases" in press(app, "Yes, allow for that")
    assert app.session_state["workspace"].page("paradox").result.paradoxes["n_rows"].iloc[0] == 4_526
    go(app, "emm")
    assert "Showing decision ~ gender" in press(app, "Search")
    assert app.session_state["workspace"].page("emm").result.settings["counts"] == "applicants"
    choose(go(app, "data"), "Repeated unit", "applicants")
    assert "both counts and unit" in press(app, "Use on every page")
    choose(choose(app, "Repeated unit", ""), "Cases in each row", "")
    press(app, "Use on every page")
    assert "as many as **applicants** says?" in shown(go(app, "paradox"))
    assert "as many as" not in press(app, "No") + shown(go(app, "data"))
    content = archive.pack(projects.recipe_of(app.session_state["workspace"]))
    assert projects.open_file(content, "p.latentcore").declined == {"applicants"}


def test_a_yes_no_outcome_is_sent_to_the_methods_that_suit_it():
    app = start(uploaded(lc.load_sample("titanic")), "outliers")
    assert "does not suit a yes/no outcome such as survived" in press(app, "Find outliers")
    assert "percentage points" in press(app, "Look for subgroups")


def test_rates_and_wide_tables_get_their_roles():
    app = start(uploaded(pd.DataFrame({"arm": list("AB"), "visits": [90, 80], "orders": [9, 20]})), "data")
    press(choose(choose(app, "Successes", "orders"), "Trials", "visits"), "Make a yes/no outcome")
    assert app.session_state["workspace"].dataset.roles.given == {"counts": "count"}
    app = start(
        uploaded(pd.DataFrame({"arm": list("AAB"), "week 1": [1.5, 2, 3], "week 2": [4, 5.5, 6]})), "data"
    )
    next(box for box in app.multiselect if box.label == "Columns to stack").set_value(["week 1", "week 2"])
    press(app, "Stack the columns")
    dataset = app.session_state["workspace"].dataset
    assert (dataset.roles.given, dataset.frame["occasion"].tolist()) == ({"unit": "unit"}, [1, 2] * 3)
    assert dataset.reread({"decimal": "."}).roles == dataset.roles


def test_nothing_runs_on_a_guess_and_an_unticked_column_is_not_tried():
    app = start(uploaded(lc.load_sample("titanic")), "check")
    page = app.session_state["workspace"].page("check")
    assert (app.selectbox[0].value, page.result) == ("survived", None)
    assert "varies with" in press(app, "Check this trend")
    app.button_group[0].set_value(["age"])
    press(app, "Check this trend")
    assert set(page.result.groups["column"]) == {"age"}


@pytest.mark.parametrize("sample", ["penguins", "titanic", "sleep_study"])
def test_each_check_opens_its_method_filled_in_and_run(sample):
    app = start(state.Dataset.from_sample(sample), "check")
    workspace = app.session_state["workspace"]
    result = workspace.page("check").result
    for name in filter(methods.closer_look_at, result.checks.index[result.checks["applies"]]):
        for key in METHODS[1:]:
            workspace.page(key).clear()
        shown(go(app, "check").button(f"open-{name.replace(' ', '-')}").click().run())
        (opened,) = (made for key in METHODS[1:] if (made := workspace.page(key).result) is not None)
        assert result.voice.outcome.name in str(opened.settings), name


def test_a_reversal_by_the_unit_asks_what_comes_first():
    app = start(state.Dataset.from_sample("beer_tax"), "check")
    assert "believe the slope at the same state" in shown(app)
    assert "Which slope" not in press(app, "Yes, it comes first")
    assert app.session_state["workspace"].page("check").result.settings["before"] == ("state",)
    app = start(state.Dataset.from_sample("beer_tax"), "check")
    press(app, "No, it is a result")
    assert app.session_state["workspace"].page("check").result.answer.estimate > 0


def test_answers_reach_the_result_the_snippet_and_the_project_and_belong_to_one_question():
    app = start(uploaded(lc.load_sample("penguins")), "check")
    workspace = app.session_state["workspace"]
    app.selectbox[0].set_value("bill_depth_mm")
    app.selectbox[1].set_value("bill_length_mm")
    assert "provisional" in press(app, "Check this trend")
    page = workspace.page("check")
    asked = page.result.questions
    next(radio for radio in app.radio if "body" in radio.label).set_value(answers.RESULT)
    press(app, "Use these answers")
    told = {"after": ("body_mass_g",), "before": tuple(name for name in asked if name != "body_mass_g")}
    assert told.items() <= page.result.settings.items()
    assert "after=('body_mass_g',)" in export.python_snippet(page.result, "")

    reopened = projects.open_file(archive.pack(projects.recipe_of(workspace)), "birds.latentcore").page(
        "check"
    )
    assert reopened.preset["after"] == reopened.saved.settings["after"] == ["body_mass_g"]
    app.selectbox[1].set_value("flipper_length_mm")
    press(app, "Check this trend")
    assert "after" not in page.result.settings
    answer = page.result.answer
    assert "provisional" not in press(app, "Accept all guesses")
    assert (page.result.questions, page.result.answer.estimate) == ([], pytest.approx(answer.estimate))


def test_the_levels_and_the_yes_are_chosen_beside_the_answer():
    app = start(uploaded(lc.load_sample("titanic")), "check")
    app.selectbox[1].set_value("class")
    press(app, "Check this trend")
    for label, value in (("against", "2nd"), ("Count as yes", "no")):
        shown(next(box for box in app.selectbox if box.label == label).set_value(value).run())
    answer = app.session_state["workspace"].page("check").result.answer
    assert (answer.level, answer.against, answer.yes) == ("1st", "2nd", False)


def test_streamlit_lets_go_of_the_widgets_of_an_earlier_table():
    """Their formatters and callbacks would keep that table in memory."""

    def script():
        import streamlit as st

        from pages.widgets.hosting import tab

        tab.begin()
        st.button("Go", key=st.session_state["workspace"].key("go"))

    app, datasets = (
        AppTest.from_function(script),
        [state.Dataset.from_sample(name) for name in ("stars", "hbk")],
    )
    for dataset in datasets:
        app.session_state["workspace"] = state.Workspace(dataset)
        kept = " ".join(app.run(timeout=60).session_state._state._state._new_widget_state.widget_metadata)
        assert [other.digest in kept for other in datasets] == [other is dataset for other in datasets]


def test_a_sample_s_paradox_can_be_stepped_through():
    app = start(state.Dataset.from_sample("kidney_stones"), "paradox")
    for step, words in (("1. All together", "4.57 percentage points lower"), ("3. Why", "Pooling mixes")):
        assert words in shown(app.segmented_control[0].set_value(step).run())


def test_the_levels_page_says_when_it_tries_fewer_groups(monkeypatch):
    monkeypatch.setattr(space, "MOST_MODELS", 600)
    assert "up to 3 groups were tried" in press(
        start(uploaded(lc.load_sample("insect_sprays")), "slgf"), "Compare groupings"
    )


def test_a_likely_event_is_asked_about_and_a_closer_look_says_that_it_ignores_it():
    app = start(uploaded(family_world("times cut short", 0)[0].rename(columns={"y": "days"})), "check")
    workspace = app.session_state["workspace"]
    app.selectbox[0].set_value("days")
    app.selectbox[1].set_value("x")
    assert "cut short in some rows" in press(app, "Check this trend")
    assert "event" not in workspace.page("check").result.settings
    assert "the rate of died" in press(app, "Yes, allow for that")
    shown(app.button("open-subgroup").click().run())
    assert workspace.page("emm").result.headline.startswith("What follows claims nothing")


@pytest.mark.parametrize(("kind", "says"), [("rating", "steps"), ("classes", "the rate of “bus”")])
def test_words_can_be_the_outcome(kind, says):
    app = start(uploaded(family_world(kind, 0)[0]), "check")
    app.selectbox[0].set_value("y")
    app.selectbox[1].set_value("x")
    assert says in press(app, "Check this trend")


def test_the_pages_do_without_streamlits_private_parts(monkeypatch):
    monkeypatch.setattr(internals, "_run_context", object)
    app = start(uploaded(lc.load_sample("titanic")), "check")
    assert "varies with" in press(app, "Check this trend")
    assert "nothing" in press(go(app, "report"), "Yes, forget it all").lower()


def test_a_closer_look_keeps_the_verdicts_logs_background_and_rows_or_says_what_differs():
    rng = np.random.default_rng(0)
    z, kind = rng.normal(size=600), rng.choice(list("abc"), 600)
    size = np.exp(z + rng.normal(size=600))
    table = pd.DataFrame({"size": size, "z": z, "kind": kind})
    table["price"] = size ** (0.3 + 0.4 * (kind == "a")) * np.exp(z + 0.3 * rng.normal(size=600))
    table["gappy"] = np.where(np.arange(600) % 2, z + rng.normal(size=600), np.nan)
    app = start(uploaded(table), "check")
    press(choose(choose(app, "Does", "price"), "change with", "size"), "Check this trend")
    workspace = app.session_state["workspace"]
    assert "does not hold equal gappy" in shown(app.button("open-subgroup").click().run())
    closer, verdict = workspace.page("emm").result, workspace.page("check").result
    assert set(closer.settings["formula"].split(" + ")) == {"log(price) ~ log2(size)", "z", "kind"}
    assert closer.subgroups["description"].iloc[0] in ("kind = a", "kind != a")
    slope = closer.pooled.loc["log2(size)", "estimate"]
    assert np.exp(slope) == pytest.approx(verdict.answer.estimate, rel=0.01)
    assert "From the verdict" not in press(app, "Search")


def test_every_page_has_its_topic_in_the_manual_and_every_sample_explains_its_columns():
    app = start(state.Dataset.from_sample("stars"), "data")
    for page in PAGES.values():
        app.query_params["topic"] = page.topic
        title = (APP_ROOT / "docs" / f"{page.topic}.md").read_text("utf-8").partition("\n")[0]
        text = shown(app.switch_page("pages/manual.py").run())
        assert f"#{title}" in text and ".md)" not in text
    for name, sample in lc.samples().items():
        assert list(sample.columns) == list(lc.load_sample(name)), name
