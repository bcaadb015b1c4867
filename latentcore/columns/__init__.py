"""What a column is good for: its kind, its levels, and first choices among columns."""

from latentcore.columns.kinds import ColumnProfile, glance_at, profile_column, profile_columns
from latentcore.columns.two_level import YesNo, as_yes_no
from latentcore.columns.values import as_groups, as_levels, as_numbers, is_quantity
from latentcore.tables.access import (
    ORIGINAL_ROW,
    column_names,
    flat_table,
    get_column,
    get_columns,
    require_table,
    row_numbers,
)

__all__ = [
    "ORIGINAL_ROW",
    "ColumnProfile",
    "YesNo",
    "as_groups",
    "as_levels",
    "as_numbers",
    "as_yes_no",
    "column_names",
    "flat_table",
    "get_column",
    "get_columns",
    "glance_at",
    "is_quantity",
    "profile_column",
    "profile_columns",
    "require_table",
    "row_numbers",
]
