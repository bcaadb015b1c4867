"""The one place where independent tasks are spread over cores or machines."""

import concurrent.futures
import multiprocessing
import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any, TypeVar

import joblib
from joblib.externals import loky
from joblib.parallel import get_active_backend
from threadpoolctl import ThreadpoolController

from latentcore.errors import InputError
from latentcore.progress import SILENT, Progress

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# Beyond this, threads mostly wait for the interpreter lock.
_DEFAULT_THREADS = 4
_TICK_SECONDS = 0.1
_LEAST_CELLS_TO_SHARE = 10_000_000


class _BlasLimit:
    """Holds BLAS to one thread while any task runs.

    One thread a task avoids oversubscription, and makes sums, and so results, the same for any number of workers.
    In some builds the setting is process-wide, so it is counted: the last task out restores it. With MKL or OpenMP
    each thread has its own, so a task also sets any that it still finds above one.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._limiter: Any = None

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if self._users == 0:
                self._limiter = _in_a_passing_thread(lambda: _controller().limit(limits=1, user_api="blas"))
            self._users += 1
            libraries = _controller().select(user_api="blas").lib_controllers
            thread_settings = [
                (library, library.num_threads) for library in libraries if library.num_threads != 1
            ]
            for library, _ in thread_settings:
                library.set_num_threads(1)
        try:
            yield
        finally:
            with self._lock:
                for library, n_threads in thread_settings:
                    library.set_num_threads(n_threads)
                self._users -= 1
                if self._users == 0:
                    _in_a_passing_thread(self._limiter.restore_original_limits)


def _in_a_passing_thread(change: Callable[[], Outcome]) -> Outcome:
    """threadpoolctl obeys only the first thread that sets a limit, for as long as that thread lives."""
    with concurrent.futures.ThreadPoolExecutor(1) as executor:
        return executor.submit(change).result()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


_BLAS = _BlasLimit()
_THREAD = threading.local()
_CANCELLED: deque[str] = deque(maxlen=256)


def single_threaded_blas() -> AbstractContextManager[None]:
    """A context for runs of small matrix products, which BLAS threads only slow down."""
    return _BLAS.held()


class _Abandoned(Exception):
    """Ends a task whose caller has stopped waiting for it."""


def stop_if_cancelled() -> None:
    """End the current task if its call was cancelled. A long task calls this now and then."""
    job = getattr(_THREAD, "job", None)
    if job is not None and job in _CANCELLED:
        raise _Abandoned


def _run_one(function: Callable[[Task], Outcome], task: Task, job: str) -> Outcome:
    _THREAD.job = job
    try:
        stop_if_cancelled()
        with single_threaded_blas():
            return function(task)
    finally:
        _THREAD.job = None


def run_apart(function: Callable[..., Outcome], *arguments: Any) -> Outcome:
    """Call `function` in another process, for compiled code that would hold the interpreter lock and freeze threads."""
    if multiprocessing.current_process().daemon:  # a cluster's worker, which may not have children
        return function(*arguments)
    executor = loky.ProcessPoolExecutor(1)
    try:
        future = executor.submit(function, *arguments)
        while not concurrent.futures.wait([future], _TICK_SECONDS).done:
            stop_if_cancelled()
        return future.result()
    finally:
        executor.shutdown(kill_workers=True)


@cache
def connect(address: str) -> Any:
    """The one client for a Dask scheduler."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A cluster needs Dask. Install it with: pip install "dask[distributed]" (the dask extra).'
        ) from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r}: {error}. Check that it is running."
        ) from None


def on_cluster(address: str | None) -> AbstractContextManager[object]:
    """A context in which this thread's tasks run on a Dask cluster, or here if there is no address."""
    if not address:
        return nullcontext()
    if connect(address).status != "running":
        connect.cache_clear()
    if not connect(address).nthreads():
        raise InputError(f"The Dask scheduler at {address!r} has no workers. Start one.")
    return joblib.parallel_config(backend="dask", client=connect(address))


def _workers() -> int:
    # Where joblib turns to threads by preference, it reports one job whatever was configured.
    backend, configured = get_active_backend(prefer="threads")[0], get_active_backend()[1]
    if configured is not None:
        return int(configured)
    return min(joblib.cpu_count(), _DEFAULT_THREADS) if getattr(backend, "uses_threads", False) else -1


def run_tasks(
    function: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    progress: Progress = SILENT,
    message: str = "Working",
) -> list[Outcome]:
    """Return `function` of each task, in order. They run on threads, or as `joblib.parallel_config` says.

    Each task must carry its own seed. Progress is reported from the calling thread several times a second, and
    raising from it abandons the tasks.
    """
    if getattr(_THREAD, "job", None) is not None:  # already inside a task, and the cores are taken
        return [function(task) for task in tasks]
    progress(0.0, message)
    job = uuid.uuid4().hex
    if not tasks or (len(tasks) == 1 and progress.callback is None):
        return [_run_one(function, task, job) for task in tasks]
    parallel = joblib.Parallel(_workers(), prefer="threads", return_as="generator", batch_size=1)
    outcomes: list[Outcome] = []

    def collect() -> None:
        try:
            for outcome in parallel(
                joblib.delayed(_run_one)(function, task, job) for task in tasks if job not in _CANCELLED
            ):
                outcomes.append(outcome)
        finally:
            # Other tasks may still be running, and need to see a failure or a cancellation for a while yet.
            if len(outcomes) < len(tasks):
                _CANCELLED.append(job)

    collector = concurrent.futures.ThreadPoolExecutor(1)
    collecting = collector.submit(collect)
    collector.shutdown(wait=False)
    try:
        while not concurrent.futures.wait([collecting], _TICK_SECONDS).done:
            progress(len(outcomes) / len(tasks), message)
    except BaseException:
        _CANCELLED.append(job)
        raise
    collecting.result()
    progress(1.0, message)
    return outcomes


def on_threads(function: Callable[[Task], Outcome], tasks: Sequence[Task], n_cells: int) -> list[Outcome]:
    """As `run_tasks`, for passes over `n_cells` in all. They never go to a cluster, and a few stay on this thread."""
    if n_cells < _LEAST_CELLS_TO_SHARE:
        return [function(task) for task in tasks]
    with joblib.parallel_config(backend="threading"):
        return run_tasks(function, tasks)
