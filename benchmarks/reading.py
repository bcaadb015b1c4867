"""`read_table` beside `pandas.read_csv`, on three ordinary CSV files of 100 MB."""

import os
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import latentcore as lc
from benchmarks.harness import Case, Timing, fastest

Rows = Callable[[np.random.Generator], pd.DataFrame]
_BLOCK_ROWS, _BYTES = 50_000, 100_000_000


def mixed(rng: np.random.Generator) -> pd.DataFrame:
    """Decimals with and without gaps, whole numbers, categories and a date."""
    n = _BLOCK_ROWS
    table = pd.DataFrame(rng.normal(0, 100, (n, 5)).round(4)).add_prefix("x")
    table["gappy"] = table["x0"].where(rng.random(n) < 0.9)
    table[["count", "size"]] = rng.integers(0, 100_000, (n, 2))
    table["kind"] = rng.choice(["low", "middle", "high"], n)
    table["place"] = rng.choice([f"town {k}" for k in range(300)], n)
    table["day"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 2_000, n), unit="D")
    return table


def survey(rng: np.random.Generator) -> pd.DataFrame:
    answers = ["Strongly agree", "Agree", "Neutral", "Disagree", "Strongly disagree", ""]
    return pd.DataFrame(rng.choice(answers, (_BLOCK_ROWS, 20))).add_prefix("q")


@contextmanager
def csv_file(rows: Rows, has_title: bool) -> Iterator[Path]:
    """Written a block at a time, so that making it does not count towards the peak of memory."""
    with tempfile.TemporaryDirectory() as folder:
        path, rng = Path(folder, "table.csv"), np.random.default_rng(0)
        header, _, block = rows(rng).to_csv(index=False).encode().partition(b"\n")
        with path.open("wb") as file:
            file.write(b"A title\n\n" + header + b"\n" if has_title else header + b"\n")
            while file.tell() < _BYTES:
                file.write(block)
            if has_title:
                file.write(b"\nSource: made up\n")
            file.flush()
            os.fsync(file.fileno())
        yield path


def _timed(read: Callable[[Path], pd.DataFrame], source: tuple[Rows, bool]) -> Timing:
    with csv_file(*source) as path:
        start = time.perf_counter()
        read(path)
        first = time.perf_counter() - start
        return Timing(min(first, fastest(lambda: read(path))[0]), f"first read {first:.2f} s")


def ours(source: tuple[Rows, bool]) -> Timing:
    return _timed(lambda path: lc.read_table(path).data, source)


def theirs(source: tuple[Rows, bool]) -> Timing:
    """pandas gets the table alone, since it cannot find it under a title."""
    return _timed(pd.read_csv, (source[0], False))


CASES = [
    Case(name, partial(tuple, source), ours, "pandas", theirs)
    for name, source in {
        "100 MB, mixed": (mixed, False),
        "100 MB, mixed, with a title and a footer": (mixed, True),
        "100 MB, survey answers with gaps": (survey, False),
    }.items()
]
