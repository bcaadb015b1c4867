"""A workspace as a project's recipe, and back."""

import inspect

import pandas as pd

import latentcore as lc
from latentcore.design import Roles
from latentcore.methods import METHODS
from latentcore.progress import ProgressCallback
from latentcore.project import Analysis, Origin, Recipe, Step, archive, calls, is_project
from latentcore.project.project import refusal, shape_notes
from pages.widgets.common import loading
from pages.widgets.visitor.dataset import Dataset
from pages.widgets.visitor.state import PageState, Preset, Workspace


def _steps(dataset: Dataset) -> tuple[Step, ...]:
    if dataset.parent is None or dataset.change is None:
        return ()
    change = dataset.change
    given = inspect.signature(change.function).bind(None, *change.arguments, **change.keywords).arguments
    settings = {name: value for name, value in given.items() if name != "data"}
    return (*_steps(dataset.parent), Step(change.function.__name__, settings, dataset.step))


def recipe_of(workspace: Workspace) -> Recipe:
    dataset, upload, analyses = workspace.dataset, workspace.dataset.upload, []
    pages = dict(workspace.pages)
    for page in pages.values():
        if page.result is not None:
            analyses.append(
                Analysis.of(page.result, tuple(map(Analysis.of, page.further_results)), page.draws_in_use)
            )
        elif page.saved is not None:
            analyses.append(page.saved)
    if upload is None:
        origin = Origin(dataset.sample.name if dataset.sample else dataset.name)
    else:
        origin = Origin(dataset.name, upload.content, upload.overrides, upload.is_pasted)
    forms = {key: page.form for key, page in pages.items() if page.form and (page.result or page.saved)}
    return Recipe(
        origin,
        _steps(dataset),
        dataset.roles.given,
        (*analyses, *workspace.unshown),
        dataset.frame.shape,
        forms,
    )


def _usable(form: Preset, dataset: Dataset) -> Preset:
    """A saved form's fields, less any that no widget could show."""

    def are_columns(value: object) -> bool:
        return isinstance(value, list) and all(
            isinstance(name, str) and name in dataset.profiles for name in value
        )

    is_usable = {
        "outcome": form.get("outcome") in [None, *dataset.outcomes, *dataset.classes],
        "predictors": are_columns(form.get("predictors")),
        "by": False,
    }
    return {name: value for name, value in form.items() if is_usable.get(name, True)}


def _workspace_of(recipe: Recipe) -> Workspace:
    origin = recipe.origin
    if origin.content is None:
        dataset = Dataset.from_sample(origin.name)
    else:
        dataset = calls.call(
            Dataset.from_file, origin.content, origin.name, origin.is_pasted, **origin.overrides
        )
    for step in recipe.steps:
        dataset = calls.call(
            dataset.changed,
            step.description or step.function,
            calls.step_named(step.function),
            **step.settings,
        )
    roles = Roles(**recipe.roles)
    workspace = Workspace(dataset if roles == dataset.roles else dataset.with_roles(roles))
    workspace.notes = shape_notes(recipe, dataset.frame)
    for analysis in recipe.analyses:
        key = next((method.key for method in METHODS if analysis.function in method.calls), None)
        if key is None or key in workspace.pages:
            workspace.unshown.append(analysis)
        else:
            form = _usable(recipe.forms.get(key, analysis.settings), dataset)
            workspace.pages[key] = PageState(form, form=form, saved=analysis, draws=analysis.draws)
    return workspace


def open_file(content: bytes, name: str, is_pasted: bool = False) -> Workspace:
    """A new workspace for a table or a project."""
    loading.load_methods()
    if not is_project(content):
        return Workspace(Dataset.from_file(content, name, is_pasted))
    try:
        return _workspace_of(archive.unpack(content))
    except lc.InputError as error:
        raise refusal(name, error) from None


def first_page(workspace: Workspace) -> str:
    """Where an opened project starts."""
    return (
        "data"
        if workspace.notes
        else next((method.key for method in METHODS if method.key in workspace.pages), "data")
    )


def recompute(page: PageState, data: pd.DataFrame, progress: ProgressCallback) -> None:
    """Turn the page's saved analysis into its results. If that is stopped or fails, it stays saved."""
    assert page.saved is not None
    result, *further = page.saved.run_all(data, progress)
    progress(1.0, "Done")
    for extra in further:
        page.extras.results.add(extra)
    page.result, page.saved = result, None
