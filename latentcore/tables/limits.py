"""How large a table may be."""

from latentcore.errors import InputError

MOST_BYTES = 1_000_000_000
MOST_ROWS = 20_000_000
MOST_COLUMNS = 20_000
MOST_CELLS = 200_000_000


def check_bytes(size: int, when: str = "") -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"It is larger than the limit of {MOST_BYTES / 1e6:,g} MB{when}. Keep fewer rows or columns."
        )


def check_shape(n_rows: int, n_columns: int) -> None:
    """Refuse a table with too many rows, columns or cells."""
    sizes = {
        "rows": (n_rows, MOST_ROWS),
        "columns": (n_columns, MOST_COLUMNS),
        "cells": (n_rows * n_columns, MOST_CELLS),
    }
    for what, (size, limit) in sizes.items():
        if size > limit:
            raise InputError(
                f"It has {size:,} {what} or more, and the limit is {limit:,}. Keep only the part you need."
            )
