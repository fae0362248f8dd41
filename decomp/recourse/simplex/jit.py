"""How Numba compiles this package."""

from typing import Any

import numba

from decomp.recourse.simplex.code_cache import CodeCache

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
    """For a function that Python calls. It is compiled once, and then read back. See `kernels` for loading it."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    dispatcher._cache = CodeCache(function)
    return dispatcher
