"""Project files: a table's original bytes, and the recipe for all that was made from it."""

from latentcore.project.analyses import Analysis
from latentcore.project.archive import SUFFIX, is_project
from latentcore.project.project import Project, open_project
from latentcore.project.recipe import Origin, Recipe, Step

__all__ = ["SUFFIX", "Analysis", "Origin", "Project", "Recipe", "Step", "is_project", "open_project"]
