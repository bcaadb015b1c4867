"""A kind of outcome that the checks have never seen, added as CONTRIBUTING.md says."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import latentcore as lc
from latentcore.inference.families import Family
from latentcore.trend import entry


@dataclass(frozen=True, eq=False)
class Gamma(Family):
    has_log_link = True

    def mean(self, linear):
        return np.exp(linear)

    def start(self, cases):
        return np.full(len(self.y), np.log(cases.mean(self.y)))

    def working(self, linear):
        return self.y / np.exp(linear) - 1, np.ones(len(linear))

    def deviance(self, linear, mass):
        return float(2 * mass @ (self.y / np.exp(linear) - 1 - np.log(self.y) + linear))

    def spread(self, cases):
        return 1.0


def test_a_gamma_family_gets_a_verdict_in_ratios(monkeypatch):
    read_outcome = entry.read_outcome

    def as_gamma(*arguments, **keywords):
        reading = read_outcome(*arguments, **keywords)
        return replace(reading, kind="amount", family=Gamma(reading.design.y))

    monkeypatch.setattr(entry, "read_outcome", as_gamma)
    rng = np.random.default_rng(0)
    x, z = rng.normal(size=400), rng.integers(2, size=400)
    table = pd.DataFrame({"x": x, "z": z, "y": rng.gamma(20, np.exp(0.2 * x + 0.1 * z + 3) / 20)})
    result = lc.check_trend("y ~ x + z", table)
    twin = smf.glm("y ~ x + z", table, family=sm.families.Gamma(sm.families.links.Log())).fit()
    assert result.answer.scale == "ratio"
    assert result.answer.estimate == pytest.approx(np.exp(twin.params["x"]), rel=1e-4)
    assert "100%" not in " ".join(result.findings)
    assert np.exp(result.evidence.curve[60, 1]) == pytest.approx(table["y"].median(), rel=0.2)
