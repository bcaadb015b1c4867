import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from latentcore.locations import APP_ROOT
from pages.widgets.hosting import keeper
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


def test_every_connection_that_a_tab_had_is_told_to_let_go():
    tabs, told = Tabs(hours=1, megabytes=10), []
    tabs.open("a", 1).holders.append(lambda: told.append("before the reload"))
    tabs.open("a").holders.append(lambda: told.append("after it"))
    tabs.now += 4_000
    tabs.keeper.sweep()
    assert told == ["before the reload", "after it"]


def test_a_duplicated_tab_gets_a_token_of_its_own():
    tabs = Tabs(hours=8, megabytes=10)
    first, twin = tabs.open("a", 1), tabs.open("a", is_twin=True)
    assert twin.token != "a" and twin.work is first.work is not None


def test_a_workspace_s_size_counts_its_file_its_table_and_its_results_once():
    content = b"x,y\n" + b"1.5,2.5\n" * 100_000
    workspace = state.Workspace(state.Dataset.from_file(content, "t.csv"))
    workspace.remembered["twice"] = [held := np.zeros(100_000), held[:10]]
    assert 0 <= size_of(workspace) - (len(content) + 3 * 800_000) < 50_000


def test_a_column_that_many_tables_share_counts_once():
    values = np.arange(100_000)
    table = pd.DataFrame({"x": values / 2, "text": values.astype(str), "kind": pd.Categorical(values % 3)})
    table["blanks"], table["day"] = pd.array(values, "Int64"), pd.to_datetime(values, unit="s")
    alone = size_of(table)
    assert alone == pytest.approx(table.memory_usage().sum(), rel=0.02)
    assert size_of([table.assign(one=k).drop(columns="one") for k in range(9)]) == pytest.approx(
        alone, rel=0.02
    )


def test_work_that_cannot_be_measured_still_expires_and_the_sweep_goes_on(monkeypatch, caplog):
    tabs, naps = Tabs(hours=1, megabytes=10), iter([0, 4_000])
    desk = tabs.open("a", 1)

    def nap(_):
        tabs.now += next(naps)

    monkeypatch.setattr(keeper, "size_of", lambda _: 1 / 0)
    monkeypatch.setattr(keeper.time, "sleep", nap)
    with pytest.raises(StopIteration):
        tabs.keeper.sweep_forever()
    assert desk.dropped == IDLE and "ZeroDivisionError" in caplog.text


# In a process of its own, so that its visitor is the first.
FORGETTING = """
import gc, weakref
from streamlit.testing.v1 import AppTest

app = AppTest.from_file("app.py", default_timeout=60).run()
app.button("sample-penguins").click().run()
work = app.session_state["workspace"]
work.remembered["itself"] = work
table = weakref.ref(work.dataset.frame)
del work
app.switch_page("pages/report.py").run()
next(button for button in app.button if button.label == "Yes, forget it all").click().run()
del app  # which has a record of its own of the pages that it ran
gc.collect()
assert table() is None and gc.get_freeze_count() == 0
"""


def test_the_first_visitors_table_is_gone_once_it_is_forgotten():
    run = subprocess.run([sys.executable, "-c", FORGETTING], cwd=APP_ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr[-2_000:]
