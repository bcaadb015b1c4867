"""Results are the same on one thread, on several, and on a cluster that loses a worker."""

import os
import threading
import time
from types import SimpleNamespace

import joblib
import numpy as np
import pytest
import threadpoolctl

import latentcore as lc
from latentcore import parallel, simulate
from latentcore.progress import Progress
from tests.slgf.studies import ONE_WAY


@pytest.fixture(scope="module")
def one_core_a_worker():
    """Not here, where that limit itself is tested."""


def every_method():
    penguins, bills = lc.load_sample("penguins"), "bill_depth_mm ~ bill_length_mm"
    horseshoe = lc.fit_posterior("y ~ .", simulate.linear_model(60, 3), model="horseshoe", n_draws=40)
    return [
        lc.fit_dogr(bills, penguins, n_components=3, n_starts=12).memberships.to_numpy(),
        lc.compare_predictions(bills, penguins, n_folds=3, max_components=2, n_starts=1).scores.to_numpy(),
        lc.select_schemes(data=simulate.one_way(5, 8, shift=1), **ONE_WAY).models["log_marginal"],
        lc.mine_subgroups(bills, penguins, n_null=19).null_qualities,
        horseshoe.rank_interactions().pairs["r2"],
        lc.find_outliers(bills, penguins).expected_on_clean_data,
        lc.scan_paradoxes(penguins).paradoxes["q_value"],
    ]


@pytest.fixture(scope="module")
def on_one_thread():
    with joblib.parallel_config(n_jobs=1):
        return every_method()


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed", reason="cluster tests need the dask extra")
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, scheduler_port=0, silence_logs=50, **loopback
    ) as running:
        yield running
        parallel.connect(running.scheduler_address).close()


def assert_identical(results, expected):
    for ours, other in zip(results, expected, strict=True):
        np.testing.assert_array_equal(ours, other)


@pytest.mark.slow
def test_any_number_of_threads(on_one_thread):
    with joblib.parallel_config(n_jobs=3):
        assert_identical(every_method(), on_one_thread)


@pytest.mark.slow
def test_a_cluster(cluster, on_one_thread):
    with (
        parallel.connect(cluster.scheduler_address).as_current(),
        parallel.on_cluster(cluster.scheduler_address),
    ):
        assert os.getpid() not in parallel.run_tasks(lambda task: os.getpid(), range(4))
        assert_identical(every_method(), on_one_thread)


@pytest.mark.slow
def test_a_worker_lost_midway(cluster):
    def search(**more):
        return lc.mine_subgroups("y ~ x", simulate.subgroups(2000), n_null=160, **more).null_qualities

    client = parallel.connect(cluster.scheduler_address)
    victim, killed = next(iter(client.run(os.getpid).values())), []

    def kill_one(fraction, message):
        if 0.15 < fraction < 0.9 and not killed:
            os.kill(victim, 9)
            killed.append(fraction)

    with joblib.parallel_config(backend="dask", client=client):
        survived = search(progress=kill_one)
    assert killed
    np.testing.assert_array_equal(survived, search())


def test_cancelling_ends_running_tasks_and_starts_no_more():
    started, ended = [], threading.Event()

    def endless(task):
        started.append(task)
        try:
            while True:
                parallel.stop_if_cancelled()
                time.sleep(0.01)
        finally:
            ended.set()

    def cancel(fraction, message):
        if started:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        parallel.run_tasks(endless, range(50), Progress(cancel))
    assert ended.wait(60)
    assert len(started) <= 4


def test_a_tasks_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        parallel.run_tasks(lambda task: 1 / task, [2, 1, 0, 3])


def test_tasks_get_one_blas_thread_whichever_thread_limited_it_before():
    def blas_threads(_=None):
        return {pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"}

    before = blas_threads()
    with parallel.single_threaded_blas():
        assert blas_threads() == {1}
    assert parallel.run_tasks(blas_threads, range(3)) == [{1}] * 3
    assert blas_threads() == before


def test_a_blas_whose_limit_is_per_thread_is_held_in_every_task(monkeypatch):
    class PerThread(threading.local):
        num_threads = 4

        def set_num_threads(self, n):
            self.num_threads = n

    library = PerThread()
    limiter = SimpleNamespace(restore_original_limits=lambda: None)
    controller = SimpleNamespace(
        limit=lambda **_: limiter, select=lambda **_: SimpleNamespace(lib_controllers=[library])
    )
    monkeypatch.setattr(parallel, "_controller", lambda: controller)
    assert parallel.run_tasks(lambda _: library.num_threads, range(4)) == [1] * 4
    with parallel.single_threaded_blas():
        assert library.num_threads == 1
    assert library.num_threads == 4


def test_tasks_share_the_cores_unless_told_otherwise():
    def n_threads():
        return len(set(parallel.run_tasks(lambda _: time.sleep(0.05) or threading.get_ident(), range(8))))

    assert n_threads() == min(joblib.cpu_count(), 4)
    for n_jobs in (1, 3):
        with joblib.parallel_config(n_jobs=n_jobs):
            assert n_threads() == n_jobs
