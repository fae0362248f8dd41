"""A problem as sparse arrays, whose entries are affine in each scenario's data."""

from pyomo.common import dependencies as _pyomo

# Once both are imported, Pyomo loads scipy.stats and more, which is a third of our start-up. Without this
# hook it loads them when it first needs them.
getattr(getattr(_pyomo, "DeferredImportCallbackFinder", None), "_callbacks", {}).pop("scipy", None)
