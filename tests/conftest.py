import os
import sys

import pytest

import latentcore as lc
from latentcore import parallel
from tests.reference import REFERENCE


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    # The browser tests share a server and a tab, so one worker takes them all while the other does the rest.
    for item in items:
        if is_shared := item.get_closest_marker("browser"):
            item.add_marker(pytest.mark.slow)
        item.add_marker(pytest.mark.xdist_group("browser" if is_shared else item.path.stem))
    if not REFERENCE.is_dir():
        skip = pytest.mark.skip(
            reason="the published data sets are absent; set LATENTCORE_SHARED to their folder"
        )
        for item in items:
            if item.get_closest_marker("reference"):
                item.add_marker(skip)


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("LATENTCORE_NO_SKIPS") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nLATENTCORE_NO_SKIPS is set, so a skipped test is a failure.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(autouse=True, scope="module")
def restore_main_module():
    """Streamlit's AppTest leaves app.py as `__main__`, which a process that a later test spawns would run."""
    main = sys.modules["__main__"]
    yield
    sys.modules["__main__"] = main


@pytest.fixture
def penguins():
    return lc.load_sample("penguins")


@pytest.fixture(autouse=True, scope="module")
def one_core_a_worker():
    """The workers already fill the cores, and more BLAS threads would only wait for each other."""
    with parallel.single_threaded_blas():
        yield
