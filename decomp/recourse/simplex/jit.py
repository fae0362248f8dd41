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

inlined: Any = numba.njit(inline="always", **_OPTIONS)
"""For one with a single caller. Each level of calls compiles all below it again."""


def compiled(function: Any) -> Any:
    """For a function that only compiled ones call. It is compiled once, not for each constant and width of integer."""
    dispatcher = numba.njit(**_INTERNAL)(function)
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: template_for(tuple(map(_widened, kinds)), named)
    return dispatcher


def _widened(kind: Any) -> Any:
    return numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)


def entry_point(function: Any) -> Any:
    """For a function that Python calls. It is compiled once, and then read back. See `kernels` for loading it."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = CodeCache(function)
    return dispatcher
