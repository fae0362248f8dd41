"""A problem as sparse arrays, whose entries are affine in each scenario's data."""

import sys


def _keep_pyomo_from_loading_all_of_scipy() -> None:
    """Once both are imported, Pyomo loads scipy.stats and more, which doubles our start-up.

    Without its hook, and not seeing SciPy as it starts, it loads them when it first needs them.
    """
    scipy = sys.modules.pop("scipy", None)
    try:
        from pyomo.common import dependencies
    finally:
        if scipy is not None:
            sys.modules["scipy"] = scipy
    getattr(getattr(dependencies, "DeferredImportCallbackFinder", None), "_callbacks", {}).pop("scipy", None)


_keep_pyomo_from_loading_all_of_scipy()
