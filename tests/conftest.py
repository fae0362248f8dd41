import gc

import pytest

from cluster.launch import use_one_thread

use_one_thread()  # as the command does. Idle threads of linear algebra spin, and the workers fill the cores
gc.set_threshold(100_000)  # as the command does too

# The first worker begins with these, which wait much or take long, so that none is left for the end.
_LONG = ("tests/hosts/", "tests/cluster/test_stopping.py", "tests/test_manual.py", "tests/released_manual/")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.nodeid.startswith(_LONG))


def pytest_collection_finish():
    gc.freeze()  # the libraries and the tests stay, so no collection need search them


@pytest.fixture
def compiled_at_once(monkeypatch):
    """A worker loads the compiled code only once, so a test of some other subject need not do without it."""
    monkeypatch.setattr("decomp.recourse.simplex.solver._LOADING_MICROSECONDS", 0)
    monkeypatch.setattr("decomp.recourse.simplex.sparse.solver._LOADING_MICROSECONDS", 0)


@pytest.fixture
def short_saa(monkeypatch):
    """`saa` evaluates its plan on 500 scenarios, not 5,000. For a test that does not judge the intervals."""
    monkeypatch.setattr("decomp.studies.saa._LEAST_BATCH", 25)
