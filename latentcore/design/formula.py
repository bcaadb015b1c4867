"""Parse an R-style formula into factors and terms.

formulaic does the term algebra, but only ever sees placeholders (`f0 * f1 - 1`), because it would pass the
text of a factor to `eval`.
"""

import re
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser

from latentcore.design.expression import Expression, parse_expression
from latentcore.design.tokens import Token, backtick_hint, is_call, quote_name, tokenize
from latentcore.errors import InputError
from latentcore.prose import quoted
from latentcore.tables.access import missing_column

MOST_DEGREE = 20
MOST_TERMS = 5_000
_LEFT_SIDE = re.compile(r"(?:`(?:[^`\\]|\\.)*`|[^~])*~", re.DOTALL)
_EXAMPLE = "Write it like y ~ x + log(z)."


@dataclass(frozen=True, eq=False)
class Factor:
    """One variable of a formula: a column, arithmetic on columns, `C(column)` or `poly(..., degree)`."""

    expression: Expression
    as_category: bool = False
    degree: int = 1

    @property
    def label(self) -> str:
        return self.expression.label

    @property
    def columns(self) -> tuple[str, ...]:
        return self.expression.columns

    @property
    def key(self) -> Hashable:
        """Equal for two factors that differ only in spacing or backticks."""
        spelling = tuple((t.kind == "number", t.kind == "sign", t.value) for t in self.expression.tokens)
        return spelling, self.as_category, self.degree

    @property
    def source(self) -> str:
        """The expression as a formula takes it, with backticks."""
        return "".join(token.source for token in self.expression.tokens)

    @property
    def written(self) -> str:
        """The whole factor as a formula takes it."""
        if self.as_category or self.degree > 1:
            return f"C({self.source})" if self.as_category else f"poly({self.source}, {self.degree})"
        return self.source if self.is_column else f"I({self.source})"

    @property
    def is_column(self) -> bool:
        return len(self.expression.tokens) == 1


Term = tuple[Factor, ...]


@dataclass(frozen=True, eq=False)
class Formula:
    """A parsed formula.

    `terms` are in R's order: main effects, then two-way interactions, and so on.
    """

    text: str
    response: Factor
    terms: tuple[Term, ...]
    has_intercept: bool

    @property
    def factors(self) -> list[Factor]:
        return list(dict.fromkeys(factor for term in self.terms for factor in term))

    @property
    def right_side(self) -> str:
        """The text after the ~, as it was written."""
        return _LEFT_SIDE.sub("", self.text, count=1).strip()

    @property
    def predictor_columns(self) -> list[str]:
        return list(dict.fromkeys(name for factor in self.factors for name in factor.columns))

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys([*self.response.columns, *self.predictor_columns]))


def write_formula(outcome: str, predictors: Sequence[str]) -> str:
    """Write the formula of an outcome on a sum of columns, whatever their names.

    Parameters
    ----------
    outcome : str
        A column's name.
    predictors : list of str
        Columns' names. With none, the formula has only an intercept.

    Returns
    -------
    str
        With backticks where a name needs them.

    Examples
    --------
    >>> import latentcore as lc
    >>> lc.design.write_formula("price", ["lot size", "rooms"])
    'price ~ `lot size` + rooms'
    """
    return f"{quote_name(outcome)} ~ {' + '.join(map(quote_name, predictors)) or '1'}"


def _column_factor(name: str) -> Factor:
    return Factor(parse_expression([Token("name", name, quote_name(name))]))


def _call_factor(tokens: list[Token]) -> Factor:
    function, inside = tokens[0].value, tokens[2:-1]
    if function in ("C", "factor"):
        if len(inside) != 1 or inside[0].kind == "sign":
            raise InputError(f"{function}() takes one column name, as in C(year).")
        return Factor(_column_factor(inside[0].value).expression, as_category=True)
    if function != "poly":
        return Factor(parse_expression(tokens))
    if len(inside) < 3 or not inside[-2].is_sign(",") or inside[-1].kind != "number":
        raise InputError("poly() takes a column and a degree, as in poly(x, 3).")
    degree = float(inside[-1].value)
    if not (degree.is_integer() and 1 <= degree <= MOST_DEGREE):
        raise InputError(
            f"The degree in poly() must be a whole number from 1 to {MOST_DEGREE}, not {quoted(inside[-1].value)}."
        )
    return Factor(parse_expression(inside[:-2]), degree=int(degree))


def _closing_bracket(tokens: list[Token], opening: int) -> int:
    depth = 0
    for position in range(opening, len(tokens)):
        depth += tokens[position].is_sign("(") - tokens[position].is_sign(")")
        if depth == 0:
            return position
    raise InputError(f"The bracket after {quoted(tokens[opening - 1].value)} is never closed.")


def _pieces(tokens: list[Token], columns: Sequence[str]) -> Iterator[Factor | str]:
    """The right side as factors, and the signs and numbers of the term algebra between them."""
    position = 0
    while position < len(tokens):
        token = tokens[position]
        is_exponent = position > 0 and tokens[position - 1].is_sign("^")
        if is_call(tokens, position):
            end = _closing_bracket(tokens, position + 1)
            yield _call_factor(tokens[position : end + 1])
            position = end
        elif token.kind == "number" and (is_exponent or token.value in ("0", "1")):
            if not token.value.isdecimal() or len(token.value) > 2:
                raise InputError(f"{quoted(token.value)} is not a usable order of interaction after ^.")
            yield token.value
        elif token.kind in ("word", "name") or (token.kind == "number" and token.value in columns):
            yield _column_factor(token.value)
        elif token.is_sign("+", "-", "*", ":", "/", "^", "(", ")", "."):
            if token.value == "^" and not (position and tokens[position - 1].is_sign(")", ".")):
                raise InputError("In a formula, ^ crosses terms. For a power write I(x^2) or poly(x, 2).")
            yield token.value
        else:
            raise InputError(
                f"{quoted(token.source)} is not allowed in a formula. Join terms with + - : or *, "
                "and put arithmetic inside I()."
            )
        position += 1


def _most_terms(root: Any) -> float:
    """An upper bound on the terms that expanding a syntax tree makes, found without expanding it."""
    nodes = [root]
    for node in nodes:
        nodes.extend(getattr(node, "args", ()))
    sizes: dict[int, float] = {}
    for node in reversed(nodes):
        parts = [sizes[id(argument)] for argument in getattr(node, "args", ())]
        symbol = node.operator.symbol if parts else ""
        if symbol == "^":
            size = parts[0] ** min(int(getattr(node.args[1], "token", "99")), 20)
        elif symbol == ":":
            size = parts[0] * parts[1]
        elif symbol in ("*", "/"):
            size = parts[0] * parts[1] + sum(parts)
        else:
            size = max(sum(parts), 1)
        if size > 10 * MOST_TERMS:
            return size
        sizes[id(node)] = size
    return sizes[id(root)]


def _expand(skeleton: str, text: str) -> list[list[str]]:
    """The terms of a right side made of placeholders, each as the names of its factors."""
    parser = DefaultFormulaParser()
    try:
        too_many = _most_terms(parser.get_ast(skeleton)) > 10 * MOST_TERMS
        expanded: Any = [] if too_many else parser.get_terms(skeleton)
        terms = [[factor.expr for factor in term.factors] for term in getattr(expanded, "root", expanded)]
    except (FormulaicError, ValueError, TypeError, IndexError, RecursionError, StopIteration):
        raise InputError(
            f"Cannot read the formula {quoted(text)}: a sign or bracket is missing or misplaced. {_EXAMPLE}"
        ) from None
    if too_many or len(terms) > MOST_TERMS:
        raise InputError(f"The formula expands to more than {MOST_TERMS:,} terms. Cross fewer columns.")
    return terms


def _parse(text: str, columns: Sequence[str], extra: Sequence[str]) -> Formula:
    tokens = tokenize(text, "formula")
    tildes = [position for position, token in enumerate(tokens) if token.is_sign("~")]
    if len(tildes) != 1 or tildes[0] in (0, len(tokens) - 1):
        raise InputError(f"The formula {quoted(text)} needs an outcome, one ~ and predictors. {_EXAMPLE}")
    left = tokens[: tildes[0]]
    named_by_number = len(left) == 1 and left[0].value in columns
    response = _column_factor(left[0].value) if named_by_number else Factor(parse_expression(left))
    factors: dict[str, Factor] = {}
    placeholders: dict[object, str] = {}

    def placeholder(factor: Factor) -> str:
        name = placeholders.setdefault(factor.key, f"f{len(placeholders)}")
        factors.setdefault(name, factor)
        return name

    words = []
    for piece in _pieces(tokens[tildes[0] + 1 :], columns):
        if piece == ".":
            others = [placeholder(_column_factor(name)) for name in columns if name not in response.columns]
            words.append(f"( {' + '.join(others) or '1'} )")
        else:
            words.append(piece if isinstance(piece, str) else placeholder(piece))
    expanded = _expand(" ".join(words), text)
    named = [tuple(factors[name] for name in names if name in factors) for names in expanded]
    formula = Formula(text, response, tuple(sorted(filter(None, named), key=len)), ["1"] in expanded)
    for factor in [response, *factors.values()]:
        if not factor.columns:
            raise InputError(f"{quoted(factor.label)} in the formula uses no column. {_EXAMPLE}")
        for name in set(factor.columns).difference(columns, extra):
            raise missing_column(name, columns)
    if any(factor.label == response.label for factor in formula.factors):
        raise InputError(f"{quoted(response.label)} is both the outcome and a predictor. Remove one of them.")
    return formula


def parse_formula(text: str, columns: Sequence[str], extra: Sequence[str] = ()) -> Formula:
    """Parse `text` against a table's column names, which `.` and error messages need.

    `extra` are further names that it may use, and that `.` leaves out.
    """
    try:
        return _parse(text, columns, extra)
    except InputError as error:
        raise InputError(f"{error}{backtick_hint(text, columns) if isinstance(text, str) else ''}") from None
