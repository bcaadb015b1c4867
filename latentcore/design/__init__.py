"""A formula, a table and its roles to a response, a matrix, term names and the cases used."""

from latentcore.design.build import Design, build_design
from latentcore.design.derive import add_column, filter_rows
from latentcore.design.formula import write_formula
from latentcore.design.reshape import from_rates, stack_columns
from latentcore.design.roles import Cases, Roles
from latentcore.design.tokens import quote_name

__all__ = [
    "Cases",
    "Design",
    "Roles",
    "add_column",
    "build_design",
    "filter_rows",
    "from_rates",
    "quote_name",
    "stack_columns",
    "write_formula",
]
