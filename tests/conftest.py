import gc
from collections import defaultdict

import pytest

from cluster.launch import use_one_thread

use_one_thread()  # as the command does. Idle threads of linear algebra spin, and the workers fill the cores
gc.set_threshold(100_000)  # as the command does too

# The first worker begins with these, so that none is left for the end. Idle workers take tests from the back of
# its queue, and would set up their fixtures again, so those that share a costly one are at the front.
_LONG = (
    "tests/decomp/methods/wheel/test_lshaped.py",
    "tests/hosts/test_answers.py",
    "tests/decomp/reports/test_pages.py",
    "tests/decomp/solving/test_dask.py",
    "tests/hosts/",
    "tests/cluster/test_stopping.py",
    "tests/test_manual.py",
)


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="also run the long tests and every seed")


def _thorough_only(items):
    """Of each marked test, all but `keep` cases, which are spread over its list."""
    cases = defaultdict(list)
    for item in items:
        if mark := item.get_closest_marker("thorough"):
            cases[item.nodeid.partition("[")[0], mark.kwargs.get("keep", 0)].append(item)
    left_out = set()
    for (_, keep), own in cases.items():
        left_out |= set(own) - {own[at * (len(own) - 1) // max(keep - 1, 1)] for at in range(keep)}
    return left_out


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--thorough"):
        left_out = _thorough_only(items)
        config.hook.pytest_deselected(items=list(left_out))
        items[:] = [item for item in items if item not in left_out]
    items.sort(key=lambda item: [*map(item.nodeid.startswith, _LONG), True].index(True))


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
