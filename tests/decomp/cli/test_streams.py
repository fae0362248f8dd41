import json
import os
import subprocess
import sys

import pytest

SOLVE = [sys.executable, "-P", "-m", "decomp", "solve", "recovery", "--json", "plan.json"]


@pytest.mark.thorough(keep=1)
@pytest.mark.parametrize("errors_too", [False, True])
def test_a_closed_pipe_loses_no_file_and_prints_no_error(tmp_path, errors_too):
    reading, writing = os.pipe()
    os.close(reading)
    more = ["-v"] if errors_too else ["-q", "--decisions", "/dev/stdout"]
    errors = writing if errors_too else subprocess.PIPE
    done = subprocess.run([*SOLVE, *more], stdout=writing, stderr=errors, cwd=tmp_path, timeout=150)
    os.close(writing)
    assert (done.returncode, done.stderr or b"") == (0, b"")
    assert json.loads((tmp_path / "plan.json").read_text())["status"] == "optimal"
