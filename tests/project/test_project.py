import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import latentcore as lc
from latentcore import launch
from latentcore.project import archive
from latentcore.tables import limits
from pages.widgets.visitor import projects, state
from tests.test_pages import METHODS, choose, go, press, shown, start

VERSION_1 = Path(__file__).with_name("version_1.latentcore")


def worked_on():
    """A dashboard with overrides, steps and a result on every page."""
    text = lc.load_sample("penguins")[::2].to_csv(index=False, sep=";", decimal=",", na_rep="-99").encode()
    dataset = state.Dataset.from_file(
        text, "birds.csv", missing={None: ["-99"], "sex": ["?"]}, types={"year": "text"}
    )
    dataset = dataset.changed("added kg", lc.add_column, "kg", "body_mass_g / 1000")
    app = start(dataset.changed("kept the light ones", lc.filter_rows, "kg < 6"), "check")
    choose(choose(app, "Does", "bill_depth_mm"), "change with", "bill_length_mm")
    for key in METHODS:
        page = app if key == "check" else go(app, key)
        shown(next(button for button in page.button if f"{key}-send" in (button.key or "")).click().run())
    return app


def saved(app):
    return archive.pack(projects.recipe_of(app.session_state["workspace"]))


def opened(content, key):
    app = start(state.Dataset.from_sample("stars"), "data")
    app.session_state["workspace"] = projects.open_file(content, "p.latentcore")
    return go(app, key)


def edited(change, content=None):
    with zipfile.ZipFile(io.BytesIO(content or VERSION_1.read_bytes())) as old:
        members = {name: old.read(name) for name in old.namelist()}
    change(recipe := json.loads(members[archive.RECIPE]))
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as new:
        for name, member in (members | {archive.RECIPE: json.dumps(recipe)}).items():
            new.writestr(name, member)
    return stream.getvalue()


def test_every_page_and_the_library_give_the_same_after_opening():
    app = worked_on()
    content, workspace = saved(app), app.session_state["workspace"]
    again = opened(content, "data")
    assert archive.unpack(saved(again)) == archive.unpack(content)  # what was not viewed is still saved
    for key in METHODS:
        assert shown(go(again, key)) == shown(go(app, key))
    project = lc.open_project(content)
    assert project.data.equals(workspace.dataset.frame)
    assert list(map(repr, project.results())) == [
        repr(one) for asked in workspace.asked for one in asked.results
    ]


def test_version_1_opens_whole(tmp_path):
    project = lc.open_project(VERSION_1)
    assert (project.data.shape, project.data["year"].iloc[0], project.data["sex"].hasnans) == (
        (172, 9),
        "2007",
        True,
    )
    results = project.results()
    assert [result.function for result in results] == [
        *("check_trend", "scan_paradoxes", "fit_dogr", "select_schemes", "mine_subgroups"),
        *("fit_posterior", "summarize", "summarize", "find_outliers"),
    ]
    assert results[0].verdict == "reverses"
    project.save(tmp_path / "copy")
    assert lc.open_project(tmp_path / "copy").recipe == project.recipe


def only_outliers(recipe):
    recipe["analyses"] = recipe["analyses"][-1:]
    return recipe["analyses"][0]


@pytest.mark.parametrize(
    ("saved", "verdict"),
    [
        ({"headline": "The trend holds, in every way checked: it rises."}, "holds"),
        ({"headline": "The trend explains the trend away. Overall, it rises."}, "explained away"),
        ({"headline": "", "verdict": "bends"}, "bends"),
    ],
)
def test_a_changed_verdict_is_told_first(saved, verdict):
    def change(recipe):
        recipe["analyses"] = recipe["analyses"][:1]
        recipe["analyses"][0]["saved"] |= saved

    (result,) = lc.open_project(edited(change)).results()
    assert f"the verdict was “{verdict}” and is now “reverses”" in result.warnings[0]


def test_a_figure_that_has_gone_missing_is_told():
    def change(recipe):
        only_outliers(recipe)["saved"]["figures"]["rounds, row 99, removed"] = 2

    assert "was 2.000 and is now missing" in lc.open_project(edited(change)).results()[0].warnings[0]


def test_a_changed_number_is_told():
    def change(recipe):
        then = only_outliers(recipe)["saved"]
        then["figures"] = {place: 2 * value + 1 for place, value in then["figures"].items()}
        then["headline"], recipe["shape"] = "Once upon a time.", [171, 9]

    project = lc.open_project(edited(change))
    assert "had 171 rows" in project.notes[0]
    assert "It then said: “Once upon a time.”" in project.results()[0].warnings[0]
    assert "changed since the project was saved" in shown(opened(edited(change), "outliers"))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda recipe: recipe.update(version=2), "newer latentcore"),
        (
            lambda recipe: recipe["steps"][0].update(function="html_report"),
            "not a function that a project may use",
        ),
        (
            lambda recipe: only_outliers(recipe).update(function="os.system"),
            "not a function that a project may use",
        ),
        (lambda recipe: only_outliers(recipe)["settings"].update(progress="x"), "unknown setting 'progress'"),
        (lambda recipe: recipe["source"]["overrides"].update(path_or_bytes="a"), "unknown setting"),
        (lambda recipe: recipe["source"].update(file="../gone"), "damaged"),
        (lambda recipe: recipe.update(steps=[3]), "damaged"),
        (lambda recipe: recipe["steps"][0].update(settings={}), "do not suit.*add_column"),
        (lambda recipe: recipe.update(source={"sample": "../x"}), "sample"),
    ],
    ids=range(9),
)
def test_refusals_name_their_cause(change, cause):
    for open_it in (lc.open_project, lambda content: projects.open_file(content, "p")):
        with pytest.raises(lc.InputError, match=cause):
            open_it(edited(change))


def test_a_truncated_or_oversized_project_is_refused(monkeypatch):
    content = VERSION_1.read_bytes()
    for size in (60, len(content) // 2, len(content) - 1):
        with pytest.raises(lc.InputError, match="cut short"):
            lc.open_project(content[:size])
    monkeypatch.setattr(limits, "MOST_BYTES", 5_000)
    with pytest.raises(lc.InputError, match="limit"):
        lc.open_project(content)


def test_a_form_that_no_longer_fits_is_passed_over():
    def change(recipe):
        recipe["forms"]["outliers"] = {
            "outcome": ["x"],
            "predictors": 3,
            "level": 7,
            "formula": 1,
            "seed": "a",
        }

    assert "Showing bill_depth_mm" in shown(opened(edited(change), "outliers"))


def test_uploaded_draws_are_saved_with_their_analysis():
    data, rng = lc.load_sample("stars"), np.random.default_rng(0)
    np.savez(draws := io.BytesIO(), f=rng.normal(data["log_light"], 0.1, (200, 47)), sigma=np.full(200, 0.3))
    app = start(state.Dataset.from_sample("stars"), "posterior")
    app.session_state["workspace"].page("posterior").draws = ("draws.npz", draws.getvalue())
    text = press(choose(app, "Flexible model", "draws"), "Fit the model")
    assert shown(opened(saved(app), "posterior")) == text


def test_the_command_checks_a_project_s_data(capsys):
    launch.main([str(VERSION_1), "--check", "kg ~ flipper_length_mm"])
    assert capsys.readouterr().out.startswith("Verdict:")


@pytest.mark.parametrize("n_rows", [3, 9_000])
def test_the_snippet_for_pasted_cells_needs_no_file_that_the_user_lacks(n_rows):
    dataset = state.Dataset.from_file(b"a\tb\n" + b"1\t2\n" * n_rows, "pasted.tsv", is_pasted=True)
    app = start(dataset.read_afresh(), "data")
    offered = [button.label for button in app.get("download_button")]
    assert ("pasted.tsv" in dataset.code) == ("Download the pasted cells" in offered) == (n_rows > 3)
