import pytest
from scipy import stats

from benchmarks.calibration import CHECKS

ERROR_RATES = {"false alarms": 0.05, "coverage": 0.05, "power": 0.2}
# The methods' tests already simulate the other error rates, with more seeds.
ONLY_HERE = [
    check
    for check in CHECKS
    if check.kind == "power"
    or check.method not in ("DoGR", "EMM", "Posterior", "Outliers", "Scan")
    or check.setting.startswith(("Sampling weights", "20 units"))
]


@pytest.mark.slow
@pytest.mark.parametrize("check", ONLY_HERE, ids=lambda check: f"{check.method}: {check.setting}")
def test_the_quick_calibration(check):
    """With so few seeds, this catches only a rate that is badly off."""
    n_seeds, rate, _ = check.rates(quick=True)
    errors = rate if check.kind == "false alarms" else 1 - rate
    assert errors * n_seeds <= stats.binom.ppf(0.98, n_seeds, ERROR_RATES[check.kind]) + 1e-9
