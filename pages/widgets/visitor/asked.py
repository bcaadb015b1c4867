"""One question that a visitor asked, with its answer."""

import itertools
from dataclasses import dataclass, field, replace
from typing import Any

import latentcore as lc
from latentcore.export import call_code
from latentcore.methods import method_of
from latentcore.progress import ProgressCallback
from latentcore.project import Analysis
from pages.widgets.visitor.dataset import Dataset
from pages.widgets.visitor.extras import Extras

Preset = dict[str, Any]
_SERIALS = itertools.count(1)
# What the user knows about a trend. Saying more of it sharpens a question, and does not make another.
_ANSWERS = {"before", "after", "randomised", "declined"}
_COLUMN_FIELDS = ("outcome", "predictor", "predictors", "controls", "factor", "exposure", "event")


@dataclass(eq=False)
class Asked:
    """A `form` as it was sent on a `page`, and the table that it was put to. No page shows one whose `page` is "".

    It has either its `result` and `extras`, or only the `saved` call that makes them again.
    draws: the name and bytes of a file of posterior draws. to_predict: those of a table of new rows.
    failure: why the saved call was not computed.
    """

    page: str
    dataset: Dataset
    form: Preset
    result: Any = None
    saved: Analysis | None = None
    draws: tuple[str, bytes] | None = None
    name: str = ""
    is_reported: bool = True
    to_predict: tuple[str, bytes] | None = None
    failure: str = ""
    extras: Extras = field(default_factory=Extras)
    serial: int = field(default_factory=_SERIALS.__next__)

    @property
    def results(self) -> list[lc.Result]:
        """Its result, and the further ones made from it."""
        return [] if self.result is None else [self.result, *self.extras.results.as_list()]

    @property
    def analysis(self) -> Analysis:
        made = self.saved or Analysis.of(self.result, tuple(map(Analysis.of, self.results[1:])), self.draws)
        return replace(
            made, name=self.name, is_reported=self.is_reported, form=self.form, to_predict=self.to_predict
        )

    @property
    def headline(self) -> str:
        return (self.saved or self.result).headline

    @property
    def subject(self) -> str:
        """The method and the columns, which stand for it until it has a `name`."""
        call = self.saved or self.result
        method = method_of(call.function)
        about = str(call.settings.get("formula") or self.form.get("outcome") or "all columns")
        return f"{method.label if method else call.function}: {about.replace(' ~ ', ' by ', 1)}"

    @property
    def setup_code(self) -> str:
        """What the result's snippet needs besides the data."""
        return "\n" + call_code("f, sigma", "lc.read_draws", repr(self.draws[0])) if self.draws else ""

    def asks_the_same_as(self, other: "Asked") -> bool:
        fields = (self.form.keys() | other.form.keys()) - _ANSWERS
        return (self.page, self.draws) == (other.page, other.draws) and all(
            self.form.get(name) == other.form.get(name) for name in fields
        )

    def columns_lacking_in(self, dataset: Dataset) -> list[str]:
        """A form would quietly pick others in their place."""
        picks = [self.form.get(name) for name in _COLUMN_FIELDS]
        names = [name for pick in picks for name in (pick if isinstance(pick, list) else [pick])]
        usable = dataset.columns("number", "category", "yes/no", "date", "identifier")
        return [name for name in dict.fromkeys(map(str, filter(None, names))) if name not in usable]

    def put_away(self) -> None:
        """Free the memory of its results."""
        self.saved, self.result, self.extras = self.analysis, None, Extras()

    def recompute(self, progress: ProgressCallback) -> None:
        """Turn the saved call into its results. If that is stopped or fails, it stays saved."""
        assert self.saved is not None
        result, *further = self.saved.run_all(self.dataset.frame, progress)
        progress(1.0, "Done")
        for extra in further:
            self.extras.results.add(extra)
        self.result, self.saved, self.failure = result, None, ""

    def for_a_new_tab(self) -> "Asked":
        return replace(self, extras=self.extras.for_a_new_tab())
