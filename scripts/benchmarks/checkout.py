"""A copy of the project, run by this interpreter."""

import os
import sys
from pathlib import Path

from benchmarks.measure import Measured, measure, solve
from benchmarks.suite import Missing

ROOT = Path(__file__).resolve().parents[2]
_CACHE = ROOT / ".benchmark_cache"
# Between them they import and compile all that the timed runs use.
_WARM_UP = (("ripple-25k", "--samples", 3000, "--gap", 1e-3), ("network-large", "--gap", 1e-3))


class Checkout:
    """Bytecode and compiled code are kept in this checkout's cache, so the other may be read-only."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self._env = os.environ | {
            "PYTHONPATH": str(self.folder),
            "PYTHONPYCACHEPREFIX": str(_CACHE / "bytecode"),
            "PYTHONDONTWRITEBYTECODE": "",
            "NUMBA_CACHE_DIR": str(_CACHE / "numba"),
        }
        # Without this check the installed copy would stand in, and be compared with itself.
        found = measure([sys.executable, "-c", "import decomp; print(decomp.__file__)"], env=self._env)
        if found.output.strip() != str(self.folder / "decomp" / "__init__.py"):
            raise Missing(f"{folder} is not a checkout of ripple-decomp that can be imported.")

    def warm_up(self) -> None:
        for arguments in _WARM_UP:
            self.solve(*arguments)

    def solve(self, *arguments: object, **limits: float) -> Measured:
        return solve(*arguments, env=self._env, **limits)
