import json
import os
import shutil
import subprocess
import sys

import pytest

from cluster.windows import NO_WINDOWS

JOB = """
import json, decomp
from tests.newsvendor import newsvendor
found = [decomp.solve(newsvendor(), method=name, verbose=True) for name in ("ph", "benders")]
from cluster.world import World
if World.current().leads:
    print(json.dumps([(result.status, result.ranks, result.first_stage["order"]) for result in found]))
"""


@pytest.mark.skipif(not shutil.which("mpirun.openmpi"), reason="Open MPI is not installed")
def test_the_methods_go_on_without_spokes_where_open_mpi_refuses_windows(request):
    if " 4." not in subprocess.run(["mpirun.openmpi", "-V"], capture_output=True, text=True).stdout:
        pytest.skip("only Open MPI 4 has the component that refuses")
    start = ["mpirun.openmpi", "--allow-run-as-root", "--oversubscribe", "--mca", "osc", "pt2pt", "-n", "3"]
    done = subprocess.run(
        [*start, sys.executable, "-c", JOB],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=100,
        cwd=request.config.rootpath,
        env=os.environ | {"OMP_NUM_THREADS": "1"},
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == [["optimal", 3, pytest.approx(80, abs=0.1)]] * 2
    assert NO_WINDOWS in done.stderr
