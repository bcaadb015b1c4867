"""Split formulas and expressions into names, numbers, text and signs."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal, cast

from latentcore.errors import InputError
from latentcore.prose import quoted

TokenKind = Literal["word", "name", "number", "text", "sign"]

_MOST_CHARACTERS = 200_000
_TOKEN = re.compile(
    r"""\s*(?:
        (?P<name>`(?:[^`\\]|\\.|\\(?=`))*`)
      | (?P<text>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?![\w.]))
      | (?P<word>\.*\w[\w.]*)
      | (?P<sign>\*\*|[<>=!]=|\S)
    )""",
    re.VERBOSE | re.DOTALL,
)
_BARE_NAME = re.compile(r"[^\W\d][\w.]*")
KEYWORDS = frozenset({"and", "or", "not", "in"})


@dataclass(frozen=True)
class Token:
    """One piece of a formula or an expression.

    `value` has quotes and escapes removed; `source` is as typed. A name was in backticks, a word bare.
    """

    kind: TokenKind
    value: str
    source: str

    def is_sign(self, *signs: str) -> bool:
        return self.kind == "sign" and self.value in signs


def tokenize(text: object, what: str) -> list[Token]:
    """Tokens of `text`. `what` ("formula", "expression") is for messages."""
    if not isinstance(text, str):
        raise InputError(f"The {what} must be text, not {type(text).__name__}.")
    if not text.strip():
        raise InputError(f"The {what} is empty. Write one with the table's column names.")
    if len(text) > _MOST_CHARACTERS:
        raise InputError(f"The {what} is longer than {_MOST_CHARACTERS:,} characters. Shorten it.")
    tokens = []
    for match in _TOKEN.finditer(text.rstrip()):
        kind = cast(TokenKind, match.lastgroup)
        source = match[kind]
        if kind == "sign" and source in "`'\"":
            raise InputError(
                f"The {what} {quoted(text)} opens a quotation with {source} and never closes it."
            )
        value = re.sub(rf"\\([\\{source[0]}])", r"\1", source[1:-1]) if kind in ("name", "text") else source
        tokens.append(Token(kind, "^" if kind == "sign" and value == "**" else value, source))
    return tokens


def is_call(tokens: list[Token], position: int) -> bool:
    following = tokens[position + 1 : position + 2]
    return tokens[position].kind == "word" and bool(following) and following[0].is_sign("(")


def quote_name(name: object) -> str:
    """Write a column's name as a formula needs it: bare if that is unambiguous, else in backticks."""
    name = str(name)
    if _BARE_NAME.fullmatch(name) and name not in KEYWORDS:
        return name
    return "`" + name.replace("\\", "\\\\").replace("`", "\\`") + "`"


def backtick_hint(text: str, columns: Collection[str]) -> str:
    """Advice for when `text` holds, without backticks, a column name that needs them."""
    for name in sorted(columns, key=len, reverse=True):
        if len(name) > 1 and name in text and quote_name(name) not in text:
            return f" A name with spaces or signs goes in backticks: {quote_name(name)}."
    return ""
