"""A verdict on a page of its own, for a reader who sees nothing else."""

from collections.abc import Iterable, Iterator
from html import escape

from latentcore import prose
from latentcore.design import Roles
from latentcore.result import Housekeeping, RoleHint
from latentcore.trend import TrendResult

_MOST_NAMED = 20


def _names(columns: Iterable[str]) -> str:
    return prose.listing(map(prose.name, columns), _MOST_NAMED)


def _left_out(result: TrendResult) -> str:
    standing = result.standing[~result.standing["is_held"]]
    standing = standing[~standing.index.isin(Roles.among(result.settings).given.values())]
    is_result = standing["standing"] == "after"
    groups = {
        "As results, or the same thing again": standing.index[is_result],
        "As unusable, or adding too little": standing.index[~is_result],
    }
    return " ".join(f"{why}: {_names(names)}." for why, names in groups.items() if len(names)) or "Nothing."


def _answers(result: TrendResult) -> Iterator[str]:
    """What the analyst said, which the table cannot show."""
    settings, predictor = result.settings, result.voice.predictor
    if settings.get("randomised"):
        yield f"Chance assigned {predictor}."
    if before := settings.get("before"):
        yield f"Came first, as background: {_names(before)}."
    if after := settings.get("after"):
        yield f"Came later, or measures the same thing: {_names(after)}."
    if exposure := settings.get("exposure"):
        yield f"The outcome is counted out of {prose.name(exposure)}."
    if event := settings.get("event"):
        yield f"{prose.name(event)} says whether a time ended in the event."
    yield from Roles.among(settings).sentences()


def front_page(result: TrendResult, name: str, source: str, chart: str) -> str:
    """`name` is the user's for it, and `source` says what the data was. `chart` is markup."""
    card, cases, held = result.card, result.question.cases, result.standing.index[result.standing["is_held"]]
    doubts = [
        warning.sign if isinstance(warning, RoleHint) else warning
        for warning in result.warnings
        if not isinstance(warning, Housekeeping)
    ]
    found = result.checks[result.checks["matters"] & (result.checks.index != result.deciding_check)]
    facts = {
        "Also": " ".join(
            [
                *(one for one in result.findings[: result.n_leading] if one not in card.sentences),
                *found["summary"],
            ]
        ),
        "Held equal": f"{_names(held) or 'Nothing'}.",
        "Left out": _left_out(result),
        "Analyst's word": " ".join(_answers(result)),
        "Limits": " ".join([*result.limits, *doubts]),
    }
    about = [*([card.question] if name else []), f"{source} · {prose.count(cases.n, cases.noun)}"]
    return "\n".join(
        [
            f'<article><h1>{escape(name or card.question)}</h1><p class="small">{escape(" ".join(about))}</p>',
            f'<div class="verdict"><p><span class="badge {card.colour}">{escape(card.badge)}</span> ',
            f'<span class="size">{escape(card.size)}</span> ',
            f'<span class="small">{escape(", ".join(filter(None, [card.interval, card.basis])))}</span></p>',
            f"<p>{escape(' '.join(card.sentences))}</p></div><figure>{chart}</figure><dl>",
            *(f"<dt>{escape(label)}</dt><dd>{escape(text)}</dd>" for label, text in facts.items() if text),
            f"</dl><h3>A paragraph to copy</h3><blockquote><p>{escape(result.paragraph)}</p></blockquote></article>",
        ]
    )
