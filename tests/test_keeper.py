import numpy as np

from pages.widgets.hosting.keeper import IDLE, MEMORY, Keeper, size_of
from pages.widgets.visitor import state


class Tabs:
    def __init__(self, **limits):
        self.now = 0.0
        self.keeper = Keeper(clock=lambda: self.now, **limits)

    def open(self, token, megabytes=None, is_twin=False):
        self.now += 1
        desk, _ = self.keeper.claim(token, f"session at {self.now}", lambda _: is_twin)
        if megabytes:
            desk.work = [np.zeros(125_000 * megabytes)]
        return desk


def test_work_outlasts_an_hour_and_then_is_dropped_with_its_reason():
    tabs = Tabs(hours=2, megabytes=100)
    work = tabs.open("a", 1).work
    tabs.now += 3_700
    tabs.keeper.sweep()
    assert (tabs.open("a").work is work, tabs.open("b").work) == (True, None)
    tabs.now += 7_300
    tabs.keeper.sweep()
    desk = tabs.open("a")
    assert (desk.work, desk.dropped) == (None, IDLE)


def test_past_the_budget_the_longest_idle_goes_first_but_never_the_last():
    tabs = Tabs(hours=8, megabytes=10)
    desks = [tabs.open(token, 4) for token in "abc"]
    tabs.now += 1
    tabs.keeper.touch(desks[0])
    tabs.keeper.sweep()
    assert [desk.dropped for desk in desks] == [None, MEMORY, None]
    large = tabs.open("d", 20)
    tabs.keeper.sweep()
    assert [desk.dropped for desk in (*desks, large)] == [MEMORY, MEMORY, MEMORY, None]


def test_a_duplicated_tab_gets_a_token_of_its_own():
    tabs = Tabs(hours=8, megabytes=10)
    first, twin = tabs.open("a", 1), tabs.open("a", is_twin=True)
    assert twin.token != "a" and twin.work is first.work is not None


def test_a_workspace_s_size_counts_its_file_its_table_and_its_results_once():
    content = b"x,y\n" + b"1.5,2.5\n" * 100_000
    workspace = state.Workspace(state.Dataset.from_file(content, "t.csv"))
    workspace.remembered["twice"] = [held := np.zeros(100_000), held[:10]]
    assert 0 <= size_of(workspace) - (len(content) + 3 * 800_000) < 50_000
