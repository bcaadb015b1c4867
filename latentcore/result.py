"""The shape that every method's result has."""

import html
import sys
import textwrap
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import pandas as pd

_PREVIEW_ROWS = 12


def bullets(sentences: list[str]) -> list[str]:
    return [
        textwrap.fill(sentence, 100, initial_indent="- ", subsequent_indent="  ") for sentence in sentences
    ]


class RoleHint(str):
    """A warning that `column` seems to have a `role` that the call was not told of. Pages offer to set it.

    `sign` is the warning without its advice on the call.
    """

    role: str
    column: str
    sign: str


class Housekeeping(str):
    """A warning that asks nothing of the user, such as a count of incomplete rows. Pages show it as a caption."""


@dataclass(frozen=True, repr=False)
class Placeholder:
    """Stands in `settings` for an array, which a snippet can only refer to by name."""

    name: str

    def __repr__(self) -> str:
        return self.name


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """What any method found. Each method's result adds its own attributes to these, and is frozen.

    Attributes
    ----------
    findings : list of str
        Sentences with the numbers in them, the conclusion first. They may change between releases.
    warnings : list of str
        What was left out or approximated, and reasons for doubt.
    tables : dict of str to DataFrame
        Every table of the result, the main one first.
    settings : dict
        The arguments of the call, apart from the data.
    claims : dict of str to bool
        Whether the findings assert each thing that the method looks for. Programs should read these.
    yes_level : str or None
        For a yes/no outcome, the level that counts as yes.
    pooled : DataFrame or None
        The coefficient table of one regression on all rows.

    Examples
    --------
    >>> import latentcore as lc
    >>> result = lc.find_outliers("log_light ~ log_temperature", lc.load_sample("stars"))
    >>> isinstance(result, lc.Result), result.claims
    (True, {'outliers': True})
    """

    findings: list[str]
    warnings: list[str]
    tables: dict[str, pd.DataFrame]
    settings: dict[str, Any]
    claims: dict[str, bool] = field(default_factory=dict)
    yes_level: str | None = None

    title: ClassVar[str]
    function: ClassVar[str]

    @property
    def headline(self) -> str:
        """The conclusion."""
        return self.findings[0]

    @cached_property
    def pooled(self) -> pd.DataFrame | None:
        """The coefficient table of one regression on all rows, with the columns of `OLSResult.coefficients`."""
        return None if self.parent is None else self.parent.pooled

    def row_columns(self) -> pd.DataFrame | None:
        """Give what the method adds to each row, such as its group or its residual.

        Returns
        -------
        DataFrame or None
            A row for each row of the data, in its order. None if the method adds nothing.
        """
        return None

    @property
    def parent(self) -> "Result | None":
        """The result whose method `function` made this one, if it was not a public function."""
        return None

    def _main_table(self) -> pd.DataFrame:
        return next(iter(self.tables.values()))

    def __repr__(self) -> str:
        notes = [*self.findings, *(f"Warning: {warning}" for warning in self.warnings)]
        table = self._main_table().to_string(max_rows=_PREVIEW_ROWS, float_format="{:.4g}".format)
        text = "\n".join([self.title, *bullets(notes), "", table, "", f"Tables: {', '.join(self.tables)}"])
        # Output that Windows redirects to a file has no Greek letters.
        return text.replace("R²γ", "R²_gamma").replace("φγ", "phi_gamma")

    def __str__(self) -> str:
        """As `repr`, with any letter that the console lacks written as its code."""
        encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
        return repr(self).encode(encoding, "backslashreplace").decode(encoding)

    def _repr_html_(self) -> str:
        notes = [f"<li>{html.escape(finding)}</li>" for finding in self.findings]
        notes += [f"<li><em>Warning:</em> {html.escape(warning)}</li>" for warning in self.warnings]
        table = self._main_table().to_html(max_rows=_PREVIEW_ROWS, float_format="{:.4g}".format)
        # The two classes stop notebooks from typesetting a name such as $x$.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><strong>{html.escape(self.title)}</strong>'
            f"<ul>{''.join(notes)}</ul>{table}<p>Tables: {html.escape(', '.join(self.tables))}</p></div>"
        )
