"""Any result in full: its findings, charts, tables, settings and code."""

from collections.abc import Sequence
from html import escape

import numpy as np
import pandas as pd

from latentcore import export, prose
from latentcore.columns import flat_table
from latentcore.design import Roles
from latentcore.glossary import COLUMNS
from latentcore.result import Housekeeping, Result

_MOST_ROWS, _MOST_COLUMNS = 40, 24


def _breakable(text: object) -> str:
    return escape(prose.shorten(str(text), 400)).replace("_", "_<wbr>")


def _cell(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return f"<td>{prose.level_label(value)}</td>"
    if isinstance(value, float):
        return f'<td class="number">{"" if pd.isna(value) else prose.number(value, 4)}</td>'
    return f"<td{' class=number' if isinstance(value, int) else ''}>{'' if value is pd.NA else _breakable(value)}</td>"


def _table(name: str, table: pd.DataFrame) -> str:
    shown = flat_table(table.head(_MOST_ROWS)).iloc[:, :_MOST_COLUMNS]
    # The columns of a square table are the user's levels.
    words = {} if list(table.columns) == list(table.index) else COLUMNS
    head = "".join(f"<th>{_breakable(words.get(column, [column])[0])}</th>" for column in shown.columns)
    body = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in shown.itertuples(index=False))
    is_cut = len(table) > _MOST_ROWS or table.shape[1] > _MOST_COLUMNS
    size = f"{len(table):,} rows and {table.shape[1]:,} columns"
    cut = f'<p class="small">The start of {size}. The Python below gives all.</p>' if is_cut else ""
    grid = f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
    return f"<h3>Table: {escape(name)}</h3>{grid}{cut}"


def _folded(label: str, parts: Sequence[str]) -> str:
    return f"<details><summary>{label}</summary>{''.join(parts)}</details>" if parts else ""


def section(
    number: int, result: Result, name: str, charts: Sequence[tuple[str, str]], data_code: str, has_front: bool
) -> str:
    """Without a front page, its findings and first chart are in view. `charts` are captions with their markup."""
    heading = name or (f"{result.title}: {result.label}" if hasattr(result, "label") else result.title)
    settings = ", ".join(f"{key} = {value!r}" for key, value in result.settings.items())
    figures = [
        f"<figure>{chart}<figcaption>{escape(caption)}</figcaption></figure>" for caption, chart in charts
    ]
    lead, *rest = map(escape, result.findings)
    told = [
        f'<p class="lead">{lead}</p><ul>{"".join(f"<li>{finding}</li>" for finding in rest)}</ul>',
        *(
            f'<p class="small">{escape(sentence)}</p>'
            for sentence in Roles.among((result.parent or result).settings).sentences()
        ),
        *(
            f'<p class="{"small" if isinstance(warning, Housekeeping) else "warning"}">{escape(warning)}</p>'
            for warning in result.warnings
        ),
    ]
    code = f'<p class="small">{escape(settings)}</p><pre>{escape(export.python_snippet(result, data_code))}</pre>'
    parts = [
        f'<section id="result-{number}"><h2>{number}. {escape(heading)}</h2>',
        _folded("All findings", told) if has_front else "".join([*told, *figures[:1]]),
        _folded("More charts", figures[1:]),
        _folded("Tables", [_table(title, table) for title, table in result.tables.items() if len(table)]),
        _folded("Settings, and the same in Python", [code]),
        "</section>",
    ]
    return "\n".join(parts)
