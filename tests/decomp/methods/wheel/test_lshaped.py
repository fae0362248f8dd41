"""Benders with spokes, which also holds the contract of the names that it uses from mpi-sppy."""

import json
import pickle
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import decomp
from cluster.launch import launcher
from decomp.methods.wheel.lshaped import Sizes
from scenarios.errors import InputError
from scenarios.outcomes import Outcomes, summarise
from tests.decomp.methods.wheel import benders_on_three_ranks
from tests.decomp.methods.wheel.benders_on_three_ranks import CASE
from tests.manual import ROOT


@pytest.fixture(scope="module")
def runs():
    command = [launcher(), "-n", "3", sys.executable, "-m", benders_on_three_ranks.__name__]
    done = subprocess.run(command, capture_output=True, text=True, timeout=140, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    return {
        name: SimpleNamespace(**run["result"], log=run["log"])
        for name, run in json.loads(done.stdout).items()
    }


def finders(run, figure):
    rows = [row for row in run.iterations if row[figure] is not None]
    before = [None, *(row[figure] for row in rows)]
    return {row["step"] for row, old in zip(rows, before, strict=False) if row[figure] != old}


@pytest.mark.thorough
def test_the_extensive_form_spoke_gives_the_plan_and_closes_the_gap(runs):
    CASE.check(run := runs["extensive"], 1e-4)
    assert finders(run, "bound") == finders(run, "objective") == {"extensive-form spoke"}
    assert "The hub works on 2 ranks" in run.log and run.distribution


@pytest.mark.thorough
def test_the_plan_spoke_gives_a_plan_with_its_outcomes(runs):
    run = runs["plans"]
    assert (run.status, run.bound, finders(run, "objective")) == ("limit", None, {"plan spoke"})
    assert CASE.sign * (run.objective - CASE.optimum(run.first_stage)[1]) >= -1e-4
    assert run.metrics["goal"] == pytest.approx(run.objective)


@pytest.mark.thorough
def test_the_lagrangian_spoke_closes_the_gap(runs):
    CASE.check(run := runs["lagrangian"], 1e-4)
    assert "Lagrangian spoke" in finders(run, "bound")
    assert "2 of 3 run" in run.log and run.subproblem_solves > 10


@pytest.mark.thorough
def test_the_hub_goes_on_when_spokes_come_and_go(runs):
    CASE.check(run := runs["dismissed"], 1e-4)
    assert run.log.index("The hub works on") < run.log.index("takes back their ranks")


@pytest.mark.thorough
def test_without_windows_the_hub_works_alone(runs):
    CASE.check(run := runs["refused"], 1e-4)
    assert "without spokes" in run.log and "The hub works" not in run.log


@pytest.mark.parametrize(("count", "metrics"), [(1, 0), (13, 900), (30_000, 2), (200_000, 0)])
def test_a_summary_fits_its_field(count, metrics):
    cost = np.random.default_rng(0).random(count)
    summary = summarise(
        Outcomes(np.arange(count), np.full(count, 1 / count), cost, np.ones((count, metrics)))
    )
    assert len(pickle.dumps(summary)) <= 8 * Sizes(1, count, metrics).summary


def test_benders_alone_does_not_import_mpi_sppy():
    code = "import sys, decomp; decomp.solve('tire', samples=5, method='benders'); print('mpisppy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"


@pytest.mark.parametrize(
    ("options", "message"),
    [({"spokes": "plan"}, 'unknown spoke "plan"'), ({"spokes": "plans", "method": "ph"}, "belong to")],
)
def test_bad_spokes_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        decomp.solve("tire", **options)
