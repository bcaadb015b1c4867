import numpy as np
from scipy import stats

import latentcore as lc
from latentcore import simulate
from latentcore.charts import outliers


def test_a_thinned_quantile_chart_ranks_among_all_rows_and_keeps_the_extremes():
    result = lc.find_outliers("y ~ .", simulate.linear_model(5_000, 2), method="robust")
    standardized = result.before.diagnostics["standardized_residual"]
    expected = stats.norm.ppf((standardized.rank().to_numpy() - 0.5) / 5_000)
    drawn = [
        trace for trace in outliers.quantile_chart(result, result.before).data if trace.mode == "markers"
    ]
    rows = np.concatenate([trace.customdata for trace in drawn]) - 1
    np.testing.assert_allclose(np.concatenate([trace.x for trace in drawn]), expected[rows])
    assert len(rows) < 1_000
    assert {standardized.argmin(), standardized.argmax()} <= set(rows)
