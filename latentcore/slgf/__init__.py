"""SLGF: which levels of a factor belong together, in effect or in variance (Metzger and Franck)."""

from latentcore.slgf.entry import select_schemes
from latentcore.slgf.proposal import Proposal, propose_models
from latentcore.slgf.result import ModelEstimates, SchemeResult

__all__ = ["ModelEstimates", "Proposal", "SchemeResult", "propose_models", "select_schemes"]
