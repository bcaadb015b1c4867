"""Arithmetic on columns, computed from an allow-listed syntax tree. No text is ever executed."""

import ast
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from latentcore.arrays import Floats
from latentcore.columns import as_numbers, get_column
from latentcore.design.tokens import KEYWORDS, Token, is_call
from latentcore.errors import InputError
from latentcore.prose import listing, quoted

FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "log1p": np.log1p,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "abs": np.abs,
    "I": np.positive,
}
ARITHMETIC = ("+", "-", "*", "/", "^", "(", ")")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
MOST_DEPTH = 250  # as deep as the longest sum
_MOST_TOKENS = 500
_ALLOWED = (
    f"Use numbers, columns, + - * / ^ and {listing((f'{f}()' for f in FUNCTIONS if f != 'I'), 9, 'or')}."
)


@dataclass(frozen=True, eq=False)
class Expression:
    """A parsed expression. Its tree holds only placeholders: `t3` stands for `tokens[3]`."""

    tokens: tuple[Token, ...]
    tree: ast.expr
    columns: tuple[str, ...]

    @property
    def label(self) -> str:
        """The expression in one spelling, without backticks."""
        return spell(self.tokens)

    def token(self, node: ast.expr) -> Token | None:
        return self.tokens[int(node.id[1:])] if isinstance(node, ast.Name) else None

    def numbers(self, data: pd.DataFrame) -> Floats:
        """One float a row: NaN where a value is missing or undefined, and possibly infinite."""
        return np.broadcast_to(self.evaluate(self.tree, data), len(data))

    def evaluate(self, node: ast.expr, data: pd.DataFrame) -> Any:
        """The value of one node: an array, or a scalar if it involves no column."""
        token = self.token(node)
        if token is not None and token.kind in ("word", "name"):
            return as_numbers(get_column(data, token.value))
        with np.errstate(all="ignore"):
            value = np.float64(token.value) if token and token.kind == "number" else self._apply(node, data)
        if np.ndim(value) == 0 and not np.isfinite(value):
            raise InputError(f"A constant in {quoted(self.label)} is too large or undefined. Correct it.")
        return value

    def _apply(self, node: ast.expr, data: pd.DataFrame) -> Any:
        match node:
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                first, second = self.evaluate(left, data), self.evaluate(right, data)
                value = _OPERATORS[type(operator)](first, second)
                # IEEE powers turn a missing value into 1: NaN^0 and 1^NaN.
                return (
                    np.where(np.isnan(first + second), np.nan, value) if type(operator) is ast.Pow else value
                )
            case ast.UnaryOp(operator, operand) if type(operator) in _OPERATORS:
                return _OPERATORS[type(operator)](self.evaluate(operand, data))
            case ast.Call(function, [argument], []) if (name := self.token(function)) and (
                name.kind == "word" and name.value in FUNCTIONS
            ):
                return FUNCTIONS[name.value](self.evaluate(argument, data))
        raise InputError(f"{quoted(self.label)} is not arithmetic. {_ALLOWED}")


def spell(tokens: tuple[Token, ...] | list[Token]) -> str:
    """The tokens as text, with even spacing and without backticks."""
    words = []
    for position, token in enumerate(tokens):
        after_value = position > 0 and (
            tokens[position - 1].kind != "sign" or tokens[position - 1].value == ")"
        )
        if token.is_sign("+", "-", "*", "/") and after_value:
            words.append(f" {token.value} ")
        else:
            gap = " " if after_value and token.kind != "sign" else ""
            words.append(gap + (token.source if token.kind == "text" else token.value))
    return "".join(words)


def _placeholder(tokens: list[Token], position: int, signs: dict[str, str], functions: set[str]) -> str:
    token = tokens[position]
    if token.kind in ("sign", "word") and token.value in signs:
        return signs[token.value]
    if is_call(tokens, position) and token.value not in functions:
        raise InputError(f"The function {quoted(token.value)} is not allowed. {_ALLOWED}")
    if token.kind == "sign" or (token.kind == "text" and "==" not in signs):
        raise InputError(f"{quoted(token.source)} is not allowed in arithmetic. {_ALLOWED}")
    return f"t{position}"


def _depth(tree: ast.AST) -> int:
    """Found without recursion, which a deep tree would exhaust."""
    depth, level = 0, [tree]
    while level := [
        child for node in level for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)
    ]:
        depth += 1
    return depth


def parse_expression(
    tokens: list[Token], extra_signs: dict[str, str] | None = None, extra_functions: tuple[str, ...] = ()
) -> Expression:
    """Parse arithmetic. `extra_signs` maps further signs and keywords to their Python spelling."""
    if len(tokens) > _MOST_TOKENS:
        raise InputError(f"The expression has more than {_MOST_TOKENS} parts. Build it in steps.")
    signs = {sign: sign for sign in ARITHMETIC} | {"^": "**"} | (extra_signs or {})
    functions = {*FUNCTIONS, *extra_functions}
    for position in range(len(tokens)):  # name a forbidden function before any sign inside it
        if is_call(tokens, position):
            _placeholder(tokens, position, signs, functions)
    words = [_placeholder(tokens, position, signs, functions) for position in range(len(tokens))]
    try:
        tree = ast.parse(" ".join(words), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        keyword = next(
            (t.value for t in tokens if t.kind == "word" and t.value in KEYWORDS - set(signs)), None
        )
        problem = f"{quoted(keyword)} is not allowed here" if keyword else "check its brackets and signs"
        raise InputError(f"Cannot read {quoted(spell(tokens))}: {problem}. {_ALLOWED}") from None
    if _depth(tree) > MOST_DEPTH:
        raise InputError(f"The expression nests more than {MOST_DEPTH} operations deep. Build it in steps.")
    columns = [
        token.value
        for position, token in enumerate(tokens)
        if token.kind in ("word", "name") and words[position][0] == "t" and not is_call(tokens, position)
    ]
    return Expression(tuple(tokens), tree, tuple(dict.fromkeys(columns)))
