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
_COMPILERS = min(os.cpu_count() or 1, 4)
_NEVER_IMPORTED = r"/tests?/|site-packages/(mypyc?|pip|setuptools)/"


def fingerprint() -> str:
    # The path counts because a moved environment still points to its old place.
    inputs = [bytes(ROOT), *((ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml"))]
    return hashlib.sha256(b"".join(inputs)).hexdigest()


def install() -> None:
    if VENV.is_symlink():  # emptying it would empty what another checkout may use
        sys.exit(
            f"{VENV} is a link to {VENV.resolve()}, which was not made for this checkout as it is now."
            " Remove the link, and run this again."
        )
    print("Setting up .venv; this takes a minute or two.", file=sys.stderr)
    # Debian's Python comes without ensurepip; its own pip can fill the environment instead.
    own_pip = importlib.util.find_spec("ensurepip") is not None
    venv.create(VENV, clear=True, with_pip=own_pip, symlinks=True)
    pip = [str(PYTHON), "-m", "pip"] if own_pip else [sys.executable, "-m", "pip", "--python", str(PYTHON)]
    # The requirements are complete, so pip has nothing to resolve. It would compile on one core.
    quickly = ["install", "-q", "--no-deps", "--no-compile", "--disable-pip-version-check"]
    if subprocess.run(
        [*pip, *quickly, "-r", "requirements.txt", "-e", "."], cwd=ROOT, stdout=sys.stderr
    ).returncode:
        sys.exit("Set-up failed; see pip's message above.")
    # Or with PYTHONDONTWRITEBYTECODE each start would wait for Python, and the first large solve for Numba.
    packages = [".venv/lib", "cluster", "decomp", "instances", "scenarios"]
    # Side by side, each uses the byte code that the other has written.
    writing = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    compilers = [
        subprocess.Popen([PYTHON, "-m", *command], cwd=ROOT, stdout=subprocess.DEVNULL, env=writing)
        for command in (
            ["decomp", "compile"],
            ["compileall", "-qq", "-j", str(_COMPILERS), "-x", _NEVER_IMPORTED, *packages],
        )
    ]
    for compiler in compilers:
        compiler.wait()


if __name__ == "__main__":
    # Ranks started together all come here, and only one may install.
    with contextlib.suppress(OSError):  # some shared file systems have no locks
        fcntl.flock(os.open(__file__, os.O_RDONLY), fcntl.LOCK_EX)
    if not (PYTHON.exists() and STAMP.exists() and STAMP.read_text() == fingerprint()):
        install()
        STAMP.write_text(fingerprint())
