"""Split cells such as 12/31/2024 9:05 PM in two. They seldom repeat, but their days and their times of day do."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from latentcore.tables import marks
from latentcore.tables.cells import TEXT, bytes_at, cell_edges, encoded
from latentcore.tables.dates import DateForms, looks_like_date

_FROM_THE_COLON = re.compile(r"[^:]+ \d\d?(:[ -~]+)")
_ANY_DAY = "1970-01-01"


def _halves(cells: pa.Array, tail: int) -> tuple[pa.Array, pa.Array]:
    """Cut at the blank before the hour, if `tail` bytes follow the hour. A missing mark is left whole."""
    edges = cell_edges(cells)
    starts, ends = edges[:-1], edges[1:]
    cuts = ends - tail - 2
    cuts -= bytes_at(cells, cuts) != ord(" ")
    both = np.empty(2 * len(cells) + 1, np.int64)
    both[::2], both[1::2] = edges, np.where(ends - starts > max(tail + 2, marks.LONGEST_MARK), cuts, ends)
    pieces = pa.Array.from_buffers(TEXT, 2 * len(cells), [None, pa.py_buffer(both), cells.buffers()[2]])
    days = np.arange(0, len(pieces), 2)
    return pieces.take(days), pieces.take(days + 1)


def split_clocks(
    cells: pa.ChunkedArray, example: str
) -> tuple[pa.ChunkedArray, np.ndarray, list[str]] | None:
    """The days as text, the times since midnight (NaT where there is none), and remarks.

    None unless each time is spelt as in `example`.
    """
    found = _FROM_THE_COLON.fullmatch(example)
    if not (found and looks_like_date(example)):
        return None
    halves = [_halves(chunk, len(found[1])) for chunk in cells.chunks]
    days, clocks = (pa.chunked_array(chunks) for chunks in zip(*halves, strict=True))
    codes, spellings = encoded(clocks)
    if not pc.all(pc.string_is_ascii(spellings)).as_py():
        return None  # the cut may have fallen inside a character
    texts = pd.Series(spellings, dtype="str")
    forms = DateForms.of(_ANY_DAY + texts)
    times, is_blank = forms.readings[True] - np.datetime64(_ANY_DAY), (texts == "").to_numpy()
    if np.isnat(times).any() or not (texts.str.startswith(" ").to_numpy() | is_blank).all():
        return None
    times[is_blank] = np.timedelta64("NaT")
    return days, times.take(codes), forms.remarks
