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
    """A built-in table's story and credit.

    Attributes
    ----------
    name : str
        What `load_sample` takes.
    title, story, credit : str
        What the gallery says of it, and whose data it is.
    simulator : str or None
        For simulated data, its function in `latentcore.simulate`.
    presets : dict
        For each page that it suits, the settings to open with.
    roles : dict
        The keywords that say what its rows stand for.
    teaches : str
        Its heading in the gallery.
    columns : dict of str to str
        What each column means.

    Examples
    --------
    >>> import latentcore as lc
    >>> lc.samples()["sleep_study"].roles
    {'unit': 'subject'}
    """

    name: str
    title: str
    story: str
    credit: str
    simulator: str | None = None
    presets: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)
    teaches: str = ""
    columns: dict[str, str] = field(default_factory=dict)


@cache
def _catalogue() -> dict[str, Sample]:
    entries, columns = (
        tomllib.loads((SAMPLE_FOLDER / f"{name}.toml").read_text(encoding="utf-8"))
        for name in ("catalogue", "columns")
    )
    return {
        name: Sample(name=name, columns=columns.get(name, {}), **entry) for name, entry in entries.items()
    }


def samples() -> dict[str, Sample]:
    """List the built-in tables.

    Returns
    -------
    dict of str to Sample
        By name, in the order of the gallery.

    Examples
    --------
    >>> import latentcore as lc
    >>> "penguins" in lc.samples()
    True
    """
    return dict(_catalogue())


def load_sample(name: str) -> pd.DataFrame:
    """Load a built-in table.

    Parameters
    ----------
    name : str
        One of the keys of `samples()`, which also gives each table's credit.

    Returns
    -------
    DataFrame
        A fresh copy.

    Examples
    --------
    >>> import latentcore as lc
    >>> lc.load_sample("penguins").shape
    (344, 8)
    """
    sample = _catalogue()[check_choice("The sample's name", name, _catalogue())]
    if sample.simulator:
        return getattr(simulate, sample.simulator)()
    return pd.read_csv(SAMPLE_FOLDER / f"{name}.csv")
