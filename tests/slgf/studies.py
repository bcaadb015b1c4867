"""Metzger and Franck's four case studies, with their settings."""

STUDIES = {
    "smell": {
        "formulas": ["olf~1", "olf~agecat", "olf~group"],
        "effect_factor": "agecat",
        "variance_factor": "agecat",
        "same_scheme": True,
        "m0": 9,
    },
    "textile": {
        "formulas": [
            "strength~film+starch",
            "strength~film*starch",
            "strength~film+group",
            "strength~film*group",
        ],
        "effect_factor": "starch",
        "variance_factor": "starch",
        "same_scheme": False,
        "m0": 8,
    },
    "locknut": {
        "formulas": ["Torque~Fixture+Plating+Fixture*Plating", "Torque~Fixture+group+Fixture*group"],
        "effect_factor": "Plating",
        "variance_factor": ["Fixture", "Plating"],
        "prior": "zs",
        "m0": 2,
    },
    "bottles": {
        "formulas": ["weight~time+heads", "weight~time+group:time"],
        "effect_factor": "heads",
        "factors": ["time"],
        "prior": "zs",
        "m0": 2,
    },
}

ONE_WAY = {"formulas": ["y ~ 1", "y ~ f", "y ~ group"], "effect_factor": "f", "variance_factor": "f"}
