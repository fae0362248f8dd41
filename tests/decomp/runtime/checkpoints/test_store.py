import math
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from decomp.model.options import Options
from decomp.runtime.bounds import Bounds
from decomp.runtime.checkpoints import (
    archive,
    base,
    bounds_state,
    checkpointing,
    lasting_method,
    restore_bounds,
    store,
)
from decomp.runtime.checkpoints.store import Folder
from decomp.runtime.run import Run
from scenarios import Table
from scenarios.errors import InputError
from scenarios.outcomes import Outcomes, summarise
from tests.newsvendor import DEMAND, PROBABILITY, newsvendor

IDENTITY = {"command": "solve", "options": {"seed": 0}, "problem": "sample"}
SAMPLE = Path(__file__).parents[3] / "formats" / "checkpoint.npz"


def save(folder, *states):
    with Folder(folder, IDENTITY) as checkpoint:
        for state in states:
            checkpoint.save(state)


def load(folder):
    with Folder(folder, IDENTITY) as checkpoint:
        return checkpoint.load_untrusted()


def contents(folder):
    return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}


def test_a_checkpoint_of_the_first_release_is_read(tmp_path):
    shutil.copy(SAMPLE, tmp_path)
    state = load(tmp_path)
    assert state.pop("plan").tolist() == [1.5, 2.0]
    assert state == {"bound": -math.inf, "rows": [{"name": "é"}], "nothing": None}


def test_arrays_keep_their_type_and_objects_are_refused(tmp_path):
    save(tmp_path, {"header": np.eye(2, dtype=bool), "count": np.int64(3)})
    with pytest.raises(TypeError):
        save(tmp_path, {"objects": np.array([{}])})
    state = load(tmp_path)
    assert (state["header"].dtype, state["header"].shape, state["count"]) == (bool, (2, 2), 3)


def test_every_damaged_byte_is_noticed():
    raw = SAMPLE.read_bytes()
    for place in range(len(raw)):
        assert archive.unpack(raw[:place]) is None
        assert archive.unpack(raw[:place] + bytes([raw[place] ^ 1]) + raw[place + 1 :]) is None


def test_a_damaged_checkpoint_falls_back_and_never_displaces_the_good_one(tmp_path, capsys):
    save(tmp_path, {"step": 1}, {"step": 2})
    (tmp_path / store.LATEST).write_bytes(b"torn")
    assert load(tmp_path) == {"step": 1}
    assert "damaged. Going back to the previous" in capsys.readouterr().err
    save(tmp_path, {"step": 3})
    (tmp_path / store.LATEST).write_bytes(b"")
    assert load(tmp_path) == {"step": 1}
    (tmp_path / store.PREVIOUS).write_bytes(b"")
    assert load(tmp_path) is None
    assert "Starting from the beginning" in capsys.readouterr().err


def test_a_newer_format_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(archive, "FORMAT", archive.FORMAT + 1)
        save(tmp_path, {})
    with pytest.raises(InputError, match="newer release"):
        load(tmp_path)


@pytest.mark.parametrize(
    ("demand", "options", "command", "message"),
    [
        (DEMAND + np.eye(5)[3] * 1e-6, {}, "solve", "other data"),
        (DEMAND, {"samples": 3}, "solve", "no --samples, and this run has --samples 3"),
        (DEMAND, {"cvar": (0.9, 0.5)}, "solve", "--cvar"),
        (DEMAND, {"method": "ph"}, "solve", "--method benders"),
        (DEMAND, {}, "saa", "of `solve`, not of `saa`"),
    ],
)
def test_another_run_is_refused_and_changes_nothing(tmp_path, demand, options, command, message):
    with checkpointing(Run(), newsvendor(), Options(checkpoint=str(tmp_path)), "solve") as run:
        lasting_method(run, "benders")
        run.checkpoint.save({"step": 1})
    before = contents(tmp_path)
    other, asked = (
        newsvendor(Table(["demand"], demand, PROBABILITY)),
        Options(checkpoint=str(tmp_path), **options),
    )
    with pytest.raises(InputError, match=message), checkpointing(Run(), other, asked, command):
        pass
    assert contents(tmp_path) == before
    freer = Options(checkpoint=str(tmp_path), gap=0.1, time_limit=5)
    with checkpointing(Run(), newsvendor(), freer, "solve") as run:
        assert (run.checkpoint.load(), lasting_method(run, "ph")) == ({"step": 1}, "benders")
        assert run.alone().checkpoint is run.aside().checkpoint is None


def test_the_lock_keeps_a_second_job_out_and_dies_with_the_first(tmp_path, monkeypatch):
    monkeypatch.setattr("decomp.runtime.checkpoints.lock._PATIENCE_SECONDS", 0.1)
    hold = (
        "import sys, pathlib; from decomp.runtime.checkpoints.store import Folder\n"
        "with Folder(pathlib.Path(sys.argv[1]), {}): print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold, tmp_path], **pipes) as first:
        first.stdout.readline()
        with pytest.raises(InputError, match="another job"):
            load(tmp_path)
        first.kill()
    assert load(tmp_path) is None


def test_saves_are_spaced_by_their_cost(tmp_path, monkeypatch):
    now, saves = [1.0], []
    monkeypatch.setattr(base.time, "monotonic", lambda: now[0])
    monkeypatch.setattr(Folder, "_keep", lambda *_: now.append(now.pop() + 0.1))
    with Folder(tmp_path, IDENTITY) as checkpoint:
        while now[0] < 61:
            now[0] += 0.1
            if checkpoint.due():
                checkpoint.save({})
                saves.append(now[0])
    assert 0.1 * len(saves) < 0.04 * 60
    assert np.diff([1, *saves, 61]).max() < 6


def test_a_ledger_comes_back_with_its_summary(tmp_path):
    summary = summarise(Outcomes(np.arange(5), PROBABILITY, DEMAND, np.ones((5, 2))))
    before, after = Bounds(1e-4, Run()), Bounds(1e-4, Run())
    before.offer(np.array([3.0]), summary.cost_sum, summary, "")
    before.raise_bound(70.0, "")
    save(tmp_path, bounds_state(before))
    restore_bounds(after, load(tmp_path))
    assert (after.plan.tolist(), after.objective, after.bound) == ([3.0], summary.cost_sum, 70.0)
    np.testing.assert_equal(vars(after.summary), vars(summary))
