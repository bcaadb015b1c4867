"""How sizes and places are put, at the limits between one way and the next."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import latentcore as lc
from latentcore.columns import YesNo
from latentcore.design.phrases import Outcome
from latentcore.trend.estimates.model import Slope
from latentcore.trend.words.voice import Voice

NUMBER = Voice(Outcome("y"), "x", None, 1.0, "each unit of x", False, False, False, False, "number")
RATIO = replace(NUMBER, is_ratio=True)
GAP = replace(NUMBER, outcome=Outcome("y", YesNo("no", "yes", True)), levels=("a", "b"), kind="yes/no")


def between(low, high):
    return Slope((low + high) / 2, (high - low) / 2 / 1.959964, np.inf)


@pytest.mark.parametrize(
    ("told", "words"),
    [
        (RATIO.change(math.log(1.99)), "rises by 99%"),
        (RATIO.change(math.log(2.01)), "grows 2.0-fold"),
        (RATIO.change(math.log(0.876)), "falls by 12%"),
        (replace(RATIO, levels=("a", "b")).change(math.log(3.14)), "is 3.1 times as high"),
        (replace(RATIO, step=10.0).figure(math.log(3) / 10), "3.0 times"),
        (RATIO.figure(math.log(2.234), signed=False), "123%"),
        (GAP.figure(0.994), "+99"),
        (GAP.figure(1.004), "+100"),
        (GAP.interval(between(-1.3, 1.2)), " (-100 to +100)"),
        (replace(GAP, levels=None).interval(between(0.5, 1.2)), " (+50 to +120)"),
        (NUMBER.interval(between(-0.3, -0.1), signed=False), " (0.100 to 0.300)"),
        (NUMBER.interval(between(-0.3, 0.1), signed=False), " (-0.300 to +0.100)"),
        (NUMBER.interval(Slope(1.0)), ""),
        (NUMBER.place(1234.6), "1235"),
        (NUMBER.place(12.34), "12.3"),
        (replace(NUMBER, is_doubling=True).place(3.0), "8"),
        (replace(NUMBER, is_date=True).place(1.5), "1970-01-02"),
        (NUMBER.effect(0.0), "y does not change with x"),
        (replace(GAP, levels=("0", "1")).per, "where x is 1"),
        (replace(GAP, levels=("no", "maybe")).per, "where x is maybe rather than no"),
    ],
    ids=range(20),
)
def test_words(told, words):
    assert told == words


@pytest.mark.parametrize(
    ("spread", "step"),
    [(99, "unit"), (100.5, "100"), (2_500, "1,000"), (0.3, "unit"), (0.28, "0.1"), (0.05, "0.01")],
)
def test_the_step_of_a_number(spread, step):
    x = np.linspace(-1, 1, 41)
    data = pd.DataFrame({"x": x / x.std() * spread, "y": np.cos(99 * x)})
    assert lc.check_trend("y ~ x", data).voice.step_name == f"each {step} of x"


@pytest.mark.parametrize(
    ("gap", "step"), [("31D", "year"), ("30D", "month"), ("2D", "day"), ("1h", "hour"), ("1min", "minute")]
)
def test_the_step_of_a_date(gap, step):
    data = pd.DataFrame({"x": pd.date_range("2020", periods=41, freq=gap), "y": np.cos(9.0 * np.arange(41))})
    voice = lc.check_trend("y ~ x", data).voice
    length = {"year": "365.25D", "month": "30.4375D", "day": "1D", "hour": "1h", "minute": "1min"}[step]
    assert (voice.step_name, voice.step) == (
        f"each {step} of x",
        pytest.approx(pd.Timedelta(length) / pd.Timedelta("1D")),
    )
