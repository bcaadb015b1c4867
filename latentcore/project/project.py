"""`open_project`: saved work, ready to be computed again."""

import os
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from latentcore import prose
from latentcore.errors import InputError
from latentcore.progress import ProgressCallback
from latentcore.project import archive, calls
from latentcore.project.recipe import Recipe
from latentcore.result import Result
from latentcore.tables import load_sample, read_table
from latentcore.tables.formats.source import Source, file_content


def shape_notes(recipe: Recipe, data: pd.DataFrame) -> list[str]:
    """Says so if the same file and steps now give another table, as they may once a misreading is mended."""
    if len(recipe.shape) != 2 or recipe.shape == data.shape:
        return []
    then, now = (
        f"{prose.count(rows, 'row')} and {prose.count(columns, 'column')}"
        for rows, columns in (recipe.shape, data.shape)
    )
    return [f"The table had {then} when the project was saved, and now has {now}."]


def refusal(name: str, error: InputError) -> InputError:
    return InputError(f"Cannot open the project {prose.quoted(name)}. {error}")


@dataclass(frozen=True, eq=False)
class Project:
    """Saved work, from `open_project`.

    Attributes
    ----------
    data : DataFrame
        The table, read with the saved overrides and changed by the saved steps.
    notes : list of str
        How the file was read, and whether the table's size has changed since it was saved.
    recipe : Recipe
        The file's bytes, the steps, the roles and the analyses.

    Examples
    --------
    >>> import latentcore as lc
    >>> from latentcore.project import Analysis, Origin, Recipe
    >>> recipe = Recipe(Origin("sat_scores"), analyses=(Analysis("fit_ols", {"formula": "sat ~ expend"}),))
    >>> [result.title for result in lc.Project(lc.load_sample("sat_scores"), [], recipe).results()]
    ['Least squares']
    """

    data: pd.DataFrame = field(repr=False)
    notes: list[str]
    recipe: Recipe = field(repr=False)

    @property
    def roles(self) -> dict[str, str]:
        """What a row stands for, as keywords for any method."""
        return dict(self.recipe.roles)

    def results(self, progress: ProgressCallback | None = None) -> list[Result]:
        """Compute every saved analysis again, with its saved settings and seed.

        Parameters
        ----------
        progress : callable, optional
            Called with the fraction done and a message. Raising from it cancels the call.

        Returns
        -------
        list of Result
            In the order saved. One whose numbers have changed says so in its first warning.
        """
        return [
            result for analysis in self.recipe.analyses for result in analysis.run_all(self.data, progress)
        ]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the project to a file, in the newest version of the format.

        Parameters
        ----------
        path : path
            The file. One that exists is replaced.
        """
        content = archive.pack(self.recipe)
        try:
            Path(path).write_bytes(content)
        except OSError as error:
            raise InputError(
                f"Cannot write {prose.quoted(path)}: {error.strerror}. Check the path."
            ) from None


def _build(recipe: Recipe) -> Project:
    origin, notes = recipe.origin, []
    if origin.content is None:
        data = load_sample(origin.name)
    else:
        table = calls.call(read_table, origin.content, origin.name, **origin.overrides)
        data, notes = table.data, table.notes
    for step in recipe.steps:
        data = calls.call(calls.step_named(step.function), data, **step.settings)
    return Project(data, [*shape_notes(recipe, data), *notes], recipe)


def open_project(path: Source, name: str | None = None) -> Project:
    """Open a project that the dashboard saved. No analysis is run until `results` is called.

    Parameters
    ----------
    path : path, bytes or open file
        The project file.
    name : str, optional
        The file's name, for messages.

    Returns
    -------
    Project
        With the table as `data`, and the saved analyses from `results()`.

    Examples
    --------
    >>> import latentcore as lc
    >>> recipe = lc.project.Recipe(lc.project.Origin("sleep_study"), roles={"unit": "subject"})
    >>> lc.Project(lc.load_sample("sleep_study"), [], recipe).save("study.latentcore")  # as the dashboard does
    >>> project = lc.open_project("study.latentcore")
    >>> project.data.shape, project.roles
    ((180, 3), {'unit': 'subject'})
    """
    content, name = file_content(path, name)
    try:
        return _build(archive.unpack(content))
    except InputError as error:
        raise refusal(name, error) from None
