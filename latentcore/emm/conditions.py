"""Conditions on one column, as people read them and as `filter_rows` does."""

from collections.abc import Sequence
from dataclasses import dataclass

from latentcore.design import quote_name

OPERATORS = ("=", "!=", "<=", ">=", "is missing", "is present")


@dataclass(frozen=True)
class Condition:
    """One condition of a subgroup. Only "is missing" holds for a missing cell.

    Attributes
    ----------
    column : str
        The column's name.
    operator : str
        "=", "!=", "<=", ">=", "is missing" or "is present".
    value : str
        A level, a number or a date, as text.
    is_number : bool
        Whether the value is a number, which `code` then leaves unquoted.

    Examples
    --------
    >>> import latentcore as lc
    >>> lc.emm.Condition("house type", "=", "flat").code
    '`house type` == "flat"'
    """

    column: str
    operator: str
    value: str = ""
    is_number: bool = False

    def __str__(self) -> str:
        return (
            f"{self.column} {self.operator} {self.value}"
            if self.operator[:2] != "is"
            else f"{self.column} {self.operator}"
        )

    @property
    def code(self) -> str:
        """The condition in the notation of `filter_rows`."""
        name = quote_name(self.column)
        if self.operator == "is missing":
            return f"missing({name})"
        if self.operator.startswith("is"):
            return f"not missing({name})"
        text = '"' + self.value.replace("\\", "\\\\").replace('"', '\\"') + '"'
        return f"{name} {'==' if self.operator == '=' else self.operator} {self.value if self.is_number else text}"


def describe(conditions: Sequence[Condition]) -> str:
    """The conditions joined by "and", with two bounds on one column as a range."""
    lower = {c.column: c for c in conditions if c.operator == ">="}
    upper = {c.column: c for c in conditions if c.operator == "<="}
    parts = []
    for condition in conditions:
        low, high = lower.get(condition.column), upper.get(condition.column)
        if not (low and high and condition in (low, high)):
            parts.append(str(condition))
        elif condition == low:
            parts.append(
                f"{low.column} = {low.value}" if low.value == high.value else f"{low.value} <= {high}"
            )
    return " and ".join(parts)
