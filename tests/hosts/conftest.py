import os
from contextlib import ExitStack

import pytest

from tests.hosts.network import Unavailable, check_available, network


@pytest.fixture
def hosts(request):
    """Two hosts, ant and bee. A test's `mpi` parameter, if it has one, must be installed too."""
    mpi = request.getfixturevalue("mpi") if "mpi" in request.fixturenames else "mpich"
    with ExitStack() as stack:
        try:
            check_available(mpi)
            made = stack.enter_context(network(["ant", "bee"]))
        except Unavailable as error:
            (pytest.fail if os.environ.get("DECOMP_REQUIRE_HOSTS") else pytest.skip)(str(error))
        yield made
