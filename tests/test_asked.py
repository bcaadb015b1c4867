"""The list of questions: what it keeps, and what a project saves of it."""

import io
import zipfile

import latentcore as lc
from latentcore.project import archive
from pages.widgets.visitor import projects, state
from tests.test_pages import choose, go, press, shown, start, uploaded


def ask(app, *predictors):
    for predictor in predictors:
        press(choose(choose(app, "Does", "body_mass_g"), "change with", predictor), "Check this trend")
    return app.session_state["workspace"]


def birds():
    return start(uploaded(lc.load_sample("penguins")), "check")


def test_another_question_is_added_and_the_same_or_an_answer_to_it_is_not():
    app = birds()
    workspace = ask(app, "sex", "bill_depth_mm", "sex")
    press(app, "Accept all guesses")
    assert [asked.subject for asked in workspace.asked] == [
        "Check a trend: body_mass_g by bill_depth_mm",
        "Check a trend: body_mass_g by sex",
    ]
    first = workspace.asked[0]
    assert first.headline in shown(app.button(f"again-{first.serial}").click().run())
    assert app.selectbox[1].value == "bill_depth_mm"


def test_fitting_again_does_not_lose_the_summaries():
    app = start(state.Dataset.from_sample("hidden_interaction"), "posterior")
    press(app, "Add the best interaction")
    press(app, "Fit the model")
    assert [len(asked.extras.results.summaries) for asked in app.session_state["workspace"].asked] == [3, 2]


def test_an_old_answer_gives_up_its_memory_and_is_computed_again(monkeypatch):
    monkeypatch.setattr(state, "_ANSWERS_AT_HAND", 1)
    app = birds()
    first = ask(app, "sex").asked[0]
    findings = first.result.findings
    ask(app, "bill_depth_mm", "bill_length_mm")
    assert first.result is None and first.headline == findings[0]
    app.button(f"again-{first.serial}").click().run()
    assert first.result.findings == findings and not first.result.warnings[0].startswith(
        "This result has changed"
    )


def test_a_project_saves_names_ticks_the_open_question_and_those_out_of_date():
    app = birds()
    ask(app, "island")
    workspace = app.session_state["workspace"]
    app.session_state["workspace"] = workspace.on(
        workspace.dataset.changed("kept 2009", lc.filter_rows, "year > 2008")
    )
    workspace = ask(go(app, "check"), "sex", "bill_depth_mm", "bill_length_mm")
    workspace.asked[1].name, workspace.asked[3].is_reported = "By sex", False
    workspace.page("check").show(workspace.asked[2])
    content = archive.pack(projects.recipe_of(workspace))
    assert zipfile.ZipFile(io.BytesIO(content)).namelist()[1:] == ["files/1"]

    again = projects.open_file(content, "p.latentcore")
    described = [
        [(asked.name, asked.is_reported, one.is_current(asked), asked.headline) for asked in one.asked]
        for one in (workspace, again)
    ]
    assert described[0] == described[1]
    assert [is_current for _, _, is_current, _ in described[1]] == [False, True, True, True]
    assert again.page("check").shown is again.asked[2]
    assert len(lc.open_project(content).results()) == 3
    app.session_state["workspace"] = again
    press(go(app, "report"), "Go back to that table")
    assert app.session_state["workspace"].page("check").result.findings == workspace.asked[0].result.findings


def test_a_question_is_not_updated_on_other_columns():
    dataset = uploaded(lc.load_sample("penguins")).changed(
        "added kg", lc.add_column, "kg", "body_mass_g / 1000"
    )
    app = start(dataset, "check")
    press(choose(choose(app, "Does", "kg"), "change with", "sex"), "Check this trend")
    press(go(app, "data"), "Undo the last")
    assert "undid “added kg”" in shown(go(app, "check"))
    assert next(button for button in app.button if button.label == "Update it").disabled


def test_a_column_that_is_added_later_is_tried_too():
    app = birds()
    workspace = ask(app, "sex")
    app.session_state["workspace"] = workspace.on(
        workspace.dataset.changed("", lc.add_column, "z", "year ^ 2")
    )
    press(go(app, "check"), "Update it")
    assert app.session_state["workspace"].page("check").result.settings["columns"] is None
