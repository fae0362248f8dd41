"""`--method ph`."""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

from cluster.resources import free_bytes
from cluster.waiting import Stranded
from cluster.windows import NO_WINDOWS, has_windows
from decomp.core.solution import UNBOUNDED, Solution
from decomp.evaluation.decisions import Decided, write_decisions
from decomp.evaluation.infeasibility import explain_infeasible
from decomp.methods.ph.bundles import BUNDLES_PER_RANK, Bundles, bundle_size, size_for_count
from decomp.methods.ph.cylinder import Cylinder
from decomp.methods.ph.saved_state import SavedState
from decomp.methods.ph.stalling import Stalled
from decomp.methods.ph.state import Incumbent
from decomp.methods.wheel.hedging import spin_hedging
from decomp.model.form_size import form_bytes
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.recession import recession_cone, shows_endless_descent
from decomp.runtime.bounds import Bounds
from decomp.runtime.endings import Infeasible, MayBeUnbounded
from decomp.runtime.run import Run

_GROWTH = 4
_SUSPECTS = 200
STALLED = "progressive hedging no longer closes the gap; try a larger --bundle, or another --method"


class _Report(NamedTuple):
    """What one rank has to tell after a spin of the wheel."""

    ending: Exception | None
    bound: float
    incumbent: Incumbent | None
    solves: int
    doubt: str


def solve(problem: Problem, options: Options, run: Run) -> Solution:
    """If a bundle has no minimum alone, first see whether the whole has a direction of endless descent."""
    try:
        return _Attempts(problem, options, run).solve()
    except MayBeUnbounded:
        pass
    aside, plain = run.aside(), Options(bundle=options.bundle)
    directions = problem.replace(program=recession_cone(problem.program))
    descent = _Attempts(directions, replace(plain, gap=0.9), aside).solve()
    if not shows_endless_descent(descent):
        return _Attempts(problem, options, run, is_known_bounded=True).solve()
    feasible = _Attempts(problem.replace(program=problem.program.without_costs()), plain, aside).solve()
    solves = descent.solves + feasible.solves
    if feasible.objective < math.inf:
        return Solution("unbounded", solves=solves, message=UNBOUNDED)
    return Solution(feasible.status, solves=solves, message=feasible.message)


def spoke_ranks(ranks: int, bundles: int) -> int:
    """The ranks in each of the two spokes: none while the hub has enough work for all."""
    return ranks // 3 if bundles < BUNDLES_PER_RANK * ranks else 0


def nominal_count(bundles: Bundles, ranks: int) -> int:
    """The number of bundles, but for those lost by rounding their size up to a whole number."""
    scenarios, wanted = sum(map(len, bundles.scenarios)), BUNDLES_PER_RANK * ranks
    is_as_wanted = wanted <= scenarios and bundles.size <= size_for_count(scenarios, wanted)
    return max(len(bundles), wanted if is_as_wanted else 0)


class _Attempts:
    """Spins the wheel, and again with larger bundles for as long as the gap stalls and their size is free."""

    def __init__(self, problem: Problem, options: Options, run: Run, is_known_bounded: bool = False) -> None:
        self._problem, self._options, self._run, self._is_known_bounded = (
            problem,
            options,
            run,
            is_known_bounded,
        )
        self._bounds, self._best, self._solves = Bounds(options.target, run), Incumbent(), 0
        self._decided: list[Decided] = []
        self._saved_state = SavedState(run, self._bounds)
        best = self._saved_state.best
        if best.plan is not None and not options.decisions:
            self._best = best
            self._bounds.offer(best.plan, best.objective, best.summary, "checkpoint")
        self._bounds.raise_bound(self._saved_state.bound, "checkpoint")

    def solve(self) -> Solution:
        problem, world = self._problem, self._run.world
        size = self._saved_state.size or self._options.bundle or bundle_size(problem, world.size)
        while True:
            bundles = Bundles(problem, size, world)
            endings = self._spin(bundles)
            stalled = any(isinstance(ending, Stalled) for ending in endings) and not self._bounds.is_closed
            if not stalled or self._options.bundle or not self._can_grow(bundles):
                break
            size *= _GROWTH
        if any(isinstance(ending, MayBeUnbounded) for ending in endings):
            raise MayBeUnbounded
        proofs = [ending for ending in endings if isinstance(ending, Infeasible)]
        if proofs and self._best.plan is None:
            return self._infeasible(bundles, [number for proof in proofs for number in proof.suspects])
        self._write_decisions()
        solution = self._bounds.solution(
            self._solves, STALLED if stalled or proofs else self._run.clock.reason
        )
        solution.plan, solution.summary = self._best.plan, self._best.summary
        return world.share(solution)

    def _can_grow(self, bundles: Bundles) -> bool:
        world = self._run.world
        needed = form_bytes(self._problem) * min(_GROWTH / len(bundles), 1.0)
        return len(bundles) > 1 and all(world.everyone(needed < free_bytes(for_each_rank=True)))

    def _spin(self, bundles: Bundles) -> list[Exception | None]:
        """Afterwards every rank knows the best bound and plan of the hub and the spokes."""
        run, bounds = self._run, self._bounds
        if bounds.is_closed:  # by a checkpoint
            return []
        self._saved_state.begin(bundles.size)
        spokes = spoke_ranks(run.world.size, nominal_count(bundles, run.world.size))
        if spokes and not has_windows(run.world):
            spokes = 0
            run.progress.say(NO_WINDOWS)
        run.progress.say(
            f"Progressive hedging on {len(bundles):,} bundle{'s' * (len(bundles) > 1)}"
            f" of size {max(map(len, bundles.scenarios)):,} at most;"
            f" bounds come from {'two spokes' if spokes else 'the hub'}."
        )
        cylinder = Cylinder(
            self._problem, bundles, self._options, bounds, run, self._is_known_bounded, self._saved_state
        )
        try:
            spin_hedging(run.world, cylinder, self._options.target, spokes)
        except Stranded:
            self._saved_state.save()
            raise
        bundle_solver, bounding = cylinder.bundle_solver, cylinder.bounding
        assert bundle_solver is not None
        found = bounding.incumbent if bounding and bundle_solver.world.leads else None
        reports = run.world.everyone(
            _Report(cylinder.ending, bounds.bound, found, bundle_solver.solves, bounds.doubt)
        )
        self._solves += sum(report.solves for report in reports)
        best = min((report.incumbent or Incumbent() for report in reports), key=lambda own: own.objective)
        if best.plan is not None and best.objective < self._best.objective:
            self._best = best
            self._decided = (
                bounding.decided if bounding and bounding.incumbent.objective == best.objective else []
            )
            bounds.offer(best.plan, best.objective, best.summary, "plan, from a spoke")
        bounds.raise_bound(max(report.bound for report in reports), "bound, from a spoke")
        bounds.doubt = max(bounds.doubt, *(report.doubt for report in reports))
        self._saved_state.offer(self._best)
        self._saved_state.save()
        return [report.ending for report in reports]

    def _infeasible(self, bundles: Bundles, suspects: list[int]) -> Solution:
        world, message = self._run.world, ""
        if world.leads:
            named = (bundles.scenarios[number].tolist() for number in suspects)
            others = range(min(self._problem.scenarios.size, _SUSPECTS))
            message = explain_infeasible(self._problem, dict.fromkeys(itertools.chain(*named, others)))
        return Solution("infeasible", solves=self._solves, message=world.share(message))

    def _write_decisions(self) -> None:
        if self._options.decisions and self._best.plan is not None:
            parts = self._run.world.reduce(self._decided, lambda some, more: some + more)
            if self._run.world.leads:
                write_decisions(self._options.decisions, self._problem, parts)
