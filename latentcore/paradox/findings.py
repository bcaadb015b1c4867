"""What a scan says, in sentences."""

import numpy as np
import pandas as pd
from scipy import special

from latentcore import prose
from latentcore.paradox.result import ParadoxResult
from latentcore.paradox.triples import ALPHA

_SENTENCES = 3
_NOUNS = {
    "reversal": ("credible reversal", None),
    "opposite group": ("group that goes against a trend", "groups that go against a trend"),
    "vanishes": ("trend that vanishes", "trends that vanish"),
    "possible reversal": ("possible reversal", None),
}


def telling(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that are worth a sentence."""
    return table[~table["is_mirror"] & ~table["is_proxy"]]


def claims(paradoxes: pd.DataFrame, groups: pd.DataFrame) -> dict[str, bool]:
    return {
        "reversal": bool((telling(paradoxes)["kind"] == "reversal").any()),
        "opposite group": len(telling(groups)) > 0,
    }


def overview(paradoxes: pd.DataFrame, groups: pd.DataFrame, n_tested: int, n_cases: int) -> list[str]:
    """The sentence that counts what was found; and if none of it is credible, how weak a reversal could be missed."""
    counts = {**telling(paradoxes)["kind"].value_counts(), "opposite group": len(telling(groups))}
    found = prose.listing(
        prose.count(int(counts[kind]), *noun) for kind, noun in _NOUNS.items() if counts.get(kind)
    )
    tried = f"{prose.count(n_tested, 'combination')} of outcome, predictor and grouping"
    if any(counts.get(kind) for kind in ("reversal", "opposite group", "vanishes")):
        return [f"Allowing for the {tried} tried, the scan found {found}."]
    weakest = np.tanh((0.84 - special.ndtri(ALPHA / 2 / n_tested)) / np.sqrt(max(n_cases - 3, 1)))
    return [
        f"Among {tried}, the scan found {found}, and none that is beyond doubt."
        if found
        else f"No trend credibly reverses, overall or in one group, among {tried}.",
        f"A reversal weaker than a correlation of {prose.number(weakest, 2)} could be missed, and more in a "
        "small group.",
    ]


def findings(result: ParadoxResult, summing_up: list[str]) -> list[str]:
    """The strongest paradoxes, each with any doubt about it, and then the overview."""
    listed = result.listing
    shown = listed[~listed["is_proxy"].astype(bool)].head(_SENTENCES)
    told = [result.explain_listed(row) for _, row in shown.iterrows()]
    if result.claims["opposite group"] and not (shown["kind"] == "opposite group").any():
        told.append(result.explain_group(0))
    return [*(one for paradox in told for one in (paradox.sentence, paradox.evidence) if one), *summing_up]
