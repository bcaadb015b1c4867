"""Posterior summaries: simple descriptions of a flexible model, with uncertainty (Woody, Carvalho and Murray)."""

from latentcore.posterior.draws_file import read_draws
from latentcore.posterior.entry import fit_posterior, posterior_from_draws
from latentcore.posterior.result import Posterior
from latentcore.posterior.summary import InteractionRanking, SparsePath, Summary

__all__ = [
    "InteractionRanking",
    "Posterior",
    "SparsePath",
    "Summary",
    "fit_posterior",
    "posterior_from_draws",
    "read_draws",
]
