"""The public SMPS problems, which are other people's work and live outside the project."""

import csv
import os
from pathlib import Path

import pytest


def public_problem(name):
    """The problem's folder and its row of expected.csv. Skips the test if they are not at hand."""
    if not os.environ.get("DECOMP_SMPS_DIR"):
        pytest.skip("set DECOMP_SMPS_DIR to the folder of public SMPS problems")
    folder = Path(os.environ["DECOMP_SMPS_DIR"])
    with (folder / "expected.csv").open(encoding="utf-8") as table:
        return folder / name, next(row for row in csv.DictReader(table) if row["name"] == name)
