"""One triple's slopes by two plain regressions."""

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS

from latentcore.columns import as_groups


def slopes(table, outcome, predictor, by):
    """The pooled slope and its standard error, then the same within groups."""
    rows = table.assign(code=as_groups(table[by])[0])[[outcome, predictor, by, "code"]].dropna()
    is_binned = table[by].dtype.kind in "if" and table[by].nunique() > 12
    within = np.column_stack([pd.get_dummies(rows["code"]), *[rows[by]] * is_binned])
    results = []
    for others in (np.ones(len(rows)), within):
        fit = OLS(
            rows[outcome].to_numpy(float), np.column_stack([rows[predictor], others]).astype(float)
        ).fit()
        results += [fit.params[0], max(fit.bse[0], fit.HC1_se[0])]
    return results
