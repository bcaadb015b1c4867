"""A workspace as a project's recipe, and back."""

import inspect
from collections.abc import Iterator
from dataclasses import replace

import latentcore as lc
from latentcore.design import Roles
from latentcore.methods import METHODS
from latentcore.project import Origin, Recipe, Step, archive, calls, is_project
from latentcore.project.project import refusal, shape_notes
from pages.widgets.common import loading
from pages.widgets.visitor.asked import Asked
from pages.widgets.visitor.dataset import Dataset
from pages.widgets.visitor.state import Workspace


def _steps(dataset: Dataset) -> tuple[Step, ...]:
    if dataset.parent is None or dataset.change is None:
        return ()
    change = dataset.change
    given = inspect.signature(change.function).bind(None, *change.arguments, **change.keywords).arguments
    settings = {name: value for name, value in given.items() if name != "data"}
    return (*_steps(dataset.parent), Step(change.function.__name__, settings, dataset.step))


def _recipe(dataset: Dataset, questions: list[Asked]) -> Recipe:
    """Of one table, with those of the questions that were put to it."""
    if (upload := dataset.upload) is None:
        origin = Origin(dataset.sample.name if dataset.sample else dataset.name)
    else:
        origin = Origin(dataset.name, upload.content, upload.overrides, upload.is_pasted)
    analyses = tuple(asked.analysis for asked in questions if asked.dataset.digest == dataset.digest)
    return Recipe(origin, _steps(dataset), dataset.roles.given, analyses, dataset.frame.shape)


def recipe_of(workspace: Workspace) -> Recipe:
    questions = list(workspace.asked)
    earlier = {asked.dataset.digest: asked.dataset for asked in questions if not workspace.is_current(asked)}
    forms = {key: page.shown.form for key, page in dict(workspace.pages).items() if page.shown}
    return replace(
        _recipe(workspace.dataset, questions),
        forms=forms | ({"data": {"declined": sorted(workspace.declined)}} if workspace.declined else {}),
        earlier=tuple(_recipe(dataset, questions) for dataset in earlier.values()),
    )


def _dataset_of(recipe: Recipe, read: dict[str, Dataset]) -> Dataset:
    """`read` has the files so far, since a project's tables mostly come from the same one."""
    origin = recipe.origin
    if (key := f"{origin.name} {id(origin.content)} {origin.overrides}") not in read:
        read[key] = (
            Dataset.from_sample(origin.name)
            if origin.content is None
            else calls.call(
                Dataset.from_file, origin.content, origin.name, origin.is_pasted, **origin.overrides
            )
        )
    dataset = read[key]
    for step in recipe.steps:
        dataset = calls.call(
            dataset.changed,
            step.description or step.function,
            calls.step_named(step.function),
            **step.settings,
        )
    return dataset.with_roles(Roles(**recipe.roles))


def _questions(recipe: Recipe, dataset: Dataset) -> Iterator[Asked]:
    for analysis in recipe.analyses:
        key = next((method.key for method in METHODS if analysis.function in method.calls), "")
        form = dataset.usable(analysis.form or recipe.forms.get(key, analysis.settings))
        yield Asked(
            key,
            dataset,
            form,
            None,
            analysis,
            analysis.draws,
            analysis.name,
            analysis.is_reported,
            analysis.to_predict,
        )


def _workspace_of(recipe: Recipe) -> Workspace:
    read: dict[str, Dataset] = {}
    dataset = _dataset_of(recipe, read)
    current = list(_questions(recipe, dataset))
    earlier = [asked for table in recipe.earlier for asked in _questions(table, _dataset_of(table, read))]
    declined = recipe.forms.get("data", {}).get("declined")
    workspace = Workspace(
        dataset,
        asked=[*earlier, *current],
        declined=frozenset(map(str, declined if isinstance(declined, list) else ())),
        notes=shape_notes(recipe, dataset.frame),
    )
    for key in dict.fromkeys(asked.page for asked in workspace.asked if asked.page):
        own, form = (
            [asked for asked in current if asked.page == key],
            dataset.usable(recipe.forms.get(key, {})),
        )
        if own:
            workspace.page(key).show(next((asked for asked in own if asked.form == form), own[0]))
        elif latest := workspace.latest(key):
            workspace.page(key).open_with(dataset.usable(latest.form), run=False)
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
