"""EMM: subgroups whose regression is exceptional (Duivesteijn's Exceptional Model Mining, chapter 7)."""

from latentcore.emm.conditions import Condition
from latentcore.emm.entry import mine_subgroups, score_subgroup
from latentcore.emm.result import SubgroupResult

__all__ = ["Condition", "SubgroupResult", "mine_subgroups", "score_subgroup"]
