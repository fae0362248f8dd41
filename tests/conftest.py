import gc

import pytest

from cluster.launch import use_one_thread

use_one_thread()  # as the command does. Idle threads of linear algebra spin, and the workers fill the cores


def pytest_collection_finish():
    gc.freeze()  # the libraries and the tests stay, so no collection need search them


@pytest.fixture
def compiled_at_once(monkeypatch):
    """A worker loads the compiled code only once, so a test of some other subject need not do without it."""
    monkeypatch.setattr("decomp.recourse.simplex.solver._LOADING_MICROSECONDS", 0)
    monkeypatch.setattr("decomp.recourse.simplex.sparse.solver._LOADING_MICROSECONDS", 0)
