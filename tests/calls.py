"""Every call in the list of methods, for the tests that run on all of them. A new method needs no entry here."""

import inspect

from latentcore.methods import METHODS, method_of

# Where the defaults would not do, or take long. The table has the numbers y, x and d2, the levels kind, and high.
_SETTINGS = {
    "check_trend": {"columns": ["kind"]},
    "rank_predictors": {"outcome": "y", "columns": ["x", "d2", "kind"]},
    "fit_ols": {"formula": "y ~ x + kind", "standard_errors": "hc3"},
    "fit_logistic": {"formula": "high ~ x + kind"},
    "scan_paradoxes": {"outcome": "y", "by": ["kind", "d2"]},
    "mine_subgroups": {"n_null": 0, "quality": "slope_difference"},
    "score_subgroup": {"conditions": ["d2 > 0"]},
    "fit_dogr": {"n_components": 2, "n_starts": 2},
    "compare_predictions": {"n_folds": 3, "max_components": 2, "n_starts": 1},
    "select_schemes": {
        "formulas": ["y ~ x", "y ~ x + kind", "y ~ x + group"],
        "effect_factor": "kind",
        "variance_factor": "kind",
    },
    "fit_posterior": {"formula": "y ~ x + d2", "n_draws": 40},
}


def arguments_of(name):
    return inspect.signature(method_of(name).function(name)).parameters


# Those that take a table, and no file of draws beside it.
CALLS = [
    name
    for method in METHODS
    for name in method.functions
    if "data" in arguments_of(name) and "f" not in arguments_of(name)
]


def call(name, data, **settings):
    formula = {"formula": "y ~ x"} if "formula" in arguments_of(name) else {}
    return method_of(name).function(name)(data=data, **formula | _SETTINGS.get(name, {}) | settings)
