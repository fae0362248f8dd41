"""The Lagrangian spoke: bounds that keep the integers, from the weights of progressive hedging.

For any weights w_b of mean zero, Σ_b p_b min (f_b(x) + w_b·x) is a bound. The hub's cuts come from relaxations or from
single scenarios. Bundles of scenarios prove more, at a higher price.
"""

import itertools
import math

from decomp.methods.ph.bundles import Bundles, bundle_size
from decomp.methods.ph.cylinder import Cylinder
from decomp.methods.ph.saved_state import SavedState
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.runtime.bounds import Bounds
from decomp.runtime.findings import Finding
from decomp.runtime.run import Run

_RELAXED_ITERATIONS = 10  # they are cheap, and their weights are a good start
_PATIENCE, _PROGRESS = 5, 0.05  # in so many iterations the bound must close this part of the gap
_GROWTH = 4


def raise_bounds(problem: Problem, options: Options, bounds: Bounds, run: Run) -> None:
    """The hub's best value in `bounds` sets how exactly bundles are solved. They grow whenever the bound stalls."""
    size, solves = math.ceil(bundle_size(problem, 1) / _GROWTH), 0
    while not bounds.is_closed:
        bundles = Bundles(problem, size, run.world)
        cylinder = Cylinder(problem, bundles, options, bounds, run, False, SavedState(run, bounds))
        with cylinder.until_it_ends():
            solves = _until_stalled(cylinder, bounds, run, solves)
        if cylinder.ending or len(bundles) == 1:
            return
        size *= _GROWTH


def _until_stalled(cylinder: Cylinder, bounds: Bounds, run: Run, solves: int) -> int:
    """Returns the count of solves, which goes on from `solves`."""
    cylinder.begin(run.world, has_spokes=False)
    hedging, bounding, solver, history = cylinder.hedging, cylinder.bounding, cylinder.bundle_solver, []
    assert bounding is not None and solver is not None and run.board is not None
    for iteration in itertools.count():
        hedging.update_weights(hedging.own_root()[1])
        if iteration >= _RELAXED_ITERATIONS:
            hedging.iterate.is_integral = True
            bounding.from_weights(hedging.iterate.weights, integral=True)
            history.append(bounds.bound)
        run.board.post(Finding(solves=solves + solver.solves))
        width = bounds.objective - bounds.bound if bounds.objective < math.inf else abs(bounds.bound)
        if bounds.is_closed or (
            len(history) > _PATIENCE and not history[-1] - history[-1 - _PATIENCE] > _PROGRESS * width
        ):
            break
        hedging.solve_bundles()
    return solves + solver.solves
