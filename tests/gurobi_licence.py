"""Tests use the size-limited licence inside the gurobipy package, and never a site's own."""

from importlib.util import find_spec
from pathlib import Path

import pytest

from decomp.core.backends.choice import solving_with
from scenarios.errors import InputError


def use_the_packages_licence(monkeypatch):
    """Skips the test where Gurobi cannot run on it."""
    if (package := find_spec("gurobipy")) is None:
        pytest.skip("gurobipy is not installed")
    if (licence := next(Path(package.origin).parent.rglob("gurobi.lic"), None)) is None:
        pytest.skip("this gurobipy comes without a licence")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(licence))
    try:
        with solving_with("gurobi"):
            pass
    except InputError as error:
        pytest.skip(str(error))
