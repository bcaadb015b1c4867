"""`read_table` beside `pandas.read_csv`, on clean CSV files of each common kind."""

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
_BLOCK_ROWS = 50_000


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


def decimals(rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame(rng.normal(0, 100, (_BLOCK_ROWS, 10)).round(4)).add_prefix("x")


def whole_numbers(rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame(rng.integers(0, 9_000, (_BLOCK_ROWS, 10))).add_prefix("n")


def categories(rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame(rng.choice([f"level {k}" for k in range(40)], (_BLOCK_ROWS, 10))).add_prefix("c")


def unique_text(rng: np.random.Generator, remark: str = "a remark on number ") -> pd.DataFrame:
    """No text repeats within 50,000 rows, which is enough for both readers to treat it as unique."""
    rows = pd.Series(range(1_000_000, 1_000_000 + _BLOCK_ROWS))
    text = rows.astype("str")
    return pd.DataFrame({"id": "u" + text, "remark": remark + text, "x": rows % 977 / 100, "n": rows % 13})


def quoted_text(rng: np.random.Generator) -> pd.DataFrame:
    return unique_text(rng, "a remark, café ")


def survey(rng: np.random.Generator) -> pd.DataFrame:
    answers = ["Strongly agree", "Agree", "Neutral", "Disagree", "Strongly disagree", ""]
    return pd.DataFrame(rng.choice(answers, (_BLOCK_ROWS, 20))).add_prefix("q")


def remarks(rng: np.random.Generator) -> pd.DataFrame:
    words = ["the", "parcel", "came,", '"late"', "again.\n", "and", "was", "damp"]
    return mixed(rng).assign(remark=[" ".join(row) for row in rng.choice(words, (_BLOCK_ROWS, 20))])


def stamped(rng: np.random.Generator, form: str) -> pd.DataFrame:
    table = mixed(rng)
    moments = table["day"] + pd.to_timedelta(rng.integers(0, 86_400, _BLOCK_ROWS), unit="s")
    return table.assign(day=moments.dt.strftime(form))


def wide(rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame(rng.normal(0, 100, (200, 2_000)).round(4)).add_prefix("x")


@contextmanager
def clean_file(rows: Rows, megabytes: int) -> Iterator[Path]:
    """Written a block at a time, so that making it does not count towards the peak of memory."""
    with tempfile.TemporaryDirectory() as folder:
        path, rng = Path(folder, "clean.csv"), np.random.default_rng(0)
        header, _, block = rows(rng).to_csv(index=False).encode().partition(b"\n")
        with path.open("wb") as file:
            file.write(header + b"\n")
            while file.tell() < megabytes * 1e6:
                file.write(block)
            file.flush()
            os.fsync(file.fileno())
        yield path


def _timed(read: Callable[[Path], pd.DataFrame], source: tuple[Rows, int]) -> Timing:
    with clean_file(*source) as path:
        start = time.perf_counter()
        read(path)
        first = time.perf_counter() - start
        return Timing(min(first, fastest(lambda: read(path))[0]), f"first read {first:.2f} s")


def ours(source: tuple[Rows, int]) -> Timing:
    return _timed(lambda path: lc.read_table(path).data, source)


def theirs(source: tuple[Rows, int]) -> Timing:
    return _timed(pd.read_csv, source)


def _case(name: str, rows: Rows, megabytes: int = 100) -> Case:
    return Case(f"{megabytes} MB, {name}", partial(tuple, (rows, megabytes)), ours, "pandas", theirs)


CASES = [
    *(_case("mixed", mixed, megabytes) for megabytes in (25, 100, 400, 950)),
    _case("mixed, with remarks over several lines", remarks),
    _case("mixed, with times in UTC", partial(stamped, form="%Y-%m-%dT%H:%M:%SZ")),
    _case("mixed, with times like 12/31/2024 09:05", partial(stamped, form="%m/%d/%Y %H:%M")),
    _case("decimals", decimals),
    _case("whole numbers", whole_numbers),
    _case("categories", categories),
    _case("survey answers with gaps", survey),
    _case("unique text", unique_text),
    _case("unique text in quotes, with accents", quoted_text),
    _case("2,000 columns", wide),
]
