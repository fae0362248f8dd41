"""Our subclasses against mpi-sppy's own progressive hedging, on its own farmer problem."""

import importlib

import numpy as np
import pytest

import decomp
import decomp.methods.wheel
from decomp.loading.load import load
from decomp.methods.ph import hedging, stalling

ITERATIONS, RHO, COUNT = 6, 1.0, 6


def stock_iterates(farmer):
    from mpisppy.extensions.extension import Extension
    from mpisppy.opt.ph import PH

    seen = []

    class Record(Extension):
        def enditer(self):
            entries = [
                (
                    variable.value,
                    scenario._mpisppy_model.W[key].value,
                    scenario._mpisppy_model.xbars[key].value,
                )
                for scenario in self.opt.local_scenarios.values()
                for key, variable in scenario._mpisppy_data.nonant_indices.items()
            ]
            seen.append(np.array(entries).T)

    options = {"solver_name": "highs", "PHIterLimit": ITERATIONS, "defaultPHrho": RHO, "convthresh": 0}
    PH(
        options | {"verbose": False, "display_progress": False},
        farmer.scenario_names_creator(COUNT),
        farmer.scenario_creator,
        scenario_creator_kwargs={"num_scens": COUNT},
        extensions=Record,
    ).ph_main(finalize=False)
    return np.array(seen)


def test_iterates_equal_those_of_stock_mpi_sppy(monkeypatch):
    farmer, seen = importlib.import_module("mpisppy.tests.examples.farmer"), []

    def record(self):
        state = self.iterate
        if state.number:
            program = self._solver.problem.program
            unit = np.tile(program.unit.column[program.first], COUNT)
            weights = state.weights * program.unit.cost / unit
            seen.append([state.points * unit, weights, np.tile(state.averages, COUNT) * unit])
        if state.number == ITERATIONS:
            raise stalling.Stalled

    monkeypatch.setattr(hedging.Hedging, "update_bounds", record)
    problem = load(farmer.__file__, scenarios=COUNT)
    decomp.solve(problem, method="ph", rho=RHO, bundle=1)
    names = np.array(problem.program.column_names)[problem.program.first]
    by_name = np.argsort(names)  # stock sorts its variables
    ours = np.array(seen).reshape(ITERATIONS, 3, COUNT, 3)[..., by_name].reshape(ITERATIONS, 3, -1)
    assert np.abs(ours[-1] - ours[0]).max() > 1
    # HiGHS regularises a quadratic program a little, and does so in whichever units it is given.
    assert ours == pytest.approx(stock_iterates(farmer), abs=0.01)
