"""A scan for Simpson's paradox: trends that reverse, or vanish, within the groups of another column."""

from latentcore.paradox.entry import scan_paradoxes
from latentcore.paradox.explain import Paradox
from latentcore.paradox.result import ParadoxResult

__all__ = ["Paradox", "ParadoxResult", "scan_paradoxes"]
