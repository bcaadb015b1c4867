"""What a page keeps beside its result. All of it goes when the result does."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeVar

import latentcore as lc
from latentcore.progress import ProgressCallback

if TYPE_CHECKING:
    from latentcore.posterior import InteractionRanking, SparsePath

Value = TypeVar("Value")
Interactions = tuple[tuple[str, ...], ...]
Request = Callable[[ProgressCallback], list["lc.Summary"]]
_MOST_VIEWS = 12


def _as_key(interactions: Iterable[Iterable[str]] | None) -> Interactions:
    return tuple(map(tuple, interactions or ()))


@dataclass
class FurtherResults:
    """Results made from the page's result, or beside it. They go into reports and projects.

    rankings: by the interactions that each one started from. others: from a project, and shown on no page.
    """

    summaries: list[lc.Summary] = field(default_factory=list)
    comparison: lc.ComparisonResult | None = None
    sparse_path: SparsePath | None = None
    rankings: dict[Interactions, InteractionRanking] = field(default_factory=dict)
    others: list[lc.Result] = field(default_factory=list)

    def add(self, result: lc.Result) -> None:
        from latentcore.posterior import InteractionRanking, SparsePath  # the start page loads no method

        match result:
            case lc.Summary():
                self.summaries.append(result)
            case lc.ComparisonResult():
                self.comparison = result
            case SparsePath():
                self.sparse_path = result
            case InteractionRanking():
                self.rankings[_as_key(result.settings["interactions"])] = result
            case _:
                self.others.append(result)

    def ranking(self, interactions: Iterable[Iterable[str]]) -> InteractionRanking | None:
        return self.rankings.get(_as_key(interactions))

    def as_list(self) -> list[lc.Result]:
        single = [result for result in (self.comparison, self.sparse_path) if result is not None]
        return [*self.summaries, *single, *self.rankings.values(), *self.others]


@dataclass
class Pending:
    """What one run of the flexible model's page leaves for the next.

    request: summaries to compute. newest: the position of the summary to show. notice, error: to be said once.
    """

    request: Request | None = None
    newest: int | None = None
    notice: str = ""
    error: str = ""


@dataclass
class Extras:
    """All that belongs to a page's result.

    `views` are charts and tables of the result, which can be made again. The most recently used come last.
    """

    results: FurtherResults = field(default_factory=FurtherResults)
    views: dict[Hashable, Any] = field(default_factory=dict)
    pending: Pending = field(default_factory=Pending)

    def view(self, key: Hashable, make: Callable[[], Value]) -> Value:
        self.views[key] = self.views.pop(key) if key in self.views else make()
        if len(self.views) > _MOST_VIEWS:
            del self.views[next(iter(self.views))]
        return self.views[key]

    def for_a_new_tab(self) -> Extras:
        """A copy that shares the results. It has nothing pending, since a request would add to the old tab."""
        results = replace(
            self.results,
            summaries=list(self.results.summaries),
            rankings=dict(self.results.rankings),
            others=list(self.results.others),
        )
        return Extras(results, dict(self.views))
