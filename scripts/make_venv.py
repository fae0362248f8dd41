"""Make .venv from requirements.txt, unless it is up to date. Uses the standard library alone."""

import contextlib
import fcntl
import hashlib
import importlib.util
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / "bin" / "python"
STAMP = VENV / "made-from"


def fingerprint() -> str:
    # The path counts because a moved environment still points to its old place.
    inputs = [bytes(ROOT), *((ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml"))]
    return hashlib.sha256(b"".join(inputs)).hexdigest()


def install() -> None:
    print("Setting up .venv; this takes a minute or two.", file=sys.stderr)
    # Debian's Python comes without ensurepip; its own pip can fill the environment instead.
    own_pip = importlib.util.find_spec("ensurepip") is not None
    venv.create(VENV, clear=True, with_pip=own_pip, symlinks=True)
    pip = [str(PYTHON), "-m", "pip"] if own_pip else [sys.executable, "-m", "pip", "--python", str(PYTHON)]
    for what in (["-r", "requirements.txt"], ["--no-deps", "-e", "."]):
        if subprocess.run([*pip, "install", "-q", *what], cwd=ROOT, stdout=sys.stderr).returncode:
            sys.exit("Set-up failed; see pip's message above.")
    # Or the first large solve would wait for Numba, and with PYTHONDONTWRITEBYTECODE each start for Python.
    subprocess.run(
        [PYTHON, "-m", "compileall", "-q", "cluster", "decomp", "instances", "scenarios"], cwd=ROOT
    )
    subprocess.run([PYTHON, "-m", "decomp", "compile"], cwd=ROOT, stdout=subprocess.DEVNULL)


if __name__ == "__main__":
    # Ranks started together all come here, and only one may install.
    with contextlib.suppress(OSError):  # some shared file systems have no locks
        fcntl.flock(os.open(__file__, os.O_RDONLY), fcntl.LOCK_EX)
    if not (PYTHON.exists() and STAMP.exists() and STAMP.read_text() == fingerprint()):
        install()
        STAMP.write_text(fingerprint())
