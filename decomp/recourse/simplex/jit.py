"""How Numba compiles this package."""

import hashlib
from pathlib import Path
from typing import Any

import numba

from decomp.core import tolerances

# Nothing here allocates, so references need no counting. That, and fewer wrappers, shorten compiling.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_INTERNAL: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}

compiled: Any = numba.njit(**_INTERNAL)
"""For a function that only compiled ones call."""

inlined: Any = numba.njit(inline="always", **_OPTIONS)
"""For one with a single caller. Each level of calls compiles all below it again."""


def entry_point(function: Any) -> Any:
    """For a function that Python calls. It is compiled once, and then read from Numba's cache."""
    # The cache would not notice a change in another file.
    files = (*sorted(Path(__file__).parent.glob("*.py")), Path(tolerances.__file__))
    sources = b"".join(path.read_bytes() for path in files)
    function.__qualname__ += f"_{hashlib.sha256(sources).hexdigest()[:12]}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder can be written to
        return numba.njit(**_OPTIONS)(function)
