"""Each method, described once. The menu, reports, projects, the closer look and the common tests all read this list.

Nothing here imports a method, so reading the list costs nothing.
"""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Method:
    """One method, and its page.

    key: names its state in a project and its presets in the samples, and never changes.
    package: under `latentcore`, where its calls are exported. charts: the module with its `main_charts`.
    calls: those whose result its page shows. further: others that a project may name, each with its owner if it
    is a method of a result. A name that was ever listed must keep working.
    script: its file in `pages`, and its address. label: its name in the menu.
    title: the question that it answers. purpose: one line on the method. sample: the one that shows it off on the
    start page, beside a picture named by its key. Its page in the manual is named like its `charts`.
    for_yes_no: if it suits a yes/no outcome, the words on a button that leads to it.
    looks_at: the checks of a verdict that it is the closer look for.
    """

    key: str
    package: str
    charts: str
    calls: tuple[str, ...]
    further: tuple[str, ...] = ()
    script: str
    label: str
    title: str
    purpose: str
    sample: str = ""
    for_yes_no: str = ""
    looks_at: tuple[str, ...] = ()

    @property
    def functions(self) -> list[str]:
        """The names that its results give as their `function`."""
        return [name.rpartition(".")[2] for name in (*self.calls, *self.further)]

    def function(self, name: str) -> Callable[..., Any]:
        """One of its `functions`. Only its own package is imported."""
        found: Any = importlib.import_module(f"latentcore.{self.package}")
        for part in (*self.calls, *self.further)[self.functions.index(name)].split("."):
            found = getattr(found, part)
        return found


METHODS = [
    Method(
        key="check",
        package="trend",
        charts="trend",
        calls=("check_trend",),
        further=("rank_predictors",),
        script="check",
        label="Check a trend",
        title="Is this trend true for everyone?",
        purpose="One question, six checks, one verdict.",
        for_yes_no="Check this trend",
    ),
    Method(
        key="paradox",
        package="paradox",
        charts="paradox",
        calls=("scan_paradoxes",),
        script="paradoxes",
        label="Paradox scan",
        title="Does a trend reverse within groups?",
        purpose="A scan of your columns for Simpson's paradox.",
        for_yes_no="Scan for reversals",
        looks_at=("confounding",),
    ),
    Method(
        key="dogr",
        package="dogr",
        charts="dogr",
        calls=("fit_dogr",),
        further=("compare_predictions",),
        script="hidden_groups",
        label="Hidden groups",
        title="Are there hidden groups?",
        purpose="DoGR: groups that nobody recorded, each with its own trend.",
        sample="penguins",
        for_yes_no="Look for hidden groups",
        looks_at=("hidden groups",),
    ),
    Method(
        key="slgf",
        package="slgf",
        charts="slgf",
        calls=("select_schemes",),
        script="levels",
        label="Levels",
        title="Which levels belong together?",
        purpose="SLGF: camps among a factor's levels, in effect or in spread.",
        sample="insect_sprays",
    ),
    Method(
        key="emm",
        package="emm",
        charts="emm",
        calls=("mine_subgroups",),
        further=("score_subgroup",),
        script="subgroups",
        label="Subgroups",
        title="Where is the trend different?",
        purpose="EMM: describable subgroups with an exceptional slope.",
        sample="windsor_housing",
        for_yes_no="Look for subgroups",
        looks_at=("subgroup", "units"),
    ),
    Method(
        key="posterior",
        package="posterior",
        charts="posterior",
        calls=("fit_posterior", "posterior_from_draws"),
        further=("Posterior.summarize", "Posterior.sparse_path", "Posterior.rank_interactions"),
        script="flexible_model",
        label="Flexible model",
        title="What has a flexible model learnt?",
        purpose="Posterior summaries: how much of a complex fit a simple story tells.",
        sample="hidden_interaction",
        for_yes_no="Fit a flexible model",
        looks_at=("bend",),
    ),
    Method(
        key="outliers",
        package="ols",
        charts="outliers",
        calls=("find_outliers",),
        script="outliers",
        label="Outliers",
        title="Which rows break the trend?",
        purpose="Iterated OLS: outliers, and what they do to the fit.",
        sample="stars",
        looks_at=("few rows",),
    ),
    Method(
        key="regression",
        package="ols",
        charts="regression",
        calls=("fit_ols", "fit_logistic"),
        script="regression",
        label="Regression",
        title="What does one regression say?",
        purpose="Least squares, or a logistic fit: coefficients, residuals and predictions.",
        for_yes_no="Fit a logistic regression",
    ),
]


def method_of(function: str) -> Method | None:
    """The one that a call belongs to."""
    return next((method for method in METHODS if function in method.functions), None)


def closer_look_at(check: str) -> Method | None:
    return next((method for method in METHODS if check in method.looks_at), None)
