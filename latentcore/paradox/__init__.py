"""A scan for Simpson's paradox: trends that reverse, or vanish, within the groups of another column."""

from latentcore.paradox.explain import Paradox
from latentcore.paradox.result import ParadoxResult
from latentcore.paradox.scan import scan_paradoxes

__all__ = ["Paradox", "ParadoxResult", "scan_paradoxes"]
