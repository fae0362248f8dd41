"""Compiled code on awkward sites. Most tests use a kernel that takes a moment to compile."""

import errno
import importlib
import io
import math
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numba
import psutil
import pytest
from numba.core.codegen import CPUCodegen

import decomp
from cluster import signals
from cluster.clock import Clock
from decomp.recourse.simplex import code_store, kernels, solver
from decomp.recourse.simplex.code_cache import CodeCache
from decomp.recourse.simplex.kernels import Kernel
from decomp.runtime.progress import Log
from tests.random_problems import RandomProblem

SOURCE = """
import os, time
from decomp.recourse.simplex.jit import entry_point
from decomp.recourse.simplex.kernels import Kernel
from small_constants import STEP

@entry_point
def stepped(number):
    return number + STEP

@Kernel
def kernel():
    stepped(0)
    return stepped

@Kernel
def endless():
    stepped(0)
    open(os.path.join(os.path.dirname(__file__), "begun"), "w").close()
    time.sleep(60)
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports the small kernel as a new process would, with every folder of the store under `tmp_path`."""
    (tmp_path / "small_kernel.py").write_text(SOURCE)
    (tmp_path / "small_constants.py").write_text("STEP = 1")
    (tmp_path / "tmp").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    monkeypatch.setattr(code_store, "_INSTALLATION", tmp_path / "installed")
    monkeypatch.setattr(Kernel, "every", [])

    def forget():
        for name in ("small_kernel", "small_constants"):
            sys.modules.pop(name, None)

    def load_anew():
        forget()
        monkeypatch.setattr(code_store, "in_memory", {})
        return importlib.import_module("small_kernel")

    yield load_anew
    forget()


@pytest.fixture
def said():
    log = Log(stream := io.StringIO())
    yield stream
    log.close()


@pytest.fixture
def stuck_compiler(monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(kernels, "_compiled_by_a_child", lambda loader: released.wait() and {})
    yield
    released.set()


def was_read(module):
    """Whether the code came from the store. It must be right either way."""
    assert module.kernel()(41) == 41 + module.STEP
    return bool(module.stepped.stats.cache_hits)


def refuse_writes(monkeypatch, number, *folders):
    write = Path.write_bytes

    def write_bytes(path, data):
        if not any(path.is_relative_to(folder) for folder in folders):
            return write(path, data)
        if number == errno.ENOSPC:
            write(path, data[:100])
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(Path, "write_bytes", write_bytes)


def test_ranks_that_start_together_compile_once_and_say_so(load, said, monkeypatch, tmp_path):
    children, real = [], kernels._compiled_by_a_child
    monkeypatch.setattr(kernels, "_compiled_by_a_child", lambda loader: children.append(1) or real(loader))
    module = load()
    ranks = [module.kernel, Kernel(module.kernel.loader), Kernel(module.kernel.loader)]
    assert all([kernel.start() for kernel in ranks])  # noqa: C419
    assert [kernel.ready(Clock())(1) for kernel in ranks] == [2, 2, 2]
    assert len(children) == len(list(tmp_path.rglob("*.code"))) == 1
    assert "Compiling the simplex method" in said.getvalue() and "Compiled" in said.getvalue()
    assert was_read(load())


def test_a_full_disk_sends_the_code_to_the_next_folder(load, monkeypatch, tmp_path):
    refuse_writes(monkeypatch, errno.ENOSPC, tmp_path / "chosen", tmp_path / "installed")
    assert not was_read(load())
    assert [path.relative_to(tmp_path).parts[0] for path in tmp_path.rglob("*.code*")] == ["home"]
    assert was_read(load())


def test_a_run_gets_its_code_though_nothing_can_be_written(load, said, monkeypatch, tmp_path):
    refuse_writes(monkeypatch, errno.EROFS, tmp_path)
    assert load().kernel.ready(Clock())(1) == 2
    assert "NUMBA_CACHE_DIR" in said.getvalue()


def test_a_read_only_installation_serves_its_code(load, monkeypatch, tmp_path):
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    assert not was_read(load())
    assert list((tmp_path / "installed").glob("*.code"))
    refuse_writes(monkeypatch, errno.EROFS, tmp_path)
    assert was_read(load())


def test_two_kinds_of_processor_share_a_folder(load, monkeypatch):
    assert not was_read(load())
    with monkeypatch.context() as other_host:
        other_host.setattr(CPUCodegen, "magic_tuple", lambda self: ("x86_64", "another", "+avx512f"))
        assert not was_read(load())
        assert was_read(load())
    assert was_read(load())


def test_damaged_or_outdated_code_is_compiled_anew(load, tmp_path):
    assert not was_read(load())
    (file,) = tmp_path.rglob("*.code")
    file.write_bytes(file.read_bytes()[:-200])
    assert not was_read(load())
    assert was_read(load())
    (tmp_path / "small_constants.py").write_text("STEP = 25")
    assert not was_read(load())


def test_a_temporary_folder_that_others_can_write_to_is_not_used(load, monkeypatch, tmp_path):
    refuse_writes(monkeypatch, errno.EROFS, *(tmp_path / name for name in ("chosen", "installed", "home")))
    assert not was_read(load())
    assert was_read(load())
    next((tmp_path / "tmp").iterdir()).chmod(0o777)
    assert not was_read(load())


def test_a_compiler_that_fails_leaves_a_warning(load, said, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/bin/false")
    kernel = load().kernel
    assert kernel.ready(Clock()) is kernel.ready(Clock()) is None
    assert said.getvalue().count("could not be compiled") == 1


def test_a_signal_ends_the_wait(load, stuck_compiler, monkeypatch):
    monkeypatch.setattr(signals, "_request", None)
    clock = Clock(math.inf).with_pulse(lambda: clock.elapsed > 0.2 and signals.note(signal.SIGTERM))
    assert load().kernel.ready(clock) is None
    assert signals.request()


def test_under_a_time_limit_highs_solves_meanwhile(load, stuck_compiler, monkeypatch):
    def loader():
        module.stepped(0)

    module, case = load(), RandomProblem(4, first="mixed", second="mixed", count=4)
    monkeypatch.setattr(solver, "_LOADING_MICROSECONDS", 0)
    for name, value in list(vars(solver).items()):
        if isinstance(value, Kernel):
            monkeypatch.setattr(solver, name, Kernel(loader))
    case.check(decomp.solve(case.problem(), method="benders", time_limit=100), 1e-4)
    assert any(kernel.compilation for kernel in Kernel.every)


@pytest.mark.thorough
def test_the_compiler_does_not_outlive_its_run(load, tmp_path):
    code = "import small_kernel, cluster.clock; small_kernel.endless.ready(cluster.clock.Clock())"
    with psutil.Popen([sys.executable, "-c", code], cwd=tmp_path, stdin=subprocess.DEVNULL) as run:
        try:
            while not (tmp_path / "begun").exists():
                assert run.poll() is None
                time.sleep(0.02)
            (child,) = run.children()
        finally:
            run.kill()
    deadline = time.monotonic() + 10
    while child.is_running() and child.status() != psutil.STATUS_ZOMBIE:
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_precompiling_reaches_every_entry_point():
    decomp.precompile()
    entry_points = {
        value
        for name, module in list(sys.modules.items())
        if name.startswith("decomp.recourse.simplex.")
        for value in vars(module).values()
        if numba.extending.is_jitted(value) and isinstance(value._cache, CodeCache)
    }
    assert entry_points and all(function.signatures for function in entry_points)
    assert decomp.precompile() == []
