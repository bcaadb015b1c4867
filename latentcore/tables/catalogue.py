"""The built-in samples, as `sample_data/catalogue.toml` lists them."""

import tomllib
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import pandas as pd

from latentcore import simulate
from latentcore.errors import check_choice
from latentcore.locations import SAMPLE_FOLDER


@dataclass(frozen=True)
class Sample:
    """A sample's story and credit. `presets` holds, for each page it suits, the settings to open with.

    `roles` are the keywords that say what its rows stand for. `teaches` is its heading in the gallery.
    """

    name: str
    title: str
    story: str
    credit: str
    simulator: str | None = None
    presets: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)
    teaches: str = ""


@cache
def _catalogue() -> dict[str, Sample]:
    entries = tomllib.loads((SAMPLE_FOLDER / "catalogue.toml").read_text(encoding="utf-8"))
    return {name: Sample(name=name, **entry) for name, entry in entries.items()}


def samples() -> dict[str, Sample]:
    """Every sample by name, in the order of the catalogue."""
    return dict(_catalogue())


def load_sample(name: str) -> pd.DataFrame:
    """A fresh copy of a built-in sample, such as "penguins"."""
    sample = _catalogue()[check_choice("The sample's name", name, _catalogue())]
    if sample.simulator:
        return getattr(simulate, sample.simulator)()
    return pd.read_csv(SAMPLE_FOLDER / f"{name}.csv")
